"""Finds the tasks that a dead worker or broker dropped, and clears what was abandoned."""

import logging
import shutil
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from django.conf import settings
from django.contrib.sessions.models import Session
from django.db import close_old_connections, connection
from django.utils import timezone

from webapp.core import cache, forgetting
from webapp.operations import health
from webapp.tasks import cleanup, queue, registry, runner
from webapp.tasks.celery import count_messages, show_life, wake_workers
from webapp.tasks.models import Priority
from webapp.tasks.registry import PERIODIC, periodic
from webapp.uploads import receiving

log = logging.getLogger(__name__)

TICK_SECONDS = 1.0
CLEARING_SECONDS = 3600.0
RETRY_SECONDS = 20.0
MAX_MESSAGES = 32
SCRATCH_SECONDS = 6 * 3600
SMALL_ROWS = 1000


def run() -> NoReturn:
    """More than one can run at a time."""
    registry.load()
    threading.Thread(target=_keep_house, daemon=True).start()
    while True:
        if _survive(_revive):
            _survive(lambda: show_life("scheduler"))
        time.sleep(TICK_SECONDS)


def _revive() -> None:
    runner.retry_silent()
    wake_for_waiting_work()


def _keep_house() -> NoReturn:
    """Apart from the rest, which a slow file store must not hold up."""
    due_at = dict.fromkeys(PERIODIC, 0.0)
    while True:
        for chore, seconds in PERIODIC.items():
            if time.monotonic() >= due_at.get(chore, 0):
                pause = seconds if _survive(chore) else min(seconds, RETRY_SECONDS)
                due_at[chore] = time.monotonic() + pause
        time.sleep(TICK_SECONDS)


def _survive(chore: Callable[[], object]) -> bool:
    try:
        close_old_connections()
        chore()
    except Exception:
        log.exception("The scheduler's round failed")
        connection.close()
        return False
    return True


def wake_for_waiting_work() -> None:
    """A message in the broker shows that the work is being got to."""
    waiting = queue.due().exclude(priority=Priority.BACKGROUND)[:MAX_MESSAGES].count()
    # Background work is done one piece at a time, and each piece wakes the next.
    waiting += queue.due().filter(priority=Priority.BACKGROUND).exists()
    if waiting and count_messages() == 0:
        wake_workers(waiting)


@periodic(RETRY_SECONDS)
def tidy() -> None:
    health.note(health.SCHEDULER)
    forgetting.empty_log()
    cache.clear_expired()
    cleanup.clear_expired()
    cleanup.sweep()


@periodic(CLEARING_SECONDS)
def clear() -> None:
    receiving.clear_abandoned()
    Session.objects.filter(expire_date__lt=timezone.now()).delete()
    clear_scratch()


@periodic(CLEARING_SECONDS)
def analyze() -> None:
    """Unlike PostgreSQL, SQLite gathers no statistics by itself, and without them plans badly."""
    if connection.vendor != "sqlite":
        return
    with connection.cursor() as cursor:
        # With any limit it stores no sample values, which an erasure would leave behind.
        cursor.execute("PRAGMA analysis_limit = 1000000")
        for table in map(connection.ops.quote_name, connection.introspection.table_names()):
            # A table that it knows as small is scanned whole, also once an import has filled it.
            if cursor.execute(f"SELECT 1 FROM {table} LIMIT 1 OFFSET {SMALL_ROWS}").fetchone():
                cursor.execute(f"ANALYZE {table}")


def clear_scratch() -> None:
    """What a killed process left behind."""
    for path in Path(settings.FILE_UPLOAD_TEMP_DIR).iterdir():
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > SCRATCH_SECONDS:
                shutil.rmtree(path) if path.is_dir() else path.unlink()
