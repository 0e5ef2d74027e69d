"""A long list of patients, and a colleague's page: `python -m benchmarks.patient_import [ROWS]`."""

import random
import statistics
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.measure import percentile, print_machine, print_table, seconds_of
from tests.running import Site

ROWS = 50_000
FEW_DATES, MANY_DATES = 5, 25_000
SYLLABLES = [first + second for first in "bcdfghjklmnprstvwz" for second in "aeiou"]
PAUSE_SECONDS = 0.1
USUAL_PAGES = 100
# A worker yields to all else, and so is slow on a busy machine.
MOST_SECONDS = 900


def write_list(rows: int, dates: int) -> bytes:
    draw, lines = random.Random(dates), ["Name,Date of birth,MRN,Sex"]
    for number in range(rows):
        name = " ".join("".join(draw.choices(SYLLABLES, k=k)).title() for k in (3, 4))
        born = date(1935, 1, 1) + timedelta(days=draw.randrange(dates))
        lines.append(f"{name},{born},{dates}-{number},{draw.choice('MF')}")
    return "\n".join(lines).encode()


def upload(visitor: Any, content: bytes) -> str:
    sent = visitor.post("/patients/import/", files={"file": ("list.csv", content)})
    return str(sent.headers["Location"])


def preview_seconds(visitor: Any, content: bytes, status: int) -> float:
    address, began = upload(visitor, content), time.perf_counter()
    assert visitor.get(address).status_code == status
    return time.perf_counter() - began


def import_list(visitor: Any, content: bytes) -> float:
    """From the upload to the last page. Gives the seconds of the adding alone."""
    address = upload(visitor, content)
    visitor.get(address).raise_for_status()
    seconds = seconds_of(partial(visitor.post, address))
    assert "patients were added" in visitor.get(address).text
    return seconds


def page_seconds(visitor: Any, address: str) -> float:
    time.sleep(PAUSE_SECONDS)
    return seconds_of(lambda: visitor.get(address).raise_for_status())


def measure_previews(visitor: Any, rows: int) -> None:
    lists = [(rows // 10, FEW_DATES), (rows, FEW_DATES), (rows, MANY_DATES), (ROWS + 1, FEW_DATES)]
    times = [
        preview_seconds(visitor, write_list(count, dates), 400 if count > ROWS else 200)
        for count, dates in lists
    ]
    print_table(
        ["Rows", "Dates of birth", "Preview or refusal", "Ratio to the first"],
        (
            [f"{count:,}", f"{dates:,}", f"{seconds:.2f} s", f"{seconds / times[0]:.1f}"]
            for (count, dates), seconds in zip(lists, times, strict=True)
        ),
    )


def measure_pages(administrator: Any, colleague: Any, rows: int) -> None:
    """A patient's page writes an audit entry, and so needs SQLite's one lock."""
    page = partial(page_seconds, colleague, f"/patients/{colleague.add_patient()}/")
    content = write_list(rows, MANY_DATES)
    usual = [page() for _ in range(10 + USUAL_PAGES)][10:]
    during = []
    with ThreadPoolExecutor(1) as pool:
        importing = pool.submit(import_list, administrator, content)
        while not importing.done():
            during.append(page())
    print(f"Adding {rows:,} patients took {importing.result():.1f} s.\n")
    base = statistics.median(usual)
    table = []
    for name, times in (("Before the import", usual), ("During the import", during)):
        figures = (statistics.median(times), percentile(times, 95), max(times))
        cells = (f"{seconds * 1000:.0f} ms, {seconds / base:.1f} times" for seconds in figures)
        table.append([name, len(times), *cells, sum(seconds > 5 * base for seconds in times)])
    print_table(["", "Pages", "Median", "95th percentile", "Slowest", "Over 5 times"], table)


if __name__ == "__main__":
    print_machine()
    wanted = int(sys.argv[1]) if len(sys.argv) > 1 else ROWS
    settings = {"PYTHONPATH": Path(__file__).parents[1], "EUPNEA_JOB_SECONDS": MOST_SECONDS}
    with tempfile.TemporaryDirectory() as scratch, Site(scratch, **settings) as site:
        first = site.start().found_clinic("Practice")
        first.timeout = MOST_SECONDS
        measure_pages(first, site.visitor().sign_in(first.email), wanted)
        other = site.found_clinic("Other practice")
        other.timeout = MOST_SECONDS
        measure_previews(other, wanted)
