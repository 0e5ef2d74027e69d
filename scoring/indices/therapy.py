"""PAP use over time: a period's figures, adherence, and changes of settings."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from enum import StrEnum
from itertools import pairwise
from statistics import median
from typing import Any

from scoring.model.therapy import Day, Source

# The US Medicare rule: 4 hours or more on 70% of 30 days in a row, within the first 90.
WINDOW_DAYS = 30
TRIAL_DAYS = 90
# More than this on the machine's meter before its first known day means that therapy began earlier.
EARLIER_USE_HOURS = 24
# A summary holds a year, and then drops its oldest days.
FULL_SUMMARY_DAYS = 364
HOURS_A_DAY = 24
# The machine's time zone can be a day ahead.
MAX_CLOCK_LEAD = timedelta(days=1)
# CPAP was first described in 1981.
EARLIEST_START = date(1981, 1, 1)


@dataclass(frozen=True, kw_only=True)
class Rule:
    hours: float = 4
    percent_of_days: int = 70


MEDICARE = Rule()


@dataclass(frozen=True, kw_only=True)
class Period:
    """Unused days count as 0 hours, and unknown days do not count."""

    first: date
    last: date
    known_days: int
    used_days: int
    # With the rule's hours or more.
    enough_days: int
    mean_hours: float | None
    mean_hours_when_used: float | None
    # The machine's, each over the hours of use that have an AHI.
    ahi: float | None
    apnea_index: float | None
    obstructive_index: float | None
    central_index: float | None
    unclassified_index: float | None
    hypopnea_index: float | None
    # The median of the days' own figures.
    leak_median: float | None
    leak_95: float | None
    mask_pressure_95: float | None
    ipap_95: float | None
    epap_95: float | None

    @property
    def days(self) -> int:
        return (self.last - self.first).days + 1

    @property
    def used_hours(self) -> float:
        return (self.mean_hours or 0) * self.known_days


class Outcome(StrEnum):
    MET = "met"
    NOT_MET = "not-met"
    # The days that are not known could still decide it, or its start is not known.
    OPEN = "open"


@dataclass(frozen=True, kw_only=True)
class Adherence:
    rule: Rule
    outcome: Outcome
    start: date
    needed_days: int
    # The best 30 days in a row of the first 90.
    best: Period
    # The machine's meter shows use before `start`, so these may not be the first 90 days.
    began_earlier: bool
    # That, or the card cannot show that therapy began at `start`.
    start_unknown: bool = False


@dataclass(frozen=True)
class Change:
    date: date
    before: Day
    after: Day


@dataclass(frozen=True, kw_only=True)
class Overview:
    adherence: Adherence
    # The last 30 days on record, the 60 before them, all of therapy, and its best 30 days.
    recent: Period
    earlier: Period | None
    whole: Period
    best: Period


def overview(
    days: Sequence[Day], rule: Rule = MEDICARE, start: date | None = None, *, card_days: int = 0
) -> Overview | None:
    """Therapy starts on the first day of use, unless `start` is given. None if it has not.

    `card_days` is the span of the card that has the first day of use.
    """
    known = [day for day in days if not day.unfinished]
    began = start or next((day.date for day in known if day.usage_hours), None)
    known = [day for day in known if began and day.date >= began]
    if began is None or not known:
        return None
    last = known[-1].date
    first = max(began, last - timedelta(days=WINDOW_DAYS - 1))
    before = max(began, last - timedelta(days=TRIAL_DAYS - 1)), first - timedelta(days=1)
    adherence = _adherence(known, rule, began)
    if start is None and _may_have_begun_before(known[0], card_days):
        is_metered = known[0].meter_hours is not None
        adherence = replace(
            adherence, outcome=Outcome.OPEN, began_earlier=is_metered, start_unknown=True
        )
    return Overview(
        adherence=adherence,
        recent=summarise(known, first, last, rule),
        earlier=summarise(known, *before, rule) if began < first else None,
        whole=summarise(known, began, last, rule),
        best=_best_window(known, rule, began, (last - began).days + 1),
    )


def up_to(today: date, days: Iterable[Day]) -> list[Day]:
    """Later ones are dated by a wrong clock, and would hide every true day."""
    return [day for day in days if day.date <= today + MAX_CLOCK_LEAD]


def _may_have_begun_before(first_used: Day, card_days: int) -> bool:
    if first_used.meter_hours is not None:
        return first_used.meter_hours - first_used.usage_hours > EARLIER_USE_HOURS
    # Only the summary tells of days on which the card was not in the machine.
    return card_days >= FULL_SUMMARY_DAYS or first_used.source is Source.SESSIONS


def summarise(days: Iterable[Day], first: date, last: date, rule: Rule = MEDICARE) -> Period:
    known = [day for day in days if first <= day.date <= last and not day.unfinished]
    used = [day for day in known if day.usage_hours]
    hours = sum(day.usage_hours for day in used)
    return Period(
        first=first,
        last=last,
        known_days=len(known),
        used_days=len(used),
        enough_days=sum(is_enough(day, rule) for day in used),
        mean_hours=hours / len(known) if known else None,
        mean_hours_when_used=hours / len(used) if used else None,
        **_indices(used),
        leak_median=_typical(used, "leak_median"),
        leak_95=_typical(used, "leak_95"),
        mask_pressure_95=_typical(used, "mask_pressure_95"),
        ipap_95=_typical(used, "ipap_95"),
        epap_95=_typical(used, "epap_95"),
    )


def is_enough(day: Day, rule: Rule) -> bool:
    return day.usage_hours >= rule.hours


def changes_of_settings(days: Iterable[Day]) -> list[Change]:
    stated = [day for day in days if day.mode]
    return [
        Change(after.date, before, after)
        for before, after in pairwise(stated)
        if (before.mode, before.settings) != (after.mode, after.settings)
    ]


def join_machines(days: Iterable[Day]) -> list[Day]:
    """One day a date, for a patient with several machines. Their use adds up, and the other
    figures are those of the machine that was used most."""
    by_date = defaultdict(list)
    for day in days:
        by_date[day.date].append(day)
    joined = []
    for _, same in sorted(by_date.items()):
        main = max(same, key=lambda day: (day.usage_hours, not day.unfinished))
        if len(same) > 1:
            sessions = sorted(session for day in same for session in day.sessions)
            hours = sum(day.usage_hours for day in same) - _overlap_minutes(sessions) / 60
            hours = min(max(round(hours, 4), main.usage_hours), HOURS_A_DAY)
            main = replace(main, usage_hours=hours, sessions=tuple(sorted(set(sessions))))
        joined.append(main)
    return joined


def _overlap_minutes(sessions: list[tuple[int, int]]) -> int:
    """Nobody wears two masks, so time that two cards both claim counts once."""
    twice = reached = 0
    for on, off in sessions:
        twice += max(min(off, reached) - on, 0)
        reached = max(reached, off)
    return twice


def _adherence(known: list[Day], rule: Rule, start: date) -> Adherence:
    needed = -(-rule.percent_of_days * WINDOW_DAYS // 100)
    best = _best_window(known, rule, start, TRIAL_DAYS)
    missed = {(day.date - start).days for day in known if not is_enough(day, rule)}
    most_possible = max(
        WINDOW_DAYS - len(missed.intersection(range(offset, offset + WINDOW_DAYS)))
        for offset in range(TRIAL_DAYS - WINDOW_DAYS + 1)
    )
    outcome = Outcome.OPEN if most_possible >= needed else Outcome.NOT_MET
    return Adherence(
        rule=rule,
        outcome=Outcome.MET if best.enough_days >= needed else outcome,
        start=start,
        needed_days=needed,
        best=best,
        began_earlier=False,
    )


def _best_window(known: list[Day], rule: Rule, start: date, span_days: int) -> Period:
    """By its days with enough use, then by its hours. Of equals, the first."""
    worth = {
        (day.date - start).days: (is_enough(day, rule), round(day.usage_hours * 60))
        for day in known
    }
    enough = minutes = 0
    best = (-1, 0, 0)
    for end in range(max(span_days, WINDOW_DAYS)):
        entering, leaving = worth.get(end, (0, 0)), worth.get(end - WINDOW_DAYS, (0, 0))
        enough += entering[0] - leaving[0]
        minutes += entering[1] - leaving[1]
        if end >= WINDOW_DAYS - 1:
            best = max(best, (enough, minutes, -end))
    last = start + timedelta(days=-best[2])
    return summarise(known, last - timedelta(days=WINDOW_DAYS - 1), last, rule)


def _indices(used: list[Day]) -> dict[str, Any]:
    """All over the same hours, so that the parts add up."""
    counted = [day for day in used if day.ahi is not None] or used
    hours = sum(day.usage_hours for day in counted)

    def per_hour(values: list[float | None]) -> float | None:
        if not values or None in values:
            return None
        return (
            sum((one or 0) * day.usage_hours for one, day in zip(values, counted, strict=True))
            / hours
        )

    totals = ("ahi", "apnea_index", "hypopnea_index")
    found = {name: per_hour([getattr(day, name) for day in counted]) for name in totals}
    kinds = [_kinds(day) for day in counted]
    for place, name in enumerate(("obstructive_index", "central_index", "unclassified_index")):
        # Where no day tells a kind, 0 of it would be a guess.
        is_told = any(getattr(day, name) is not None for day in counted) or place == 2
        found[name] = per_hour([one[place] for one in kinds]) if is_told else None
    return found


def _kinds(day: Day) -> tuple[float | None, ...]:
    """Obstructive, central and unknown. In some modes a machine tells no apnea's kind."""
    told = (day.obstructive_index, day.central_index, day.unclassified_index)
    if None not in told or day.apnea_index is None:
        return told
    obstructive, central = day.obstructive_index or 0, day.central_index or 0
    return obstructive, central, max(day.apnea_index - obstructive - central, 0)


def _typical(used: list[Day], name: str) -> float | None:
    values = [value for day in used if (value := getattr(day, name)) is not None]
    return median(values) if values else None
