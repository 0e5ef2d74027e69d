"""The ASCII output of a Masimo Rad-8 or Radical: no headings, and cells such as SPO2=098%."""

import re
from collections.abc import Iterator
from dataclasses import replace

from scoring.readers.formats.oximeter_table import read_oximeter_table
from scoring.readers.part import Part
from scoring.readers.table import Row

HEADINGS = {"SPO2": "SpO2", "BPM": "Pulse", "PI": "Perfusion index"}
STAMP = re.compile(r"(\d\d?/\d\d?/\d{2,4})\W{1,3}(\d\d?:\d\d:\d\d)\W{1,3}(?=[A-Z]\w{1,8}=)")
# A serial line can break off inside a number, so one counts only with what follows it.
CELL = re.compile(r"\b(SPO2|BPM|PI)= ?(\d{3}(?![\d.])|[\d.]+(?=[% ]))")


def looks_like_masimo(text: str) -> bool:
    return bool(STAMP.search(text)) and "SPO2=" in text.upper()


def read_masimo(rows: Iterator[Row], day_first: bool | None) -> Part | None:
    part = read_oximeter_table(_as_table(rows), day_first, american=True)
    return part and replace(part, format="Masimo ASCII", equipment="Masimo oximeter")


def _as_table(rows: Iterator[Row]) -> Iterator[Row]:
    yield Row(0, ["Time", *HEADINGS.values()])
    started = False
    for row in rows:
        text = " ".join(row.cells).upper().replace(" PR=", " BPM=")
        if stamp := STAMP.search(text):
            started = True
            cells = dict(CELL.findall(text))
            yield Row(row.line, [" ".join(stamp.groups()), *(cells.get(k, "") for k in HEADINGS)])
        elif started:
            yield Row(row.line, ["unreadable"])
