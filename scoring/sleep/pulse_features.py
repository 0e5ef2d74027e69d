"""What the pulse and the clock say about each 30 seconds of a night."""

from functools import reduce

import numpy as np
import scipy

from scoring.airflow.windows import Floats
from scoring.model.recording import Samples

EPOCH_SECONDS = 30
# A watch gives a reading this often, and an oximeter averages over as long.
STEP_SECONDS = 5
STEPS = EPOCH_SECONDS // STEP_SECONDS
# In epochs: 2.5, 10 and 60 minutes.
NEAR, AROUND, HOUR = 5, 21, 121
LEAST_SPREAD = 0.003
CLOCK_FEATURES = 3


def clock_features(count: int) -> Floats:
    """People lie awake at either end of a night."""
    minutes = (np.arange(count) + 0.5) * EPOCH_SECONDS / 60
    return np.exp(-np.column_stack([minutes / 10, minutes / 60, minutes[::-1] / 10]))


def pulse_features(pulse: Samples, count: int) -> tuple[Floats, np.ndarray]:
    """A row an epoch, the clock's columns first, and which epochs have a pulse."""
    seconds = np.full(count * EPOCH_SECONDS, np.nan)
    seconds[: len(pulse)] = pulse[: len(seconds)]
    steps = _mean_of_each(np.log(seconds), STEP_SECONDS)
    read = np.isfinite(steps)
    known = 2 * read.reshape(count, STEPS).sum(axis=1) >= STEPS
    if not known.any():
        return np.empty((count, 0)), known
    steps = np.interp(np.arange(len(steps)), np.flatnonzero(read), steps[read])
    level = _mean_of_each(steps, STEPS)
    low, usual = np.percentile(level[known], 15), np.median(level[known])
    near, around = _mean(level, NEAR), _mean(level, AROUND)
    floor = scipy.ndimage.percentile_filter(level, 25, HOUR)
    levels = [
        level - usual,
        near - usual,
        around - low,
        level - scipy.ndimage.percentile_filter(level, 50, AROUND),
        near - floor,
        around - floor,
        reduce(np.maximum, steps.reshape(count, STEPS).T) - floor,
        # The pulse sinks as sleep comes.
        near - _ahead(around, AROUND // 2),
        near - _ahead(around, -(AROUND // 2)),
    ]
    quick = _mean_of_each(np.abs(np.diff(steps, prepend=steps[0])), STEPS)
    slow = np.abs(np.diff(_mean(level, 2), prepend=level[0]))
    spreads = [
        np.log(_mean(change, epochs) + LEAST_SPREAD)
        for change in (quick, slow)
        for epochs in (1, NEAR, AROUND)
    ]
    columns = [
        *np.tanh(np.array(levels) / 0.15),
        *(spread - np.median(spread[known]) for spread in spreads),
        # Apneas swing the pulse about a steady level. In wake the level itself wanders.
        spreads[5] - spreads[2],
        spreads[2],
        spreads[5],
        np.full(count, usual - low),
    ]
    return np.column_stack([clock_features(count), *columns]), known


def _mean_of_each(values: Floats, size: int) -> Floats:
    """NumPy is slow over short rows."""
    return np.asarray(reduce(np.add, values.reshape(-1, size).T) / size)


def _mean(values: Floats, epochs: int) -> Floats:
    return scipy.ndimage.uniform_filter1d(values, epochs)


def _ahead(values: Floats, epochs: int) -> Floats:
    return values.take(np.arange(len(values)) + epochs, mode="clip")
