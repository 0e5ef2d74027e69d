from uuid import UUID

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render

from webapp.accounts.access import UserRequest
from webapp.core import web
from webapp.core.web import json_response, posted
from webapp.patients import actions
from webapp.patients.access import get_patient
from webapp.patients.duplicates import why_alike
from webapp.patients.forms import CheckedPatientForm


def edit(request: UserRequest, patient_id: UUID | None = None) -> HttpResponse:
    patient = get_patient(request.user, patient_id) if patient_id else None
    form = CheckedPatientForm(posted(request), clinic=request.user.clinic, instance=patient)
    by_script = request.headers.get("Accept") == "application/json"
    alike = form.find_duplicates() if form.is_valid() else []
    is_settled = not alike or form.cleaned_data["is_another"]
    if form.is_valid() and (is_settled or not form.cleaned_data["asks"]):
        actions.save(request.user, form.instance)
        if patient and "born" in form.changed_data and patient.studies.exists():
            note = "Nights keep the age that they were scored with. Score them again if it matters."
            messages.info(request, note)
        if by_script:
            made = {"id": form.instance.pk, "likely_duplicates": [p.pk for p in alike]}
            return json_response(made, 200 if patient else 201)
        if not is_settled:
            messages.warning(
                request, "This may be a patient whom you have already. Merge them if so."
            )
        return redirect(form.instance)
    if by_script:
        detail = web.describe_errors(form) or "This may be a patient whom you have already."
        return json_response({"detail": detail}, 409 if alike else 400)
    context = {
        "title": "Edit the patient" if patient else "New patient",
        "form": form,
        "patient": patient,
        "alike": [(other, why_alike(form.instance, other)) for other in alike],
    }
    return render(request, "patients/edit.html", context)
