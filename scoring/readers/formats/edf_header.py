"""The header of an EDF, EDF+ or BDF file, read as leniently as is safe."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import accumulate

from scoring.model.errors import InputError
from scoring.model.recording import UNKNOWN_DATE
from scoring.readers import limits
from scoring.readers.part import Identity, printable
from scoring.readers.text import decode_field

BLOCK_BYTES = 256
MAX_HEADER_BYTES = BLOCK_BYTES * (1 + limits.MAX_SIGNALS)
# Label, transducer, unit, physical and digital range, prefilter, samples a record, reserved.
SIGNAL_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
ANNOTATION_LABELS = frozenset({"EDF Annotations", "BDF Annotations"})
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
MAX_PHYSICAL_VALUE = 1e15
EXPORT_AGAIN = "Export the recording again from the device's software."


@dataclass(frozen=True, kw_only=True)
class SignalHeader:
    label: str
    transducer: str
    unit: str
    samples_per_record: int
    # Where its samples start in a record, in bytes.
    offset: int
    # Gain and shift from stored to physical values. None where the ranges give none.
    calibration: tuple[float, float] | None

    @property
    def is_annotations(self) -> bool:
        return self.label in ANNOTATION_LABELS


@dataclass(frozen=True, kw_only=True)
class Header:
    format: str
    identity: Identity
    equipment: str
    start: datetime | None
    discontinuous: bool
    sample_bytes: int
    # None where the header leaves the count open.
    claimed_records: int | None
    record_seconds: float
    record_bytes: int
    signals: tuple[SignalHeader, ...]

    @property
    def size(self) -> int:
        # The header's own field for this is wrong in some files.
        return BLOCK_BYTES * (1 + len(self.signals))


def looks_like_edf(head: bytes) -> bool:
    """By the numbers at their places, since the version field is wrong in some files."""
    if head.startswith(b"\xffBIOSEMI") or (head.startswith(b"0       ") and b"\n" not in head[:80]):
        return True
    fields = (head[184:192], head[236:244], head[244:252], head[252:256])
    return b"\n" not in head[:BLOCK_BYTES] and all(_number(field) is not None for field in fields)


def header_size(head: bytes) -> int:
    return BLOCK_BYTES * (1 + max(_whole(head[252:256]) or 0, 0))


def parse_header(head: bytes) -> Header:
    count = _whole(head[252:256])
    if count is not None and count > limits.MAX_SIGNALS:
        raise limits.LimitError(
            f"The file has more than {limits.MAX_SIGNALS:,} signals. Export only the breathing "
            "and oximetry channels."
        )
    if len(head) < header_size(head):
        raise InputError(f"The file is cut off inside its EDF header. {EXPORT_AGAIN}")
    if count is None or count < 1:
        raise InputError(f"The EDF header lists no signals. {EXPORT_AGAIN}")
    record_seconds = _number(head[244:252])
    if record_seconds is None or record_seconds < 0:
        raise InputError(f"The EDF header's record length is not a time. {EXPORT_AGAIN}")

    sample_bytes = 3 if head[0] == 0xFF else 2
    signals = _parse_signals(head, count, sample_bytes)
    variant = _ascii(head[192:236])
    claimed = _whole(head[236:244])
    return Header(
        format=("BDF" if sample_bytes == 3 else "EDF") + ("+" if variant[3:4] == "+" else ""),
        identity=_identity(_text(head[8:88])),
        equipment=_equipment(_ascii(head[88:168])) if variant[3:4] == "+" else "",
        start=_start(_ascii(head[88:168]), _ascii(head[168:176]), _ascii(head[176:184])),
        discontinuous=variant[3:5] == "+D",
        sample_bytes=sample_bytes,
        claimed_records=claimed if claimed and claimed > 0 else None,
        record_seconds=record_seconds,
        record_bytes=sample_bytes * sum(signal.samples_per_record for signal in signals),
        signals=signals,
    )


def _parse_signals(head: bytes, count: int, sample_bytes: int) -> tuple[SignalHeader, ...]:
    starts = accumulate((count * width for width in SIGNAL_FIELD_BYTES), initial=BLOCK_BYTES)
    columns = [
        [head[start + i * width : start + (i + 1) * width] for i in range(count)]
        for start, width in zip(starts, SIGNAL_FIELD_BYTES, strict=False)
    ]
    signals, offset = [], 0
    for label, transducer, unit, *ranges, _, samples, reserved in zip(*columns, strict=True):
        if _ascii(reserved) == "#1":
            raise InputError(
                "The file is a Löwenstein .wmedf, which stores some channels in 8 bits and is not "
                "EDF. Export it as EDF from the device's software."
            )
        per_record = _whole(samples)
        if per_record is None or per_record < 0:
            raise InputError(f"The EDF header's sample counts are damaged. {EXPORT_AGAIN}")
        signals.append(
            SignalHeader(
                label=_text(label),
                transducer=_text(transducer),
                unit=_text(unit),
                samples_per_record=per_record,
                offset=offset,
                calibration=_calibration(ranges),
            )
        )
        offset += per_record * sample_bytes
    return tuple(signals)


def _calibration(fields: list[bytes]) -> tuple[float, float] | None:
    numbers = [number for field in fields if (number := _number(field)) is not None]
    if len(numbers) < 4:
        return None
    physical_min, physical_max, digital_min, digital_max = numbers
    if physical_min == physical_max or abs(digital_max - digital_min) < 1:
        return None
    gain = (physical_max - physical_min) / (digital_max - digital_min)
    shift = physical_min - gain * digital_min
    return (gain, shift) if abs(gain) * 2**23 + abs(shift) < MAX_PHYSICAL_VALUE else None


def _text(field: bytes) -> str:
    return printable(decode_field(field))


def _ascii(field: bytes) -> str:
    """For dates and codes."""
    return printable(field.decode("ascii", "replace"))


def _number(field: bytes) -> float | None:
    try:
        number = float(field.strip(b" \0").replace(b",", b"."))
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def _whole(field: bytes) -> int | None:
    number = _number(field)
    return int(number) if number is not None and number.is_integer() else None


def _start(recording: str, day: str, clock: str) -> datetime | None:
    parts = [int(part) for part in re.findall(r"[0-9]+", clock)]
    if len(parts) != 3 or parts[0] > 24 or max(parts[1:]) > 60:
        return None
    # EDF+ gives the whole year, and keeps the true date when the short field is a placeholder.
    stated = _long_date(recording.removeprefix("Startdate ").partition(" ")[0])
    midnight = datetime.combine(stated or _short_date(day) or UNKNOWN_DATE, time())
    return midnight + timedelta(hours=parts[0], minutes=parts[1], seconds=parts[2])


def _short_date(text: str) -> date | None:
    with suppress(ValueError):
        day, month, year = (int(part) for part in re.findall(r"[0-9]{1,2}", text))
        return date(year + (1900 if year >= 85 else 2000), month, day)
    return None


def _long_date(text: str) -> date | None:
    if found := re.fullmatch(r"([0-9]{1,2})-(\w{3})-((?:19|20)[0-9]{2})", text):
        with suppress(ValueError):
            return date(int(found[3]), MONTHS.index(found[2].upper()) + 1, int(found[1]))
    return None


def _equipment(recording: str) -> str:
    """The fifth subfield of EDF+'s recording field. Free text there could name a person."""
    fields = recording.split(" ")
    is_kept = len(fields) >= 5 and fields[0] == "Startdate" and fields[4] != "X"
    is_kept = is_kept and (fields[1] == "X" or _long_date(fields[1]) is not None)
    return printable(fields[4].replace("_", " ")) if is_kept else ""


def _identity(text: str) -> Identity:
    fields = text.split(" ")
    if len(fields) < 4 or fields[1] not in ("M", "F", "X"):
        return Identity(name="" if set(fields) <= {"X"} else text)
    code, name = ("" if field == "X" else field.replace("_", " ") for field in fields[:4:3])
    return Identity(name=name, code=code, born=_long_date(fields[2]))
