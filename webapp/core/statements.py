"""Keep the SQL of queries that take Django longer to write than the database to run."""

import hashlib
from collections.abc import Callable, Iterable
from typing import Any

from django.core.cache.backends.locmem import LocMemCache
from django.db import connection
from django.db.models import QuerySet

# No row has this key.
PLACEHOLDER = -(2**31)

_kept = LocMemCache("statements", {"TIMEOUT": 24 * 3600, "OPTIONS": {"MAX_ENTRIES": 3000}})


def fetch(
    key: Iterable[object], write: Callable[[], QuerySet[Any] | None], number: int | None = None
) -> list[tuple[Any, ...]]:
    """The rows as the database gives them. `key` names the query, and every value in it.

    So the query takes the time from the database, as `Now()`. Where it holds `PLACEHOLDER`, it is
    run with `number`.
    """

    def statement() -> tuple[Any, ...]:
        rows = write()
        return () if rows is None else rows.query.sql_with_params()

    name = hashlib.sha256(repr(list(key)).encode()).hexdigest()
    if not (kept := _kept.get_or_set(name, statement)):
        return []
    with connection.cursor() as cursor:
        sql, parameters = kept
        cursor.execute(sql, [number if one == PLACEHOLDER else one for one in parameters])
        return list(cursor.fetchall())
