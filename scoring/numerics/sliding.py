"""The largest, smallest, mean and ranked value in a window around each sample.

They give what `scipy.ndimage` gives, several times as fast: a window is built by doubling, so each
step is one pass over whole arrays.
"""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = TypeVar("Array", bound=NDArray[Any])

# So many neighbouring windows share one sort.
WINDOWS_A_SORT = 16


def frames(values: NDArray[Any], size: int, step: int = 1) -> NDArray[Any]:
    """A row for every `step`th window that fits. They share memory, and are not to be changed."""
    values, count = np.ascontiguousarray(values), (len(values) - size) // step + 1
    strides = (step * values.itemsize, values.itemsize)
    return np.ndarray((count, size), values.dtype, values, 0, strides)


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


def mean(values: Array, size: int) -> Array:
    found: Any = total(values, size)
    found /= size
    return found  # type: ignore[no-any-return]


def total(values: Array, size: int) -> Array:
    sums, parts = _mirrored(values, size), []
    for bit in range(size.bit_length()):
        width = 2**bit
        if size & width:
            parts.append(sums[size % width :][: len(values)])
        if 2 * width <= size:
            sums = sums[:-width] + sums[width:]
    found: Any = parts[0] + parts[1] if len(parts) > 1 else parts[0]
    for part in parts[2:]:
        found += part
    return found  # type: ignore[no-any-return]


def percentile(values: Array, size: int, percent: int) -> Array:
    found: Array = ranked(values, size, [size * percent // 100])[0]
    return found


def percentile_at(values: Array, size: int, percent: int, indices: NDArray[np.intp]) -> Array:
    """As `percentile(...)[indices]`, for a few of them."""
    windows = frames(_mirrored(values, size), size)[indices]
    return np.sort(windows)[:, size * percent // 100]  # type: ignore[return-value]


def ranked(values: NDArray[Any], size: int, ranks: Sequence[int]) -> NDArray[Any]:
    """A row for each rank, of which 0 is the smallest. There is at least one value, and no NaN.

    What some neighbouring windows have in common is sorted once, and only the band of it that can
    reach a rank is kept. The group is then halved until each window stands alone, and each sample
    that a half takes in narrows its band by one.
    """
    if values.dtype == np.float32 and values.min() >= 0:
        # These are in the order of their bits, and whole numbers are sorted faster.
        return ranked(values.view(np.int32), size, ranks).view(np.float32)
    group = min(WINDOWS_A_SORT, 2 ** (size.bit_length() - 1))
    padded = np.concatenate([_mirrored(values, size), np.zeros(-len(values) % group, values.dtype)])
    samples = frames(padded, size + group - 1, group)
    common = samples[:, group - 1 : size].copy()
    common.sort()
    # By place in the band, rank, part of the group, and group.
    places = np.add.outer(np.arange(1 - group, 1), ranks)
    band = common.T[np.minimum(np.maximum(places, 0), size - group)][:, :, None]
    band[places < 0], band[places > size - group] = values.min(), values.max()
    # What the windows do not all share: the samples before the common ones, and those after.
    rest = np.concatenate([samples.T[: group - 1], samples.T[size:]]).copy()
    while half := len(band) // 2:
        band = band.repeat(2, axis=2)
        for sample in rest[_taken_in(group, half)]:
            raised = np.maximum(band[:-1], sample)
            band = np.minimum(raised, band[1:], out=raised)
    return np.reshape(band[0].transpose(0, 2, 1), (len(ranks), -1))[:, : len(values)]


@cache
def _taken_in(group: int, half: int) -> NDArray[np.intp]:
    starts = np.arange(0, group, 2 * half)
    firsts = np.column_stack([starts + half - 1, starts + group - 1]).ravel()
    return np.add.outer(np.arange(half), firsts)


def so_far(choose: np.ufunc, rows: Array) -> Array:
    """As `choose.accumulate`, for the largest or smallest of each column."""
    found: Any = rows.copy()
    for earlier, row in pairwise(found):
        choose(earlier, row, out=row)
    return found  # type: ignore[no-any-return]


def _extremes(values: Array, size: int, *choices: np.ufunc) -> Array:
    found: Any = _mirrored(values, len(choices) * (size - 1) + 1)
    for choose in choices:
        width = 1
        while width < size and len(values):
            step = min(width, size - width)
            found = choose(found[:-step], found[step:])
            width += step
    return found  # type: ignore[no-any-return]


def _mirrored(values: NDArray[Any], size: int) -> NDArray[Any]:
    return mirror(values, size // 2, (size - 1) // 2)


def mirror(values: NDArray[Any], before: int, after: int) -> NDArray[Any]:
    """As `np.pad` in its symmetric mode. `before` is the larger."""
    if before > len(values) > 0:
        return np.pad(values, (before, after), mode="symmetric")
    return np.concatenate([values[:before][::-1], values, values[len(values) - after :][::-1]])
