"""The outcome of scoring a night, and its stored form. What cannot be known is None, never 0."""

from dataclasses import dataclass, fields, is_dataclass
from datetime import datetime
from enum import StrEnum
from typing import Any

import msgspec
import numpy as np

from scoring.model.errors import InputError
from scoring.model.events import Event, NearMiss, UnusableStretch
from scoring.model.hypnogram import Hypnogram
from scoring.model.inputs import Input
from scoring.model.oxygen import Oxygen, Screen
from scoring.model.position import Position
from scoring.model.reasons import Reason
from scoring.model.recording import Role, Sensor
from scoring.model.review import Review
from scoring.model.settings import Method, Settings

FORMAT_VERSION = 1

Pairs = tuple[tuple[float, float], ...]


class Severity(StrEnum):
    NORMAL = "normal"
    MILD = "mild"
    MODERATE = "moderate"
    SEVERE = "severe"


CLASS_STARTS_PER_HOUR = {Severity.MILD: 5.0, Severity.MODERATE: 15.0, Severity.SEVERE: 30.0}

TO_TREAT = (Severity.MODERATE, Severity.SEVERE)


def classify(events_per_hour: float) -> Severity:
    """The adult class of an index as it is printed, so that "5.0" never stands beside normal."""
    # NumPy rounds a half otherwise than it is printed.
    printed = round(float(events_per_hour), 1)
    reached = [name for name, start in CLASS_STARTS_PER_HOUR.items() if printed >= start]
    return reached[-1] if reached else Severity.NORMAL


class Basis(StrEnum):
    AHI = "ahi"
    REI = "rei"
    OXIMETRY = "oximetry"


class Verdict(StrEnum):
    ADEQUATE = "adequate"
    LIMITED = "limited"
    INADEQUATE = "inadequate"


@dataclass(frozen=True, kw_only=True)
class Snoring:
    runs: Pairs
    # The time that the snore channel covers.
    recorded: Pairs


@dataclass(frozen=True, kw_only=True)
class Timeline:
    """The stretches of time that the indices are counted over, cut to the analysed part."""

    duration_seconds: float
    analysed: Pairs
    # Usable breathing signal and usable SpO2. Empty where the night has none.
    breathing: Pairs
    spo2: Pairs
    # The part of `breathing` that is read from the belts, for want of airflow.
    from_belts: Pairs = ()
    # None where the position, or its coding, is unknown.
    supine: Pairs | None = None
    non_supine: Pairs | None = None
    hypnogram: Hypnogram | None = None
    # The body moves.
    movement: Pairs = ()
    # For the sleep time alone: it removes no event. None where a fixed share stands in.
    estimated_wake: Pairs | None = None
    # The part of `breathing` that is read from nasal pressure, which shows hypopneas best.
    from_pressure: Pairs = ()
    # The flow is a PAP machine's.
    on_treatment: bool = False
    # By a reviewer. It is cut from `breathing` and `spo2`, so it is no monitoring time.
    marked_awake: Pairs = ()
    # It is the untreated part of a split night.
    is_split: bool = False
    # SpO2 stays below 90; and it steps down to a flat low, which may be the probe's doing.
    sustained_low: Pairs = ()
    low_plateaus: Pairs = ()
    # The ODI of the other hours, where the night was found in a longer recording.
    odi_left_out: float | None = None
    # The time in each position whose name is known.
    positions: tuple[tuple[Position, Pairs], ...] = ()
    snoring: Snoring | None = None


@dataclass(frozen=True, kw_only=True)
class Rate:
    count: int
    hours: float
    # None when the time is too short to support an index.
    per_hour: float | None
    # How many of `count` are doubtful.
    doubtful: int = 0
    # Of apneas and of hypopneas, where there are any.
    mean_seconds: float | None = None
    longest_seconds: float | None = None


@dataclass(frozen=True, kw_only=True)
class Pulse:
    mean: float
    lowest: float
    highest: float


@dataclass(frozen=True, kw_only=True)
class CheyneStokes:
    present: bool
    episodes: Pairs
    cycle_seconds: float | None
    # The episodes, as a share of the monitoring time.
    percent_of_night: float | None = None
    # Breathing waxes and wanes, whether or not that is Cheyne-Stokes breathing.
    periodic: bool = False


@dataclass(frozen=True, kw_only=True)
class Summary:
    """Every figure that follows from the events and the timeline."""

    recording_hours: float
    monitoring_hours: float
    sleep_hours: float | None
    # False when sleep time comes from a hypnogram.
    sleep_estimated: bool
    rei: float | None
    ahi: float | None
    odi3: float | None
    odi4: float | None
    severity: Severity | None
    severity_basis: Basis | None
    # The index that `severity_basis` names; for oximetry, the ODI of the rule in use.
    severity_index: float | None
    # Why `severity` is None.
    no_class_reason: str | None
    borderline: bool
    borderline_reasons: tuple[str, ...]
    verdict: Verdict
    verdict_reasons: tuple[str, ...]
    # Only those that the night supports, of: apnea, hypopnea, obstructive, central, mixed,
    # unclassified (apneas by origin), rem, non_rem, supine, non_supine and the other positions
    # (apneas and hypopneas), desaturation3 and desaturation4.
    rates: dict[str, Rate]
    # What a careful scorer could find. None without hypopneas, and in a result from before events
    # were graded.
    rei_range: tuple[float, float] | None = None
    # The same around `severity_index`, and the classes of its two ends.
    severity_index_range: tuple[float, float] | None = None
    severity_range: tuple[Severity, Severity] | None = None
    # The range spans classes, the evidence is at odds, or oxygen stayed low.
    needs_review: bool = False
    review_reason: str | None = None
    # Each of the reasons above, as a code with its values.
    reasons: tuple[Reason, ...] = ()
    # Around the index of the central apneas.
    central_range: tuple[float, float] | None = None
    sustained_hypoxemia: bool = False
    # Of the monitoring time, where a snore channel covers it.
    snoring_percent: float | None = None


@dataclass(frozen=True, kw_only=True)
class TreatedPart(Summary):
    """The time on PAP in a split night."""

    analysed: Pairs
    # Its apneas and hypopneas.
    events: tuple[Event, ...]
    oxygen: Oxygen | None


@dataclass(frozen=True, kw_only=True)
class ImportedScoring:
    """Whose it is, what it holds, and what it comes to."""

    # The program or the format, such as "Domino".
    source: str
    # As `Input.number` has them.
    files: tuple[str, ...]
    # Its events by type, and the rows of each type that is not counted.
    counts: dict[str, int]
    unknown: dict[str, int]
    # False where it lacks the events that the index is of, which are then Eupnea's.
    gives_index: bool
    severity: Severity | None
    severity_basis: Basis | None
    severity_index: float | None
    # What reading it had to say, and how its events were counted.
    warnings: tuple[str, ...]
    notes: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Result(Summary):
    format_version: int = FORMAT_VERSION
    engine_version: str
    settings: Settings
    # SHA-256 of each file, in the order given.
    checksums: tuple[str, ...]
    method: Method
    start: datetime | None
    # The start with day and month swapped, until the user confirms which is meant.
    alternative_start: datetime | None
    channels: dict[Role, str]
    # Every label in the files, and the questions about the choice among them.
    labels: tuple[str, ...]
    doubts: tuple[str, ...]
    sensors: dict[Role, Sensor]
    timeline: Timeline
    unusable: tuple[UnusableStretch, ...]
    events: tuple[Event, ...]
    near_misses: tuple[NearMiss, ...]
    # The apneas and hypopneas that the other desaturation rule gives, for the borderline flag.
    other_rule_events: Pairs
    oxygen: Oxygen | None
    screen: Screen | None
    apnea_minutes: tuple[int | None, ...] | None
    pulse: Pulse | None
    cheyne_stokes: CheyneStokes | None
    # Pairs of a value of the position channel and the hours at it, to confirm the coding from.
    position_hours: tuple[tuple[float, float], ...]
    # What reading the files had to say.
    file_warnings: tuple[str, ...]
    # Everything that the clinician should read, the summary's reasons included.
    warnings: tuple[str, ...]
    inputs: tuple[Input, ...] = ()
    # From an event's end to its SpO2 nadir. None without both signals.
    lag_seconds: float | None = None
    # None until a person has reviewed the scoring.
    review: Review | None = None
    treated_part: TreatedPart | None = None
    # How the analysed time was chosen, where the user did not choose it.
    time_notes: tuple[str, ...] = ()
    # The apneas and the falls of 30%, with or without a desaturation, for the hypoxic burden.
    flow_reductions: Pairs | None = None
    # What the values in `position_hours` mean, as far as that is known.
    position_names: tuple[tuple[float, Position], ...] = ()
    # As `Recording` has them.
    device: str = ""
    belt_kind: str = ""
    # Set where this is the result of an imported scoring.
    imported: ImportedScoring | None = None
    # Set where this is Eupnea's own result, and the night's files carry another scoring.
    carried: ImportedScoring | None = None
    # Always imported: Eupnea scores none.
    arousals: Pairs = ()

    def to_json(self) -> str:
        return msgspec.json.encode(self, enc_hook=_plain_number).decode()

    def to_dict(self) -> dict[str, Any]:
        return msgspec.json.decode(self.to_json(), type=dict[str, Any])

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Result":
        if stored.get("format_version") != FORMAT_VERSION:
            raise InputError("This result is in a format that this Eupnea lacks. Upgrade Eupnea.")
        result: Result = _with_defaults(msgspec.convert(stored, cls))
        return result


def _with_defaults(value: Any) -> Any:
    """msgspec leaves a field that was not stored unset, and would then not write it either."""
    if isinstance(value, dict):
        return {key: _with_defaults(item) for key, item in value.items()}
    if not is_dataclass(value) or isinstance(value, type):
        return value
    return type(value)(**{f.name: _with_defaults(getattr(value, f.name)) for f in fields(value)})


def _plain_number(value: object) -> object:
    if isinstance(value, np.generic):
        return value.item()
    raise NotImplementedError(type(value))
