"""The sleep apnea specific hypoxic burden (Azarbarzin 2019), and the average curve behind it."""

from collections.abc import Sequence

import numpy as np
import scipy

from scoring.model.oxygen import AverageCurve
from scoring.oximetry.trace import Floats

CURVE_REACH_SECONDS = 120
BASELINE_SECONDS = 100
# Where the average's dip is looked for, from the events' ends.
DIP_RANGE_SECONDS = (-10, 60)
MIN_SHOULDER_PROMINENCE_POINTS = 0.05
# On a flat shoulder, the maximum is where the curve first comes this near it.
SHOULDER_TOLERANCE_POINTS = 0.02


def average_curve(spo2: Floats, ends: Sequence[float], aligned_on: str) -> AverageCurve | None:
    """`spo2` has one value a second, and NaN where it is unusable."""
    offsets = np.arange(-CURVE_REACH_SECONDS, CURVE_REACH_SECONDS + 1)
    around = _around(spo2, ends, offsets)
    counts = np.isfinite(around).sum(axis=0)
    if counts.max(initial=0) == 0:
        return None
    mean = np.nansum(around, axis=0) / np.maximum(counts, 1)
    known = counts > 0
    first, last = _shoulders(np.interp(offsets, offsets[known], mean[known]))
    return AverageCurve(
        aligned_on=aligned_on,
        event_count=len(ends),
        seconds=tuple(offsets.astype(float).tolist()),
        spo2=tuple(value if value else None for value in mean.round(2).tolist()),
        window=(float(offsets[first]), float(offsets[last])),
    )


def hypoxic_burden(
    spo2: Floats, ends: Sequence[float], window: tuple[float, float], sleep_hours: float
) -> float:
    """In % min/h. A second in two events' windows counts once, against the earlier baseline."""
    ends = sorted(ends)
    before = _around(spo2, ends, np.arange(-BASELINE_SECONDS, 1))
    baselines = np.fmax.reduce(before, axis=1)
    offsets = np.arange(int(window[0]), int(window[1]))
    seconds = np.round(ends).astype(np.intp)[:, None] + offsets
    fresh = seconds > np.r_[-1, seconds[:-1, -1]][:, None] if len(offsets) else False
    below = np.maximum(baselines[:, None] - _around(spo2, ends, offsets), 0)
    return float(np.nansum(below * fresh)) / 60 / sleep_hours


def _around(spo2: Floats, ends: Sequence[float], offsets: np.ndarray) -> Floats:
    padded = np.r_[np.nan, spo2, np.nan]
    seconds = np.round(ends).astype(np.intp)[:, None] + offsets
    return np.asarray(padded.take(seconds + 1, mode="clip"), dtype=np.float64)


def _shoulders(curve: Floats) -> tuple[int, int]:
    first, last = (CURVE_REACH_SECONDS + seconds for seconds in DIP_RANGE_SECONDS)
    dip = first + int(curve[first : last + 1].argmin())
    return dip - _to_maximum(curve[dip::-1]), dip + _to_maximum(curve[dip:])


def _to_maximum(climb: Floats) -> int:
    peaks, _ = scipy.signal.find_peaks(climb, prominence=MIN_SHOULDER_PROMINENCE_POINTS)
    # A ripple near the bottom is no shoulder.
    peaks = peaks[climb[peaks] - climb[0] >= (climb.max() - climb[0]) / 2]
    level = climb[peaks[0]] if len(peaks) else climb.max()
    return int((climb >= level - SHOULDER_TOLERANCE_POINTS).argmax())
