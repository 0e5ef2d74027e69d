"""Every index, the class and the verdict, from the events and the time they are counted over."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scoring.indices.counted_time import (
    Coverage,
    asleep_within,
    find_coverage,
    monitored_time,
    shows_every_hypopnea,
    sleep_seconds,
)
from scoring.indices.doubt import Doubt, Ends, find_ends
from scoring.indices.hypoxemia import is_sustained, judge_oxygen
from scoring.indices.left_out import judge_left_out
from scoring.indices.ranges import (
    Oximetry,
    apnea_minutes_per_hour,
    find_central_range,
    with_scorer_spread,
)
from scoring.indices.verdict import judge_night
from scoring.model import spans
from scoring.model.events import RESPIRATORY, Confidence, Event, Kind, NearMiss, Origin, outlines
from scoring.model.hypnogram import NON_REM, Stage
from scoring.model.position import Position
from scoring.model.reasons import Code, Reason, because
from scoring.model.result import Basis, Pairs, Rate, Severity, Summary, Timeline, Verdict, classify
from scoring.model.settings import Method, Settings, other_rule
from scoring.model.spans import Spans

MIN_INDEX_HOURS = 10 / 60
MIN_CLASS_HOURS = 0.5
# For one stage or position.
MIN_PART_HOURS = 0.5
ADULT_YEARS = 18
# These add up to the apneas.
ORIGIN_RATES = {origin.value: origin for origin in Origin} | {"unclassified": None}
# The parts of the time that is not supine.
POSITION_RATES = {
    one: one.name.lower() for one in Position if one not in (Position.SUPINE, Position.NOT_SUPINE)
}


def summarise(
    events: Sequence[Event],
    timeline: Timeline,
    settings: Settings,
    other_rule_events: Pairs = (),
    near_misses: Sequence[NearMiss] | None = None,
    apnea_minutes: Sequence[int | None] | None = None,
) -> Summary:
    """The only place where an index is made, so that no figure can disagree with the events.

    `near_misses` is None where the events were never graded, and then there is no range.
    """
    coverage, estimated = find_coverage(timeline), timeline.hypnogram is None
    monitored = monitored_time(timeline)
    monitoring = Denominator(monitored, spans.total(monitored) / 3600)
    sleep = Denominator(asleep_within(timeline, monitored), sleep_seconds(timeline) / 3600)
    by_rei = estimated and settings.method is Method.BREATH
    own = monitoring if by_rei else sleep
    respiratory = [event for event in events if event.kind in RESPIRATORY]

    rates = desaturation_rates(events, timeline)
    odi = {rule: _per_hour(rates.get(f"desaturation{rule}")) for rule in (3, 4)}
    rei = ahi = basis = index = other_index = ends = None
    if coverage is Coverage.SPO2_ONLY:
        basis = Basis.OXIMETRY
        index, other_index = odi[settings.rule], odi[other_rule(settings.rule)]
    else:
        rates |= _apnea_rates(respiratory, own)
    if coverage is Coverage.BOTH:
        rates |= _part_rates(respiratory, timeline, own)
        rei, ahi = (each.per_hour(outlines(respiratory)) for each in (monitoring, sleep))
        basis, index = (Basis.REI, rei) if by_rei else (Basis.AHI, ahi)
        other_index = own.per_hour(other_rule_events)
        ends = None if near_misses is None else find_ends(respiratory, near_misses, timeline)

    oximetry = judge_oximetry(odi[settings.rule], apnea_minutes or (), timeline)
    # Without nasal pressure, breathing cannot rule out what the desaturations suggest.
    ceiling = None if shows_every_hypopnea(timeline) else oximetry.range[1]
    if basis is Basis.OXIMETRY and index is not None and near_misses is not None:
        low, high = oximetry.range
        doubt = Doubt(index=index, odi=index, low=low, high=high, cause=Code.RANGE_BY_OXIMETRY)
    else:
        doubt = own.doubt(index, odi[settings.rule], ends, ceiling)
    if ceiling and not estimated:
        ceiling *= sleep.hours / monitoring.hours

    verdict, verdict_reasons = judge_night(timeline, doubt)
    low_oxygen = judge_oxygen(timeline)
    hypoxemia = is_sustained(low_oxygen)
    class_hours = monitoring.hours if estimated else sleep.hours
    refusal = _why_no_class(index, timeline, class_hours, verdict, settings, hypoxemia=hypoxemia)
    severity = classify(index) if index is not None and refusal is None else None
    # An estimate of sleep is too rough to put a class in doubt.
    borderline = _borderline(rei, None if estimated else ahi, index, other_index, settings.rule)
    borderline = borderline if severity else []
    of_index = (doubt.review_reason() if severity else doubt.at_odds()) if doubt.ends else None
    beside_index = [*low_oxygen, *judge_left_out(timeline, index)]
    review = next(iter(beside_index), of_index)
    reasons = (*verdict_reasons, refusal, *beside_index, of_index, *borderline)
    return Summary(
        recording_hours=timeline.duration_seconds / 3600,
        monitoring_hours=monitoring.hours,
        sleep_hours=sleep.hours,
        sleep_estimated=estimated,
        rei=rei,
        ahi=ahi,
        odi3=odi[3],
        odi4=odi[4],
        severity=severity,
        severity_basis=basis,
        severity_index=index,
        no_class_reason=refusal.sentence if refusal else None,
        borderline=bool(borderline),
        borderline_reasons=tuple(reason.sentence for reason in borderline),
        verdict=verdict,
        verdict_reasons=tuple(reason.sentence for reason in verdict_reasons),
        rates=rates,
        rei_range=monitoring.doubt(rei, None, ends, ceiling).ends,
        severity_index_range=doubt.ends,
        severity_range=doubt.classes if severity else None,
        needs_review=review is not None,
        review_reason=review.sentence if review else None,
        reasons=tuple({reason.code: reason for reason in reasons if reason}.values()),
        central_range=find_central_range(rates),
        sustained_hypoxemia=hypoxemia,
        snoring_percent=_snoring_percent(timeline, monitored),
    )


def _snoring_percent(timeline: Timeline, monitored: Spans) -> float | None:
    if timeline.snoring is None:
        return None
    heard = spans.intersect(spans.merge(timeline.snoring.recorded), monitored)
    if spans.total(heard) < MIN_CLASS_HOURS * 3600:
        return None
    snored = spans.intersect(spans.merge(timeline.snoring.runs), heard)
    return 100 * spans.total(snored) / spans.total(heard)


def judge_oximetry(
    odi: float | None, apnea_minutes: Sequence[int | None], timeline: Timeline
) -> Oximetry:
    time = asleep_within(timeline, spans.merge(timeline.spo2))
    return Oximetry(odi or 0.0, apnea_minutes_per_hour(apnea_minutes, time))


@dataclass(frozen=True)
class Denominator:
    """The time in which events count, and the hours that they are divided by."""

    time: Spans
    hours: float

    def anchors(self, events: ArrayLike) -> NDArray[np.float64]:
        """The first moment in the time of each event that touches it."""
        starts = self._starts_of_counted(events)
        following = np.searchsorted(self.time[:, 1], starts, side="right")
        return np.asarray(np.maximum(starts, self.time[following, 0]), dtype=np.float64)

    def count(self, events: ArrayLike) -> int:
        return len(self._starts_of_counted(events))

    def _starts_of_counted(self, events: ArrayLike) -> NDArray[np.float64]:
        starts, ends = np.reshape(events, (-1, 2)).T
        return np.asarray(starts[spans.overlap(self.time, starts, ends) > 0])

    def per_hour(self, events: ArrayLike) -> float | None:
        return _counted(self.count(events), self.hours).per_hour

    def rate(self, events: Sequence[Event], *, of_origin: bool = False) -> Rate:
        doubtful = [
            event
            for event in events
            if event.confidence is Confidence.DOUBTFUL or (of_origin and event.origin_doubtful)
        ]
        rate = _counted(self.count(outlines(events)), self.hours)
        return replace(rate, doubtful=self.count(outlines(doubtful)))

    def rate_with_lengths(self, events: Sequence[Event]) -> Rate:
        starts, ends = outlines(events).T
        lengths = (ends - starts)[spans.overlap(self.time, starts, ends) > 0]
        if not len(lengths):
            return self.rate(events)
        mean, longest = float(lengths.mean()), float(lengths.max())
        return replace(self.rate(events), mean_seconds=mean, longest_seconds=longest)

    def doubt(
        self, index: float | None, odi: float | None, ends: Ends | None, by_oximetry: float | None
    ) -> Doubt:
        """`by_oximetry` is the least that the high end may be. It is None with nasal pressure."""
        if ends is None or index is None:
            return Doubt(index=index, odi=odi)
        sure, plausible, unexplained = (
            self.count(events) / self.hours for events in (ends.low, ends.high, ends.unexplained)
        )
        # A loose oximeter must not hide the worst part of a night.
        more_hours = self.hours * ends.unwatched.seconds / spans.total(self.time)
        whole = (plausible * self.hours + ends.unwatched.count) / (self.hours + more_hours)
        if whole > plausible and classify(whole) is not classify(plausible):
            plausible = whole
        low, high = with_scorer_spread(index, (sure, plausible), by_pressure=by_oximetry is None)
        cause = Code.RANGE_SPANS_CLASSES
        if classify(sure) is classify(plausible):
            cause = Code.RANGE_NEAR_CUT_OFF
        if by_oximetry is not None and by_oximetry > high:
            if classify(by_oximetry) is not classify(index):
                cause = Code.RANGE_WITHOUT_PRESSURE
            high = by_oximetry
        return Doubt(index=index, odi=odi, low=low, high=high, unexplained=unexplained, cause=cause)


def _counted(count: int, hours: float, least_hours: float = MIN_INDEX_HOURS) -> Rate:
    return Rate(count=count, hours=hours, per_hour=count / hours if hours >= least_hours else None)


def _per_hour(rate: Rate | None) -> float | None:
    return rate.per_hour if rate else None


def desaturation_rates(events: Sequence[Event], timeline: Timeline) -> dict[str, Rate]:
    if not timeline.spo2:
        return {}
    time = asleep_within(timeline, spans.merge(timeline.spo2))
    falls = [(e.start, e.spo2_change or 0) for e in events if e.kind is Kind.DESATURATION]
    starts, depths = np.array(falls).reshape(-1, 2).T
    depths = depths[spans.contains(time, starts)]
    hours = spans.total(time) / 3600
    return {f"desaturation{rule}": _counted(int((depths >= rule).sum()), hours) for rule in (3, 4)}


def _apnea_rates(events: Sequence[Event], over: Denominator) -> dict[str, Rate]:
    apneas = [event for event in events if event.kind is Kind.APNEA]
    rates = {"apnea": over.rate_with_lengths(apneas)}
    # With the belts off in most apneas, a low central index would mislead.
    if 2 * sum(bool(event.origin) or event.origin_doubtful for event in apneas) > len(apneas):
        for name, origin in ORIGIN_RATES.items():
            own = [event for event in apneas if event.origin is origin]
            rates[name] = over.rate(own, of_origin=origin is not None)
    return rates


def _part_rates(events: Sequence[Event], timeline: Timeline, over: Denominator) -> dict[str, Rate]:
    hypopneas = [event for event in events if event.kind is Kind.HYPOPNEA]
    rates = {"hypopnea": over.rate_with_lengths(hypopneas)}
    parts = {}
    if timeline.hypnogram is not None:
        parts["rem"] = timeline.hypnogram.time_in({Stage.REM})
        parts["non_rem"] = timeline.hypnogram.time_in(NON_REM)
    if timeline.supine is not None and timeline.non_supine is not None:
        parts["supine"] = spans.merge(timeline.supine)
        parts["non_supine"] = spans.merge(timeline.non_supine)
        for position, time_there in timeline.positions:
            if position in POSITION_RATES:
                parts[POSITION_RATES[position]] = spans.merge(time_there)
    anchors, time = over.anchors(outlines(events)), over.time
    # Where sleep is estimated, each part gives up the same share as the whole.
    hours_per_second = over.hours / spans.total(time) if len(time) else 0.0
    for name, part in parts.items():
        part_hours = spans.total(spans.intersect(part, time)) * hours_per_second
        rates[name] = _counted(int(spans.contains(part, anchors).sum()), part_hours, MIN_PART_HOURS)
    return rates


def _why_no_class(
    index: float | None,
    timeline: Timeline,
    class_hours: float,
    verdict: Verdict,
    settings: Settings,
    *,
    hypoxemia: bool,
) -> Reason | None:
    if timeline.on_treatment:
        return because(Code.NO_CLASS_ON_TREATMENT)
    if find_coverage(timeline) is Coverage.BREATHING_ONLY:
        return because(Code.NO_CLASS_WITHOUT_SPO2)
    if index is None or class_hours < MIN_CLASS_HOURS:
        return because(Code.NO_CLASS_TOO_LITTLE_SIGNAL)
    if settings.age_years is not None and settings.age_years < ADULT_YEARS:
        return because(Code.NO_CLASS_CHILD)
    if classify(index) is Severity.NORMAL and hypoxemia:
        return because(Code.NO_CLASS_HYPOXEMIA)
    if classify(index) is Severity.NORMAL and verdict is Verdict.INADEQUATE:
        return because(Code.NO_CLASS_SHORT_AND_LOW)
    return None


def _borderline(
    rei: float | None,
    ahi: float | None,
    index: float | None,
    other_index: float | None,
    rule: int,
) -> list[Reason]:
    reasons = []
    if rei is not None and ahi is not None and classify(rei) is not classify(ahi):
        reasons.append(
            because(
                Code.BORDERLINE_AHI,
                rei=rei,
                rei_class=classify(rei),
                ahi=ahi,
                ahi_class=classify(ahi),
            )
        )
    if index is not None and other_index is not None:
        own, other = classify(index), classify(other_index)
        if own is not other:
            reasons.append(
                because(
                    Code.BORDERLINE_RULE,
                    rule=float(rule),
                    index=index,
                    own_class=own,
                    other_rule=float(other_rule(rule)),
                    other_index=other_index,
                    other_class=other,
                )
            )
    return reasons
