"""Changes to patients."""

from datetime import timedelta

from django.db import transaction
from django.urls import reverse
from django.utils import timezone

from webapp import storage
from webapp.accounts import audit
from webapp.accounts.models import User
from webapp.patients.models import Patient
from webapp.studies.models import Study
from webapp.uploads import receiving
from webapp.uploads.models import Upload, UploadLink

UPLOAD_LINK_DAYS = 14


@transaction.atomic
def save(user: User, patient: Patient) -> None:
    action = "added a patient" if patient._state.adding else "changed a patient's details"
    patient.clinic = user.clinic
    patient.save()
    audit.record(user, action, patient)


@transaction.atomic
def make_upload_link(user: User, patient: Patient) -> str:
    expires_at = timezone.now() + timedelta(days=UPLOAD_LINK_DAYS)
    audit.record(user, "made an upload link", patient)
    return reverse(
        "uploads:send", args=[UploadLink(patient=patient, expires_at=expires_at).issue()]
    )


@transaction.atomic
def revoke_upload_links(user: User, patient: Patient) -> None:
    UploadLink.objects.filter(patient=patient).end()
    audit.record(user, "revoked the upload links", patient)


@transaction.atomic
def erase(user: User, patient: Patient) -> None:
    """The files go first, so that an erasure that is cut off can be seen and repeated."""
    Patient.objects.select_for_update().get(pk=patient.pk)
    for upload in Upload.objects.filter(link__patient=patient, study=None):
        receiving.delete_files(upload)
    for study in patient.studies.select_for_update():
        _delete_files(study)
    audit.record(user, "erased a patient", patient)
    patient.delete()


@transaction.atomic
def erase_study(user: User, study: Study) -> None:
    Study.objects.select_for_update().get(pk=study.pk)
    _delete_files(study)
    audit.record(user, "erased a night", study)
    study.delete()


def _delete_files(study: Study) -> None:
    storage.delete_folder(study.traces_folder)
    for upload in study.files.all():
        receiving.delete_files(upload)
