"""What /ready/, /status/ and /metrics know of the site. None of it is about a patient."""

import shutil
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import datetime

from django.conf import settings
from django.core.cache import cache
from django.db.models import Count, Min, Q
from django.utils import timezone

from webapp.core import outages, storage
from webapp.tasks import queue, tally
from webapp.tasks.celery import count_messages

BACKUP, SCHEDULER = "backup", "scheduler"


@dataclass(frozen=True)
class Services:
    database: bool
    files: bool
    broker: bool
    full: bool


@dataclass(frozen=True)
class Queue:
    waiting: int
    running: int
    longest_wait_seconds: float


def check_services() -> Services:
    """Each is written to, since a full disk still reads. Side by side, so that no waits add up."""
    with ThreadPoolExecutor() as pool:
        messages, files = pool.submit(count_messages), pool.submit(_fault_of, storage.check_store)
        faults = _fault_of(lambda: note("ready")), files.result()
    is_full = any(fault and outages.is_full(fault) for fault in faults)
    return Services(not faults[0], not faults[1], messages.result() is not None, is_full)


def queues() -> dict[str, Queue]:
    """Scoring, and all other work under the label that the metrics give it."""
    is_scoring = Q(name=tally.SCORING)
    return {tally.SCORING: _measure(is_scoring), "errands": _measure(~is_scoring)}


def _measure(which: Q) -> Queue:
    due = queue.due().filter(which).aggregate(count=Count("pk"), since=Min("due_at"))
    return Queue(due["count"], queue.running().filter(which).count(), _seconds_since(due["since"]))


def free_bytes() -> int:
    folders = (settings.DATA_DIR, settings.MEDIA_ROOT, settings.FILE_UPLOAD_TEMP_DIR)
    return min(shutil.disk_usage(folder).free for folder in folders)


def note(event: str) -> None:
    """In the database, which every machine of the site shares."""
    cache.set(f"last-{event}", timezone.now(), timeout=None)


def last(event: str) -> datetime | None:
    at: datetime | None = cache.get(f"last-{event}")
    return at


def _seconds_since(moment: datetime | None) -> float:
    return (timezone.now() - moment).total_seconds() if moment else 0.0


def _fault_of(check: Callable[[], None]) -> BaseException | None:
    try:
        check()
    except outages.ERRORS as error:
        return error
    return None
