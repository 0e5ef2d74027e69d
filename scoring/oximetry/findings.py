"""Everything that a night's SpO2 gives."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scoring.indices.counted_time import asleep_within, monitored_time, sleep_seconds
from scoring.indices.summary import MIN_INDEX_HOURS
from scoring.model import spans
from scoring.model.events import Confidence, Event, Kind, outlines
from scoring.model.oxygen import AverageCurve, Oxygen, Screen
from scoring.model.result import Timeline
from scoring.model.settings import Settings
from scoring.oximetry.burden import average_curve, hypoxic_burden
from scoring.oximetry.desaturations import Changes, Desaturations
from scoring.oximetry.parameters import compute_parameters, measure_events
from scoring.oximetry.recoveries import find_recoveries
from scoring.oximetry.screen import Labels, chances_within, label_minutes, screen_night
from scoring.oximetry.trace import RATE_HZ, Spo2Trace


@dataclass(frozen=True)
class OximetryAnalysis:
    events: tuple[Event, ...]
    oxygen: Oxygen | None
    screen: Screen
    apnea_minutes: Labels


def analyse_oximetry(
    desaturations: Desaturations,
    timeline: Timeline,
    respiratory_events: Sequence[Event] | None,
    settings: Settings,
) -> OximetryAnalysis:
    """`respiratory_events` is None where the night has no airflow to find them in."""
    trace, time = desaturations.trace, spans.merge(timeline.spo2)
    recoveries = find_recoveries(desaturations)
    abosa = measure_events(desaturations, recoveries, timeline, settings.abosa)
    falls = desaturations.select(spans.contains(time, desaturations.start))
    rises = recoveries.select(np.isin(recoveries.first, falls.last, kind="sort"))

    labels = label_minutes(chances_within(trace, time, settings.screen_model))
    curve, burden = measure_burden(trace, timeline, respiratory_events, falls.end.tolist())
    values = trace.values[trace.mask(asleep_within(timeline, time))]
    oxygen = None
    if len(values):
        minutes = 1 / RATE_HZ / 60
        below_90, below_88 = (np.count_nonzero(values < level) for level in (90, 88))
        counts = np.bincount(values.astype(np.intp))
        oxygen = Oxygen(
            mean=float(values.mean()),
            nadir=float(values.min()),
            minutes_below_90=below_90 * minutes,
            percent_below_90=100 * below_90 / len(values),
            minutes_below_88=below_88 * minutes,
            percent_below_88=100 * below_88 / len(values),
            hypoxic_burden=burden,
            histogram=tuple((int(v), float(counts[v] * minutes)) for v in np.flatnonzero(counts)),
            average_curve=curve,
            abosa=compute_parameters(trace, abosa, settings.abosa),
        )
    events = (*_events(Kind.DESATURATION, falls), *_events(Kind.RECOVERY, rises))
    return OximetryAnalysis(events, oxygen, screen_night(labels, settings.screen_model), labels)


def measure_burden(
    trace: Spo2Trace,
    timeline: Timeline,
    respiratory_events: Sequence[Event] | None,
    nadirs: Sequence[float],
) -> tuple[AverageCurve | None, float | None]:
    spo2 = np.where(trace.mask(trace.usable)[::RATE_HZ], trace.values[::RATE_HZ], np.nan)
    if respiratory_events is None:
        return average_curve(spo2, nadirs, "desaturations"), None
    asleep = asleep_within(timeline, monitored_time(timeline))
    starts, ends = outlines(respiratory_events).T
    counted = ends[spans.overlap(asleep, starts, ends) > 0].tolist()
    curve = average_curve(spo2, counted, "respiratory events")
    hours = sleep_seconds(timeline) / 3600
    if hours < MIN_INDEX_HOURS:
        return curve, None
    return curve, hypoxic_burden(spo2, counted, curve.window, hours) if curve else 0.0


def _events(kind: Kind, changes: Changes) -> list[Event]:
    columns = (changes.start, changes.duration, changes.depth, changes.nadir.round(2))
    return [
        Event(
            kind=kind,
            start=start,
            duration=duration,
            spo2_change=depth,
            spo2_nadir=nadir,
            confidence=Confidence.SURE,
        )
        for start, duration, depth, nadir in np.column_stack(columns).tolist()
    ]
