"""One scoring from the files that list its events. Domino has a file for each type."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from scoring.model.errors import InputError
from scoring.model.imported import BREATHING_TYPES, EventType, ScoredEvent, Scoring, spell_counts
from scoring.model.inputs import Use
from scoring.readers.contents import Entry
from scoring.readers.event_list import EventList
from scoring.readers.event_names import may_be_breathing
from scoring.readers.event_times import Recorded, doubt_the_start, place_events
from scoring.readers.part import printable

GROUPS = (BREATHING_TYPES, {EventType.DESATURATION}, {EventType.AROUSAL})
LISTED_NAMES = 12
MIN_EVENT_SECONDS, MAX_EVENT_SECONDS = 10.0, 600.0


@dataclass(frozen=True)
class Listed:
    entry: Entry
    events: EventList
    # Where its time begins in the recording. None to go by the clock.
    begins: float | None


def join_scoring(
    lists: Sequence[Listed], night: Recorded
) -> tuple[Scoring | None, dict[Entry, tuple[Use, str]]]:
    """The scoring, and what became of each file's events. One file that does not fit refuses it."""
    if not any(one.events.holds_events for one in lists):
        return None, {}
    source = " and ".join(dict.fromkeys(o.events.source for o in lists if o.events.holds_events))
    files = tuple(one.entry.number for one in lists)
    try:
        placed = {one.entry: place_events(one.events, one.begins, night) for one in lists}
    except InputError as refusal:
        note = (Use.LEFT_OUT, f"Its scoring cannot be used. {refusal}")
        refused = Scoring(source=source, files=files, refusal=str(refusal))
        return refused, {one.entry: note for one in lists}
    warnings = [warning for one in lists for warning in one.events.warnings]
    doubts = [doubt for one in lists for doubt in doubt_the_start(one.events, night)]
    if past := sum(len(one.events.events) - len(placed[one.entry]) for one in lists):
        warnings.append(f"Imported events just beyond the recording's ends are left out: {past}.")
    notes = {}
    rivals = _take_out_rivals(placed)
    for entry, events in placed.items():
        count = f"{len(events)} event{'s' * (len(events) != 1)}"
        notes[entry] = (Use.USED, f"A scoring, read as {count} ({spell_counts(events)}).")
        if all(event.type is EventType.DESATURATION for event in events):
            when = "They give the ODI only where the scoring is imported."
            notes[entry] = (Use.USED, f"A list of {spell_counts(events)}. {when}")
        if not events:
            notes[entry] = (Use.LEFT_OUT if entry in rivals else Use.USED, "It adds no event.")
    for entry, events in rivals.items():
        said = f"{spell_counts(events)} of file {entry.number}"
        warnings.append(f"Another file scores the same hours, so the {said} are left out.")
        if any(event.type in BREATHING_TYPES for event in events):
            doubts.append("The files hold more than one scoring. Import the one that is meant.")
    events = [event for group in placed.values() for event in group]
    kept = _without_doubles(events)
    if len(kept) < len(events):
        warnings.append(
            "Imported events that lie mostly within another of their kind are left out: "
            f"{len(events) - len(kept)}."
        )
    unknown = Counter[str]()
    for one in lists:
        for name, rows in one.events.unknown.items():
            unknown[printable(name)] += rows
    if unknown:
        warnings.append(
            f"The imported scoring has types that Eupnea does not know or count: "
            f"{spell_names(unknown)}."
        )
    if unsure := {name: rows for name, rows in unknown.items() if may_be_breathing(name)}:
        doubts.append(
            f"The imported scoring's index may be too low: {spell_names(unsure)} may be apneas or "
            "hypopneas, and are not counted."
        )
    lengths = [event.duration for event in kept if event.type in BREATHING_TYPES]
    if short := sum(round(length) < MIN_EVENT_SECONDS for length in lengths):
        warnings.append(f"Imported apneas and hypopneas of under 10 s count as scored: {short}.")
    if long := sum(length > MAX_EVENT_SECONDS for length in lengths):
        doubts.append(
            f"Imported apneas and hypopneas last over 10 minutes, {long} of them. Check that the "
            "file gives their lengths in seconds."
        )
    scoring = Scoring(
        source=source,
        files=files,
        events=tuple(kept),
        scores_breathing=bool(lengths) or any(one.events.is_of_breathing for one in lists),
        unknown=dict(unknown.most_common()),
        warnings=tuple(dict.fromkeys(warnings)),
        doubts=tuple(dict.fromkeys(doubts)),
    )
    return scoring, notes


def spell_names(counts: dict[str, int]) -> str:
    most = Counter(counts).most_common(LISTED_NAMES)
    more = f" and {len(counts) - len(most):,} more" if len(counts) > len(most) else ""
    return ", ".join(f"{printable(name)!r} ({count:,})" for name, count in most) + more


def _take_out_rivals(placed: dict[Entry, list[ScoredEvent]]) -> dict[Entry, list[ScoredEvent]]:
    """Two scorers' lists of the same hours must not be added up. The first one stays."""
    rivals: dict[Entry, list[ScoredEvent]] = {}
    for types in GROUPS:
        taken: list[tuple[float, float]] = []
        for entry, events in placed.items():
            if not (own := [event for event in events if event.type in types]):
                continue
            first, last = min(event.start for event in own), max(event.end for event in own)
            if any(first < end and start < last for start, end in taken):
                rivals.setdefault(entry, []).extend(own)
                events[:] = [event for event in events if event.type not in types]
            else:
                taken.append((first, last))
    return rivals


def _without_doubles(events: list[ScoredEvent]) -> list[ScoredEvent]:
    """Some programs list an event once for each channel. An apnea outranks a hypopnea."""
    kept: list[ScoredEvent] = []
    for types in GROUPS:
        own: list[ScoredEvent] = []
        for event in sorted((e for e in events if e.type in types), key=lambda e: e.start):
            last = own[-1] if own else None
            shared = min(last.end, event.end) - event.start if last else 0
            if last is None or 2 * shared <= min(last.duration, event.duration):
                own.append(event)
            elif event.type is EventType.APNEA and last.type is EventType.HYPOPNEA:
                own[-1] = event
        kept += own
    return sorted(kept, key=lambda event: event.start)
