from datetime import timedelta
from uuid import UUID

from django.contrib import messages
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST

from scoring.model.errors import InputError
from webapp.accounts import audit
from webapp.accounts.access import UserRequest
from webapp.core import web
from webapp.equipment import loans
from webapp.equipment.access import free_devices, own_devices, own_loans
from webapp.equipment.forms import DeviceForm, LoanForm
from webapp.equipment.models import Device, Loan
from webapp.patients.access import get_patient

USUAL_LOAN = timedelta(days=2)


def index(request: UserRequest) -> HttpResponse:
    page = web.paginate(request, own_devices(request.user))
    out = own_loans(request.user).filter(returned_on=None, device__in=list(page))
    by_device = {loan.device_id: loan for loan in out}
    rows = [(device, by_device.get(device.pk)) for device in page]
    return render(request, "equipment/devices.html", {"page": page, "rows": rows})


def device(request: UserRequest, device_id: UUID | None = None) -> HttpResponse:
    user = request.user
    found = get_object_or_404(own_devices(user), pk=device_id) if device_id else None
    form = DeviceForm(web.posted(request), instance=found or Device(clinic=user.clinic))
    if form.is_valid():
        with transaction.atomic():
            form.save()
            audit.record(user, "changed a device" if found else "added a device", user.clinic)
        messages.success(request, "The device is saved.")
        return redirect("equipment:devices")
    page = found and web.paginate(request, own_loans(user).filter(device=found))
    return render(request, "equipment/device.html", {"form": form, "device": found, "page": page})


def lend(request: UserRequest, patient_id: UUID) -> HttpResponse:
    user, today = request.user, timezone.localdate()
    patient, free = get_patient(user, patient_id), free_devices(user)
    form = LoanForm(
        web.posted(request),
        free,
        instance=Loan(patient=patient, user=user),
        initial={"lent_on": today, "due_on": today + USUAL_LOAN},
    )
    if _saved(request, form):
        messages.success(
            request,
            "The device is lent. An upload link shows the patient how to put it on, and takes "
            "their diary.",
        )
        return redirect(patient)
    context = {"form": form, "patient": patient, "has_free": free.exists()}
    return render(request, "equipment/lend.html", context)


def loan(request: UserRequest, loan_id: UUID) -> HttpResponse:
    found = get_object_or_404(own_loans(request.user), pk=loan_id)
    if "cancel" in request.POST:
        loans.cancel(request.user, found)
        messages.success(request, "The loan is cancelled.")
        return redirect(found.patient)
    form = LoanForm(web.posted(request), instance=found)
    if _saved(request, form):
        messages.success(request, "The dates are saved. What is filed already stays as it is.")
        return redirect(found.patient)
    audit.record(request.user, "saw a loan", found.patient)
    return render(request, "equipment/loan.html", {"form": form, "loan": found})


@require_POST
def take_back(request: UserRequest, loan_id: UUID) -> HttpResponse:
    found = get_object_or_404(own_loans(request.user), pk=loan_id)
    loans.take_back(request.user, found)
    messages.success(request, "The device is back. If its recording is not in yet, upload it.")
    return redirect(found.patient)


def _saved(request: UserRequest, form: LoanForm) -> bool:
    if form.is_valid():
        try:
            loans.save(request.user, form.instance)
        except InputError as refusal:
            form.add_error(None, str(refusal))
    return form.is_valid()
