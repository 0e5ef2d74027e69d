"""The rows of a list of patients, and its headings."""

import re
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from scoring.model.errors import InputError
from scoring.readers.archive import ZIP_MAGIC
from scoring.readers.table import DELIMITERS, XLS_MAGIC, Row, read_tables
from scoring.readers.text import find_encoding
from webapp.records.importing import columns

MAX_ROWS = 50_000
MAX_COLUMNS = 500
MAX_SHEETS = 50
# How far down the headings are looked for, and how many lines a quoted address may have.
TOP_ROWS = 30
CELL_LINES = 20
ENCODINGS = {
    "utf-8": "Unicode (UTF-8)",
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1256": "Arabic",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "mac-roman": "Macintosh",
    "cp850": "MS-DOS",
}
QUOTED = r'(?:[^"]|"")*+'
DATE = re.compile(r"\b\d{1,4}[-./]\d{1,2}[-./]\d{1,4}\b")


@dataclass(frozen=True)
class Sheet:
    number: int
    count: int
    is_text: bool
    # The character set, where the file does not show it and the user has not said.
    guessed: str
    rows: list[Row]
    # By its first line, the last line of each row that has several.
    last_lines: dict[int, int]


def read_sheet(content: bytes, folder: Path, number: int | None, encoding: str) -> Sheet:
    """Without a `number`, the sheet whose headings are best known."""
    is_text = not content.startswith((*ZIP_MAGIC, XLS_MAGIC))
    guessed, last_lines = "", dict[int, int]()
    if is_text:
        if not (found := encoding or find_encoding(content)):
            raise InputError("The file is not text or a workbook. Save it as CSV or XLSX.")
        guessed = "" if encoding or found.startswith("utf") or content.isascii() else found
        lines = re.split(r"\r\n|\r|\n", content.decode(found, errors="replace"))
        last_lines = _join_quoted(lines)
        content = "\n".join(lines).encode()
    (folder / "list").write_bytes(content)
    with closing(read_tables(folder / "list", as_typed=True, encoding="utf-8")) as tables:
        sheets = [
            list(islice(rows, MAX_ROWS + TOP_ROWS + 1)) for rows in islice(tables, MAX_SHEETS)
        ]
    sheets = [rows for rows in sheets if rows]
    if not sheets:
        raise InputError("The file holds no rows. Save the list again, as CSV or XLSX.")
    if not number or number > len(sheets):
        known = [max(len(_known(row)) for row in rows[:TOP_ROWS]) for rows in sheets]
        number = known.index(max(known)) + 1
    rows = sheets[number - 1]
    # Before the headings are known, as many rows as may stand above the patients are let off.
    check_size(rows, spare=TOP_ROWS)
    return Sheet(number, len(sheets), is_text, guessed, rows, last_lines)


def check_size(rows: list[Row], spare: int = 0) -> None:
    if len(rows) > MAX_ROWS + spare or any(any(row.cells[MAX_COLUMNS:]) for row in rows):
        raise InputError(
            f"The list has more than {MAX_ROWS:,} rows or {MAX_COLUMNS} columns. Send it in parts."
        )


def find_headings(rows: list[Row]) -> int:
    """Their line. Where none is known, that of the first full row."""
    top = rows[:TOP_ROWS]
    return max(top, key=lambda row: (len(_known(row)), sum(map(bool, row.cells)))).line


def _known(row: Row) -> dict[str, int]:
    return columns.recognise(row.cells[:MAX_COLUMNS])


def _join_quoted(lines: list[str]) -> dict[int, int]:
    """Put each quoted address of several lines on its first, since the engine reads a row a line.

    A quotation mark that was never closed must not swallow the rows up to the next one.
    """
    cuts = ((line.split(mark), mark) for line in lines[:TOP_ROWS] for mark in DELIMITERS)
    headings, mark = max(cuts, key=lambda cut: (len(_known(Row(0, cut[0]))), len(cut[0])))
    sign = re.escape(mark)
    cell = rf'(?> *"{QUOTED}" *(?={sign})|(?! *")[^{sign}]*)'
    opens = re.compile(rf'(?:{cell}{sign})*+ *"{QUOTED}$')
    closes = re.compile(rf'{QUOTED}" *(?:{sign}|$)')
    last_lines = {}
    for first, line in enumerate(lines):
        if '"' not in line or not opens.match(line):
            continue
        after = enumerate(lines[first + 1 : first + CELL_LINES], first + 1)
        last = next((place for place, one in after if '"' in one.replace('""', "")), first)
        taken = lines[first : last + 1]
        # An address has neither a row's cells nor a date of birth in more than one line.
        whole_rows = sum(one.count(mark) >= len(headings) - 1 for one in taken)
        dated = sum(bool(DATE.search(one)) for one in taken)
        if last > first and closes.match(lines[last]) and max(whole_rows, dated) < 2:
            lines[first : last + 1] = [" ".join(taken), *[""] * (last - first)]
            last_lines[first + 1] = last + 1
    return last_lines
