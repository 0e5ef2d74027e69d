"""What Uddin's two methods share (2020, chapters 4 and 5). docs/scoring.md lists departures."""

from collections.abc import Callable

import numpy as np
import scipy
from numpy.typing import NDArray

from scoring.model import spans
from scoring.model.events import Event, Kind
from scoring.model.recording import Channel
from scoring.model.spans import Spans
from scoring.oximetry import trace as oximetry

Floats = NDArray[np.float64]

RATE_HZ = 10
SMOOTHING_SAMPLES = 3
BASELINE_SECONDS = 120
SIGH_NEAR_SECONDS = 10
SIGH_FAR_SECONDS = 60
APNEA_RESIDUAL = 0.1
HYPOPNEA_RESIDUAL = 0.7
MAX_APNEA_GAP_SECONDS = 4.0
MIN_DROP_SECONDS = 10.0
EXTRA_HYPOPNEA_POINTS = 2


class Airflow:
    """A flow channel's excursion against the largest in the last two minutes."""

    def __init__(self, flow: Channel, measure_excursion: Callable[[Floats], Floats]) -> None:
        self._sensor = flow.sensor
        samples, usable = _at_ten_hertz(flow)
        smooth = scipy.ndimage.uniform_filter1d(samples, SMOOTHING_SAMPLES)
        self._excursion = _cut_sighs(np.where(usable, measure_excursion(smooth), 0))
        self._baseline = trailing_maximum(self._excursion, BASELINE_SECONDS * RATE_HZ)
        self._usable = usable & (self._baseline > 0)

    def apneas(self, least_seconds: float) -> Spans:
        silent = spans.merge(self._below(APNEA_RESIDUAL), gap_seconds=MAX_APNEA_GAP_SECONDS - 0.05)
        return spans.at_least(silent, least_seconds)

    def drops(self) -> Spans:
        return spans.at_least(self._below(HYPOPNEA_RESIDUAL), MIN_DROP_SECONDS)

    def events(self, apneas: Spans, hypopneas: Spans) -> list[Event]:
        found = [(start, end, Kind.APNEA) for start, end in apneas.tolist()]
        found += [(start, end, Kind.HYPOPNEA) for start, end in hypopneas.tolist()]
        return [self._event(*one) for one in sorted(found)]

    def _below(self, share: float) -> Spans:
        return spans.from_mask(self._usable & (self._excursion <= share * self._baseline), RATE_HZ)

    def _event(self, start: float, end: float, kind: Kind) -> Event:
        first, last = round(start * RATE_HZ), round(end * RATE_HZ)
        baseline = float(self._baseline[first])
        return Event(
            kind=kind,
            start=start,
            duration=round(end - start, 2),
            sensor=self._sensor,
            flow_drop_percent=round(100 - 100 * self._excursion[first:last].mean() / baseline, 1),
            flow_baseline=float(f"{baseline:.4g}"),
        )


def whole_percents(trace: oximetry.Spo2Trace) -> Floats:
    """SpO2 at 1 Hz, rounded, with dropouts and one-second flickers set to the value before."""
    values = np.round(trace.readings[:: oximetry.RATE_HZ])
    known = np.isfinite(values) & trace.mask(trace.usable)[:: oximetry.RATE_HZ]
    known[1:-1] &= (values[:-2] != values[2:]) | (values[1:-1] == values[:-2])
    if not known.any():
        return np.zeros(len(values))
    latest = np.maximum.accumulate(np.where(known, np.arange(len(values)), known.argmax()))
    return np.asarray(values[latest], dtype=np.float64)


def trailing_maximum(values: Floats, samples: int) -> Floats:
    return scipy.ndimage.maximum_filter1d(
        values, samples, mode="nearest", origin=(samples - 1) // 2
    )


def apart_from(found: Spans, others: Spans) -> Spans:
    return np.asarray(found[spans.overlap(others, *found.T) == 0])


def _at_ten_hertz(flow: Channel) -> tuple[Floats, NDArray[np.bool_]]:
    samples, rate_hz = flow.read(), flow.rate_hz
    known = np.isfinite(samples)
    length = max(int(len(samples) * RATE_HZ / rate_hz), 1)
    usable = spans.to_mask(spans.from_mask(known, rate_hz), RATE_HZ, length)
    if not known.any():
        return np.zeros(length), usable
    values = np.where(known, samples - np.median(samples[known][::16]), np.float32(0))
    if rate_hz < RATE_HZ:
        factor = int(np.ceil(RATE_HZ / rate_hz))
        values, rate_hz = scipy.signal.resample_poly(values, factor, 1), rate_hz * factor
    elif rate_hz >= 2 * RATE_HZ:
        values = scipy.ndimage.uniform_filter1d(values, int(rate_hz // RATE_HZ))
    nearest = np.round(np.arange(length) * (rate_hz / RATE_HZ)).astype(np.intp)
    return values.take(nearest, mode="clip").astype(np.float64), usable


def _cut_sighs(excursion: Floats) -> Floats:
    """No breath may exceed the largest 10 to 60 s to either side of it."""
    near, far = SIGH_NEAR_SECONDS * RATE_HZ, SIGH_FAR_SECONDS * RATE_HZ
    largest = trailing_maximum(np.pad(excursion, far), far - near)
    before, after = largest[far - near :][: len(excursion)], largest[2 * far :]
    ceiling = np.maximum(before, after)
    return np.where(ceiling > 0, np.minimum(excursion, ceiling), excursion)
