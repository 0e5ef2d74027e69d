"""What the minute classifiers see: the five minutes of SpO2 around each minute, at 1 Hz."""

from functools import reduce

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from scoring.numerics import sliding
from scoring.oximetry.trace import Floats

WINDOW_SECONDS = 300
CENTRE = slice(120, 180)
MIN_CENTRE_SHARE = 0.75
MIN_WINDOW_SHARE = 0.5
PUBLISHED_BANDS = 20
TINY = 1e-9

# Ours. Ring oximeters store a reading every 4 s, so nothing finer than that is looked at.
STEP_SECONDS = 4
# Stretches of the window, in seconds. SpO2 lags the breathing, so they lean late.
STRETCHES = (
    (0, 72), (60, 132), (92, 164), (120, 180), (132, 204), (148, 220), (176, 248), (228, 300),
)  # fmt: skip
# Cycles in the window: apneas repeat every 20 to 100 s.
BANDS = ((1, 3), (3, 5), (5, 7), (7, 10), (10, 15), (15, 24))


def cut_windows(spo2: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """One row a whole minute, gaps filled from within the row; and which rows can be judged.

    A row depends on nothing outside its own five minutes, so it can be labelled as they come.
    """
    minutes = len(spo2) // 60
    padded = np.r_[np.full(CENTRE.start, np.nan), spo2, np.full(WINDOW_SECONDS, np.nan)]
    windows = sliding_window_view(padded, WINDOW_SECONDS)[::60][:minutes].copy()
    known = np.isfinite(windows)
    judged = (known[:, CENTRE].mean(axis=1) >= MIN_CENTRE_SHARE) & (
        known.mean(axis=1) >= MIN_WINDOW_SHARE
    )
    gappy = ~known.all(axis=1)
    latest = np.where(known[gappy], np.arange(WINDOW_SECONDS), known[gappy].argmax(axis=1)[:, None])
    filled = np.take_along_axis(windows[gappy], np.maximum.accumulate(latest, axis=1), axis=1)
    windows[gappy] = np.nan_to_num(filled)
    return windows, judged


def published_features(windows: Floats, night: Floats) -> Floats:
    """Mendonça 2020, section 2.3: two variances and 20 band shares, normalised by the night."""
    known = night[np.isfinite(night)]
    normal = (windows - known.mean()) / max(known.std(), TINY)
    power = np.abs(np.fft.rfft(normal)[:, : WINDOW_SECONDS // 2]) ** 2
    edges = np.linspace(0, WINDOW_SECONDS // 2, PUBLISHED_BANDS, endpoint=False).astype(np.intp)
    shares = np.add.reduceat(power, edges, axis=1) / (power.sum(axis=1, keepdims=True) + TINY)
    variances = (normal[:, CENTRE].var(axis=1), normal.var(axis=1))
    return np.asarray(np.log(np.column_stack([*variances, shares]) + 1e-6), dtype=np.float64)


def own_features(windows: Floats) -> Floats:
    """Falls, rises and rhythm, in points: a 4-point dip means the same on any night."""
    steps = (windows[:, second::STEP_SECONDS] for second in range(STEP_SECONDS))
    coarse = (reduce(np.add, steps) / STEP_SECONDS).T.copy()
    top = np.sort(coarse, axis=0)[-len(coarse) // 10]
    columns = []
    for first, last in (*STRETCHES, (0, WINDOW_SECONDS)):
        part = coarse[first // STEP_SECONDS : last // STEP_SECONDS]
        changes = part[3:] - part[:-3]
        columns += [
            (sliding.so_far(np.maximum, part) - part).max(axis=0),
            (part - sliding.so_far(np.minimum, part)).max(axis=0),
            np.abs(changes).mean(axis=0),
            np.maximum(changes.max(axis=0), 0),
            np.maximum(top - part.mean(axis=0), 0),
        ]
    tapered = (coarse - coarse.mean(axis=0)) * np.hanning(len(coarse))[:, None]
    power = np.abs(np.fft.rfft(tapered, axis=0)) ** 2
    columns += [np.sqrt(power[low:high].sum(axis=0)) / 10 for low, high in BANDS]
    return np.asarray(np.log1p(np.column_stack(columns)))
