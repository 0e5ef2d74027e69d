"""The largest, smallest, mean and ranked value in a window around each sample.

They give what `scipy.ndimage` gives, several times as fast: a window is built by doubling, so each
step is one pass over whole arrays.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Array = TypeVar("Array", bound=NDArray[Any])

# So many neighbouring windows share one sort.
WINDOWS_A_SORT = 16


def largest(values: Array, size: int) -> Array:
    return _extreme(np.maximum, values, size)


def smallest(values: Array, size: int) -> Array:
    return _extreme(np.minimum, values, size)


def closing(values: Array, size: int) -> Array:
    """Fills each hollow that is narrower than `size`, which is odd."""
    return smallest(largest(values, size), size)


def opening(values: Array, size: int) -> Array:
    """Cuts each hump that is narrower than `size`, which is odd."""
    return largest(smallest(values, size), size)


def mean(values: Array, size: int) -> Array:
    sums, total, width, taken = _mirrored(values, size), np.zeros_like(values), 1, 0
    while width <= size:
        if size & width:
            total += sums[taken : taken + len(values)]
            taken += width
        if 2 * width <= size:
            sums = sums[:-width] + sums[width:]
        width *= 2
    total /= size
    return total  # type: ignore[no-any-return]


def percentile(values: Array, size: int, percent: int) -> Array:
    found: Array = ranked(values, size, [size * percent // 100])[0]
    return found


def ranked(values: NDArray[Any], size: int, ranks: Sequence[int]) -> NDArray[Any]:
    """A row for each rank, of which 0 is the smallest. There is at least one value, and no NaN.

    What some neighbouring windows have in common is sorted once, and only the band of it that can
    reach a rank is kept. The group is then halved until each window stands alone, and each sample
    that a half takes in narrows its band by one.
    """
    group = min(WINDOWS_A_SORT, 2 ** (size.bit_length() - 1))
    padded = np.concatenate([_mirrored(values, size), np.zeros(-len(values) % group, values.dtype)])
    samples = sliding_window_view(padded, size + group - 1)[::group]
    common = np.empty(samples.shape, values.dtype)
    common[:, : group - 1], common[:, size:] = -np.inf, np.inf
    common[:, group - 1 : size] = np.sort(samples[:, group - 1 : size], axis=1)
    # By place in the band, rank, part of the group, and group.
    band = common.T[np.add.outer(np.arange(group), ranks)][:, :, None]
    while half := len(band) // 2:
        starts = np.arange(0, group, 2 * half)
        firsts = np.column_stack([starts + half - 1, starts + size]).ravel()
        band = band.repeat(2, axis=2)
        for sample in samples.T[np.add.outer(np.arange(half), firsts)]:
            raised = np.maximum(band[:-1], sample)
            band = np.minimum(raised, band[1:], out=raised)
    return np.reshape(band[0].transpose(0, 2, 1), (len(ranks), -1))[:, : len(values)]


def so_far(choose: np.ufunc, rows: Array) -> Array:
    """As `choose.accumulate`, for the largest or smallest of each column."""
    found: Any = rows.copy()
    for earlier, row in pairwise(found):
        choose(earlier, row, out=row)
    return found  # type: ignore[no-any-return]


def _extreme(choose: np.ufunc, values: Array, size: int) -> Array:
    found: Any = _mirrored(values, size)
    width = 1
    while width < size and len(values):
        step = min(width, size - width)
        found = choose(found[:-step], found[step:])
        width += step
    return found  # type: ignore[no-any-return]


def _mirrored(values: NDArray[Any], size: int) -> NDArray[Any]:
    before, after = size // 2, (size - 1) // 2
    if before > len(values) > 0:
        return np.pad(values, (before, after), mode="symmetric")
    return np.concatenate([values[:before][::-1], values, values[len(values) - after :][::-1]])
