"""The administrator's view of the clinic, and its audit trail."""

from contextlib import suppress
from uuid import UUID

from django.conf import settings
from django.contrib import messages
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import redirect, render

from webapp.accounts import audit
from webapp.accounts.access import UserRequest, require_administrator
from webapp.accounts.forms import ClinicForm
from webapp.accounts.models import Clinic, Invitation
from webapp.core.web import paginate, posted, sort_rows
from webapp.patients.access import own_patients
from webapp.uploads.receiving import bytes_used


def clinic(request: UserRequest) -> HttpResponse:
    require_administrator(request.user)
    own = Clinic.objects.get(pk=request.user.clinic_id)
    form = ClinicForm(posted(request), instance=own)
    if form.is_valid():
        with transaction.atomic():
            form.save()
            audit.record(request.user, "changed the clinic's settings", own)
        messages.success(request, "The settings are saved.")
        return redirect("pages:clinic")
    invitations = Invitation.objects.live().filter(clinic=own).select_related("made_by")
    context = {
        "form": form,
        "staff": own.users.order_by("-is_active", "name"),
        "invitations": invitations.order_by("created_at"),
        "used": bytes_used(own.pk),
        "quota": settings.CLINIC_QUOTA_BYTES,
    }
    return render(request, "pages/clinic.html", context)


def audit_trail(request: UserRequest) -> HttpResponse:
    require_administrator(request.user)
    entries = audit.trail(request.user.clinic)
    with suppress(ValueError):
        entries = entries.filter(patient_id=UUID(request.GET.get("patient", "")))
    order = {"when": "id", "who": "user__name", "what": "action"}
    page = paginate(request, sort_rows(request, entries, order, "-id"))
    known = own_patients(request.user).in_bulk([e.patient_id for e in page if e.patient_id])
    rows = [(entry, known.get(entry.patient_id)) for entry in page]
    return render(request, "pages/audit.html", {"page": page, "rows": rows})
