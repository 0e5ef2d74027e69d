"""A hypnogram as a table: a stage for each epoch, stages with their times, or a list of events."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice

import numpy as np

from scoring.model.errors import InputError
from scoring.model.hypnogram import Stage, StageRun
from scoring.readers import limits
from scoring.readers.clock import (
    DURATION_NAME,
    END_NAME,
    NO_AM_OR_PM,
    UNIT_SECONDS,
    ClockReader,
    TimeColumns,
    find_time_columns,
)
from scoring.readers.formats.hypnogram_epochs import read_epochs
from scoring.readers.labels import fold
from scoring.readers.layout import SAMPLE_ROWS, Layout, find_layout, is_value, names_a_column
from scoring.readers.numbers import Floats, NumberColumn, parse_number
from scoring.readers.part import HYPNOGRAM, NotARecording, Part
from scoring.readers.stages import (
    EPOCH_SECONDS,
    SHORT_EPOCH_SECONDS,
    find_epoch_seconds,
    name_stage,
    name_stages,
    read_marks,
    stage_runs,
    warn_of_unknown,
)
from scoring.readers.stamps import parse_stamp
from scoring.readers.table import VISBRAIN_NOTES, Row

MAX_ROWS = limits.MAX_HOURS * 3600
MAX_COLUMNS = 64
MAX_HIDDEN_ROWS = 32
STAGE_NAME = re.compile(r"stage|stadi|stade|hypno|phase|fase|etapa|score")
EVENT_NAME = re.compile(r"event|ereignis|evenement")
CODES = {0: Stage.WAKE, 1: Stage.N1, 2: Stage.N2, 3: Stage.N3, 4: Stage.N3, 5: Stage.REM}
UNSCORED_CODES = (-2, -1, 6, 7, 8, 9)
# In a list of events the stages may be few of the rows.
MIN_STAGE_SHARE = 0.01
MIN_CODED_ROWS = 20
MAX_UNSTAGED_SECONDS = 60


def read_hypnogram_table(
    rows: Iterator[Row], day_first: bool | None, *, expected: bool
) -> Part | None:
    """None for a table without stages. Bare numbers count only where a hypnogram is `expected`."""
    # Visbrain starts its notes with a star, and then gives the second at which each run ends.
    notes: list[Row] = []
    layout = _find_layout(_without_notes(rows, notes), expected=expected)
    if layout is None:
        return None
    names = [fold(name) for name in layout.names]
    if not expected and _stage_column(layout.sample, names, expected=False) is None:
        return None
    body = [row for row in islice(layout.rows, MAX_ROWS + 1) if row.cells != layout.names]
    if len(body) > MAX_ROWS:
        raise limits.LimitError(f"The hypnogram has over {MAX_ROWS:,} rows. Export one night's.")
    column = _stage_column(body[:: len(body) // 2000 + 1], names, expected=expected)
    if column is None:
        return None
    times = find_time_columns(layout.names, layout.sample)
    if times and column not in times.indices and not notes:
        return _read_timed(body, names, column, times, day_first)
    if taken_for_a_title := _epochs_above(layout, column):
        body, names = taken_for_a_title + body, []
    cells = Counter(row.cell(column) for row in body)
    named, coding = _name_stages(cells)
    # What stands once at the end is a footer.
    while body and (last := body[-1].cell(column)) not in named and (not last or cells[last] == 1):
        body.pop()
    if not body:
        return None
    stages = [named.get(row.cell(column), Stage.UNSCORED) for row in body]
    unknown = Counter(cell for row in body if (cell := row.cell(column)) and cell not in named)
    epochs = read_epochs(body, names, column, ends_stated=bool(notes))
    by_line: tuple[StageRun, ...] = ()
    if epochs.assumed:
        runs = _runs_at(range(len(stages)), stages)
        headings = (
            row.line for row in layout.above if STAGE_NAME.search(fold(" ".join(row.cells)))
        )
        first = min(max(headings, default=0) + 1, body[0].line)
        by_line = _runs_at([row.line - first for row in body], stages)
    else:
        runs = stage_runs(epochs.onsets, epochs.lengths, stages)
    return Part(
        format=HYPNOGRAM,
        stages=runs,
        epochs_assumed=epochs.assumed,
        stages_by_line=by_line,
        stage_warnings=(*coding, *warn_of_unknown(unknown), *epochs.warnings),
    )


def _runs_at(places: Sequence[int], stages: list[Stage]) -> tuple[StageRun, ...]:
    """Not yet held to the limit on length, since a row may turn out to last a second."""
    firsts = [0] + [
        n
        for n in range(1, len(stages))
        if stages[n] is not stages[n - 1] or places[n] != places[n - 1] + 1
    ]
    return tuple(
        StageRun(
            places[first] * EPOCH_SECONDS, (places[end - 1] + 1) * EPOCH_SECONDS, stages[first]
        )
        for first, end in zip(firsts, [*firsts[1:], len(stages)], strict=True)
    )


def looks_like_coded_stages(rows: list[Row]) -> bool:
    narrow = len(rows) >= MIN_CODED_ROWS and len(rows[-1].cells) <= 2
    return narrow and _stage_column(rows, [], expected=True) is not None


def _find_layout(rows: Iterator[Row], *, expected: bool) -> Layout | None:
    """Any word that recurs among the stages is data too, or its first rows would be a title."""
    head, words = list(islice(rows, SAMPLE_ROWS)), set[str]()

    def is_data(cell: str) -> bool:
        return cell in words or name_stage(cell) is not None or is_value(cell)

    if first := find_layout(iter(head), is_data):
        column = _stage_column(first.sample, list(map(fold, first.names)), expected=expected)
        cells = Counter(row.cell(column) for row in head if column is not None)
        words.update(one for one, count in cells.items() if one and count > 1)
        words.difference_update([one for one in words if names_a_column(one)])
    else:
        words.update(name_stages(row.cells[-1] for row in head))
    return find_layout(chain(head, rows), is_data)


def _without_notes(rows: Iterator[Row], notes: list[Row]) -> Iterator[Row]:
    for row in rows:
        if not row.cells[0].startswith(VISBRAIN_NOTES):
            yield row
        elif not notes:
            notes.append(row)


def _epochs_above(layout: Layout, column: int) -> list[Row]:
    """A garbled row near the top passes for the header, and all later epochs would come early."""
    width = len(layout.sample[0].cells)
    # A data frame is saved under the headings 0 and 1, or an empty one and 0.
    if any(map(names_a_column, layout.names)) or layout.names in (["", "0"], ["0", "1"]):
        return []
    rows: list[Row] = []
    for row in layout.above[-MAX_HIDDEN_ROWS:]:
        cells, bare = list(row.cells), re.sub(r"[^0-9A-Za-z?-]", "", row.cell(column))
        is_epoch = len(cells) == width and _is_stage(bare)
        if is_epoch:
            cells[column] = bare
        if is_epoch or rows:
            rows.append(Row(row.line, cells))
    return rows


def _read_timed(
    body: list[Row], names: list[str], column: int, times: TimeColumns, day_first: bool | None
) -> Part | None:
    named, warnings = _name_stages(Counter(row.cell(column) for row in body))
    reader = ClockReader(times, day_first)
    # Lists of events hold the stages among other things.
    staged = [(row, reader.add(row)) for row in body if row.cell(column) in named]
    rows = [row for row, timed in staged if timed]
    if not rows:
        return None
    if untimed := [row.line for row, timed in staged if not timed]:
        warnings.append(
            f"Rows of the hypnogram without a readable time are left out: {len(untimed)}, the "
            f"first in line {untimed[0]}."
        )
    clock = reader.finish()
    rows, onsets = _with_other_rows(
        body, column, rows, clock.seconds, ClockReader(times, day_first)
    )
    cells = [row.cell(column) for row in rows]
    lengths = _lengths(rows, names, onsets, times)
    if clock.start and not clock.start.second and (halves := _halves(onsets, lengths)).any():
        onsets = onsets + halves
        warnings.append("The hypnogram's times lack their seconds, so it may be up to 30 s out.")
    if np.isnan(lengths).all():
        lengths = _epoch_lengths(onsets, [named.get(cell, Stage.UNSCORED) for cell in cells])
    runs, unknown = read_marks(onsets, lengths, cells, named)
    if not runs:
        return None
    warnings += unknown
    others = [cell for row in body if (cell := row.cell(column)) and cell not in named]
    if others and not unknown and np.isnan(lengths).all():
        warnings.append(
            f"Each stage of the hypnogram is taken to last until the next. {len(others)} of "
            f"its rows name no stage that Eupnea knows, such as {others[0][:20]!r}."
        )
    is_stage = [cell in named for cell in cells]
    span = runs[-1].end - runs[0].start
    unstaged = span - sum(run.end - run.start for run in runs)
    if unstaged > span / 2 and np.mean(lengths[is_stage] % EPOCH_SECONDS == 0) < 0.5:
        raise NotARecording(
            "The file lists events with the stage that each fell in, but not the stages "
            "themselves. Export it again with the sleep stages included."
        )
    if unstaged > MAX_UNSTAGED_SECONDS:
        warnings.append(
            f"The hypnogram gives no stage that Eupnea knows for {unstaged / 60:.0f} min, which "
            "are not counted as sleep."
        )
    # Of two readings of its start, the one nearer the recording's is taken.
    other = clock.alternative_start
    if clock.start and NO_AM_OR_PM in clock.warnings:
        other = clock.start.replace(hour=(clock.start.hour + 12) % 24)
    return Part(
        format=HYPNOGRAM,
        start=clock.start,
        alternative_start=other,
        stages=runs,
        stage_warnings=tuple(warnings),
    )


def _with_other_rows(
    body: list[Row], column: int, staged: list[Row], onsets: Floats, reader: ClockReader
) -> tuple[list[Row], Floats]:
    """Those that name no known stage, unless their order would upset the stages' own times."""
    rows = [row for row in body if row.cell(column) and reader.add(row)]
    lines = {row.line for row in staged}
    with suppress(InputError):
        seconds = reader.finish().seconds
        shifts = seconds[[row.line in lines for row in rows]] - onsets
        if np.ptp(shifts) < 1e-3:
            return rows, seconds - shifts[0]
    return staged, onsets


def _halves(onsets: Floats, lengths: Floats) -> Floats:
    """30 s for each minute's second epoch, where a spreadsheet has dropped the seconds."""
    halves = np.zeros(len(onsets))
    epochs = np.flatnonzero(np.isnan(lengths) | (lengths == EPOCH_SECONDS))
    repeats = np.diff(onsets[epochs]) == 0
    if len(repeats) > 1 and not (onsets % 60).any() and repeats.mean() > 1 / 3:
        halves[epochs[1:][repeats]] = EPOCH_SECONDS
        halves[epochs[0]] = 0 if repeats[0] else EPOCH_SECONDS
    return halves


def _epoch_lengths(onsets: Floats, stages: list[Stage]) -> Floats:
    """In a list of every epoch, a stage must not run on over epochs that are missing."""
    scored = np.array([stage is not Stage.UNSCORED for stage in stages])
    kinds, epoch = np.array(stages)[scored], find_epoch_seconds(onsets[scored])
    regular = (kinds[1:] == kinds[:-1]) & (np.diff(onsets[scored]) == epoch)
    lengths = np.full(len(onsets), np.nan)
    if np.count_nonzero(regular) > len(regular) / 2:
        lengths[scored] = epoch
    return lengths


def _is_stage(cell: str) -> bool:
    return name_stage(cell) is not None or parse_number(cell) in (*CODES, *UNSCORED_CODES)


def _stage_column(rows: list[Row], names: list[str], *, expected: bool) -> int | None:
    width = min(max((len(row.cells) for row in rows), default=0), MAX_COLUMNS)
    titled = [i for i, name in enumerate(names[:width]) if STAGE_NAME.search(name)]
    named = Counter(
        index
        for row in rows
        for index, cell in enumerate(row.cells[:width])
        if name_stage(cell) not in (None, Stage.UNSCORED)
    )
    likely = [index for index, count in named.most_common() if count >= MIN_STAGE_SHARE * len(rows)]
    # RemLogic and Noxturnal repeat the stage beside each event. The epochs are events themselves.
    events = [index for index in likely if EVENT_NAME.search("".join(names[index : index + 1]))]
    if likely:
        return (events or likely)[0]
    coded = [
        index
        for index in titled or (range(width) if expected else ())
        if sum(_is_stage(row.cell(index)) for row in rows) >= 0.9 * len(rows)
    ]
    return coded[0] if len(coded) == 1 else None


def _name_stages(cells: Counter[str]) -> tuple[dict[str, Stage], list[str]]:
    """Each cell's stage, where it has one, and a warning of how numbers are read."""
    codes = CODES | dict.fromkeys(UNSCORED_CODES, Stage.UNSCORED)
    numbers = {cell: int(number) for cell in cells if (number := parse_number(cell)) in codes}
    if 5 not in numbers.values() and Stage.REM not in map(name_stage, cells):
        codes[4] = Stage.REM
    coded = {cell: codes[number] for cell, number in numbers.items()}
    coding = ", ".join(f"{number} as {codes[number]}" for number in sorted({*numbers.values()}))
    note = f"The hypnogram gives stages as numbers, which are read so: {coding}. Check this coding."
    return name_stages(cells, coded.values()) | coded, [note] if numbers else []


def _are_mostly_epochs(rows: list[Row], index: int) -> bool:
    usual, _ = Counter(row.cell(index) for row in rows).most_common(1)[0]
    return parse_number(usual) in (EPOCH_SECONDS, SHORT_EPOCH_SECONDS)


def _lengths(rows: list[Row], names: list[str], onsets: Floats, times: TimeColumns) -> Floats:
    """NaN where the table gives none."""
    lengths = np.full(len(onsets), np.nan)
    for index, name in enumerate(names[:MAX_COLUMNS]):
        cells = (row.cell(index) for row in rows)
        # RemLogic and Noxturnal mark the length so, in every language.
        in_seconds = name.endswith("[s]") and index not in times.indices
        if DURATION_NAME.search(name) and rows[0].cell(index).count(":") == 2:
            return np.array([(s.seconds if (s := parse_stamp(c)) else np.nan) for c in cells])
        if DURATION_NAME.search(name) or (in_seconds and _are_mostly_epochs(rows, index)):
            units = (unit for pattern, unit in UNIT_SECONDS.items() if re.search(pattern, name))
            return NumberColumn(cells).in_any_order() * next(units, 1.0)
        if END_NAME.search(name) and times.unit_seconds and times.epoch is None:
            lengths = NumberColumn(cells).in_order() * times.unit_seconds - onsets
    return lengths
