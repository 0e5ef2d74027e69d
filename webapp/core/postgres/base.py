"""Django's PostgreSQL backend, with this process's timeouts.

docs/operations.md says what they do not cover.
"""

from typing import Any

import psycopg
from django.db.backends.postgresql import base

from webapp.core import deadlines

MAX_MILLISECONDS = 2**31 - 1
# `tcp_user_timeout` counts only while something is unacknowledged, as a keepalive is.
KEEPALIVE_SECONDS = 2

_breaker = deadlines.Breaker(lambda: psycopg.OperationalError("PostgreSQL gave no answer in time"))


class DatabaseWrapper(base.DatabaseWrapper):
    def get_new_connection(self, conn_params: dict[str, Any]) -> Any:
        limit = min(int(1000 * deadlines.seconds()), MAX_MILLISECONDS)
        timeouts = {
            "tcp_user_timeout": limit,
            "keepalives_idle": KEEPALIVE_SECONDS,
            "keepalives_interval": KEEPALIVE_SECONDS,
        }
        with _breaker.guard():
            try:
                connection = super().get_new_connection(timeouts | conn_params)
            except psycopg.errors.ConnectionTimeout:
                _breaker.trip()
                raise
        connection.execute(f"SET statement_timeout = {limit}")
        connection.commit()
        return connection
