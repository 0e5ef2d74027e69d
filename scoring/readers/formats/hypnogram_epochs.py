"""When each row of a hypnogram without a time column begins."""

import re
from dataclasses import dataclass, field

import numpy as np

from scoring.model.errors import InputError
from scoring.readers.clock import DURATION_NAME, END_NAME
from scoring.readers.numbers import Floats, NumberColumn
from scoring.readers.stages import EPOCH_SECONDS, MAX_EPOCH_SECONDS
from scoring.readers.table import Row

MAX_COLUMNS = 64
EPOCH_NAME = re.compile(r"epoc|epoq|^(#|n[or]?|num\w*|index|page|seite)\.?$")
MIN_READABLE_SHARE = 0.8
ENDS = "The hypnogram's numbers are read as the second at which each stage ends."


@dataclass(frozen=True)
class Epochs:
    onsets: Floats
    # NaN for "until the next".
    lengths: Floats
    # True where the rows follow each other, and nothing says how long one lasts.
    assumed: bool = False
    warnings: list[str] = field(default_factory=list)


def read_epochs(rows: list[Row], names: list[str], column: int, *, ends_stated: bool) -> Epochs:
    """By the epoch's number where there is one, since scorers leave epochs out."""
    whole = np.full(len(rows), EPOCH_SECONDS)
    for index in range(min(len(rows[0].cells), MAX_COLUMNS)):
        numbered = bool(EPOCH_NAME.search("".join(names[index : index + 1])))
        if index == column:
            continue
        numbers = NumberColumn(row.cell(index) for row in rows).in_order()
        readable, steps = numbers >= 0, np.diff(numbers)
        if ends_stated:
            return _from_ends(numbers, rows, [])
        if readable.mean() < MIN_READABLE_SHARE or not np.isfinite(steps).any():
            continue
        step = float(np.nanmedian(np.abs(steps)))
        is_regular = np.mean(np.abs(steps) == step) >= MIN_READABLE_SHARE and not numbered
        are_seconds = is_regular and 1 < step <= MAX_EPOCH_SECONDS
        # Under a title or an unknown heading, only even steps of an epoch tell what they are.
        if names and not numbered and not are_seconds:
            continue
        if step in (1, EPOCH_SECONDS) or are_seconds:
            numbers, warnings = _mend(numbers, step, rows)
            if step != 1:
                # A list that begins at one epoch's length gives the ends.
                are_ends = bool(numbers.min() == step)
                lengths = np.full(len(rows), step)
                return Epochs(
                    numbers - step * are_ends, lengths, False, warnings + [ENDS] * are_ends
                )
            places = numbers - min(numbers.min(), 1)
            unbroken = np.array_equal(places, np.arange(len(rows)))
            return Epochs(places * EPOCH_SECONDS, whole, unbroken, warnings)
        if not numbered and readable.all() and (steps > 0).all():
            if numbers[0] == 0:
                return Epochs(numbers, whole * np.nan)
            if index > column:
                return _from_ends(numbers, rows, [ENDS])
    in_order = Epochs(np.cumsum(whole) - EPOCH_SECONDS, whole, assumed=True)
    return _from_lengths(rows, names) or in_order


def _from_lengths(rows: list[Row], names: list[str]) -> Epochs | None:
    """Visbrain's manual heads its column of ends "Duration", so the numbers must tell."""
    for index, name in enumerate(names[:MAX_COLUMNS]):
        if DURATION_NAME.search(name) or END_NAME.search(name):
            cells = NumberColumn(row.cell(index) for row in rows)
            ends, lengths = cells.in_order(), cells.in_any_order()
            if len(rows) > 2 and (np.diff(ends, prepend=0) > 0).all():
                return _from_ends(ends, rows, [ENDS])
            if (lengths > 0).all() and not END_NAME.search(name):
                if (lengths == lengths[0]).all() and lengths[0] <= 1:
                    # Counted in epochs or minutes, or a row a second.
                    return None
                note = "The hypnogram's numbers are read as each stage's length in seconds."
                return _from_ends(
                    np.cumsum(lengths), rows, [note] * (lengths != EPOCH_SECONDS).any().item()
                )
    return None


def _from_ends(ends: Floats, rows: list[Row], warnings: list[str]) -> Epochs:
    lengths = np.diff(ends, prepend=0)
    if not (lengths >= 0).all():
        raise InputError(
            f"Line {rows[int(np.argmin(lengths >= 0))].line} of the hypnogram does not give a "
            "later second than the line before. Give the second at which each stage ends."
        )
    return Epochs(ends - lengths, np.maximum(lengths, 1e-6), warnings=warnings)


def _mend(numbers: Floats, step: float, rows: list[Row]) -> tuple[Floats, list[str]]:
    """A garbled number follows from its neighbours. The first would shift all the others."""
    garbled = ~(numbers >= 0)
    if np.mean(np.diff(numbers) > 0) >= MIN_READABLE_SHARE:
        before, after = np.r_[np.nan, numbers[:-1]], np.r_[numbers[1:], np.nan]
        garbled |= (after - before == 2 * step) & (numbers != before + step)
        if len(numbers) > 2 and numbers[2] - numbers[1] == step:
            expected = numbers[1] - step
            # A scorer may leave out the epochs after the first, but never goes back or below 1.
            garbled[0] |= numbers[0] > expected >= 0 or (numbers[0] < expected == step == 1)
    if not garbled.any():
        return numbers, []
    places, sound = np.arange(len(numbers)), np.flatnonzero(~garbled)
    nearest = sound[np.minimum(np.searchsorted(sound, places), len(sound) - 1)]
    note = (
        f"Epoch numbers of the hypnogram that cannot be right are taken from the rows beside "
        f"them: {garbled.sum()}, the first in line {rows[int(garbled.argmax())].line}."
    )
    return np.maximum(numbers[nearest] + (places - nearest) * step, 0), [note]
