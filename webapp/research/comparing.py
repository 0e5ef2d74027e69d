"""Keep a subject's files, and compare them."""

import zlib
from datetime import datetime
from typing import Any
from uuid import UUID, uuid4

import msgspec
from django.db import transaction

from scoring.model.errors import InputError
from scoring.readers.join import seconds_after
from scoring.research.comparison.accuracy import Comparison, why_not_pooled
from scoring.research.comparison.compare import compare_oximeters
from scoring.research.comparison.readings import read_oximeter
from webapp.accounts import audit
from webapp.accounts.models import User
from webapp.core import storage
from webapp.research.models import OximeterTest, Subject
from webapp.tasks import progress
from webapp.tasks.models import Task
from webapp.tasks.queue import enqueue
from webapp.tasks.registry import task
from webapp.uploads import receiving
from webapp.uploads.models import Upload


def save_subject(user: User, subject: Subject, files: dict[int, Any]) -> None:
    uploads = {place: receiving.receive(receiving.Sender.of(user), f) for place, f in files.items()}
    with transaction.atomic():
        subject.save()
        # Loose uploads are cleared in time.
        subject.files.filter(position__in=uploads).update(subject=None, user=None)
        for place, upload in uploads.items():
            Upload.objects.filter(pk=upload.pk).update(subject=subject, position=place)
        audit.record(user, "changed a subject of an oximeter test", user.clinic)
        compare_anew(subject)


def compare_anew(subject: Subject) -> None:
    subject.revision = uuid4()
    Subject.objects.filter(pk=subject.pk).update(revision=subject.revision, content=None, error="")
    ask_comparison(subject)


def ask_comparison(subject: Subject) -> Task | None:
    """None until both recordings are there."""
    if subject.files.filter(position__in=(0, 1)).count() < 2:
        return None
    return enqueue(compare, subject.pk, subject.revision, owners=[subject])


def _keep_error(cause: str, subject_id: UUID, revision: UUID | None) -> None:
    Subject.objects.filter(pk=subject_id, revision=revision).update(error=cause)


@task("research.compare_oximeters", title="Comparing the oximeters", on_failure=_keep_error)
def compare(subject_id: UUID, revision: UUID | None) -> None:
    unchanged = Subject.objects.filter(pk=subject_id, revision=revision)
    if subject := unchanged.first():
        comparison = _compare(subject)
        with transaction.atomic():
            # One at a time, so that the same pair sent twice at once is still refused.
            test = OximeterTest.objects.select_for_update(no_key=True).get(pk=subject.test_id)
            others = test.subjects.exclude(pk=subject_id)
            earlier = [(one.code, one.comparison) for one in others if one.comparison]
            if why := why_not_pooled(comparison, earlier):
                raise InputError(why)
            unchanged.update(content=zlib.compress(msgspec.json.encode(comparison)), error="")


def _compare(subject: Subject) -> Comparison:
    files = {upload.position: upload for upload in subject.files.all()}
    readings = []
    with storage.scratch_folder() as scratch:
        paths = {place: storage.local_path(upload.key, scratch) for place, upload in files.items()}
        for place, role in enumerate(("reference", "test oximeter")):
            progress.report(place / 3, f"Reading the {role}'s file")
            try:
                readings.append(read_oximeter(paths[place], paths.get(place + 2)))
            except InputError as refusal:
                raise InputError(f"The {role}'s file: {refusal}") from None
    reference, test = readings
    progress.report(2 / 3, "Lining the two up")
    timer = subject.timer_seconds
    if timer is None:
        began = datetime.fromisoformat(subject.began_text) if subject.began_text else None
        timer = seconds_after(began, reference.spo2.start)
    holds = [(timer + start, timer + end) for start, end in list_holds(subject)]
    inside = [(start, end) for start, end in holds if start >= 0 and end <= reference.spo2.duration]
    comparison = compare_oximeters(
        reference,
        test,
        shift_seconds=subject.shift_seconds,
        drift_percent=subject.drift_percent or 0,
        holds=inside,
    )
    if len(inside) < len(holds):
        comparison.warnings.append(
            "Some breath holds lie outside the reference's recording. Say when the timer started."
        )
    return comparison


def list_holds(subject: Subject) -> list[tuple[float, float]]:
    holds, began = [], None
    for entry in subject.log:
        if entry["kind"] == "hold":
            began = entry["seconds"]
        elif began is not None and entry["kind"] in ("breathing", "stopped"):
            holds.append((began, entry["seconds"]))
            began = None
    return holds


@transaction.atomic
def erase(user: User, target: OximeterTest | Subject) -> None:
    subjects = [target] if isinstance(target, Subject) else target.subjects.all()
    for upload in Upload.objects.filter(subject__in=subjects):
        receiving.delete_files(upload)
    audit.record(
        user,
        f"erased an oximeter test's {'subject' if subjects == [target] else 'data'}",
        user.clinic,
    )
    target.delete()
