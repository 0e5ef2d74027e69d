"""What people do with a stored card: remove it, or open one of its days."""

from django.core.files.uploadedfile import UploadedFile
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from scoring.model.errors import InputError
from webapp.accounts import audit
from webapp.accounts.models import User
from webapp.core import storage
from webapp.core.copies import known_as
from webapp.patients import signals
from webapp.patients.actions import lock_patient
from webapp.patients.models import Patient
from webapp.reports.models import ShareLink, SignedReport
from webapp.studies.creation import create_study
from webapp.studies.models import Study, Treatment
from webapp.therapy import files, status
from webapp.therapy.models import Card, MachineDay
from webapp.uploads import receiving
from webapp.uploads.models import Upload
from webapp.uploads.receiving import Sender


def can_remove(card: Card) -> bool:
    """A machine's later cards build on its earlier ones."""
    if card.stored_at is None:
        return True
    same = card.patient.cards.filter(serial=card.serial, platform=card.platform)
    return not same.filter(stored_at__gt=card.stored_at).exists()


@transaction.atomic
def remove(user: User, card: Card) -> None:
    """`card` is as the user saw it. Reports that may rest on its days are withdrawn."""
    lock_patient(card.patient)
    if not Card.objects.filter(pk=card.pk, stored_at=card.stored_at).exists():
        raise InputError("The card has just been stored or removed. Look at it again.")
    if not can_remove(card):
        raise InputError("A later card of this machine builds on this one. Remove that first.")
    if card.stored_at and (card.new_days or card.fuller_days):
        withdraw_reports_since(card)
    rest = Upload.objects.filter(batch__card=card, batch_night=None)
    receiving.delete_uploads({*card.uploads, *rest})
    audit.record(user, "removed a PAP card", card.patient)
    card.delete()
    status.refresh(card.patient)


def withdraw_reports_since(card: Card) -> None:
    """With the copies that a practice was sent."""
    own = card.patient.reports.of_therapy().filter(copy_of=None, withdrawn_at=None)
    resting = list(own.filter(signed_at__gte=card.stored_at))
    every = SignedReport.objects.filter(known_as(report.pk for report in resting))
    ShareLink.objects.filter(report__in=every).end()
    every.update(withdrawn_at=timezone.now())
    for report in resting:
        signals.report_withdrawn.send(report)


def days_with_flow(patient: Patient) -> QuerySet[MachineDay]:
    return MachineDay.objects.filter(card__patient=patient).order_by("pk")


def open_day(user: User, day: MachineDay) -> Study:
    """The day as a night for the viewer. It is made once, and scored like any other."""
    patient, sender = day.card.patient, Sender.of(user)
    if day.study and day.study.patient_id == patient.pk:
        return day.study
    with storage.scratch_file() as packed:
        files.pack_day(day, packed)
        file = UploadedFile(packed, f"pap-{day.date}.zip", size=packed.tell())
        upload = receiving.receive(sender, file)
    try:
        with transaction.atomic():
            lock_patient(patient)
            same = MachineDay.objects.filter(pk=day.pk)
            if made := patient.studies.filter(pk__in=same.values("study")).first():
                return made
            if not same.exists():
                raise InputError("The day has just been taken out of the patient's record.")
            study = create_study(sender, patient, [upload.pk])
            study.treatment, study.device = Treatment.PAP, day.card.model
            study.save(update_fields=["treatment", "device"])
            same.update(study=study)
            return study
    finally:
        receiving.discard(upload)
