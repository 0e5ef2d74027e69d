"""A file's scored events as it lists them, before they are laid over a recording."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime, time, timedelta

from scoring.model.imported import EventType, ScoredEvent
from scoring.readers.event_names import name_event
from scoring.readers.stamps import DAY_SECONDS, Order, Stamp, parse_day

MAX_EVENTS = 50_000
MAX_NAME_CHARACTERS = 60
NO_LENGTH = " (no length)"
NO_TYPE = "(no type)"


@dataclass(frozen=True)
class Mark:
    """One row or annotation. What it does not state is NaN."""

    name: str
    seconds: float
    length: float
    # The date that `seconds` count from, as it is written.
    day: str = ""
    # Such as "line 12".
    place: str = ""
    spo2_change: float = math.nan
    spo2_nadir: float = math.nan
    origin_doubtful: bool = False


@dataclass(frozen=True, kw_only=True)
class EventList:
    source: str
    events: tuple[ScoredEvent, ...] = ()
    # Each event's date, or "", where they start at a time of day. None where they count from the
    # part's start.
    days: tuple[str, ...] | None = None
    unknown: dict[str, int] = field(default_factory=dict)
    # The file is the list of apneas and hypopneas, so that an empty one means none.
    is_of_breathing: bool = False
    # It has rows for the epochs too. A stage beside each event makes no hypnogram.
    lists_stages: bool = False
    # When the file says that the recording began, and the seconds by which that may be out.
    stated_start: tuple[Stamp, float] | None = None
    warnings: tuple[str, ...] = ()
    # It is kept here, since the file's stages may still be of use.
    refusal: str | None = None

    @property
    def holds_events(self) -> bool:
        return bool(self.events or self.refusal or self.is_of_breathing)

    def starts(self) -> list[datetime]:
        """Each reading of its first event's date and time."""
        first = Stamp(self.days[0], self.events[0].start, False, 0) if self.days else None
        return read_dates(first) if first else []


def read_dates(stamp: Stamp) -> list[datetime]:
    days = dict.fromkeys(filter(None, (parse_day(stamp.day, order) for order in Order)))
    return [datetime.combine(day, time()) + timedelta(seconds=stamp.seconds) for day in days]


def seconds_between(start: float, end: float) -> float:
    """Of two times of day. NaN where the end lies just before the start."""
    seconds = (end - start) % DAY_SECONDS
    return seconds if seconds < DAY_SECONDS / 2 else math.nan


def list_events(source: str, marks: Iterable[Mark], *, on_clock: bool = False) -> EventList:
    """`marks` are without the stages. One without a length is a note, and no scored event."""
    events, days, unknown = [], [], Counter[str]()
    for mark in marks:
        named = name_event(mark.name)
        shown = mark.name.partition("@@")[0][:MAX_NAME_CHARACTERS] or NO_TYPE
        if named is None:
            unknown[shown] += 1
        elif not abs(mark.seconds) < 1e9:
            return EventList(
                source=source,
                refusal=f"The scoring's {named[0]} in {mark.place or 'the file'} has no time that "
                "can be read. Export the scoring again.",
            )
        elif not 0 < mark.length < DAY_SECONDS:
            unknown[shown + NO_LENGTH] += 1
        else:
            event = ScoredEvent(
                type=named[0],
                origin=named[1],
                origin_doubtful=mark.origin_doubtful and named[1] is None,
                start=mark.seconds,
                duration=round(mark.length, 3),
            )
            events.append(_with_spo2(event, mark) if named[0] is EventType.DESATURATION else event)
            days.append(mark.day)
        if len(events) + len(unknown) > MAX_EVENTS:
            refusal = f"The scoring has over {MAX_EVENTS:,} events. Export one night's."
            return EventList(source=source, refusal=refusal)
    return EventList(
        source=source,
        events=tuple(events),
        days=tuple(days) if on_clock else None,
        unknown=dict(unknown),
    )


def _with_spo2(event: ScoredEvent, mark: Mark) -> ScoredEvent:
    """A value that cannot be one is left to be measured."""
    change = round(abs(mark.spo2_change), 2)
    return replace(
        event,
        spo2_change=change if 0 < change < 100 and mark.spo2_nadir != 0 else None,
        spo2_nadir=mark.spo2_nadir if 1 < mark.spo2_nadir <= 100 else None,
    )
