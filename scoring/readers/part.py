"""What one file holds, before any channel is given a role."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date, datetime
from enum import StrEnum

from scoring.model.errors import Cause, InputError
from scoring.model.hypnogram import StageRun
from scoring.model.position import Coding
from scoring.model.recording import Samples
from scoring.readers.event_list import EventList
from scoring.readers.labels import Meaning

HYPNOGRAM = "hypnogram"
SCORING = "scoring"
# The fault of a channel that is -1 throughout.
BLANK = "holds no reading, as when its sensor is not attached"


class NotARecording(InputError):
    """A file of another kind."""

    code = Cause.NOT_A_RECORDING


class Housekeeping(NotARecording):
    """A file that a device keeps beside its recordings. Nothing is lost by passing over it."""

    code = Cause.SIDE_FILE

    def __init__(self, message: str, note: str = "", code: Cause | None = None) -> None:
        super().__init__(message, code=code)
        self.note = note


class Device(StrEnum):
    """Those that write a night as several files, by one clock."""

    RESMED_PAP = "ResMed PAP"
    APNEALINK = "ApneaLink"
    DOMINO = "Domino"


@dataclass(frozen=True, kw_only=True)
class RawSignal:
    # Unique in its file.
    label: str
    meaning: Meaning | None
    rate_hz: float
    # Gives a new array, which the caller may change, or a view of one that is kept.
    read: Callable[[], Samples]
    unit: str = ""
    transducer: str = ""
    # Why it cannot be read, as the end of a sentence about the channel.
    fault: str | None = None
    # True where the meaning rests on the values alone.
    guessed: bool = False


@dataclass(frozen=True, kw_only=True)
class Identity:
    """Who the header says was recorded."""

    name: str = ""
    code: str = ""
    born: date | None = None


@dataclass(frozen=True, kw_only=True)
class Part:
    format: str
    device: Device | None = None
    # What recorded it, as far as the file tells.
    equipment: str = ""
    start: datetime | None = None
    alternative_start: datetime | None = None
    duration_seconds: float = 0.0
    signals: tuple[RawSignal, ...] = ()
    # In seconds from `start`, or from the recording's start where the file has no clock.
    stages: tuple[StageRun, ...] = ()
    # They matter only if these stages are the ones used.
    stage_warnings: tuple[str, ...] = ()
    # True where the file gives a stage a row and no times, so that a row was taken to last 30 s.
    epochs_assumed: bool = False
    # Those stages if each empty line, and what stands above the first stage, is an epoch too.
    stages_by_line: tuple[StageRun, ...] = ()
    # The times of its marks, as `stages` has them.
    lights_off: tuple[float, ...] = ()
    lights_on: tuple[float, ...] = ()
    # Its other marks, of known types or not.
    events: EventList | None = None
    # Columns and sheets that were not read as signals.
    unread: tuple[str, ...] = ()
    # Where the device's is known.
    position_coding: Coding = field(default_factory=dict)
    identity: Identity = field(default_factory=Identity)
    warnings: tuple[str, ...] = ()

    @property
    def holds_events(self) -> bool:
        return self.events is not None and self.events.holds_events


def number_repeats(labels: Iterable[str]) -> list[str]:
    """Labels repeat in real files, so the second "Flow" becomes "Flow #2"."""
    seen: Counter[str] = Counter()
    unique = []
    for label in labels:
        seen[label] += 1
        numbered = label if seen[label] == 1 else f"{label} #{seen[label]}"
        while numbered != label and seen[numbered]:
            numbered += "'"
        seen[numbered] += numbered != label
        unique.append(numbered)
    return unique


def printable(text: str) -> str:
    """One line without control characters, fit for a message or a database."""
    if not text.isprintable():
        text = "".join(c if c.isprintable() else " " for c in text)
    return " ".join(text.split())
