"""Find where airflow and the belts sink together, though neither may fall far enough alone."""

from collections.abc import Sequence

import numpy as np
import scipy

from scoring.airflow.falls import MIN_EVENT_SECONDS, Flow
from scoring.airflow.sources import Signal
from scoring.airflow.waveform import RATE_HZ
from scoring.model import spans
from scoring.model.spans import Spans
from scoring.numerics import morphology

# No one signal's jolt or silence may outweigh the others.
SHARE_LIMITS = (0.2, 1.6)
MIN_DEPTH = 0.12
# A trough is measured from the lower of its two rims, the best breathing this near on each side.
RIM_SECONDS = 40
MAX_SECONDS = 90.0


def find_troughs(flow: Flow, belts: Sequence[Signal]) -> Spans:
    """Each is outlined at half its depth."""
    level = _joint_level(flow, belts)
    breath = round(flow.breaths.breath_seconds)
    steady = scipy.ndimage.uniform_filter1d(level, 2 * breath + 1)
    depth = morphology.closing(steady, 2 * RIM_SECONDS + 1) - steady
    deepest = morphology.largest(depth, 2 * int(MIN_EVENT_SECONDS) + 1)
    inside = (2 * depth >= deepest) & (deepest >= -np.log(1 - MIN_DEPTH))
    troughs = spans.at_least(spans.from_mask(inside, 1), MIN_EVENT_SECONDS)
    return troughs[troughs[:, 1] - troughs[:, 0] <= MAX_SECONDS]


def _joint_level(flow: Flow, belts: Sequence[Signal]) -> np.ndarray:
    """Each second: the log of the geometric mean of airflow and the belts' own mean."""
    each_second = slice(RATE_HZ // 2, None, RATE_HZ)
    own = np.where(flow.signal.usable[each_second], flow.share[each_second], 1)
    level = np.log(np.clip(own, *SHARE_LIMITS))
    total, count = np.zeros(len(level)), np.zeros(len(level), dtype=np.uint8)
    for belt in belts:
        share = belt.breaths.excursion[each_second] / belt.baseline[each_second]
        usable = belt.usable[each_second].copy()
        total += np.log(np.clip(share, *SHARE_LIMITS)) * usable
        count += usable
    return np.asarray(np.where(count > 0, (level + total / np.maximum(count, 1)) / 2, level))
