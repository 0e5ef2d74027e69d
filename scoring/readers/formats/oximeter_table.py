"""A table with a time and an SpO2 column: a home oximeter's export, or anyone's spreadsheet."""

import re
from array import array
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from scoring.model.errors import Cause, InputError
from scoring.model.recording import MAX_HOLD_SECONDS, Samples
from scoring.readers import limits
from scoring.readers.clock import MAX_STEP_BACK_SECONDS, ClockReader, find_time_columns
from scoring.readers.formats import viatom
from scoring.readers.labels import Meaning, fold, interpret
from scoring.readers.layout import Layout, find_layout
from scoring.readers.numbers import Floats, parse_number
from scoring.readers.part import Part, RawSignal
from scoring.readers.table import Row

MAX_COLUMNS = 12
MAX_LISTED_COLUMNS = 256
# Just over 96 hours at 1 Hz. The times' span is checked here, and whenever the rows have doubled.
FIRST_CHECK_ROWS = 350_000
# A few rows must not ask for a vast grid. This is 96 hours at 5 Hz.
MAX_SPARSE_SAMPLES = limits.MAX_HOURS * 3600 * 5
MAX_UNTIMED_ROWS = 20
MAX_UNTIMED_SHARE = 0.02
STEADY_SHARE = 0.9
# Rows this far apart are a watch's or a nurse's spot readings.
SPOT_STEP_SECONDS = 60.0
# A column with nothing above this holds flags.
MAX_FLAG = 2
NO_READINGS = (
    "The table has its headings, but no night's readings under them. Export the night again, and "
    "check that the app shows readings for it."
)

OXYGEN = re.compile(
    r"s[ap] ?[o0] ?2|o2|blood ?ox|oxy|oxi|oksi|ossig|sauerst|sattig|zuurstof|satur|tlen|kyslik"
    r"|syre|happi|\bilt|кислород|сатур|οξυγ|血氧|酸素|산소|\b\u043e2|חמצן|كسج"
)
PULSE = re.compile(
    r"puls|pouls|\bpols|\bpr\b|\bhr\b|beats|bpm|heart|herz|hartsl|cardiac|battit|nabiz|tetno|\btep"
    r"|syke|пульс|σφυγ|脉|脈|心率|맥박|דופק|نبض"
)
# Columns about a reading that are not the reading.
ABOUT = re.compile(
    r"remind|erinner|rappel|record|alarm|alert|warn|status|qualit|event|limit|index|wave|pleth"
    r"|desat|drop|fio2|co2|\b(min|max|avg|mean|low|high)\b(?<!/ min)(?<!/min)|提醒|напомин"
)


def read_oximeter_table(
    rows: Iterator[Row], day_first: bool | None, *, american: bool = False
) -> Part | None:
    """None for a table that has no time column, or no numbers beside it."""
    layout = find_layout(rows)
    columns = find_time_columns(layout.names, layout.sample) if layout else None
    if layout is None or columns is None:
        return None
    meanings = _column_meanings(layout, columns.indices)
    if not meanings:
        return None
    reader = ClockReader(columns, day_first, american=american)
    try:
        return _read_rows(layout, reader, meanings, columns.indices)
    except limits.LimitError:
        # Weeks of spot readings are too long as well, but that is not what is wrong with them.
        if (step := reader.usual_step_seconds()) < SPOT_STEP_SECONDS:
            raise
        raise InputError(
            f"The table has one reading in {step:.0f} s, too few to show desaturations. "
            f"{limits.RECORD_OFTENER}",
            code=Cause.SPOT_READINGS,
        ) from None


def _read_rows(
    layout: Layout, reader: ClockReader, meanings: dict[int, Meaning | None], times: tuple[int, ...]
) -> Part:
    values = array("f")
    untimed: list[int] = []
    untimed_count, next_check = 0, FIRST_CHECK_ROWS
    for count, row in enumerate(layout.rows, start=1):
        if reader.add(row):
            values.extend([parse_number(row.cell(index)) for index in meanings])
        elif row.cells != layout.names:
            untimed_count += 1
            untimed = untimed or [row.line]
        if count == next_check:
            limits.check_rows(count)
            reader.check_duration()
            next_check = min(2 * count, limits.MAX_ROWS + 1)
    table = np.array(values, dtype=np.float32).reshape(-1, len(meanings))
    if len(table) < 2 and not untimed_count:
        raise InputError(NO_READINGS, code=Cause.NO_DATA)
    if untimed_count > max(MAX_UNTIMED_ROWS, MAX_UNTIMED_SHARE * len(table)) or len(table) < 2:
        where = f", the first in line {untimed[0]}" if untimed else ""
        raise InputError(
            f"The table has {len(table)} rows with a time and {untimed_count} without one that "
            f"can be read{where}. Export it again, with times such as 2024-03-25 23:30:00."
        )
    clock = reader.finish()
    picks, step = _grid(clock.seconds, table)
    skipped = [
        f"Rows without a readable time are left out: {untimed_count}, the first in line {line}."
        for line in untimed
    ]
    signals, below_range = _with_deepest_falls(_signals(layout, meanings, table, picks, step))
    return Part(
        format="table",
        start=clock.start,
        alternative_start=clock.alternative_start,
        duration_seconds=len(picks) * step,
        signals=signals,
        unread=tuple(
            layout.label(index)
            for index, name in enumerate(layout.names[:MAX_LISTED_COLUMNS])
            if name and index not in (*meanings, *times)
        ),
        warnings=(*clock.warnings, *skipped, *below_range),
    )


def _column_meanings(layout: Layout, times: tuple[int, ...]) -> dict[int, Meaning | None]:
    width = max(len(layout.names), *(len(row.cells) for row in layout.sample))
    meanings = {}
    for index in sorted(set(range(min(width, limits.MAX_SIGNALS))) - set(times)):
        meaning = _name_meaning(layout.names[index]) if index < len(layout.names) else None
        if meaning or any(np.isfinite(parse_number(row.cell(index))) for row in layout.sample):
            meanings[index] = meaning
    named_first = sorted(meanings, key=lambda index: meanings[index] is None)
    return {index: meanings[index] for index in sorted(named_first[:MAX_COLUMNS])}


def _name_meaning(name: str) -> Meaning | None:
    bare, _, unit = name.replace("[", "(").partition("(")
    meaning = interpret(bare, unit=unit)
    folded = fold(name).replace("_", " ")
    if meaning is not None or ABOUT.search(folded):
        return meaning
    if OXYGEN.search(folded):
        return Meaning.SPO2
    return Meaning.PULSE if PULSE.search(folded) else None


def _signals(
    layout: Layout,
    meanings: dict[int, Meaning | None],
    table: Samples,
    picks: NDArray[np.intp],
    step: float,
) -> tuple[RawSignal, ...]:
    columns = dict(zip(meanings, table.T, strict=True))
    # "O2 reminder", in a language that we do not know, stands beside the real column.
    flags = [index for index, values in columns.items() if _holds_flags(values)]
    held = {meaning for index, meaning in meanings.items() if index not in flags}
    if any(m is None and _holds_saturations(columns[i]) for i, m in meanings.items()):
        held |= {Meaning.SPO2, Meaning.PULSE}
    meanings = {i: None if i in flags and m in held else m for i, m in meanings.items()}
    guesses = []
    # A list of events has times and saturations too, but is mostly gaps.
    if Meaning.SPO2 not in meanings.values() and np.mean(picks >= 0) > 0.5:
        guesses = [i for i in meanings if meanings[i] is None and _holds_saturations(columns[i])]
    # Of two such columns one is the pulse, and only the user can say which.
    guess = guesses[0] if len(guesses) == 1 else None
    return tuple(
        RawSignal(
            label=layout.label(index),
            meaning=Meaning.SPO2 if index == guess else meaning,
            rate_hz=1 / step,
            read=partial(_pick, columns[index], picks),
            guessed=index == guess,
            fault=_too_few(columns[index], picks, step) if meaning is Meaning.SPO2 else None,
        )
        for index, meaning in meanings.items()
    )


def _with_deepest_falls(signals: tuple[RawSignal, ...]) -> tuple[tuple[RawSignal, ...], list[str]]:
    """O2 Insight exports a Viatom's code for a reading under 61% as it is, beside a true pulse."""
    first = {signal.meaning: signal for signal in reversed(signals)}
    if not {Meaning.SPO2, Meaning.PULSE, Meaning.ACTIVITY} <= first.keys():
        return signals, []
    stored, pulse = first[Meaning.SPO2], first[Meaning.PULSE].read()
    spo2 = stored.read()
    spo2[(spo2 == viatom.NO_SATURATION) & ~((pulse > 0) & (pulse < viatom.NO_SATURATION))] = np.nan
    warnings = viatom.fill_below_range(spo2, 1 / stored.rate_hz, pulse)
    return tuple(replace(s, read=spo2.view) if s is stored else s for s in signals), warnings


def _pick(values: Samples, picks: NDArray[np.intp]) -> Samples:
    return np.where(picks >= 0, values[picks], np.float32("nan"))


def _holds_flags(values: Samples) -> bool:
    known = values[np.isfinite(values)]
    return bool((known <= MAX_FLAG).all() and (known % 1 == 0).all())


def _too_few(values: Samples, picks: NDArray[np.intp], step: float) -> str | None:
    """A watch fills the column now and then, in rows that come much more often."""
    new = np.flatnonzero((np.diff(picks, prepend=-1) != 0) & (picks >= 0))
    steps = np.diff(new[np.isfinite(values[picks[new]])]) * step
    usual = float(np.median(steps)) if len(steps) else 0.0
    return limits.too_few_readings(usual) if usual > limits.MAX_OXIMETER_STEP_SECONDS else None


def _holds_saturations(values: Samples) -> bool:
    readings = values[(values > 0) & (values < 127)]
    return bool(len(readings) and readings.max() <= 100 and np.median(readings) >= 85)


def _grid(seconds: Floats, table: Samples) -> tuple[NDArray[np.intp], float]:
    """For each point of an even grid, the row that holds there or -1; and the grid's step."""
    if np.count_nonzero(np.diff(seconds) < 0) > np.count_nonzero(np.diff(seconds) > 0):
        order = np.argsort(seconds[::-1], kind="stable")
        order = len(seconds) - 1 - order
    else:
        order = np.argsort(seconds, kind="stable")
    times = seconds[order] - seconds.min()
    _check_overlap(times, order, table)
    times = _spread_minutes(times)
    steps = np.diff(times)
    steps = steps[steps > 0]
    if not len(steps):
        raise InputError("Every row of the table has the same time. Export it again with seconds.")
    usual = float(np.median(steps))
    if usual < 1:
        step = float(steps[steps < 2 * usual].mean())
    else:
        steady = np.mean(np.abs(steps - usual) < 0.01) >= STEADY_SHARE
        # A short stretch at a finer step would lose its readings on the usual grid.
        finer = np.count_nonzero(steps < usual / 1.5) > 60
        step = round(usual, 2) if steady and not finer else 1.0
    if times[-1] / step > max(MAX_SPARSE_SAMPLES, 2 * len(times)):
        raise limits.LimitError("The table's times are too fine for its length. Export it as EDF.")

    following = np.diff(times, append=np.inf)
    held = np.where(following <= max(MAX_HOLD_SECONDS, 2 * usual), following, usual)
    grid = np.arange(max(round((times[-1] + usual) / step), 1)) * step + step / 2 - 1e-6
    rows = np.searchsorted(times, grid, side="right") - 1
    return np.where(grid - times[rows] < np.maximum(held[rows], step), order[rows], -1), step


def _check_overlap(times: Floats, order: NDArray[np.intp], table: Samples) -> None:
    """Rows pasted twice do no harm, but two different readings for the same minutes do."""
    rival = (np.diff(times) == 0) & (np.abs(np.diff(order)) > MAX_STEP_BACK_SECONDS)
    readings = np.nan_to_num(table[order])
    if np.count_nonzero(rival & (readings[1:] != readings[:-1]).any(axis=1)) > MAX_UNTIMED_ROWS:
        raise InputError(
            "The table has different readings for the same times, as when a clock is set back or "
            "two recordings are pasted together. Send each recording as a file of its own."
        )


def _spread_minutes(times: Floats) -> Floats:
    """A spreadsheet that saves a CSV drops the seconds. The rows of a minute are then spread."""
    minutes, firsts, counts = np.unique(times, return_index=True, return_counts=True)
    usual = float(np.median(counts[1:-1] if len(counts) > 2 else counts))
    if usual < 2 or (minutes % 60).any():
        return times
    within = np.arange(len(times)) - np.repeat(firsts, counts)
    within[: counts[0]] += max(int(usual) - counts[0], 0)
    spread = times + within * np.repeat(60 / np.maximum(counts, usual), counts)
    return np.asarray(spread - spread[0], dtype=np.float64)
