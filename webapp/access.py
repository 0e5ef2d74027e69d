"""The one way to a patient's data. What a user may not see does not exist: they get a 404."""

from uuid import UUID

from django.core.exceptions import PermissionDenied
from django.db.models import Q, QuerySet
from django.shortcuts import get_object_or_404

from webapp.accounts.models import User
from webapp.devices.models import OximeterTest
from webapp.patients.models import Patient
from webapp.studies.models import Study, Version
from webapp.triage.models import Referral


def patients(user: User) -> QuerySet[Patient]:
    return Patient.objects.filter(clinic=user.clinic_id)


def own_studies(user: User) -> QuerySet[Study]:
    return Study.objects.filter(clinic=user.clinic_id)


def referrals(user: User) -> QuerySet[Referral]:
    """Those made to the user's clinic, and not withdrawn."""
    return Referral.objects.filter(clinic=user.clinic_id).exclude(state=Referral.State.WITHDRAWN)


def studies(user: User) -> QuerySet[Study]:
    """The clinic's own, and those referred to it."""
    return Study.objects.filter(
        Q(clinic=user.clinic_id) | Q(pk__in=referrals(user).values("study"))
    )


def oximeter_tests(user: User) -> QuerySet[OximeterTest]:
    return OximeterTest.objects.filter(clinic=user.clinic_id)


def get_patient(user: User, patient_id: UUID) -> Patient:
    return get_object_or_404(patients(user), pk=patient_id)


def get_study(user: User, study_id: UUID) -> Study:
    return get_object_or_404(studies(user).select_related("patient", "current"), pk=study_id)


def get_own_study(user: User, study_id: UUID) -> Study:
    return get_object_or_404(own_studies(user).select_related("patient", "current"), pk=study_id)


def get_version(user: User, study_id: UUID, number: int) -> Version:
    return get_object_or_404(get_study(user, study_id).versions, number=number)


def require_administrator(user: User) -> None:
    if not user.is_administrator:
        raise PermissionDenied("Only your clinic's administrator can do this.")


def require_clinician(user: User) -> None:
    if not user.can_sign:
        raise PermissionDenied("Only a clinician or an administrator can do this.")
