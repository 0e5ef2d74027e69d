"""A night that files hold, in words."""

from collections.abc import Iterable
from datetime import datetime

from django.utils.translation import gettext

from scoring.exports.wording import ROLE_NAMES
from scoring.model.reasons import spell_hours
from scoring.model.recording import UNKNOWN_DATE, Role
from webapp.core.languages import writing


def spell_start(start: datetime | None) -> str:
    if start is None:
        return gettext("Date not known")
    if start.date() == UNKNOWN_DATE:
        return gettext("Date not known, from %(time)s") % {"time": f"{start:%H:%M}"}
    return gettext("%(day)s, %(time)s") % {"day": writing.day(start), "time": f"{start:%H:%M}"}


def spell_night(start: datetime | None, hours: float, signals: Iterable[str]) -> str:
    names = ", ".join(ROLE_NAMES[Role(role)] for role in signals) or "No known readings"
    return f"{spell_start(start)}: {spell_hours(hours)}. {names}"
