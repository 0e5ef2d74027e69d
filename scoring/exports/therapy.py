"""PAP therapy as JSON, as tables and in words."""

from collections.abc import Sequence
from dataclasses import fields
from datetime import date, datetime, timedelta
from typing import Any

import msgspec

from scoring.exports.sheets import Cell, Sheet, rounded
from scoring.indices.therapy import (
    TRIAL_DAYS,
    WINDOW_DAYS,
    Adherence,
    Change,
    Outcome,
    Overview,
    Period,
    changes_of_settings,
)
from scoring.model.therapy import DAY_STARTS, FORMAT_VERSION, SETTING_NAMES, Day

NOT_KNOWN = "not known"
MACHINES_AHI = (
    "The machine's AHI is its own count of apneas and hypopneas per hour of use, from airflow "
    "alone. It is not a diagnostic index, and says nothing of the hours without the mask."
)
START_UNKNOWN = (
    " The card does not show when therapy began, so these may not be its first 90 days. "
    "Give the start to have it decided."
)
OUTCOME_NAMES = {Outcome.MET: "Met", Outcome.NOT_MET: "Not met", Outcome.OPEN: "Not yet decided"}
PERIOD_NAMES = {"recent": "Last 30 days", "best": "Best 30 days", "whole": "All therapy"}
# Each figure's name and unit.
FIGURES = {
    "mean_hours": ("Use, mean of all days", "h"),
    "mean_hours_when_used": ("Use, mean of days used", "h"),
    "ahi": ("Machine's AHI", "/h"),
    "apnea_index": ("All apneas", "/h"),
    "obstructive_index": ("Obstructive apneas", "/h"),
    "central_index": ("Central apneas", "/h"),
    "unclassified_index": ("Apneas of unknown kind", "/h"),
    "hypopnea_index": ("Hypopneas", "/h"),
    "leak_median": ("Leak, median", "L/min"),
    "leak_95": ("Leak, 95th percentile", "L/min"),
    "mask_pressure_95": ("Mask pressure, 95th percentile", "cmH2O"),
    "ipap_95": ("Pressure in, 95th percentile", "cmH2O"),
    "epap_95": ("Pressure out, 95th percentile", "cmH2O"),
}


def as_dict(days: Sequence[Day], overview: Overview | None, **about: object) -> dict[str, Any]:
    changes = [
        {"date": change.date, "change": describe_change(change)}
        for change in changes_of_settings(days)
    ]
    periods = {name: getattr(overview, name, None) for name in ("adherence", *PERIOD_NAMES)}
    content = {"format_version": FORMAT_VERSION, **about, **periods, "changes": changes}
    return dict(msgspec.to_builtins(content | {"days": days}))


def days_sheet(days: Sequence[Day]) -> Sheet:
    """The columns are the keys of the JSON, but for the machine's AHI, which is named as such."""
    plain = [field.name for field in fields(Day) if field.name not in ("sessions", "settings")]
    rows = [
        [
            *(_cell(getattr(day, name)) for name in plain),
            *(day.settings.get(name) for name in SETTING_NAMES),
            mask_times(day),
        ]
        for day in days
    ]
    names = ["machine_ahi" if name == "ahi" else name for name in plain]
    return Sheet("Days", [*names, *(f"set_{name}" for name in SETTING_NAMES), "mask_on"], rows)


def list_sheets(
    days: Sequence[Day], overview: Overview | None, notes: Sequence[str]
) -> list[Sheet]:
    sentences = [*notes, MACHINES_AHI, "Leak is in L/min, and pressure in cmH2O."]
    sheets = [days_sheet(days)]
    if overview:
        periods = [getattr(overview, name) for name in PERIOD_NAMES]
        names = {field.name: field.name.replace("_", " ").capitalize() for field in fields(Period)}
        names |= {name: f"{label} ({unit})" for name, (label, unit) in FIGURES.items()}
        rows = [
            [label, *(_cell(getattr(period, name), 2) for period in periods)]
            for name, label in names.items()
        ]
        sheets.append(Sheet("Summary", ["Figure", *PERIOD_NAMES.values()], rows))
    changes = [[str(one.date), describe_change(one)] for one in changes_of_settings(days)]
    return [
        *sheets,
        Sheet("Changes of settings", ["date", "change"], changes),
        Sheet("Notes", ["note"], [[sentence] for sentence in sentences]),
    ]


def figure_rows(overview: Overview) -> list[list[str]]:
    """A row a figure: its name, then its value in each period of PERIOD_NAMES."""
    periods: list[Period] = [getattr(overview, name) for name in PERIOD_NAMES]
    hours = overview.adherence.rule.hours
    return [
        ["Dates", *(span(period) for period in periods)],
        ["Days on record", *(f"{period.known_days} of {period.days}" for period in periods)],
        ["Days used", *(_share(period.used_days, period) for period in periods)],
        [f"Days with {hours:g} h or more", *(_share(one.enough_days, one) for one in periods)],
        *(
            [f"{label} ({unit})", *(number(getattr(period, name)) for period in periods)]
            for name, (label, unit) in FIGURES.items()
        ),
    ]


def describe_adherence(adherence: Adherence, rule_name: str = "the Medicare rule") -> str:
    outcome = OUTCOME_NAMES[adherence.outcome].lower()
    return f"Adherence by {rule_name}: {outcome}. {explain_adherence(adherence)}"


def explain_adherence(adherence: Adherence) -> str:
    best, rule = adherence.best, adherence.rule
    unknown = best.days - best.known_days
    return (
        f"It asks for {rule.hours:g} hours or more on {adherence.needed_days} of {WINDOW_DAYS} "
        f"days in a row, within {TRIAL_DAYS} days from {spell(adherence.start)}. The best "
        f"{WINDOW_DAYS} of those ({span(best)}) have {best.enough_days}"
        + (f", with {unknown} not known." if unknown else ".")
        + (
            " The machine's meter shows earlier use, so therapy may have begun before that."
            if adherence.began_earlier
            else ""
        )
        + (START_UNKNOWN if adherence.start_unknown else "")
    )


def warn_of_future(count: int) -> list[str]:
    if not count:
        return []
    days = f"{count:,} days are" if count > 1 else "1 day is"
    return [f"{days} dated in the future, and in no figure. Set the machine's clock."]


def day_facts(day: Day) -> list[tuple[str, str]]:
    hours, minutes = divmod(round(day.usage_hours * 60), 60)
    if not day.usage_hours:
        return [("Use", "None")]
    figures = [
        (label, NOT_KNOWN if value is None else f"{value:.1f} {unit}")
        for name, (label, unit) in FIGURES.items()
        if hasattr(day, name)
        for value in [getattr(day, name)]
    ]
    use = [("Use", f"{hours} h {minutes:02} min"), ("Mask on", mask_times(day) or NOT_KNOWN)]
    return [*use, *figures, ("Settings", describe_settings(day))]


def describe_settings(day: Day) -> str:
    values = ", ".join(f"{SETTING_NAMES[key]} {value:g}" for key, value in day.settings.items())
    return f"{day.mode}: {values} cmH2O" if day.mode else NOT_KNOWN


def describe_last_settings(days: Sequence[Day]) -> str:
    """With their date, where the machine has been used since with settings that are not known."""
    used = [day for day in days if day.usage_hours]
    stated = next((day for day in reversed(used) if day.mode), None)
    if stated is None:
        return NOT_KNOWN
    since = "" if stated is used[-1] else f", on {spell(stated.date)}. Later ones are not known."
    return describe_settings(stated) + since


def describe_change(change: Change) -> str:
    before, after = change.before, change.after
    if before.mode != after.mode:
        return f"From {before.mode} to {describe_settings(after)}"
    if before.settings.keys() != after.settings.keys():
        return f"To {describe_settings(after)}"
    moved = ", ".join(
        f"{SETTING_NAMES[key]} from {before.settings[key]:g} to {value:g}"
        for key, value in after.settings.items()
        if value != before.settings[key]
    )
    return f"{moved[0].upper()}{moved[1:]} cmH2O"


def mask_times(day: Day) -> str:
    noon = datetime.combine(day.date, DAY_STARTS)
    return ", ".join(
        "-".join(f"{noon + timedelta(minutes=minute):%H:%M}" for minute in session)
        for session in day.sessions
    )


def number(value: float | None) -> str:
    return NOT_KNOWN if value is None else f"{value:.1f}"


def spell(day: date) -> str:
    return f"{day.day} {day:%b %Y}"


def span(period: Period) -> str:
    return f"{spell(period.first)} to {spell(period.last)}"


def _share(count: int, period: Period) -> str:
    # Rounded down, so that a share just short of the rule's never prints as reaching it.
    return f"{count} ({100 * count // period.known_days}%)" if period.known_days else NOT_KNOWN


def _cell(value: Any, decimals: int = 4) -> Cell:
    if isinstance(value, float):
        return rounded(value, decimals)
    return str(value) if isinstance(value, date | str) else value
