"""Domino's lists of scored events: a file for the flow's, one for arousals, one for SpO2's."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from scoring.readers.event_list import EventList, Mark, list_events, seconds_between
from scoring.readers.formats.domino import FIELD, PADDING, read_fields
from scoring.readers.numbers import parse_number
from scoring.readers.stamps import DAY_SECONDS, Stamp, is_day, parse_stamp
from scoring.readers.table import read_lines

SOURCE = "Domino"
_CLOCK = r"\d\d?[:.]\d\d[:.]\d\d(?:[,.]\d{1,9})?(?: ?[AP]M)?"
# The start and the end, a value in the header's unit, the type, and in some exports the stage.
ROW = re.compile(
    rf"(?P<start>[^;\t]{{0,24}}?{_CLOCK}) ?[-\u2013] ?(?:[\d./-]{{8,10}} )?(?P<end>{_CLOCK})"
    r"[\s\";,|]+(?P<value>-?\d+(?:[.,]\d+)?)?[\s\";,|]*(?P<type>[^;\t\",|]*)"
)
# An event may begin a little before the header's start, which is that of the first epoch.
MAX_LEAD_SECONDS = 3600


def looks_like_domino_events(text: str) -> bool:
    return read_fields(text).get("Signal Type") == "Impuls"


def read_domino_events(path: Path, text: str) -> EventList:
    """`text` is the file's first lines."""
    fields = read_fields(text)
    marks = _marks(path, parse_stamp(fields.get("Start Time", "")), fields.get("Unit", ""))
    listed = list_events(SOURCE, marks, on_clock=True)
    is_flow = fields.get("Signal ID", "").lower().startswith("flow")
    return replace(listed, is_of_breathing=is_flow and not listed.unknown)


def _marks(path: Path, began: Stamp | None, unit: str) -> Iterator[Mark]:
    for number, raw in enumerate(read_lines(path), start=1):
        line = " ".join(raw.replace("\t", ";").split()).strip(PADDING)
        if not line or FIELD.match(line):
            continue
        row = ROW.match(line)
        start, end = (parse_stamp(row[one]) if row else None for one in ("start", "end"))
        if not (row and start and end) or (start.day and not is_day(start.day)):
            cells = [cell.strip(PADDING) for cell in line.split(";")]
            name = cells[2] if len(cells) > 2 else line
            yield Mark(name, math.nan, math.nan, place=f"line {number}")
            continue
        day, seconds = start.day, start.seconds
        if not day and began and is_day(began.day):
            day = began.day
            seconds += DAY_SECONDS * (seconds < began.seconds - MAX_LEAD_SECONDS)
        yield Mark(
            row["type"].strip(),
            seconds,
            seconds_between(start.seconds, end.seconds),
            day=day,
            spo2_change=parse_number(row["value"] or "") if unit == "%" else math.nan,
        )
