"""Signals for the workspace, which keeps a whole night in the browser: small, and steady in gain.

A strip is evenly spaced values, as whole steps from the one before, since those pack well.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scoring.exports.traces import Traces
from scoring.model import spans
from scoring.model.recording import ACCESSORY_ROLES, Role
from scoring.model.result import Result

# These have a unit that a reader knows, and keep a tenth of it.
READINGS = (Role.SPO2, Role.PULSE, Role.POSITION)
READING_STEP = 0.1
PROBES = 40
PROBE_SECONDS = 60


@dataclass(frozen=True)
class Detail:
    seconds: int
    # A faster channel is thinned to the lowest and the highest sample in turn.
    most_hz: float
    # How many steps an ordinary breath spans.
    steps: int


# The whole night is fetched coarse, and the window that a reviewer stays on fine.
DETAILS = {"coarse": Detail(1800, 6, 48), "fine": Detail(120, 128, 512)}


@dataclass(frozen=True)
class Strip:
    start: float
    rate_hz: float
    step: float
    # None is missing signal, and the value after it goes on from the last that was known.
    changes: list[int | None]


def cut_strips(traces: Traces, detail: Detail, number: int) -> dict[Role, Strip]:
    start = number * detail.seconds
    return {role: _cut(traces, role, start, detail) for role in traces.channels}


def _cut(traces: Traces, role: Role, start: float, detail: Detail) -> Strip:
    first, rate_hz, values = traces.samples(role, start, start + detail.seconds)
    most_hz = min(detail.most_hz, 4) if role in READINGS else detail.most_hz
    if rate_hz > 1.5 * most_hz and len(values):
        bucket = math.ceil(2 * rate_hz / most_hz)
        values, rate_hz = _lowest_and_highest(values, bucket), 2 * rate_hz / bucket
        first += 0.5 / rate_hz
    is_known = np.isfinite(values)
    known = values[is_known]
    step = READING_STEP
    if role not in READINGS and len(known):
        # The second keeps the steps countable where a flat line has one spike.
        step = max(_swing(known) / detail.steps, float(np.abs(known).max()) / 2**20) or 1.0
    changes = np.full(len(values), None, dtype=object)
    changes[is_known] = np.diff(np.rint(known / step).astype(np.int64), prepend=0)
    return Strip(first, rate_hz, step, changes.tolist())


def _lowest_and_highest(values: NDArray[np.float64], bucket: int) -> NDArray[np.float64]:
    """In the order in which they came. A bucket with a missing sample is missing."""
    buckets = np.pad(values, (0, -len(values) % bucket), "edge").reshape(-1, bucket)
    order = np.sort(np.column_stack([buckets.argmin(axis=1), buckets.argmax(axis=1)]), axis=1)
    return np.take_along_axis(buckets, order, axis=1).ravel()


def _swing(values: NDArray[np.float64]) -> float:
    low, high = np.percentile(values, (3, 97))
    return float(high - low)


def find_scale(traces: Traces, role: Role, result: Result) -> tuple[float, float]:
    """The values at a lane's bottom and top, for the whole night. Breathing is centred on 0."""
    timeline = result.timeline
    if role is Role.SPO2:
        # Down to the night's nadir, so that no desaturation is cut off.
        used = traces.night_of_spo2(result, max_points=6000).values
        return 5 * math.floor((np.fmin.reduce(used, initial=86) - 1) / 5), 100
    if role in (*READINGS, *ACCESSORY_ROLES):
        values = traces.window(role, 0, timeline.duration_seconds, max_points=6000).values
        known = values[np.isfinite(values)]
        low, high = np.percentile(known, (1, 99)).tolist() if len(known) else (0.0, 0.0)
        if role is Role.PULSE:
            return 10 * math.floor(low / 10 - 0.2), 10 * math.ceil(high / 10 + 0.2)
        return (low - 0.5, high + 0.5) if role is Role.POSITION else (0, high or 1.0)
    time = spans.merge(timeline.breathing or timeline.analysed)
    moments = np.linspace(time[0, 0], time[-1, 1], PROBES, endpoint=False)
    usable = moments[spans.contains(time, moments)].tolist()
    probes = (traces.samples(role, at, at + PROBE_SECONDS)[2] for at in usable)
    swings = [_swing(known) for one in probes if len(known := one[np.isfinite(one)])]
    swing = float(np.percentile([one for one in swings if one] or [1.0], 75))
    # A large breath fills some 60% of the lane, which leaves room for a gasp.
    return -0.8 * swing, 0.8 * swing
