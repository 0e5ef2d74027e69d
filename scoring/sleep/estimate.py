"""Estimate when the patient was awake, from the pulse, movement and breathing.

It is good enough for the night's sleep time, and not for removing events.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from scoring.airflow.body import Body
from scoring.airflow.methods import BreathingAnalysis
from scoring.airflow.sources import Source
from scoring.airflow.waveform import SPECTRUM_SECONDS
from scoring.airflow.weights import Curve, weigh
from scoring.airflow.windows import Floats
from scoring.indices.counted_time import monitored_time
from scoring.model import spans
from scoring.model.events import Confidence, Event, Kind, outlines
from scoring.model.recording import Samples
from scoring.model.result import Timeline
from scoring.model.settings import Method, Settings
from scoring.model.spans import Spans
from scoring.numerics.network import load_network
from scoring.oximetry.desaturations import Desaturations
from scoring.sleep.pulse_features import EPOCH_SECONDS, clock_features, pulse_features
from scoring.sleep.timeline import as_pairs

# The shortest night that the estimate was trained on.
MIN_HOURS = 2.0
# The training nights have neither movement nor breathing, so the next three are set by hand.
# The chance of wake from movement alone, by its share of the minutes around.
MOVING: Curve = ((0.03, 0.0), (0.12, 0.65), (0.3, 0.95))
MOVING_REACH_SECONDS = 90.0
AROUSAL_LEAD_SECONDS = 5.0
# In log odds, by how much of the breathing is one rhythm, away from events.
STEADY_BREATHING: Curve = ((0.3, 0.8), (0.6, 0.2), (0.85, -0.4))
# In log odds, near one sure event.
AMONG_EVENTS = -0.7
EVENT_REACH_SECONDS = 60.0
# Nobody has a run of them while awake. With oximetry alone, deep desaturations stand for them.
MIN_EVENTS_IN_A_RUN = 3
MAX_GAP_IN_A_RUN_SECONDS = 90.0
SURE_DESATURATION_POINTS = 6.0
SMOOTHING_EPOCHS = 5
SURE_WAKE_CHANCE = 0.75


def estimate_sleep(
    timeline: Timeline,
    breathing: BreathingAnalysis,
    body: Body,
    sources: Sequence[Source],
    desaturations: Desaturations | None,
    settings: Settings,
) -> tuple[Timeline, BreathingAnalysis]:
    """Add the estimate, and doubt the hypopneas that lie where the patient is plainly awake."""
    published = settings.method is not Method.BREATH and timeline.breathing
    has_signs = timeline.breathing or len(body.movement) or np.isfinite(body.pulse).any()
    too_short = spans.total(spans.merge(timeline.analysed)) < MIN_HOURS * 3600
    if timeline.hypnogram is not None or published or too_short or not has_signs:
        return timeline, breathing
    analysed = spans.merge([(timeline.analysed[0][0], timeline.analysed[-1][1])])
    chance = _chance_of_wake(body, sources, breathing.by_3_percent_rule, analysed)
    awake = _plainly_awake(chance, analysed)
    graded = _doubt_hypopneas(breathing.by_3_percent_rule, awake)
    sure = outlines([event for event in graded if event.confidence is Confidence.SURE])
    if desaturations and not timeline.breathing:
        deep = desaturations.select(desaturations.depth >= SURE_DESATURATION_POINTS)
        sure = np.column_stack([deep.start, deep.end])
    wake = likeliest_wake(chance, analysed, spans.subtract(monitored_time(timeline), _runs(sure)))
    return (
        replace(timeline, estimated_wake=as_pairs(wake)),
        replace(breathing, events=_doubt_hypopneas(breathing.events, awake)),
    )


def _doubt_hypopneas(events: Sequence[Event], awake: Spans) -> tuple[Event, ...]:
    is_awake = spans.contains(awake, [event.start for event in events])
    return tuple(
        replace(event, confidence=Confidence.DOUBTFUL)
        if own and event.kind is Kind.HYPOPNEA
        else event
        for event, own in zip(events, is_awake, strict=True)
    )


def _runs(events: Spans) -> Spans:
    joined = spans.merge(events, gap_seconds=MAX_GAP_IN_A_RUN_SECONDS)
    counts = np.diff(np.searchsorted(events[:, 0], joined))[:, 0]
    return joined[counts >= MIN_EVENTS_IN_A_RUN]


def _chance_by_pulse(pulse: Samples, duration_seconds: float) -> Floats:
    """Of wake, for each epoch. Where there is no pulse, the time of night alone speaks."""
    count = math.ceil(duration_seconds / EPOCH_SECONDS)
    chance = load_network("scoring.sleep", "clock").probabilities(clock_features(count))
    features, known = pulse_features(pulse, count)
    if known.any():
        chance[known] = load_network("scoring.sleep", "pulse").probabilities(features[known])
    return chance


def _chance_of_wake(
    body: Body, sources: Sequence[Source], events: Sequence[Event], analysed: Spans
) -> Floats:
    """For each epoch of the analysed time."""
    start, stop = analysed[0]
    chance = _chance_by_pulse(body.pulse[int(start) :], stop - start).clip(0.001, 0.999)
    odds = np.log(chance / (1 - chance))
    middles = start + (np.arange(len(odds)) + 0.5) * EPOCH_SECONDS
    time = outlines(events)
    near = spans.merge(time - (EVENT_REACH_SECONDS, 0))
    sure = spans.merge(outlines([one for one in events if one.confidence is Confidence.SURE]))
    for source in sources:
        if len(rhythm := source.signal.waveform.rhythm):
            steady = rhythm.take((middles // SPECTRUM_SECONDS).astype(np.intp), mode="clip")
            calm = spans.contains(source.time, middles) & ~spans.contains(near, middles)
            odds += calm * weigh(STEADY_BREATHING, steady.astype(np.float64))
    reach = EVENT_REACH_SECONDS
    odds += AMONG_EVENTS * (spans.overlap(sure, middles - reach, middles + reach) > 0)
    restless, reach = body.without_arousals(time[:, 1], AROUSAL_LEAD_SECONDS), MOVING_REACH_SECONDS
    by_movement = weigh(MOVING, restless.moving(middles - reach, middles + reach))
    return np.asarray(1 - (1 - scipy.special.expit(odds)) * (1 - by_movement))


def likeliest_wake(chance: Floats, analysed: Spans, monitored: Spans) -> Spans:
    """As many of the monitored epochs as the chances add up to, the likeliest first.

    Taking those above a half would call every night better slept than it was.
    """
    starts = analysed[0, 0] + np.arange(len(chance)) * float(EPOCH_SECONDS)
    epochs = np.column_stack([starts, starts + EPOCH_SECONDS])
    watched = spans.overlap(monitored, *epochs.T)
    order = np.argsort(-scipy.ndimage.uniform_filter1d(chance, SMOOTHING_EPOCHS), kind="stable")
    awake = np.cumsum(watched[order]) - watched[order] / 2 <= chance @ watched
    return spans.intersect(spans.merge(epochs[order[awake]]), monitored)


def _plainly_awake(chance: Floats, analysed: Spans) -> Spans:
    steady = scipy.ndimage.uniform_filter1d(chance, SMOOTHING_EPOCHS)
    return spans.from_mask(steady >= SURE_WAKE_CHANCE, 1 / EPOCH_SECONDS) + float(analysed[0, 0])
