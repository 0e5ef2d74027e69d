"""The largest and the smallest value in a window around each sample, as `scipy.ndimage` has them.

They are ours since they save over a tenth of a real night's scoring time. docs/performance.md has
the figures. A window is built by doubling, so each step is one pass over whole arrays.
"""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = TypeVar("Array", bound=NDArray[Any])


def largest(values: Array, size: int) -> Array:
    return _extremes(values, size, np.maximum)


def smallest(values: Array, size: int) -> Array:
    return _extremes(values, size, np.minimum)


def closing(values: Array, size: int) -> Array:
    """Fills each hollow that is narrower than `size`, which is odd."""
    return _extremes(values, size, np.maximum, np.minimum)


def opening(values: Array, size: int) -> Array:
    """Cuts each hump that is narrower than `size`, which is odd."""
    return _extremes(values, size, np.minimum, np.maximum)


def _extremes(values: Array, size: int, *choices: np.ufunc) -> Array:
    if not len(values):
        return values
    reach = len(choices) * (size - 1)
    found: Any = np.pad(values, ((reach + 1) // 2, reach // 2), mode="symmetric")
    for choose in choices:
        width = 1
        while width < size:
            step = min(width, size - width)
            found = choose(found[:-step], found[step:])
            width += step
    return found  # type: ignore[no-any-return]
