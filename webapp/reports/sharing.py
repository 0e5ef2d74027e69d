"""Make a patient's link to something that is signed."""

from datetime import timedelta

from django import forms
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils import timezone

from scoring.model.errors import InputError
from webapp.accounts import audit
from webapp.accounts.access import UserRequest
from webapp.accounts.models import User
from webapp.core.web import posted
from webapp.mail.patients import hand_over
from webapp.patients.models import Patient
from webapp.reports.models import ShareLink, SignedReport

USUAL_DAYS, MAX_DAYS = 30, 90


class ShareForm(forms.Form):
    days = forms.IntegerField(
        label="Days until it expires", initial=USUAL_DAYS, min_value=1, max_value=MAX_DAYS
    )


def require_birth_date(patient: Patient) -> None:
    if patient.born is None:
        raise InputError("The link asks for the date of birth. Add it to the patient first.")


@transaction.atomic
def issue(user: User, report: SignedReport, days: int) -> tuple[ShareLink, str]:
    """The link, and the path that holds its secret."""
    link = ShareLink(report=report, user=user, expires_at=timezone.now() + timedelta(days=days))
    shared = f"version {report.version.number}" if report.version else "a therapy report"
    audit.record(user, f"shared {shared} with the patient", report)
    return link, reverse("reports:patient", args=[link.issue()])


def make_link(request: UserRequest, report: SignedReport) -> HttpResponse:
    """The form, and then the link's page."""
    if report.withdrawn_at:
        raise InputError("The report is withdrawn. It cannot be shared.")
    if report.is_superseded:
        raise InputError("A later version is signed. Share that one.")
    require_birth_date(report.patient)
    form = ShareForm(posted(request))
    if not form.is_valid():
        note = f"{report.patient.name} opens the link with their date of birth. You can revoke it."
        context = {"title": "Share with the patient", "note": note, "button": "Make the link"}
        return render(request, "form.html", context | {"form": form, "back": report.subject})
    link, path = issue(request.user, report, form.cleaned_data["days"])
    return hand_over(request, link, path, back=report.subject)
