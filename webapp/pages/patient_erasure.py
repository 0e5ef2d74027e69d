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
from webapp.referrals import erasure as referrals
from webapp.studies import versions
from webapp.tasks import cleanup
from webapp.therapy import retention as therapy


@transaction.atomic
def erase_patient(user: User, patient: Patient) -> None:
    if not versions.lock_records([patient]):
        return
    referrals.forget_patient(user, patient)
    batches.erase_for(patient)
    for study in patient.studies.order_by("is_group"):
        study_erasure.prepare(study)
    therapy.delete_files_of(patient)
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
        "others": referrals.others_concerned(patient.clinic, referrals.of_patient(patient)),
        "loans": patient.loans.filter(returned_on=None).select_related("device"),
    }
    return render(request, "pages/erase_study.html", context | {"form": form, "back": patient})
