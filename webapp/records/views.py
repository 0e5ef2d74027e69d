"""What staff see of the clinic's record system."""

from uuid import UUID

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from scoring.model.errors import InputError
from webapp.accounts.access import UserRequest, require_administrator
from webapp.core.web import posted
from webapp.records import delivery, numbers
from webapp.records.models import Endpoint
from webapp.reports.models import SignedReport
from webapp.studies.access import get_study
from webapp.studies.models import Study
from webapp.therapy.views.reports import get_report


class SystemForm(forms.Form):
    system = forms.CharField(
        label="The system of your record numbers",
        required=False,
        help_text="The URI by which your record system names its record numbers in FHIR. It is "
        "only a name: nothing is sent there. Without it, a report cannot be matched to a patient "
        "whom that system already has.",
    )


def record_system(request: UserRequest) -> HttpResponse:
    require_administrator(request.user)
    clinic = request.user.clinic
    form = SystemForm(posted(request), initial={"system": clinic.record_number_system})
    if form.is_valid():
        try:
            numbers.set_system(clinic, request.user, form.cleaned_data["system"])
            messages.success(request, "The system is saved.")
            return redirect("records:system")
        except InputError as refusal:
            form.add_error("system", str(refusal))
    endpoint = Endpoint.objects.filter(clinic=clinic).first()
    context = {"form": form, "endpoint": endpoint, "counts": delivery.counts(clinic)}
    return render(request, "records/system.html", context)


@require_POST
def send(request: UserRequest, study_id: UUID) -> HttpResponse:
    return _send(request, get_study(request.user, study_id, groups=True))


@require_POST
def send_therapy(request: UserRequest, patient_id: UUID, report_id: UUID) -> HttpResponse:
    return _send(request, get_report(request, patient_id, report_id))


def _send(request: UserRequest, subject: Study | SignedReport) -> HttpResponse:
    delivery.send_again(request.user, subject)
    messages.success(request, "The report is queued for your record system.")
    return redirect(subject)
