"""The data records of an EDF, EDF+ or BDF file. A channel is read only when it is asked for."""

import re
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial

import numpy as np
from numpy.typing import NDArray

from scoring.model.errors import Cause, InputError
from scoring.model.hypnogram import StageRun
from scoring.readers import limits
from scoring.readers.event_list import EventList, Mark, list_events
from scoring.readers.formats.edf_header import (
    EXPORT_AGAIN,
    MAX_HEADER_BYTES,
    Header,
    SignalHeader,
    header_size,
    parse_header,
)
from scoring.readers.formats.edf_records import Records, counts, read_signal
from scoring.readers.formats.resmed import CHECKSUM_LABEL, apply_device
from scoring.readers.labels import interpret
from scoring.readers.part import BLANK, Device, Housekeeping, Part, RawSignal, number_repeats
from scoring.readers.source import Source
from scoring.readers.stages import annotation_stages, read_marks
from scoring.readers.stamps import DAY_SECONDS
from scoring.readers.text import decode_field

MAX_RECORDS = 10_000_000
MAX_ANNOTATION_BYTES = 128 * limits.MIB
# In a day's record. A summary has a few for each figure, and a signal has thousands.
MAX_SUMMARY_VALUES = 100
MAX_MARKS = 500_000
ONSET_BYTES = 32
# Records whose onsets are this close to following each other are taken to do so.
JITTER_SECONDS = 0.01
ONSET = re.compile(rb"[+-][0-9]{1,12}(?:[.,][0-9]+)?(?=[\x14\x15])")
ANNOTATION = re.compile(
    rb"([+-][0-9]{1,12}(?:\.[0-9]{1,20})?)(?:\x15([0-9]{1,12}(?:\.[0-9]{1,20})?))?"
    rb"\x14+([^\x00\x14][^\x00]{0,200})"
)

STAGE_WORDS = (b"tage", b"stad", b"sleep", b"schlaf", b"n2", b"rem", b"wake", b"deep")
EVENT_WORDS = (b"pn", b"hyp", b"sat", b"ttigung", b"rous", b"micro", b"weck", b"a. ", b"h. ")
# A longer note is a technician's own sentence. It can name the patient, so it is only counted.
MAX_TYPE_WORDS = 3
FREE_TEXT = "(free text)"
LIGHT_WORDS = re.compile(rb"L(?:ight|IGHT|icht|ICHT)|light")
LIGHTS_OFF = re.compile(rb"(?<![a-z])(?:lights?[ _-]?(?:off|out)|licht (?:aus|uit))(?![a-z])", re.I)
LIGHTS_ON = re.compile(rb"(?<![a-z])(?:lights?[ _-]?on|licht (?:an|ein|aan))(?![a-z])", re.I)


def read_edf(source: Source) -> Part:
    head = source.head()
    if header_size(head) > len(head):
        head = source.read_start(MAX_HEADER_BYTES)
    header = parse_header(head)
    count, warnings = count_records(header, source.size)
    records = Records(source, header, count)
    onsets = _onsets(records)
    first_onset = float(onsets[0])
    onsets = onsets - first_onset
    breaks = np.flatnonzero(np.abs(np.diff(onsets) - header.record_seconds) > JITTER_SECONDS) + 1
    sittings = [(int(first), float(onsets[first])) for first in (0, *breaks)]
    duration = count * header.record_seconds
    if header.discontinuous and len(onsets) > 1:
        gaps, duration = onsets[-1] + header.record_seconds - duration, onsets[-1]
        duration = float(duration + header.record_seconds)
        if gaps >= 1:
            warnings.append(f"The recording has {_spell(gaps)} of gaps, which are left out.")
    limits.check_duration(max(duration, abs(first_onset)))
    marks = _read_marks(records, first_onset)
    part = Part(
        format=header.format,
        device=find_device(header),
        start=header.start and header.start + timedelta(seconds=first_onset),
        duration_seconds=duration,
        signals=list_signals(records, sittings, duration, head),
        stages=marks.stages,
        stage_warnings=marks.warnings,
        lights_off=marks.lights_off,
        lights_on=marks.lights_on,
        # A PAP machine stamps an event at its end, and its flags are no scoring of the signals.
        events=None if find_device(header) else marks.events,
        identity=header.identity,
        equipment=find_device(header) or header.equipment,
        warnings=tuple(warnings),
    )
    return apply_device(part)


def find_device(header: Header) -> Device | None:
    return Device.RESMED_PAP if _has_checksums(header) else None


def _has_checksums(header: Header) -> bool:
    return any(signal.label == CHECKSUM_LABEL for signal in header.signals)


def _described(header: Header) -> list[SignalHeader]:
    """Those that hold samples. ResMed's files of events have a checksum and no record length."""
    return [
        signal
        for signal in header.signals
        if not signal.is_annotations and (header.record_seconds or signal.label != CHECKSUM_LABEL)
    ]


def count_records(header: Header, file_size: int) -> tuple[int, list[str]]:
    """The whole records that the file really holds, whatever its header claims."""
    held = (file_size - header.size) // header.record_bytes if header.record_bytes else 0
    most = max(signal.samples_per_record for signal in header.signals)
    if header.record_seconds >= DAY_SECONDS and most <= MAX_SUMMARY_VALUES:
        raise Housekeeping(
            "The file is a PAP machine's daily summary (ResMed's STR.edf), which holds no night. "
            "Send the whole card, or its DATALOG folder.",
            "The PAP machine's daily summary, which holds no night.",
            Cause.DAILY_SUMMARY,
        )
    if held < 1:
        message = (
            "The file has a header but no data, as when a recording is aborted at its start. "
            "Send the night's other file, which is much larger."
        )
        if _has_checksums(header) and header.claimed_records is None:
            raise Housekeeping(message, "The PAP machine began it, and had nothing to write.")
        raise InputError(message, code=Cause.NO_DATA)
    if header.record_seconds == 0 and _described(header):
        raise InputError(
            "The file gives its records no length, so it holds events and no timed signals. "
            "Send the file with the night's signals, or export it again.",
            code=Cause.SIDE_FILE,
        )
    claimed = header.claimed_records or held
    count = min(claimed, held)
    limits.check_duration(count * header.record_seconds)
    if count > MAX_RECORDS:
        raise limits.LimitError(f"The file has over {MAX_RECORDS:,} records. {EXPORT_AGAIN}")
    if held >= claimed:
        return count, []
    return count, [
        f"The file is cut off: it holds {_spell(held * header.record_seconds)} of the "
        f"{_spell(claimed * header.record_seconds)} that its header states. It is scored as far "
        "as it goes."
    ]


def list_signals(
    records: Records, sittings: list[tuple[int, float]], duration: float, head: bytes = b""
) -> tuple[RawSignal, ...]:
    """`sittings` holds the first record and the onset of each stretch without a gap.

    With the file's `head`, channels that hold nothing are found too.
    """
    described = _described(records.header)
    labels = number_repeats(signal.label or "Unnamed" for signal in described)
    signals = []
    for label, signal in zip(labels, described, strict=True):
        rate_hz = signal.samples_per_record / records.header.record_seconds
        meaning = interpret(signal.label, transducer=signal.transducer, unit=signal.unit)
        fault = None
        if not signal.samples_per_record:
            fault = "holds no samples"
        elif signal.calibration is None:
            fault = "has a broken calibration in the header, so its values are unknown"
        elif rate_hz * max(duration, 60) > limits.MAX_CHANNEL_SAMPLES:
            fault = f"has more than {limits.MAX_CHANNEL_SAMPLES:,} samples or too high a rate"
        elif head and meaning and _is_blank(records, signal, head):
            fault = BLANK
        signals.append(
            RawSignal(
                label=label,
                meaning=meaning,
                rate_hz=rate_hz,
                read=partial(read_signal, records, signal, sittings),
                unit=signal.unit,
                transducer=signal.transducer,
                fault=fault,
            )
        )
    return tuple(signals)


def _is_blank(records: Records, signal: SignalHeader, head: bytes) -> bool:
    """-1 throughout. The first record settles it for nearly every channel."""
    header, (gain, shift) = records.header, signal.calibration or (1, 0)
    width = signal.samples_per_record * header.sample_bytes

    def blank(stored: NDArray[np.uint8]) -> bool:
        values = counts(stored, header.sample_bytes)
        return bool((values == values[0]).all() and abs(values[0] * gain + shift + 1) < 0.01)

    first = np.frombuffer(head[header.size + signal.offset :][:width], np.uint8)
    if len(first) < width:
        first = replace(records, count=1).read_bytes(signal.offset, width)
    return blank(first) and blank(records.read_bytes(signal.offset, width))


def _onsets(records: Records) -> NDArray[np.float64]:
    """Each record's time in a discontinuous file; otherwise only the first one's."""
    header = records.header
    clock = next((signal for signal in header.signals if signal.is_annotations), None)
    lost = InputError(f"The file has gaps, but does not say when they are. {EXPORT_AGAIN}")
    timed = header.discontinuous and header.record_seconds > 0
    if clock is None or not clock.samples_per_record:
        if timed:
            raise lost
        return np.zeros(1)
    width = min(ONSET_BYTES, clock.samples_per_record * header.sample_bytes)
    wanted = records if timed else replace(records, count=1)
    stamps = (ONSET.match(row.tobytes()) for row in wanted.read_bytes(clock.offset, width))
    onsets = np.fromiter(
        (float(stamp[0].replace(b",", b".")) if stamp else np.nan for stamp in stamps), np.float64
    )
    if not timed:
        return np.nan_to_num(onsets) if header.record_seconds else np.zeros(1)
    if np.isnan(onsets).any():
        raise lost
    if (np.diff(onsets) < header.record_seconds / 2).any():
        raise InputError(f"The file's records overlap or run backwards in time. {EXPORT_AGAIN}")
    return onsets


@dataclass(frozen=True)
class _Marks:
    stages: tuple[StageRun, ...]
    warnings: tuple[str, ...]
    lights_off: tuple[float, ...]
    lights_on: tuple[float, ...]
    events: EventList


def _read_marks(records: Records, first_onset: float) -> _Marks:
    marks, lights_off, lights_on, budget = [], set(), set(), MAX_ANNOTATION_BYTES
    notes: list[tuple[float, float, str]] = []
    for signal in records.header.signals:
        width = signal.samples_per_record * records.header.sample_bytes
        if not signal.is_annotations or not 0 < width * records.count <= budget:
            continue
        budget -= width * records.count
        # Most records hold only their time, and no letter.
        worded = (one for one in records.blocks(signal.offset, width) if one.max() >= ord("A"))
        text = b"".join(block.tobytes() for block in worded)
        lowered = text.lower()
        has_stages = any(word in lowered for word in STAGE_WORDS)
        has_events = not _described(records.header) or any(word in lowered for word in EVENT_WORDS)
        if not has_stages and not has_events and not LIGHT_WORDS.search(text):
            continue
        for found in ANNOTATION.finditer(text):
            onset = float(found[1]) - first_onset
            if LIGHTS_OFF.search(found[3]):
                lights_off.add(onset)
            elif LIGHTS_ON.search(found[3]):
                lights_on.add(onset)
            elif has_stages or has_events:
                names = filter(None, found[3].split(b"\x14"))
                listed = [(onset, float(found[2] or 0), decode_field(name)) for name in names]
                notes += listed
                if has_stages:
                    marks += listed
            if len(notes) + len(lights_off) + len(lights_on) > MAX_MARKS:
                raise limits.LimitError("The file has too many annotations for one night.")
    texts = [name for _, _, name in marks]
    onsets, lengths = np.array([mark[:2] for mark in marks]).reshape(-1, 2).T
    named = annotation_stages(texts)
    runs, warnings = read_marks(onsets, lengths, texts, named)
    others = (
        Mark(name if length or len(name.split()) <= MAX_TYPE_WORDS else FREE_TEXT, onset, length)
        for onset, length, name in notes
        if name not in named
    )
    lights = tuple(sorted(lights_off)), tuple(sorted(lights_on))
    return _Marks(runs, tuple(warnings), *lights, list_events("EDF+ annotations", others))


def _spell(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 600 else f"{seconds / 60:.0f} min"
