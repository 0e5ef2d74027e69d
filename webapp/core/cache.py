"""Django's database cache, which swallows a failed write. A throttle then says "too many"."""

import base64
import pickle
from datetime import UTC, datetime
from typing import Any

from django.core.cache.backends import db
from django.core.cache.backends.base import DEFAULT_TIMEOUT
from django.db import connection
from django.utils import timezone

SET = (
    "INSERT INTO cache (cache_key, value, expires) VALUES (%s, %s, %s) ON CONFLICT (cache_key) "
    "DO UPDATE SET value = excluded.value, expires = excluded.expires"
)
NEVER = datetime(9000, 1, 1, tzinfo=UTC)


class DatabaseCache(db.DatabaseCache):
    def set(
        self, key: Any, value: Any, timeout: Any = DEFAULT_TIMEOUT, version: int | None = None
    ) -> None:
        _execute(SET, self._row(key, value, timeout, version))

    def add(
        self, key: Any, value: Any, timeout: Any = DEFAULT_TIMEOUT, version: int | None = None
    ) -> bool:
        row = self._row(key, value, timeout, version)
        return _execute(f"{SET} WHERE cache.expires < %s", [*row, _stored(timezone.now())])

    def _row(self, key: Any, value: Any, timeout: Any, version: int | None) -> list[Any]:
        ends = self.get_backend_timeout(timeout)
        expires = _stored(NEVER if ends is None else datetime.fromtimestamp(ends, UTC))
        content = base64.b64encode(pickle.dumps(value)).decode()
        return [self.make_and_validate_key(key, version), content, expires]


def clear_expired() -> None:
    _execute("DELETE FROM cache WHERE expires < %s", [_stored(timezone.now())])


def _execute(statement: str, values: list[Any]) -> bool:
    with connection.cursor() as cursor:
        cursor.execute(statement, values)
        return bool(cursor.rowcount)


def _stored(moment: datetime) -> Any:
    return connection.ops.adapt_datetimefield_value(moment.replace(microsecond=0))
