import uuid
import zlib
from typing import IO, Any

import msgspec
from django.db import models
from django.urls import reverse
from django.utils import timezone

from webapp.core import storage


class Priority(models.IntegerChoices):
    """The lowest number goes first."""

    # Someone waits for it.
    INTERACTIVE = 0
    NORMAL = 1
    # Normal work of which one sender has just queued much.
    BULK = 2
    # One at a time, so that a silent mail server does not take up every worker.
    BACKGROUND = 3


class Task(models.Model):
    """Background work. This row, not the broker's message, is the record of it."""

    class State(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        DONE = "done"
        # The input's fault, so that the same question gets the same answer.
        REFUSED = "refused"
        FAILED = "failed"

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    # As its function is registered.
    name = models.CharField(max_length=200)
    arguments = models.JSONField(default=list)
    language = models.CharField(max_length=20, blank=True)
    # A hash of all that the result depends on.
    key = models.CharField(max_length=64, unique=True)
    priority = models.PositiveSmallIntegerField(choices=Priority, default=Priority.INTERACTIVE)
    # Clinics take turns.
    clinic_id = models.UUIDField(null=True)
    # A key for whoever queued it, to tell their bulk from a colleague's single night.
    sender = models.CharField(max_length=80, blank=True)
    state = models.CharField(max_length=10, choices=State, default=State.QUEUED, db_index=True)
    tries = models.PositiveSmallIntegerField(default=0)
    # How many of the tries ended with the worker's death.
    deaths = models.PositiveSmallIntegerField(default=0)
    due_at = models.DateTimeField(default=timezone.now)
    started_at = models.DateTimeField(null=True)
    alive_at = models.DateTimeField(null=True)
    # On PostgreSQL, of the worker's connection. It ends as soon as the worker is killed.
    backend_pid = models.IntegerField(null=True)
    ended_at = models.DateTimeField(null=True)
    expires_at = models.DateTimeField(null=True, db_index=True)
    progress = models.FloatField(null=True)
    step = models.CharField(max_length=200, blank=True)
    error = models.TextField(blank=True)
    # The HTTP status that goes with the error.
    status = models.PositiveSmallIntegerField(null=True)
    # The result: JSON packed with zlib, or a file in the store.
    packed = models.BinaryField(null=True)
    file_key = models.CharField(max_length=120, blank=True)

    class Meta:
        indexes = [
            models.Index(fields=["state", "priority", "clinic_id", "due_at"], name="task_order"),
            models.Index(fields=["clinic_id", "started_at"], name="task_turn"),
        ]

    def __str__(self) -> str:
        return str(self.pk)

    def get_absolute_url(self) -> str:
        return reverse("tasks:status", args=[self.pk])

    @property
    def is_pending(self) -> bool:
        return self.state in (self.State.QUEUED, self.State.RUNNING)

    @property
    def folder(self) -> str:
        return f"tasks/{self.pk.hex}"

    def while_claimed(self) -> "models.QuerySet[Task]":
        """Its row. A worker that was given up on has an old count of tries, and so finds none."""
        return Task.objects.filter(pk=self.pk, state=self.State.RUNNING, tries=self.tries)

    def value(self, shape: Any = Any) -> Any:
        """What the function gave, as `shape` if that is a dataclass or another type."""
        return msgspec.json.decode(zlib.decompress(self.packed or b""), type=shape)

    def open(self) -> IO[bytes]:
        return storage.open_file(self.file_key)

    def read(self) -> bytes:
        with self.open() as file:
            return file.read()


class TaskOwner(models.Model):
    """The task is deleted with the row, of any table, that has this id."""

    task = models.ForeignKey(Task, models.CASCADE, related_name="owners")
    owner = models.UUIDField(db_index=True)

    def __str__(self) -> str:
        return str(self.pk)


class Leftover(models.Model):
    """A stored file or folder whose rows are gone, and which is still to be deleted."""

    key = models.CharField(max_length=200)
    is_folder = models.BooleanField(default=False)

    def __str__(self) -> str:
        return str(self.pk)


class Tally(models.Model):
    """How often a kind of work has ended in one way, within `bound` seconds and no lower bound."""

    kind = models.CharField(max_length=200)
    outcome = models.CharField(max_length=10)
    bound = models.FloatField()
    count = models.PositiveBigIntegerField(default=0)
    seconds = models.FloatField(default=0)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["kind", "outcome", "bound"], name="one_tally_a_bucket")
        ]

    def __str__(self) -> str:
        return str(self.pk)
