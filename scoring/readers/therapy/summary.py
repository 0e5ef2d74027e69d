"""STR.edf, a ResMed card's summary: one record a day, from noon, with -1 for what is absent."""

import math
import re
from binascii import crc_hqx
from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

import numpy as np

from scoring.model.errors import InputError
from scoring.model.therapy import Day
from scoring.readers import limits
from scoring.readers.formats.edf_header import MONTHS
from scoring.readers.formats.resmed import CHECKSUM_LABEL
from scoring.readers.therapy.files import CardFile, Signals
from scoring.readers.therapy.modes import MAX_CMH2O, read_settings

MAX_DAYS = 7500
MAX_SESSIONS_A_DAY = 100
MINUTES_A_DAY = 1440
MAX_PER_HOUR = 240
MAX_LITRES_A_MINUTE = 300
MAX_METER_HOURS = 65_534
# Each figure's greatest possible value, and its labels: the 10 and 11 series', then the S9's.
FIGURES: dict[str, tuple[float, tuple[str, ...]]] = {
    "ahi": (MAX_PER_HOUR, ("AHI",)),
    "apnea_index": (MAX_PER_HOUR, ("AI",)),
    "hypopnea_index": (MAX_PER_HOUR, ("HI",)),
    "obstructive_index": (MAX_PER_HOUR, ("OAI",)),
    "central_index": (MAX_PER_HOUR, ("CAI",)),
    "unclassified_index": (MAX_PER_HOUR, ("UAI",)),
    "rera_index": (MAX_PER_HOUR, ("RIN",)),
    "leak_median": (MAX_LITRES_A_MINUTE, ("Leak.50", "Leak Med")),
    "leak_95": (MAX_LITRES_A_MINUTE, ("Leak.95", "Leak 95")),
    "leak_max": (MAX_LITRES_A_MINUTE, ("Leak.Max", "Leak Max")),
    "mask_pressure_median": (MAX_CMH2O, ("MaskPress.50", "Mask Pres Med")),
    "mask_pressure_95": (MAX_CMH2O, ("MaskPress.95", "Mask Pres 95")),
    "mask_pressure_max": (MAX_CMH2O, ("MaskPress.Max", "Mask Pres Max")),
    "ipap_median": (MAX_CMH2O, ("TgtIPAP.50", "Insp Pres Med", "Therapy Pres Me")),
    "ipap_95": (MAX_CMH2O, ("TgtIPAP.95", "Insp Pres 95", "Therapy Pres 95")),
    "epap_median": (MAX_CMH2O, ("TgtEPAP.50", "Exp Pres Med")),
    "epap_95": (MAX_CMH2O, ("TgtEPAP.95", "Exp Pres 95")),
    "meter_hours": (MAX_METER_HOURS, ("PatientHours",)),
}
LISTED_DATES = 3

Sessions = tuple[tuple[int, int], ...]


def read_summary(file: CardFile) -> tuple[list[Day], list[str]]:
    """Its days, and what is wrong with it."""
    if file.count > MAX_DAYS:
        raise limits.LimitError(f"The card's summary has more than {MAX_DAYS:,} days.")
    summary = Signals(file)
    dates, warnings = _dates(summary)
    masks, settings = _mask_times(summary), read_settings(summary)
    stated = summary.values("Duration", "Mask Dur")
    columns = {
        name: np.where(values[:, 0] <= most, values[:, 0], np.nan).round(2).tolist()
        for name, (most, labels) in FIGURES.items()
        if (values := summary.values(*labels)) is not None
    }
    days, impossible, at_odds = [], [], []
    for record, (when, sessions) in enumerate(zip(dates, masks, strict=True)):
        masked = sum(off - on for on, off in sessions)
        minutes = masked if stated is None or np.isnan(stated[record, 0]) else stated[record, 0]
        if not 0 <= minutes <= MINUTES_A_DAY:
            impossible.append(when)
        elif not minutes:
            days.append(Day(date=when, usage_hours=0.0, unfinished=record == file.count - 1))
        else:
            # Each mask time is rounded to the minute.
            if abs(minutes - masked) > len(sessions) + 1:
                at_odds.append(when)
            figures: dict[str, Any] = {
                name: column[record] for name, column in columns.items() if column[record] >= 0
            }
            figures["mode"], figures["settings"] = settings[record]
            hours = round(float(minutes) / 60, 4)
            days.append(Day(date=when, usage_hours=hours, sessions=sessions, **figures))
    if file.count < (file.header.claimed_records or 0):
        warnings.append(
            f"The summary is cut off: it holds {file.count} of its "
            f"{file.header.claimed_records} days. Copy the card again."
        )
    faults = {
        "The summary gives an impossible time of use on {}. That use is unknown.": impossible,
        "The machine's total of use differs from its mask times on {}. The total is used.": at_odds,
        "The summary fails its own checksum on {}, so those figures may be damaged.": [
            dates[record] for record in _failing_checksum(summary)
        ],
    }
    return days, warnings + [text.format(some(when)) for text, when in faults.items() if when]


def cut_summary(file: CardFile, first: date, last: date) -> bytes | None:
    """The records of these days, byte for byte, under a header that says so. None without any."""
    dates, _ = _dates(Signals(file))
    kept = [record for record, when in enumerate(dates) if first <= when <= last]
    if not kept:
        return None
    content, start, step = file.member.read(), dates[kept[0]], file.header.record_bytes
    if len(kept) == len(dates):
        return content
    header = bytearray(content[: file.header.size])
    spelt = f"{start.day:02}-{MONTHS[start.month - 1]}-{start.year}".encode()
    header[88:168] = re.sub(rb"(?<=^Startdate )\d\d-\w{3}-\d{4}", spelt, header[88:168])
    header[168:176] = f"{start:%d.%m.%y}".encode()
    header[236:244] = f"{len(kept):<8}".encode()
    return bytes(header) + content[len(header) :][kept[0] * step : (kept[-1] + 1) * step]


def some(things: Sequence[object]) -> str:
    more = len(things) - LISTED_DATES
    return ", ".join(map(str, things[:LISTED_DATES])) + (f" and {more:,} more" if more > 0 else "")


def _dates(summary: Signals) -> tuple[list[date], list[str]]:
    """The header gives the first. A record's own day number shows where days were skipped."""
    steps, warnings = np.arange(summary.file.count), []
    if summary.file.count and (found := summary.find("Date")):
        numbers = summary.stored(found[0])[:, 0].astype(np.int64)
        written = numbers >= 0
        if written.all() and (np.diff(numbers) > 0).all() and np.ptp(numbers) < MAX_DAYS:
            steps = numbers - numbers[0]
        elif len(set((numbers - steps)[written])) > 1:
            warnings.append(
                "The summary's days are out of order, as when the machine's clock is changed. "
                "They are dated one after another from the first, and some dates may be wrong."
            )
    return [summary.file.start.date() + timedelta(days=int(step)) for step in steps], warnings


def _mask_times(summary: Signals) -> list[Sessions]:
    ons, offs = summary.values("MaskOn", "Mask On"), summary.values("MaskOff", "Mask Off")
    if ons is None or offs is None or ons.shape != offs.shape or ons.shape[1] > MAX_SESSIONS_A_DAY:
        raise InputError("The card's summary, STR.edf, is damaged. Copy the card again.")
    return [
        _sessions(ons[record].tolist(), offs[record].tolist(), day_is_over=record < len(ons) - 1)
        for record in range(len(ons))
    ]


def _sessions(ons: list[float], offs: list[float], *, day_is_over: bool) -> Sessions:
    # A mask that was already on at noon has an end and no beginning.
    if math.isnan(ons[0]):
        ons[0] = 0
    # And one that was still on at the next noon has no end.
    last = max((place for place, on in enumerate(ons) if on > 0), default=0)
    if ons[last] and not offs[last] > 0 and day_is_over:
        offs[last] = MINUTES_A_DAY
    pairs = zip(ons, offs, strict=True)
    return tuple((round(on), round(off)) for on, off in pairs if 0 <= on < off <= MINUTES_A_DAY)


def _failing_checksum(summary: Signals) -> list[int]:
    """A record ends with the CRC-16/CCITT of the rest of it."""
    if summary.file.header.signals[-1].label != CHECKSUM_LABEL:
        return []
    failing = [
        index
        for index, record in enumerate(summary.records)
        if crc_hqx(record[:-1].tobytes(), 0xFFFF) != int(record[-1]) & 0xFFFF
    ]
    # Where none passes, this model sums in another way.
    return failing if len(failing) < summary.file.count else []
