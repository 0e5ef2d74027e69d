"""A worker reads the list, and adds the patients."""

import time
from collections import deque
from collections.abc import Collection, Sequence
from datetime import timedelta
from typing import Any
from uuid import UUID, uuid5

import msgspec
from django.db import connection, transaction
from django.db.models import Count, JSONField, Max, Model, QuerySet, Value
from django.db.models.functions import Cast
from django.utils import timezone

from scoring.model.errors import InputError
from webapp.accounts import audit
from webapp.accounts.models import AuditEntry, Clinic
from webapp.patients.duplicates import Identity
from webapp.patients.models import Patient, fold
from webapp.records.importing.plan import (
    Choices,
    Fate,
    Index,
    Line,
    Plan,
    find_duplicates,
    make_plan,
    read_list,
)
from webapp.records.models import PatientList
from webapp.tasks import progress
from webapp.tasks.registry import periodic, task

KEPT = timedelta(days=1)
# Others cannot write while a batch is stored.
BATCH_ROWS = 100
# SQLite's writers do not queue. One that has just begun to wait tries again at least this often.
PAUSE_SECONDS = 0.025
# On PostgreSQL a colleague's audit entry can be committed after entries with higher ids.
BATCHES_READ_AGAIN = 20
IMPORTED = "imported a patient"
SHOWN = ("number", "fate", "reason", "name", "born", "record_number")


@task("records.preview_list", title="Reading the list", keep=KEPT)
def preview(list_id: UUID, choices: Choices) -> Plan:
    listed = PatientList.objects.get(pk=list_id)
    patients = _comparable(listed.clinic_id)
    return make_plan(
        bytes(listed.content), progress.scratch(), choices, patients, timezone.localdate()
    )


@task("records.add_patients", title="Adding the patients", keep=KEPT)
def add_patients(list_id: UUID, choices: Choices, ticked: list[int]) -> None:
    """Duplicates are looked for again. A second try goes on where the first one stopped."""
    listed = PatientList.objects.get(pk=list_id)
    if listed.outcome is not None:
        return
    plan = read_list(bytes(listed.content), progress.scratch(), choices, timezone.localdate())
    if plan.question:
        raise InputError(plan.question)
    _Import(listed, plan.lines, set(ticked)).run()


def state_of(clinic_id: UUID) -> dict[str, Any]:
    """It changes when a patient is added or erased."""
    return Patient.objects.filter(clinic=clinic_id).aggregate(Count("pk"), Max("created_at"))


def _comparable(clinic_id: UUID) -> QuerySet[Patient]:
    patients = Patient.objects.filter(clinic=clinic_id, simulated=False, is_provisional=False)
    return patients.only("name", "born", "record_number")


class _Insert:
    """Prepared before the lock is taken, where `bulk_create` would triple the time it is held."""

    def __init__(self, rows: Sequence[Model]) -> None:
        meta, database = rows[0]._meta, transaction.get_connection()
        fields = [field for field in meta.concrete_fields if field is not meta.auto_field]
        columns = ", ".join(database.ops.quote_name(str(field.column)) for field in fields)
        table, marks = database.ops.quote_name(meta.db_table), ", ".join(["%s"] * len(fields))
        self.sql = f"INSERT INTO {table} ({columns}) VALUES ({marks})"
        self.values = [
            [field.get_db_prep_save(getattr(row, field.attname), database) for field in fields]
            for row in rows
        ]

    def run(self, places: list[int]) -> None:
        with connection.cursor() as cursor:
            cursor.executemany(self.sql, [self.values[place] for place in places])


class _Import:
    """Adds the patients in short transactions, so that the site goes on working."""

    def __init__(self, listed: PatientList, lines: list[Line], ticked: set[int]) -> None:
        self.listed, self.lines, self.ticked = listed, lines, ticked
        # A row always gives the same key, so no try can add it a second time.
        self.keys = {
            line.number: uuid5(
                listed.pk, f"{line.number}|{line.name}|{line.born}|{line.record_number}"
            )
            for line in lines
        }
        self.own = set(self.keys.values())
        self.is_sqlite = connection.vendor == "sqlite"
        self.undone = PatientList.objects.filter(pk=listed.pk, outcome__isnull=True)
        self.trail = AuditEntry.objects.filter(clinic=listed.clinic_id)
        # The trail's newest id after each of the last batches, and others' entries seen so far.
        self.newest = deque[int](maxlen=1 if self.is_sqlite else BATCHES_READ_AGAIN)
        self.seen: set[int] = set()
        # Whom colleagues have added or changed since the import began.
        self.changed = Index()
        # The patients whom the outcome may name.
        self.named: set[UUID] = set()

    def run(self) -> None:
        waiting = self._plan()
        for first in range(0, len(waiting), BATCH_ROWS):
            if first and self.is_sqlite:
                time.sleep(PAUSE_SECONDS)
            progress.report(first / len(waiting))
            if not self._add(waiting[first : first + BATCH_ROWS]):
                return
        self._finish()

    def _plan(self) -> list[Line]:
        """Gives the rows that are still to be added."""
        with transaction.atomic():
            self._lock()
            self.newest.append(self._newest_entry())
        patients = list(_comparable(self.listed.clinic_id))
        self.named = {patient.pk for patient in patients}
        find_duplicates(self.lines, (one for one in patients if one.pk not in self.own))
        waiting = []
        for line in self.lines:
            if self.keys[line.number] in self.named:
                line.fate = Fate.NEW
            elif self._is_wanted(line):
                waiting.append(line)
        return waiting

    def _is_wanted(self, line: Line) -> bool:
        if line.fate is Fate.DOUBTFUL and line.number in self.ticked:
            line.fate = Fate.NEW
        return line.fate is Fate.NEW

    def _lock(self) -> None:
        Clinic.objects.select_for_update().only("pk").get(pk=self.listed.clinic_id)

    def _newest_entry(self) -> int:
        return self.trail.order_by("-id").values_list("id", flat=True).first() or 0

    def _add(self, lines: list[Line]) -> bool:
        """False if the list was discarded, or another worker has finished it."""
        patients = [self._patient(line) for line in lines]
        user_id = self.listed.user_id
        entries = [AuditEntry(user_id=user_id, action=IMPORTED, **p.audit_ids) for p in patients]
        inserts = (_Insert(patients), _Insert(entries))
        # The trail outlasts an erasure, so nobody who was erased between two tries comes back.
        added = AuditEntry.objects.filter(patient_id__in=[one.pk for one in patients])
        with transaction.atomic():
            self._lock()
            if not self.undone.exists():
                return False
            done = set(added.values_list("patient_id", flat=True))
            left = {i: line for i, line in enumerate(lines) if patients[i].pk not in done}
            self._compare_with_changes(left.values())
            new = [i for i, line in left.items() if self._is_wanted(line)]
            for insert in inserts:
                insert.run(new)
            self.newest.append(self._newest_entry())
        self.named.update(filter(None, done), (patients[i].pk for i in new))
        return True

    def _patient(self, line: Line) -> Patient:
        patient = line.patient()
        patient.pk, patient.clinic_id = self.keys[line.number], self.listed.clinic_id
        patient.search_text = fold(f"{patient.name} {patient.record_number} {patient.born or ''}")
        return patient

    def _compare_with_changes(self, lines: Collection[Line]) -> None:
        """Every change to a patient leaves an audit entry, so only the new entries are read."""
        since = self.trail.filter(id__gt=self.newest[0], patient_id__isnull=False)
        since = since.exclude(action=IMPORTED, id__lte=self.newest[-1])
        entries = dict(since.values_list("id", "patient_id"))
        touched = {entries[entry] for entry in entries.keys() - self.seen} - self.own
        self.seen.update(entries)
        # By key alone, or SQLite would walk through all the clinic's patients.
        for patient in Patient.objects.in_bulk(touched).values():
            is_comparable = not (patient.simulated or patient.is_provisional)
            if is_comparable and patient.clinic_id == self.listed.clinic_id:
                self.changed.add(Identity.of(patient), patient)
                self.named.add(patient.pk)
        if self.changed:
            for line in lines:
                self.changed.mark(line, line.identity())

    def _finish(self) -> None:
        """Keeps the count, and the rows that the user should still know of."""
        listed, added = self.listed, sum(line.fate is Fate.NEW for line in self.lines)
        noted = [{key: getattr(one, key) for key in SHOWN} for one in self.lines if one.reason]
        # Megabytes of it are encoded before the lock is taken.
        text = msgspec.json.encode({"added": added, "lines": noted}).decode()
        with transaction.atomic():
            self._lock()
            if not self.undone.update(outcome=Cast(Value(text), JSONField()), content=b""):
                return
            audit.record(listed.user, f"imported {added} of {len(self.lines)} rows", listed.clinic)
        # From here on an erasure deletes the outcome. An earlier one found none to delete.
        left = Patient.objects.filter(clinic=listed.clinic_id).values_list("pk", flat=True)
        if noted and not self.named <= set(left):
            outcome = {"added": added, "lines": [], "is_erased": True}
            PatientList.objects.filter(pk=listed.pk).update(outcome=outcome)


@periodic(600)
def forget_old_lists() -> None:
    PatientList.objects.filter(created_at__lt=timezone.now() - KEPT).defer("content").delete()
