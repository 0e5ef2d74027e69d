"""Seeded nights with known events. They test behaviour and are no evidence of clinical accuracy."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
import scipy
from numpy.typing import NDArray

from scoring.model import spans
from scoring.model.events import Event, Kind, Origin
from scoring.model.recording import Channel, Recording, Role, Sensor

Floats = NDArray[np.float64]

START = datetime(2024, 1, 15, 22, 30)
QUIET_EDGE_SECONDS = 150.0
MIN_EVENT_SLOT_SECONDS = 45.0
RECOVERY_BREATHS = (1.6, 1.4, 1.15)
# A thermistor understates a fall in flow; nasal pressure, which follows its square, overstates it.
SENSOR_EXPONENTS = {Sensor.THERMISTOR: 0.7, Sensor.PRESSURE: 2.0}
AIRFLOW_LABELS = {
    Sensor.THERMISTOR: "Thermistor",
    Sensor.PRESSURE: "Nasal Pressure",
    Sensor.PAP: "CPAP Flow",
}
NOISE_RATE_HZ = 8.0
JOLT_SECONDS = (5.0, 15.0)
JOLT_GAP_SECONDS = (40.0, 120.0)


@dataclass(frozen=True, kw_only=True)
class Scenario:
    hours: float = 8.0
    events_per_hour: float = 20.0
    hypopnea_share: float = 0.5
    # Shares of the apneas; the rest are obstructive.
    central_share: float = 0.0
    mixed_share: float = 0.0
    sensor: Sensor = Sensor.THERMISTOR
    rate_hz: float = 32.0
    breath_seconds: float = 4.0
    desaturation_points: tuple[float, float] = (4.0, 8.0)
    spo2_lag_seconds: float = 15.0
    # The hard cases, none of which is an event. Sizes are shares of a normal breath.
    noise: float = 0.005
    drift: float = 0.0
    heartbeat_ripple: float = 0.0
    sighs_per_hour: float = 0.0
    gain_changes_per_hour: float = 0.0
    mouth_breathing_share: float = 0.0
    wake_share: float = 0.0
    # Wake in which the body moves, and shakes the oximeter into false desaturations.
    restless_share: float = 0.0
    # The share of their flow that a hypopnea's breaths keep.
    hypopnea_flow: tuple[float, float] = (0.35, 0.5)
    # How much of a hypopnea's fall the airflow sensor shows. A slow thermistor shows little.
    fall_shown_share: float = 1.0
    # Hypopneas that end in an arousal, with next to no desaturation.
    arousal_only_share: float = 0.0


@dataclass(frozen=True)
class SimulatedNight:
    recording: Recording
    # The apneas and hypopneas that were put in.
    events: tuple[Event, ...]


@dataclass
class _Breaths:
    edges: Floats
    flow: Floats
    effort: Floats
    # How much of the flow the sensor sees.
    gain: Floats

    def within(self, stretches: spans.Spans) -> NDArray[np.bool_]:
        return spans.contains(stretches, self.edges[:-1])


def simulate_night(scenario: Scenario | None = None, *, seed: int = 0) -> SimulatedNight:
    """A night of airflow, two belts, SpO2 and pulse. A seed gives the same night at any rate."""
    scenario = scenario or Scenario()
    rng = np.random.default_rng(seed)
    duration = float(round(scenario.hours * 3600))
    wake = _bouts(rng, duration, scenario.wake_share, 600.0)
    # With draws of its own, so that a seed's night without restlessness stays as it is.
    own_rng = np.random.default_rng([seed, 1])
    restless = _bouts(own_rng, duration, scenario.restless_share, 600.0)
    wake = spans.union(wake, restless)
    mouth = _bouts(rng, duration, scenario.mouth_breathing_share, 300.0)
    breaths = _draw_breaths(rng, scenario, duration, wake, mouth)
    events = _put_events(rng, scenario, breaths, duration, spans.union(wake, mouth))
    jolts = _draw_jolts(own_rng, restless)
    channels = _breathing_channels(rng, scenario, breaths, duration, jolts)
    channels |= _oximeter_channels(rng, scenario, events, duration, restless, jolts)
    return SimulatedNight(
        Recording(duration_seconds=duration, channels=channels, start=START), events
    )


def _bouts(rng: np.random.Generator, duration: float, share: float, seconds: float) -> spans.Spans:
    slots = int(duration // seconds)
    starts = rng.choice(slots, round(slots * share), replace=False) * seconds
    return spans.merge(np.column_stack([starts, starts + seconds]))


def _draw_jolts(rng: np.random.Generator, restless: spans.Spans) -> spans.Spans:
    starts = np.cumsum(rng.uniform(*JOLT_GAP_SECONDS, int(restless.max(initial=0) // 20)))
    jolts = np.column_stack([starts, starts + rng.uniform(*JOLT_SECONDS, len(starts))])
    return spans.intersect(spans.merge(jolts), restless)


def _wander(rng: np.random.Generator, length: int, smoothness: float) -> Floats:
    """Smooth noise with a spread of 1."""
    noise = scipy.ndimage.gaussian_filter1d(rng.standard_normal(length), smoothness)
    return np.asarray(noise * np.sqrt(2 * np.sqrt(np.pi) * smoothness), dtype=np.float64)


def _draw_breaths(
    rng: np.random.Generator,
    scenario: Scenario,
    duration: float,
    wake: spans.Spans,
    mouth: spans.Spans,
) -> _Breaths:
    count = int(1.3 * duration / scenario.breath_seconds) + 10
    lengths = scenario.breath_seconds * np.exp(
        0.05 * _wander(rng, count, 30) + rng.normal(0, 0.04, count)
    )
    flow = np.exp(0.06 * _wander(rng, count, 20) + rng.normal(0, 0.06, count))
    breaths = _Breaths(np.r_[0, np.cumsum(lengths)], flow, flow, np.ones(count))

    awake = breaths.within(wake)
    flow[awake] *= np.exp(0.25 * _wander(rng, count, 1.5) + rng.normal(0, 0.2, count))[awake]
    chance_per_breath = scenario.breath_seconds / 3600
    for sigh in np.flatnonzero(rng.random(count - 3) < scenario.sighs_per_hour * chance_per_breath):
        flow[sigh : sigh + 3] *= (2.6, 0.8, 0.9)
    breaths.effort = flow.copy()

    turns = rng.random(count) < scenario.gain_changes_per_hour * chance_per_breath
    breaths.gain = rng.uniform(0.4, 1.3, turns.sum() + 1)[np.cumsum(turns)]
    if scenario.sensor is Sensor.PRESSURE:
        breaths.gain[breaths.within(mouth)] *= 0.3
    return breaths


def _put_events(
    rng: np.random.Generator,
    scenario: Scenario,
    breaths: _Breaths,
    duration: float,
    barred: spans.Spans,
) -> tuple[Event, ...]:
    wanted = round(scenario.events_per_hour * scenario.hours)
    slot_seconds = max(MIN_EVENT_SLOT_SECONDS, min(75.0, 0.8 * duration / max(wanted, 1)))
    slots = np.arange(QUIET_EDGE_SECONDS, duration - QUIET_EDGE_SECONDS, slot_seconds)
    slots = slots[spans.overlap(barred, slots - slot_seconds, slots + 2 * slot_seconds) == 0]
    events = []
    for slot in np.sort(rng.choice(slots, min(wanted, len(slots)), replace=False)):
        kind = Kind.HYPOPNEA if rng.random() < scenario.hypopnea_share else Kind.APNEA
        origin = _draw_origin(rng, scenario) if kind is Kind.APNEA else Origin.OBSTRUCTIVE
        shortest = 20.0 if origin is Origin.MIXED else 13.0
        seconds = rng.uniform(shortest, max(shortest, slot_seconds * 0.45))
        first = int(np.searchsorted(breaths.edges, slot))
        last = int(np.searchsorted(breaths.edges, breaths.edges[first] + seconds))
        if kind is Kind.APNEA:
            breaths.flow[first:last] *= 0.005
        else:
            fall = 1 - rng.uniform(*scenario.hypopnea_flow)
            breaths.flow[first:last] *= 1 - scenario.fall_shown_share * fall
        breaths.effort[first:last] *= np.linspace(0.5, 0.8, last - first)
        still = {Origin.OBSTRUCTIVE: first, Origin.MIXED: (first + last) // 2, Origin.CENTRAL: last}
        breaths.effort[first : still[origin]] *= 0.02
        for sizes in (breaths.flow, breaths.effort):
            sizes[last : last + len(RECOVERY_BREATHS)] *= RECOVERY_BREATHS
        start, end = float(breaths.edges[first]), float(breaths.edges[last])
        depth = float(rng.uniform(*scenario.desaturation_points))
        if kind is Kind.HYPOPNEA and (share := scenario.arousal_only_share):
            depth = 1.0 if rng.random() < share else depth
        events.append(
            Event(kind=kind, origin=origin, start=start, duration=end - start, spo2_change=depth)
        )
    return tuple(events)


def _draw_origin(rng: np.random.Generator, scenario: Scenario) -> Origin:
    draw = rng.random()
    if draw < scenario.central_share:
        return Origin.CENTRAL
    mixed = draw < scenario.central_share + scenario.mixed_share
    return Origin.MIXED if mixed else Origin.OBSTRUCTIVE


def _breathing_channels(
    rng: np.random.Generator,
    scenario: Scenario,
    breaths: _Breaths,
    duration: float,
    jolts: spans.Spans,
) -> dict[Role, Channel]:
    times = np.arange(round(duration * scenario.rate_hz)) / scenario.rate_hz
    position = np.interp(times, breaths.edges, np.arange(len(breaths.edges)))
    index = position.astype(np.intp)
    wave = np.sin(2 * np.pi * position)
    noise_times = np.arange(int(duration * NOISE_RATE_HZ) + 1) / NOISE_RATE_HZ
    heartbeat = scenario.heartbeat_ripple * np.sin(2 * np.pi * 1.1 * times)

    def disturbed(signal: Floats) -> Floats:
        slow = scenario.drift * _wander(rng, len(noise_times), 40 * NOISE_RATE_HZ)
        noise = slow + rng.normal(0, scenario.noise, len(noise_times))
        return np.asarray(signal + heartbeat + np.interp(times, noise_times, noise))

    exponent = SENSOR_EXPONENTS.get(scenario.sensor, 1.0)
    shape = wave * np.abs(wave) if scenario.sensor is Sensor.PRESSURE else wave
    heaving = spans.contains(jolts, times) * (np.sin(0.9 * times) + np.sin(5.3 * times) / 2)
    airflow = disturbed((breaths.flow**exponent * breaths.gain)[index] * shape + heaving / 2)
    effort = breaths.effort[index] * wave + 4 * heaving
    rate = scenario.rate_hz
    label = AIRFLOW_LABELS.get(scenario.sensor, "Flow")
    return {
        Role.AIRFLOW: Channel.from_samples(airflow, rate, label=label, sensor=scenario.sensor),
        Role.THORAX: Channel.from_samples(disturbed(effort), rate, label="Thorax"),
        Role.ABDOMEN: Channel.from_samples(disturbed(0.8 * effort), rate, label="Abdomen"),
    }


def _oximeter_channels(
    rng: np.random.Generator,
    scenario: Scenario,
    events: tuple[Event, ...],
    duration: float,
    restless: spans.Spans,
    jolts: spans.Spans,
) -> dict[Role, Channel]:
    seconds = np.arange(int(duration), dtype=np.float64)
    fall = np.zeros(len(seconds))
    surge = np.zeros(len(seconds))
    for event in events:
        near = slice(int(event.start), int(event.end + scenario.spo2_lag_seconds) + 30)
        knots = np.array([event.start, event.end - 1, event.end + 2, event.end + 12])
        depth = event.spo2_change or 0.0
        dip = np.interp(seconds[near] - scenario.spo2_lag_seconds, knots, [0, depth, depth, 0])
        fall[near] = np.maximum(fall[near], dip)
        surge[near] += np.interp(seconds[near] - 4, knots, [0, -3, 10, 0])
    for number, (start, end) in enumerate(jolts[::2].tolist()):
        near, depth = slice(int(start), int(end) + 15), 3.5 + number % 4
        fall[near] = np.interp(seconds[near], [start, end + 3, end + 12], [0, depth, 0])
    surge += scipy.ndimage.gaussian_filter1d(
        8.0 * spans.contains(restless, seconds) + 20.0 * spans.contains(jolts, seconds), 5
    )
    level = 96 + 0.5 * _wander(rng, len(seconds), 300) + 0.25 * _wander(rng, len(seconds), 6)
    spo2 = np.round(np.minimum(level - fall, 100))
    pulse = np.round(62 + 3 * _wander(rng, len(seconds), 200) + surge)
    return {
        Role.SPO2: Channel.from_samples(spo2, 1.0, label="SpO2", unit="%"),
        Role.PULSE: Channel.from_samples(pulse, 1.0, label="Pulse", unit="bpm"),
    }
