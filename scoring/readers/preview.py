"""What the first bytes of a file say about it, before the rest is sent."""

import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

from scoring.readers import limits
from scoring.readers.archive import GZIP_MAGIC, ZIP_MAGIC
from scoring.readers.detect import read_part
from scoring.readers.formats.edf import count_records, find_device, list_signals
from scoring.readers.formats.edf_header import looks_like_edf, parse_header
from scoring.readers.formats.edf_records import Records
from scoring.readers.part import Part
from scoring.readers.roles import may_be_needed
from scoring.readers.source import Source
from scoring.readers.table import XLS_MAGIC
from scoring.readers.text import find_encoding

HEAD_BYTES = limits.MIB // 2
TAIL_BYTES = 4096


@dataclass(frozen=True)
class Preview:
    # Its signals are for their labels: they cannot be read.
    part: Part
    # For an EDF or BDF: each signal's label, in the header's order, with "" for annotations.
    header_labels: tuple[str, ...] = ()

    @property
    def needed_labels(self) -> set[str]:
        return {"", *(signal.label for signal in self.part.signals if may_be_needed(signal))}


def preview_file(head: bytes, tail: bytes, size: int, name: str = "") -> Preview | None:
    """None for an archive, a workbook or long XML, which says nothing until it is whole."""
    limits.check_file_size(size)
    if looks_like_edf(head):
        header = parse_header(head)
        count, warnings = count_records(header, size)
        duration = count * header.record_seconds
        signals = list_signals(Records(Source.of(Path()), header, count), [], duration)
        part = Part(
            format=header.format,
            device=find_device(header),
            start=header.start,
            duration_seconds=duration,
            signals=signals,
            identity=header.identity,
            warnings=tuple(warnings),
        )
        labels = (signal.label for signal in signals)
        return Preview(
            part, tuple("" if s.is_annotations else next(labels, "") for s in header.signals)
        )
    whole = size <= len(head)
    if head.startswith((*ZIP_MAGIC, GZIP_MAGIC, XLS_MAGIC)):
        return None
    if not whole and head.lstrip(b"\xef\xbb\xbf").startswith(b"<"):
        return None
    if not whole and (encoding := find_encoding(head)):
        limits.check_text_size(size)
        head = _first_and_last_lines(head, tail, encoding)
    with tempfile.TemporaryDirectory(prefix="eupnea-") as folder:
        path = Path(folder) / "head"
        path.write_bytes(head)
        part = read_part(Source.of(path, name))
    return Preview(part if whole else replace(part, warnings=()))


def _first_and_last_lines(head: bytes, tail: bytes, encoding: str) -> bytes:
    """They give a table's start and end, as if all between were a gap."""
    first = head.decode(encoding, errors="replace")
    # A byte order mark in the head decides how the tail is read.
    last = (head[:4] + tail).decode(encoding, errors="replace")
    return "\n".join(first.splitlines()[:-1] + last.splitlines()[2:]).encode()
