"""Rows of text from a text file or a workbook, however it was saved."""

import csv
import re
import unicodedata
from collections.abc import Generator, Iterator
from contextlib import closing
from itertools import chain, groupby, islice
from pathlib import Path
from typing import NamedTuple

from scoring.model.errors import InputError
from scoring.readers import limits
from scoring.readers.archive import ZIP_MAGIC, open_zip
from scoring.readers.formats import workbook
from scoring.readers.text import find_encoding

XLS_MAGIC = b"\xd0\xcf\x11\xe0"
ODS_MEMBERS = {"mimetype", "content.xml"}
VISBRAIN_NOTES = ("*Duration_sec", "*Datafile")
SAMPLE_LINES = 300
BLOCK_BYTES = limits.MIB
DELIMITERS = "\t;|,"
# With a byte order mark that was read in the wrong encoding, and saved again.
INVISIBLE = re.compile("[\u200b\u200e\u200f\ufeff]|^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)+")
JOINERS = re.compile("[\u200c\u200d]")
WORKBOOK_REFUSALS = {
    workbook.DAMAGED: (
        InputError,
        "The workbook is damaged or has a password, or the file is another kind of Office "
        "document. Save the table again as XLSX or CSV.",
    ),
    workbook.TOO_MANY_CELLS: (
        limits.LimitError,
        f"A sheet has more than {limits.MAX_SHEET_CELLS:,} cells. Save one night as CSV.",
    ),
    workbook.TOO_SPARSE: (
        limits.LimitError,
        "A sheet spans far more cells than it fills, as when a stray cell lies far from the "
        "table. Press Ctrl+End to find it and delete it, or copy the table to a new workbook.",
    ),
}


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


def read_tables(
    path: Path, *, as_typed: bool = False, encoding: str | None = None
) -> Generator[Iterator[Row]]:
    """Each sheet's rows, without the empty ones. A text file is one sheet, and is streamed.

    `as_typed` keeps what belongs to a name's spelling: "ª", and the joiners of Persian.
    """
    limits.check_text_size(path.stat().st_size)
    with path.open("rb") as file:
        head = file.read(len(XLS_MAGIC))
    if head.startswith((*ZIP_MAGIC, XLS_MAGIC)):
        yield from _sheets(path, is_zip=head.startswith(ZIP_MAGIC), as_typed=as_typed)
        return
    with closing(read_lines(path, encoding)) as lines:
        yield _tidy(enumerate(_split(lines), start=1), as_typed)


def read_lines(path: Path, encoding: str | None = None) -> Generator[str]:
    limits.check_text_size(path.stat().st_size)
    _check_line_count(path)
    encoding = encoding or _encoding_of(path)
    if encoding is None:
        raise InputError("The file is not text or a workbook. Save it as CSV or XLSX.")
    with path.open(encoding=encoding) as text:
        while line := text.readline(limits.MAX_LINE_CHARACTERS):
            if len(line) == limits.MAX_LINE_CHARACTERS and line.strip("\0"):
                raise InputError(
                    f"The file has a line of over {limits.MAX_LINE_CHARACTERS:,} characters, so "
                    "it is not a table. Export the night as CSV, one row a reading."
                )
            yield line.strip("\0\x1a\ufeff")


def _blocks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while block := file.read(BLOCK_BYTES):
            yield block


def _check_line_count(path: Path) -> None:
    """Counting line ends is far quicker than parsing rows up to the limit."""
    # A title and the headings are not rows.
    count = -SAMPLE_LINES
    for block in _blocks(path):
        count += block.count(b"\n") or block.count(b"\r")
        limits.check_rows(count)


def _encoding_of(path: Path) -> str | None:
    """A guess holds the file in memory twice, which a large one in plain ASCII is spared."""
    is_large = path.stat().st_size > BLOCK_BYTES
    if is_large and all(block.isascii() and b"\0" not in block for block in _blocks(path)):
        return "utf_8"
    return find_encoding(path.read_bytes())


def is_workbook(path: Path) -> bool:
    with open_zip(path) as archive:
        names = set(archive.namelist())
    # A text document of LibreOffice's looks the same from here, and is refused when it is read.
    return bool({"xl/workbook.xml", "xl/workbook.bin"} & names) or names >= ODS_MEMBERS


def _cells(line: str, delimiter: str) -> list[str]:
    """Each line on its own, so that a stray quote cannot swallow the rows after it."""
    quotes = line.count('"')
    if quotes == 1:
        return line.replace('"', "").split(delimiter)
    if not quotes:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        # Nor the cells after it: only a cell that ends in its closing quote counts as quoted.
        mark = re.escape(delimiter)
        cell = rf'{mark}(?: *"((?:[^"]|"")*+)" *(?={mark}|$)|([^{mark}]*))'
        found = re.findall(cell, delimiter + line)
        return [quoted.replace('""', '"') or plain for quoted, plain in found]


def _split(lines: Iterator[str]) -> Iterator[list[str]]:
    sample = list(islice(lines, SAMPLE_LINES))
    filled = [line for line in sample if line.strip()]
    lines = chain(sample, lines)
    for delimiter in DELIMITERS:
        if sum(len(_cells(line, delimiter)) > 1 for line in filled) > len(filled) / 2:
            yield from (_cells(line, delimiter) for line in lines)
            return
    numbered = sum(line.lstrip()[0].isdigit() for line in filled) > len(filled) / 2
    if numbered or any(line.startswith(VISBRAIN_NOTES) for line in filled):
        yield from (re.sub(r" (?=[(\[]|[AaPp][Mm]\b)", "\xa0", line).split(" ") for line in lines)
    else:
        yield from ([line.strip().strip('"')] for line in lines)


def _tidy(rows: Iterator[tuple[int, list[str]]], as_typed: bool) -> Iterator[Row]:
    for line, cells in rows:
        cells = [_plain(cell, as_typed) for cell in cells]
        if any(cells):
            yield Row(line, cells)


def _plain(cell: str, as_typed: bool) -> str:
    if not cell.isascii():
        cell = INVISIBLE.sub("", unicodedata.normalize("NFC" if as_typed else "NFKC", cell))
        cell = cell if as_typed else JOINERS.sub("", cell)
    # Spreadsheets are told to keep text as it is with ="..." or an apostrophe.
    return cell.strip().lstrip("='").strip('"')


def _sheets(path: Path, *, is_zip: bool, as_typed: bool) -> Iterator[Iterator[Row]]:
    with closing(_workbook_rows(path, is_zip=is_zip)) as rows:
        for _, sheet in groupby(rows, key=lambda row: row[0]):
            yield _tidy(((line, cells) for _, line, cells in sheet), as_typed)


def _workbook_rows(path: Path, *, is_zip: bool) -> Generator[tuple[int, int, list[str]]]:
    size = path.stat().st_size
    if is_zip:
        with open_zip(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
    limits.check_text_size(size)
    try:
        yield from workbook.read_cells(path, size, limits.MAX_SHEET_CELLS)
    except workbook.WorkbookError as error:
        kind, message = WORKBOOK_REFUSALS[error.cause]
        raise kind(message) from None
