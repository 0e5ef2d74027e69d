"""Somnomedics Domino's text export: a file a signal, which is named above the data."""

import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import chain, islice
from pathlib import Path

import numpy as np

from scoring.model.errors import InputError
from scoring.readers import limits
from scoring.readers.clock import Clock, ClockReader, TimeColumns
from scoring.readers.formats.oximeter_table import read_oximeter_table
from scoring.readers.labels import Meaning, fold, interpret
from scoring.readers.layout import MAX_NAME_CHARACTERS
from scoring.readers.numbers import parse_number
from scoring.readers.part import Device, Part, RawSignal, printable
from scoring.readers.stamps import parse_stamp
from scoring.readers.table import Row, read_lines

FORMAT = "Domino text"
HEADER_LINES = 30
FIELD = re.compile(
    r'^"?(Signal (?:Type|ID)|Start Time|Sample Rate|Length|Unit) ?:(.*)$', re.MULTILINE
)
DATA = re.compile(r'^"?Data:', re.MULTILINE)
DELIMITER = re.compile(r"\t|(?<=\"),|(?<=[.,]\d\d\d),")
PADDING = ' \t\r\n;,"'
# Times are read on one row in so many, and must be within this of where the rate puts them.
CHECK_EVERY_ROWS = 256
MAX_DRIFT_SECONDS = 0.1
# For types whose whole name is not a known label. The first that fits decides.
TYPE_WORDS = {
    r"\b(thor|thrx|chest)": Meaning.THORAX,
    r"\babd": Meaning.ABDOMEN,
    r"\b(effort|rips?)\b|\bsum": Meaning.EFFORT,
}


def looks_like_domino(text: str) -> bool:
    return {"Signal Type", "Sample Rate"} <= read_fields(text).keys() and bool(DATA.search(text))


def looks_like_domino_trend(text: str) -> bool:
    fields = read_fields(text)
    return "Signal ID" in fields and fields.get("Signal Type") == "Analog"


def read_domino_trend(path: Path, text: str, day_first: bool | None) -> Part | None:
    """What Domino works out from a signal, such as the heart rate, is exported without "Data:"."""
    fields = read_fields(text)
    name = "{} ({})".format(fields["Signal ID"].partition("\\")[0], fields.get("Unit", ""))
    lines = enumerate(read_lines(path), start=1)
    rows = (_row(number, line) for number, line in lines if line[:1].isdigit())
    part = read_oximeter_table(chain([Row(0, ["Time", name])], rows), day_first)
    return part and replace(part, format=FORMAT, device=Device.DOMINO)


def read_domino(path: Path, text: str, day_first: bool | None) -> Part:
    """`text` is the file's first lines."""
    fields = read_fields(text)
    rate_hz = parse_number(fields["Sample Rate"].removesuffix("Hz"))
    label = fields["Signal Type"].removesuffix("_Type")[:MAX_NAME_CHARACTERS] or "Unnamed"
    unit = fields.get("Unit", "")[:MAX_NAME_CHARACTERS]
    if not 0.001 < rate_hz < 100_000:
        raise InputError("The Domino file states no sample rate. Export it from Domino again.")
    part = _read_evenly(path, fields, rate_hz, day_first) or read_oximeter_table(
        chain([Row(0, ["Time", "Value"])], _rows(path)), day_first
    )
    if part is None:
        raise InputError("The Domino file has a header but no data. Export it from Domino again.")
    stated = parse_number(fields.get("Length", "")) / rate_hz
    cut_off = (
        f"The file of {label!r} is cut off: it holds {part.duration_seconds / 60:.0f} of the "
        f"{stated / 60:.0f} min that its header states. It is scored as far as it goes."
    )
    signal = replace(
        part.signals[0], label=label, meaning=_meaning(label, unit), unit=unit, guessed=False
    )
    return replace(
        part,
        format=FORMAT,
        device=Device.DOMINO,
        signals=(signal,),
        warnings=(*part.warnings, *([cut_off] if stated - part.duration_seconds > 60 else [])),
    )


def read_fields(text: str) -> dict[str, str]:
    top = "\n".join(text.splitlines()[: 2 * HEADER_LINES])
    return {name: printable(value.strip(PADDING)) for name, value in FIELD.findall(top)}


def _meaning(label: str, unit: str) -> Meaning | None:
    words = fold(label).replace("_", " ")
    if re.fullmatch(r"flow (dr|pr?)", words):
        return Meaning.NASAL_PRESSURE
    by_word = (meaning for pattern, meaning in TYPE_WORDS.items() if re.search(pattern, words))
    meaning = interpret(label, unit=unit) or next(by_word, None)
    # The belts' sum is often the only belt exported. As airflow it would give way to the flow.
    return Meaning.EFFORT if meaning is Meaning.BELT_FLOW and "sum" in words else meaning


def _data_lines(path: Path) -> Iterator[tuple[int, str]]:
    lines = enumerate(read_lines(path), start=1)
    for _, line in lines:
        if DATA.match(line):
            break
    return ((number, line) for number, line in lines if line.strip(PADDING))


def _split(line: str) -> list[str]:
    """The time and the value. An export with the sleep profile has the stage after them."""
    return line.split(";")[:2] if ";" in line else DELIMITER.split(line, maxsplit=1)


def _row(number: int, line: str) -> Row:
    return Row(number, [cell.strip(PADDING) for cell in _split(line)])


def _rows(path: Path) -> Iterator[Row]:
    return (_row(number, line) for number, line in _data_lines(path))


def _read_evenly(
    path: Path, fields: dict[str, str], rate_hz: float, day_first: bool | None
) -> Part | None:
    """A night has a million rows, too many to read each one's time. None if they are uneven."""
    values = array("f")
    checked: dict[int, Row] = {}
    parse = lru_cache(maxsize=65_536)(lambda cell: parse_number(cell.strip(PADDING)))
    last = None
    for index, last in enumerate(islice(_data_lines(path), limits.MAX_ROWS + 1)):
        values.append(parse(_split(last[1])[-1]))
        if not index % CHECK_EVERY_ROWS:
            checked[index] = _row(*last)
    if last is None or len(values) > limits.MAX_ROWS:
        return None
    checked[len(values) - 1] = _row(*last)
    limits.check_duration(len(values) / rate_hz)
    header = _clock([Row(0, [fields.get("Start Time", "")])], day_first)
    first = parse_stamp(checked[0].cell(0))
    clock = header or Clock(np.zeros(1), None)
    if first:
        # The header's date follows the computer's language, but the rows' is always day first.
        timed = _clock(list(checked.values()), True if "." in first.day else day_first)
        expected = np.array(list(checked)) / rate_hz
        if timed is None or np.abs(timed.seconds - expected).max() > MAX_DRIFT_SECONDS:
            return None
        clock = timed if first.day or header is None else header
    samples = np.array(values, dtype=np.float32)
    if not any(map(math.isfinite, values)):
        return None
    return Part(
        format=FORMAT,
        start=clock.start,
        alternative_start=clock.alternative_start,
        duration_seconds=len(samples) / rate_hz,
        signals=(RawSignal(label="", meaning=None, rate_hz=rate_hz, read=samples.view),),
        warnings=clock.warnings,
    )


def _clock(rows: list[Row], day_first: bool | None) -> Clock | None:
    reader = ClockReader(TimeColumns((0,)), day_first)
    return reader.finish() if all(map(reader.add, rows)) else None
