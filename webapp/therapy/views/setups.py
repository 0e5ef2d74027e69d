"""Record a PAP set-up, or a review."""

from datetime import timedelta
from uuid import UUID

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST

from scoring.model.errors import InputError
from webapp.accounts.access import UserRequest
from webapp.core import web
from webapp.equipment.access import free_devices
from webapp.equipment.models import Device
from webapp.patients.access import get_patient
from webapp.therapy import setups
from webapp.therapy.forms import ReviewForm, SetupForm
from webapp.therapy.models import Review, Setup

FIRST_REVIEW_AFTER = timedelta(days=28)


def setup(request: UserRequest, patient_id: UUID, entry_id: UUID | None = None) -> HttpResponse:
    user, today = request.user, timezone.localdate()
    patient = get_patient(user, patient_id)
    found = get_object_or_404(patient.pap_setups, pk=entry_id) if entry_id else None
    machines = free_devices(user).filter(kind=Device.Kind.PAP)
    form = SetupForm(
        web.posted(request),
        machines.none() if found else machines,
        instance=found or Setup(patient=patient, user=user),
        initial={} if found else {"started_on": today, "review_on": today + FIRST_REVIEW_AFTER},
    )
    if form.is_valid():
        try:
            setups.save(user, form.instance, form.cleaned_data.get("device"))
            messages.success(request, "The set-up is recorded.")
            return redirect("therapy:page", patient.pk)
        except InputError as refusal:
            form.add_error(None, str(refusal))
    context = {"title": "PAP set-up", "note": patient.label, "form": form, "button": "Save"}
    return render(request, "form.html", context | {"back": patient})


def review(request: UserRequest, patient_id: UUID) -> HttpResponse:
    patient = get_patient(request.user, patient_id)
    form = ReviewForm(
        web.posted(request),
        instance=Review(patient=patient, user=request.user),
        initial={"held_on": timezone.localdate()},
    )
    if form.is_valid():
        setups.save_review(request.user, form.instance, form.cleaned_data.get("next_on"))
        messages.success(request, "The review is recorded.")
        return redirect("therapy:page", patient.pk)
    context = {"title": "Review of PAP therapy", "note": patient.label, "button": "Save"}
    return render(request, "form.html", context | {"form": form, "back": patient})


@require_POST
def remove(request: UserRequest, patient_id: UUID, entry_id: UUID) -> HttpResponse:
    patient = get_patient(request.user, patient_id)
    entry = patient.pap_setups.filter(pk=entry_id).first()
    setups.remove(request.user, entry or get_object_or_404(patient.pap_reviews, pk=entry_id))
    messages.success(request, "The entry is removed.")
    return redirect("therapy:page", patient.pk)
