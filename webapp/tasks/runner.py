"""A worker's side: run a task that it has claimed, and end it exactly once."""

import inspect
import io
import logging
import zlib
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path
from typing import Any

import msgspec
from celery.exceptions import SoftTimeLimitExceeded
from django.core.exceptions import ObjectDoesNotExist
from django.db import Error, IntegrityError, transaction
from django.utils import timezone, translation
from django.utils.translation import gettext

from scoring.model.errors import InputError
from webapp.core import outages, storage
from webapp.tasks import cleanup, progress, queue, registry, tally
from webapp.tasks.models import Task
from webapp.tasks.registry import Definition, Retryable

log = logging.getLogger(__name__)
State = Task.State

MAX_DEATHS = 3


def keep_alive(task: Task) -> None:
    task.while_claimed().update(alive_at=timezone.now())


def attempt(task: Task) -> None:
    with translation.override(task.language or None):
        try:
            _run(task)
        except InputError as refusal:
            _give_up(task, State.REFUSED, str(refusal), getattr(refusal, "status", 400))
        except Retryable as cause:
            _put_off(task, str(cause), 503, cause.after_seconds)
        except (MemoryError, SoftTimeLimitExceeded) as error:
            is_memory = isinstance(error, MemoryError)
            setting = "EUPNEA_JOB_MEMORY_MIB" if is_memory else "EUPNEA_JOB_SECONDS"
            log.warning("Task %s (%s) passed %s", task.pk, task.name, setting)
            _give_up(task, State.FAILED, f"{_too_heavy()} ({setting})", 422)
        except outages.DATABASE_ERRORS:
            raise
        except storage.STORAGE_ERRORS as error:
            cause_text, status = outages.describe(error)
            # An outage would otherwise fill the log with one traceback.
            log.warning(
                "Task %s (%s): %s", task.pk, task.name, cause_text, exc_info=task.tries == 1
            )
            if isinstance(error, FileNotFoundError) and not storage.is_away():
                _give_up(task, State.FAILED, cause_text, status)
            else:
                _put_off(task, cause_text, status)
        except Exception:
            # A task that was erased as it ran has lost its rows, which is no fault.
            if task.while_claimed().exists():
                log.exception("Task %s (%s) failed", task.pk, task.name)
            cause_text = gettext("Eupnea met an error of its own. Tell whoever runs Eupnea.")
            _give_up(task, State.FAILED, cause_text, 500)


def run_all(**only: Any) -> None:
    """Do here all that is due, as a worker and the scheduler would. For unit tests."""
    while task := queue.claim(**only):
        attempt(task)
    cleanup.sweep()


def retry_silent() -> None:
    """Take back the tasks of workers that have died."""
    for task in queue.abandoned():
        log.warning("Task %s (%s) fell silent on try %d", task.pk, task.name, task.tries)
        if task.deaths + 1 < MAX_DEATHS:
            _retry(task, deaths=task.deaths + 1, progress=None)
        else:
            with translation.override(task.language or None):
                cause = gettext(
                    "The worker was stopped three times while it did this, as by a restart or a "
                    "lack of memory. Tell whoever runs Eupnea."
                )
                _give_up(task, State.FAILED, cause, 422)


def _run(task: Task) -> None:
    if (definition := registry.by_name(task.name)) is None:
        raise LookupError("No such task is registered")
    with progress.running(task):
        result = _result(task, definition)
        if isinstance(result, bytes | Path):
            key = f"{task.folder}/{task.tries}"
            with result.open("rb") if isinstance(result, Path) else io.BytesIO(result) as file:
                storage.save(key, file)
            if not _end(task, State.DONE, file_key=key, error=""):
                cleanup.discard(key)
        else:
            _end(task, State.DONE, packed=zlib.compress(msgspec.json.encode(result), 1), error="")


def _result(task: Task, definition: Definition) -> Any:
    try:
        return definition.function(*_arguments(task, definition))
    except (ObjectDoesNotExist, IntegrityError):
        if not task.while_claimed().exists():
            raise
    # A row that it had read has gone since, as in a merge. Its own rows now name another.
    return definition.function(*_arguments(task, definition))


def _arguments(task: Task, definition: Definition) -> list[Any]:
    parameters = inspect.signature(definition.function, eval_str=True).parameters.values()
    shapes = [Any if one.annotation is one.empty else one.annotation for one in parameters]
    return [msgspec.convert(*pair) for pair in zip(task.arguments, shapes, strict=False)]


def _put_off(task: Task, cause: str, status: int, least_seconds: float = 0) -> None:
    definition = registry.by_name(task.name)
    if definition and (pauses := definition.retry_seconds[task.tries - task.deaths - 1 :]):
        due_at = timezone.now() + timedelta(seconds=max(pauses[0], least_seconds))
        _retry(task, due_at=due_at, error=cause.replace("\0", ""))
    else:
        _give_up(task, State.FAILED, cause, status)


def _retry(task: Task, **fields: Any) -> None:
    if (definition := registry.by_name(task.name)) and task.while_claimed().exists():
        # First, since the next worker may claim it at once.
        _call(task, definition, definition.on_retry)
    task.while_claimed().update(state=State.QUEUED, **fields)


@transaction.atomic
def _give_up(task: Task, state: str, cause: str, status: int) -> None:
    definition, cause = registry.by_name(task.name), cause.replace("\0", "")
    # The hook locks its own rows first, as their erasure does.
    if definition and task.while_claimed().exists():
        _call(task, definition, definition.on_failure, cause)
    _end(task, state, error=cause, status=status)


def _call(
    task: Task, definition: Definition, hook: Callable[..., None] | None, *first: str
) -> None:
    try:
        with transaction.atomic():
            if hook:
                hook(*first, *_arguments(task, definition))
    except Error:
        raise
    except Exception:
        log.exception("The outcome of task %s could not be noted", task.pk)


def _end(task: Task, state: str, **fields: Any) -> bool:
    now, definition = timezone.now(), registry.by_name(task.name)
    keep = definition.keep if definition else timedelta(days=1)
    expires_at = None if keep is None else now + keep
    if not task.while_claimed().update(state=state, ended_at=now, expires_at=expires_at, **fields):
        return False
    tally.count(task.name, state, (now - (task.started_at or now)).total_seconds())
    return True


def _too_heavy() -> str:
    return gettext(
        "This needs more time or memory than the server allows, so it was stopped. "
        "Tell whoever runs Eupnea. If you chose several files or nights, fewer may work."
    )
