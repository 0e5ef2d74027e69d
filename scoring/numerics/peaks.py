"""Peaks as `scipy.signal.find_peaks` finds them."""

import math

import numpy as np
from numpy.typing import NDArray

from scoring.numerics.ranges import Indices

Floats = NDArray[np.float64]

RIPPLE_PASSES = 4
# So few are quicker to take one by one.
FEW_PEAKS = 16


def find_extremes(values: Floats) -> Indices:
    """The first value, then peaks and troughs in turn, then the last. Of a flat one, the middle."""
    changes = (values[1:] != values[:-1]).nonzero()[0]
    rising = (values[1:] > values[:-1])[changes]
    turns = (rising[:-1] != rising[1:]).nonzero()[0]
    middles = (changes[turns] + 1 + changes[turns + 1]) // 2
    return np.concatenate([[0], middles, [len(values) - 1]])


def find_peaks(values: Floats) -> Indices:
    """The middle of a flat top. The ends are no peaks."""
    extremes = find_extremes(values)
    levels = values[extremes]
    return np.asarray(extremes[1:-1][levels[1:-1] > levels[:-2]])


def keep_apart(heights: Floats, peaks: Indices, distance: int) -> NDArray[np.bool_]:
    """Which to keep. Of peaks nearer than `distance`, the highest; of equal ones, the last."""
    near = np.flatnonzero(np.diff(peaks) < distance)
    crowded = np.union1d(near, near + 1)
    crowded = crowded[np.argsort(heights[crowded], kind="stable")[::-1]]
    firsts = np.searchsorted(peaks, peaks[crowded] - distance, side="right")
    lasts = np.searchsorted(peaks, peaks[crowded] + distance)
    kept = bytearray(b"\1") * len(peaks)
    for index, first, last in zip(crowded.tolist(), firsts.tolist(), lasts.tolist(), strict=True):
        if kept[index]:
            kept[first:last] = bytes(last - first)
            kept[index] = 1
    return np.frombuffer(kept, dtype=bool)


def find_prominent(values: Floats, least: float) -> Indices:
    peaks = find_peaks(values)
    return peaks[
        standing_out(values[peaks], np.minimum.reduceat(values, np.append(0, peaks)), least)
    ]


def standing_out(heights: Floats, valleys: Floats, least: float) -> Indices:
    """Which peaks have that prominence, given the lowest value before, between and after them."""
    kept = np.arange(len(heights))
    # Most are ripples on the side of a higher neighbour, and go without changing the others' fate.
    for _ in range(RIPPLE_PASSES if len(heights) > FEW_PEAKS else 0):
        around = np.concatenate([[np.inf], heights, [np.inf]])
        on_left = (around[:-2] > heights) & (heights - valleys[:-1] < least)
        on_right = (around[2:] > heights) & (heights - valleys[1:] < least)
        rest = np.flatnonzero(~(on_left | on_right))
        kept, heights = kept[rest], heights[rest]
        valleys = np.minimum.reduceat(valleys, np.append(0, rest + 1))
    left = _bases(heights.tolist(), valleys[:-1].tolist())
    right = _bases(heights[::-1].tolist(), valleys[:0:-1].tolist())[::-1]
    return np.asarray(kept[heights - np.maximum(left, right) >= least])


def _bases(heights: list[float], valleys: list[float]) -> list[float]:
    """For each peak, the lowest value since the last higher one."""
    bases, higher = [], [(math.inf, 0.0)]
    for height, base in zip(heights, valleys, strict=True):
        while higher[-1][0] <= height:
            passed = higher.pop()[1]
            base = passed if passed < base else base
        higher.append((height, base))
        bases.append(base)
    return bases
