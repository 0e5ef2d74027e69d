"""A result's figures: named, rounded and explained once, for the page and every download.

Nothing here computes an index. A figure that the night cannot support is left out.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from scoring.exports.wording import is_imported, is_oximetry_only
from scoring.model.oxygen import Oxygen, Screen
from scoring.model.result import Result, TreatedPart

PER_HOUR = "/h"

# The name of each of a result's rates, and what it counts.
RATES = {
    "apnea": ("Apneas", "Breathing down by 90% or more."),
    "obstructive": ("Obstructive apneas", "The effort to breathe goes on."),
    "central": ("Central apneas", "There is no effort to breathe."),
    "mixed": ("Mixed apneas", "No effort at first, then some."),
    "unclassified": ("Unclassified apneas", "The belts do not show whether there is effort."),
    "hypopnea": ("Hypopneas", "Breathing down by 30% or more, with a desaturation."),
    "rem": ("In REM sleep", "Apneas and hypopneas in dreaming sleep."),
    "non_rem": ("In non-REM sleep", "Apneas and hypopneas in stages N1 to N3."),
    "supine": ("Supine", "Apneas and hypopneas when lying on the back."),
    "non_supine": ("Not supine", "Apneas and hypopneas in every other position."),
    "half_supine": ("Half supine", "Apneas and hypopneas when lying between back and side."),
    "left": ("Left side", "Apneas and hypopneas when lying on the left side."),
    "right": ("Right side", "Apneas and hypopneas when lying on the right side."),
    "side": ("On a side", "Apneas and hypopneas when lying on either side."),
    "prone": ("Prone", "Apneas and hypopneas when lying on the front."),
    "upright": ("Upright", "Apneas and hypopneas when sitting or standing."),
}


@dataclass(frozen=True)
class Figure:
    key: str
    name: str
    # Rounded as it is printed.
    value: int | float
    decimals: int
    unit: str
    meaning: str

    @property
    def text(self) -> str:
        return f"{self.value:.{self.decimals}f}"


Row = tuple[str, str, float | None, int, str, str]


def list_figures(result: Result) -> dict[str, Figure]:
    """The night's figures by key, in reading order."""
    rows = [
        *([] if is_oximetry_only(result) else _breathing(result)),
        *_desaturations(result),
        *(_oxygen(result.oxygen) if result.oxygen else []),
        *(_screen(result.screen) if result.screen else []),
        *_snoring(result),
        *_pulse(result),
        *_time(result),
        *(_on_pap(result.treated_part) if result.treated_part else []),
    ]
    return {
        key: Figure(key, name, round(float(value), decimals or None), decimals, unit, meaning)
        for key, name, value, decimals, unit, meaning in rows
        if value is not None
    }


def _breathing(result: Result) -> Iterator[Row]:
    counted = "Apneas and hypopneas" if "hypopnea" in result.rates else "Apneas alone"
    sleep = "estimated sleep" if result.sleep_estimated else "sleep"
    meaning = f"Respiratory event index. {counted} per hour of usable recording."
    yield "rei", "REI", result.rei, 1, PER_HOUR, meaning
    low, high = result.rei_range or (None, None)
    yield "rei_low", "REI, low end", low, 1, PER_HOUR, "The least that a careful scorer could find."
    meaning = "The most that a careful scorer could find."
    yield "rei_high", "REI, high end", high, 1, PER_HOUR, meaning
    name = "Estimated AHI" if result.sleep_estimated else "AHI"
    meaning = f"Apnea-hypopnea index. {counted} per hour of {sleep}."
    yield "ahi", name, result.ahi, 1, PER_HOUR, meaning
    for key, (name, meaning) in RATES.items():
        if key == "hypopnea" and is_imported(result):
            meaning = "As the imported scoring has them."
        elif key == "hypopnea" and result.arousals and result.settings.rule == 3:
            meaning = "Breathing down by 30% or more, with a desaturation or an arousal."
        if rate := result.rates.get(key):
            yield f"{key}_count", name, rate.count, 0, "events", meaning
            yield f"{key}_hours", f"{name}, time", rate.hours, 2, "h", "The time counted over."
            yield f"{key}_index", f"{name}, index", rate.per_hour, 1, PER_HOUR, "Events per hour."
            yield f"{key}_mean", f"{name}, mean length", rate.mean_seconds, 0, "s", ""
            yield f"{key}_longest", f"{name}, longest", rate.longest_seconds, 0, "s", ""
    if result.central_range:
        low, high = result.central_range
        meaning = "Without the central apneas that are uncertain as apneas."
        yield "central_low", "Central index, low end", low, 1, PER_HOUR, meaning
        meaning = "If every unclassified apnea were central."
        yield "central_high", "Central index, high end", high, 1, PER_HOUR, meaning
    elif (central := result.rates.get("central")) and central.doubtful:
        meaning = "Central apneas in which the belts are near the line between effort and none."
        yield "central_doubtful", "Uncertain central apneas", central.doubtful, 0, "events", meaning
    if result.cheyne_stokes and result.cheyne_stokes.present:
        seconds = result.cheyne_stokes.cycle_seconds
        meaning = "From one central event to the next, as breathing waxes and wanes."
        yield "cheyne_stokes_cycle", "Cheyne-Stokes cycle", seconds, 0, "s", meaning
        share, meaning = result.cheyne_stokes.percent_of_night, "Of the monitoring time."
        yield "cheyne_stokes_percent", "Cheyne-Stokes, share", share, 0, "%", meaning
    elif result.cheyne_stokes and result.cheyne_stokes.periodic:
        share, meaning = result.cheyne_stokes.percent_of_night, "Of the monitoring time."
        yield "periodic_percent", "Periodic breathing, share", share, 0, "%", meaning


def _on_pap(part: TreatedPart) -> Iterator[Row]:
    meaning = "Apneas and hypopneas per hour in the treated part of a split night."
    index = part.severity_index if part.rei is not None else None
    yield "treated_index", "Index on PAP", index, 1, PER_HOUR, meaning
    meaning = "The usable part of the time on PAP."
    yield "treated_hours", "Time on PAP", part.monitoring_hours, 2, "h", meaning
    nadir = part.oxygen.nadir if part.oxygen else None
    yield "treated_spo2_nadir", "Lowest SpO2 on PAP", nadir, 0, "%", ""


def _desaturations(result: Result) -> Iterator[Row]:
    for points, index in ((3, result.odi3), (4, result.odi4)):
        falls = f"Falls in SpO2 of {points} points or more"
        meaning = f"Oxygen desaturation index. {falls} per hour."
        yield f"odi{points}", f"ODI {points}%", index, 1, PER_HOUR, meaning
        if rate := result.rates.get(f"desaturation{points}"):
            key, name = f"desaturation{points}", f"Desaturations of {points}%"
            yield f"{key}_count", name, rate.count, 0, "events", f"{falls}."
            yield f"{key}_hours", f"{name}, time", rate.hours, 2, "h", "The time counted over."


def _oxygen(oxygen: Oxygen) -> Iterator[Row]:
    yield "spo2_mean", "Mean SpO2", oxygen.mean, 1, "%", "The blood's oxygen saturation."
    yield "spo2_nadir", "Lowest SpO2", oxygen.nadir, 0, "%", "The lowest usable reading."
    for level, minutes, percent in (
        (90, oxygen.minutes_below_90, oxygen.percent_below_90),
        (88, oxygen.minutes_below_88, oxygen.percent_below_88),
    ):
        name, meaning = f"Time below {level}%", f"Time with SpO2 under {level}%."
        yield f"minutes_below_{level}", name, minutes, 1, "min", meaning
        name, meaning = f"Share below {level}%", "As a share of the time with usable SpO2."
        yield f"percent_below_{level}", name, percent, 1, "%", meaning
    meaning = "The area of the SpO2 dips that follow falls in breathing, per hour of sleep."
    yield "hypoxic_burden", "Hypoxic burden", oxygen.hypoxic_burden, 1, "% min/h", meaning


def _screen(screen: Screen) -> Iterator[Row]:
    # Published as m-AHI-tib. That name is avoided, since it would be taken for an AHI.
    meaning = "Apnea minutes per hour in bed. It counts minutes, not events."
    yield "apnea_minutes_per_hour", "Apnea minute rate", screen.m_ahi_tib, 1, PER_HOUR, meaning
    meaning = "Minutes in which the pattern of SpO2 looks like that of apneas."
    yield "apnea_minute_count", "Apnea minutes", screen.apnea_minute_count, 0, "min", meaning
    meaning = "Minutes with enough usable SpO2 to judge."
    yield "labelled_minutes", "Minutes judged", screen.labelled_minutes, 0, "min", meaning


def _snoring(result: Result) -> Iterator[Row]:
    meaning = "An estimate from the snore channel, as a share of the monitoring time."
    yield "snoring_percent", "Snoring", result.snoring_percent, 0, "%", meaning


def _pulse(result: Result) -> Iterator[Row]:
    if pulse := result.pulse:
        for key, rate in (
            ("mean", pulse.mean),
            ("lowest", pulse.lowest),
            ("highest", pulse.highest),
        ):
            yield f"pulse_{key}", f"{key.capitalize()} pulse", rate, 0, "/min", ""


def _time(result: Result) -> Iterator[Row]:
    yield "recording_hours", "Recording time", result.recording_hours, 2, "h", "From start to end."
    meaning = "The part of the recording in bed and with usable signal."
    yield "monitoring_hours", "Monitoring time", result.monitoring_hours, 2, "h", meaning
    if not result.sleep_estimated:
        yield "sleep_hours", "Sleep time", result.sleep_hours, 2, "h", "From the hypnogram."
    elif result.timeline.estimated_wake is not None:
        meaning = "Estimated from pulse, movement and breathing. Sleep itself was not measured."
        yield "sleep_hours", "Estimated sleep time", result.sleep_hours, 2, "h", meaning
    elif not is_oximetry_only(result):
        meaning = "A fixed share of the usable time. Sleep itself was not measured."
        yield "sleep_hours", "Estimated sleep time", result.sleep_hours, 2, "h", meaning
