"""Uploads that wait or were left halfway, and links that run out with no night sent."""

from datetime import timedelta

from django.db.models import DateTimeField, Exists, ExpressionWrapper, F, OuterRef, Q, QuerySet
from django.db.models.functions import Now

from webapp.accounts.models import User
from webapp.core.filters import day
from webapp.intake import batches
from webapp.intake.models import BatchNight, UploadBatch
from webapp.patients.models import Patient
from webapp.uploads.models import UploadLink
from webapp.worklist.kinds import Kind, Row

State = UploadBatch.State

NOTICE = timedelta(days=3)
# Until then the sender may still be at it.
QUIET_FOR = timedelta(minutes=15)


def _waiting(user: User) -> QuerySet[UploadBatch]:
    for_staff = BatchNight.objects.filter(batch=OuterRef("pk"), question__in=BatchNight.FOR_STAFF)
    with_patient = Q(~Exists(for_staff), state=State.WAITING, link__isnull=False, card=None)
    at_it = Q(state=State.RECEIVING) | with_patient
    found = batches.unfinished(batches.own_batches(user)).exclude(state=State.INSPECTING)
    found = found.exclude(at_it, changed_at__gt=Now() - QUIET_FOR)
    return found.annotate(since=F("changed_at"))


def _of_patients(user: User) -> QuerySet[UploadBatch]:
    found = _waiting(user).exclude(patient=None).select_related("patient", "card")
    return found.defer("card__packed_days", "card__manifest")


def _batch_row(batch: UploadBatch) -> Row:
    assert batch.patient
    card = batch.card
    if batch.state == State.RECEIVING:
        detail = "It stopped before all the files had arrived."
    elif card and not card.stored_at:
        detail = card.error or "A PAP card waits for you to confirm its days."
    else:
        detail = batch.error or "Say which nights are the patient's."
    return Row(batch.patient.name, batch.get_absolute_url(), detail)


def _nobodys_row(batch: UploadBatch) -> Row:
    days = f"PAP days from {day(batch.rest_from)} to {day(batch.rest_to)}"
    return Row("In no record", batch.get_absolute_url(), days if batch.rest_from else "Recordings")


def _unused(user: User) -> QuerySet[UploadLink]:
    made = OuterRef("created_at")
    newer_link = UploadLink.objects.filter(patient=OuterRef("patient"), created_at__gt=made)
    newer_night = Patient.objects.filter(pk=OuterRef("patient"), studies__created_at__gt=made)
    links = UploadLink.objects.filter(
        ~Exists(newer_link),
        ~Exists(newer_night),
        patient__clinic=user.clinic_id,
        ended_at=None,
        used_at=None,
        expires_at__lte=Now() + NOTICE,
    )
    since = ExpressionWrapper(F("expires_at") - NOTICE, DateTimeField())
    return links.annotate(since=since).select_related("patient")


def _row(link: UploadLink) -> Row:
    detail = f"The link {'runs' if link.is_live else 'ran'} out on {day(link.expires_at)}"
    return Row(link.patient.name, link.patient.get_absolute_url(), detail)


KINDS = [
    Kind(
        "upload",
        "Uploads that are not filed",
        "Open each to answer its question, or to see why it stopped.",
        42,
        _of_patients,
        _batch_row,
        name_field="patient__search_text",
    ),
    Kind(
        "unowned",
        "Recordings that are in no patient's record",
        "An upgrade took them out of archives and cards. File them, or discard them.",
        85,
        lambda user: _waiting(user).filter(patient=None) if user.is_administrator else None,
        _nobodys_row,
    ),
    Kind(
        "unused",
        "Upload links running out unused",
        "No night has come. Call the patient, or make a new link.",
        80,
        _unused,
        _row,
        can_clear=True,
        name_field="patient__search_text",
    ),
]
