"""Many stretches of one array, laid end to end, so that one pass serves them all."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.intp]


class Ranges:
    """Each is [first, last). They may overlap. `laid` arrays have a value for each of `indices`."""

    def __init__(self, first: Indices, last: Indices) -> None:
        self.counts = last - first
        self.ends = self.counts.cumsum()
        self.starts = self.ends - self.counts
        self.indices = self.spread(first - self.starts)
        self.indices += np.arange(len(self.indices))

    @property
    def owners(self) -> Indices:
        return self.spread(np.arange(len(self.counts)))

    def spread(self, one_each: NDArray[Any]) -> NDArray[Any]:
        return one_each.repeat(self.counts)

    def reduce(self, choose: np.ufunc, laid: NDArray[Any]) -> NDArray[Any]:
        """One value for each range. None may be empty."""
        return np.asarray(choose.reduceat(laid, self.starts))

    def first_true(self, laid: NDArray[np.bool_]) -> Indices:
        """As an index into the array. Each range must have one."""
        true = laid.nonzero()[0]
        return np.asarray(self.indices[true[true.searchsorted(self.starts)]])
