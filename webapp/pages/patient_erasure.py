"""Erase a patient, with all that every app keeps about them."""

from uuid import UUID

from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import redirect, render

from webapp.accounts import audit
from webapp.accounts.access import UserRequest, require_administrator
from webapp.accounts.models import User
from webapp.core import forgetting
from webapp.core.web import posted
from webapp.intake import batches
from webapp.pages import study_erasure
from webapp.patients.access import get_patient
from webapp.patients.forms import EraseForm
from webapp.patients.models import Patient
from webapp.reports import retention
from webapp.reports.models import KeptRecord
from webapp.studies import versions
from webapp.tasks import cleanup
from webapp.therapy import retention as therapy


def erase_patient(user: User, patient: Patient) -> None:
    pictures = retention.draw_pictures(patient.studies.all())
    with transaction.atomic():
        if not versions.lock_records([patient]):
            return
        batches.erase_for(patient)
        for study in patient.studies.order_by("is_group"):
            study_erasure.prepare(study, pictures)
        therapy.delete_files_of(patient)
        KeptRecord.objects.filter(clinic=patient.clinic_id, patient_id=patient.pk).delete()
        audit.record(user, "erased a patient", patient)
        forgetting.forget(patient.name, patient.record_number, patient.born, patient.email)
        patient.delete()


def erase(request: UserRequest, patient_id: UUID) -> HttpResponse:
    patient = get_patient(request.user, patient_id)
    require_administrator(request.user)
    form = EraseForm(posted(request))
    if form.is_valid():
        erase_patient(request.user, patient)
        cleanup.report(request, "The patient is erased, with all their nights.")
        return redirect("pages:patient_list")
    context = {
        "title": "Erase a patient",
        "patient": patient,
        "nights": patient.studies.nights().count(),
        "signatures": patient.reports.select_related("version").order_by("signed_at"),
        "others": retention.others_concerned(patient.studies.all()),
    }
    return render(request, "pages/erase_study.html", context | {"form": form, "back": patient})
