"""The peaks, troughs and plateaus of SpO2, from which ABOSA builds its events."""

from dataclasses import dataclass, field

import numpy as np

from scoring.model import spans
from scoring.numerics import sliding
from scoring.numerics.peaks import find_extremes, keep_apart, standing_out
from scoring.numerics.ranges import Indices
from scoring.oximetry.trace import RATE_HZ, Floats, Spo2Trace

MIN_PEAK_DISTANCE_SECONDS = 5
MIN_PROMINENCE_POINTS = 1.0
CORRECTION_REACH_SECONDS = 5
MIN_RATE_POINTS_PER_SECOND = 0.05
PLATEAU_SECONDS = 30
# The paper does not say how flat a plateau is. Readings flicker by a point.
PLATEAU_RANGE_POINTS = 1.0


@dataclass(frozen=True)
class Turns:
    """Sample indices, each array in order."""

    maxima: Indices
    minima: Indices
    # Where the smoothed signal falls, and where it rises, at the least rate or more.
    # A byte a sample, since bytes are quick to search.
    falling: bytes
    rising: bytes
    # [first, last + 1) of each plateau or long artefact.
    halts: Indices
    # The deepest piece from a peak to a trough, kept for a second search at another depth.
    pieces: dict[tuple[int, int], tuple[int, int, float]] = field(default_factory=dict)


def find_turns(trace: Spo2Trace) -> Turns:
    values, smooth = trace.values, trace.smooth
    steps, least = smooth[1:] - smooth[:-1], MIN_RATE_POINTS_PER_SECOND / RATE_HZ
    # Once a second is ample for a signal that holds nothing above 0.1 Hz.
    coarse = smooth[::RATE_HZ].copy()
    spread = sliding.largest(coarse, PLATEAU_SECONDS + 1)
    spread -= sliding.smallest(coarse, PLATEAU_SECONDS + 1)
    half = PLATEAU_SECONDS / 2
    centres = spans.from_mask(spread < PLATEAU_RANGE_POINTS, 1)
    plateaus = spans.merge(centres + np.array([-half, half - 1]))
    halted = ~trace.mask(spans.subtract(trace.usable, plateaus))
    extremes = _extremes(smooth)
    return Turns(
        maxima=np.unique(highest_near(values, _peaks(smooth[extremes], extremes))),
        minima=np.unique(lowest_near(values, _peaks(-smooth[extremes], extremes))),
        falling=(steps <= -least).tobytes(),
        rising=(steps >= least).tobytes(),
        halts=spans.runs(halted),
    )


def highest_near(values: Floats, indices: Indices) -> Indices:
    """Of equal values the last, from which a fall would start."""
    windows = _windows(values, indices)[:, ::-1]
    return np.asarray(windows[np.arange(len(windows)), values[windows].argmax(axis=1)])


def lowest_near(values: Floats, indices: Indices) -> Indices:
    """Of equal values the first, at which a fall would end."""
    windows = _windows(values, indices)
    return np.asarray(windows[np.arange(len(windows)), values[windows].argmin(axis=1)])


def _windows(values: Floats, indices: Indices) -> Indices:
    reach = CORRECTION_REACH_SECONDS * RATE_HZ
    return np.asarray(np.clip(indices[:, None] + np.arange(-reach, reach + 1), 0, len(values) - 1))


def _extremes(smooth: Floats) -> Indices:
    """The ends of the recording may be peaks too, each at the middle of its flat stretch."""
    extremes, last = find_extremes(smooth), len(smooth) - 1
    flat_start, flat_end = ((one != one[0]).argmax() for one in (smooth, smooth[::-1]))
    if not flat_start:
        return np.array([last // 2])
    extremes[0], extremes[-1] = (flat_start - 1) // 2, (2 * last - flat_end + 1) // 2
    return extremes


def _peaks(levels: Floats, extremes: Indices) -> Indices:
    floor = levels.min() - MIN_PROMINENCE_POINTS
    padded = np.concatenate([[floor], levels, [floor]])
    tops = (levels > np.maximum(padded[:-2], padded[2:])).nonzero()[0]
    tops = tops[keep_apart(levels[tops], extremes[tops], MIN_PEAK_DISTANCE_SECONDS * RATE_HZ)]
    valleys = np.minimum.reduceat(padded, np.append(0, tops + 1))
    # Of equal peaks only the last is to stand out, since it is nearest to the next change.
    heights = levels[tops] + 1e-6 * np.arange(len(tops)) / max(len(tops), 1)
    return np.asarray(extremes[tops[standing_out(heights, valleys, MIN_PROMINENCE_POINTS)]])
