"""Match events with a reference's, one to one by overlap."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scoring.model import spans
from scoring.research.agreement.statistics import ratio


@dataclass(frozen=True)
class Matches:
    found: int = 0
    missed: int = 0
    false: int = 0
    sensitivity: float | None = field(init=False)
    precision: float | None = field(init=False)
    f1: float | None = field(init=False)

    def __post_init__(self) -> None:
        found, missed, false = self.found, self.missed, self.false
        object.__setattr__(self, "sensitivity", ratio(found, found + missed))
        object.__setattr__(self, "precision", ratio(found, found + false))
        object.__setattr__(self, "f1", ratio(2 * found, 2 * found + missed + false))

    def __add__(self, other: "Matches") -> "Matches":
        return Matches(
            self.found + other.found, self.missed + other.missed, self.false + other.false
        )


def match_events(reference: ArrayLike, scored: ArrayLike) -> Matches:
    """Both are [start, end) pairs."""
    found = len(pair_events(reference, scored))
    return Matches(found, np.size(reference) // 2 - found, np.size(scored) // 2 - found)


def pair_events(reference: ArrayLike, scored: ArrayLike) -> list[tuple[int, int]]:
    """The places of those that match. Taken in order of their ends, which pairs the most."""
    wanted, given = (
        sorted(enumerate(np.reshape(pairs, (-1, 2)).tolist()), key=lambda row: row[1][1])
        for pairs in (reference, scored)
    )
    found, first, second = [], 0, 0
    while first < len(wanted) and second < len(given):
        (place, (start, end)), (other, (other_start, other_end)) = wanted[first], given[second]
        if overlap := start < other_end and other_start < end:
            found.append((place, other))
        first += overlap or end <= other_end
        second += overlap or end > other_end
    return found


def touched(events: ArrayLike, count: int, seconds: float) -> NDArray[np.bool_]:
    """For each of `count` bins from the start, whether an event touches it."""
    edges = np.arange(count + 1) * seconds
    return spans.overlap(spans.merge(events), edges[:-1], edges[1:]) > 0
