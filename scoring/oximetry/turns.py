"""The peaks, troughs and plateaus of SpO2, from which ABOSA builds its events."""

from dataclasses import dataclass, field

import numpy as np
import scipy

from scoring.model import spans
from scoring.numerics import morphology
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
    spread = morphology.largest(coarse, PLATEAU_SECONDS + 1)
    spread -= morphology.smallest(coarse, PLATEAU_SECONDS + 1)
    half = PLATEAU_SECONDS / 2
    centres = spans.from_mask(spread < PLATEAU_RANGE_POINTS, 1)
    plateaus = spans.merge(centres + np.array([-half, half - 1]))
    halted = ~trace.mask(spans.subtract(trace.usable, plateaus))
    return Turns(
        maxima=np.unique(highest_near(values, _peaks(smooth))),
        minima=np.unique(lowest_near(values, _peaks(-smooth))),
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


def _peaks(values: Floats) -> Indices:
    """The ends of the recording may be peaks too."""
    padded = np.pad(values, 1, constant_values=values.min() - MIN_PROMINENCE_POINTS)
    tops, _ = scipy.signal.find_peaks(padded)
    # Of equal peaks only the last is to stand out, since it is nearest to the next change.
    padded[tops] += 1e-6 * np.arange(len(tops)) / max(len(tops), 1)
    apart, _ = scipy.signal.find_peaks(padded, distance=MIN_PEAK_DISTANCE_SECONDS * RATE_HZ)
    # Prominence depends on the peaks and the troughs between them alone, which are far fewer.
    turns = np.empty(2 * len(tops) + 1)
    turns[::2], turns[1::2] = np.minimum.reduceat(padded, np.r_[0, tops]), padded[tops]
    prominences, _, _ = scipy.signal.peak_prominences(turns, 2 * tops.searchsorted(apart) + 1)
    return np.asarray(apart[prominences >= MIN_PROMINENCE_POINTS] - 1)
