"""The days of a therapy page, laid out as a calendar and for the plots."""

from calendar import Calendar
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from scoring.exports.therapy import describe_change
from scoring.indices.therapy import changes_of_settings, is_enough
from scoring.model.therapy import Day
from webapp.therapy.status import Status

PLOTTED = (
    "usage_hours", "sessions", "ahi", "central_index", "leak_median", "leak_95", "ipap_95",
    "epap_95", "mask_pressure_95",
)  # fmt: skip


@dataclass(frozen=True)
class Square:
    date: date
    # "enough", "some", "unused" or "unknown".
    look: str
    day: Day | None
    has_flow: bool

    @property
    def hours(self) -> str:
        """Rounded down, so that a day just short of the rule never prints as reaching it."""
        minutes = round(self.day.usage_hours * 60) if self.day else 0
        return f"{minutes // 6 / 10:.1f}" if minutes >= 6 else "<0.1" if minutes else "0"


def months(
    status: Status, first: date, last: date, with_flow: Collection[date]
) -> list[tuple[date, list[list[Square | None]]]]:
    """Each month's first day and its weeks, from Monday."""
    known = {day.date: day for day in status.days if not day.unfinished}

    def square(when: date) -> Square:
        day = known.get(when)
        if day is None:
            return Square(when, "unknown", None, has_flow=False)
        used = "some" if day.usage_hours else "unused"
        look = "enough" if is_enough(day, status.limits.rule) else used
        return Square(when, look, day, when in with_flow)

    found, month = [], first.replace(day=1)
    while month <= last:
        weeks = Calendar().monthdatescalendar(month.year, month.month)
        squares = [[square(d) if d.month == month.month else None for d in week] for week in weeks]
        found.append((month, squares))
        month = (month + timedelta(days=31)).replace(day=1)
    return found


def plots(status: Status, first: date, last: date) -> dict[str, Any]:
    """A column a figure, with a place for every date. What is not known is None."""
    known = {day.date: day for day in status.days if not day.unfinished}
    dates = [first + timedelta(days=step) for step in range((last - first).days + 1)]
    limits = status.limits
    return {
        "dates": dates,
        **{name: [getattr(known.get(when), name, None) for when in dates] for name in PLOTTED},
        "limits": {"hours": limits.rule.hours, "ahi": limits.ahi, "leak": limits.leak},
        "changes": [
            {"date": change.date, "text": describe_change(change)}
            for change in changes_of_settings(status.days)
            if first <= change.date <= last
        ],
    }
