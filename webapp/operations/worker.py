"""What a worker does when it is woken, and under which limits."""

import gc
import io
import logging
import resource
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from celery import signals
from django.conf import settings
from django.db import Error, close_old_connections, connection
from django.urls import get_resolver

from scoring.exports.traces import write_traces
from scoring.pipeline.score import score_recording
from scoring.simulate import Scenario, simulate_night
from webapp.core import deadlines, outages
from webapp.core.queue import WORK_TASK, app, wake_workers
from webapp.errands import running
from webapp.errands.models import Errand
from webapp.studies import jobs, tasks

log = logging.getLogger(__name__)

BEATS_PER_SILENCE = 5


@signals.worker_init.connect
def warm_up(**_: Any) -> None:
    """Before the processes fork, so that the first night waits for no import and no cache."""
    get_resolver().url_patterns  # noqa: B018
    recording = simulate_night(Scenario(hours=1)).recording
    score_recording(recording)
    write_traces(recording, io.BytesIO())
    gc.freeze()
    gc.enable()


@signals.worker_process_init.connect
def be_patient(**_: Any) -> None:
    deadlines.be_patient(deadlines.WORKER_PATIENCE)


@app.task(name=WORK_TASK)
def work_next() -> None:
    """Do the most pressing piece of work, if there is any. So a repeated message does no harm."""
    close_old_connections()
    try:
        if errand := running.claim(is_awaited=True):
            _run(errand)
        elif job := jobs.claim():
            with _heartbeat(lambda: jobs.keep_alive(job)), _memory_limit():
                tasks.attempt(job)
        # One at a time, so that a silent mail server does not take up every worker.
        elif not running.under_way().filter(is_awaited=False) and (errand := running.claim()):
            _run(errand)
            if running.due().exists():
                wake_workers()
    except outages.DATABASE_ERRORS:
        # The scheduler takes the work back once the database returns.
        log.exception("The database is away")
        connection.close()


def _run(errand: Errand) -> None:
    with _heartbeat(lambda: running.keep_alive(errand)), _memory_limit():
        running.attempt(errand)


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
