"""Put a task in the queue, and take the next one out."""

import hashlib
from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID

import msgspec
from django.conf import settings
from django.db import connection, transaction
from django.db.models import Func, Max, Min, Model, Q, QuerySet
from django.db.models.expressions import RawSQL
from django.utils import timezone, translation

from scoring.version import VERSION
from webapp.tasks import progress, registry
from webapp.tasks.celery import wake_workers
from webapp.tasks.models import Priority, Task, TaskOwner

State = Task.State

# Long enough for whoever waited to see the failure. After that, enqueuing it tries again.
FAILURE_SHOWN_FOR = timedelta(seconds=10)
# A sender's task is bulk if so many of theirs from the last minute still wait.
BULK_FROM = 3
BULK_WITHIN = timedelta(minutes=1)
NEVER = datetime.min.replace(tzinfo=UTC)


def enqueue(
    function: Callable[..., Any],
    *arguments: object,
    owners: Iterable[Model] = (),
    stamp: object = None,
    not_before: datetime | None = None,
    priority: Priority | None = None,
    clinic_id: UUID | None = None,
    sender: str = "",
) -> Task:
    """The task with these arguments, queued now unless it is waiting or done already.

    owners: rows with a UUID for a key. Deleting any of them deletes the task and its result.
    stamp: whatever else the result depends on. Only a hash of it is stored.
    clinic_id: whose turn it takes, if that is not its first owner's.
    """
    definition, language = registry.by_function(function), translation.get_language() or ""
    identity = [definition.name, arguments, stamp, language, VERSION]
    key = hashlib.sha256(msgspec.json.encode(identity, enc_hook=str)).hexdigest()
    now = timezone.now()
    if found := Task.objects.filter(key=key).first():
        if found.state == State.FAILED and now - (found.ended_at or now) > FAILURE_SHOWN_FOR:
            requeue(found)
        return found
    owners = list(owners)
    clinic_id = clinic_id or next((getattr(one, "clinic_id", None) for one in owners), None)
    fields = {
        "name": definition.name,
        "arguments": msgspec.json.decode(msgspec.json.encode(arguments)),
        "language": language,
        "priority": definition.priority if priority is None else priority,
        "clinic_id": clinic_id,
        "sender": sender,
        "due_at": not_before or now,
    }
    if fields["priority"] == Priority.NORMAL:
        fields |= _place_among_normal(clinic_id, sender)
    with transaction.atomic():
        found, is_new = Task.objects.get_or_create(key=key, defaults=fields)
        if is_new:
            keys = {owner.pk for owner in owners}
            TaskOwner.objects.bulk_create(TaskOwner(task=found, owner=pk) for pk in keys)
            transaction.on_commit(wake_workers)
    return found


def _place_among_normal(clinic_id: UUID | None, sender: str) -> dict[str, Any]:
    parent = progress.current_task()
    if parent and parent.priority in (Priority.NORMAL, Priority.BULK):
        # An upload's scoring takes its place, and does not wait behind the later uploads.
        return {"priority": parent.priority, "due_at": parent.due_at, "sender": parent.sender}
    recent = Task.objects.filter(
        state=State.QUEUED,
        priority__in=(Priority.NORMAL, Priority.BULK),
        clinic_id=clinic_id,
        sender=sender,
        due_at__gt=timezone.now() - BULK_WITHIN,
    )
    return {"priority": Priority.BULK} if recent[:BULK_FROM].count() == BULK_FROM else {}


def requeue(ended: Task) -> None:
    """With all its tries."""
    fresh = {"tries": 0, "deaths": 0, "error": "", "status": None, "progress": None, "step": ""}
    Task.objects.filter(pk=ended.pk, ended_at__isnull=False).update(
        state=State.QUEUED, due_at=timezone.now(), ended_at=None, expires_at=None, **fresh
    )
    ended.refresh_from_db()
    transaction.on_commit(wake_workers)


def due() -> QuerySet[Task]:
    return Task.objects.filter(state=State.QUEUED, due_at__lte=timezone.now())


def running() -> QuerySet[Task]:
    return Task.objects.filter(state=State.RUNNING)


def abandoned() -> QuerySet[Task]:
    """Their workers have been silent for too long, or have lost their connections."""
    is_gone = Q(alive_at__lt=timezone.now() - timedelta(seconds=settings.JOB_SILENCE_SECONDS))
    if connection.vendor == "postgresql":
        connected = RawSQL("SELECT pid FROM pg_stat_activity", [])
        is_gone |= Q(backend_pid__isnull=False) & ~Q(backend_pid__in=connected)
    return running().filter(is_gone)


def pending_for(owner_ids: Iterable[UUID]) -> Task | None:
    return (
        Task.objects.filter(owners__owner__in=owner_ids, ended_at=None).order_by("due_at").first()
    )


def claim(**only: Any) -> Task | None:
    while task := upcoming(**only):
        if take(task):
            return task
    return None


def take(task: Task) -> bool:
    """False if another worker was first."""
    now, tries = timezone.now(), task.tries + 1
    unclaimed = Task.objects.filter(pk=task.pk, state=State.QUEUED, tries=task.tries)
    claimed = {"state": State.RUNNING, "tries": tries, "started_at": now, "alive_at": now}
    pid = Func(function="pg_backend_pid") if connection.vendor == "postgresql" else None
    if not unclaimed.update(backend_pid=pid, **claimed):
        return False
    task.tries, task.started_at = tries, now
    return True


def upcoming(**only: Any) -> Task | None:
    """Of the first priority, the oldest of the clinic that was served longest ago."""
    waiting = due().filter(**only)
    priority = waiting.aggregate(first=Min("priority"))["first"]
    if priority is None or (
        priority == Priority.BACKGROUND and running().filter(priority=priority)
    ):
        return None
    waiting = waiting.filter(priority=priority)
    oldest = dict(waiting.values_list("clinic_id").annotate(Min("due_at")))
    if len(oldest) > 1:
        served = Task.objects.filter(clinic_id__in=oldest, started_at__isnull=False)
        last = dict(served.values_list("clinic_id").annotate(Max("started_at")))
        # Work that is no clinic's goes by its own age.
        turns = {one: (last.get(one, NEVER) if one else at, at) for one, at in oldest.items()}
        waiting = waiting.filter(clinic_id=min(turns, key=turns.__getitem__))
    return waiting.order_by("due_at").first()
