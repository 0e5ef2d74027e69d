"""The recovery after each desaturation, by ABOSA's rules (Karhu 2022, section 2.1.3)."""

import numpy as np
from numpy.typing import NDArray

from scoring.numerics.ranges import Indices, Ranges
from scoring.oximetry.desaturations import EPSILON, Changes, Desaturations, choose_ends
from scoring.oximetry.trace import RATE_HZ, Floats
from scoring.oximetry.turns import MIN_RATE_POINTS_PER_SECOND

MAX_SECONDS = 120
MAX_DESATURATION_LENGTHS = 2
MIN_RISE_POINTS = 2.0


def find_recoveries(desaturations: Desaturations) -> Changes:
    """Each starts at the very sample at which its desaturation ends."""
    trace, turns = desaturations.trace, desaturations.turns
    nadirs, ends = _possible_ends(desaturations)
    rises = _are_recoveries(trace.values, nadirs, ends)
    nadirs, ends = nadirs[rises], ends[rises]
    chosen = choose_ends(trace.values, nadirs, ends, sign=-1, rebound_points=1 + 2 * EPSILON)
    pairs = zip(nadirs[chosen].tolist(), ends[chosen].tolist(), strict=True)
    still_rising = [max(turns.rising.rfind(1, nadir, end + 1), nadir) for nadir, end in pairs]
    found = Changes(trace, nadirs[chosen], np.array(still_rising, dtype=np.intp))
    rises = _are_recoveries(trace.values, found.first, found.last)
    return found.select(rises & found.clear_of_artefact())


def _possible_ends(desaturations: Desaturations) -> tuple[Indices, Indices]:
    """For each maximum in reach of a nadir: the nadir, and where that level is first regained."""
    values, maxima = desaturations.trace.values, desaturations.turns.maxima
    firsts, nadirs = desaturations.first, desaturations.last
    limits = nadirs + np.minimum(
        MAX_SECONDS * RATE_HZ, MAX_DESATURATION_LENGTHS * (nadirs - firsts)
    )
    # One maximum beyond the limit too: on a flat top it may lie anywhere.
    beyond = np.minimum(maxima.searchsorted(limits, side="right") + 1, len(maxima))
    reached = Ranges(maxima.searchsorted(nadirs, side="right"), beyond)
    next_falls = np.append(firsts, len(values) - 1)[1:]
    stops = reached.spread(np.minimum(limits, next_falls) + 1)
    nadirs, peaks = reached.spread(nadirs), maxima[reached.indices]
    ahead = Ranges(nadirs, np.minimum(stops, peaks + 1))
    seen = values[ahead.indices]
    levels = np.minimum(values[peaks], ahead.reduce(np.maximum, seen))
    return nadirs, ahead.first_true(seen >= ahead.spread(levels))


def _are_recoveries(values: Floats, first: Indices, last: Indices) -> NDArray[np.bool_]:
    least = np.maximum(MIN_RISE_POINTS, MIN_RATE_POINTS_PER_SECOND * (last - first) / RATE_HZ)
    return np.asarray((last > first) & (values[last] - values[first] + EPSILON >= least))
