"""Find a table's header and first rows of data, under whatever title stands above them."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, islice

from scoring.readers.part import number_repeats, printable
from scoring.readers.stamps import parse_stamp
from scoring.readers.table import Row, parse_number

SAMPLE_ROWS = 400
RUN_ROWS = 8
MAX_NAME_CHARACTERS = 80


@dataclass(frozen=True)
class Layout:
    # Empty where the table has no header.
    names: list[str]
    sample: list[Row]
    # Every row from the first of the data on. It can be walked once.
    rows: Iterator[Row]

    def label(self, index: int) -> str:
        names = number_repeats(name or f"Column {i + 1}" for i, name in enumerate(self.names))
        return names[index] if index < len(names) else f"Column {index + 1}"


def is_value(cell: str) -> bool:
    return not math.isnan(parse_number(cell)) or parse_stamp(cell) is not None


def find_layout(rows: Iterator[Row], is_data: Callable[[str], bool] = is_value) -> Layout | None:
    """The data start where rows of one shape begin, and the header is the row above them."""
    head = list(islice(rows, SAMPLE_ROWS))
    shapes = [tuple(i for i, cell in enumerate(row.cells[:64]) if is_data(cell)) for row in head]
    filled = [shape for shape in shapes if shape]
    if not filled:
        return None
    # The first column of data is there in every row, even when the sensor is off.
    usual = max(set(filled), key=lambda shape: (filled.count(shape), shape))
    fits = [
        usual[0] in shape and 2 * len(set(shape) - set(usual)) <= len(usual) for shape in shapes
    ]
    last = max(index for index, fit in enumerate(fits) if fit)
    first = next(
        index for index in range(last + 1) if all(fits[index : min(index + RUN_ROWS, last + 1)])
    )
    # A row of units may stand between the names and the data.
    above = [row for row in head[max(first - 2, 0) : first] if sum(map(bool, row.cells)) > 1]
    above = above or head[max(first - 1, 0) : first]
    names = list(above[-1].cells) if above else []
    if len(above) == 2 and all(len(name.strip("()[]")) <= 3 or ":" in name for name in names):
        names = [f"{above[0].cell(i)} {name}".strip() for i, name in enumerate(names)]
    names = [printable(name)[:MAX_NAME_CHARACTERS] for name in names]
    return Layout(names, head[first:], chain(head[first:], rows))
