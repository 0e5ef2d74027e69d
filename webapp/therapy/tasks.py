"""The background work of PAP follow-up."""

from itertools import islice
from uuid import UUID, uuid4

from django.db import transaction

from webapp.patients.actions import lock_patient
from webapp.patients.models import Patient
from webapp.tasks.queue import enqueue
from webapp.tasks.registry import periodic, task
from webapp.therapy import status
from webapp.therapy.models import Therapy

# Well within a worker's time limit.
PATIENTS_A_TASK = 200
STALE_SECONDS = 3600


@task("therapy.rank")
def rank_again(patient_ids: list[UUID]) -> None:
    for patient in Patient.objects.filter(pk__in=patient_ids):
        with transaction.atomic():
            if lock_patient(patient):
                status.refresh(patient)


def have_ranked(clinic_id: UUID) -> None:
    Therapy.objects.filter(patient__clinic=clinic_id).update(is_stale=True)
    _rank_stale(uuid4())


@periodic(STALE_SECONDS)
def rank_after_an_upgrade() -> None:
    _rank_stale(None)


def _rank_stale(stamp: UUID | None) -> None:
    ids = iter(Therapy.objects.filter(is_stale=True).order_by("pk").values_list("pk", flat=True))
    while batch := list(islice(ids, PATIENTS_A_TASK)):
        enqueue(rank_again, batch, stamp=stamp)
