"""What a draft comes to: the marks that do not count, and the record of the review."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from scoring.exports.traces import Traces
from scoring.indices.counted_time import monitored_time
from scoring.model import spans
from scoring.model.events import RESPIRATORY, Event, Kind, MissReason
from scoring.model.result import Result
from scoring.model.review import Review, Tally
from scoring.pipeline.edit import apply_edits, recount
from scoring.pipeline.edit.asked import NewEvent
from scoring.pipeline.edit.left_out import remaining, touching
from scoring.pipeline.edit.marks import (
    EVENT_KINDS,
    Changes,
    Mark,
    as_edits,
    list_findings,
    list_marks,
    mark_of,
)
from scoring.sleep.timeline import as_pairs

Seen = Sequence[tuple[float, float]]
BLANK = Review(blind=True)


@dataclass(frozen=True)
class Outcome:
    result: Result
    # Why a mark on the screen is not in the result, or has left the range, by its key.
    lapsed: dict[str, str]
    # The reviewer's events with their evidence, by the same keys.
    measured: dict[str, Event]


def blank(result: Result) -> Result:
    """For blind scoring. The desaturations stay, since the ODI is measured and not judged.

    So do the falls in time without SpO2, which nobody can score and the range must still allow for.
    """
    time = monitored_time(result.timeline)
    unwatched = tuple(
        miss
        for miss in result.near_misses
        if miss.reason is MissReason.NO_SPO2 and not spans.overlap(time, miss.start, miss.end)
    )
    return replace(
        result,
        events=tuple(event for event in result.events if event.kind not in RESPIRATORY),
        near_misses=unwatched,
        other_rule_events=(),
        flow_reductions=None,
        carried=None,
        review=BLANK,
    )


def work_out(base: Result, changes: Changes, traces: Traces, *, whole: bool) -> Outcome:
    """The changes must have been replayed on this base. Only a whole result may be stored."""
    refused: dict[tuple[str, float], str] = {}

    def note(new: NewEvent, why: str) -> None:
        refused[new.kind, new.start] = why

    edits = as_edits(changes.values(), base)
    result = (apply_edits if whole else recount)(base, edits, traces, note)
    found = {mark_of(one).shape: one for one in list_findings(result)}
    shown = list_marks(base) | {key: change.now for key, change in changes.items()}
    lapsed, measured = {}, {}
    for key, mark in shown.items():
        if mark is None or not (mark.kind in EVENT_KINDS or mark.doubtful):
            continue
        finding = found.get(mark.shape)
        if finding is None or (mark.doubtful and not mark_of(finding).doubtful):
            lapsed[key] = refused.get((mark.kind, mark.start), "")
        elif key in changes and isinstance(finding, Event):
            measured[key] = finding
    marks = [mark for key in lapsed if (mark := shown[key])]
    in_time = remaining([(m.start, m.end) for m in marks], base.timeline, result.timeline)
    for key, mark, is_in_time in zip(lapsed, marks, in_time, strict=True):
        lapsed[key] = lapsed[key] or _why_lapsed(mark, is_in_time)
    return Outcome(result, lapsed, measured)


def _why_lapsed(mark: Mark, is_in_time: bool) -> str:
    if mark.kind == "desaturation" or not is_in_time:
        return "It lies in time that is left out."
    if mark.kind == "miss":
        return "An event is scored there, or its desaturation is gone."
    return "The SpO2 that confirmed it is deleted or left out."


def count_doubts(result: Result) -> int:
    return sum(mark_of(one).doubtful for one in list_findings(result))


def record_review(base: Result, result: Result, seen: Seen = ()) -> Review:
    """This review of `base`, added to the earlier ones."""
    earlier, time = base.review or Review(), monitored_time(result.timeline)
    looked_at = spans.merge([*earlier.seen, *seen])
    left_out = spans.total(spans.subtract(monitored_time(base.timeline), time))
    doubts = count_doubts(result)
    # Those that went with time that was left out were not decided.
    undecided = [(one.start, one.end) for one in list_findings(base) if mark_of(one).doubtful]
    still_there = int(sum(remaining(undecided, base.timeline, result.timeline)))
    began_from = "an imported scoring" if base.imported else earlier.began_from
    return Review(
        blind=earlier == BLANK,
        began_from="a blind scoring" if earlier.blind else began_from,
        seen=as_pairs(looked_at),
        # Rounded down, so that 100% is all of it, but for a rounding of the edges.
        seen_percent=math.floor(
            100 * spans.total(spans.intersect(looked_at, time)) / spans.total(time) + 0.01
        ),
        doubts_decided=earlier.doubts_decided + max(still_there - doubts, 0),
        doubts_left=doubts,
        events=_tally(earlier.events, base, result, RESPIRATORY),
        desaturations=_tally(earlier.desaturations, base, result, {Kind.DESATURATION}),
        minutes_left_out=round(earlier.minutes_left_out + left_out / 60, 1),
    )


def _tally(earlier: Tally, base: Result, result: Result, kinds: Collection[Kind]) -> Tally:
    """An event that has a successor in the same place was changed."""
    old, new = (
        {(e.start, e.end, e.kind, e.origin) for e in one.events if e.kind in kinds}
        for one in (base, result)
    )
    gone, come = ([shape[:2] for shape in shapes] for shapes in (old - new, new - old))
    changed = int(
        min(sum(touching(spans.merge(come), gone)), sum(touching(spans.merge(gone), come)))
    )
    return Tally(
        added=earlier.added + len(come) - changed,
        removed=earlier.removed + len(gone) - changed,
        changed=earlier.changed + changed,
    )
