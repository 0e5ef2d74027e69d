"""Set a patient up on PAP, and review how it goes."""

from datetime import date
from uuid import UUID

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet

from scoring.model.errors import InputError
from webapp.accounts import audit
from webapp.accounts.models import User
from webapp.equipment import loans
from webapp.equipment.models import Device, Loan
from webapp.patients import signals
from webapp.patients.actions import PATIENT_GONE, lock_patient
from webapp.therapy import status
from webapp.therapy.models import Review, Setup, Therapy

GIVEN = ["machine", "mask", "lowest_pressure", "highest_pressure", "started_on", "review_on"]


def current(clinic_id: UUID) -> QuerySet[Setup]:
    """Each patient's newest, unless they are off the follow-up list."""
    newer = Setup.objects.filter(patient=OuterRef("patient"), created_at__gt=OuterRef("created_at"))
    own = Setup.objects.filter(~Exists(newer), patient__clinic=clinic_id)
    # Once there is a card, its row on the list decides.
    followed = Q(patient__therapy=None, off_reason="") | Q(patient__therapy__is_followed=True)
    return own.filter(followed).select_related("patient")


def _is_repeat(new: Setup | Review, earlier: Setup | Review | None, names: list[str]) -> bool:
    """As after the browser's Back, which brings a new form with the same words."""
    return bool(earlier) and all(getattr(new, name) == getattr(earlier, name) for name in names)


@transaction.atomic
def save(user: User, setup: Setup, device: Device | None) -> None:
    """A new one, or a correction. `device` is a machine of the clinic's, to be lent with it."""
    patient, is_new = setup.patient, setup._state.adding
    if not lock_patient(patient):
        raise InputError(PATIENT_GONE)
    if is_new and not device and _is_repeat(setup, patient.pap_setups.first(), GIVEN):
        return
    if device:
        loans.save(user, Loan(device=device, patient=patient, user=user, lent_on=setup.started_on))
    setup.save()
    if is_new:
        # Or its review would never fall due.
        Therapy.objects.filter(pk=patient.pk).update(is_followed=True, off_reason="")
    status.refresh(patient)
    audit.record(user, "recorded a PAP set-up" if is_new else "corrected a PAP set-up", patient)
    signals.pap_used.send(patient, days=[setup.started_on], user=user)


@transaction.atomic
def remove(user: User, setup: Setup) -> None:
    """It was entered by mistake."""
    patient = setup.patient
    lock_patient(patient)
    setup.delete()
    status.refresh(patient)
    audit.record(user, "removed a PAP set-up", patient)
    days = list(patient.pap_setups.values_list("started_on", flat=True))
    if found := status.status_of(patient):
        days += [day.date for day in found.days if day.usage_hours]
    signals.setup_removed.send(patient, entered_at=setup.created_at, days=days, user=user)


@transaction.atomic
def save_review(user: User, review: Review, next_on: date | None) -> bool:
    """Whether it has decided the day of the next review."""
    if not lock_patient(review.patient):
        raise InputError(PATIENT_GONE)
    reviews, setup = review.patient.pap_reviews, review.patient.pap_setups.first()
    # One that is entered late must not cancel what was planned since.
    is_late = reviews.filter(held_on__gt=review.held_on).exists()
    if setup and not is_late and review.held_on >= setup.started_on:
        review.setup, review.was_due_on = setup, setup.review_on
        Setup.objects.filter(pk=setup.pk).update(review_on=next_on)
    if not _is_repeat(review, reviews.filter(held_on=review.held_on).first(), ["epworth", "note"]):
        review.save()
    audit.record(user, "recorded a review of PAP therapy", review.patient)
    return review.setup is not None


@transaction.atomic
def remove_review(user: User, review: Review) -> None:
    """It was entered by mistake, so the review that it stood for is still to come."""
    lock_patient(review.patient)
    if review.setup:
        if later := review.setup.reviews.filter(created_at__gt=review.created_at).last():
            Review.objects.filter(pk=later.pk).update(was_due_on=review.was_due_on)
        else:
            Setup.objects.filter(pk=review.setup.pk).update(review_on=review.was_due_on)
    review.delete()
    audit.record(user, "removed a PAP review", review.patient)
