"""Turn a table's time column into seconds from its start."""

import math
import re
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

import numpy as np

from scoring.model.errors import InputError
from scoring.model.recording import UNKNOWN_DATE
from scoring.readers import limits
from scoring.readers.labels import fold
from scoring.readers.numbers import Floats, NumberColumn, count_turns, parse_number
from scoring.readers.stamps import (
    DAY_SECONDS,
    EXCEL_DAYS,
    EXCEL_EPOCH,
    Order,
    Stamp,
    is_day,
    parse_day,
    parse_stamp,
)
from scoring.readers.table import Row

MAX_DAY_SPELLINGS = 50
# Clocks change at a whole hour of the night, and a row may come this late after it.
CLOCK_CHANGE_HOURS = (0, 1, 2, 3, 4)
CLOCK_CHANGE_SLACK_SECONDS = 61.0
MAX_STEP_BACK_SECONDS = 120.0
MAX_RESTARTS = 3
MAX_REPEATS = 100
NO_AM_OR_PM = "The file has a 12-hour clock without AM or PM, so check the start time."
SPLIT_NAMES = ("year", "month", "day", "hour", "min", "sec")
ELAPSED_NAME = re.compile(
    r"time|zeit|temps|tiempo|tempo|tijd|\btid\b|timp|czas|\bcas\b|aika|heure|hora|время|时间|時[間刻]"
    r"|elapsed|second|sekund|\bsecs?\b|onset|start|begin|^t\b|date|datum"
)
END_NAME = re.compile(r"^(end|stop|fin|eind)|\b(end|ende|stop|fin|fine)\b")
DURATION_NAME = re.compile(r"durat|dauer|duree|duur|durac|length|varaktig|varighe|kesto|trwania")
UNIT_SECONDS = {
    r"\bms\b|milli": 0.001,
    r"\bmins?\b|minute": 60.0,
    r"\bh\b|\bhrs?\b|hour": 3600.0,
}


@dataclass(frozen=True)
class Clock:
    # For each row, from the earliest.
    seconds: Floats
    start: datetime | None
    alternative_start: datetime | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class TimeColumns:
    indices: tuple[int, ...]
    # For a column of plain numbers: the seconds in one of its units.
    unit_seconds: float | None = None
    # For a column of plain numbers: the moment that 0 stands for.
    epoch: date | None = None
    # A column each for the hour, minute and second, after those of the date if it has them.
    is_split: bool = False

    def stamp(self, row: Row) -> Stamp | None:
        cells = [row.cell(index) for index in self.indices]
        if self.unit_seconds is not None:
            number = parse_number(cells[-1]) * self.unit_seconds
            day = cells[0] if len(cells) == 2 else ""
            return None if math.isnan(number) else Stamp(day, round(number, 3), False, 0)
        if self.is_split:
            *date_parts, hour, minute, second = (f"{parse_number(cell):g}" for cell in cells)
            return parse_stamp(f"{'-'.join(date_parts)} {hour}:{minute}:{second}")
        stamp = parse_stamp(" ".join(cells))
        # A spreadsheet writes midnight as the date alone.
        if stamp is None and len(cells) == 1 and not cells[0].isdigit() and is_day(cells[0]):
            return Stamp(cells[0], 0.0, False, 0)
        return stamp


def find_time_columns(names: Sequence[str], rows: Sequence[Row]) -> TimeColumns | None:
    """From a table's column names, which may be none, and some of its rows."""
    folded = [fold(name).replace("_", " ") for name in names]
    split = [next((i for i, n in enumerate(folded) if n.startswith(s)), -1) for s in SPLIT_NAMES]
    if min(split) >= 0:
        return TimeColumns(tuple(split), is_split=True)
    width = min(max(len(row.cells) for row in rows), 64)
    columns = [[row.cell(index) for row in rows] for index in range(width)]
    stamps = [[stamp for cell in column if (stamp := parse_stamp(cell))] for column in columns]
    clocks = [index for index, found in enumerate(stamps) if len(found) > len(rows) / 2]
    # A date such as 12.03.24 looks like a time, but stands still.
    still = [index for index in clocks if len({stamp.seconds for stamp in stamps[index]}) <= 2]
    ends = [index for index, name in enumerate(folded) if END_NAME.search(name)]
    clocks.sort(key=lambda index: (index in still, index in ends))
    clock = clocks[0] if clocks else None
    if clock is not None and is_day(stamps[clock][0].day):
        return TimeColumns((clock,))
    day = [
        index
        for index, column in enumerate(columns)
        if index != clock and len(set(column[:10])) <= 2 and is_day(column[0])
        if not column[0].isdigit() or re.search("dat", "".join(folded[index : index + 1]))
    ][:1]
    if clock is not None:
        halves = [i for i, c in enumerate(columns) if c[0].upper() in ("AM", "PM")][:1]
        return TimeColumns((*day, clock, *halves))
    if min(split[3:]) >= 0 and all(parse_number(row.cell(split[-1])) < 61 for row in rows[:99]):
        return TimeColumns(tuple(split[3:]), is_split=True)
    for index, name in enumerate(folded[:width]):
        numbers = np.array([parse_number(cell) for cell in columns[index]])
        numbers = numbers[np.isfinite(numbers)]
        if ELAPSED_NAME.search(name) and index not in day and len(numbers) > len(rows) / 2:
            return _numeric_columns(index, name, numbers, day)
    return None


def _numeric_columns(index: int, name: str, numbers: Floats, day: list[int]) -> TimeColumns:
    first, span = float(numbers[0]), float(np.ptp(numbers))
    step = span / max(len(numbers) - 1, 1)
    for unit in (1.0, 0.001):
        if 5e8 < first * unit < 4e9:
            return TimeColumns((index,), unit, date(1970, 1, 1))
    for pattern, unit in UNIT_SECONDS.items():
        if re.search(pattern, name):
            return TimeColumns((index,), unit)
    # A spreadsheet's cell that lost its format counts days.
    if step < 0.0005 and EXCEL_DAYS[0] < first < EXCEL_DAYS[1]:
        return TimeColumns((index,), DAY_SECONDS, EXCEL_EPOCH)
    if numbers.max() < 2 and (step < 0.0005 or span > 0.99) and (numbers % 1).any():
        return TimeColumns((*day, index), DAY_SECONDS, UNKNOWN_DATE)
    return TimeColumns((index,), 1.0)


class ClockReader:
    """Collects the rows' times compactly, then works out midnights, dates and clock changes."""

    def __init__(
        self, columns: TimeColumns, day_first: bool | None, *, american: bool = False
    ) -> None:
        """`american` says that the device puts the month first unless it is set otherwise."""
        self._columns = columns
        self._american = american
        self._elapsed = NumberColumn() if columns.unit_seconds and not columns.epoch else None
        self._day_first = day_first
        self._seconds = array("d")
        self._day_codes = array("B")
        self._days: dict[str, int] = {}
        self._first: Stamp | None = None

    def add(self, row: Row) -> bool:
        """False for a row without a time."""
        stamp = self._columns.stamp(row)
        if stamp is None:
            return False
        if stamp.day not in self._days:
            if stamp.day and not is_day(stamp.day):
                return False
            if len(self._days) == MAX_DAY_SPELLINGS:
                limits.check_duration(math.inf)
            self._days[stamp.day] = len(self._days)
        self._first = self._first or stamp
        if self._elapsed:
            self._elapsed.add(row.cell(self._columns.indices[-1]))
        self._seconds.append(stamp.seconds - stamp.utc_offset + self._first.utc_offset)
        self._day_codes.append(self._days[stamp.day])
        return True

    def usual_step_seconds(self) -> float:
        """Between the rows so far, whatever their dates. 0 if there is none."""
        steps = np.abs(np.diff(self._seconds))
        return float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0

    def check_duration(self) -> None:
        """Of the rows so far. Any other fault is judged once all rows are there."""
        try:
            if len(self._seconds) > 1:
                self.finish()
        except limits.LimitError:
            raise
        except InputError:
            return

    def finish(self) -> Clock:
        seconds = np.array(self._seconds)
        columns = self._columns
        if self._elapsed and columns.unit_seconds:
            seconds = np.round(self._elapsed.in_order() * columns.unit_seconds, 3)
            limits.check_duration(float(np.abs(seconds).max()))
            _refuse_folded(seconds)
            return Clock(seconds, None)
        warnings = []
        day, other_day = columns.epoch or UNKNOWN_DATE, None
        if any(self._days):
            days, other_day = self._choose_days()
            day = days[self._day_codes[0]]
            offsets = np.array([(each - day).days for each in days], dtype=np.float64)
            seconds += DAY_SECONDS * offsets[np.array(self._day_codes)]
        if columns.epoch == date(1970, 1, 1):
            warnings.append("The file's times are Unix times, so the clock is shown in UTC.")

        steps = np.diff(seconds)
        newest_first = np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0)
        forward = seconds[::-1] if newest_first else seconds
        dated = len(self._days) > 1 or day != UNKNOWN_DATE
        began = float(forward[0])
        forward, notes = _straighten(forward, dated=dated, one_day=len(self._days) == 1)
        limits.check_duration(float(np.ptp(forward)))
        if abs(began) > 1e10:
            raise InputError("The table's times are out of range. Export it again.")
        start = datetime.combine(day, time()) + timedelta(seconds=float(forward.min()))
        other = start + (other_day - day) if other_day else None
        if other:
            warnings.append(
                f"The date can be read two ways. It is taken as {start:%d %B %Y}, but may be "
                f"{other:%d %B %Y}. Confirm which."
            )
        forward -= forward.min()
        return Clock(forward[::-1] if newest_first else forward, start, other, (*warnings, *notes))

    def _choose_days(self) -> tuple[list[date], date | None]:
        """Each spelling's date, in the order of day and month that keeps the night together."""
        american = self._american or (self._first is not None and self._first.twelve_hour)
        day_first = not american if self._day_first is None else self._day_first
        orders = [Order.DAY_FIRST, Order.MONTH_FIRST][:: 1 if day_first else -1]
        # Some exports give the date only where it changes.
        codes = np.array(self._day_codes)
        spellings = list(self._days)
        if "" in self._days:
            given = codes != self._days[""]
            last = np.maximum.accumulate(np.where(given, np.arange(len(codes)), given.argmax()))
            self._day_codes = array("B", codes[last].tobytes())
            spellings = [text or spellings[self._day_codes[0]] for text in spellings]
        readings = []
        for order in (*orders, Order.YEAR_FIRST):
            days = [day for text in spellings if (day := parse_day(text, order))]
            if len(days) == len(spellings):
                readings.append(((max(days) - min(days)).days, order, days))
        if not readings:
            raise InputError(
                "The table mixes day-first and month-first dates. Export it again, without "
                "opening it in a spreadsheet."
            )
        span, _, days = min(readings, key=lambda reading: reading[0])
        rivals = [
            other[self._day_codes[0]]
            for other_span, order, other in readings
            if other_span == span and other != days and order is not Order.YEAR_FIRST
        ]
        return days, rivals[0] if rivals and self._day_first is None else None


def _refuse_folded(seconds: Floats) -> None:
    """Such a column would fold the night into its first minutes."""
    counts = np.unique(seconds, return_counts=True)[1]
    if count_turns(seconds) > MAX_RESTARTS and len(counts) < len(seconds) / 2:
        raise InputError(
            "The table's column of times starts again and again. Give one column with the time of "
            "day, or with the seconds from the start."
        )
    if counts.max() > MAX_REPEATS * np.median(counts):
        raise InputError(
            f"{counts.max()} rows of the table have one time, as when the comma of 1,020 splits it "
            "in two cells. Save the times without a thousands separator."
        )


def _straighten(seconds: Floats, *, dated: bool, one_day: bool) -> tuple[Floats, list[str]]:
    """Undo the jumps of the clock on the wall, so that only time that really passed is left."""
    steps = np.diff(seconds)
    usual = float(np.median(steps[steps > 0])) if (steps > 0).any() else 1.0
    after = seconds[1:] % DAY_SECONDS
    corrections = np.zeros(len(steps))
    notes = []
    slack = min(CLOCK_CHANGE_SLACK_SECONDS, 2 * usual + 1)
    unmarked = (np.abs(steps + DAY_SECONDS / 2) <= slack) & (after < 3600 + slack)
    corrections[unmarked] = DAY_SECONDS / 2
    if unmarked.any():
        notes.append(NO_AM_OR_PM)
    if one_day:
        corrections[(steps < -DAY_SECONDS / 2) & ~unmarked] = DAY_SECONDS

    on_the_hour = (after % 3600 <= slack) & np.isin(after // 3600, (23, *CLOCK_CHANGE_HOURS))
    for change, direction in ((3600, "forward"), (-3600, "back")):
        left = steps + corrections - change
        changed = np.flatnonzero(on_the_hour & (left >= 0) & (left <= slack))
        if len(changed) == 1:
            corrections[changed] -= change
            notes.append(
                f"The clock went {direction} an hour in the night, as for daylight saving time. "
                "Times after that are shown on the evening's clock."
            )
    straight = seconds + np.r_[0, np.cumsum(corrections)]
    back = np.flatnonzero(np.diff(straight) < -MAX_STEP_BACK_SECONDS)
    if len(back) and not dated:
        moment = datetime.min + timedelta(seconds=float(after[back[0]]))
        raise InputError(
            f"The table's time runs backwards at {moment:%H:%M:%S}, and there are no dates to "
            "order it by. Sort the rows as they were recorded, or add a date column."
        )
    return straight, notes
