"""A result, arranged for people to read. The page, the PDF and the patient's view share it."""

from dataclasses import dataclass
from typing import Any

from scoring.exports import wording
from scoring.exports.figures import RATES, Figure, list_figures
from scoring.indices.summary import ORIGIN_RATES
from scoring.model.result import CLASS_STARTS_PER_HOUR, Basis, Result, Severity, Verdict

SCALE_END_PER_HOUR = 60.0
PLAIN = {
    Severity.NORMAL: "Breathing was disturbed less often than the threshold for sleep apnea.",
    Severity.MILD: "Breathing was disturbed as often as in mild sleep apnea. Weigh the symptoms.",
    Severity.MODERATE: "Breathing was disturbed as often as in moderate sleep apnea.",
    Severity.SEVERE: "Breathing was disturbed as often as in severe sleep apnea.",
}
SCREEN = {
    True: "The pattern of SpO2 looks like that of sleep apnea.",
    False: "A negative screen does not rule out sleep apnea.",
    None: "SpO2 alone gives no answer on this night.",
}
TRUST = {
    Verdict.ADEQUATE: "Adequate recording",
    Verdict.LIMITED: "Limited recording",
    Verdict.INADEQUATE: "Inadequate recording",
}
# These stand apart from the index that leads.
FURTHER = "Further figures"
GROUPS = {
    "Recording": ("recording_hours", "monitoring_hours", "sleep_hours"),
    "Breathing": (
        *("cheyne_stokes_cycle", "cheyne_stokes_percent", "periodic_percent", "snoring_percent"),
    ),
    "Oxygen": (
        *("odi3", "odi4", "spo2_mean", "spo2_nadir", "minutes_below_90", "percent_below_90"),
        *("minutes_below_88", "percent_below_88", "hypoxic_burden"),
    ),
    "Pulse": ("pulse_mean", "pulse_lowest", "pulse_highest"),
    "On PAP": ("treated_index", "treated_hours", "treated_spo2_nadir"),
    FURTHER: (
        *("rei", "rei_low", "rei_high", "ahi", "apnea_minutes_per_hour"),
        *("central_low", "central_high", "central_doubtful"),
    ),
}
EVENT_RATES = ("apnea", *ORIGIN_RATES, "hypopnea", "desaturation3", "desaturation4")
# The figures beside the answer, each with a few words on what it is.
GLOSSES = {
    "treated_index": "Treated part",
    "odi3": "3-point SpO2 falls",
    "odi4": "4-point SpO2 falls",
    "spo2_nadir": "In usable signal",
    "minutes_below_90": "Of SpO2",
    "hypoxic_burden": "Area of SpO2 dips",
    "supine_index": "On the back",
}
# Where no index leads, for want of SpO2.
APNEAS_ALONE = {"apnea_index": "Without hypopneas"}


@dataclass(frozen=True)
class Count:
    name: str
    meaning: str
    count: Figure
    index: Figure | None
    hours: Figure
    mean: Figure | None
    longest: Figure | None


def present(result: Result) -> dict[str, Any]:
    figures, oximetry_only = list_figures(result), wording.is_oximetry_only(result)
    keys = {Basis.AHI: "ahi", Basis.REI: "rei", Basis.OXIMETRY: f"odi{result.settings.rule}"}
    lead = figures.get(keys[result.severity_basis]) if result.severity_basis else None
    plain, counts = _verdict_in_words(result), _counts(figures)
    sensors = {role: wording.SENSOR_NAMES[sensor] for role, sensor in result.sensors.items()}
    analysed_hours = sum(end - start for start, end in result.timeline.analysed) / 3600
    groups = {
        name: [figures[key] for key in keys_of_group if key in figures]
        for name, keys_of_group in GROUPS.items()
    }
    return {
        "result": result,
        "oximetry_only": oximetry_only,
        "plain": plain,
        # Where Eupnea chose the time, the rest was not unusable.
        "offered_hours": analysed_hours if result.time_notes else result.recording_hours,
        "lead": lead,
        "scale_percent": f"{_place_on_scale(lead.value):.1f}" if lead and result.severity else None,
        "scale_range": _range_on_scale(result.severity_index_range),
        "key_figures": [
            (figures[key], gloss)
            for key, gloss in (GLOSSES if lead else APNEAS_ALONE | GLOSSES).items()
            if key in figures and figures[key] is not lead
        ],
        "cautions": [one for one in result.warnings if one not in (plain, result.review_reason)],
        "trust": TRUST[result.verdict],
        "groups": {name: group for name, group in groups.items() if group},
        "counts": list(counts.values()),
        "events": [count for key, count in counts.items() if key in EVENT_RATES],
        # By position and by stage.
        "parts": [count for key, count in counts.items() if key not in EVENT_RATES],
        "warnings": [warning for warning in result.warnings if warning != plain],
        "channels": [
            (wording.ROLE_NAMES[role], label, sensors.get(role, ""))
            for role, label in result.channels.items()
        ],
        "method": "Oximetry alone" if oximetry_only else wording.METHOD_NAMES[result.method],
        "caution": wording.caution(result),
    }


def _verdict_in_words(result: Result) -> str:
    if wording.is_oximetry_only(result) and not wording.is_of_a_child(result):
        positive = result.screen.positive if result.screen else None
        if result.severity not in (None, Severity.NORMAL) and positive is False:
            return f"The oxygen fell more often than is normal. {SCREEN[False]}"
        # A low ODI can make the screen negative where the pattern gives no answer.
        is_negative = wording.class_label(result).lower() == "negative screen"
        return SCREEN[False if is_negative else positive]
    return (result.no_class_reason or "") if result.severity is None else PLAIN[result.severity]


def _range_on_scale(ends: tuple[float, float] | None) -> tuple[str, str] | None:
    """Its start and its width. One that is too narrow to draw has none."""
    if ends is None:
        return None
    low, high = map(_place_on_scale, ends)
    return (f"{low:.1f}", f"{high - low:.1f}") if high - low >= 1 else None


def _place_on_scale(index: float) -> float:
    """In percent, on a scale that gives each class a quarter."""
    edges = [0.0, *CLASS_STARTS_PER_HOUR.values(), SCALE_END_PER_HOUR]
    band = max(band for band in range(4) if index >= edges[band])
    share = (index - edges[band]) / (edges[band + 1] - edges[band])
    return 25 * (band + min(max(share, 0.03), 0.97))


def _counts(figures: dict[str, Figure]) -> dict[str, Count]:
    indices = {key: f"{key}_index" for key in RATES} | {f"desaturation{n}": f"odi{n}" for n in "34"}
    return {
        key: Count(
            count.name,
            count.meaning,
            count,
            figures.get(index),
            figures[f"{key}_hours"],
            figures.get(f"{key}_mean"),
            figures.get(f"{key}_longest"),
        )
        for key, index in indices.items()
        if (count := figures.get(f"{key}_count"))
    }
