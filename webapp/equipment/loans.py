"""Lend a device, take it back, and tell who had it on a date."""

from datetime import date, timedelta

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from scoring.model.errors import InputError
from webapp.accounts import audit
from webapp.accounts.models import User
from webapp.core import filters
from webapp.equipment.models import Device, Loan
from webapp.patients import signals
from webapp.patients.actions import PATIENT_GONE, lock_patient
from webapp.patients.models import Patient

# A recorder's memory is read within this time of its return.
READ_WITHIN = timedelta(days=14)


@transaction.atomic
def save(user: User, loan: Loan) -> None:
    """A new loan, or corrected dates."""
    is_new = loan._state.adding
    if not lock_patient(loan.patient):
        raise InputError(PATIENT_GONE)
    device = Device.objects.select_for_update().get(pk=loan.device_id)
    others = device.loans.exclude(pk=loan.pk)
    clashing = others.filter(Q(returned_on=None) | Q(returned_on__gt=loan.lent_on))
    if clash := clashing.filter(lent_on__lt=loan.returned_on or date.max).first():
        back = f"until {filters.day(clash.returned_on)}" if clash.returned_on else "and is not back"
        raise InputError(f"The device was lent from {filters.day(clash.lent_on)} {back}.")
    loan.save()
    audit.record(user, "lent a device" if is_new else "changed the dates of a loan", loan.patient)
    if is_new:
        signals.device_lent.send(loan, user=user)


@transaction.atomic
def take_back(user: User, loan: Loan) -> None:
    today = max(timezone.localdate(), loan.lent_on)
    if Loan.objects.filter(pk=loan.pk, returned_on=None).update(returned_on=today):
        audit.record(user, "took a device back", loan.patient)


@transaction.atomic
def cancel(user: User, loan: Loan) -> None:
    """It was entered by mistake."""
    if Loan.objects.filter(pk=loan.pk).delete()[0]:
        audit.record(user, "cancelled a loan", loan.patient)
        signals.loan_cancelled.send(loan, user=user)


def of_recorders(patient: Patient) -> list[Loan]:
    """The loans that a night which arrives now can be from, the newest first."""
    lately = Q(returned_on=None) | Q(returned_on__gte=timezone.localdate() - READ_WITHIN)
    found = patient.loans.filter(lately).exclude(device__kind=Device.Kind.PAP)
    return list(found.select_related("device"))


def of_machine(patient: Patient, serial: str) -> Loan | None:
    """The patient's loan of that PAP machine, if they have had it just once."""
    same = patient.loans.filter(device__kind=Device.Kind.PAP, device__serial__iexact=serial)
    found = list(same) if serial else []
    return found[0] if len(found) == 1 else None


def on(device: Device, evening: date) -> Loan | None:
    earlier = device.loans.filter(lent_on__lte=evening).select_related("patient")
    return earlier.filter(Q(returned_on=None) | Q(returned_on__gt=evening)).first()
