"""An oximeter's readings from any recording, or from the raw logs of Frisvold 2018, chapter 5."""

import re
from array import array
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import islice
from pathlib import Path

import numpy as np
import scipy
from numpy.typing import NDArray

from scoring.model.errors import InputError
from scoring.model.recording import Role
from scoring.model.settings import Settings
from scoring.readers import limits
from scoring.readers.detect import read_head, read_part
from scoring.readers.formats.edf_header import looks_like_edf
from scoring.readers.labels import Meaning
from scoring.readers.layout import find_layout
from scoring.readers.numbers import parse_number
from scoring.readers.opening import assemble, open_contents
from scoring.readers.part import Part, RawSignal
from scoring.readers.table import is_workbook, read_tables
from scoring.readers.text import find_encoding

Floats = NDArray[np.float64]

# The thesis compares at the 3 Hz of its reference.
THINNED_RATE_HZ = 3.0
MAX_RATE_HZ = 4.5
LOG_STEP_MILLISECONDS = (5, 2000)
LOG_COLUMNS = 4
TEN_BIT_MEDIANS = (250, 410)
TEN_BIT_NOTE = "The values are read as BITalino's 10-bit counts."
MIN_FILTER_RATE_HZ = 3.0
OUTLIER_FALL_POINTS = 2
OUTLIER_WINDOW_SECONDS = 3
LOWEST_LOGGED_PERCENT = 50
MAX_BRIDGED_SECONDS = 2.0
MOTION_LABEL = re.compile(r"\bacc|activity|motion|movement|\b[xyz] ?axis", re.IGNORECASE)


@dataclass(frozen=True)
class Series:
    """Evenly spaced values. NaN is no reading."""

    values: Floats
    rate_hz: float
    start: datetime | None = None

    @property
    def seconds(self) -> Floats:
        return np.arange(len(self.values)) / self.rate_hz

    @property
    def duration(self) -> float:
        return len(self.values) / self.rate_hz

    def at(self, seconds: Floats) -> Floats:
        """By straight lines between neighbours. Beside a gap there is no value."""
        places = np.round(seconds * self.rate_hz, 6)
        indices = np.arange(len(self.values))
        return np.asarray(np.interp(places, indices, self.values, np.nan, np.nan))


@dataclass(frozen=True)
class Readings:
    spo2: Series
    motion: Series | None = None
    warnings: tuple[str, ...] = ()


def read_oximeter(path: Path, marks: Path | None = None) -> Readings:
    """`marks` is a file of the same device's accelerometer, where that is apart."""
    readings = _read_log(path) or _read_recording(path)
    if marks is None:
        return readings
    part = read_part(marks)
    motion = _motion(part) or next((_series(part, s) for s in part.signals if not s.fault), None)
    if motion is None:
        raise InputError("The accelerometer file has no signal. Give a column of times and values.")
    return replace(readings, motion=motion)


def from_ten_bits(values: Floats) -> Floats:
    """Equation 5.1, whose printed "2 * (10 - n)" has to be a power for any reading to come out."""
    return 0.25 * values - 0.8


def drop_outliers(values: Floats, rate_hz: float) -> Floats:
    """Section 5.4.2. The thesis judges by the sample before, and so keeps an outlier that follows
    a lower one. We judge by the median of the 3 s around."""
    kept = (values >= LOWEST_LOGGED_PERCENT) & (values <= 100)
    if rate_hz > MIN_FILTER_RATE_HZ and kept.any():
        size = min(int(OUTLIER_WINDOW_SECONDS * rate_hz) | 1, 201)
        usual = scipy.ndimage.median_filter(values[kept], size, mode="mirror")
        kept[kept] = values[kept] - usual > -OUTLIER_FALL_POINTS
    return np.where(kept, values, np.nan)


def _read_recording(path: Path) -> Readings:
    with open_contents([path], Settings()) as contents:
        parts = [part for part, _ in contents.parts]
        motion = next(filter(None, map(_motion, parts)), None)
        for part in (part for part in parts if part.format == "table"):
            named = [signal for signal in part.signals if signal.meaning is Meaning.SPO2]
            for signal in named or [s for s in part.signals if not MOTION_LABEL.search(s.label)]:
                if _is_ten_bit((raw := _series(part, signal)).values):
                    spo2 = replace(raw, values=from_ten_bits(raw.values))
                    return Readings(_thinned(spo2), motion, (*part.warnings, TEN_BIT_NOTE))
        recording = assemble(contents, None, Settings())
        if Role.SPO2 not in recording.channels:
            raise InputError("The recording has no SpO2 channel. Give the oximeter's own file.")
        channel = recording.channels[Role.SPO2]
        # Rounding takes off what single precision adds to 97.4.
        spo2 = Series(channel.read().astype(np.float64).round(3), channel.rate_hz, recording.start)
        about_spo2 = [doubt for doubt in recording.doubts if "SpO2" in doubt]
        return Readings(_thinned(spo2), motion, (*recording.warnings, *about_spo2))


def _read_log(path: Path) -> Readings | None:
    """Milliseconds and SpO2, then perhaps pulse and an accelerometer. None for any other file."""
    if path.is_dir() or looks_like_edf(head := read_head(path)):
        return None
    if not (is_workbook(path) if head.startswith(b"PK") else find_encoding(head)):
        return None
    with closing(read_tables(path)) as sheets:
        layout = find_layout(next(sheets, iter(())))
        if layout is None or len(layout.sample) < 10:
            return None
        first = np.array([parse_number(row.cell(0)) for row in layout.sample])
        steps = np.diff(first[np.isfinite(first)])
        named = bool(layout.names and re.search(r"\bms\b|milli", layout.names[0], re.IGNORECASE))
        has_header = sum(map(bool, layout.names)) >= len(layout.sample[0].cells)
        low, high = (1, LOG_STEP_MILLISECONDS[1]) if named else LOG_STEP_MILLISECONDS
        if (has_header and not named) or len(steps) < 9 or not low <= np.median(steps) <= high:
            return None
        numbers = array("d")
        for row in islice(layout.rows, limits.MAX_ROWS):
            numbers.extend([parse_number(row.cell(index)) for index in range(LOG_COLUMNS)])
    table = np.array(numbers).reshape(-1, LOG_COLUMNS)
    table = table[np.isfinite(table[:, 0])]
    if (np.diff(table[:, 0]) < 0).any():
        raise InputError("The log's time runs backwards, as after a restart. Split the file there.")
    seconds, values = (table[:, 0] - table[0, 0]) / 1000, table[:, 1]
    limits.check_duration(seconds[-1])
    rate_hz = 1000 / float(np.median(steps))
    if _is_ten_bit(values):
        values, note = from_ten_bits(values), TEN_BIT_NOTE
        moving = table[:, 3] if np.isfinite(table[:, 3]).any() else table[:, 2]
    else:
        values, moving = drop_outliers(values, rate_hz), table[:, 3]
        note = f"Read as a Cooking Hacks log, less {np.isnan(values).sum()} outliers."
        if rate_hz <= MIN_FILTER_RATE_HZ:
            note += " At 3 Hz or less only impossible values can be told from real falls."
    spo2, motion = (_evened(seconds, column, rate_hz) for column in (values, moving))
    if spo2 is None:
        raise InputError("The log's second column holds no SpO2 reading. Check the file.")
    return Readings(_thinned(spo2), motion, (note,))


def _evened(seconds: Floats, values: Floats, rate_hz: float) -> Series | None:
    seconds, values = seconds[np.isfinite(values)], values[np.isfinite(values)]
    if len(values) < 2:
        return None
    bridged = max(MAX_BRIDGED_SECONDS, 2 / rate_hz)
    rate_hz = min(rate_hz, 20.0)
    grid = np.arange(int(seconds[-1] * rate_hz) + 1) / rate_hz
    after = np.searchsorted(seconds, grid).clip(1, len(seconds) - 1)
    known = (seconds[after] - seconds[after - 1] <= bridged) & (grid >= seconds[0])
    return Series(np.where(known, np.interp(grid, seconds, values), np.nan), rate_hz)


def _is_ten_bit(values: Floats) -> bool:
    known = values[np.isfinite(values) & (values > 0)]
    low, high = TEN_BIT_MEDIANS
    return bool(len(known) and known.max() <= 1023 and low <= np.median(known) <= high)


def _series(part: Part, signal: RawSignal) -> Series:
    return Series(signal.read().astype(np.float64), signal.rate_hz, part.start)


def _motion(part: Part) -> Series | None:
    named = (signal for signal in part.signals if MOTION_LABEL.search(signal.label))
    return next((_series(part, signal) for signal in named if not signal.fault), None)


def _thinned(series: Series) -> Series:
    """Only saturations, and at most about 3 a second, each the mean of its stretch."""
    values = np.where((series.values >= 1) & (series.values <= 101), series.values, np.nan)
    if not np.isfinite(values).any():
        raise InputError("The file holds no SpO2 reading. Check that the sensor was on.")
    if series.rate_hz <= MAX_RATE_HZ:
        return replace(series, values=values)
    known = np.isfinite(values)
    bins = np.rint(series.seconds[known] * THINNED_RATE_HZ).astype(np.intp)
    counts = np.bincount(bins)
    means = np.bincount(bins, values[known]) / np.where(counts, counts, np.nan)
    return Series(means, THINNED_RATE_HZ, series.start)
