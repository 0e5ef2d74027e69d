"""A batch's life: find it, hold it, keep its state true, and delete it."""

from typing import IO, Any
from uuid import UUID

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.http import Http404
from django.shortcuts import get_object_or_404
from django.utils import timezone

from scoring.model.errors import Cause
from webapp.accounts import audit
from webapp.accounts.access import require_administrator
from webapp.accounts.models import User
from webapp.core import forgetting
from webapp.intake.models import KEPT_FOR, UploadBatch
from webapp.mail import staff
from webapp.patients.actions import PATIENT_GONE
from webapp.patients.models import Patient
from webapp.studies import jobs, versions
from webapp.studies.models import Study
from webapp.tasks.registry import periodic
from webapp.therapy import status
from webapp.therapy.models import Card
from webapp.uploads import receiving
from webapp.uploads.models import Upload, UploadLink

State = UploadBatch.State

EXPIRY_SECONDS = 3600
NONE_CHOSEN = "No night of the upload was chosen for this patient."


class Gone(versions.Conflict):
    code = Cause.IN_TRANSIT


def own_batches(user: User) -> QuerySet[UploadBatch]:
    return UploadBatch.objects.filter(clinic=user.clinic_id)


def get_batch(user: User, batch_id: UUID) -> UploadBatch:
    return get_object_or_404(own_batches(user), pk=batch_id)


def unfinished(batches: QuerySet[UploadBatch]) -> QuerySet[UploadBatch]:
    """Without what a patient was refused and told of, and what a failed study stands for."""
    refused = Q(state=State.REFUSED, study=None) & Q(_holds_files())
    return batches.filter(~Q(state__in=(State.FILED, State.REFUSED)) | refused)


def of_study(study: Study) -> UploadBatch | None:
    made = Q(study=study) | Q(pk__in=study.batch_nights.values("batch"))
    return UploadBatch.objects.filter(made).order_by("created_at").first()


def with_more_than(study: Study) -> UploadBatch | None:
    """The batch that it came in, while that holds files which are in no record."""
    made = Q(study=study) | Q(pk__in=study.batch_nights.values("batch"))
    return UploadBatch.objects.filter(made, _holds_files()).order_by("created_at").first()


def _holds_files() -> Exists:
    return Exists(Upload.objects.filter(batch=OuterRef("pk")))


def lock(batch: UploadBatch, patient: Patient | None = None) -> UploadBatch:
    """The batch as it is now, held with its patient and with `patient`."""
    same = UploadBatch.objects.filter(pk=batch.pk)
    while seen := same.first():
        wanted = Patient.objects.filter(pk__in=[seen.patient_id, patient and patient.pk])
        held = list(wanted.select_for_update(no_key=True).order_by("pk"))
        if patient and patient not in held:
            raise Gone(PATIENT_GONE)
        locked = same.select_for_update().first()
        # Else a merge has given it to another record meanwhile.
        if locked and locked.patient_id == seen.patient_id:
            return locked
    raise Gone("The upload has just been discarded or erased.")


def move_to(locked: UploadBatch, state: str) -> None:
    locked.state, locked.changed_at = state, timezone.now()
    locked.save()


def update_state(locked: UploadBatch) -> None:
    """From what has become of its nights and its card."""
    card = Card.objects.filter(batches=locked).values_list("state", flat=True).first()
    is_asked = locked.nights.exclude(question="").exists()
    is_nobodys = locked.patient_id is None and locked.files.exists()
    if card == Card.State.READING:
        state = State.INSPECTING
    elif is_asked or is_nobodys or card == Card.State.QUESTIONED:
        state = State.WAITING
    elif card == Card.State.FAILED or (locked.error and not card):
        state = State.REFUSED
    else:
        state = State.FILED
    if state == State.INSPECTING:
        # Its task goes on.
        return
    move_to(locked, state)
    if locked.link_id and state in (State.WAITING, State.FILED):
        UploadLink.objects.filter(pk=locked.link_id, used_at=None).update(used_at=timezone.now())
    if state != State.FILED or locked.link_id:
        staff.tell(locked.clinic_id)


def waiting_study(locked: UploadBatch) -> Study | None:
    """The API's study, held, while it has no files."""
    if locked.study_id is None:
        return None
    study = Study.objects.select_for_update().filter(pk=locked.study_id).first()
    return study if study and not study.recordings.exists() else None


def keep(batch: UploadBatch, content: IO[bytes], name: str, **fields: Any) -> Upload:
    """Store what was cut from its files. It takes their place, so the quota does not count it."""
    with transaction.atomic():
        if not UploadBatch.objects.select_for_update().filter(pk=batch.pk).values("pk"):
            raise Http404
        upload = receiving.reserve(batch.sender, name, 0, batch=batch, is_draft=True, **fields)
    receiving.store(upload, content)
    return upload


def commit(locked: UploadBatch, drafts: list[Upload]) -> None:
    found = locked.files.filter(pk__in=[draft.pk for draft in drafts])
    if found.update(is_draft=False) < len(drafts):
        # A worker that was given up on has met the one that took over.
        raise Gone("The upload was read twice at once. Have it read again.")


@transaction.atomic
def discard(user: User | None, batch: UploadBatch) -> None:
    """Delete all that it still holds. What is filed stays."""
    if user and batch.patient_id is None:
        require_administrator(user)
    try:
        locked = lock(batch)
    except Gone:
        return
    if (study := waiting_study(locked)) and locked.state != State.REFUSED:
        jobs.fail_without_files(study, NONE_CHOSEN)
    if locked.files.exists():
        audit.record(user, "discarded the files of an upload that were not filed", locked)
    card = locked.card
    receiving.delete_batches(UploadBatch.objects.filter(pk=locked.pk))
    if card and not card.stored_at:
        card.delete()
    forgetting.forget()


def erase_for(patient: Patient) -> None:
    """What was sent for them, and their days where a lent machine's next card brought them."""
    receiving.delete_batches(patient.batches.all())
    for card in status.stored_cards(patient).exclude(serial=""):
        if days := [day.date for day in card.days]:
            others = UploadBatch.objects.filter(clinic=patient.clinic_id, rest_serial=card.serial)
            holding = others.filter(rest_from__lte=max(days), rest_to__gte=min(days))
            rest = Upload.objects.filter(batch__in=holding, batch_night=None, card_file=None)
            receiving.delete_uploads(rest)
            holding.filter(patient=None).delete()
            holding.update(rest_serial="", rest_from=None, rest_to=None)


@periodic(EXPIRY_SECONDS)
def expire() -> None:
    over = UploadBatch.objects.exclude(state__in=(State.INSPECTING, State.WAITING))
    over = over.filter(changed_at__lt=timezone.now() - KEPT_FOR)
    for batch in list(over):
        with transaction.atomic():
            try:
                lock(batch)
            except Gone:
                continue
            if over.filter(pk=batch.pk).exists():
                discard(None, batch)
