"""Body positions, and the values by which a channel tells them."""

from collections.abc import Collection, Mapping
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

# The unit of a channel that gives the angle around the body's long axis.
DEGREES = "°"


class Position(StrEnum):
    SUPINE = "supine"
    HALF_SUPINE = "half supine"
    LEFT = "left"
    RIGHT = "right"
    # Where the coding does not tell which.
    SIDE = "side"
    PRONE = "prone"
    UPRIGHT = "upright"
    NOT_SUPINE = "not supine"


Coding = Mapping[float, Position]


def nearest_quarter(degrees: NDArray[np.float32]) -> NDArray[np.float32]:
    """-90, 0, 90 or 180."""
    return np.asarray(((np.rint(degrees / 90) + 1) % 4 - 1) * 90, dtype=np.float32)


def values_of(coding: Coding, position: Position) -> tuple[float, ...]:
    return tuple(value for value, named in coding.items() if named is position)


def name_positions(
    values: Collection[float], known: Coding, supine: Collection[float] | None, unit: str
) -> dict[float, Position]:
    """By the user's word for what is `supine`, or else by the file's coding."""
    if supine and unit == DEGREES:
        backs = nearest_quarter(np.array(list(supine), dtype=np.float32)).tolist()
        by_turn = {0: Position.SUPINE, 180: Position.PRONE}
        turns = {one: min(round(one - back) % 360 for back in backs) for one in values}
        return {one: by_turn.get(turn, Position.SIDE) for one, turn in turns.items()}
    if supine and set(supine) != set(values_of(known, Position.SUPINE)):
        known = {round(value, 1): Position.SUPINE for value in supine}
    if Position.SUPINE not in known.values():
        return {value: known[value] for value in values if value in known}
    return {value: known.get(value, Position.NOT_SUPINE) for value in values}
