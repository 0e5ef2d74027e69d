"""Lay a hypnogram over its recording."""

from dataclasses import replace
from datetime import datetime

import numpy as np

from scoring.model.errors import InputError
from scoring.model.hypnogram import ASLEEP, Hypnogram, StageRun
from scoring.model.recording import UNKNOWN_DATE
from scoring.readers import limits
from scoring.readers.join import part_seconds_after
from scoring.readers.part import Part
from scoring.readers.stages import EPOCH_SECONDS
from scoring.readers.stamps import DAY_SECONDS

MISMATCH_SECONDS = 600.0
# With a row for each second nearly every stage lasts this many rows. With epochs few do.
MIN_ROWS_A_RUN_OF_SECONDS = 15
# Taken only where the rows then fill the recording exactly.
OTHER_EPOCH_SECONDS = (2, 4, 5, 10, 15, 20)


def sleep_seconds(part: Part) -> float:
    return sum(run.end - run.start for run in part.stages if run.stage in ASLEEP)


def counts_from_the_start(part: Part) -> bool:
    """A time column that starts at 00:00:00 and has no date counts from the recording's start."""
    return part.start == datetime(UNKNOWN_DATE.year, 1, 1)


def seconds_into_night(part: Part, start: datetime | None) -> float:
    return 0.0 if counts_from_the_start(part) else part_seconds_after(part, start)


def place_stages(part: Part, begins: float, duration: float) -> tuple[Hypnogram, list[str]]:
    stages = part.stages
    warnings = list(part.stage_warnings)
    if part.epochs_assumed and (step := _other_row_seconds(stages, duration)):
        stages = tuple(
            StageRun(run.start / EPOCH_SECONDS * step, run.end / EPOCH_SECONDS * step, run.stage)
            for run in stages
        )
        each = "second" if step == 1 else f"{step} s"
        warnings.append(
            f"The hypnogram has a row for each {each} of the recording, and is read so."
        )
    elif part.stages_by_line:
        stages, notes = _with_empty_lines(stages, part.stages_by_line, duration)
        warnings += notes
    length = stages[-1].end - stages[0].start
    if length > limits.MAX_HOURS * 3600:
        raise limits.LimitError(
            f"The hypnogram has {length / EPOCH_SECONDS:,.0f} rows, which fit the recording's "
            f"{duration / 3600:.1f} hours neither at 30 s nor at 1 s a row. Give each row its time."
        )
    runs: list[StageRun] = []
    for run in stages:
        start, end = max(run.start + begins, 0.0), min(run.end + begins, duration)
        if runs and runs[-1].stage is run.stage and runs[-1].end == start < end:
            runs[-1] = replace(runs[-1], end=end)
        elif end > start:
            runs.append(StageRun(start, end, run.stage))
    hypnogram = Hypnogram(tuple(runs))
    if not len(hypnogram.time_in(ASLEEP)):
        raise InputError(
            "The hypnogram shows no sleep during the recording. Check that it is of this night, "
            "or score without it."
        )
    if abs(length - duration) > max(MISMATCH_SECONDS, duration / 10):
        warnings.append(
            f"The hypnogram covers {length / 3600:.1f} hours and the recording "
            f"{duration / 3600:.1f}. Check that they are of the same night. Time without a stage "
            "is not counted as sleep."
        )
    return hypnogram, warnings


def _with_empty_lines(
    stages: tuple[StageRun, ...], by_line: tuple[StageRun, ...], duration: float
) -> tuple[tuple[StageRun, ...], list[str]]:
    """Only the recording's length can tell an epoch without a stage from spacing or a title."""
    count = round((by_line[-1].end - stages[-1].end) / EPOCH_SECONDS)
    if not count or duration - stages[-1].end < EPOCH_SECONDS:
        return stages, []
    lines = f"Lines of the hypnogram that hold no stage: {count}."
    if abs(by_line[-1].end - duration) < EPOCH_SECONDS:
        return by_line, [
            f"{lines} They are kept as unscored epochs, since it then fills the night."
        ]
    skipped = f"{lines} They are skipped. If they are epochs, write ? in them and score again."
    return stages, [skipped] * (by_line[-1].end < duration)


def _other_row_seconds(stages: tuple[StageRun, ...], duration: float) -> int | None:
    """How long a row lasts, where the recording shows that it is not 30 s."""
    rows = stages[-1].end / EPOCH_SECONDS
    if rows * EPOCH_SECONDS - duration > MISMATCH_SECONDS:
        for step in OTHER_EPOCH_SECONDS:
            if abs(rows * step - duration) <= step:
                return step
    return 1 if _has_a_row_a_second(stages, duration) else None


def _has_a_row_a_second(stages: tuple[StageRun, ...], duration: float) -> bool:
    rows = np.array([run.end - run.start for run in stages]) / EPOCH_SECONDS
    total = float(rows.sum())
    if np.mean(rows >= MIN_ROWS_A_RUN_OF_SECONDS) < 0.75:
        return False
    # Nobody stages more than a day in epochs without times, so the recording may be a part of it.
    return abs(total - duration) < duration / 2 or (total * EPOCH_SECONDS > DAY_SECONDS > total)
