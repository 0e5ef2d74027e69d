"""Signs of a narrowed airway: flattened breaths, snoring, and belts in paradox."""

from collections.abc import Sequence

import numpy as np
import scipy
from numpy.typing import NDArray

from scoring.airflow.sources import Signal, belts_agree
from scoring.airflow.waveform import RATE_HZ, WIDE_RATE_HZ
from scoring.airflow.windows import mean_between
from scoring.model import spans
from scoring.model.events import Evidence
from scoring.model.spans import Spans

# Half a breath's mean over its peak: 0.5 for a round breath in pressure, and 0.64 in flow.
MIN_FLAT_FILL = 0.76
HALF_BREATH_SECONDS = (1.0, 4.0)
MIN_FLAT_BREATHS = 2
ZERO_LEVEL_SECONDS = 30
# Times the night's median power of vibration.
MIN_SNORE_POWER = 6.0
# From 1, always together, to -1, always opposed.
MAX_PARADOX_AGREEMENT = -0.3


def find_obstruction(
    stretches: Spans, signal: Signal, belts: Sequence[Signal]
) -> dict[Evidence, NDArray[np.bool_]]:
    """A sign that the sensors cannot show is absent."""
    return {
        Evidence.FLATTENING: _flattened(stretches, signal),
        Evidence.SNORING: _snoring(stretches, signal),
        Evidence.PARADOX: _paradox(stretches, belts),
    }


def _flattened(stretches: Spans, signal: Signal) -> NDArray[np.bool_]:
    """Which way is in is unknown, so either half may be flat. Breathing out seldom is."""
    contour = signal.waveform.contour
    if contour is None:
        return np.zeros(len(stretches), dtype=bool)
    zero = scipy.ndimage.uniform_filter1d(contour, ZERO_LEVEL_SECONDS * WIDE_RATE_HZ)
    above = contour > zero
    sizes = np.abs(contour - zero)
    firsts = np.r_[0, np.flatnonzero(above[1:] != above[:-1]) + 1]
    samples, peaks = np.diff(firsts, append=len(sizes)), np.maximum.reduceat(sizes, firsts)
    shortest, longest = np.multiply(HALF_BREATH_SECONDS, WIDE_RATE_HZ)
    flat = (
        (np.add.reduceat(sizes, firsts) >= MIN_FLAT_FILL * peaks * samples)
        & (shortest <= samples)
        & (samples <= longest)
    )
    counts = np.diff(np.searchsorted(firsts[flat] / WIDE_RATE_HZ, stretches))[:, 0]
    breaths = np.diff(stretches)[:, 0] / signal.breaths.breath_seconds
    return np.asarray(counts >= np.maximum(MIN_FLAT_BREATHS, breaths / 3))


def _snoring(stretches: Spans, signal: Signal) -> NDArray[np.bool_]:
    vibration = signal.waveform.vibration
    if vibration is None or not signal.usable.any():
        return np.zeros(len(stretches), dtype=bool)
    usual = np.median(vibration[signal.usable][::7])
    return np.asarray(mean_between(vibration, *stretches.T) > MIN_SNORE_POWER * usual)


def _paradox(stretches: Spans, belts: Sequence[Signal]) -> NDArray[np.bool_]:
    if len(belts) < 2:
        return np.zeros(len(stretches), dtype=bool)
    agreement = belts_agree(*belts)
    both = spans.intersect(belts[0].quality.usable, belts[1].quality.usable)
    # One belt may be wired the other way round; between events they move together.
    between = ~spans.to_mask(spans.merge(stretches), RATE_HZ, len(agreement))
    opposed = np.sign(agreement[between].sum()) * mean_between(agreement, *stretches.T)
    return np.asarray((opposed <= MAX_PARADOX_AGREEMENT) & spans.covers(both, *stretches.T))
