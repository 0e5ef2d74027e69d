"""Arithmetic on stretches of time.

Spans are an (n, 2) array of [start, end) seconds, sorted and disjoint. `merge` makes them from
any pairs; the other functions expect and keep that form.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Spans = NDArray[np.float64]


def merge(pairs: ArrayLike, *, gap_seconds: float = 0.0) -> Spans:
    """Sort pairs, drop empty ones, and join those at most `gap_seconds` apart."""
    spans = np.asarray(pairs, dtype=np.float64).reshape(-1, 2)
    if not len(spans) or (not gap_seconds and _in_order(spans.ravel())):
        return spans.copy()
    spans = spans[spans[:, 1] > spans[:, 0]]
    if len(spans) < 2:
        return spans
    spans = spans[np.argsort(spans[:, 0], kind="stable")]
    reach = np.maximum.accumulate(spans[:, 1])
    breaks = np.ones(len(spans) + 1, dtype=bool)
    breaks[1:-1] = spans[1:, 0] - reach[:-1] > gap_seconds
    return np.column_stack([spans[breaks[:-1], 0], reach[breaks[1:]]])


def _in_order(edges: NDArray[np.float64]) -> bool:
    if len(edges) == 2:
        return bool(edges[0] < edges[1])
    return bool(np.count_nonzero(edges[1:] > edges[:-1]) == len(edges) - 1)


def runs(mask: NDArray[np.bool_]) -> NDArray[np.intp]:
    """The [first, last + 1) indices of each run of True."""
    if not np.count_nonzero(mask):
        return np.empty((0, 2), dtype=np.intp)
    padded = np.zeros(len(mask) + 2, dtype=bool)
    padded[1:-1] = mask
    edges: NDArray[np.intp] = (padded[1:] != padded[:-1]).nonzero()[0]
    return edges.reshape(-1, 2)


def from_mask(mask: NDArray[np.bool_], rate_hz: float) -> Spans:
    return np.asarray(runs(mask) / rate_hz, dtype=np.float64)


def to_mask(spans: Spans, rate_hz: float, length: int) -> NDArray[np.bool_]:
    """True for each sample whose time lies in a span."""
    # Rounding first keeps 0.3 s at 10 Hz on sample 3.
    inner = np.ceil((spans.ravel() * rate_hz).round(6))
    edges = np.concatenate([[0], np.minimum(np.maximum(inner, 0), length), [length]])
    inside = np.arange(len(edges) - 1) % 2 == 1
    return np.asarray(inside.repeat((edges[1:] - edges[:-1]).astype(np.intp)))


def total(spans: Spans) -> float:
    return float(np.add.reduce(spans[:, 1] - spans[:, 0]))


def at_least(spans: Spans, seconds: float) -> Spans:
    return spans[spans[:, 1] - spans[:, 0] >= seconds - 1e-9]


def union(*parts: Spans) -> Spans:
    return merge(np.concatenate([np.empty((0, 2)), *parts]))


def contains(spans: Spans, times: ArrayLike) -> NDArray[np.bool_]:
    return np.asarray(spans.ravel().searchsorted(np.asarray(times), side="right") % 2 == 1)


def intersect(first: Spans, second: Spans) -> Spans:
    if not len(first) or not len(second):
        return first[:0]
    for whole, part in ((first, second), (second, first)):
        if len(whole) == 1 and whole[0, 0] <= part[0, 0] and part[-1, 1] <= whole[0, 1]:
            return merge(part)
    # With the starts in order and the ends in order, both cover what lies from a start to the
    # end before its own.
    both = np.concatenate([first, second])
    both.sort(axis=0)
    return merge(both.ravel()[1:-1].reshape(-1, 2)[:, ::-1])


def subtract(spans: Spans, removed: Spans) -> Spans:
    if not len(removed) or not len(spans):
        return spans
    return intersect(spans, np.concatenate([[-np.inf], removed.ravel(), [np.inf]]).reshape(-1, 2))


def overlap(spans: Spans, starts: ArrayLike, ends: ArrayLike) -> NDArray[np.float64]:
    """The seconds of each [start, end) that the spans cover."""
    first: NDArray[Any] = np.asarray(starts, dtype=np.float64)
    last: NDArray[Any] = np.asarray(ends, dtype=np.float64)
    if not len(spans) or not first.size:
        return np.zeros(first.shape)
    lengths = spans[:, 1] - spans[:, 0]
    edges, covered = spans.ravel(), lengths.cumsum().repeat(2)
    covered[::2] -= lengths
    seconds = np.interp(last, edges, covered) - np.interp(first, edges, covered)
    return np.asarray(seconds.round(6), dtype=np.float64)


def covers(spans: Spans, starts: ArrayLike, ends: ArrayLike) -> NDArray[np.bool_]:
    """Whether each [start, end) lies wholly in the spans, to a hundredth of a second."""
    return np.asarray(overlap(spans, starts, ends) >= np.subtract(ends, starts) - 0.01)
