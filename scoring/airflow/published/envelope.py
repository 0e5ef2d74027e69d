"""Uddin's envelope method (2020, chapter 4). docs/scoring.md lists the departures."""

import numpy as np
import scipy

from scoring.airflow.published.common import (
    EXTRA_HYPOPNEA_POINTS,
    RATE_HZ,
    Airflow,
    Floats,
    apart_from,
    trailing_maximum,
    whole_percents,
)
from scoring.model import spans
from scoring.model.events import Event
from scoring.model.recording import Channel
from scoring.model.spans import Spans
from scoring.oximetry.trace import Spo2Trace

PEAK_DISTANCE_SAMPLES = 4 * RATE_HZ
TROUGH_SHIFT_SAMPLES = 15
MIN_APNEA_SECONDS = 8.0
SPO2_WINDOW_SECONDS = 30
MAX_SPO2_GAP_SECONDS = 10
EXTENSION_SECONDS = 10
LAG_SECONDS = 20
MIN_EXTRA_DESATURATION_SECONDS = 20


def score_envelope(flow: Channel, spo2: Spo2Trace | None, *, rule: int) -> list[Event]:
    airflow = Airflow(flow, _excursion)
    apneas, hypopneas = airflow.apneas(MIN_APNEA_SECONDS), spans.merge([])
    if spo2 is not None:
        percents, drops = whole_percents(spo2), airflow.drops()
        fall = trailing_maximum(percents, SPO2_WINDOW_SECONDS + 1) - percents
        deep = _desaturated(fall >= rule)
        hypopneas = apart_from(spans.intersect(drops, deep), apneas)
        # These stand in for arousals, which only the 3% rule counts.
        if rule == 3:
            slight = apart_from(_desaturated(fall >= EXTRA_HYPOPNEA_POINTS), deep)
            slight = spans.at_least(slight, MIN_EXTRA_DESATURATION_SECONDS)
            extra = apart_from(spans.intersect(drops, slight), spans.union(apneas, hypopneas))
            hypopneas = spans.union(hypopneas, extra)
    return airflow.events(apneas, hypopneas)


def _excursion(smooth: Floats) -> Floats:
    lower = np.pad(-_envelope(-smooth), (0, TROUGH_SHIFT_SAMPLES), mode="edge")
    return np.abs(_envelope(smooth) - lower[TROUGH_SHIFT_SAMPLES:])


def _envelope(values: Floats) -> Floats:
    """As MATLAB's peak envelope: a spline through the maxima that are far enough apart."""
    peaks, _ = scipy.signal.find_peaks(values, distance=PEAK_DISTANCE_SAMPLES)
    if len(peaks) < 2:
        return values
    spline = scipy.interpolate.CubicSpline(peaks, values[peaks])
    return np.asarray(spline(np.clip(np.arange(len(values)), peaks[0], peaks[-1])))


def _desaturated(below: np.ndarray) -> Spans:
    """Joined, extended back and moved to the time of the breathing that caused it."""
    joined = spans.merge(spans.from_mask(below, 1), gap_seconds=MAX_SPO2_GAP_SECONDS - 0.5)
    return spans.merge(joined - np.array([EXTENSION_SECONDS + LAG_SECONDS, LAG_SECONDS]))
