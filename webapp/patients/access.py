"""The one way to a patient. An outsider gets a 404."""

from uuid import UUID

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404

from webapp.accounts.models import User
from webapp.patients.models import Patient


def own_patients(user: User) -> QuerySet[Patient]:
    return Patient.objects.filter(clinic=user.clinic_id, is_provisional=False)


def get_patient(user: User, patient_id: UUID) -> Patient:
    return get_object_or_404(own_patients(user), pk=patient_id)
