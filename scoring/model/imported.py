"""Another program's or person's scoring of a night."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import StrEnum


class EventType(StrEnum):
    APNEA = "apnea"
    HYPOPNEA = "hypopnea"
    DESATURATION = "desaturation"
    AROUSAL = "arousal"


BREATHING_TYPES = frozenset({EventType.APNEA, EventType.HYPOPNEA})


@dataclass(frozen=True, kw_only=True)
class ScoredEvent:
    type: EventType
    start: float
    duration: float
    # A value of `Origin`.
    origin: str | None = None
    origin_doubtful: bool = False
    # Of a desaturation, where its file states them.
    spo2_change: float | None = None
    spo2_nadir: float | None = None

    @property
    def end(self) -> float:
        return self.start + self.duration


@dataclass(frozen=True, kw_only=True)
class Scoring:
    """In seconds from the recording's start, in time order."""

    # The program or the format, such as "Domino".
    source: str
    # As `Input.number` has them.
    files: tuple[str, ...] = ()
    events: tuple[ScoredEvent, ...] = ()
    # False where it does not list apneas and hypopneas, which is not to say that there are none.
    scores_breathing: bool = False
    # The types that are not counted, each with its number of rows.
    unknown: dict[str, int] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    # Why its index may be wrong.
    doubts: tuple[str, ...] = ()
    # Why it cannot be used. It then has no events.
    refusal: str | None = None

    def of(self, *types: EventType) -> list[ScoredEvent]:
        return [event for event in self.events if event.type in types]


def spell_counts(events: Iterable[ScoredEvent]) -> str:
    """Such as "3 apneas, 70 hypopneas and 1 arousal"."""
    counts = Counter(event.type for event in events)
    named = [f"{counts[one]} {one}{'s' * (counts[one] != 1)}" for one in EventType if counts[one]]
    return " and ".join(filter(None, (", ".join(named[:-1]), *named[-1:]))) or "no events"
