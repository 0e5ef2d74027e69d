"""Pair falls in breathing with desaturations, one to one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scoring.airflow.falls import Fall
from scoring.oximetry.desaturations import Desaturations

# Blood takes time to reach the finger, and the oximeter averages over more.
USUAL_NADIR_LAG_SECONDS = 22.0
MAX_NADIR_LAG_SECONDS = 60.0
MAX_ONSET_LAG_SECONDS = 30.0
MIN_SECONDS_TO_NADIR = 8.0
ONSET_TOLERANCE_SECONDS = 5.0
MIN_LINKS_FOR_OWN_LAG = 10
# A nadir this much later than is usual for the night has another cause.
MAX_EXTRA_LAG_SECONDS = 25.0
# A lag this far from the usual one weighs as much as e times less lost breathing.
LAG_SCALE_SECONDS = 15.0
MAX_WEIGHED_SECONDS = 40.0


@dataclass(frozen=True, slots=True)
class Dip:
    start: float
    depth: float
    nadir: float


@dataclass(frozen=True)
class Links:
    # By the fall's index.
    dips: dict[int, Dip]
    # Falls that had a desaturation in reach, whether or not they got it.
    in_reach: frozenset[int]


def link_desaturations(
    falls: Sequence[Fall], desaturations: Desaturations, *, taken: frozenset[float] = frozenset()
) -> Links:
    """Give each desaturation to the fall that best explains it: large, and at the night's lag.

    Desaturations that start at a time in `taken` already confirm another event.
    """
    starts, ends, drops = np.array([(f.start, f.end, f.drop) for f in falls]).reshape(-1, 3).T
    first = np.searchsorted(desaturations.end, starts + MIN_SECONDS_TO_NADIR)
    last = np.searchsorted(desaturations.end, ends + MAX_NADIR_LAG_SECONDS, side="right")
    counts = last - first
    fall = np.repeat(np.arange(len(falls)), counts)
    dip = np.arange(counts.sum()) + np.repeat(last - np.cumsum(counts), counts)

    lag = desaturations.end[dip] - ends[fall]
    onset = desaturations.start[dip]
    # A nadir inside the event is its own only if the desaturation began inside it too.
    possible = (onset <= ends[fall] + MAX_ONSET_LAG_SECONDS) & (
        (lag >= 0) | (onset >= starts[fall] - ONSET_TOLERANCE_SECONDS)
    )
    possible &= ~np.isin(onset, list(taken))
    fall, dip, lag = fall[possible], dip[possible], lag[possible]

    lost_seconds = np.maximum(drops * np.minimum(ends - starts, MAX_WEIGHED_SECONDS), 1)
    weight = np.log(lost_seconds[fall])
    chosen = _pair(fall, dip, np.abs(lag - USUAL_NADIR_LAG_SECONDS) / LAG_SCALE_SECONDS - weight)
    if len(chosen) >= MIN_LINKS_FOR_OWN_LAG:
        extra = lag - np.median(lag[chosen])
        timely = extra <= MAX_EXTRA_LAG_SECONDS
        cost = np.abs(extra) / LAG_SCALE_SECONDS - weight
        fall, dip = fall[timely], dip[timely]
        chosen = _pair(fall, dip, cost[timely])
    columns = (desaturations.start, desaturations.depth, desaturations.nadir)
    rows = np.column_stack(columns)[dip[chosen]].tolist()
    dips = {index: Dip(*row) for index, row in zip(fall[chosen].tolist(), rows, strict=True)}
    return Links(dips, frozenset(fall.tolist()))


def _pair(fall: NDArray[np.intp], dip: NDArray[np.intp], cost: NDArray[np.float64]) -> list[int]:
    """The cheapest pairs first, each fall and each desaturation once."""
    used_falls, used_dips, chosen = set(), set(), []
    order = np.argsort(cost, kind="stable")
    for pair, one_fall, one_dip in np.column_stack([order, fall[order], dip[order]]).tolist():
        if one_fall not in used_falls and one_dip not in used_dips:
            used_falls.add(one_fall)
            used_dips.add(one_dip)
            chosen.append(pair)
    return chosen
