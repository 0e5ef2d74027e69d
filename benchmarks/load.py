"""A busy clinic whose workers keep being killed, and nights a minute: python -m benchmarks.load"""

import itertools
import random
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import httpx
import psycopg

from benchmarks.measure import percentile, print_machine, print_table
from tests.nights import night_file, with_header
from tests.running import Site, Visitor, kill_tree, until
from tests.services import MigratedPostgres, Redis

NIGHTS, UPLOADERS, READERS = 200, 10, 20
KILL_SECONDS = 10
THINK_SECONDS = 1.0
BACKLOG_NIGHTS = 100
UNFINISHED = "SELECT count(*) FROM studies_job WHERE state IN ('queued', 'scoring')"
MOST_SCORED = (
    "SELECT extract(epoch FROM created_at)::float FROM studies_version ORDER BY created_at "
    f"OFFSET {NIGHTS * 9 // 10} LIMIT 1"
)
KINDS = [night_file(hours=8, rate_hz=32, seed=n, events_per_hour=5 + 10 * n) for n in range(5)]


def night(number: int) -> bytes:
    return with_header(KINDS[number % len(KINDS)], patient=f"{number} X X X")


@contextmanager
def clinic() -> Iterator[tuple[Site, Visitor, Any]]:
    own = {"EUPNEA_PROXY_COUNT": 1, "PYTHONDONTWRITEBYTECODE": ""}
    with (
        MigratedPostgres() as postgres,
        Redis() as redis,
        tempfile.TemporaryDirectory() as folder,
        Site(folder, **own, **postgres.environment, **redis.environment) as site,
        psycopg.connect(postgres.environment["DATABASE_URL"], autocommit=True) as database,
    ):
        gp = site.start("web").found_clinic("Clinic")
        site.spawn("scheduler")
        yield site, gp, lambda query: database.execute(query).fetchone()[0]


def colleague(site: Site, gp: Visitor, number: int) -> Visitor:
    """A user of their own, from an address of their own."""
    link = gp.secret_from("/clinic/invite/", email=f"{number}@example.org", role="clinician")
    visitor = site.visitor()
    visitor.headers["X-Forwarded-For"] = f"192.0.2.{number}"
    return visitor.join(link, f"User {number}")


def under_fire() -> dict[str, object]:
    with clinic() as (site, gp, ask):
        workers = [site.spawn("worker", "--processes", 1) for _ in range(2)]
        patient = gp.add_patient()
        study = gp.upload(patient, night(NIGHTS))
        gp.outcome(study)
        users = [colleague(site, gp, number) for number in range(UPLOADERS + READERS)]
        statuses, seconds, done, kills = Counter(), [], threading.Event(), itertools.count()
        for user in users:
            user.event_hooks["response"] = [lambda r: statuses.update([r.status_code])]
        window = f"{study}v/1/signals/?start=600&end=900"
        pages = [
            "/studies/",
            "/patients/",
            f"/patients/{patient}/",
            study,
            f"{study}v/1/night/",
            window,
        ]

        def browse(number: int) -> None:
            draw = random.Random(number)
            while not done.wait(draw.uniform(0, 2 * THINK_SECONDS)):
                try:
                    page = users[number].get(draw.choice(pages))
                    seconds.append(page.elapsed.total_seconds())
                    # As the page's script does.
                    if b"data-count=" in page.content:
                        users[number].get("/worklist-count/")
                except httpx.TransportError:
                    statuses.update(["dropped"])

        def upload(number: int) -> None:
            for each in range(number, NIGHTS, UPLOADERS):
                users[number].upload_in_chunks(users[number].add_patient(), night(each))

        def kill_workers() -> None:
            while not done.wait(KILL_SECONDS):
                turn = next(kills) % len(workers)
                kill_tree(workers[turn].pid)
                workers[turn] = site.spawn("worker", "--processes", 1)

        began_at = time.time()
        with ThreadPoolExecutor(len(users) + 1) as pool:
            others = [pool.submit(browse, n) for n in range(UPLOADERS, len(users))]
            others.append(pool.submit(kill_workers))
            try:
                list(pool.map(upload, range(UPLOADERS)))
                # The quiet time afterwards would flatter whichever run has more of it.
                uploaded, busy = time.time() - began_at, seconds.copy()
                until(lambda: time.sleep(1) or not ask(UNFINISHED), 1200)
            finally:
                done.set()
        for other in others:
            other.result()
        return {
            "Seconds until the last upload": f"{uploaded:.0f}",
            "Seconds until 9 in 10 have a result": f"{ask(MOST_SCORED) - began_at:.0f}",
            "Seconds in all": f"{time.time() - began_at:.0f}",
            "Workers killed": next(kills),
            "Tasks tried again": ask("SELECT count(*) FROM errands_task WHERE deaths > 0"),
            "Nights with a result": ask("SELECT count(current_id) - 1 FROM studies_study"),
            "Results stored": ask("SELECT count(*) - 1 FROM studies_version"),
            "Answers by status": dict(statuses),
            "Pages, median": f"{1000 * percentile(busy, 50):.0f} ms of {len(busy)}",
            "Pages, 95th percentile": f"{1000 * percentile(busy, 95):.0f} ms",
        }


def backlog(workers: int) -> tuple[object, ...]:
    with clinic() as (site, gp, ask):
        patient, size = gp.add_patient(), "SELECT pg_database_size(current_database())"
        before = ask(size)
        for number in range(BACKLOG_NIGHTS):
            gp.upload(patient, night(number))
        for _ in range(workers):
            site.spawn("worker", "--processes", 1)
        until(lambda: time.sleep(1) or not ask(UNFINISHED), 1200)
        # From the first result to the last, which leaves out the workers' start.
        span = ask("SELECT max(created_at) - min(created_at) FROM studies_version").total_seconds()
        folders = [site.data / "files" / name for name in ("uploads", "traces")]
        # Nights of one kind differ only in their header, but each keeps its own files.
        stored = [sum(path.stat().st_size for path in folder.glob("*/*")) for folder in folders]
        megabytes = (
            f"{total / BACKLOG_NIGHTS / 1e6:.2f}" for total in (*stored, ask(size) - before)
        )
        scored = ask("SELECT count(*) FROM studies_version")
        return workers, f"{60 * (scored - 1) / span:.0f}", *megabytes


def main(rounds: int) -> None:
    runs = [under_fire() for _ in range(rounds)]
    rows = [(name, *(run[name] for run in runs)) for name in runs[0]]
    print_table(["Under load", *(f"Round {n + 1}" for n in range(rounds))], rows)
    columns = ["Workers", "Nights a minute", "Upload, MB", "Traces, MB", "Database, MB"]
    print_table(columns, map(backlog, (1, 2)))


if __name__ == "__main__":
    print_machine()
    main(int(sys.argv[1]) if sys.argv[1:] else 2)
