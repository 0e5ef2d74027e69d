"""A reviewer's apneas and hypopneas, and what they do to the near misses and the other rule."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import fields, replace

from scoring.airflow import links
from scoring.airflow.falls import MIN_EVENT_SECONDS
from scoring.indices.counted_time import Coverage, find_coverage
from scoring.model import spans
from scoring.model.errors import InputError
from scoring.model.events import RESPIRATORY, Confidence, Event, Evidence, Finding, Kind, NearMiss
from scoring.model.result import Pairs, Result, Timeline
from scoring.model.settings import other_rule
from scoring.pipeline.edit.asked import TOLERANCE_SECONDS, Edits, NewEvent, Refuse
from scoring.pipeline.edit.left_out import remaining, scorable, touching
from scoring.pipeline.edit.oxygen import Dips

MAX_EVENT_SECONDS = 600.0


def edit_breathing(
    base: Result, timeline: Timeline, edits: Edits, dips: Dips, refuse: Refuse
) -> list[Event]:
    scored = {event.start: event for event in base.events if event.kind in RESPIRATORY}
    removed = set(edits.removed)
    if not removed <= scored.keys():
        raise InputError("An event to remove is not in this version. Reload the page.")
    kept = [event for start, event in scored.items() if start not in removed]
    added = list(_make_events(edits, base, scored, kept, refuse))
    events = sorted((*kept, *added), key=lambda event: event.start)
    has_spo2 = find_coverage(timeline) is Coverage.BOTH
    watched = [
        event
        for event, stays in zip(
            events, remaining(_pairs(events), base.timeline, timeline), strict=True
        )
        if stays and timeline.breathing and (has_spo2 or event.kind is Kind.APNEA)
    ]
    return list(_linked(watched, {event.start for event in added}, dips, base.settings.rule))


def _pairs(findings: list[Event] | tuple[NearMiss, ...]) -> list[tuple[float, float]]:
    return [(one.start, one.end) for one in findings]


def _make_events(
    edits: Edits, base: Result, scored: dict[float, Event], kept: list[Event], refuse: Refuse
) -> Iterator[Event]:
    timeline = base.timeline
    asked = sorted((e for e in edits.added if e.kind != "desaturation"), key=lambda e: e.start)
    starts, ends = [new.start for new in asked], [new.end for new in asked]
    watched = spans.overlap(scorable(timeline), starts, ends)
    shared = spans.overlap(spans.merge(_pairs(kept)), starts, ends)
    has_spo2 = find_coverage(timeline) is Coverage.BOTH
    # What was measured holds only for the very stretch that it was measured in.
    measured = {(one.start, one.duration): one for one in (*base.near_misses, *scored.values())}
    linked, reach = {event.desaturation_start for event in kept}, 0.0
    for new, watched_seconds, shared_seconds in zip(asked, watched, shared, strict=True):
        found = measured.get((new.start, new.duration)) or Finding(
            start=new.start, duration=new.duration
        )
        inside = new.start >= 0 and new.end <= timeline.duration_seconds + TOLERANCE_SECONDS
        if not (isinstance(found, Event) or MIN_EVENT_SECONDS <= new.duration <= MAX_EVENT_SECONDS):
            refuse(new, "An apnea or hypopnea lasts from 10 seconds to 10 minutes.")
        elif not timeline.breathing:
            refuse(new, "An apnea or hypopnea needs a breathing signal, and this night has none.")
        elif new.kind == "hypopnea" and not has_spo2:
            refuse(new, "A hypopnea needs SpO2, and this night has too little of it.")
        elif not inside or not watched_seconds:
            refuse(new, "That time is unusable, awake or not analysed, so it holds no events.")
        elif max(shared_seconds, reach - new.start) > TOLERANCE_SECONDS:
            refuse(new, "Two events would overlap. Shorten or delete one of them first.")
        else:
            event, reach = _event(new, found), new.end
            if isinstance(found, NearMiss) and found.desaturation_start in linked:
                event = _with_dip(event, None)
            linked.add(event.desaturation_start)
            yield event


def _event(new: NewEvent, found: Finding) -> Event:
    evidence = {field.name: getattr(found, field.name) for field in fields(Finding)}
    return Event(
        kind=Kind(new.kind),
        origin=new.origin,
        by_reviewer=True,
        confidence=Confidence.SURE,
        **evidence,
    )


def _linked(events: list[Event], added: set[float], dips: Dips, rule: int) -> Iterator[Event]:
    """An automatic hypopnea goes with the desaturation that confirmed it, unless another does."""
    taken = {event.desaturation_start for event in events} - dips.false
    nadirs = [dip.end for dip in dips.kept]
    for event in events:
        is_bereft = event.desaturation_start in dips.false
        if event.desaturation_start is not None and not is_bereft:
            yield event
            continue
        first = bisect_left(nadirs, event.start + links.MIN_SECONDS_TO_NADIR)
        last = bisect_left(nadirs, event.end + links.MAX_NADIR_LAG_SECONDS)
        # The scorer has already weighed its own desaturations against its own events.
        in_reach = (
            dip
            for dip in dips.kept[first:last]
            if dip.start not in taken
            and dip.start <= event.end + links.MAX_ONSET_LAG_SECONDS
            and (dip.by_reviewer or event.start in added)
        )
        dip = next(in_reach, None)
        if dip or is_bereft:
            event = _with_dip(event, dip)
            taken.add(event.desaturation_start)
        needs_one = is_bereft and event.kind is Kind.HYPOPNEA and not event.by_reviewer
        is_aroused = rule == 3 and Evidence.AROUSAL in event.witnesses
        if not needs_one or is_aroused or (event.spo2_change or 0) >= rule:
            yield event


def _with_dip(event: Event, dip: Event | None) -> Event:
    others = tuple(one for one in event.witnesses if one is not Evidence.DESATURATION)
    return replace(
        event,
        desaturation_start=dip.start if dip else None,
        spo2_change=dip.spo2_change if dip else None,
        spo2_nadir=dip.spo2_nadir if dip else None,
        witnesses=(*others, Evidence.DESATURATION) if dip else others,
    )


def edit_near_misses(
    base: Result, timeline: Timeline, edits: Edits, breathing: list[Event], dips: Dips
) -> tuple[NearMiss, ...]:
    """One leaves the range when it is rejected or left out, or its desaturation is false."""
    rejected = set(edits.rejected)
    if not rejected <= {miss.start for miss in base.near_misses}:
        raise InputError("A candidate to reject is not in this version. Reload the page.")
    pairs = _pairs(base.near_misses)
    own = spans.merge(_pairs([event for event in breathing if event.by_reviewer]))
    false = dips.false - {dip.start for dip in dips.kept}
    return tuple(
        replace(miss, plausible=False)
        if miss.start in rejected or not stays or miss.desaturation_start in false
        else miss
        for miss, is_scored, stays in zip(
            base.near_misses,
            touching(own, pairs),
            remaining(pairs, base.timeline, timeline),
            strict=True,
        )
        if not is_scored
    )


def other_rule_events(base: Result, timeline: Timeline, breathing: list[Event]) -> Pairs:
    """What the reviewer removed or added goes for the other rule too, where it would count."""
    rule = other_rule(base.settings.rule)
    own = [
        event
        for event in breathing
        if event.by_reviewer
        and (event.kind is Kind.APNEA or rule == 3 or (event.spo2_change or 0) >= rule)
    ]
    return tuple(
        sorted(_untouched(base.other_rule_events, base, timeline, breathing) + _pairs(own))
    )


def flow_reductions(base: Result, timeline: Timeline, breathing: list[Event]) -> Pairs | None:
    """A result that was stored without them has its burden from the events."""
    if find_coverage(timeline) is not Coverage.BOTH:
        return None
    if base.flow_reductions is None:
        return tuple(_pairs(breathing))
    own = _pairs([event for event in breathing if event.by_reviewer])
    return tuple(sorted(_untouched(base.flow_reductions, base, timeline, breathing) + own))


def _untouched(
    pairs: Pairs, base: Result, timeline: Timeline, breathing: list[Event]
) -> list[tuple[float, float]]:
    """Those that lie clear of the time left out, and of each event that a reviewer decided."""
    before = {(e.start, e.end) for e in base.events if e.kind in RESPIRATORY}
    gone = before - {(e.start, e.end) for e in breathing if not e.by_reviewer}
    decided = spans.merge([*gone, *_pairs([event for event in breathing if event.by_reviewer])])
    rows = zip(
        pairs, touching(decided, pairs), remaining(pairs, base.timeline, timeline), strict=True
    )
    return [pair for pair, is_touched, stays in rows if stays and not is_touched]
