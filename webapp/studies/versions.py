"""Every change to a study's scoring adds a version. None is ever overwritten."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from operator import attrgetter
from typing import Any
from uuid import UUID

from django.db import transaction
from django.http import HttpRequest

from scoring.exports.traces import Traces
from scoring.model.errors import InputError
from scoring.model.result import Result
from webapp.accounts import audit
from webapp.accounts.models import User
from webapp.core import storage
from webapp.patients.models import Patient
from webapp.studies import diaries, groups, storing
from webapp.studies.models import Member, Study, Version


class Conflict(InputError):
    """Someone else has changed the study since the user last saw it."""

    status = 409


OTHER_PATIENT = (
    "This has been moved to another patient since you opened the page, so nothing was done. "
    "Check whose it is now."
)


def require_same_patient(request: HttpRequest, study: Study) -> None:
    """A form on a study says whom its page named. A program's request need not."""
    if request.POST.get("shown_patient", str(study.patient_id)) != str(study.patient_id):
        raise Conflict(OTHER_PATIENT)


@contextmanager
def open_traces(version: Version) -> Iterator[Traces]:
    with storage.open_file(version.traces_key) as file:
        yield Traces(file)


def lock_records(patients: Sequence[Patient]) -> dict[UUID, Patient]:
    """Those that still exist, held with all their studies, so that they can be deleted.

    A worker that holds a study shares its patient's key as it commits. Taking the whole lock first
    would leave the two waiting for each other.
    """
    rows = Patient.objects.filter(pk__in=[one.pk for one in patients]).order_by("pk")
    list(rows.select_for_update(no_key=True).values("pk"))
    studies = Study.objects.filter(patient__in=patients).order_by("is_group", "created_at")
    list(studies.select_for_update().values("pk"))
    return rows.select_for_update().in_bulk()


def lock(study: Study, seen: int | None = None) -> Study:
    """The study as it is now, held until the transaction ends. `seen` is the user's version."""
    locked = Study.objects.select_for_update().filter(pk=study.pk).first()
    if locked is None:
        raise Conflict(f"The {study.noun} has just been erased.")
    newest = locked.current
    if seen is not None and newest is not None and newest.number != seen:
        by = f" by {newest.user.name}" if newest.user else ""
        raise Conflict(
            f"Version {newest.number} was saved{by} while you were working on version {seen}. "
            "Nothing of yours was saved. Open the newest version, and make your change there."
        )
    if seen is not None and locked.patient_id != study.patient_id:
        raise Conflict(OTHER_PATIENT)
    if seen is not None and locked.is_pending:
        raise Conflict("The night is being scored again. Wait for the new version, and use that.")
    return locked


def add_version(locked: Study, result: Result, **fields: Any) -> Version:
    number = locked.current.number + 1 if locked.current else 1
    version = storing.store(locked, result, number=number, **fields)
    if version.kind == Version.Kind.AUTOMATIC:
        diaries.mark_treatment(locked, version)
    groups.follow(locked.pk)
    return version


@transaction.atomic
def save_edits(user: User, base: Version, result: Result, review_note: str = "") -> Version:
    """A review that changed nothing is saved too, with its note, and is not called edited."""
    # Not by the figures, which a newer engine may work out differently from the same events.
    marked = attrgetter("events", "near_misses", "timeline", "unusable")
    changed = marked(result) != marked(base.result)
    version = derive(
        lock(base.study, base.number),
        base,
        user,
        Version.Kind.EDITED if changed or not review_note else Version.Kind.REVIEWED,
        result,
        review_note,
    )
    done = "edited" if changed else "reviewed"
    audit.record(user, f"{done} the scoring, as version {version.number}", base.study)
    return version


@transaction.atomic
def restore(user: User, old: Version, seen: int) -> Version:
    version = derive(lock(old.study, seen), old, user, Version.Kind.RESTORED, old.result)
    audit.record(user, f"restored version {old.number}, as version {version.number}", old.study)
    return version


def derive(
    locked: Study,
    parent: Version,
    user: User,
    kind: str,
    result: Result,
    review_note: str = "",
    source: str = "",
) -> Version:
    version = add_version(
        locked,
        result,
        kind=kind,
        job_id=parent.job_id,
        parent=parent,
        user=user,
        traces_key=parent.traces_key,
        traces_sha256=parent.traces_sha256,
        is_edited=parent.is_edited or kind == Version.Kind.EDITED,
        review_note=review_note or parent.review_note,
        source=source or parent.source,
        night_count=parent.night_count,
        # A result of the first release says so by its sensors alone.
        on_pap=parent.on_pap,
    )
    Member.objects.bulk_create(
        Member(version=version, night_id=member.night_id, left_out=member.left_out)
        for member in parent.members.all()
    )
    return version
