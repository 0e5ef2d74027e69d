"""Desaturations against the experts' events of UCDDB: python -m benchmarks.oximetry FOLDER"""

import csv
import sys
from pathlib import Path

import numpy as np

from scoring import score_files

DEEP_POINTS = 4
LAG_SECONDS = 45


def deep_events_met(night: Path) -> list[bool]:
    """For each expert event with a deep drop: whether a desaturation ends in it or soon after."""
    ends = np.array(
        [event.end for event in score_files(night).events if event.kind == "desaturation"]
    )
    with night.with_suffix(".events.csv").open() as file:
        deep = [row for row in csv.DictReader(file) if float(row["drop"] or 0) >= DEEP_POINTS]
    times = ((float(row["start"]), float(row["duration"])) for row in deep)
    return [
        bool(((ends >= start) & (ends <= start + length + LAG_SECONDS)).any())
        for start, length in times
    ]


if __name__ == "__main__":
    nights = {path.stem: deep_events_met(path) for path in sorted(Path(sys.argv[1]).glob("*.edf"))}
    for name, met in (
        nights | {"pooled": [one for night in nights.values() for one in night]}
    ).items():
        print(f"{name}: {sum(met)} of {len(met)}, {np.mean(met):.1%}")
