"""Tell a file's type from its content, and read it."""

from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from pathlib import Path

from scoring.model.errors import Cause, InputError
from scoring.model.settings import Settings
from scoring.readers import limits
from scoring.readers.archive import ZIP_MAGIC, open_zip
from scoring.readers.event_list import EventList
from scoring.readers.formats import contec, domino, domino_events, masimo, scoring_xml, viatom
from scoring.readers.formats.edf import read_edf
from scoring.readers.formats.edf_header import looks_like_edf
from scoring.readers.formats.event_table import find_header, read_event_table
from scoring.readers.formats.hypnogram_table import looks_like_coded_stages, read_hypnogram_table
from scoring.readers.formats.oximeter_table import NO_READINGS, read_oximeter_table
from scoring.readers.labels import Meaning, interpret
from scoring.readers.layout import SAMPLE_ROWS, names_columns
from scoring.readers.part import SCORING, NotARecording, Part
from scoring.readers.roles import SCORED_ROLES, find_candidates
from scoring.readers.source import Source
from scoring.readers.table import XLS_MAGIC, Row, is_workbook, read_tables
from scoring.readers.text import find_encoding

BINARY_FORMATS = (
    (looks_like_edf, read_edf),
    (viatom.looks_like_viatom, viatom.read_viatom),
    (viatom.looks_like_ring_s, viatom.read_ring_s),
    (contec.looks_like_contec, contec.read_contec),
)
SEND_INSTEAD = "Send the file of readings that the device or its app exports."
UNPACK = "Unpack it, or pack it as a ZIP."
PICTURE = (f"The file is a picture or a film, not a recording. {SEND_INSTEAD}", Cause.PICTURE)
DOCUMENT = (f"The file is a document, not a recording. {SEND_INSTEAD}", Cause.DOCUMENT)
OTHER_FILES = {
    b"%PDF": (f"The file is a PDF, such as a report, not a recording. {SEND_INSTEAD}", DOCUMENT[1]),
    b"\x89PNG": PICTURE,
    b"\xff\xd8\xff": PICTURE,
    b"GIF8": PICTURE,
    b"II*\0": PICTURE,
    b"MM\0*": PICTURE,
    b"\x1f\x8b": (f"The file is packed with gzip. {UNPACK}", Cause.PACKED),
    b"7z\xbc\xaf": (f"The file is packed with 7-Zip. {UNPACK}", Cause.PACKED),
    b"Rar!": (f"The file is packed with RAR. {UNPACK}", Cause.PACKED),
    b"{\\rtf": DOCUMENT,
}
# A phone's photos and films are marked a few bytes in.
PHONE_MEDIA = (b"ftyp", b"WEBP")
MAX_HEADINGS = 64
MAX_EVENT_ROWS = 200_000
MIN_SHEET_RECORDING_SECONDS = 600

SheetReader = Callable[[Iterator[Row]], Part | None]


def read_head(path: Path) -> bytes:
    return _head(Source.of(path))


def is_archive(source: Source) -> bool:
    """A ZIP of files, which a workbook or a letter is not."""
    if not source.read_start(4).startswith(ZIP_MAGIC):
        return False
    limits.check_file_size(source.size)
    with open_zip(source.locate()) as archive:
        is_document = {"word/document.xml", "ppt/presentation.xml"} & set(archive.namelist())
    return not is_document and not is_workbook(source.locate())


def read_part(
    file: Path | Source, day_first: bool | None = None, *, hypnogram: bool = False
) -> Part:
    """`hypnogram` says that the user gave the file as one."""
    source = Source.of(file) if isinstance(file, Path) else file
    head = _head(source)
    _refuse_other_files(head)
    for looks_like, read in BINARY_FORMATS:
        if looks_like(head):
            return read(source)
    if head.startswith((*ZIP_MAGIC, XLS_MAGIC)):
        if is_archive(source):
            raise NotARecording(
                "The file is a ZIP where one file is needed. Unpack it first.", code=Cause.PACKED
            )
        if head.startswith(ZIP_MAGIC) and not is_workbook(source.locate()):
            raise NotARecording(DOCUMENT[0], code=Cause.DOCUMENT)
        return _read_table(source.locate(), day_first, hypnogram=hypnogram)
    if viatom.looks_like_oxysmart(head):
        raise InputError(
            "The file is a Wellue Oxysmart's or POD's own, which states no times. Open the night "
            "in the ViHealth app, export it as CSV, and send that.",
            code=Cause.NEEDS_EXPORT,
        )
    encoding = find_encoding(head)
    if encoding is None:
        raise NotARecording(
            "The file is in a format that Eupnea does not know. Open the night in the device's "
            "app or software, export it as CSV or EDF, and send that.",
            code=Cause.NEEDS_EXPORT,
        )
    text = head.decode(encoding, errors="replace")
    return _read_text(source.locate(), text, day_first, hypnogram=hypnogram)


def _head(source: Source) -> bytes:
    head = source.head()
    limits.check_file_size(source.size)
    return head


def _refuse_other_files(head: bytes) -> None:
    for magic, (message, code) in OTHER_FILES.items():
        if head.lstrip(b"\xef\xbb\xbf \r\n").startswith(magic):
            raise NotARecording(message, code=code)
    if head[4:8] in PHONE_MEDIA or head[8:12] in PHONE_MEDIA:
        raise NotARecording(PICTURE[0], code=Cause.PICTURE)


def _read_text(path: Path, text: str, day_first: bool | None, *, hypnogram: bool) -> Part:
    """`text` is the file's first lines."""
    if scoring_xml.looks_like_scoring_xml(text):
        return scoring_xml.read_scoring_xml(path)
    if text.lstrip().startswith("<"):
        raise NotARecording(
            "The file is a web page, or XML that holds no scoring that Eupnea knows. Download the "
            "night again, or export it as CSV or EDF."
        )
    # Each of its events is followed by a stage, which must not be taken for a hypnogram.
    if domino_events.looks_like_domino_events(text):
        return _events_alone(domino_events.read_domino_events(path, text))
    if domino.looks_like_domino(text):
        return domino.read_domino(path, text, day_first)
    trend = domino.looks_like_domino_trend(text) and domino.read_domino_trend(path, text, day_first)
    if trend:
        return trend
    if masimo.looks_like_masimo(text):
        part = _best_sheet(path, partial(masimo.read_masimo, day_first=day_first))
        if part:
            return part
    return _read_table(path, day_first, hypnogram=hypnogram)


def _read_table(path: Path, day_first: bool | None, *, hypnogram: bool) -> Part:
    stages = partial(read_hypnogram_table, day_first=day_first, expected=hypnogram)
    if hypnogram:
        return _best_sheet(path, partial(_events_or, stages, stages)) or Part(format="table")
    readings = partial(read_oximeter_table, day_first=day_first)
    try:
        oximetry = _best_sheet(path, partial(_events_or, readings, stages))
    except InputError as refusal:
        # A list of events need not be in the order of time.
        with suppress(InputError):
            if not isinstance(refusal, limits.LimitError) and (part := _best_sheet(path, stages)):
                return part
        raise
    if oximetry and oximetry.events:
        return oximetry
    # A scorer's list of events has columns such as Position too.
    if oximetry and SCORED_ROLES & find_candidates(oximetry.signals, Settings()).keys():
        return oximetry
    part = _best_sheet(path, stages) or oximetry or _best_sheet(path, _refuse_by_its_top)
    if part is None:
        raise NotARecording(
            "The file is not a recording: it has no column of times with readings beside it. "
            "Export the night's readings with their times, not a report or a summary."
        )
    return part


def _events_or(read: SheetReader, read_stages: SheetReader, rows: Iterator[Row]) -> Part | None:
    """A list of events comes first, since it can have columns of SpO2 too."""
    top = list(islice(rows, SAMPLE_ROWS))
    header = find_header(top)
    if header is None:
        return read(chain(top, rows))
    top += islice(rows, MAX_EVENT_ROWS)
    listed = read_event_table(top, header) if len(top) <= MAX_EVENT_ROWS else None
    if listed is None:
        return read(chain(top, rows))
    if not listed.holds_events:
        return read(iter(top))
    if not listed.lists_stages and not listed.refusal and read is not read_stages:
        return _events_alone(listed)
    try:
        staged = read_stages(iter(top))
    except InputError as refusal:
        if read is read_stages or isinstance(refusal, limits.LimitError):
            raise
        unread = f"The scoring's sleep stages are not used. {refusal}"
        staged, listed = None, replace(listed, warnings=(unread,))
    return replace(staged, format=SCORING, events=listed) if staged else _events_alone(listed)


def _events_alone(listed: EventList) -> Part:
    start, other, *_ = (*listed.starts(), None, None)
    return Part(format=SCORING, start=start, alternative_start=other, events=listed)


def read_other_types(path: Path) -> dict[str, int]:
    """The types in a table of events of which none is known, to name in its refusal."""
    with suppress(InputError, OSError, UnicodeError), closing(read_tables(path)) as sheets:
        for rows in sheets:
            top = list(islice(rows, MAX_EVENT_ROWS))
            header = find_header(top[:SAMPLE_ROWS])
            if listed := header and read_event_table(top, header):
                return listed.unknown
    return {}


def _refuse_by_its_top(rows: Iterator[Row]) -> None:
    """Names what a table without readings is, where its first rows show it."""
    top = list(islice(rows, SAMPLE_ROWS))
    if len(top) == 1 and names_columns(top[0]):
        raise InputError(NO_READINGS, code=Cause.NO_DATA)
    if len(top) == SAMPLE_ROWS and Meaning.SPO2 in map(interpret, top[0].cells[:MAX_HEADINGS]):
        raise NotARecording(
            "The table has SpO2 readings, but does not say when they were taken. Send the "
            "program's own file of the night (a Contec's ends in .SpO2), or add a column of times."
        )
    if looks_like_coded_stages(top):
        raise NotARecording(
            "The file is no recording, and looks like a hypnogram with numbers for stages. Numbers "
            "count as stages only in a file that is given as the hypnogram. Score the night's "
            "recording, and add this file with --hypnogram, or under Score again.",
            code=Cause.SIDE_FILE,
        )


def _has_known_signal(part: Part) -> bool:
    return any(signal.meaning for signal in part.signals)


def _best_sheet(path: Path, read: SheetReader) -> Part | None:
    """A workbook may have notes or a summary on its other sheets."""
    parts: list[Part | None] = []
    refusals = []
    with closing(read_tables(path)) as sheets:
        for rows in sheets:
            try:
                parts.append(read(rows))
            except limits.LimitError:
                raise
            except InputError as refusal:
                parts.append(None)
                refusals.append(refusal)
    found = [part for part in parts if part is not None]
    if refusals and not any(
        part.stages or part.events or _has_known_signal(part) for part in found
    ):
        raise refusals[0]
    if not found:
        return None
    long = [part for part in found if part.duration_seconds >= MIN_SHEET_RECORDING_SECONDS]
    if sum(map(_has_known_signal, long)) > 1:
        raise InputError("The workbook has recordings on several sheets. Save each on its own.")
    best = max(
        found,
        key=lambda part: (
            _has_known_signal(part),
            part.holds_events,
            part.duration_seconds,
            len(part.stages),
        ),
    )
    others = (f"Sheet {number}" for number, part in enumerate(parts, 1) if part is not best)
    return replace(best, unread=(*best.unread, *others))
