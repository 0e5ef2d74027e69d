"""Stages and events in XML: Compumedics Profusion's, the NSRR's, and Philips Sleepware's RML."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from xml.parsers import expat

import numpy as np

from scoring.model.errors import InputError
from scoring.model.hypnogram import ASLEEP, Stage
from scoring.readers import limits
from scoring.readers.event_list import EventList, Mark, list_events
from scoring.readers.numbers import parse_number
from scoring.readers.part import HYPNOGRAM, SCORING, NotARecording, Part
from scoring.readers.stages import (
    EPOCH_SECONDS,
    name_stages,
    stage_runs,
    warn_of_unknown,
)
from scoring.readers.text import find_encoding

# Names are compared in lower case, since some versions write them in capitals.
SOURCES = {"cmpstudyconfig": "Compumedics", "psgannotation": "NSRR", "patientstudy": "Sleepware"}
CODES = {
    "0": Stage.WAKE,
    "1": Stage.N1,
    "2": Stage.N2,
    "3": Stage.N3,
    "4": Stage.N3,
    "5": Stage.REM,
    # Movement, and unscored.
    "6": Stage.UNSCORED,
    "9": Stage.UNSCORED,
}
RML_EVENTS = ["scoringdata", "events"]
MAX_BYTES = 32 * limits.MIB
MAX_DEPTH = 32
MAX_VALUE_CHARACTERS = 200
EXPORT_AGAIN = "Export the scoring from its program again."
MACHINES = "The RML holds no stages by a scorer, so Sleepware's automatic ones are used."
EVERY_HYPOPNEA = (
    "Every hypopnea in the NSRR's file counts. A cohort's published index may count only those "
    "with a desaturation or an arousal, and be much lower."
)
# Of an event, and of its desaturation: Compumedics' names, the NSRR's, and Sleepware's.
EVENT_FIELDS = (
    *("name", "start", "duration", "desaturation", "lowestspo2"),
    *("eventtype", "eventconcept", "spo2baseline", "spo2nadir"),
    *("o2before", "o2min"),
)

# Onset, length and name.
Staged = tuple[float, float, str]


@dataclass
class Collector:
    """Collects as the parser goes, so that no tree is built."""

    epoch_seconds: float = EPOCH_SECONDS
    epochs: list[str] = field(default_factory=list)
    marks: list[Staged] = field(default_factory=list)
    events: list[Mark] = field(default_factory=list)
    by_machine: int = 0
    source: str = "XML"
    # An RML's changes of stage, by who scored them and by which rules.
    stagings: dict[tuple[str, ...], list[Staged]] = field(default_factory=lambda: defaultdict(list))
    start: datetime | None = None
    seconds: float = 0.0
    _event: dict[str, str] = field(default_factory=dict)
    _open: list[str] = field(default_factory=list)
    _text: str = ""

    def begin(self, name: str, attributes: dict[str, str]) -> None:
        self._open.append(name.lower())
        self.source = SOURCES.get(self._open[0], self.source)
        if self._open[1:] == ["scoringdata", "events", "event"]:
            self._event = {key.lower(): value for key, value in attributes.items()}
        if self._open[1:3] == ["scoringdata", "stagingdata"] and self._open[-1] == "stage":
            onset = parse_number(attributes.get("Start", ""))
            if not onset >= 0:
                raise InputError(f"A stage of the RML has no start. {EXPORT_AGAIN}")
            self.stagings[tuple(self._open[3:-1])].append((onset, 0, attributes.get("Type", "")))
        self._text = ""
        if len(self._open) > MAX_DEPTH:
            raise InputError(f"The XML is nested too deeply to be a scoring. {EXPORT_AGAIN}")

    def add_text(self, text: str) -> None:
        self._text = (self._text + text).lstrip()[:MAX_VALUE_CHARACTERS]

    def end(self, name: str) -> None:
        path, name, text = self._open[1:], name.lower(), self._text.strip()
        if path == ["epochlength"]:
            self.epoch_seconds = parse_number(text)
        elif path == ["sleepstages", "sleepstage"]:
            self.epochs.append(text)
        elif path in (["scoredevents", "scoredevent"], ["scoringdata", "events", "event"]):
            self.marks.extend(_stage_mark(self._event))
            self.events.extend(_event_mark(self._event))
            is_machines = self._event.get("machine") == "true"
            self.by_machine += is_machines and self._event.get("family") == "Respiratory"
            self._event = {}
        elif path == ["acquisition", "sessions", "session", "recordingstart"]:
            with suppress(ValueError):
                self.start = self.start or datetime.fromisoformat(text).replace(tzinfo=None)
        elif path == ["acquisition", "sessions", "session", "duration"]:
            self.seconds += parse_number(text)
        elif name in EVENT_FIELDS and path[:2] in (["scoredevents", "scoredevent"], RML_EVENTS):
            self._event[name] = text
        self._open.pop()


def looks_like_scoring_xml(text: str) -> bool:
    return text.lstrip().startswith("<") and any(f"<{root}" in text.lower() for root in SOURCES)


def read_scoring_xml(path: Path) -> Part:
    if path.stat().st_size > MAX_BYTES:
        raise limits.LimitError(
            f"The XML is larger than {MAX_BYTES // limits.MIB} MiB. Export one night's scoring."
        )
    scoring = Collector()
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = _refuse_doctype
    parser.StartElementHandler = scoring.begin
    parser.CharacterDataHandler = scoring.add_text
    parser.EndElementHandler = scoring.end
    try:
        # As text, since an editor that saves the file in another encoding keeps its declaration.
        parser.Parse(
            path.read_text(find_encoding(path.read_bytes()), "replace").strip("\ufeff \n"), True
        )
    except expat.ExpatError as error:
        raise InputError(
            f"The XML is damaged or cut off at line {error.lineno}. {EXPORT_AGAIN}"
        ) from None
    epoch = scoring.epoch_seconds
    if scoring.epochs and not 1 <= epoch <= 300:
        raise InputError(f"The XML's EpochLength is not a number of seconds. {EXPORT_AGAIN}")
    limits.check_duration(len(scoring.epochs) * epoch if scoring.epochs else 0)
    marks = [(n * epoch, epoch, stage) for n, stage in enumerate(scoring.epochs)] or scoring.marks
    staging, warnings = _choose_staging(scoring)
    events = _list_events(scoring)
    if not (marks := marks or staging):
        if events.holds_events or events.unknown:
            return Part(format=SCORING, start=scoring.start, events=events)
        raise NotARecording(f"The XML holds no sleep stages or events. {EXPORT_AGAIN}")
    onsets, lengths, names = zip(*marks, strict=True)
    coded = {name: CODES[name] for name in names if name in CODES}
    named = name_stages(names, coded.values()) | coded
    stages = [named.get(name, Stage.UNSCORED) for name in names]
    warnings += warn_of_unknown(Counter(name for name in names if name and name not in named))
    return Part(
        format=SCORING if events.holds_events else HYPNOGRAM,
        events=events,
        start=scoring.start,
        stages=stage_runs(np.array(onsets), np.array(lengths, dtype=float), stages),
        stage_warnings=tuple(warnings),
    )


def _list_events(scoring: Collector) -> EventList:
    warnings = [EVERY_HYPOPNEA] * (scoring.source == "NSRR")
    if scoring.by_machine:
        warnings.append(
            f"The RML marks {scoring.by_machine} of its respiratory events as found by Sleepware, "
            "and not by a person. They count like the others."
        )
    return replace(list_events(scoring.source, scoring.events), warnings=tuple(warnings))


def _choose_staging(scoring: Collector) -> tuple[list[Staged], list[str]]:
    """A scorer's before the program's. Its last stage lasts to the recording's end."""
    for key in sorted(scoring.stagings, key=lambda key: "userstaging" not in key):
        *earlier, (onset, _, name) = marks = sorted(scoring.stagings[key])
        if ASLEEP.intersection(name_stages(name for _, _, name in marks).values()):
            last = (onset, scoring.seconds - onset, name)
            return [*earlier, last], [MACHINES] * ("userstaging" not in key)
    return [], []


def _refuse_doctype(*_: object) -> None:
    """Entities, which can name other files or grow without end, are declared only there."""
    raise InputError(f"The XML has a DOCTYPE, which no scoring has. {EXPORT_AGAIN}")


def _stage_mark(event: dict[str, str]) -> Iterator[Staged]:
    onset, length = (parse_number(event.get(name, "")) for name in ("start", "duration"))
    if event.get("eventtype", "").startswith("Stages") and onset >= 0 and length > 0:
        yield onset, length, event.get("eventconcept", "").rpartition("|")[2]


def _event_mark(event: dict[str, str]) -> Iterator[Mark]:
    def first(*names: str) -> str:
        return next(filter(None, map(event.get, names)), "")

    name = first("eventconcept", "name", "type")
    if first("eventtype").startswith("Stages") or name == "Recording Start Time":
        return
    nadir = parse_number(first("lowestspo2", "spo2nadir", "o2min"))
    fall = parse_number(first("spo2baseline", "o2before")) - nadir
    yield Mark(
        name,
        parse_number(first("start")),
        parse_number(first("duration")),
        spo2_change=parse_number(first("desaturation")) if "desaturation" in event else fall,
        spo2_nadir=nadir,
    )
