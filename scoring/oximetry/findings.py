"""Everything that a night's SpO2 gives."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from scoring.indices.counted_time import asleep_within, monitored_time, sleep_seconds
from scoring.indices.hypoxemia import judge_oxygen
from scoring.indices.left_out import judge_left_out
from scoring.indices.summary import ADULT_YEARS, MIN_INDEX_HOURS, desaturation_rates, judge_oximetry
from scoring.model import spans
from scoring.model.events import Confidence, Event, Kind
from scoring.model.oxygen import AverageCurve, Oxygen, Screen
from scoring.model.result import Pairs, Timeline
from scoring.model.settings import ScreenModel, Settings
from scoring.oximetry.burden import average_curve, hypoxic_burden
from scoring.oximetry.desaturations import Changes, Desaturations, as_abosa_finds
from scoring.oximetry.parameters import compute_parameters, measure_events
from scoring.oximetry.recoveries import find_recoveries
from scoring.oximetry.screen import Labels, chances_within, label_minutes, screen_night
from scoring.oximetry.trace import RATE_HZ, Floats, Spo2Trace


@dataclass(frozen=True)
class OximetryAnalysis:
    events: tuple[Event, ...]
    oxygen: Oxygen | None
    screen: Screen
    apnea_minutes: Labels


def analyse_oximetry(
    desaturations: Desaturations,
    timeline: Timeline,
    flow_reductions: Pairs | None,
    settings: Settings,
    *,
    for_abosa: Desaturations | None = None,
    labels: Labels | None = None,
) -> OximetryAnalysis:
    """`flow_reductions` is None without airflow. The last two are a review's own."""
    trace, time, model = desaturations.trace, spans.merge(timeline.spo2), settings.screen_model
    recoveries = find_recoveries(desaturations)
    falls = desaturations.select(spans.contains(time, desaturations.start))
    rises = recoveries.select(np.isin(recoveries.first, falls.last, kind="sort"))
    events = (*_events(Kind.DESATURATION, falls), *_events(Kind.RECOVERY, rises))
    for_abosa = for_abosa or as_abosa_finds(desaturations)
    own = recoveries if for_abosa is desaturations else find_recoveries(for_abosa)
    abosa = measure_events(for_abosa, own, timeline, settings.abosa)

    if labels is None:
        labels = label_minutes(_chances(trace, timeline, model))
    odi3 = desaturation_rates(events, timeline)["desaturation3"].per_hour
    ends = judge_oximetry(odi3, labels, timeline).range
    needs_review = bool(judge_oxygen(timeline) or judge_left_out(timeline, odi3))
    screen = screen_night(labels, model, ends, needs_review=needs_review)
    # The screen was made on adults.
    if settings.age_years is not None and settings.age_years < ADULT_YEARS:
        screen = replace(screen, positive=None)
    curve, burden = measure_burden(trace, timeline, flow_reductions, falls.end.tolist())
    values = trace.values[trace.mask(asleep_within(timeline, spans.intersect(time, trace.usable)))]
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
            abosa=compute_parameters(for_abosa.trace, abosa, settings.abosa),
        )
    return OximetryAnalysis(events, oxygen, screen, labels)


def _chances(trace: Spo2Trace, timeline: Timeline, model: ScreenModel) -> Floats:
    """The paper rejects no lock-on, glitch or loose probe, so its model is given those readings."""
    time = spans.merge(timeline.spo2)
    if model is ScreenModel.PUBLISHED and trace.abosa is not trace:
        rejected = spans.subtract(spans.merge(timeline.analysed), trace.usable)
        trace = trace.abosa
        time = spans.intersect(spans.union(time, rejected), trace.usable)
    return chances_within(trace, time, model)


def measure_burden(
    trace: Spo2Trace,
    timeline: Timeline,
    flow_reductions: Pairs | None,
    nadirs: Sequence[float],
) -> tuple[AverageCurve | None, float | None]:
    spo2 = np.where(trace.mask(trace.usable)[::RATE_HZ], trace.values[::RATE_HZ], np.nan)
    if flow_reductions is None:
        return average_curve(spo2, nadirs, "desaturations"), None
    asleep = asleep_within(timeline, monitored_time(timeline))
    starts, ends = np.reshape(flow_reductions, (-1, 2)).T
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
