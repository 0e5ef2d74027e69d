"""Why a night has its verdict, no class, or a doubt: as a code with values, and in English."""

import math
from dataclasses import dataclass, field
from enum import StrEnum
from string import Formatter


class Code(StrEnum):
    SHORT_NIGHT = "short-night"
    SHORT_SLEEP = "short-sleep"
    NO_SPO2 = "no-spo2"
    OXIMETRY_ALONE = "oximetry-alone"
    FROM_BELTS = "from-belts"
    MUCH_UNUSABLE = "much-unusable"
    SEVERAL_NIGHTS = "several-nights"
    MUCH_WAKE = "much-wake"
    WIDE_WITHOUT_PRESSURE = "wide-without-pressure"
    UNEXPLAINED_DESATURATIONS = "unexplained-desaturations"
    EVENTS_MISSED = "events-missed"
    EVENTS_OVERCOUNTED = "events-overcounted"
    RANGE_SPANS_CLASSES = "range-spans-classes"
    RANGE_NEAR_CUT_OFF = "range-near-cut-off"
    RANGE_WITHOUT_PRESSURE = "range-without-pressure"
    RANGE_BY_OXIMETRY = "range-by-oximetry"
    SUSTAINED_HYPOXEMIA = "sustained-hypoxemia"
    LOW_PLATEAU = "low-plateau"
    DESATURATIONS_LEFT_OUT = "desaturations-left-out"
    LOW_SPO2_LEFT_OUT = "low-spo2-left-out"
    NO_CLASS_HYPOXEMIA = "no-class-hypoxemia"
    NO_CLASS_ON_TREATMENT = "no-class-on-treatment"
    NO_CLASS_WITHOUT_SPO2 = "no-class-without-spo2"
    NO_CLASS_TOO_LITTLE_SIGNAL = "no-class-too-little-signal"
    NO_CLASS_CHILD = "no-class-child"
    NO_CLASS_SHORT_AND_LOW = "no-class-short-and-low"
    BORDERLINE_AHI = "borderline-ahi"
    # Only stored results have it.
    BORDERLINE_ESTIMATED_AHI = "borderline-estimated-ahi"
    BORDERLINE_RULE = "borderline-rule"
    SCORINGS_DIFFER = "scorings-differ"
    IMPORT_IN_DOUBT = "import-in-doubt"


RANGE_CODES = (
    Code.RANGE_SPANS_CLASSES,
    Code.RANGE_NEAR_CUT_OFF,
    Code.RANGE_WITHOUT_PRESSURE,
    Code.RANGE_BY_OXIMETRY,
)

_DISAGREE = (
    "Airflow and oximetry disagree strongly, with {index:.1f} breathing events an hour against "
    "{odi:.1f} desaturations, so events may have been "
)
_RANGE = (
    "careful scorer could find from {low:.1f} events an hour, which is {low_class}, to "
    "{high:.1f}, which is {high_class}."
)
_BORDERLINE = "The night is borderline: the REI of {rei:.1f} is {rei_class}, and the "
SENTENCES = {
    Code.SHORT_NIGHT: "The night is inadequate: only {hours:spelled} of it can be used, and a "
    "study needs {needed_hours:g} hours.",
    Code.SHORT_SLEEP: "The night is inadequate: the hypnogram shows only {hours:spelled} of sleep "
    "with usable signal, under {needed_hours:g} hours.",
    Code.NO_SPO2: "There is too little usable SpO2, or none, so hypopneas could not be confirmed. "
    "Only apneas are counted.",
    Code.OXIMETRY_ALONE: "The night is judged from oximetry alone, with no usable breathing "
    "signal. Oximetry misses events that barely lower the oxygen: a negative screen does not rule "
    "out sleep apnea.",
    Code.FROM_BELTS: "With no usable airflow, {hours:spelled} of breathing is scored from the "
    "belts, which can miss obstructive events or show apneas as hypopneas.",
    Code.MUCH_UNUSABLE: "{share:.0%} of the analysed time has unusable signal and is left out.",
    Code.SEVERAL_NIGHTS: "At {hours:spelled} this is more than one night, and time awake lowers "
    "every index. Set the analysis start and stop around one night.",
    Code.MUCH_WAKE: "By the estimate the patient was awake for {share:.0%} of the night, so the "
    "index may understate what happens in sleep.",
    Code.WIDE_WITHOUT_PRESSURE: "Without nasal pressure hypopneas are hard to see, and the index "
    "could lie anywhere from {low:.1f} to {high:.1f} an hour.",
    Code.UNEXPLAINED_DESATURATIONS: "Most desaturations, {per_hour:.1f} an hour, have no apnea or "
    "hypopnea before them, so events may have been missed.",
    Code.EVENTS_MISSED: _DISAGREE + "missed.",
    Code.EVENTS_OVERCOUNTED: _DISAGREE + "overcounted, or may barely lower the oxygen.",
    Code.RANGE_SPANS_CLASSES: "A " + _RANGE,
    Code.RANGE_NEAR_CUT_OFF: "Scorers differ, and the index lies near a cut-off: a " + _RANGE,
    Code.RANGE_WITHOUT_PRESSURE: "Without nasal pressure hypopneas can be missed, so the "
    "desaturations set the range's high end: a " + _RANGE,
    Code.RANGE_BY_OXIMETRY: "Oximetry alone does not settle the class: with a breathing signal, a "
    + _RANGE,
    Code.SUSTAINED_HYPOXEMIA: "SpO2 stayed below 90% for {hours:spelled}, which is {share:.0%} of "
    "the time, without recovering between dips. Look for a cause beyond sleep apnea, such as lung "
    "disease or hypoventilation.",
    Code.LOW_PLATEAU: "SpO2 stepped down to a flat low, and stayed there for {hours:spelled}. That "
    "may be true, or a displaced probe. It counts in the figures unless a reviewer marks it as "
    "artefact.",
    Code.DESATURATIONS_LEFT_OUT: "The hours that are left out have {odi:.1f} desaturations an "
    "hour. Ask the patient when they slept.",
    Code.LOW_SPO2_LEFT_OUT: "In the hours that are left out, SpO2 stayed below 90% for "
    "{hours:spelled}.",
    Code.NO_CLASS_HYPOXEMIA: "No class is given: the index is low, but the oxygen stayed low too.",
    Code.NO_CLASS_ON_TREATMENT: "No class is given: a night on treatment cannot make or undo a "
    "diagnosis.",
    Code.NO_CLASS_WITHOUT_SPO2: "No class is given: it needs the hypopneas, and so a usable SpO2 "
    "signal.",
    Code.NO_CLASS_TOO_LITTLE_SIGNAL: "No class is given: it needs at least 30 minutes of usable "
    "signal in sleep.",
    Code.NO_CLASS_CHILD: "No class is given: the classes and rules are for adults, and the patient "
    "is under 18.",
    Code.NO_CLASS_SHORT_AND_LOW: "No class is given: the index is low, but so short a night cannot "
    "be called normal.",
    Code.BORDERLINE_AHI: _BORDERLINE + "AHI of {ahi:.1f} is {ahi_class}.",
    Code.BORDERLINE_ESTIMATED_AHI: _BORDERLINE + "estimated AHI of {ahi:.1f} is {ahi_class}.",
    Code.BORDERLINE_RULE: "The night is borderline: {own_class} by the {rule:g}% rule ({index:.1f} "
    "an hour), and {other_class} by the {other_rule:g}% rule ({other_index:.1f}).",
    Code.SCORINGS_DIFFER: "The scoring that the night's files carry gives {other_index:.1f} events "
    "an hour, and this one {index:.1f}. They fall on different sides of a cut-off.",
    Code.IMPORT_IN_DOUBT: "{why}",
}


@dataclass(frozen=True)
class Reason:
    code: Code
    values: dict[str, float | str] = field(default_factory=dict)

    @property
    def sentence(self) -> str:
        return _English().format(SENTENCES[self.code], **self.values)


def because(code: Code, **values: float | str) -> Reason:
    return Reason(code, values)


def spell_hours(hours: float) -> str:
    # Rounded down, so that a night just short of 4 hours never reads as 4.
    whole_hours, minutes = divmod(math.floor(hours * 60 + 1e-9), 60)
    return f"{whole_hours} h {minutes:02} min" if whole_hours else f"{minutes} min"


class _English(Formatter):
    def format_field(self, value: float, format_spec: str) -> str:
        return spell_hours(value) if format_spec == "spelled" else format(value, format_spec)
