"""Every stretch that could be an apnea or a hypopnea, with its features."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
import scipy
from numpy.typing import NDArray

from scoring.airflow.breaths import measure_pace
from scoring.airflow.falls import HYPOPNEA_DROP, MIN_EVENT_SECONDS, Flow, find_falls
from scoring.airflow.obstruction import find_obstruction
from scoring.airflow.sources import BELT_ROLES, Signal, Source
from scoring.airflow.troughs import find_troughs
from scoring.airflow.waveform import FAST_SENSORS, RATE_HZ
from scoring.airflow.windows import Flags, Floats, max_between, mean_between
from scoring.model import spans
from scoring.model.events import Evidence
from scoring.model.recording import AIRFLOW_ROLES, Role, Sensor
from scoring.model.spans import Spans

# A fall is measured against the best breathing this near it, taken over two breaths so that one
# sigh or jolt is not it.
BEFORE_SECONDS = 25.0
AFTER_SECONDS = 20.0
RIM_BREATHS = 2
EDGE_OF_FAULT_SECONDS = 3.0
# A thermistor that keeps this share of its baseline shows air going through the mouth.
MOUTH_FLOW_SHARE = 0.3


@dataclass(frozen=True, kw_only=True)
class Candidates:
    """One row a candidate in each array. They may overlap. NaN is what no sensor showed."""

    stretches: Spans
    sensor: NDArray[np.object_]
    # From nasal pressure or PAP flow. Any other sensor is weighed as a thermistor.
    by_pressure: Flags
    # Airflow alone drew it. The others are troughs of all the signals together.
    own_outline: Flags
    # Where it holds an apnea: the time without flow, and that with the breaths at its edges.
    pauses: Spans
    apneas: Spans
    # As the rules measure it: the share lost against the baseline, and whether 30% lasted 10 s.
    drop: Floats
    baseline: Floats
    long_enough: Flags
    # It runs into unusable signal.
    cut_off: Flags
    # The share lost against the smaller of the breathing before and after: so a fall that never
    # recovers, as after a turn in bed, is none. The belts have a column each.
    flow_fall: Floats
    belt_falls: Floats
    # The breaths after it, as a share of the baseline.
    recovery: Floats
    breath_count: Floats
    flattening: Flags
    snoring: Flags
    paradox: Flags

    @property
    def is_apnea(self) -> Flags:
        return np.isfinite(self.pauses[:, 0])

    @property
    def can_count(self) -> Flags:
        """It lasts 10 s, in usable signal."""
        return np.asarray(np.diff(self.stretches)[:, 0] >= MIN_EVENT_SECONDS - 1e-9) & ~self.cut_off

    @property
    def meets_rule(self) -> Flags:
        """In airflow alone."""
        return self.long_enough & (self.flow_fall >= HYPOPNEA_DROP)

    @property
    def deepest_fall(self) -> Floats:
        return np.asarray(np.fmax(self.flow_fall, np.fmax.reduce(self.belt_falls, axis=1)))


def find_candidates(
    sources: Sequence[Source], signals: dict[Role, Signal], movement: Spans
) -> Candidates:
    """Each source's own, the preferred source first."""
    parts = [_from_source(source, signals, movement) for source in sources]
    names = (field.name for field in fields(Candidates))
    return Candidates(**{name: np.concatenate([getattr(p, name) for p in parts]) for name in names})


def _from_source(source: Source, signals: dict[Role, Signal], movement: Spans) -> Candidates:
    signal, flow = source.signal, Flow(source.signal)
    # The belts are no evidence for their own sum.
    roles = () if signal.channel.sensor is Sensor.BELTS else BELT_ROLES
    belts = {role: signals[role] for role in roles if role in signals}
    falls = find_falls(flow)
    troughs = find_troughs(flow, list(belts.values()))
    stretches = np.concatenate([falls.with_pause, falls.without_pause, troughs])
    pauses, apneas = np.full((2, *stretches.shape), np.nan)
    real = np.flatnonzero(
        _watched(falls.apneas, signal) & ~_through_mouth(falls.pauses, signal, signals)
    )
    pauses[real], apneas[real] = falls.pauses[real], falls.apneas[real]
    drop = flow.drop(stretches)
    drop[real] = flow.drop_in_pauses(pauses[real])

    own = spans.overlap(source.time, *stretches.T) > 0
    own_outline = np.arange(len(stretches)) < len(stretches) - len(troughs)
    stretches = stretches[own]
    margin = np.array([-1, 1]) * signal.breaths.breath_seconds / 2
    moving = spans.to_mask(spans.merge(movement + margin), RATE_HZ, len(signal.usable))
    level, before, after = _sizes(stretches, signal, moving)
    baseline = flow.baseline_at(stretches[:, 0])
    pace = measure_pace(signal.waveform.smooth, signal.baseline, stretches[:, 0])
    signs = find_obstruction(stretches, signal, list(belts.values()))
    return Candidates(
        stretches=stretches,
        sensor=np.array([signal.channel.sensor] * len(stretches), dtype=object),
        by_pressure=np.full(len(stretches), signal.channel.sensor in FAST_SENSORS),
        own_outline=own_outline[own],
        pauses=pauses[own],
        apneas=apneas[own],
        drop=drop[own],
        baseline=baseline,
        long_enough=flow.is_long_enough(stretches),
        cut_off=~_watched(stretches, signal),
        flow_fall=1 - _share(level, before, after) ** flow.exponent,
        belt_falls=np.column_stack(
            [_belt_fall(stretches, belts.get(r), moving) for r in BELT_ROLES]
        ),
        recovery=(after / baseline) ** flow.exponent,
        breath_count=np.diff(stretches)[:, 0] / np.maximum(pace, signal.breaths.breath_seconds / 2),
        flattening=signs[Evidence.FLATTENING],
        snoring=signs[Evidence.SNORING],
        paradox=signs[Evidence.PARADOX],
    )


def _watched(stretches: Spans, signal: Signal) -> Flags:
    starts, ends = stretches.T
    edge = EDGE_OF_FAULT_SECONDS
    return spans.covers(signal.quality.usable, starts - edge, ends + edge)


def _through_mouth(pauses: Spans, signal: Signal, signals: dict[Role, Signal]) -> Flags:
    """The rules take apneas from the thermistor, which also senses the mouth."""
    sensors = (signals[role] for role in AIRFLOW_ROLES if role in signals)
    warm = next((one for one in sensors if one.channel.sensor is Sensor.THERMISTOR), None)
    if warm is None or signal.channel.sensor is not Sensor.PRESSURE:
        return np.zeros(len(pauses), dtype=bool)
    flowing = warm.breaths.excursion > MOUTH_FLOW_SHARE * warm.baseline
    return (mean_between(flowing, *pauses.T) > 0.5) & spans.covers(warm.quality.usable, *pauses.T)


def _sizes(stretches: Spans, signal: Signal, moving: Flags) -> tuple[Floats, Floats, Floats]:
    """The size of the breaths in each stretch, and of the best ones before and after it."""
    (starts, ends), breath = stretches.T, signal.breaths.breath_seconds
    excursion = signal.breaths.excursion * signal.usable
    level = mean_between(excursion, starts + breath / 4, ends - breath / 4)
    # A jolt is no large breath.
    np.minimum(excursion, signal.baseline, out=excursion, where=moving)
    rims = scipy.ndimage.uniform_filter1d(excursion, round(RIM_BREATHS * breath * RATE_HZ))[
        ::RATE_HZ
    ]
    return (
        level,
        max_between(rims, starts - BEFORE_SECONDS, starts, 1),
        max_between(rims, ends, ends + AFTER_SECONDS, 1),
    )


def _share(level: Floats, before: Floats, after: Floats) -> Floats:
    rim = np.maximum(np.minimum(before, after), np.finfo(np.float32).tiny)
    return np.asarray(np.minimum(level / rim, 1))


def _belt_fall(stretches: Spans, belt: Signal | None, moving: Flags) -> Floats:
    if belt is None:
        return np.full(len(stretches), np.nan)
    fall = 1 - _share(*_sizes(stretches, belt, moving))
    return np.where(_watched(stretches, belt), fall, np.nan)
