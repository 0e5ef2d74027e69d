"""Uddin's per-sample method (2020, chapter 5). docs/scoring.md lists the departures."""

import numpy as np
import scipy

from scoring.airflow.published.common import (
    EXTRA_HYPOPNEA_POINTS,
    RATE_HZ,
    Airflow,
    Floats,
    apart_from,
    whole_percents,
)
from scoring.model import spans
from scoring.model.events import Event
from scoring.model.recording import Channel
from scoring.model.spans import Spans
from scoring.oximetry.trace import Spo2Trace

WINDOW_SAMPLES = 2 * RATE_HZ + 1
MIN_APNEA_SECONDS = 9.0
MAX_FALL_GAP_SECONDS = 15
LAGS_SECONDS = (0, 10, 20, 30)


def score_per_sample(flow: Channel, spo2: Spo2Trace | None, *, rule: int) -> list[Event]:
    airflow = Airflow(flow, _excursion)
    apneas, hypopneas = airflow.apneas(MIN_APNEA_SECONDS), spans.merge([])
    if spo2 is not None:
        drops = apart_from(airflow.drops(), apneas)
        falls, depths = _falls(whole_percents(spo2))
        confirmed = np.zeros(len(drops), dtype=bool)
        for lag in LAGS_SECONDS:
            confirmed |= spans.overlap(falls[depths >= rule] - lag, *drops.T) > 0
            # These stand in for arousals, which only the 3% rule counts.
            if rule == 3:
                confirmed |= _holds_one(drops, falls[depths == EXTRA_HYPOPNEA_POINTS] - lag)
        hypopneas = drops[confirmed]
    return airflow.events(apneas, hypopneas)


def _excursion(smooth: Floats) -> Floats:
    peak = scipy.ndimage.maximum_filter1d(smooth, WINDOW_SAMPLES)
    return np.asarray(peak - scipy.ndimage.minimum_filter1d(smooth, WINDOW_SAMPLES))


def _falls(percents: Floats) -> tuple[Spans, Floats]:
    """Each run of falling samples under 15 s apart, and how far SpO2 fell over it."""
    falling = spans.from_mask(np.diff(percents) <= -1, 1)
    falls = spans.merge(falling, gap_seconds=MAX_FALL_GAP_SECONDS - 1.5)
    first, last = falls.astype(np.intp).T
    return falls, percents[first] - percents[last]


def _holds_one(drops: Spans, falls: Spans) -> np.ndarray:
    following = np.searchsorted(falls[:, 0], drops[:, 0])
    return np.asarray(np.r_[falls[:, 1], np.inf][following] <= drops[:, 1])
