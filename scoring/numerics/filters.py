"""Zero-phase Butterworth filters."""

from functools import lru_cache
from typing import Any, Literal, TypeVar

import scipy
from numpy.typing import NDArray

Array = TypeVar("Array", bound=NDArray[Any])

# Longer than any of our filters rings.
PADDING_SAMPLES = 300


def butterworth(
    values: Array,
    order: int,
    cutoff_hz: float,
    rate_hz: float,
    kind: Literal["low", "high"] = "low",
) -> Array:
    """Forward and then back. Beyond its ends the signal is taken to carry on as it went."""
    sections = _sections(order, cutoff_hz, rate_hz, kind)
    filtered: Any = scipy.signal.sosfiltfilt(
        sections, values, padlen=min(PADDING_SAMPLES, len(values) - 1)
    )
    return filtered.astype(values.dtype)  # type: ignore[no-any-return]


@lru_cache
def _sections(order: int, cutoff_hz: float, rate_hz: float, kind: Literal["low", "high"]) -> Any:
    return scipy.signal.butter(order, cutoff_hz, kind, fs=rate_hz, output="sos")
