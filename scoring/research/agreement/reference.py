"""A folder of recordings with their reference scoring. docs/command-line.md gives the layout."""

import math
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from scoring.model.errors import InputError
from scoring.model.events import RESPIRATORY, Kind
from scoring.model.imported import BREATHING_TYPES, EventType
from scoring.model.recording import Recording, Samples
from scoring.model.result import Result
from scoring.model.settings import Settings
from scoring.readers.detect import read_head, read_part
from scoring.readers.numbers import parse_number
from scoring.readers.opening import open_recording
from scoring.readers.part import Part
from scoring.readers.table import read_tables

REFERENCE_NAME = "reference.csv"
EVENTS, MINUTES, HYPNOGRAM = ".events.", ".minutes.", ".hypnogram."
MAX_MINUTES = 96 * 60

Record = dict[str, str]


@dataclass(frozen=True, kw_only=True)
class ReferenceNight:
    name: str
    recording: Path
    # Files of events or stages that bear its name, and those that are named as its scoring.
    companions: tuple[Path, ...] = ()
    scorings: tuple[Path, ...] = ()
    hypnogram: Path | None = None
    ahi: float | None = None
    has_sleep_apnea: bool | None = None
    # [start, end) pairs by kind. A kind that the reference never scores is absent.
    events: dict[Kind, list[tuple[float, float]]] = field(default_factory=dict)
    has_events: bool = False
    # 1, 0 or NaN for each minute.
    minutes: np.ndarray | None = None


def reference_from(reviewed: Result) -> ReferenceNight:
    """A person's scoring, with its index as it is printed."""
    events: dict[Kind, list[tuple[float, float]]] = {}
    for event in reviewed.events:
        if event.kind in RESPIRATORY:
            events.setdefault(event.kind, []).append((event.start, event.end))
    index = reviewed.severity_index
    ahi = None if index is None else round(index, 1)
    return ReferenceNight(name="", recording=Path(), ahi=ahi, events=events, has_events=True)


def read_reference(folder: Path) -> list[ReferenceNight]:
    """The folder's nights with their events."""
    nights = []
    for night in find_nights(folder)[0]:
        with open_night(night) as recording:
            nights.append(with_scoring(night, recording))
    return nights


def open_night(
    night: ReferenceNight, settings: Settings | None = None
) -> AbstractContextManager[Recording]:
    return open_recording(
        [night.recording, *night.companions],
        settings,
        hypnogram=night.hypnogram,
        events=night.scorings,
    )


def with_scoring(night: ReferenceNight, recording: Recording) -> ReferenceNight:
    scoring = recording.scoring
    # An oximeter's own alarms are no reference.
    is_given = bool(night.scorings or night.companions)
    if scoring is None or not (is_given or scoring.scores_breathing or scoring.refusal):
        if night.ahi is None and night.has_sleep_apnea is None and night.minutes is None:
            raise InputError("It has no reference: its files carry no scoring that Eupnea reads.")
        return night
    if unfit := scoring.refusal or next(iter(scoring.doubts), None):
        raise InputError(unfit)
    events: dict[Kind, list[tuple[float, float]]] = {}
    for event in scoring.of(*BREATHING_TYPES, EventType.DESATURATION):
        events.setdefault(Kind(event.type), []).append((event.start, event.end))
    return replace(night, events=events, has_events=scoring.scores_breathing or bool(events))


def find_nights(folder: Path) -> tuple[list[ReferenceNight], list[str]]:
    """The nights without their events, and the names of the files that belong to none."""
    if not folder.is_dir():
        raise InputError("The reference is not a folder. Give the folder that holds the nights.")
    files = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    table = next((path for path in files if path.name.lower() == REFERENCE_NAME), None)
    figures = {row["record"]: row for _, row in _records(table, "record")} if table else {}
    marked = [p for p in files if any(mark in p.name for mark in (EVENTS, MINUTES, HYPNOGRAM))]
    parts = {path: _peek(path) for path in files if path != table and path not in marked}
    sides = [path for path, part in parts.items() if part and not part.signals]
    recordings = [path for path in parts if path not in sides]
    nights, used = [], {table}
    for path in recordings:
        name, part = path.name if path.is_dir() else path.stem, parts[path]
        events, minutes, hypnogram = (
            [other for other in marked if other.name.startswith(name + mark)]
            for mark in (EVENTS, MINUTES, HYPNOGRAM)
        )
        beside = [side for side in sides if _owner(side, recordings, parts) == path]
        # A spreadsheet turns the record 020 into 20.
        row = figures.get(name) or figures.get(name.lstrip("0")) or {}
        is_packed = path.is_dir() or path.suffix.lower() == ".zip"
        if not (events or minutes or row or beside or is_packed or (part and part.holds_events)):
            continue
        used |= {path, *events, *minutes[:1], *hypnogram[:1], *beside}
        ahi, ill = (parse_number(row.get(key, "")) for key in ("ahi", "has_sleep_apnea"))
        nights.append(
            ReferenceNight(
                name=name,
                recording=path,
                companions=tuple(beside),
                scorings=tuple(events),
                hypnogram=next(iter(hypnogram), None),
                ahi=ahi if math.isfinite(ahi) else None,
                has_sleep_apnea=bool(ill) if math.isfinite(ill) else None,
                minutes=_minutes(minutes[0]) if minutes else None,
            )
        )
    if not nights:
        raise InputError(
            "The folder has no recording with a reference. Beside NAME.edf put its scoring under a "
            "name that starts with NAME, or NAME.minutes.csv, or list NAME in reference.csv."
        )
    return nights, [path.name for path in files if path not in used]


def _peek(path: Path) -> Part | None:
    """None for a folder, a ZIP, or a file whose refusal scoring it will give."""
    try:
        part = None if path.is_dir() else read_part(path)
    except InputError:
        return None
    # The samples of a table would stay in memory.
    return part and replace(part, signals=tuple(replace(s, read=_no_samples) for s in part.signals))


def _no_samples() -> Samples:
    return np.empty(0, dtype=np.float32)


def _owner(side: Path, recordings: list[Path], parts: dict[Path, Part | None]) -> Path | None:
    """The recording whose name the file's starts with, as "a1" for "a1-nsrr.xml" but not "a10"."""
    name = side.name.casefold()
    named = [
        path
        for path in recordings
        if name.startswith(stem := path.stem.casefold()) and not name[len(stem) :][:1].isalnum()
    ]
    return max(named, key=lambda path: (len(path.stem), bool(parts[path])), default=None)


def _records(path: Path, *needed: str) -> list[tuple[int, Record]]:
    read_head(path)
    with closing(read_tables(path)) as sheets:
        for rows in sheets:
            for header in rows:
                names = [cell.lower() for cell in header.cells]
                if set(needed) <= set(names):
                    return [
                        (row.line, {name: row.cell(i) for i, name in enumerate(names)})
                        for row in rows
                        if row.cells != header.cells
                    ]
    raise InputError(f"{path.name} has no header with the columns {', '.join(needed)}. Add it.")


def _number(path: Path, line: int, record: Record, name: str) -> float:
    number = parse_number(record[name])
    if not number >= 0:
        raise InputError(f"Line {line} of {path.name} needs a number of 0 or more as its {name}.")
    return number


def _minutes(path: Path) -> np.ndarray:
    labels = np.full(MAX_MINUTES, np.nan)
    for line, record in _records(path, "minute", "apnea"):
        minute = int(_number(path, line, record, "minute"))
        if record["apnea"] and minute < MAX_MINUTES:
            labels[minute] = _number(path, line, record, "apnea") > 0
    return labels[: np.flatnonzero(np.isfinite(labels)).max(initial=-1) + 1]
