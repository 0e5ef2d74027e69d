"""Tell obstructive from central apneas by what the belts do."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from scoring.airflow.sources import Signal
from scoring.airflow.waveform import RATE_HZ
from scoring.model import spans
from scoring.model.events import Event, Kind, Origin, outlines
from scoring.model.recording import Samples, Sensor
from scoring.model.spans import Spans
from scoring.numerics import morphology
from scoring.numerics.ranges import Ranges

# Shares of a belt's normal breath. Effort against a closed airway can be small, so absent effort
# has to be as still as an apnea's airflow.
ABSENT_EFFORT_SHARE = 0.1
# The origin is doubtful if moving the lines by this factor changes it. By the number of belts:
# one alone can miss effort.
DOUBT_FACTORS = {1: 1.8, 2: 1.4}
# The breaths either side of an apnea spill this far into it.
EDGE_SECONDS = 2.0
# The jolt that ends an apnea can make this much of it unusable on the belts.
JOLT_SECONDS = 5.0
MIN_STILL_BREATHS = 1.25
# A central apnea ends with the effort of its first breath. More makes it mixed, unless it was
# still for most of its length and the effort is under two breaths.
MIN_RESUMED_BREATHS = 1.25
MAX_RESUMED_BREATHS = 2.0
MOSTLY_STILL_SHARE = 0.6
# Nasal pressure hides the first small breaths after a central apnea, but a thermistor shows them.
# There even this much effort before the flow may be against a closed airway.
DOUBTFUL_RESUMED_BREATHS = 0.5
# A mean over this long cancels a slow heartbeat, which the breathing filter lets through.
HEARTBEAT_SAMPLES = 5
# What such a mean leaves of a breath.
KEPT_BY_MEAN = 0.85


@dataclass(frozen=True)
class Measured:
    """The livelier belt's breath size as a share of its normal, in some stretches."""

    # At RATE_HZ, the stretches end to end.
    shares: Samples
    # For each stretch: its part of `shares`, and how many belts are usable throughout it.
    parts: list[slice]
    belt_counts: list[int]


class Effort:
    """What the belts do in a night's events."""

    def __init__(self, belts: Sequence[Signal], events: Sequence[Event]) -> None:
        time = outlines(events)
        self.belts, self._sizes = belts, [_sizes(belt, time) for belt in belts]

    def measure(self, stretches: Spans) -> Measured:
        """Each lies within one of the events."""
        first, last = (stretches.T * RATE_HZ).astype(np.intp)
        length = len(self._sizes[0]) if self.belts else 0
        inside = (first >= 0) & (first < last) & (last <= length)
        first, last = first * inside, last * inside
        ranges, counts = Ranges(first, last), np.zeros(len(first), dtype=np.intp)
        shares = np.zeros(len(ranges.indices), dtype=np.float32)
        for belt, sizes in zip(self.belts, self._sizes, strict=True):
            faults = (~belt.usable).nonzero()[0]
            usable = inside & (faults.searchsorted(first) == faults.searchsorted(last))
            # Between severe events the baseline is a gasp, so the night's typical breath caps it.
            normal = np.minimum(belt.baseline[first], belt.quality.typical_breath)
            own = sizes[ranges.indices] / ranges.spread(np.where(usable, normal, np.inf))
            shares, counts = np.maximum(shares, own), counts + usable
        parts = map(slice, ranges.starts.tolist(), ranges.ends.tolist())
        return Measured(shares, list(parts), counts.tolist())


def with_origins(events: Sequence[Event], pauses: Spans, effort: Effort) -> list[Event]:
    """Give each apnea its origin, unless that is in doubt. `pauses` are the parts without flow."""
    judged = list(events)
    apneas = [index for index, event in enumerate(events) if event.kind is Kind.APNEA]
    if not apneas or not effort.belts:
        return judged
    still = outlines([events[index] for index in apneas])
    if len(pauses):
        still = pauses[pauses[:, 1].searchsorted(still[:, 0] + EDGE_SECONDS)]
    starts, ends = still[:, 0] + EDGE_SECONDS, still[:, 1] - EDGE_SECONDS
    measured = effort.measure(np.column_stack([starts, ends]))
    if (jolted := np.equal(measured.belt_counts, 0)).any():
        ends = np.where(jolted, np.maximum(ends - JOLT_SECONDS, (starts + ends) / 2), ends)
        measured = effort.measure(np.column_stack([starts, ends]))
    breath_seconds = effort.belts[0].breaths.breath_seconds
    last = round(DOUBTFUL_RESUMED_BREATHS * breath_seconds * RATE_HZ)
    rows = zip(apneas, _find_origins(measured, breath_seconds), jolted, measured.parts, strict=True)
    for index, found, shortened, part in rows:
        if found:
            doubtful = bool(shortened) or len(set(found)) > 1
            if found[0] is Origin.CENTRAL and events[index].sensor is Sensor.THERMISTOR:
                doubtful |= bool(measured.shares[part][-last:].min() > ABSENT_EFFORT_SHARE)
            origin = None if doubtful else found[0]
            judged[index] = replace(events[index], origin=origin, origin_doubtful=doubtful)
    return judged


def _sizes(belt: Signal, time: Spans) -> Samples:
    """Within `time` alone. Only a rise with a fall is effort: a belt that sinks slowly in a pause
    shows none."""
    breaths = belt.breaths
    breath = round(breaths.breath_seconds * RATE_HZ)
    # The windows below reach this far, so the rest of the night can be cut out.
    reach = (2 * (breath | 1) + HEARTBEAT_SAMPLES) / RATE_HZ
    near = spans.to_mask(spans.merge(time + np.array([-reach, reach])), RATE_HZ, len(belt.usable))
    calm = scipy.ndimage.uniform_filter1d(
        belt.waveform.smooth[near], min(HEARTBEAT_SAMPLES, breath // 3 + 1)
    )
    humps = calm - morphology.opening(calm, breath | 1)
    hollows = morphology.closing(calm, breath | 1) - calm
    swings = morphology.closing(np.maximum(humps, hollows), breath | 1)
    sizes = np.minimum(breaths.excursion, 2 * breaths.movement)
    sizes[near] = np.minimum(sizes[near], swings / KEPT_BY_MEAN)
    return np.asarray(sizes)


def _find_origins(effort: Measured, breath_seconds: float) -> list[list[Origin]]:
    """For each stretch: with the lines as they are, and moved either way. Empty without a belt."""
    factors = {count: (1, factor, 1 / factor) for count, factor in DOUBT_FACTORS.items()}
    # A byte a sample, since bytes are quick to search.
    still = {
        by: (effort.shares <= ABSENT_EFFORT_SHARE * by).tobytes()
        for moved in factors.values()
        for by in moved
    }
    breath_samples = breath_seconds * RATE_HZ
    return [
        [_origin(still[by][part], breath_samples, min(by, 1)) for by in factors.get(count, ())]
        for part, count in zip(effort.parts, effort.belt_counts, strict=True)
    ]


def _origin(is_still: bytes, breath_samples: float, resumed_factor: float) -> Origin:
    long_enough = b"\1" * math.ceil(min(MIN_STILL_BREATHS * breath_samples, len(is_still) / 2))
    if (first := is_still.find(long_enough)) < 0:
        return Origin.OBSTRUCTIVE
    mostly = is_still.count(1) >= MOSTLY_STILL_SHARE * len(is_still)
    if first > breath_samples and not mostly:
        return Origin.OBSTRUCTIVE
    resumed = (len(is_still) - is_still.rfind(long_enough) - len(long_enough)) / breath_samples
    most = MAX_RESUMED_BREATHS if mostly else MIN_RESUMED_BREATHS
    return Origin.MIXED if resumed >= most * resumed_factor else Origin.CENTRAL
