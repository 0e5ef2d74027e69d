"""A worker reads the list, and adds the patients."""

from dataclasses import replace
from datetime import timedelta
from typing import Any
from uuid import UUID

import msgspec
from django.db import transaction
from django.db.models import Count, Max
from django.utils import timezone

from scoring.model.errors import InputError
from webapp.accounts import audit
from webapp.accounts.models import AuditEntry, Clinic
from webapp.patients.models import Patient, fold
from webapp.records.importing.plan import Choices, Fate, Plan, make_plan
from webapp.records.models import PatientList
from webapp.tasks import progress
from webapp.tasks.registry import periodic, task

KEPT = timedelta(days=1)
TRIES = 3


@task("records.preview_list", title="Reading the list", keep=KEPT)
def preview(list_id: UUID, choices: Choices) -> Plan:
    listed = PatientList.objects.get(pk=list_id)
    patients = Patient.objects.filter(
        clinic=listed.clinic_id, simulated=False, is_provisional=False
    )
    return make_plan(
        bytes(listed.content), progress.scratch(), choices, patients, timezone.localdate()
    )


@task("records.add_patients", title="Adding the patients", keep=KEPT)
def add_patients(list_id: UUID, choices: Choices, ticked: list[int]) -> None:
    """Duplicates are looked for again, and without a lock, which would hold up the whole site."""
    for _ in range(TRIES):
        listed = PatientList.objects.get(pk=list_id)
        if listed.outcome is not None:
            return
        before, plan = state_of(listed.clinic_id), preview(list_id, choices)
        if plan.question:
            raise InputError(plan.question)
        with transaction.atomic():
            Clinic.objects.select_for_update().get(pk=listed.clinic_id)
            undone = PatientList.objects.filter(pk=list_id, outcome__isnull=True)
            if state_of(listed.clinic_id) == before and undone.exists():
                undone.update(outcome=_add(listed, plan, set(ticked)), content=b"")
                return
    raise InputError("Patients were being added all the while, so none was imported. Try again.")


def state_of(clinic_id: UUID) -> dict[str, Any]:
    """It changes when a patient is added or erased."""
    return Patient.objects.filter(clinic=clinic_id).aggregate(Count("pk"), Max("created_at"))


def _add(listed: PatientList, plan: Plan, ticked: set[int]) -> dict[str, Any]:
    """Gives the count, and the rows that the user should still know of."""
    lines = [
        replace(one, fate=Fate.NEW) if one.fate is Fate.DOUBTFUL and one.number in ticked else one
        for one in plan.lines
    ]
    patients = [line.patient() for line in lines if line.fate is Fate.NEW]
    for patient in patients:
        patient.clinic_id = listed.clinic_id
        patient.search_text = fold(f"{patient.name} {patient.record_number} {patient.born or ''}")
    Patient.objects.bulk_create(patients, batch_size=500)
    entries = (
        AuditEntry(user=listed.user, action="imported a patient", **p.audit_ids) for p in patients
    )
    AuditEntry.objects.bulk_create(entries, batch_size=500)
    audit.record(listed.user, f"imported {len(patients)} of {len(lines)} rows", listed.clinic)
    return {
        "added": len(patients),
        "lines": msgspec.to_builtins([one for one in lines if one.reason]),
    }


@periodic(600)
def forget_old_lists() -> None:
    PatientList.objects.filter(created_at__lt=timezone.now() - KEPT).defer("content").delete()
