"""What scoring finds in a night. Times are seconds from the recording's start."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from scoring.model.recording import Role, Sensor


class Kind(StrEnum):
    APNEA = "apnea"
    HYPOPNEA = "hypopnea"
    DESATURATION = "desaturation"
    RECOVERY = "recovery"


RESPIRATORY = frozenset({Kind.APNEA, Kind.HYPOPNEA})


class Origin(StrEnum):
    OBSTRUCTIVE = "obstructive"
    CENTRAL = "central"
    MIXED = "mixed"


class Confidence(StrEnum):
    SURE = "sure"
    DOUBTFUL = "doubtful"


class Evidence(StrEnum):
    """What speaks for an apnea or a hypopnea."""

    AIRFLOW = "airflow"
    THORAX = "thorax"
    ABDOMEN = "abdomen"
    DESATURATION = "desaturation"
    RECOVERY = "recovery"
    PULSE = "pulse"
    FLATTENING = "flattening"
    SNORING = "snoring"
    PARADOX = "paradox"
    RHYTHM = "rhythm"
    AROUSAL = "arousal"


EVIDENCE_EXPLANATIONS = {
    Evidence.AIRFLOW: "Airflow fell",
    Evidence.THORAX: "The chest belt fell",
    Evidence.ABDOMEN: "The abdomen belt fell",
    Evidence.DESATURATION: "SpO2 fell after it",
    Evidence.RECOVERY: "Large breaths ended it",
    Evidence.PULSE: "The pulse rose at its end",
    Evidence.FLATTENING: "The breaths were flattened",
    Evidence.SNORING: "Snoring",
    Evidence.PARADOX: "Chest and abdomen moved against each other",
    Evidence.RHYTHM: "It is one of a run of events",
    Evidence.AROUSAL: "An imported arousal ended it, which the 3% rule accepts in place of "
    "a desaturation",
}


@dataclass(frozen=True, kw_only=True, slots=True)
class Finding:
    """A stretch of time with the evidence measured in it."""

    start: float
    duration: float
    sensor: Sensor | None = None
    flow_drop_percent: float | None = None
    # Peak-to-trough size of normal breathing, in the airflow channel's unit.
    flow_baseline: float | None = None
    # The start of the desaturation that a respiratory event is linked to.
    desaturation_start: float | None = None
    # In points: the fall of a desaturation or of the linked one, or the rise of a recovery.
    spo2_change: float | None = None
    spo2_nadir: float | None = None
    witnesses: tuple[Evidence, ...] = ()

    @property
    def end(self) -> float:
        return self.start + self.duration


def outlines(found: Sequence[Finding]) -> NDArray[np.float64]:
    """A row of start and end for each."""
    edges = np.array([[one.start for one in found], [one.duration for one in found]], np.float64)
    edges[1] += edges[0]
    return edges.T


@dataclass(frozen=True, kw_only=True, slots=True)
class Event(Finding):
    kind: Kind
    origin: Origin | None = None
    # Added, moved or retyped by a person.
    by_reviewer: bool = False
    # None in a result from before events were graded.
    confidence: Confidence | None = None
    # The belts are near the line between effort and none, so it is given no origin.
    origin_doubtful: bool = False


class MissReason(StrEnum):
    TOO_SHORT = "too-short"
    TOO_SHALLOW = "too-shallow"
    TOO_SLIGHT = "too-slight"
    MOVEMENT = "movement"
    NO_DESATURATION = "no-desaturation"
    SMALL_DESATURATION = "small-desaturation"
    DESATURATION_TAKEN = "desaturation-taken"
    NO_SPO2 = "no-spo2"
    NO_RECOVERY = "no-recovery"
    UNUSABLE_SIGNAL = "unusable-signal"
    AWAKE = "awake"
    NO_FALL = "no-fall"
    OTHER_METHOD = "other-method"
    MOUTH_BREATHING = "mouth-breathing"


MISS_EXPLANATIONS = {
    MissReason.TOO_SHORT: "Breathing fell for less than 10 seconds.",
    MissReason.TOO_SHALLOW: "Breathing fell by less than 30%.",
    MissReason.TOO_SLIGHT: "The fall was both brief and shallow, like ordinary wavering.",
    MissReason.MOVEMENT: "The body was moving, or restless.",
    MissReason.NO_DESATURATION: "No desaturation followed.",
    MissReason.SMALL_DESATURATION: "The desaturation was smaller than the rule asks.",
    MissReason.DESATURATION_TAKEN: "Its desaturation already confirms another event.",
    MissReason.NO_SPO2: "There was no usable SpO2 to confirm it.",
    MissReason.NO_RECOVERY: "Breathing did not clearly recover, as when a sensor shifts.",
    MissReason.UNUSABLE_SIGNAL: "It runs into unusable signal.",
    MissReason.AWAKE: "The hypnogram shows no sleep here.",
    MissReason.NO_FALL: "SpO2 fell, but breathing shows no clear fall before it.",
    MissReason.OTHER_METHOD: "The breath method scores it, and the chosen method does not.",
    MissReason.MOUTH_BREATHING: "Nasal pressure was lost, but the belts and SpO2 did not change, "
    "as in breathing through the mouth.",
}


@dataclass(frozen=True, kw_only=True, slots=True)
class NearMiss(Finding):
    """A fall in breathing that was not scored, or where one would explain a desaturation."""

    reason: MissReason
    # A careful scorer might count it, so the high end of the range does.
    plausible: bool = False


class Fault(StrEnum):
    MISSING = "missing"
    SENSOR_OFF = "sensor-off"
    FLAT = "flat"
    CLIPPED = "clipped"
    NOISY = "noisy"
    # False SpO2 readings: around a dropout, for a moment, and flat among many dropouts.
    LOCK_ON = "lock-on"
    GLITCH = "glitch"
    LOOSE_PROBE = "loose-probe"
    # A fall in SpO2 that movement made.
    MOVEMENT = "movement"
    OUT_OF_BED = "out-of-bed"
    # By a reviewer.
    MARKED = "marked"


@dataclass(frozen=True, kw_only=True, slots=True)
class UnusableStretch:
    role: Role
    start: float
    end: float
    fault: Fault
