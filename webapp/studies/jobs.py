"""The record of scorings to do: ask for one, claim it, and end it exactly once."""

import logging
from datetime import timedelta
from typing import Any

import msgspec
from django.conf import settings
from django.db import transaction
from django.db.models import F, Q, QuerySet
from django.utils import timezone

from scoring.model.result import Result
from scoring.model.settings import Settings
from webapp.accounts.models import Clinic, User
from webapp.core.queue import wake_workers
from webapp.errands import tally
from webapp.mail import staff
from webapp.studies import groups, versions
from webapp.studies.models import Job, State, Study, Version

log = logging.getLogger(__name__)

MAX_TRIES = 3
GAVE_UP = (
    f"Scoring was stopped {MAX_TRIES} times: the file needs more time or memory than a worker "
    "has, or the worker was shut down. Send a shorter recording, or one with fewer channels."
)
WAITS_FOR_STORE = "Queued: the file store is away. The night is scored when it returns."


def ask(locked: Study, user: User | None, choices: Settings, **options: Any) -> Job:
    """Call it in a transaction that has made or locked the study."""
    is_first = not locked.jobs.exists()
    if not is_first and locked.is_pending:
        raise versions.Conflict("This night is already being scored. Wait until that is done.")
    job = Job.objects.create(
        study=locked,
        user=user,
        settings=msgspec.to_builtins(choices),
        is_first=is_first,
        **options,
    )
    _show(job, State.QUEUED)
    transaction.on_commit(wake_workers)
    return job


def begin_again(locked: Study, user: User | None, choices: Settings) -> None:
    """Its files have changed. Without its row, a scoring that is under way does not count."""
    hypnogram = locked.jobs.latest().hypnogram
    locked.jobs.filter(Q(state__in=(State.QUEUED, State.SCORING)) | Q(awaits_files=True)).delete()
    locked.state = State.FAILED
    job = ask(locked, user, choices, hypnogram=hypnogram)
    locked.jobs.filter(pk=job.pk).update(is_first=True)


def fail_without_files(locked: Study, cause: str) -> None:
    """Its upload gave it no night."""
    job = locked.jobs.latest()
    Job.objects.filter(pk=job.pk).update(state=State.FAILED, error=cause, awaits_files=True)
    _show(job, State.FAILED)


def due() -> QuerySet[Job]:
    """A job that was put off rests, so that the workers get to other work meanwhile."""
    return Job.objects.filter(Q(error="") | _silent(), state=State.QUEUED, awaits_files=False)


def claim() -> Job | None:
    """The oldest job of the clinic that has waited longest, so that no batch blocks the rest."""
    turn = F("study__clinic__last_served_at").asc(nulls_first=True)
    waiting = due().select_related("study__patient")
    while job := waiting.order_by(turn, "created_at").first():
        with transaction.atomic():
            now = timezone.now()
            if _move(job, State.QUEUED, State.SCORING, tries=job.tries + 1, alive_at=now, error=""):
                job.tries, job.alive_at = job.tries + 1, now
                Clinic.objects.filter(pk=job.study.clinic_id).update(last_served_at=now)
                return job
    return None


def keep_alive(job: Job) -> None:
    _own(job, State.SCORING).update(alive_at=timezone.now())


@transaction.atomic
def finish(job: Job, result: Result, traces_key: str, traces_sha256: str) -> None:
    if _move(job, State.SCORING, State.DONE):
        versions.add_version(
            versions.lock(job.study),
            result,
            kind=Version.Kind.AUTOMATIC,
            job=job,
            user_id=job.user_id,
            traces_key=traces_key,
            traces_sha256=traces_sha256,
        )
        _note_end(job, "done")


@transaction.atomic
def fail(job: Job, cause: str, labels: tuple[str, ...] = (), *, is_refusal: bool = False) -> None:
    if _move(job, State.SCORING, State.FAILED, error=cause.replace("\0", ""), labels=labels):
        _note_end(job, "refused" if is_refusal else "failed")


@transaction.atomic
def wait_for_store(job: Job) -> None:
    """The job is not at fault, so it gets its try back."""
    fields = {"tries": job.tries - 1, "alive_at": timezone.now(), "error": WAITS_FOR_STORE}
    _move(job, State.SCORING, State.QUEUED, **fields)


@transaction.atomic
def retry(job: Job, cause: str = GAVE_UP) -> None:
    """Queue it again, or fail it when its tries are used up."""
    if job.tries >= MAX_TRIES:
        fail(job, cause)
    elif _move(job, State.SCORING, State.QUEUED):
        transaction.on_commit(wake_workers)


def retry_silent() -> None:
    """Take back the jobs of workers that have died."""
    for job in Job.objects.filter(_silent(), state=State.SCORING):
        log.warning("Job %s fell silent on try %d", job.pk, job.tries)
        retry(job)


def _silent() -> Q:
    return Q(alive_at__lt=timezone.now() - timedelta(seconds=settings.JOB_SILENCE_SECONDS))


def _note_end(job: Job, outcome: str) -> None:
    # A worker's copy of the job still has the time of its claim.
    now = timezone.now()
    tally.count(tally.SCORING, outcome, (now - (job.alive_at or now)).total_seconds())
    staff.tell(job.study.clinic_id)


def _own(job: Job, state: State) -> QuerySet[Job]:
    # A worker that was given up on holds an old count of tries, and so can change nothing.
    return Job.objects.filter(pk=job.pk, state=state, tries=job.tries)


def _move(job: Job, old: State, new: State, **fields: Any) -> bool:
    # Always the study's lock first, so that no two transactions wait for each other.
    if not Study.objects.select_for_update().filter(pk=job.study_id).values("pk"):
        return False
    moved = bool(_own(job, old).update(state=new, **fields))
    if moved:
        _show(job, new)
    return moved


def _show(job: Job, state: State) -> None:
    Study.objects.filter(pk=job.study_id).update(state=state)
    # When it is done, the new version does this.
    if state != State.DONE:
        groups.follow(job.study_id)
