"""Say which service an error is about, and whether it is away or full."""

import smtplib
import sqlite3

from django.db import InterfaceError, OperationalError
from django.utils.translation import gettext

from webapp.core import storage

DATABASE_ERRORS = (OperationalError, InterfaceError)
ERRORS = (*DATABASE_ERRORS, *storage.STORAGE_ERRORS)
POSTGRES_DISK_FULL = "53100"


def is_full(error: BaseException) -> bool:
    if not isinstance(error, DATABASE_ERRORS):
        return storage.is_full(error)
    cause = error.__cause__
    if isinstance(cause, sqlite3.Error):
        # Where SQLite cannot grow its log's index, it reports only an I/O error.
        code = getattr(cause, "sqlite_errorcode", None)
        return code == sqlite3.SQLITE_FULL or storage.lacks_room()
    return getattr(cause, "sqlstate", None) == POSTGRES_DISK_FULL


def describe(error: BaseException) -> tuple[str, int]:
    """A sentence for the user, and the HTTP status that goes with it."""
    if is_full(error):
        if isinstance(error, storage.StoreAway):
            return gettext(
                "The file store is full, so this was not saved. Tell whoever runs Eupnea."
            ), 507
        return gettext(
            "The server's disk is full, so this could not be done. Tell whoever runs Eupnea."
        ), 507
    if isinstance(error, DATABASE_ERRORS):
        return gettext("The database is away. Try again soon."), 503
    if isinstance(error, FileNotFoundError):
        return gettext("The file store has lost a file. Tell whoever runs Eupnea."), 503
    if isinstance(error, smtplib.SMTPException):
        return gettext("The mail server is away. Try again soon."), 503
    if isinstance(error, ConnectionError | TimeoutError) or not getattr(error, "errno", None):
        return gettext("A service that Eupnea needs is away. Try again soon."), 503
    return gettext("The file store is away. Try again soon."), 503
