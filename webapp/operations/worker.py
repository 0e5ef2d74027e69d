"""What a worker does when it is woken, and under which limits."""

import gc
import io
import logging
import os
import resource
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from celery import signals
from django.conf import settings
from django.db import Error, close_old_connections, connection

from scoring.exports.traces import write_traces
from scoring.pipeline.score import score_recording
from scoring.simulate import Scenario, simulate_night
from webapp.core import deadlines, outages
from webapp.tasks import queue, registry, runner
from webapp.tasks.celery import (
    GRACE_SECONDS,
    LONG_SECONDS,
    LONG_WORK_TASK,
    WORK_TASK,
    app,
    wake_workers,
)
from webapp.tasks.models import Priority, Task

log = logging.getLogger(__name__)

BEATS_PER_SILENCE = 5
NICENESS = 10


@signals.worker_init.connect
def warm_up(**_: Any) -> None:
    """Before the processes fork, so that the first night waits for no import and no cache."""
    registry.load()
    recording = simulate_night(Scenario(hours=1)).recording
    score_recording(recording)
    write_traces(recording, io.BytesIO())
    gc.freeze()
    gc.enable()
    # On a shared machine pages come first, but not before a dead worker is replaced.
    os.nice(NICENESS)


@signals.worker_process_init.connect
def lengthen_timeouts(**_: Any) -> None:
    deadlines.scale(deadlines.WORKER_FACTOR)


@app.task(name=WORK_TASK)
def work_next() -> None:
    """Do the most pressing piece of work, if there is any. So a repeated message does no harm."""
    _work(WORK_TASK)


@app.task(
    name=LONG_WORK_TASK,
    soft_time_limit=int(settings.JOB_SECONDS) + LONG_SECONDS,
    time_limit=int(settings.JOB_SECONDS) + LONG_SECONDS + GRACE_SECONDS,
)
def work_long() -> None:
    _work(LONG_WORK_TASK)


def _claim(message: str) -> Task | None:
    """A message with the wrong time limit for the next task is exchanged for the right one."""
    while task := queue.upcoming():
        definition = registry.by_name(task.name)
        fitting = LONG_WORK_TASK if definition and definition.is_long else WORK_TASK
        if message != fitting:
            wake_workers(message=fitting)
            break
        if queue.take(task):
            return task
    return None


def _work(message: str) -> None:
    close_old_connections()
    try:
        if task := _claim(message):
            with _heartbeat(lambda: runner.keep_alive(task)), _memory_limit():
                runner.attempt(task)
            if task.priority == Priority.BACKGROUND and queue.due().exists():
                wake_workers()
    except outages.DATABASE_ERRORS:
        # The scheduler takes the work back once the database returns.
        log.exception("The database is away")
        connection.close()


@contextmanager
def _memory_limit() -> Iterator[None]:
    """On top of what the process holds, and for the work alone: with no room a new thread hangs."""
    with ExitStack() as afterwards:
        # Only Linux has this file, and the system's own limit may be lower.
        with suppress(ValueError, OSError):
            held = int(Path("/proc/self/statm").read_text().split()[5]) * resource.getpagesize()
            before = resource.getrlimit(resource.RLIMIT_DATA)
            resource.setrlimit(resource.RLIMIT_DATA, (held + settings.JOB_MEMORY_BYTES, before[1]))
            afterwards.callback(resource.setrlimit, resource.RLIMIT_DATA, before)
        yield


@contextmanager
def _heartbeat(keep_alive: Callable[[], None]) -> Iterator[None]:
    done = threading.Event()

    def beat() -> None:
        while not done.wait(settings.JOB_SILENCE_SECONDS / BEATS_PER_SILENCE):
            with suppress(Error):
                keep_alive()
            connection.close()

    threading.Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        done.set()
