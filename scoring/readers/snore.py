"""A snore channel as its loudness, whether it holds the sound itself or a level."""

from dataclasses import replace
from functools import partial

import numpy as np

from scoring.model.recording import Samples
from scoring.readers.part import RawSignal

# Fewer samples than these miss short snores, and more show nothing further.
MIN_SNORE_HZ = 4.0
# A faster channel is an audio recording, which would fill the memory.
MAX_SNORE_HZ = 512.0


def as_loudness(signal: RawSignal) -> RawSignal:
    size = max(int(signal.rate_hz / MIN_SNORE_HZ), 1)
    read = partial(_loudness, signal, size)
    return replace(signal, rate_hz=signal.rate_hz / size, unit="", read=read)


def _loudness(signal: RawSignal, size: int) -> Samples:
    values = signal.read()
    buckets = values[: len(values) // size * size].reshape(-1, size)
    highest, lowest = buckets.max(axis=1), buckets.min(axis=1)
    is_known = np.isfinite(highest)
    if not is_known.any():
        return np.asarray(highest)
    middle = np.median(buckets[is_known, 0])
    above, below = highest - middle, middle - lowest
    if signal.unit.casefold().startswith("db"):
        return np.asarray(10 ** (above / 20))
    # A level is never negative. Sound swings about its middle.
    return np.asarray(np.maximum(above, below) if (lowest < 0).any() else highest)
