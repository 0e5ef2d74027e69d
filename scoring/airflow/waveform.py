"""Bring a breathing channel of any rate to one small, smooth form."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy
from numpy.typing import NDArray

from scoring.model import spans
from scoring.model.recording import Channel, Samples, Sensor
from scoring.numerics.filters import butterworth

RATE_HZ = 4
# Twice the working rate, so that what lies above breathing can be measured before it is dropped.
WIDE_RATE_HZ = 2 * RATE_HZ

# The filter passes breathing and stops the heartbeat, snoring and a PAP machine's oscillation.
MIN_CUTOFF_HZ = 0.65
CUTOFF_PER_BREATH_RATE = 2.0
MIN_BREATH_HZ = 0.11
MAX_BREATH_HZ = 0.75
USUAL_BREATH_SECONDS = 4.0

SPECTRUM_SECONDS = 64
# A block's correlation with itself one breath later. Noise seldom reaches it.
MIN_RHYTHM = 0.5
RAIL_TOLERANCE_SHARE = 0.002
# Only these follow the flow fast enough to show a breath's contour, and at this rate a snore.
FAST_SENSORS = (Sensor.PRESSURE, Sensor.PAP)
MIN_CONTOUR_RATE_HZ = 8
MIN_SNORE_RATE_HZ = 50
# So that a fast channel is never in memory twice.
VIBRATION_STEPS_AT_A_TIME = 2048


@dataclass(frozen=True)
class Waveform:
    """Arrays are at RATE_HZ and span the whole recording, with gaps bridged by straight lines."""

    smooth: Samples
    # The power of what the filter removed.
    hiss: Samples
    missing: spans.Spans
    # Where the signal sits at its highest or lowest value.
    pinned: NDArray[np.bool_]
    # For each block of SPECTRUM_SECONDS: how much of it is one breathing rhythm, from 0 to 1.
    rhythm: Samples
    breath_seconds: float
    # Where the sensor shows them: the signal unfiltered, at WIDE_RATE_HZ, and the power of snoring.
    contour: Samples | None = None
    vibration: Samples | None = None


def prepare_waveform(channel: Channel, duration_seconds: float) -> Waveform:
    length = max(math.ceil(duration_seconds * RATE_HZ), 1)
    raw = channel.read()
    samples, rate, first_time = _average_down(raw, channel.rate_hz)
    absent = ~np.isfinite(samples)
    missing = spans.from_mask(absent, rate)
    if duration_seconds - len(samples) / rate > 1:
        missing = spans.union(missing, spans.merge([(len(samples) / rate, duration_seconds)]))
    if len(absent) - np.count_nonzero(absent) < 2:
        nothing = np.zeros(length, dtype=np.float32)
        whole = spans.merge([(0, duration_seconds)])
        return Waveform(nothing, nothing, whole, nothing > 0, nothing[:0], USUAL_BREATH_SECONDS)
    if absent.any():
        known = np.flatnonzero(~absent)
        samples = np.interp(np.arange(len(samples)), known, samples[known]).astype(np.float32)

    pinned = spans.to_mask(_at_rail(samples, rate), RATE_HZ, length)
    wide = _resample(samples - np.median(samples[::16]), rate, first_time, 2 * length)
    rhythm, breath_seconds = _measure_rhythm(wide)
    cutoff_hz = max(MIN_CUTOFF_HZ, CUTOFF_PER_BREATH_RATE / breath_seconds)
    smooth = butterworth(wide, 3, cutoff_hz, WIDE_RATE_HZ)
    # In place, since arrays of this size do not stay in the processor's cache.
    kept = smooth[::2].copy()
    removed = np.square(np.subtract(wide, smooth, out=smooth), out=smooth)
    hiss = removed[::2] + removed[1::2]
    hiss /= 2
    fast_hz = channel.rate_hz if channel.sensor in FAST_SENSORS else 0
    return Waveform(
        *(kept, hiss, missing, pinned, rhythm, breath_seconds),
        contour=wide if fast_hz >= MIN_CONTOUR_RATE_HZ else None,
        vibration=_vibration(raw, fast_hz, length) if fast_hz >= MIN_SNORE_RATE_HZ else None,
    )


def _at_rail(samples: Samples, rate_hz: float) -> spans.Spans:
    low, high = samples.min(), samples.max()
    if high == low:
        return spans.merge([])
    tolerance = RAIL_TOLERANCE_SHARE * (high - low)
    return spans.from_mask((samples <= low + tolerance) | (samples >= high - tolerance), rate_hz)


def _vibration(samples: Samples, rate_hz: float, length: int) -> Samples:
    """Second differences, which leave next to nothing of a breath and all of a snore."""
    step = int(rate_hz // RATE_HZ)
    powers, at_a_time = [], step * VIBRATION_STEPS_AT_A_TIME
    for first in range(0, len(samples), at_a_time):
        bends = np.diff(samples[first : first + at_a_time + 2], 2)
        blocks = bends[: len(bends) // step * step].reshape(-1, step)
        powers.append(np.einsum("ij,ij->i", blocks, blocks))
    power = np.nan_to_num(np.concatenate([*powers, np.zeros(1, np.float32)]))
    nearest = (np.arange(length) * (rate_hz / RATE_HZ / step)).astype(np.intp)
    return np.asarray(power.take(nearest, mode="clip"), dtype=np.float32)


def _average_down(samples: Samples, rate_hz: float) -> tuple[Samples, float, float]:
    """Block means at WIDE_RATE_HZ or a little more, their rate, and the time of the first."""
    factor = int(rate_hz // WIDE_RATE_HZ)
    if factor < 2:
        return samples, rate_hz, 0.0
    means = samples[: len(samples) // factor * factor]
    if factor in (2, 4):
        # Rows this short are quicker to add in pairs.
        for _ in range(factor // 2):
            means = np.add(means[::2], means[1::2], dtype=np.result_type(means, np.float32))
        means /= factor
    else:
        weights = np.full(factor, 1 / factor, dtype=np.float32)
        means = means.reshape(-1, factor) @ weights
    return means, rate_hz / factor, (factor - 1) / 2 / rate_hz


def _resample(samples: Samples, rate_hz: float, first_time: float, length: int) -> Samples:
    if rate_hz < WIDE_RATE_HZ:
        # With a few samples a breath, straight lines between them would cut off the peaks.
        factor = math.ceil(WIDE_RATE_HZ / rate_hz)
        samples = scipy.signal.resample_poly(samples, factor, 1, padtype="edge")
        rate_hz *= factor
    if rate_hz == WIDE_RATE_HZ:
        short = length - len(samples)
        return np.pad(samples, (0, short), mode="edge") if short > 0 else samples[:length]
    positions = (np.arange(length, dtype=np.float64) / WIDE_RATE_HZ - first_time) * rate_hz
    known = np.arange(len(samples), dtype=np.float64)
    return np.interp(positions, known, samples).astype(np.float32)


def _measure_rhythm(wide: Samples) -> tuple[Samples, float]:
    """Each block's rhythm, and the length of the night's usual breath."""
    size = SPECTRUM_SECONDS * WIDE_RATE_HZ
    count = len(wide) // size
    taper, band, lags, cosines = rhythm_tables()
    # Differences flatten slow drift; dividing by frequency then leaves noise of no colour a peak.
    steps = np.empty(count * size, np.float32)
    np.subtract(wide[1 : len(steps)], wide[: len(steps)][:-1], out=steps[:-1])
    steps[-1:] = 0
    blocks = steps.reshape(count, size)
    blocks *= taper
    # With any other `norm`, NumPy works in double precision.
    sizes = np.abs(np.fft.rfft(blocks, norm="forward")[:, band]).astype(np.float64)
    power = sizes * sizes / np.arange(band.start, band.stop)
    total = np.maximum(power.sum(axis=1, keepdims=True), np.finfo(np.float64).tiny)
    likeness = (power / total).astype(np.float32) @ cosines
    rhythm = likeness.max(axis=1)
    rhythmic = likeness[rhythm >= MIN_RHYTHM]
    if not len(rhythmic):
        return rhythm, USUAL_BREATH_SECONDS
    # Two breaths later the signal repeats too, so the shorter lag is favoured.
    return rhythm, float(np.median(lags[(rhythmic / np.float32(lags**0.25)).argmax(axis=1)]))


@cache
def rhythm_tables() -> tuple[Samples, slice, NDArray[np.float64], Samples]:
    """A block's taper; the band of breathing in its spectrum; the lags; from power to those."""
    size = SPECTRUM_SECONDS * WIDE_RATE_HZ
    low, high = MIN_BREATH_HZ * SPECTRUM_SECONDS, MAX_BREATH_HZ * SPECTRUM_SECONDS
    band = slice(math.ceil(low), math.floor(high) + 1)
    frequencies = np.fft.rfftfreq(size, 1 / WIDE_RATE_HZ)[band]
    samples = np.arange(size - 1)
    taper = np.sin(np.pi / 2 * np.minimum(np.minimum(samples, size - samples) / (size / 8), 1)) ** 2
    # The autocorrelation, unlike a spectral peak, counts a breath's harmonics as rhythm.
    lags = np.arange(1 / MAX_BREATH_HZ, 1 / MIN_BREATH_HZ, 0.1)
    cosines = np.cos(2 * np.pi * np.outer(frequencies, lags)).astype(np.float32)
    return np.append(taper, 0).astype(np.float32), band, lags, cosines
