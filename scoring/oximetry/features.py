"""What the minute classifiers see: the five minutes of SpO2 around each minute, at 1 Hz."""

from functools import reduce

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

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
    padded = np.full(CENTRE.start + len(spo2) + WINDOW_SECONDS, np.nan)
    padded[CENTRE.start : -WINDOW_SECONDS] = spo2
    windows = sliding_window_view(padded, WINDOW_SECONDS)[::60][:minutes].copy()
    known = np.isfinite(windows)
    gappy = ~known.all(axis=1)
    known, judged = known[gappy], ~gappy
    judged[gappy] = (known[:, CENTRE].mean(axis=1) >= MIN_CENTRE_SHARE) & (
        known.mean(axis=1) >= MIN_WINDOW_SHARE
    )
    latest = np.where(known, np.arange(WINDOW_SECONDS), known.argmax(axis=1)[:, None])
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
    means = reduce(np.add, steps) / STEP_SECONDS
    top, coarse = np.sort(means)[:, -means.shape[1] // 10], means.T.copy()
    # Rises are the falls of the signal turned over.
    both_ways = np.hstack([coarse, -coarse])
    changes = coarse[3:] - coarse[:-3]
    sizes, columns = np.abs(changes), []
    for stretch in (*STRETCHES, (0, WINDOW_SECONDS)):
        first, last = (seconds // STEP_SECONDS for seconds in stretch)
        columns += [
            *_deepest_fall(both_ways[first:last]).reshape(2, -1),
            sizes[first : last - 3].sum(axis=0) / (last - 3 - first),
            changes[first : last - 3].max(axis=0, initial=0),
            np.maximum(top - coarse[first:last].sum(axis=0) / (last - first), 0),
        ]
    tapered = (coarse - coarse.mean(axis=0)) * np.hanning(len(coarse))[:, None]
    power = np.abs(np.fft.rfft(tapered, axis=0)) ** 2
    columns += [np.sqrt(power[low:high].sum(axis=0)) / 10 for low, high in BANDS]
    return np.asarray(np.log1p(columns).T)


def _deepest_fall(rows: Floats) -> Floats:
    # Row by row, since NumPy accumulates down each column in turn.
    highest, deepest = rows[0], np.zeros(rows.shape[1])
    for row in rows[1:]:
        highest = np.maximum(highest, row)
        deepest = np.maximum(deepest, highest - row)
    return deepest
