"""How fast windows of signal and long lists answer: python -m benchmarks.pages"""

import random
import statistics
import sys
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from itertools import zip_longest
from pathlib import Path

from benchmarks.measure import percentile, print_machine, print_table
from tests.browsing import call_in
from tests.nights import night_file
from tests.queries import count_queries
from tests.running import Site, Visitor
from tests.services import MigratedPostgres, Redis

STUDIES = 10_000
ROUNDS = 21
LISTS = ("/", "/triage/", "/triage/?page=200", "/triage/?show=urgent", "/studies/", "/patients/")
LISTS += ("/service/",)
QUEUE = ("new", "overdue", "assigned")
MIXED = (*QUEUE, "answered", "failed", "review", "sign", "arrived", "unused", "unread")


def window_milliseconds(gp: Visitor, study: str) -> list[float]:
    times = []
    for start in random.Random(0).sample(range(28_000), 200):
        response = gp.get(f"{study}v/1/signals/?start={start}&end={start + 300}").raise_for_status()
        times.append(1000 * response.elapsed.total_seconds())
    return times


def print_query_counts(email: str) -> None:
    """Runs in the site's environment."""
    from django.test import Client

    from webapp.accounts.models import User

    client = Client(SERVER_NAME="localhost")
    client.force_login(User.objects.get(email=email))
    for address in LISTS:
        print(count_queries(client, address))


def in_turns(gp: Visitor, addresses: Sequence[str]) -> list[float]:
    """The median seconds of each, so that a change in the machine's speed meets them all."""
    rounds = [[seconds_to(gp, address) for address in addresses] for _ in range(ROUNDS)]
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def seconds_to(gp: Visitor, address: str) -> float:
    return gp.get(address).raise_for_status().elapsed.total_seconds()


def after_a_change(gp: Visitor, address: str) -> float:
    """A referral has just been assigned, so its rank is worked out anew."""
    times = []
    for referral in gp.get("/api/referrals", headers=gp.bearer).json()[:ROUNDS]:
        assert gp.post(f"/triage/{referral['id']}/", data={"assignee": ""}).is_redirect
        times.append(seconds_to(gp, address))
    return statistics.median(times)


def measure(name: str, site: Site, states: Sequence[str]) -> None:
    gp = site.start().found_clinic("Clinic", sleep_clinic=True)
    patient = gp.add_patient()
    study = gp.upload(patient, night_file(hours=8, rate_hz=32, seed=9))
    gp.outcome(study)
    windows = window_milliseconds(gp, study)
    call_in(site, "tests.many_nights.copy_first_night", gp.email, gp.email, STUDIES, states)
    ranking = seconds_to(gp, "/triage/")
    call_in(site, "tests.many_nights.analyze")
    # SQLite's connections read the statistics as they open, and else last for a minute.
    site.interrupt()
    site.start()
    counts = call_in(site, "benchmarks.pages.print_query_counts", gp.email).split()
    search = gp.post("/triage/", data={"words": "patient 77"}).headers["Location"]
    times = dict(zip((*LISTS, "/triage/, searched"), in_turns(gp, (*LISTS, search)), strict=True))
    times |= {f"{one}, after a change": after_a_change(gp, one) for one in ("/", "/triage/")}
    times["/triage/, with every rank to work out"] = ranking
    rows = [
        (address, f"{1000 * seconds:.0f} ms", f"{seconds / times['/patients/']:.1f}", count)
        for (address, seconds), count in zip_longest(times.items(), counts, fillvalue="")
    ]
    rows.append(("5-minute window, median", f"{statistics.median(windows):.0f} ms", "", ""))
    rows.append(("5-minute window, 95th percentile", f"{percentile(windows, 95):.0f} ms", "", ""))
    print_table([name, "Time", "Against /patients/", "Queries"], rows)


if __name__ == "__main__":
    print_machine()
    # With --mixed the nights are in ten states, from failed to unread, and not all referred.
    states = MIXED if "--mixed" in sys.argv else QUEUE
    for name, kinds in (("SQLite", ()), ("PostgreSQL and Redis", (MigratedPostgres, Redis))):
        with ExitStack() as stack:
            services = [stack.enter_context(kind()) for kind in kinds]
            environment = {key: value for one in services for key, value in one.environment.items()}
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            measure(name, stack.enter_context(Site(folder, **environment)), states)
