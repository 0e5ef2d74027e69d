"""SpO2 on one grid, without its artefacts: ABOSA's (Karhu 2022, section 2.1.1), and ours."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from scoring.model import spans
from scoring.model.events import Fault, UnusableStretch
from scoring.model.recording import Channel, Role, Samples
from scoring.model.spans import Spans
from scoring.numerics.filters import butterworth
from scoring.oximetry.artefacts import find_artefacts

Floats = NDArray[np.float64]

# The paper's 1 Hz high-pass needs more than the 0.25 to 1 Hz of home oximeters.
RATE_HZ = 4
LOWEST_PERCENT = 50.0
HIGHEST_PERCENT = 100.0
MAX_SQUARED_JUMP = 30.0
SAFETY_MARGIN_SECONDS = 1.0
MAX_INTERPOLATED_SECONDS = 5.0
# Ours. An oximeter that has lost the finger may repeat its last reading.
MAX_UNCHANGED_SECONDS = 3600.0
COMMON_LEVEL_SHARE = 0.002

JUMP_CUTOFF_HZ = 1.0
SMOOTH_CUTOFF_HZ = 0.1


@dataclass(frozen=True)
class Spo2Trace:
    """Arrays are at RATE_HZ. Artefacts are bridged by straight lines, whatever their length."""

    values: Floats
    # As the oximeter gave them, with NaN for what cannot be a saturation.
    readings: Floats
    interpolated: Spans
    # Everything but the artefacts that are too long to interpolate.
    usable: Spans
    unusable: tuple[UnusableStretch, ...]
    # Low stretches that may be a displaced probe's. They are usable.
    plateaus: Spans = field(default_factory=lambda: spans.merge([]))
    # None where our own rules change nothing.
    _abosa: "Spo2Trace | None" = None
    # The minute classifier's, by time and model: the events and the screen both ask for them.
    chances: dict[tuple[bytes, str], Floats] = field(default_factory=dict)

    @property
    def abosa(self) -> "Spo2Trace":
        """The same signal by ABOSA's rules alone."""
        return self._abosa or self

    @cached_property
    def smooth(self) -> Floats:
        # Rounding keeps the filter's ringing from making peaks out of a flat stretch.
        smooth = butterworth(self.values, 2, SMOOTH_CUTOFF_HZ, RATE_HZ)
        return smooth.round(3, out=smooth)

    def deepest_fall(self, start: float, end: float) -> tuple[int, int]:
        """Its first and last sample. A drawn stretch seldom ends exactly on them."""
        first = min(round(start * RATE_HZ), len(self.values) - 1)
        values = self.values[first : round(end * RATE_HZ) + 1]
        nadir = int((np.maximum.accumulate(values) - values).argmax())
        return first + nadir - int(values[nadir::-1].argmax()), first + nadir

    def mask(self, time: Spans) -> NDArray[np.bool_]:
        return spans.to_mask(time, RATE_HZ, len(self.values))


def clean_spo2(channel: Channel, duration_seconds: float) -> Spo2Trace:
    raw = _on_grid(channel, max(math.ceil(duration_seconds * RATE_HZ), 1))
    in_range = (raw >= LOWEST_PERCENT) & (raw <= HIGHEST_PERCENT)
    by_abosa = _clean(raw, in_range, duration_seconds, {})

    possible = (raw > 0) & (raw <= HIGHEST_PERCENT)
    readings = np.where(possible, raw, np.nan)
    # The lowest of each second, so that no false low slips between two.
    each_second = np.fmin.reduceat(readings, np.arange(0, len(raw), RATE_HZ))
    found = find_artefacts(each_second, 1 / channel.rate_hz)
    valid = possible & ~by_abosa.mask(spans.union(*found.false.values()))
    if np.array_equal(valid, possible) and np.array_equal(valid, in_range):
        return replace(by_abosa, plateaus=found.plateaus)
    # Plots hide a reading only in unusable time, so a false one is never just bridged.
    false = {
        fault: time[spans.overlap(spans.from_mask(possible, RATE_HZ), *time.T) > 0]
        for fault, time in found.false.items()
    }
    trace = _clean(raw, valid, duration_seconds, false)
    return replace(trace, plateaus=found.plateaus, _abosa=by_abosa)


def _clean(
    raw: Floats, valid: NDArray[np.bool_], duration_seconds: float, false: dict[Fault, Spans]
) -> Spo2Trace:
    readings = raw if valid.all() else np.where(valid, raw, np.nan)
    whole = spans.merge([(0, duration_seconds)])
    # Bridged first, so that the edges of a dropout do not ring and lengthen it.
    jumps = _find_jumps(_bridge(raw, valid).astype(np.float32))
    margin = np.array([-SAFETY_MARGIN_SECONDS, SAFETY_MARGIN_SECONDS])
    artefacts = spans.intersect(
        spans.merge(spans.from_mask(~valid | jumps, RATE_HZ) + margin), whole
    )
    lengths = artefacts[:, 1] - artefacts[:, 0]
    short = (lengths <= MAX_INTERPOLATED_SECONDS) & (lengths < duration_seconds)
    short &= spans.overlap(spans.union(*false.values()), *artefacts.T) == 0
    unchanged = spans.from_mask(np.append(readings[1:] == readings[:-1], valid[-1]), RATE_HZ)
    stuck = spans.subtract(spans.at_least(unchanged, MAX_UNCHANGED_SECONDS), artefacts[~short])

    lost = artefacts[~short]
    named, rest = {}, lost
    for fault in (Fault.LOOSE_PROBE, Fault.LOCK_ON, Fault.GLITCH):
        if fault in false:
            named[fault] = spans.intersect(spans.merge(false[fault] + margin), rest)
            rest = spans.subtract(rest, named[fault])
    absent = spans.overlap(spans.from_mask(np.isnan(raw), RATE_HZ), *rest.T)
    invalid = spans.overlap(spans.from_mask(~valid, RATE_HZ), *rest.T)
    faults = np.where(absent > invalid / 2, 0, np.where(invalid > 0, 1, 2))
    names = (Fault.MISSING, Fault.SENSOR_OFF, Fault.NOISY)
    found = [
        (start, end, names[fault])
        for (start, end), fault in zip(rest.tolist(), faults, strict=True)
    ]
    for fault, time in (named | {Fault.FLAT: stuck}).items():
        found += [(start, end, fault) for start, end in time.tolist()]
    return Spo2Trace(
        values=_bridge(raw, ~spans.to_mask(artefacts, RATE_HZ, len(raw)) & valid),
        readings=readings,
        interpolated=artefacts[short],
        usable=spans.subtract(whole, spans.union(lost, stuck)),
        unusable=tuple(
            UnusableStretch(role=Role.SPO2, start=start, end=end, fault=fault)
            for start, end, fault in sorted(found)
        ),
    )


def _find_jumps(values: Samples) -> NDArray[np.bool_]:
    return butterworth(values, 4, JUMP_CUTOFF_HZ, RATE_HZ, "high") ** 2 > MAX_SQUARED_JUMP


def _on_grid(channel: Channel, length: int) -> Floats:
    """Each reading holds until the next, as it does on the oximeter."""
    samples = channel.read()
    if (RATE_HZ / channel.rate_hz).is_integer():
        covered = samples.repeat(round(RATE_HZ / channel.rate_hz))[:length]
    else:
        indices = (np.arange(length) * (channel.rate_hz / RATE_HZ) + 1e-6).astype(np.intp)
        covered = samples[indices[: indices.searchsorted(len(samples))]]
    held = np.empty(length)
    held[: len(covered)], held[len(covered) :] = covered, np.nan
    held[: len(covered)][np.isinf(covered)] = np.nan
    return _without_scaling_error(held)


def _without_scaling_error(values: Floats) -> Floats:
    """A stored 95.99 or 95.7 stands for 96, and must not turn a 3-point fall into 2.7."""
    readings = values[::RATE_HZ].round(1)
    readings = readings[(readings >= LOWEST_PERCENT) & (readings <= HIGHEST_PERCENT + 0.5)]
    levels, counts = np.unique(readings, return_counts=True)
    common = levels[counts >= COMMON_LEVEL_SHARE * len(readings)]
    whole_steps = np.all(np.diff(common) > 0.65) and np.all(np.diff(np.round(common)) > 0)
    if whole_steps:
        return values.round(out=values)
    tenths = values.round(1)
    return np.where((tenths > HIGHEST_PERCENT) & (tenths <= 100.5), HIGHEST_PERCENT, tenths)


def _bridge(values: Floats, good: NDArray[np.bool_]) -> Floats:
    if good.all():
        return values
    if not good.any():
        return np.full(len(values), HIGHEST_PERCENT)
    bridged, known, unknown = values.copy(), np.flatnonzero(good), np.flatnonzero(~good)
    bridged[unknown] = np.interp(unknown, known, values[known])
    return bridged
