"""What waits for a user. The number of queries does not depend on how much that is."""

from collections.abc import Callable, Sequence
from copy import copy
from datetime import UTC, datetime
from typing import Any
from uuid import UUID

from django.db import transaction
from django.db.models import (
    Count,
    Exists,
    IntegerField,
    OuterRef,
    QuerySet,
    Subquery,
    Value,
    Window,
)
from django.utils import timezone

from webapp.accounts import audit
from webapp.accounts.models import User
from webapp.core import statements
from webapp.worklist.kinds import Kind, all_kinds
from webapp.worklist.models import Cleared


class CountOf(Subquery):
    template = "(SELECT COUNT(*) FROM (%(subquery)s) counted)"
    output_field = IntegerField()


def _key_column(rows: QuerySet[Any]) -> str:
    key = rows.model._meta.pk
    return "number" if isinstance(getattr(key, "target_field", key), IntegerField) else "uuid"


def without_cleared(user: User, key: str, rows: QuerySet[Any]) -> QuerySet[Any]:
    cleared = Cleared.objects.filter(
        clinic=user.clinic_id,
        kind=key,
        at__gte=OuterRef("since"),
        **{_key_column(rows): OuterRef("pk")},
    )
    return rows.filter(~Exists(cleared))


def waiting(user: User, kind: Kind) -> QuerySet[Any] | None:
    rows = kind.find(user)
    return without_cleared(user, kind.key, rows) if rows is not None and kind.can_clear else rows


def all_waiting(user: User) -> dict[Kind, QuerySet[Any]]:
    return {kind: rows for kind in all_kinds() if (rows := waiting(user, kind)) is not None}


def in_order(user: User, kind: Kind, rows: QuerySet[Any]) -> QuerySet[Any]:
    if kind.refresh:
        kind.refresh(user)
    return rows.order_by(*kind.order, "pk")


def count(user: User, kinds: Sequence[Kind]) -> dict[Kind, int]:
    """Of each of which any waits, in one query."""

    def write(user: User) -> QuerySet[Any]:
        found = (waiting(user, kind) for kind in kinds)
        counts = [
            Value(0) if rows is None else CountOf(rows.order_by().values("pk")) for rows in found
        ]
        return User.objects.filter(pk=user.pk).values_list(*counts)

    (counts,) = fetch_for(user, [kind.key for kind in kinds], write)
    return {kind: number for kind, number in zip(kinds, counts, strict=True) if number}


def overview(user: User, most: int) -> list[tuple[Kind, int, list[Any]]]:
    """Each kind of which any waits, with its count and its first rows."""
    counts = count(user, [kind for kind in all_kinds() if not kind.is_slow_to_find])
    kinds = [kind for kind in all_kinds() if kind in counts or kind.is_slow_to_find]
    for refresh in {kind.refresh for kind in kinds if kind.refresh}:
        refresh(user)
    rows = {kind: list(_first(user, kind, most) or ()) for kind in kinds if not kind.load}
    for load in {kind.load for kind in kinds if kind.load}:
        keys = {kind: _first_keys(user, kind, most) for kind in kinds if kind.load is load}
        found = load().in_bulk({key for some in keys.values() for key, *_ in some})
        for kind, some in keys.items():
            rows[kind] = [_dated(found[key], since) for key, since, *_ in some if key in found]
            if kind.is_slow_to_find and some:
                counts[kind] = some[0][2]
    return [(kind, counts[kind], rows[kind]) for kind in kinds if rows[kind]]


def _first(user: User, kind: Kind, most: int) -> QuerySet[Any] | None:
    rows = waiting(user, kind)
    return None if rows is None else rows.order_by(*kind.order, "pk")[:most]


def _first_keys(user: User, kind: Kind, most: int) -> list[tuple[Any, ...]]:
    """Each with its `since`, and for a kind that is slow to find with the count of all."""

    def write(user: User) -> QuerySet[Any] | None:
        rows, total = _first(user, kind, most), [Window(Count("*"))] * kind.is_slow_to_find
        return None if rows is None else rows.values_list("pk", "since", *total)

    found = fetch_for(user, [most, kind.key], write)
    return [(UUID(str(key)), *rest) for key, *rest in found]


def _dated(row: Any, since: object) -> Any:
    """A copy, since it may be of two kinds. SQLite gives a time as text in UTC."""
    dated, moment = copy(row), datetime.fromisoformat(str(since))
    dated.since = moment.replace(tzinfo=moment.tzinfo or UTC)
    return dated


def fetch_for(
    user: User, name: list[object], write: Callable[[User], QuerySet[Any] | None]
) -> list[tuple[Any, ...]]:
    """Colleagues of one role share the SQL. Its key has all else that a kind's query may hold."""
    clinic = user.clinic
    key = [clinic.pk, clinic.takes_referrals, clinic.overdue_days, user.role, timezone.localdate()]
    anyone = User(pk=statements.PLACEHOLDER, clinic=clinic, role=user.role)
    return statements.fetch([*key, *name], lambda: write(anyone), user.pk)


@transaction.atomic
def clear(user: User, kind: Kind, rows: QuerySet[Any]) -> int:
    column = _key_column(rows)
    marks = [
        Cleared(clinic_id=user.clinic_id, kind=kind.key, **{column: key})
        for key in rows.values_list("pk", flat=True)
    ]
    if marks:
        Cleared.objects.bulk_create(marks, 500)
        audit.record(user, f"took {len(marks)} off the worklist: {kind.title}", user.clinic)
    return len(marks)
