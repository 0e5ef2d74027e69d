"""Refusing a table that is too long, against scoring the longest: `python -m benchmarks.tables`."""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from itertools import count, islice
from pathlib import Path

from benchmarks.measure import print_machine, print_table

LARGE_BYTES = 250 * 2**20
# In a process of its own, for its peak memory. Imports are left out of the time.
SCORE = """
import resource, sys, time, pathlib, scipy.signal
from scoring import score_files
from scoring.model.errors import InputError
began, outcome = time.process_time(), "Scored"
try:
    score_files(pathlib.Path(sys.argv[1]))
except InputError as refusal:
    outcome = str(refusal).partition(". ")[0]
print(time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, outcome)
"""
READINGS = [f"{90 if second < 15 else 96},{60 + second % 7}" for second in range(60)]


def dated_hours() -> Iterator[str]:
    hour = "".join(f"@:{s // 60:02}:{s % 60:02},{READINGS[s % 60]}\n" for s in range(3600))
    for number in count():
        day = date(2024, 3, 13) + timedelta(days=number // 24)
        yield hour.replace("@", f"{day} {number % 24:02}")


def counted_seconds() -> Iterator[str]:
    for block in count(1):
        yield f"{block}%03d,96\n" * 1000 % tuple(range(1000))


def write_large(path: Path, heading: str, blocks: Callable[[], Iterator[str]]) -> None:
    with path.open("w") as file:
        size = file.write(heading)
        for block in blocks():
            if (size := size + file.write(block)) >= LARGE_BYTES:
                return


def score(path: Path) -> tuple[float, int, str]:
    printed = subprocess.check_output([sys.executable, "-c", SCORE, path], text=True)
    seconds, kibibytes, outcome = printed.strip().split(" ", 2)
    return float(seconds), int(kibibytes) * 1024, outcome


def measure(path: Path) -> list[list[str]]:
    path.write_text("Time,SpO2,Pulse\n" + "".join(islice(dated_hours(), 96)))
    runs = {"96 hours at 1 Hz": score(path)}
    write_large(path, "Time,SpO2\n", counted_seconds)
    runs["250 MiB of short rows"] = score(path)
    write_large(path, "Time,SpO2,Pulse\n", dated_hours)
    runs["250 MiB of dated rows at 1 Hz"] = score(path)
    base = runs["96 hours at 1 Hz"][0]
    return [
        [name, f"{seconds:.2f} s", f"{seconds / base:.2f}", f"{peak / 1e6:.0f} MB", outcome]
        for name, (seconds, peak, outcome) in runs.items()
    ]


if __name__ == "__main__":
    print_machine()
    with tempfile.TemporaryDirectory() as scratch:
        columns = ["Table", "Processor time", "Ratio", "Peak memory", "Outcome"]
        print_table(columns, measure(Path(scratch) / "table.csv"))
