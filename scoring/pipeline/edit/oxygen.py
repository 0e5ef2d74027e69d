"""A reviewer's desaturations, and the oximetry figures that follow from the edited list."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from scoring.model import spans
from scoring.model.errors import InputError
from scoring.model.events import RESPIRATORY, Event, Kind
from scoring.model.recording import Channel, Role
from scoring.model.result import Result
from scoring.model.spans import Spans
from scoring.oximetry.desaturations import Desaturations, as_abosa_finds, find_desaturations
from scoring.oximetry.findings import analyse_oximetry, measure_burden
from scoring.oximetry.trace import RATE_HZ, Spo2Trace, clean_spo2
from scoring.pipeline.edit.asked import TOLERANCE_SECONDS, Edits, NewEvent, Refuse
from scoring.pipeline.edit.left_out import marked, touching

DESATURATION_SECONDS = (3.0, 600.0)


@dataclass(frozen=True)
class Dips:
    """The desaturations after the edits, in time order."""

    kept: list[Event]
    # The starts of those that the reviewer calls false, and so confirm nothing.
    false: frozenset[float]


def marked_spo2(result: Result, channel: Channel) -> Spo2Trace:
    samples = channel.read()
    blank = spans.to_mask(marked(result.unusable, Role.SPO2), channel.rate_hz, len(samples))
    blanked = Channel.from_samples(np.where(blank, np.nan, samples), channel.rate_hz)
    return clean_spo2(blanked, result.timeline.duration_seconds)


def edit_desaturations(
    base: Result, timed: Result, edits: Edits, trace: Callable[[], Spo2Trace], refuse: Refuse
) -> Dips:
    """`timed` is the base with its time edited."""
    found = _desaturations(base)
    false = set(edits.removed_desaturations)
    if not false <= {dip.start for dip in found}:
        raise InputError("A desaturation to remove is not in this version. Reload the page.")
    newly_marked = marked(timed.unusable[len(base.unusable) :], Role.SPO2)
    spoilt = touching(newly_marked, [(dip.start, dip.end) for dip in found])
    false |= {dip.start for dip, is_spoilt in zip(found, spoilt, strict=True) if is_spoilt}
    time = spans.merge(timed.timeline.spo2)
    in_time = spans.contains(time, [dip.start for dip in found])
    kept = [d for d, stays in zip(found, in_time, strict=True) if stays and d.start not in false]

    taken, reach = spans.merge([(dip.start, dip.end) for dip in kept]), 0.0
    for new in sorted((e for e in edits.added if e.kind == "desaturation"), key=lambda e: e.start):
        shared = float(spans.overlap(taken, new.start, new.end))
        if not DESATURATION_SECONDS[0] <= new.duration <= DESATURATION_SECONDS[1]:
            refuse(new, "A desaturation lasts from 3 seconds to 10 minutes.")
        elif spans.overlap(time, new.start, new.end) < new.duration - TOLERANCE_SECONDS:
            refuse(new, "SpO2 is unusable or left out in some of that time.")
        elif max(shared, reach - new.start) > TOLERANCE_SECONDS:
            refuse(new, "Two desaturations would overlap. Shorten or delete one of them first.")
        elif not (dip := _measure(new, trace())).spo2_change:
            refuse(new, "SpO2 does not fall there.")
        else:
            kept.append(dip)
            reach = new.end
    return Dips(sorted(kept, key=lambda dip: dip.start), frozenset(false))


def _desaturations(result: Result) -> list[Event]:
    return [event for event in result.events if event.kind is Kind.DESATURATION]


def _measure(new: NewEvent, trace: Spo2Trace) -> Event:
    top, nadir = trace.values[list(trace.deepest_fall(new.start, new.end))].tolist()
    return Event(
        kind=Kind.DESATURATION,
        start=new.start,
        duration=new.duration,
        spo2_change=round(top - nadir, 2),
        spo2_nadir=round(nadir, 2),
        by_reviewer=True,
    )


def with_oximetry(result: Result, base: Result, trace: Spo2Trace | None) -> Result:
    """The oxygen figures and the recoveries, for a result whose other events are final."""
    if trace is None:
        return replace(result, oxygen=None, screen=None, apnea_minutes=None)
    timeline, dips = result.timeline, _desaturations(result)
    breathing = [event for event in result.events if event.kind in RESPIRATORY]
    counted = result.flow_reductions
    if timeline.spo2 == base.timeline.spo2 and dips == _desaturations(base):
        changes: Sequence[Event] = base.events
        if base.oxygen:
            curve, burden = measure_burden(trace, timeline, counted, [dip.end for dip in dips])
            oxygen = replace(base.oxygen, average_curve=curve, hypoxic_burden=burden)
            result = replace(result, oxygen=oxygen)
    else:
        found = find_desaturations(trace)
        listed = _with_samples(found, [_samples(dip, trace) for dip in dips])
        new = analyse_oximetry(
            listed,
            timeline,
            counted,
            result.settings,
            for_abosa=_edit_for_abosa(found, dips, spans.merge(timeline.spo2)),
            labels=result.apnea_minutes,
        )
        changes = new.events
        result = replace(result, oxygen=new.oxygen, screen=new.screen)
    recoveries = [event for event in changes if event.kind is Kind.RECOVERY]
    return replace(result, events=in_order(*breathing, *dips, *recoveries))


def _samples(dip: Event, trace: Spo2Trace) -> tuple[int, int]:
    if dip.by_reviewer:
        return trace.deepest_fall(dip.start, dip.end)
    return round(dip.start * RATE_HZ), round(dip.end * RATE_HZ)


def _with_samples(found: Desaturations, samples: list[tuple[int, int]]) -> Desaturations:
    first, last = np.array(sorted(samples), dtype=np.intp).reshape(-1, 2).T
    return replace(found, first=first, last=last)


def _edit_for_abosa(found: Desaturations, dips: list[Event], time: Spans) -> Desaturations:
    """ABOSA's own desaturations, with what reviewers have deleted and drawn."""
    own = [dip for dip in dips if dip.by_reviewer]
    kept = [dip.start for dip in dips if not dip.by_reviewer]
    deleted = found.select(spans.contains(time, found.start) & ~np.isin(found.start, kept))
    decided = spans.merge(
        [*zip(deleted.start, deleted.end, strict=True), *((dip.start, dip.end) for dip in own)]
    )
    paper = as_abosa_finds(found)
    left = paper.select(spans.overlap(decided, paper.start, paper.end) == 0)
    samples = list(zip(left.first.tolist(), left.last.tolist(), strict=True))
    return _with_samples(paper, samples + [_samples(dip, paper.trace) for dip in own])


def in_order(*events: Event) -> tuple[Event, ...]:
    return tuple(sorted(events, key=lambda event: event.start))
