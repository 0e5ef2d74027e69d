"""A worker's side: claim an errand, run it, and end it exactly once."""

import inspect
import io
import logging
import time
import zlib
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any

import msgspec
from celery.exceptions import SoftTimeLimitExceeded
from django.conf import settings
from django.db import Error, transaction
from django.db.models import QuerySet
from django.utils import timezone, translation
from django.utils.translation import gettext
from django_stubs_ext import StrOrPromise

from scoring.model.errors import InputError
from webapp.core import outages, storage
from webapp.errands import clearing, tally
from webapp.errands.asking import Kind, TryLater, kind_of
from webapp.errands.models import Errand

log = logging.getLogger(__name__)
State = Errand.State

MAX_DEATHS = 3
PROGRESS_SECONDS = 0.3
PAST_A_LIMIT = (MemoryError, SoftTimeLimitExceeded)


@dataclass
class _Run:
    errand: Errand
    scratch: Path
    shown_at: float


_current: ContextVar[_Run] = ContextVar("errand")


def progress(done: float | None, step: StrOrPromise = "") -> None:
    """Say how far the errand is, from 0 to 1. Cheap, and does nothing outside an errand."""
    run = _current.get(None)
    if run and time.monotonic() - run.shown_at > PROGRESS_SECONDS:
        run.shown_at = time.monotonic()
        _own(run.errand).update(progress=done, step=str(step)[:200])


def scratch() -> Path:
    """A folder that lasts until the errand's result is stored."""
    return _current.get().scratch


def due() -> QuerySet[Errand]:
    return Errand.objects.filter(state=State.QUEUED, due_at__lte=timezone.now())


def under_way() -> QuerySet[Errand]:
    return Errand.objects.filter(state=State.RUNNING)


def claim(**only: Any) -> Errand | None:
    while errand := due().filter(**only).order_by("due_at").first():
        now, tries = timezone.now(), errand.tries + 1
        unclaimed = Errand.objects.filter(pk=errand.pk, state=State.QUEUED, tries=errand.tries)
        if unclaimed.update(state=State.RUNNING, tries=tries, started_at=now, alive_at=now):
            errand.tries, errand.started_at = tries, now
            return errand
    return None


def keep_alive(errand: Errand) -> None:
    _own(errand).update(alive_at=timezone.now())


def attempt(errand: Errand) -> None:
    with translation.override(errand.language or None):
        try:
            _run(errand, kind_of(errand.name))
        except InputError as refusal:
            _give_up(errand, State.REFUSED, str(refusal), getattr(refusal, "status", 400))
        except TryLater as cause:
            _put_off(errand, str(cause), 503)
        except PAST_A_LIMIT as error:
            log.warning("Errand %s (%s) passed %s", errand.pk, errand.name, limit_passed(error))
            _give_up(errand, State.FAILED, _too_heavy(), 422)
        except outages.DATABASE_ERRORS:
            raise
        except storage.STORAGE_ERRORS as error:
            log.exception("Errand %s (%s) could not use a service", errand.pk, errand.name)
            _put_off(errand, *outages.describe(error))
        except Exception:
            # An errand that was erased as it ran has lost its rows, which is no fault.
            if _own(errand).exists():
                log.exception("Errand %s (%s) failed", errand.pk, errand.name)
            cause_text = gettext("Eupnea met an error of its own. Tell whoever runs Eupnea.")
            _give_up(errand, State.FAILED, cause_text, 500)


def limit_passed(error: BaseException) -> str:
    """The setting that an operator would raise."""
    return "EUPNEA_JOB_MEMORY_MIB" if isinstance(error, MemoryError) else "EUPNEA_JOB_SECONDS"


def run_all() -> None:
    """Do here all that is due, as a worker and the scheduler would. For unit tests."""
    while errand := claim():
        attempt(errand)
    clearing.sweep()


def retry_silent() -> None:
    """Take back the errands of workers that have died."""
    limit = timezone.now() - timedelta(seconds=settings.JOB_SILENCE_SECONDS)
    for errand in under_way().filter(alive_at__lt=limit):
        log.warning("Errand %s (%s) fell silent on try %d", errand.pk, errand.name, errand.tries)
        if errand.deaths + 1 < MAX_DEATHS:
            _own(errand).update(state=State.QUEUED, deaths=errand.deaths + 1, progress=None)
        else:
            with translation.override(errand.language or None):
                _give_up(errand, State.FAILED, _too_heavy(), 422)


def _run(errand: Errand, kind: Kind) -> None:
    with storage.scratch_folder() as folder:
        token = _current.set(_Run(errand, folder, shown_at=0))
        try:
            result = kind.function(*_arguments(errand, kind))
        finally:
            _current.reset(token)
        if isinstance(result, bytes | Path):
            key = f"{errand.folder}/{errand.tries}"
            with result.open("rb") if isinstance(result, Path) else io.BytesIO(result) as file:
                storage.save(key, file)
            if not _end(errand, kind, State.DONE, file_key=key, error=""):
                clearing.discard(key)
        else:
            packed = zlib.compress(msgspec.json.encode(result), 1)
            _end(errand, kind, State.DONE, packed=packed, error="")


def _arguments(errand: Errand, kind: Kind) -> list[Any]:
    parameters = inspect.signature(kind.function, eval_str=True).parameters.values()
    shapes = [Any if one.annotation is one.empty else one.annotation for one in parameters]
    return [msgspec.convert(*pair) for pair in zip(errand.arguments, shapes, strict=False)]


def _put_off(errand: Errand, cause: str, status: int) -> None:
    pauses = kind_of(errand.name).retry_seconds[errand.tries - errand.deaths - 1 :]
    if pauses:
        due_at = timezone.now() + timedelta(seconds=pauses[0])
        _own(errand).update(state=State.QUEUED, due_at=due_at, error=cause.replace("\0", ""))
    else:
        _give_up(errand, State.FAILED, cause, status)


@transaction.atomic
def _give_up(errand: Errand, state: str, cause: str, status: int) -> None:
    kind, cause = None, cause.replace("\0", "")
    with suppress(ImportError, KeyError):
        kind = kind_of(errand.name)
    if _end(errand, kind, state, error=cause, status=status) and kind and kind.on_failure:
        try:
            with transaction.atomic():
                kind.on_failure(cause, *_arguments(errand, kind))
        except Error:
            raise
        except Exception:
            log.exception("The failure of errand %s could not be noted", errand.pk)


def _end(errand: Errand, kind: Kind | None, state: str, **fields: Any) -> bool:
    now = timezone.now()
    keep = kind.keep if kind else timedelta(days=1)
    expires_at = None if keep is None else now + keep
    if not _own(errand).update(state=state, ended_at=now, expires_at=expires_at, **fields):
        return False
    seconds = (now - (errand.started_at or now)).total_seconds()
    tally.count(errand.name.removeprefix("webapp."), state, seconds)
    return True


def _own(errand: Errand) -> QuerySet[Errand]:
    # A worker that was given up on holds an old count of tries, and so can change nothing.
    return Errand.objects.filter(pk=errand.pk, state=State.RUNNING, tries=errand.tries)


def _too_heavy() -> str:
    return gettext(
        "This needs more time or memory than the server allows, so it was stopped. "
        "Tell whoever runs Eupnea. If you chose several files or nights, fewer may work."
    )
