"""How fast windows of signal and long lists answer: python -m benchmarks.pages"""

import random
import statistics
import tempfile
from contextlib import ExitStack
from pathlib import Path

from benchmarks.measure import median_seconds, percentile, print_machine, print_table
from tests.browsing import call_in
from tests.nights import night_file
from tests.queries import count_queries
from tests.running import Site, Visitor
from tests.services import Postgres, Redis

STUDIES = 10_000
LISTS = ("/", "/triage/", "/triage/?page=200", "/triage/?show=urgent", "/studies/", "/patients/")
LISTS += ("/service/",)
QUEUE = ("new", "overdue", "assigned")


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


def measure(name: str, site: Site) -> None:
    gp = site.start().found_clinic("Clinic", sleep_clinic=True)
    patient = gp.add_patient()
    study = gp.upload(patient, night_file(hours=8, rate_hz=32, seed=9))
    gp.outcome(study)
    windows = window_milliseconds(gp, study)
    call_in(site, "tests.many_nights.copy_first_night", gp.email, gp.email, STUDIES, QUEUE)
    counts = call_in(site, "benchmarks.pages.print_query_counts", gp.email).split()
    search = gp.post("/triage/", data={"words": "patient 77"}).headers["Location"]
    rows = [
        ("5-minute window, median", f"{statistics.median(windows):.0f} ms"),
        ("5-minute window, 95th percentile", f"{percentile(windows, 95):.0f} ms"),
    ]
    for address, count in zip((*LISTS, search), (*counts, "-"), strict=True):
        seconds = median_seconds(lambda a=address: gp.get(a).raise_for_status(), 15)
        rows.append((address, f"{1000 * seconds:.0f} ms, {count} queries"))
    print_table([name, "Time"], rows)


if __name__ == "__main__":
    print_machine()
    for name, kinds in (("SQLite", ()), ("PostgreSQL and Redis", (Postgres, Redis))):
        with ExitStack() as stack:
            services = [stack.enter_context(kind()) for kind in kinds]
            environment = {key: value for one in services for key, value in one.environment.items()}
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            measure(name, stack.enter_context(Site(folder, **environment)))
