"""The cells of an XLSX, XLSB, XLS or ODS workbook.

The library sets aside memory for every cell up to the farthest, filled or not, and ends the
process when there is none. So it runs in a process of its own, whose memory follows the file's
size. This file is that process's script, and so imports nothing of Eupnea's.
"""

import json
import subprocess
import sys
from collections.abc import Generator
from contextlib import suppress
from datetime import datetime, time, timedelta
from pathlib import Path

BASE_MEMORY_BYTES = 96 * 2**20
# An XLS stores a number in 6 bytes, and the library holds it in up to 150.
MEMORY_PER_STORED_BYTE = 25
MAX_MEMORY_BYTES = 2**30
# A sheet may span so many cells more than the file has bytes.
SPARE_CELLS = 2_000_000
DAMAGED, TOO_MANY_CELLS, TOO_SPARSE = 3, 4, 5


class WorkbookError(Exception):
    def __init__(self, cause: int) -> None:
        # Whatever else ends the process is a want of memory.
        self.cause = cause if cause in (DAMAGED, TOO_MANY_CELLS) else TOO_SPARSE


def read_cells(
    path: Path, stored_bytes: int, max_cells: int
) -> Generator[tuple[int, int, list[str]]]:
    """The sheet's number, the row's number and the cells, for each row that has any."""
    command = [sys.executable, "-P", __file__, str(stored_bytes), str(max_cells)]
    with (
        path.open("rb") as file,
        subprocess.Popen(
            command, stdin=file, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as process,
    ):
        try:
            for line in process.stdout or ():
                if line.endswith(b"\n"):
                    yield json.loads(line)
            if process.wait():
                raise WorkbookError(process.returncode)
        finally:
            process.kill()


def _write_cells(stored_bytes: int, max_cells: int) -> int:
    from python_calamine import CalamineWorkbook

    _limit_memory(min(BASE_MEMORY_BYTES + MEMORY_PER_STORED_BYTE * stored_bytes, MAX_MEMORY_BYTES))
    workbook = CalamineWorkbook.from_filelike(sys.stdin.buffer)
    spanned = 0
    for number, name in enumerate(workbook.sheet_names, start=1):
        sheet = workbook.get_sheet_by_name(name)
        if not sheet.height:
            continue
        cells = (sheet.total_height + 1) * sheet.width
        spanned += cells
        if spanned > SPARE_CELLS + stored_bytes:
            return TOO_SPARSE
        if cells > max_cells:
            return TOO_MANY_CELLS
        for line, row in enumerate(sheet.iter_rows(), start=1):
            if row.count("") < len(row):
                sys.stdout.write(json.dumps([number, line, list(map(_cell_text, row))]) + "\n")
    return 0


def _limit_memory(most: int) -> None:
    # Not every system has these limits, and a worker may already have a lower one.
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        inherited = resource.getrlimit(resource.RLIMIT_DATA)[0]
        if inherited == resource.RLIM_INFINITY or most < inherited:
            resource.setrlimit(resource.RLIMIT_DATA, (most, most))


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else repr(cell)
    if isinstance(cell, timedelta):
        cell = (datetime.min + cell % timedelta(days=1)).time()
    if isinstance(cell, datetime) and cell.year <= 1900:
        cell = cell.time()
    return cell.isoformat() if isinstance(cell, datetime | time) else str(cell)


if __name__ == "__main__":
    try:
        outcome = _write_cells(*map(int, sys.argv[1:]))
    except MemoryError:
        outcome = TOO_SPARSE
    except BaseException as error:
        # The library's Rust panics do not derive from Exception.
        outcome = TOO_SPARSE if str(error).startswith("Cell limit") else DAMAGED
    sys.exit(outcome)
