"""Set a patient up on PAP, and review how it goes."""

from datetime import date
from uuid import UUID

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet

from scoring.model.errors import InputError
from webapp.accounts import audit
from webapp.accounts.models import User
from webapp.equipment import loans
from webapp.equipment.models import Device, Loan
from webapp.patients import signals
from webapp.patients.actions import PATIENT_GONE, lock_patient
from webapp.therapy import status
from webapp.therapy.models import Review, Setup


def current(clinic_id: UUID) -> QuerySet[Setup]:
    """Each patient's newest, unless they are off the follow-up list."""
    newer = Setup.objects.filter(patient=OuterRef("patient"), created_at__gt=OuterRef("created_at"))
    own = Setup.objects.filter(~Exists(newer), patient__clinic=clinic_id)
    return own.exclude(patient__therapy__is_followed=False).select_related("patient")


@transaction.atomic
def save(user: User, setup: Setup, device: Device | None) -> None:
    """A new one, or a correction. `device` is a machine of the clinic's, to be lent with it."""
    patient, is_new = setup.patient, setup._state.adding
    if not lock_patient(patient):
        raise InputError(PATIENT_GONE)
    if device:
        loans.save(user, Loan(device=device, patient=patient, user=user, lent_on=setup.started_on))
    setup.save()
    status.refresh(patient)
    audit.record(user, "recorded a PAP set-up" if is_new else "corrected a PAP set-up", patient)
    signals.pap_used.send(patient, days=[setup.started_on], user=user)


@transaction.atomic
def remove(user: User, entry: Setup | Review) -> None:
    """It was entered by mistake."""
    lock_patient(entry.patient)
    what = "set-up" if isinstance(entry, Setup) else "review"
    entry.delete()
    status.refresh(entry.patient)
    audit.record(user, f"removed a PAP {what}", entry.patient)


@transaction.atomic
def save_review(user: User, review: Review, next_on: date | None) -> None:
    if not lock_patient(review.patient):
        raise InputError(PATIENT_GONE)
    review.save()
    if setup := review.patient.pap_setups.first():
        Setup.objects.filter(pk=setup.pk).update(review_on=next_on)
    audit.record(user, "recorded a review of PAP therapy", review.patient)
