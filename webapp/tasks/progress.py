"""What a task's own code can ask of the worker that runs it."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

from django_stubs_ext import StrOrPromise

from webapp.core import storage
from webapp.tasks.models import Task

REPORT_SECONDS = 0.3


@dataclass
class _Run:
    task: Task
    scratch: Path
    reported_at: float = 0


_current: ContextVar[_Run] = ContextVar("task")


@contextmanager
def running(task: Task) -> Iterator[None]:
    with storage.scratch_folder() as folder:
        token = _current.set(_Run(task, folder))
        try:
            yield
        finally:
            _current.reset(token)


def current_task() -> Task | None:
    run = _current.get(None)
    return run.task if run else None


def report(done: float | None, step: StrOrPromise = "") -> None:
    """Say how far the task is, from 0 to 1. Cheap, and does nothing outside a task."""
    run = _current.get(None)
    if run and time.monotonic() - run.reported_at > REPORT_SECONDS:
        run.reported_at = time.monotonic()
        run.task.while_claimed().update(progress=done, step=str(step)[:200])


def scratch() -> Path:
    """A folder that lasts until the task's result is stored."""
    return _current.get().scratch
