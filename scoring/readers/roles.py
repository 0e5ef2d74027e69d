"""Give a file's channels their roles: by what they are called, then by what they hold."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import scipy

from scoring.airflow.waveform import MIN_RHYTHM, SPECTRUM_SECONDS, prepare_waveform
from scoring.model.errors import InputError
from scoring.model.position import Coding
from scoring.model.recording import ACCESSORY_ROLES, READING_RANGES, Channel, Role, Sensor
from scoring.model.settings import Settings
from scoring.readers import limits
from scoring.readers.labels import Meaning, find_belt_kind
from scoring.readers.motion import as_motion
from scoring.readers.part import BLANK, RawSignal
from scoring.readers.position import as_quarters, is_angle, read_coding
from scoring.readers.readings import are_fractions, holds_readings, read_readings
from scoring.readers.snore import MAX_SNORE_HZ, MIN_SNORE_HZ, as_loudness

AIRFLOW_SENSORS = {
    Meaning.PAP_FLOW: Sensor.PAP,
    Meaning.NASAL_PRESSURE: Sensor.PRESSURE,
    Meaning.THERMISTOR: Sensor.THERMISTOR,
    Meaning.AIRFLOW: Sensor.UNKNOWN,
    Meaning.SPARE_INPUT: Sensor.UNKNOWN,
    Meaning.BELT_FLOW: Sensor.BELTS,
}
# The best first. Belts come before airflow, whose last resort depends on having none.
CANDIDATES = {
    Role.SPO2: (Meaning.SPO2,),
    Role.PULSE: (Meaning.PULSE, Meaning.HEART_RATE),
    Role.POSITION: (Meaning.POSITION,),
    Role.THORAX: (Meaning.THORAX, Meaning.EFFORT),
    Role.ABDOMEN: (Meaning.ABDOMEN,),
    Role.AIRFLOW: tuple(AIRFLOW_SENSORS),
    Role.AIRFLOW_2: tuple(AIRFLOW_SENSORS)[:4],
    Role.MOTION: (Meaning.ACCELERATION, Meaning.ACTIVITY),
    Role.SNORE: (Meaning.SNORE,),
}
BREATHING_ROLES = (Role.AIRFLOW, Role.AIRFLOW_2, Role.THORAX, Role.ABDOMEN)
# A night needs one of these.
SCORED_ROLES = frozenset({Role.SPO2, *BREATHING_ROLES})
MIN_BREATHING_HZ = 1.0
FINE_OXIMETER_STEP_SECONDS = 4.0
MAX_CANDIDATES = 6
MIN_RHYTHMIC_SHARE = 0.2
# Each sensor of a split night works in its own part alone.
MIN_RHYTHMIC_SHARE_OF_AN_HOUR = 0.4
MIN_MEDIAN_SPO2 = 60.0
USUAL_MEDIAN_SPO2 = 80.0
MAX_IMPOSSIBLE_SPO2_SHARE = 0.05


@dataclass
class Choice:
    channels: dict[Role, Channel] = field(default_factory=dict)
    # By label: the role of each signal that is used, and why each refused one is not.
    roles: dict[str, Role] = field(default_factory=dict)
    problems: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    position_coding: Coding = field(default_factory=dict)
    belt_kind: str = ""

    @property
    def sets_the_time(self) -> bool:
        return bool(self.channels.keys() - ACCESSORY_ROLES)

    def withdraw(self, role: Role, problem: str) -> None:
        del self.channels[role]
        for label in [label for label, own in self.roles.items() if own is role]:
            del self.roles[label]
            self.problems[label] = problem

    def share_of(self, label: str) -> "Choice":
        """What a choice among several files of one signal each means for one of them."""
        return replace(
            self,
            channels={role: one for role, one in self.channels.items() if one.label == label},
            roles={label: self.roles[label]} if label in self.roles else {},
            problems={label: self.problems[label]} if label in self.problems else {},
        )


def choose_channels(
    signals: Sequence[RawSignal], settings: Settings, *, inspect: bool = True
) -> Choice:
    """Without `inspect` no sample is read, so that a header alone will do."""
    choice = Choice()
    by_label = {signal.label: signal for signal in signals}
    taken = set(settings.channels.values())
    on_treatment = any(signal.meaning is Meaning.MASK_PRESSURE for signal in signals)
    for role, meanings in CANDIDATES.items():
        if role in settings.channels:
            signal = by_label.get(settings.channels[role])
            if signal and signal.fault == BLANK:
                choice.problems[signal.label] = BLANK
                signal = None
            elif signal and (problem := _unreadable(role, signal)):
                raise InputError(f"The channel {signal.label!r} {problem}. Choose another.")
        elif role is Role.AIRFLOW_2 and Role.AIRFLOW in settings.channels:
            signal = None
        else:
            free = [s for s in signals if s.meaning in meanings and s.label not in taken]
            free.sort(key=lambda signal: meanings.index(signal.meaning))
            signal = _pick(role, free[:MAX_CANDIDATES], choice, inspect=inspect)
        if signal is None:
            continue
        sources = [signal]
        if role is Role.MOTION:
            signal, sources = as_motion(signal, [s for s in signals if s.label not in choice.roles])
        if role is Role.POSITION and is_angle(signal):
            signal = as_quarters(signal)
        if role is Role.SNORE:
            signal = as_loudness(signal)
        for source in sources:
            taken.add(source.label)
            choice.roles[source.label] = role
            choice.problems.pop(source.label, None)
        sensor = _sensor(role, signal, settings, on_treatment=on_treatment)
        read = partial(read_readings, role, signal) if role in READING_RANGES else signal.read
        choice.channels[role] = Channel(
            label=signal.label, rate_hz=signal.rate_hz, read=read, unit=signal.unit, sensor=sensor
        )
        _remark(role, signal, sensor, settings, choice)
    return choice


def find_candidates(
    signals: Sequence[RawSignal], settings: Settings
) -> dict[Role, list[RawSignal]]:
    """The signals that could fill each role, going by the header alone."""
    found = {
        role: [
            signal
            for signal in signals
            if signal.meaning in meanings or signal.label == settings.channels.get(role)
            if not _unreadable(role, signal)
        ]
        for role, meanings in CANDIDATES.items()
        if role is not Role.AIRFLOW_2
    }
    return {role: candidates for role, candidates in found.items() if candidates}


def may_be_needed(signal: RawSignal) -> bool:
    """True for every channel that the choice could use or be swayed by."""
    if signal.meaning is Meaning.SNORE:
        return not _unreadable(Role.SNORE, signal)
    used = {meaning for meanings in CANDIDATES.values() for meaning in meanings}
    return signal.meaning in used | {Meaning.MASK_PRESSURE}


def quote(labels: Iterable[str], most: int = 12) -> str:
    listed = list(labels)
    return ", ".join(map(repr, listed[:most])) + (" and more" if len(listed) > most else "")


def _pick(
    role: Role, candidates: list[RawSignal], choice: Choice, *, inspect: bool
) -> RawSignal | None:
    sound = []
    for signal in candidates:
        last_resort = signal.meaning in (Meaning.SPARE_INPUT, Meaning.BELT_FLOW)
        has_belts = bool({Role.THORAX, Role.ABDOMEN} & choice.channels.keys())
        if signal.meaning is Meaning.BELT_FLOW and has_belts:
            continue
        problem = _unreadable(role, signal)
        if not problem and inspect:
            problem = _not_what_it_says(role, signal, choice)
        if not problem:
            sound.append(signal)
        # No index rests on the snore channel, so its faults are no warning.
        elif not (last_resort or role is Role.SNORE):
            choice.problems[signal.label] = problem
    sure = [signal for signal in sound if signal.meaning is not Meaning.SPARE_INPUT]
    if (
        role in BREATHING_ROLES
        and inspect
        and (len(sound) > 1 or role is Role.AIRFLOW_2 or not sure)
    ):
        # A dead sensor stays in when it is the only one, so that the page can show it dead.
        fallback = [] if role is Role.AIRFLOW_2 else sure[:1]
        sound = [signal for signal in sound if _breathes(signal)] or fallback
        dead = (s for s in sure if s not in sound and s.meaning is not Meaning.BELT_FLOW)
        choice.problems |= dict.fromkeys((signal.label for signal in dead), "shows no breathing")
    if not sound:
        return None
    best, *others = sound
    if best.meaning is Meaning.SPARE_INPUT or best.guessed:
        choice.doubts.append(f"Is {best.label!r} the {_name(role)}? Its label does not say.")
    rivals = [signal.label for signal in others if signal.meaning is best.meaning]
    if rivals and role is Role.SPO2:
        choice.doubts.append(f"Is {best.label!r} the SpO2 to use? There is also {quote(rivals)}.")
    return best


def _name(role: Role) -> str:
    return "SpO2" if role is Role.SPO2 else "airflow"


def _unreadable(role: Role, signal: RawSignal) -> str | None:
    if signal.fault:
        return signal.fault
    if role in BREATHING_ROLES and signal.rate_hz < MIN_BREATHING_HZ:
        return "has under one sample a second, too few to show breaths"
    if role is Role.SNORE and not MIN_SNORE_HZ <= signal.rate_hz <= MAX_SNORE_HZ:
        return f"is not sampled at {MIN_SNORE_HZ:.0f} to {MAX_SNORE_HZ:.0f} Hz, as snoring must be"
    if role in READING_RANGES and signal.rate_hz < 1 / limits.MAX_OXIMETER_STEP_SECONDS:
        return limits.too_few_readings(1 / signal.rate_hz)
    return None


def _not_what_it_says(role: Role, signal: RawSignal, choice: Choice) -> str | None:
    if role is Role.SPO2:
        return _not_saturation(signal, choice)
    if role is Role.PULSE and not holds_readings(role, signal):
        return BLANK
    if role in ACCESSORY_ROLES:
        # A device without the sensor writes zeros, which are not a still or a silent night.
        values = signal.read()
        if not np.fmax.reduce(values, initial=-np.inf) > np.fmin.reduce(values, initial=np.inf):
            return "never changes"
    return None


def _not_saturation(signal: RawSignal, choice: Choice) -> str | None:
    values = signal.read()[:: max(int(signal.rate_hz), 1)]
    values = values * np.float32(100 if are_fractions(values) else 1)
    readings = values[(values >= 1) & (values < 126)]
    if not len(readings):
        return BLANK
    median = float(np.median(readings))
    if median < MIN_MEDIAN_SPO2 or np.mean(readings > 101) > MAX_IMPOSSIBLE_SPO2_SHARE:
        return "holds values that are not saturations"
    if median < USUAL_MEDIAN_SPO2:
        choice.doubts.append(f"Is {signal.label!r} really SpO2? Its usual value is {median:.0f}.")
    return None


def _breathes(signal: RawSignal) -> bool:
    samples = signal.read()
    channel = Channel.from_samples(samples, signal.rate_hz)
    rhythm = prepare_waveform(channel, len(samples) / signal.rate_hz).rhythm
    if not len(rhythm):
        return False
    rhythmic = (rhythm >= MIN_RHYTHM).astype(np.float32)
    in_best_hour = scipy.ndimage.uniform_filter1d(
        rhythmic, min(3600 // SPECTRUM_SECONDS, len(rhythm))
    ).max()
    return bool(
        rhythmic.mean() >= MIN_RHYTHMIC_SHARE or in_best_hour >= MIN_RHYTHMIC_SHARE_OF_AN_HOUR
    )


def _sensor(role: Role, signal: RawSignal, settings: Settings, *, on_treatment: bool) -> Sensor:
    if role is Role.AIRFLOW and settings.airflow_sensor:
        return settings.airflow_sensor
    if role not in (Role.AIRFLOW, Role.AIRFLOW_2) or signal.meaning not in AIRFLOW_SENSORS:
        return Sensor.UNKNOWN
    if on_treatment and signal.meaning is Meaning.AIRFLOW:
        return Sensor.PAP
    return AIRFLOW_SENSORS[signal.meaning]


def _remark(
    role: Role, signal: RawSignal, sensor: Sensor, settings: Settings, choice: Choice
) -> None:
    if role is Role.AIRFLOW and sensor is Sensor.UNKNOWN and settings.airflow_sensor is None:
        choice.doubts.append(
            f"What kind of sensor is {signal.label!r}? Nasal pressure and a thermistor show the "
            "same fall in breathing differently, and the file does not say."
        )
    if role is Role.SPO2 and signal.rate_hz < 1 / FINE_OXIMETER_STEP_SECONDS:
        choice.warnings.append(
            f"SpO2 was stored only every {1 / signal.rate_hz:.0f} s, which hides short "
            "desaturations."
        )
    if role in (Role.THORAX, Role.ABDOMEN):
        choice.belt_kind = choice.belt_kind or find_belt_kind(signal.label, signal.transducer)
    if role is Role.POSITION:
        choice.position_coding = read_coding(signal.transducer)
