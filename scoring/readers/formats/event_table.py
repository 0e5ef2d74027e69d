"""A table with a row for each scored event: Noxturnal's, RemLogic's, Eupnea's, or a plain one."""

import math
import re
from collections import Counter
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta

from scoring.model.recording import UNKNOWN_DATE
from scoring.readers.clock import (
    DURATION_NAME,
    ELAPSED_NAME,
    END_NAME,
    UNIT_SECONDS,
    TimeColumns,
    find_time_columns,
)
from scoring.readers.event_list import EventList, Mark, list_events, seconds_between
from scoring.readers.event_names import name_event
from scoring.readers.labels import fold
from scoring.readers.layout import SAMPLE_ROWS, is_value
from scoring.readers.numbers import NumberColumn, parse_number
from scoring.readers.stages import is_stage
from scoring.readers.stamps import DAY_SECONDS, EXCEL_DAYS, EXCEL_EPOCH, Stamp, is_day, parse_stamp
from scoring.readers.table import Row

EUPNEA, PLAIN = "Eupnea", "a table of events"
NO_EPOCHS = (
    "The scoring gives the stage that each event fell in, but not the stages themselves. For the "
    "AHI, export those too."
)
MAX_COLUMNS = 64
TYPE_NAME = re.compile(
    r"event|ereignis|evenement|gebeurtenis|handelse|tapahtuma|\b(kind|type?|tipo|name|label)\b"
    r"|annotation|description"
)
START_NAME = re.compile(rf"{ELAPSED_NAME.pattern}|debut|inici|inizio|\bora\b|anfang")
EPOCH_NAME = re.compile(r"epoc|epoq")
STAGE_NAME = re.compile(r"stage|stadi|stade|^sleep$")
UNIT = re.compile(r"\[.{0,12}\]")
# An oximeter's table can have a column of events too, which is mostly empty.
MIN_TYPED_SHARE = 0.8
# So many times that all fall on a whole minute have lost their seconds.
MIN_ROUND_TIMES = 4
# A spreadsheet may drop the seconds of a clock time.
CLOCK_SLACK_SECONDS = 61.0
# RemLogic states a date alone. A recording of that date begins from midnight to 06:00 next day.
DAY_MIDDLE_SECONDS = 15 * 3600.0


@dataclass(frozen=True)
class Header:
    # Its place among the rows, and the place of the first row below it.
    index: int
    below: int
    # Folded, each with its unit.
    names: list[str]

    def find(self, pattern: str | re.Pattern[str]) -> list[int]:
        return [index for index, name in enumerate(self.names) if re.search(pattern, name)]

    @property
    def lengths(self) -> list[int]:
        """RemLogic and Noxturnal mark the length with "[s]", in every language."""
        others = self.find(START_NAME) + self.find(END_NAME)
        return self.find(DURATION_NAME) or [i for i in self.find(r"\[s\]$") if i not in others]


def find_header(top: list[Row]) -> Header | None:
    """The row that names a time, a type, and a length or an end."""
    for index, row in enumerate(top):
        cells = _cells(row)[:MAX_COLUMNS]
        if sum(map(bool, cells)) < 3 or any(map(is_value, cells)):
            continue
        units = _cells(top[index + 1]) if index + 1 < len(top) else []
        has_units = bool(units) and all(UNIT.fullmatch(unit) for unit in units if unit)
        names = [
            fold(f"{cell} {''.join(units[i : i + 1]) * has_units}").replace("_", " ").strip()
            for i, cell in enumerate(cells)
        ]
        header = Header(index, index + 1 + has_units, names)
        is_named = header.find(TYPE_NAME) and header.find(START_NAME)
        if (is_named or header.find(r"\[\]$|\[hh:mm")) and header.lengths + header.find(END_NAME):
            return header
    return None


def _cells(row: Row) -> list[str]:
    """Under RemLogic's long title, a short list is not seen to be parted by tabs."""
    return [cell.strip() for cell in row.cells[0].split("\t")] if len(row.cells) == 1 else row.cells


def read_event_table(rows: list[Row], header: Header) -> EventList | None:
    """None where the rows are not events."""
    headings = [row.cells for row in rows[header.index : header.below]]
    body = [Row(row.line, _cells(row)) for row in rows[header.below :] if row.cells not in headings]
    source = _name_source(rows[: header.index], header)
    is_ours = "kind" in header.names
    if not body:
        return EventList(source=source, is_of_breathing=is_ours)
    column = _type_column(body, header)
    times = _time_columns(body, header, source)
    if column is None or times is None:
        return None
    stamps = _read_times(body, times)
    timed = [row for row, stamp in zip(body, stamps, strict=True) if stamp]
    if sum(bool(row.cell(column)) for row in timed) < MIN_TYPED_SHARE * len(timed):
        return None
    on_clock = times.unit_seconds is None or times.epoch is not None
    ends = [index for index in header.find(END_NAME) if index not in header.find(EPOCH_NAME)]
    finishes = _read_times(body, replace(times, indices=(ends[0],))) if ends else [None] * len(body)
    cell = _Cells(header)
    marks = []
    for row, stamp, finish in zip(body, stamps, finishes, strict=True):
        name = row.cell(column)
        # Eupnea measures the recoveries again.
        if is_stage(name) or (is_ours and name.lower() == "recovery"):
            continue
        if not (name or stamp):
            name = next(filter(None, row.cells), "")
        length = cell.length(row)
        if stamp and finish and math.isnan(length):
            length = seconds_between(stamp.seconds, finish.seconds)
        marks.append(
            Mark(
                f"{cell.text(row, cell.origin)} {name}".strip(),
                stamp.seconds if stamp else math.nan,
                length,
                day=stamp.day if stamp else "",
                place=f"line {row.line}",
                spo2_change=parse_number(cell.text(row, cell.drop)),
                spo2_nadir=parse_number(cell.text(row, cell.nadir)),
                origin_doubtful=cell.text(row, cell.doubtful).lower() in ("true", "yes", "1"),
            )
        )
    listed = list_events(source, marks, on_clock=on_clock)
    starts = [event.start for event in listed.events]
    if on_clock and len(starts) >= MIN_ROUND_TIMES and not any(at % 60 for at in starts):
        return EventList(
            source=source,
            refusal="The scoring's times lack their seconds, as after a spreadsheet has saved "
            "them. Export the scoring again, and do not open it on the way.",
        )
    lists_stages = any(is_stage(row.cell(column)) for row in body)
    return replace(
        listed,
        lists_stages=lists_stages,
        warnings=(NO_EPOCHS,) if header.find(STAGE_NAME) and not lists_stages else (),
        is_of_breathing=source == EUPNEA and not listed.unknown,
        stated_start=_stated_start(rows[: header.index], header, body[0], stamps[0]),
    )


class _Cells:
    """The columns that only some tables have."""

    def __init__(self, header: Header) -> None:
        self.origin = header.find(r"^origin$")
        self.doubtful = header.find(r"^origin doubtful$")
        self.drop = header.find(r"^(drop|spo2 change points)$")
        self.nadir = header.find(r"^(nadir|spo2 nadir percent)$")
        self._lengths = header.lengths
        name = header.names[self._lengths[0]] if self._lengths else ""
        self._unit = next((one for word, one in UNIT_SECONDS.items() if re.search(word, name)), 1.0)

    @staticmethod
    def text(row: Row, columns: list[int]) -> str:
        return row.cell(columns[0]) if columns else ""

    def length(self, row: Row) -> float:
        text = self.text(row, self._lengths)
        if text.count(":") == 2 and (stamp := parse_stamp(text)):
            return stamp.seconds
        return parse_number(re.sub(r" ?s(ec)?$", "", text)) * self._unit


def _name_source(title: list[Row], header: Header) -> str:
    if {"kind", "start seconds", "duration seconds"} <= set(header.names):
        return EUPNEA
    if any("remlogic" in fold(row.cell(0)) for row in title) or header.find(r"\[hh:mm:ss"):
        return "RemLogic"
    return "Noxturnal" if header.find(r"\[\]$") else PLAIN


def _type_column(body: list[Row], header: Header) -> int | None:
    """RemLogic and Noxturnal repeat the stage beside each event, so events tell first."""
    events, stages = Counter[int](), Counter[int]()
    for index in range(len(header.names)):
        for name, count in Counter(row.cell(index) for row in body).items():
            if name[:1].isalpha():
                events[index] += count * bool(name_event(name))
                stages[index] += count * is_stage(name)
    named = header.find(r"^kind$") or [i for i in header.find(TYPE_NAME) if i in events]
    candidates = named or [i for i in events if i not in header.find(STAGE_NAME)]
    return max(candidates, key=lambda index: (events[index], stages[index]), default=None)


def _time_columns(body: list[Row], header: Header, source: str) -> TimeColumns | None:
    if source == EUPNEA:
        return TimeColumns((header.names.index("start seconds"),), 1.0)
    hidden = {*header.lengths, *header.find(END_NAME), *header.find(EPOCH_NAME)}
    width = range(len(header.names))
    sample = [
        Row(row.line, ["" if i in hidden else row.cell(i) for i in width])
        for row in body[:SAMPLE_ROWS]
    ]
    times = find_time_columns(["" if i in hidden else header.names[i] for i in width], sample)
    if times is None or times.unit_seconds not in (1.0, DAY_SECONDS):
        return times
    # A spreadsheet's cell that lost its format counts days. Events are too sparse to tell by steps.
    numbers = [n for row in sample if (n := parse_number(row.cell(times.indices[-1]))) >= 0]
    if len(numbers) >= MIN_ROUND_TIMES and max(numbers) - min(numbers) < 2:
        is_dated = EXCEL_DAYS[0] < numbers[0] < EXCEL_DAYS[1]
        return TimeColumns(times.indices, DAY_SECONDS, EXCEL_EPOCH if is_dated else UNKNOWN_DATE)
    return times if times.unit_seconds == 1 else TimeColumns(times.indices[-1:], 1.0)


def _read_times(body: list[Row], times: TimeColumns) -> list[Stamp | None]:
    if times.unit_seconds is None or times.epoch == UNKNOWN_DATE:
        stamps = map(times.stamp, body)
        return [one if one and (not one.day or is_day(one.day)) else None for one in stamps]
    numbers = NumberColumn(row.cell(times.indices[-1]) for row in body).in_order()
    return [_as_stamp(number * times.unit_seconds, times) for number in numbers.tolist()]


def _as_stamp(seconds: float, times: TimeColumns) -> Stamp | None:
    if not abs(seconds) < 1e10:
        return None
    if times.epoch is None:
        return Stamp("", round(seconds, 3), False, 0)
    moment = datetime.combine(times.epoch, time()) + timedelta(seconds=round(seconds, 3))
    return parse_stamp(moment.isoformat(" "))


def _stated_start(
    title: list[Row], header: Header, first: Row, stamp: Stamp | None
) -> tuple[Stamp, float] | None:
    if stamp and (clock := parse_stamp(_Cells.text(first, header.find("^clock time$")))):
        began = clock._replace(seconds=clock.seconds - stamp.seconds)
        return (began, CLOCK_SLACK_SECONDS) if "start seconds" in header.names else None
    for row in title:
        label, _, day = " ".join(_cells(row)).partition(":")
        if fold(label) == "recording date" and is_day(day.strip()):
            return Stamp(day.strip(), DAY_MIDDLE_SECONDS, False, 0), DAY_MIDDLE_SECONDS
    return None
