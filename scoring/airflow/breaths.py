"""Measure each breath, and the baseline that it is compared with."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from scoring.airflow.waveform import MIN_BREATH_HZ, RATE_HZ, Waveform
from scoring.model.recording import Samples
from scoring.numerics import morphology

BASELINE_SECONDS = 120
# A high percentile, not the mean, so that the events in the window do not pull it down.
STABLE_PERCENTILE = 70
# The breaths that end an event overshoot normal breathing.
LARGEST_BREATHS_SHARE = 0.75
STILLNESS_WINDOW_BREATHS = 0.75
FULL_BREATH_SHARE = 0.35
PACE_SWINGS = 31
# Below the median, since the time across an event is among the lengths.
PACE_PERCENTILE = 40


@dataclass(frozen=True)
class Breaths:
    """Arrays are at RATE_HZ, in the channel's unit."""

    # The peak-to-trough size of the breath under way.
    excursion: Samples
    # The least that the signal moves in a short window holding this sample: near 0 in a pause.
    movement: Samples
    breath_seconds: float


def measure_breaths(waveform: Waveform) -> Breaths:
    """Split the signal at its peaks and troughs. Which way is in does not matter."""
    smooth = waveform.smooth
    breath_samples = waveform.breath_seconds * RATE_HZ
    turns = _turns(smooth)
    lengths = np.diff(turns)
    lengths[-1] += 1
    swing = np.abs(np.diff(smooth[turns])).repeat(lengths)

    window = _odd(STILLNESS_WINDOW_BREATHS * breath_samples)
    spread = morphology.largest(smooth, window) - morphology.smallest(smooth, window)
    movement = morphology.smallest(spread, window)

    # A swing that outlasts a whole breath is a pause or drift, however far it goes.
    if (slow := lengths > breath_samples).any():
        np.copyto(swing, movement, where=np.repeat(slow, lengths))
    # A notch or a ripple splits one swing of a breath, so a breath's size is its largest swing.
    excursion = morphology.closing(swing, _odd(breath_samples))
    return Breaths(excursion, movement, waveform.breath_seconds)


def find_baseline(breaths: Breaths, usable: NDArray[np.bool_]) -> Samples:
    """The size of normal breathing before each moment, at RATE_HZ.

    It is the stable breathing of the last two minutes or, where events leave little of that, the
    three largest breaths. Those count only if as large ones follow: a sigh or a turn in bed must
    not make the ordinary breathing after it a fall. Unusable time is skipped over.
    """
    kept = usable[::RATE_HZ]
    sizes = breaths.excursion[::RATE_HZ][kept]
    if not len(sizes):
        return np.zeros_like(breaths.excursion)
    padded = np.pad(sizes, BASELINE_SECONDS, mode="symmetric")
    stable_rank = BASELINE_SECONDS * STABLE_PERCENTILE // 100
    second_largest_rank = BASELINE_SECONDS - round(1.5 * breaths.breath_seconds) - 1
    stable, largest = (
        scipy.ndimage.rank_filter(padded, rank, BASELINE_SECONDS)
        for rank in (stable_rank, second_largest_rank)
    )
    before = slice(BASELINE_SECONDS // 2, BASELINE_SECONDS // 2 + len(sizes))
    after = slice(before.start + BASELINE_SECONDS, before.stop + BASELINE_SECONDS)
    recurring = LARGEST_BREATHS_SHARE * np.minimum(largest[before], largest[after])
    baseline = np.maximum(stable[before], recurring, dtype=np.float32)
    if len(sizes) < len(kept):
        baseline = baseline[np.maximum(np.cumsum(kept) - 1, 0)]
    return np.stack([baseline] * RATE_HZ, axis=1).ravel()[: len(usable)]


def measure_pace(smooth: Samples, baseline: Samples, times: NDArray[np.float64]) -> np.ndarray:
    """The length in seconds of the full breaths around each time. People slow down when awake."""
    turns = _turns(smooth)
    full = turns[1:][np.abs(np.diff(smooth[turns])) >= FULL_BREATH_SHARE * baseline[turns[1:]]]
    # Two swings, one in and one out, make a breath.
    lengths = (full[2:] - full[:-2]) / RATE_HZ
    if not len(lengths):
        return np.zeros(len(times))
    nearest = np.minimum(np.searchsorted(full[1:-1], times * RATE_HZ), len(lengths) - 1)
    pace = scipy.ndimage.percentile_filter(lengths, PACE_PERCENTILE, PACE_SWINGS)[nearest]
    return np.asarray(np.minimum(pace, 1 / MIN_BREATH_HZ))


def _turns(smooth: Samples) -> NDArray[np.intp]:
    """The peaks and troughs, and both ends."""
    rising = smooth[1:] > smooth[:-1]
    turning = np.ones(max(len(smooth), 2), dtype=bool)
    np.not_equal(rising[1:], rising[:-1], out=turning[1:-1])
    return np.minimum(turning.nonzero()[0], len(smooth) - 1)


def _odd(samples: float) -> int:
    return int(samples) // 2 * 2 + 1
