"""File a batch's nights in a patient's record."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime

from django.db import transaction

from scoring.model.errors import InputError
from scoring.model.therapy import day_of
from webapp.accounts import audit
from webapp.equipment import loans
from webapp.intake import batches, lending, questions
from webapp.intake.identity import names_another
from webapp.intake.models import BatchNight, UploadBatch
from webapp.patients.models import Patient
from webapp.studies import creation, groups, jobs, versions
from webapp.studies.models import State, Study, Version
from webapp.uploads import receiving
from webapp.uploads.models import Upload
from webapp.uploads.receiving import Sender

Question = BatchNight.Question


@transaction.atomic
def file_nights(
    sender: Sender,
    batch: UploadBatch,
    numbers: Collection[int],
    patient: Patient,
    *,
    apart: bool = False,
    as_one: bool = False,
    first_evening: date | None = None,
) -> list[Study]:
    """The answer that these nights are this patient's. Asked again, it gives the same studies.

    `first_evening` is the true date of the earliest, where the device's clock was wrong.
    """
    if not 0 < len(set(numbers)) <= groups.MAX_NIGHTS:
        raise InputError(f"Choose from 1 to {groups.MAX_NIGHTS} nights at a time.")
    locked = batches.lock(batch, patient)
    rows = [row for row in locked.nights.select_related("study") if row.number in numbers]
    if lacking := set(numbers) - {row.number for row in rows}:
        raise InputError(f"The upload holds no night {min(lacking)}, or it has been erased.")
    for row in rows:
        if row.study and row.study.patient_id != patient.pk:
            raise InputError(
                f"Night {row.number} is already another patient's. Move it from there."
            )
    new = [row for row in rows if row.study is None]
    if as_one and new and len(new) < len(rows):
        raise InputError("One of these is a night of its own already. Erase that, and send again.")
    if not as_one and locked.kind != UploadBatch.Kind.NIGHT:
        new = [row for row in new if not note_repeat(locked, row, patient)]
    doubted = [row for row in new if sender.link and names_another(row.identity, patient)]
    locked.nights.filter(pk__in=[row.pk for row in doubted]).update(question=Question.HEADER)
    if new := [row for row in new if row not in doubted]:
        starts = lending.true_starts(new, first_evening) if first_evening else {}
        file_rows(sender, locked, new, patient, apart=apart, as_one=as_one, starts=starts)
    _close_questions(locked, by_staff=sender.link is None)
    return list(dict.fromkeys(row.study for row in rows if row.study))


@transaction.atomic
def decline(batch: UploadBatch) -> None:
    """The patient's answer that none of the nights is theirs."""
    locked = batches.lock(batch)
    if locked.nights.exclude(question="").exists():
        audit.record(None, "said that the nights of an upload are not theirs", locked)
        _close_questions(locked, by_staff=False)


def _close_questions(locked: UploadBatch, *, by_staff: bool) -> None:
    locked.nights.exclude(question__in=() if by_staff else BatchNight.FOR_STAFF).update(question="")
    if study := batches.waiting_study(locked):
        jobs.fail_without_files(study, batches.NONE_CHOSEN)
    batches.update_state(locked)


def note_repeat(locked: UploadBatch, row: BatchNight, patient: Patient | None = None) -> bool:
    """Whether the record has the night already. If so, the copy is not kept."""
    owner, wanted = patient.pk if patient else locked.patient_id, locked.options
    files = list(row.files.all())
    for study in questions.holders(locked, (file.recording_sha256 for file in files)):
        if study.patient_id != owner or (study.state == State.FAILED and not study.current_id):
            continue
        first = study.jobs.earliest().settings
        if locked.link_id or (first["method"], first["rule"]) == (wanted.method, wanted.rule):
            row.study, row.is_repeat = study, True
            row.save(update_fields=["study", "is_repeat"])
            receiving.delete_uploads(files)
            return True
    return False


def file_rows(
    sender: Sender,
    locked: UploadBatch,
    rows: Sequence[BatchNight],
    patient: Patient,
    *,
    apart: bool = False,
    as_one: bool = False,
    starts: Mapping[int, datetime] | None = None,
) -> None:
    sent = Upload.objects.filter(link=sender.link, study__patient=patient) if sender.link else None
    before = list(Study.objects.filter(pk__in=sent.values("study"))) if sent is not None else []
    made, lent, starts = [], loans.of_recorders(patient), starts or {}
    for parts in [rows] if as_one else [[row] for row in rows]:
        made.append(_make(sender, locked, parts, patient))
        start = min((starts[row.number] for row in parts if starts), default=None)
        if start:
            made[-1].jobs.filter(state=State.QUEUED).update(confirmed_start=start.isoformat())
        if loan := lending.covering(lent, day_of(start) if start else parts[0].evening):
            Study.objects.filter(pk=made[-1].pk, device="").update(device=str(loan.device))
        for row in parts:
            row.study = made[-1]
            row.save(update_fields=["study"])
    if not apart:
        creation.pool(sender.user, [*before, *made] if _is_as_sent(before) else made)


def _make(
    sender: Sender, locked: UploadBatch, rows: Sequence[BatchNight], patient: Patient
) -> Study:
    """A new study, unless the files complete one that nobody has worked on yet."""
    own = Upload.objects.filter(batch_night__in=rows)
    files = list(own.select_for_update().order_by("position", "batch_night_id"))
    if not files:
        raise batches.Gone("The night has just been erased.")
    # A link's files go with the link, so another patient's must not stay tied to it.
    own.update(user=sender.user, link=sender.link)
    ids = [file.pk for file in files]
    completed = [pk for row in rows for pk in row.completes]
    earlier = list(Upload.objects.filter(pk__in=completed, study__patient=patient))
    options = locked.options
    choices = replace(options.settings, one_night=options.one_night or len(ids + completed) > 1)
    began = {file.study for file in earlier}
    study = batches.waiting_study(locked)
    if study is None and len(began) == 1 and (only := began.pop()):
        study = versions.lock(only)
        study = None if _is_worked_on(study) else study
    if study is None or study.patient_id != patient.pk:
        copies = [receiving.copy(sender, file).pk for file in earlier]
        key = options.device_keys.get(files[0].position, "") if len(files) == 1 else ""
        return creation.create_study(sender, patient, copies + ids, choices, device_key=key)
    creation.attach_recordings(study, ids)
    jobs.begin_again(study, sender.user, choices)
    if earlier:
        audit.record(sender.user, "added a file to a night", study)
    return study


def _is_as_sent(nights: Sequence[Study]) -> bool:
    """Whether a new night may join them: staff have not signed, referred or regrouped any."""
    groups_held = {night.group for night in nights}
    if any(map(_is_worked_on, nights)) or len(groups_held) > 1:
        return False
    group = next(iter(groups_held), None)
    if group is None:
        return len(nights) < 2
    return not group.versions.exclude(user=None).exists() and group.nights.count() == len(nights)


def _is_worked_on(study: Study) -> bool:
    return (
        study.jobs.exclude(user=None).exists()
        or study.versions.exclude(kind=Version.Kind.AUTOMATIC).exists()
        or study.scorings.exists()
        or any(one.signed_id or one.is_referred for one in (study, study.group) if one)
    )
