"""The kinds of work that can wait for someone. Each app names its own, in `worklist.KINDS`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

from django.db.models import Q, QuerySet

from webapp.accounts.models import User
from webapp.core.discovery import app_modules


@dataclass(frozen=True)
class Row:
    # Whom it is about: as a rule, the patient's name.
    name: str
    # Where the work is done.
    url: str
    detail: str = ""
    # A night whose headline the row shows.
    study: Any = None
    # A word to stand before the detail, and its class in the style sheet.
    badge: tuple[str, str] | None = None
    # A button that posts: its words and its address.
    button: tuple[str, str] | None = None


@dataclass(frozen=True, eq=False)
class Kind:
    key: str
    # Heads its rows and is mailed to staff, so it holds no name and no result.
    title: str
    # What the user should do about it, in one sentence.
    advice: str
    # The lowest comes first: 10 for an overdue referral, 90 for an unread report.
    place: int
    # What waits for this user, through their clinic, each annotated with the time `since` which
    # it has waited; None if their role has no such work. It runs no query itself, and selects
    # all that `describe` reads. Its SQL is kept for a day, so the time in it is `Now()`.
    find: Callable[[User], QuerySet[Any] | None]
    describe: Callable[[Any], Row]
    # Whether "Done" takes a row off the clinic's list, until its `since` moves on.
    can_clear: bool = False
    is_fault: bool = False
    order: tuple[Any, ...] = ("since",)
    # Brings the stored columns that `order` and `describe` read up to date.
    refresh: Callable[[User], None] | None = None
    # Any rows of its model, with all that `describe` reads, if that needs nothing of `find`.
    # The home page reads the kinds that share one in one query.
    load: Callable[[], QuerySet[Any]] | None = None
    # With `load`: the home page counts it in the query that finds its first rows.
    is_slow_to_find: bool = False
    # The field by which the rows sort by name.
    name_field: str = ""
    # The rows that a user needs no mail of, such as those that they brought about.
    own_doing: Callable[[User], Q] | None = None


@cache
def all_kinds() -> list[Kind]:
    kinds = [kind for module in app_modules("worklist") for kind in module.KINDS]
    return sorted(kinds, key=lambda kind: kind.place)
