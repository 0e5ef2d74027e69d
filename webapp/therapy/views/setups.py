"""Record a PAP set-up, or a review."""

from datetime import timedelta
from uuid import UUID

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone

from scoring.model.errors import InputError
from webapp.accounts.access import UserRequest
from webapp.core import filters, web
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
        next_on = form.cleaned_data.get("next_on")
        is_planned = setups.save_review(request.user, form.instance, next_on)
        messages.success(request, "The review is recorded.")
        if next_on and not is_planned:
            messages.info(request, "There is a later review or set-up, so the next review stays.")
        return redirect("therapy:page", patient.pk)
    context = {"title": "Review of PAP therapy", "note": patient.label, "button": "Save"}
    return render(request, "form.html", context | {"form": form, "back": patient})


def remove(request: UserRequest, patient_id: UUID, entry_id: UUID) -> HttpResponse:
    patient = get_patient(request.user, patient_id)
    found = patient.pap_setups.filter(pk=entry_id).first()
    entry = found or get_object_or_404(patient.pap_reviews, pk=entry_id)
    if request.method == "POST":
        if isinstance(entry, Setup):
            setups.remove(request.user, entry)
        else:
            setups.remove_review(request.user, entry)
        messages.success(request, "The entry is removed.")
        return redirect("therapy:page", patient.pk)
    if isinstance(entry, Setup):
        title = f"Remove the set-up of {filters.day(entry.started_on)}?"
        then = (
            "With no other set-up and no use on a card, a referred patient waits for treatment "
            "again. A lent machine stays on loan until you change the loan."
        )
    else:
        title = f"Remove the review of {filters.day(entry.held_on)}?"
        then = "Its note goes too. If it set the day of the next review, the earlier day is back."
    note = f"{patient.label}. This is for an entry made by mistake, and cannot be undone. {then}"
    context = {"title": title, "note": note, "button": "Remove it", "danger": True}
    return render(request, "form.html", context | {"back": patient})
