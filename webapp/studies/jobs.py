"""Have a night scored: keep the choices as a job, and run it as a task."""

from datetime import timedelta
from typing import Any
from uuid import UUID

import msgspec
from django.db import transaction
from django.db.models import Q

from scoring.model.errors import InputError
from scoring.model.result import Result
from scoring.model.settings import Settings
from scoring.readers.nights import SeveralNights
from webapp.accounts.models import User
from webapp.core import languages
from webapp.core.copies import known_as
from webapp.mail import staff
from webapp.studies import engine, groups, versions
from webapp.studies.models import Job, State, Study, Version
from webapp.tasks import cleanup, progress, queue
from webapp.tasks.models import Priority, Task
from webapp.tasks.registry import UNTIL_THE_STORE_RETURNS, task
from webapp.tasks.tally import SCORING

PENDING = (State.QUEUED, State.SCORING)
NOT_ONE_NIGHT = (
    "By their clocks, the files are not of one night. If a clock is wrong, correct it under Score "
    "again. If they are of several nights, erase this one and upload them again, unjoined."
)
KEPT = "The upload is kept, and the night can be scored again."


def enqueue(locked: Study, user: User | None, choices: Settings, **options: Any) -> Job:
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
    if not job.awaits_files:
        sender = str(user.pk if user else locked.patient_id)
        # Its findings are for staff, also when a patient sent it.
        with languages.speaking(languages.ENGLISH):
            queue.enqueue(score, job.pk, owners=[job], clinic_id=locked.clinic_id, sender=sender)
    return job


def begin_again(locked: Study, user: User | None, choices: Settings) -> None:
    """Its files have changed. Without its row, a scoring that is under way does not count."""
    hypnogram = locked.jobs.latest().hypnogram
    locked.jobs.filter(Q(state__in=PENDING) | Q(awaits_files=True)).delete()
    locked.state = State.FAILED
    job = enqueue(locked, user, choices, hypnogram=hypnogram)
    locked.jobs.filter(pk=job.pk).update(is_first=True)


def fail_without_files(locked: Study, cause: str) -> None:
    """Its upload gave it no night."""
    job = locked.jobs.latest()
    Job.objects.filter(pk=job.pk).update(state=State.FAILED, error=cause, awaits_files=True)
    _show(job, State.FAILED)


def task_of(study: Study) -> Task | None:
    """The next that a pending night or group waits for: a scoring, or the reading of its upload."""
    if not study.is_pending:
        return None
    jobs = Job.objects.filter(Q(study=study) | Q(study__group=study), state__in=PENDING)
    keys = jobs.values_list("pk", "study__batches")
    return queue.pending_for({key for pair in keys for key in pair if key})


def _note_retry(job_id: UUID) -> None:
    _move(job_id, State.QUEUED)


def _note_failure(cause: str, job_id: UUID) -> None:
    _fail(job_id, f"{cause} {KEPT}")


@task(
    SCORING,
    priority=Priority.NORMAL,
    retry_seconds=UNTIL_THE_STORE_RETURNS,
    keep=timedelta(hours=1),
    on_retry=_note_retry,
    on_failure=_note_failure,
)
def score(job_id: UUID) -> None:
    if (job := _move(job_id, State.SCORING)) is None:
        return
    progress.report(None, "Scoring")
    try:
        _finish(job, *engine.score(job))
    except InputError as refusal:
        cause = NOT_ONE_NIGHT if isinstance(refusal, SeveralNights) else str(refusal)
        _fail(job_id, cause, getattr(refusal, "labels", ()))
        raise
    if not Study.objects.filter(known_as([job.study.origin])).exists():
        # Erased while it was being scored.
        cleanup.discard(folders=[job.study.traces_folder])


@transaction.atomic
def _finish(job: Job, result: Result, traces_key: str, traces_sha256: str) -> None:
    if _move(job.pk, State.DONE):
        versions.add_version(
            versions.lock(job.study),
            result,
            kind=Version.Kind.AUTOMATIC,
            job=job,
            user_id=job.user_id,
            traces_key=traces_key,
            traces_sha256=traces_sha256,
        )
        staff.tell(job.study.clinic_id)


@transaction.atomic
def _fail(job_id: UUID, cause: str, labels: tuple[str, ...] = ()) -> None:
    if job := _move(job_id, State.FAILED, error=cause.replace("\0", ""), labels=labels):
        staff.tell(job.study.clinic_id)


@transaction.atomic
def _move(job_id: UUID, state: State, **fields: Any) -> Job | None:
    """None once it has ended or gone, so that of two workers only the first to finish counts."""
    pending = Job.objects.filter(pk=job_id, state__in=PENDING)
    if (job := pending.select_related("study__patient").first()) is None:
        return None
    # Always the study's lock first, so that no two transactions wait for each other.
    is_held = bool(Study.objects.select_for_update().filter(pk=job.study_id).values("pk"))
    if not is_held or not pending.update(state=state, **fields):
        return None
    _show(job, state)
    return job


def _show(job: Job, state: State) -> None:
    Study.objects.filter(pk=job.study_id).update(state=state)
    # When it is done, the new version does this.
    if state != State.DONE:
        groups.follow(job.study_id)
