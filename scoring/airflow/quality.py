"""Find where a breathing channel cannot be trusted. SpO2 has its own checks, in `oximetry`."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from scoring.airflow.breaths import Breaths
from scoring.airflow.waveform import MIN_RHYTHM, RATE_HZ, SPECTRUM_SECONDS, Waveform
from scoring.model import spans
from scoring.model.events import Fault
from scoring.model.recording import Samples
from scoring.model.spans import Spans

# Shares of the night's typical breath.
SILENT_SHARE = 0.1
FLAT_SHARE = 1e-4
WEAK_SHARE = 0.3
LOUD_HISS_SHARE = 0.25

# A silence that is longer than an apnea can be is a sensor that came off. The limit depends on
# what the oxygen did, because nobody stops breathing for long and keeps their saturation.
MAX_SILENCE_SECONDS = 180.0
MAX_SILENCE_WITHOUT_SPO2_SECONDS = 100.0
MAX_SILENCE_WITH_STEADY_SPO2_SECONDS = 50.0
LONG_APNEA_DESATURATION_POINTS = 6.0
NADIR_LAG_SECONDS = 45.0
# A tug on a loose sensor is shorter than the breaths between two apneas.
MAX_TUG_SECONDS = 3.0

HISS_WINDOW_SECONDS = 10
CLIPPING_WINDOW_SECONDS = 30
MAX_PINNED_SHARE = 0.6
STUCK_AT_RAIL_SECONDS = 10.0

# Noise has no rhythm and a steady size. Severe apnea has little rhythm too, but waxes and wanes.
NOISE_WINDOW_BLOCKS = 9
MAX_NOISE_RHYTHM = 0.34
MIN_NOISE_STEADINESS = 0.3

MIN_USABLE_SECONDS = 30.0
# Signal at either end that is shorter than this, and cut off by as long a fault, is handling.
DEAD_END_SECONDS = 300.0


@dataclass(frozen=True)
class OxygenCheck:
    """What the SpO2 channel can say about a silence in breathing."""

    usable: Spans
    nadir_times: NDArray[np.float64]
    depths: NDArray[np.float64]


@dataclass(frozen=True)
class Quality:
    faults: dict[Fault, Spans]
    usable: Spans
    # Usable, but far smaller than in the rest of the night: a second sensor may do better.
    weak: Spans
    typical_breath: float

    @property
    def attached(self) -> Spans:
        return spans.union(self.usable, self.faults[Fault.NOISY], self.faults[Fault.CLIPPED])


def assess_breathing(
    waveform: Waveform, breaths: Breaths, duration_seconds: float, oxygen: OxygenCheck | None
) -> Quality:
    whole = spans.merge([(0, duration_seconds)])
    # A running mean of zeros can round to just below zero.
    hiss = np.sqrt(_average(waveform.hiss, HISS_WINDOW_SECONDS).clip(min=0))
    # A sine's spread is a third of its peak-to-trough size.
    drowned = hiss > _average(breaths.excursion, HISS_WINDOW_SECONDS) / 3
    typical = _typical_breath(waveform, breaths.excursion)
    loud = spans.from_mask(drowned & (hiss > LOUD_HISS_SHARE * typical), RATE_HZ)
    silent = (breaths.excursion <= SILENT_SHARE * typical) | drowned
    dead = _too_long_for_an_apnea(spans.from_mask(silent, RATE_HZ), oxygen)
    flat = spans.from_mask(breaths.movement <= FLAT_SHARE * typical, RATE_HZ)

    found = {
        Fault.MISSING: waveform.missing,
        Fault.CLIPPED: _clipped(waveform.pinned),
        Fault.FLAT: dead[spans.overlap(flat, *dead.T) > (dead[:, 1] - dead[:, 0]) / 2],
        Fault.NOISY: spans.at_least(loud, HISS_WINDOW_SECONDS),
        Fault.SENSOR_OFF: spans.union(dead, _only_noise(waveform, breaths, duration_seconds)),
    }
    faults, usable = {}, whole
    for fault, stretches in found.items():
        faults[fault] = spans.intersect(usable, stretches)
        usable = spans.subtract(usable, stretches)
    kept = _without_scraps(usable, duration_seconds)
    faults[Fault.SENSOR_OFF] = spans.union(faults[Fault.SENSOR_OFF], spans.subtract(usable, kept))

    small = spans.from_mask(breaths.excursion < WEAK_SHARE * typical, RATE_HZ)
    return Quality(faults, kept, spans.at_least(small, MAX_SILENCE_WITHOUT_SPO2_SECONDS), typical)


def _average(values: Samples, seconds: int) -> Samples:
    return scipy.ndimage.uniform_filter1d(values, seconds * RATE_HZ)


def _blocks(excursion: Samples, count: int) -> Samples:
    size = SPECTRUM_SECONDS * RATE_HZ
    return excursion[: count * size].reshape(count, size)


def _typical_breath(waveform: Waveform, excursion: Samples) -> float:
    """Taken from the rhythmic part of the night, so that hours of dead sensor do not set it."""
    rhythmic = waveform.rhythm >= MIN_RHYTHM
    if not rhythmic.any():
        return float(np.percentile(excursion, 75))
    ordered = np.sort(_blocks(excursion, len(rhythmic))[:, ::RATE_HZ][rhythmic])
    # Each block's upper quartile. On short rows `np.percentile` takes several times as long.
    below, share = divmod(0.75 * (ordered.shape[1] - 1), 1)
    lower, upper = ordered[:, int(below)], ordered[:, int(below) + 1]
    sizes = lower + (upper - lower) * share
    # Faint noise is now and then rhythmic by chance.
    return float(np.median(sizes[sizes >= SILENT_SHARE * np.percentile(sizes, 90)]))


def _too_long_for_an_apnea(silences: Spans, oxygen: OxygenCheck | None) -> Spans:
    silences = spans.merge(silences, gap_seconds=MAX_TUG_SECONDS)
    silences = spans.at_least(silences, MAX_SILENCE_WITH_STEADY_SPO2_SECONDS)
    return silences[[end - start > _longest_apnea(start, end, oxygen) for start, end in silences]]


def _longest_apnea(start: float, end: float, oxygen: OxygenCheck | None) -> float:
    if oxygen is None:
        return MAX_SILENCE_WITHOUT_SPO2_SECONDS
    last = end + NADIR_LAG_SECONDS
    # An earlier nadir belongs to the event before.
    first = (start + end) / 2
    depths = oxygen.depths[(oxygen.nadir_times >= first) & (oxygen.nadir_times <= last)]
    if len(depths) == 1 and depths[0] >= LONG_APNEA_DESATURATION_POINTS:
        return MAX_SILENCE_SECONDS
    if len(depths) or spans.overlap(oxygen.usable, first, end) < end - first - 1:
        return MAX_SILENCE_WITHOUT_SPO2_SECONDS
    return MAX_SILENCE_WITH_STEADY_SPO2_SECONDS


def _clipped(pinned: NDArray[np.bool_]) -> Spans:
    if np.count_nonzero(pinned) < STUCK_AT_RAIL_SECONDS * RATE_HZ:
        return spans.merge([])
    window = CLIPPING_WINDOW_SECONDS * RATE_HZ
    counts = np.rint(window * scipy.ndimage.uniform_filter1d(pinned.astype(np.float32), window))
    mostly = counts > round(MAX_PINNED_SHARE * window)
    stuck = spans.at_least(spans.from_mask(pinned, RATE_HZ), STUCK_AT_RAIL_SECONDS)
    return spans.union(spans.from_mask(mostly, RATE_HZ), stuck)


def _only_noise(waveform: Waveform, breaths: Breaths, duration_seconds: float) -> Spans:
    count = len(waveform.rhythm)
    noise = scipy.ndimage.uniform_filter1d(waveform.rhythm, NOISE_WINDOW_BLOCKS) < MAX_NOISE_RHYTHM
    if count < NOISE_WINDOW_BLOCKS or not noise.any():
        return spans.merge([])
    blocks = _blocks(breaths.excursion, count)
    steadiness = blocks.min(axis=1) / np.maximum(blocks.max(axis=1), np.finfo(np.float32).tiny)
    noise &= scipy.ndimage.uniform_filter1d(steadiness, NOISE_WINDOW_BLOCKS) > MIN_NOISE_STEADINESS
    window_seconds = NOISE_WINDOW_BLOCKS * SPECTRUM_SECONDS
    found = spans.at_least(spans.from_mask(noise, 1 / SPECTRUM_SECONDS), window_seconds / 2)
    if not len(found):
        return found
    # The average blurs the edges: grow each find up to the first block with a rhythm, or with
    # swings far larger than the noise's, as a run of apneas has.
    found = spans.merge(found, gap_seconds=window_seconds)
    swings = blocks.max(axis=1)
    as_faint = SILENT_SHARE * swings <= np.median(swings[noise])
    arrhythmic = spans.from_mask((waveform.rhythm < MIN_RHYTHM) & as_faint, 1 / SPECTRUM_SECONDS)
    reach = spans.merge(found + np.array([-window_seconds, window_seconds]))
    edges = spans.intersect(arrhythmic[spans.overlap(found, *arrhythmic.T) > 0], reach)
    found = spans.union(found, edges)
    return np.where(found == count * SPECTRUM_SECONDS, duration_seconds, found)


def _without_scraps(usable: Spans, duration_seconds: float) -> Spans:
    usable = spans.at_least(usable, min(MIN_USABLE_SECONDS, duration_seconds))
    sittings = spans.at_least(spans.merge(usable, gap_seconds=DEAD_END_SECONDS), DEAD_END_SECONDS)
    if not len(sittings):
        return usable
    return spans.intersect(usable, spans.merge([(sittings[0, 0], sittings[-1, 1])]))
