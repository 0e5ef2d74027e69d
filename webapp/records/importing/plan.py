"""What an import would do with each row. Every row of the sheet is accounted for."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from datetime import date
from enum import StrEnum
from pathlib import Path

from django.core.exceptions import ValidationError
from django.core.validators import validate_email

from scoring.readers.table import Row
from scoring.readers.therapy.summary import some
from webapp.patients.duplicates import Identity
from webapp.patients.models import (
    DETAILS,
    MAX_ADDRESS_CHARACTERS,
    MAX_PHONE_CHARACTERS,
    Patient,
    Sex,
    fold,
)
from webapp.records.importing import cells, columns
from webapp.records.importing.cells import Unreadable
from webapp.records.importing.sheet import MAX_COLUMNS, check_size, find_headings, read_sheet

# Of those with one birthday or name. A placeholder date can be shared by thousands.
MOST_COMPARED = 30


@dataclass(frozen=True)
class Choices:
    """What the user has said. The rest is worked out."""

    sheet: int | None = None
    # The line of the headings, or 0 for a list without any.
    heading_line: int | None = None
    encoding: str = ""
    order: str = ""
    columns: dict[str, int] | None = None


class Fate(StrEnum):
    NEW = "new"
    # Left out unless the user ticks it.
    DOUBTFUL = "doubtful"
    KNOWN = "known"
    LEFT_OUT = "left_out"


@dataclass
class Line:
    number: int
    fate: Fate = Fate.NEW
    # Why it is left out, or what of it is.
    reason: str = ""
    name: str = ""
    born: date | None = None
    sex: str = ""
    record_number: str = ""
    email: str = ""
    phone: str = ""
    address: str = ""
    language: str = ""

    def patient(self) -> Patient:
        return Patient(**{name: getattr(self, name) for name in DETAILS})

    def identity(self) -> Identity:
        return Identity(self.name, self.born, self.record_number)


@dataclass
class Plan:
    # As they were followed.
    choices: Choices
    headings: list[str]
    sheets: int
    is_text: bool
    # What the user should check.
    warnings: list[str] = field(default_factory=list)
    # What the user must settle before anything can be imported.
    question: str = ""
    lines: list[Line] = field(default_factory=list)
    # The character set, where it is a guess.
    guessed: str = ""
    # By its first line, the last line of each row that has several.
    last_lines: dict[int, int] = field(default_factory=dict)


def make_plan(
    content: bytes, folder: Path, wanted: Choices, patients: Iterable[Patient], today: date
) -> Plan:
    plan = read_list(content, folder, wanted, today)
    if not plan.question:
        find_duplicates(plan.lines, patients)
        plan.warnings[:0] = _doubts(plan, plan.choices.columns or {})
    return plan


def read_list(content: bytes, folder: Path, wanted: Choices, today: date) -> Plan:
    """Each row on its own, before any is compared with another."""
    sheet = read_sheet(content, folder, wanted.sheet, wanted.encoding)
    top = find_headings(sheet.rows) if wanted.heading_line is None else wanted.heading_line
    titles = next((row.cells for row in sheet.rows if row.line == top), [])[:MAX_COLUMNS]
    rows = [row for row in sheet.rows if row.line > top]
    check_size(rows)
    places = columns.recognise(titles) if wanted.columns is None else wanted.columns
    width = len(titles) or min(max(len(row.cells) for row in sheet.rows), MAX_COLUMNS)

    def column(name: str) -> list[str]:
        return [row.cell(places[name]) for row in rows] if name in places else []

    order = wanted.order or cells.find_order(column("born"), today) or ""
    choices = Choices(sheet.number, top, wanted.encoding, order, places)
    plan = Plan(choices, [*titles, *[""] * width][:width], sheet.count, sheet.is_text)
    if not places.keys() & {"name", "given", "family"}:
        plan.question = "No column of names was found. Say which column holds what."
    elif not order:
        plan.question = (
            "The dates of birth do not show whether the day or the month comes first. Say which."
        )
    else:
        reader = _Reader(places, titles, sheet.is_text, order, cells.sexes_of(column("sex")), today)
        above = [row for row in sheet.rows if row.line < top]
        plan.lines = [_left_out(row, "It stands above the headings.") for row in above]
        plan.lines += [reader.read(row) for row in rows]
    plan.guessed, plan.last_lines = sheet.guessed, sheet.last_lines
    if joined := [f"{first} to {last}" for first, last in sheet.last_lines.items()]:
        plan.warnings.append(
            f"Lines inside quotation marks are read as one row, as an address is: {some(joined)}."
        )
    return plan


def _doubts(plan: Plan, places: dict[str, int]) -> Iterable[str]:
    """A column that was missed would leave every patient without a detail."""
    names = [line.name for line in plan.lines if line.fate is not Fate.LEFT_OUT]
    is_half = "name" not in places and len(places.keys() & {"given", "family"}) == 1
    if is_half or sum(" " not in name for name in names) > len(names) / 2:
        yield "Only one part of the name is read. If another column has the rest, choose it below."
    if len(set(places.values())) < len(plan.headings):
        for name, label in (("born", "date of birth"), ("record_number", "record number")):
            if name not in places:
                yield f"No column is read as the {label}. If there is one, choose it below."


def _left_out(row: Row, reason: str) -> Line:
    return Line(row.line, Fate.LEFT_OUT, reason, _tidy(" ".join(row.cells))[:80])


def _tidy(text: str) -> str:
    return " ".join(re.sub(r"[\x00-\x1f\x7f]", " ", text).split())


@dataclass(frozen=True)
class _Reader:
    places: dict[str, int]
    titles: list[str]
    is_text: bool
    order: str
    sexes: dict[str, Sex]
    today: date

    def read(self, row: Row) -> Line:
        if row.cells == self.titles:
            return _left_out(row, "It repeats the headings.")
        if self.is_text and self.titles and any(row.cells[len(self.titles) :]):
            return _left_out(row, "It has more cells than the headings, so they may have shifted.")
        given = defaultdict(str, {name: _tidy(row.cell(i)) for name, i in self.places.items()})
        name = given["name"] or _tidy(" ".join(given[part] for part in columns.NAME_PARTS))
        line = Line(
            row.line, name=name[:200], record_number=cells.filled(given["record_number"])[:80]
        )
        try:
            _check(name, given["record_number"])
            if cells.filled(given["born"]):
                line.born = cells.birth_date(given["born"], self.order, self.today)
        except Unreadable as reason:
            line.fate, line.reason = Fate.LEFT_OUT, str(reason)
            return line
        line.reason = " ".join(self._add_details(line, given))
        if self.places.keys() & {"born", "record_number"} and not (line.born or line.record_number):
            line.fate = Fate.DOUBTFUL
            line.reason = f"It has no date of birth and no record number. {line.reason}".strip()
        elif line.born and self.today.year - line.born.year > cells.OLDEST_YEARS:
            line.fate = Fate.DOUBTFUL
            line.reason = f"Its date of birth may stand for an unknown one. {line.reason}".strip()
        return line

    def _add_details(self, line: Line, given: dict[str, str]) -> Iterable[str]:
        """A patient is still worth having without these. Gives a note on each not taken."""
        if self.places.keys() >= {"given", "family"} and not given["name"]:
            for part in ("given", "family"):
                if not given[part]:
                    yield f"It has no {part} name."
        sex, email, language = (cells.filled(given[name]) for name in ("sex", "email", "language"))
        line.sex = self.sexes.get(fold(sex).replace(" ", ""), "")
        if sex and not line.sex:
            yield f"The sex “{sex[:20]}” is not understood, and is left empty."
        line.language = (language and cells.language(language)) or ""
        if language and not line.language:
            yield f"Eupnea lacks the language “{language[:20]}”, so it is left empty."
        for name, most in (("phone", MAX_PHONE_CHARACTERS), ("address", MAX_ADDRESS_CHARACTERS)):
            if len(given[name]) > most:
                yield f"The {columns.LABELS[name].lower()} is too long, and is left out."
            else:
                setattr(line, name, cells.filled(given[name]))
        if not email:
            return
        try:
            validate_email(email if len(email) <= 254 else "")
            line.email = email
        except ValidationError:
            yield f"“{email[:60]}” is not one e-mail address, and is left out."


def _check(name: str, number: str) -> None:
    if not any(letter.isalpha() for letter in name):
        raise Unreadable("It has no name.")
    if "\ufffd" in name + number:
        raise Unreadable("Some of its letters cannot be read. Choose the file's character set.")
    if len(name) > 200 or len(number) > 80:
        raise Unreadable("A name can have 200 characters, and a record number 80.")
    if re.fullmatch(r"\d([.,]\d+)?E\+\d+", number, re.IGNORECASE):
        raise Unreadable(f"A spreadsheet rounded the record number to {number}. Export it as text.")


def find_duplicates(lines: list[Line], patients: Iterable[Patient]) -> None:
    """Among the clinic's patients and the rows above."""
    known = Index()
    for patient in patients:
        known.add(Identity.of(patient), patient)
    for line in (one for one in lines if one.fate is not Fate.LEFT_OUT):
        identity = line.identity()
        known.mark(line, identity)
        if line.fate in (Fate.NEW, Fate.DOUBTFUL):
            known.add(identity, line)


class Index:
    """Patients and rows, by what two records must share to be alike."""

    def __init__(self) -> None:
        self._known: dict[Hashable, list[tuple[Identity, Patient | Line]]] = {}

    def __bool__(self) -> bool:
        return bool(self._known)

    def add(self, identity: Identity, record: Patient | Line) -> None:
        entry = (identity, record)
        for key in _keys(identity):
            self._known.setdefault(key, []).append(entry)

    def mark(self, line: Line, identity: Identity) -> None:
        """Give the row its fate and reason, if it is like someone here."""
        for key in _keys(identity):
            for other, record in self._known.get(key, [])[-MOST_COMPARED:]:
                if why := identity.why_alike(other):
                    _mark(line, other, record, why)
                    return


def _keys(identity: Identity) -> list[Hashable]:
    """The surest first. The name is in a tuple, so that it is never taken for a number."""
    name = (identity.name,) if identity.name else ()
    return [key for key in (identity.number, (name, identity.born), identity.born, name) if key]


def _mark(line: Line, other: Identity, record: Patient | Line, why: str) -> None:
    if isinstance(record, Line):
        who = f"line {record.number} ({record.patient().label})"
    else:
        who = f"your patient {record.label}"
    if not line.record_number or line.record_number.casefold() != other.number:
        line.fate, line.reason = Fate.DOUBTFUL, f"It has {why} as {who}. {line.reason}".strip()
    elif Identity(line.name, line.born).why_alike(other) and line.born == other.born:
        line.fate, line.reason = Fate.KNOWN, f"It is {who}."
    else:
        line.fate, line.reason = (
            Fate.LEFT_OUT,
            f"Its details differ from those of {who}, with the same record number.",
        )
