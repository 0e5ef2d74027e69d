"""The work of a long import, and what happens between its batches."""

import random
from datetime import date
from difflib import SequenceMatcher
from unittest.mock import Mock

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from benchmarks.patient_import import write_list
from scoring.model.errors import InputError
from tests.webapp.records.test_import import TODAY, upload
from webapp.accounts.models import AuditEntry
from webapp.patients import actions as patient_actions
from webapp.patients import duplicates
from webapp.patients.models import Patient
from webapp.records.importing import actions, plan, sheet
from webapp.records.models import PatientList
from webapp.tasks import progress

LIST = b"Name,MRN,Sex\nAnn Lee,1,?x\nBo Ek,2,\nCy Roy,3,\nDi Gil,4,\nEd Kia,5,"
NUMBERS = list("12345")


class Killed(BaseException):
    pass


def numbers():
    return sorted(Patient.objects.values_list("record_number", flat=True))


@pytest.fixture
def run(administrator, monkeypatch, tmp_path):
    """Imports LIST two rows at a time, and calls `between` before the second batch."""
    monkeypatch.setattr(actions, "BATCH_ROWS", 2)
    monkeypatch.setattr(progress, "scratch", lambda: tmp_path)
    upload(administrator, LIST)
    listed = PatientList.objects.get()

    def attempt(between=lambda listed: None):
        def report(done):
            if done == 2 / 5:
                between(listed)

        monkeypatch.setattr(progress, "report", report)
        actions.add_patients(listed.pk, plan.Choices(), [])
        return PatientList.objects.filter(pk=listed.pk).first()

    return attempt


def test_one_row_too_many_is_refused_before_any_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(sheet, "MAX_ROWS", 50)
    assert len(plan.make_plan(write_list(50, 2), tmp_path, plan.Choices(), [], TODAY).lines) == 50
    monkeypatch.setattr(plan, "_Reader", reader := Mock())
    with pytest.raises(InputError, match="more than 50 rows"):
        plan.make_plan(write_list(51, 2), tmp_path, plan.Choices(), [], TODAY)
    assert not reader.called


def test_shared_dates_of_birth_cost_little_more_for_each_row(tmp_path, monkeypatch):
    monkeypatch.setattr(duplicates, "fold", fold := Mock(wraps=duplicates.fold))
    monkeypatch.setattr(duplicates, "SequenceMatcher", matcher := Mock(wraps=SequenceMatcher))
    plan.make_plan(write_list(500, 2), tmp_path, plan.Choices(), [], TODAY)
    assert fold.call_count == 500
    assert matcher.call_count < 5


def test_the_bounds_never_overrule_difflib():
    draw, born = random.Random(0), date(1960, 4, 23)
    for _ in range(3000):
        one = "".join(draw.choices("abc1qж", k=draw.randint(1, 20)))
        other = "".join(draw.choices([c, "", "a", c + "b"], [20, 1, 1, 1])[0] for c in one) or "a"
        why = duplicates.Identity(one, born).why_alike(duplicates.Identity(other, born))
        assert bool(why) == (SequenceMatcher(None, one, other).ratio() >= duplicates.SIMILAR_NAMES)


def test_each_batch_has_a_transaction_of_its_own(run):
    with CaptureQueriesContext(connection) as queries:
        run()
    transactions = "\n".join(query["sql"] for query in queries).split("RELEASE SAVEPOINT")
    inserts = [one.count('INTO "patients_patient"') for one in transactions]
    assert (sum(inserts), max(inserts)) == (3, 1)


def test_a_killed_import_goes_on_and_doubles_nobody(run):
    with pytest.raises(Killed):
        run(Mock(side_effect=Killed))
    assert numbers() == ["1", "2"]
    outcome = run().outcome
    assert (numbers(), outcome["added"]) == (NUMBERS, 5)
    assert [line["number"] for line in outcome["lines"]] == [2]
    assert AuditEntry.objects.filter(action=actions.IMPORTED).count() == 5


def test_two_workers_at_once_double_nobody(run):
    assert run(lambda listed: run()).outcome["added"] == 5
    assert numbers() == NUMBERS
    assert AuditEntry.objects.filter(action="imported 5 of 5 rows").count() == 1


def test_a_patient_added_between_two_batches_is_not_doubled(run):
    patient = Patient(name="Ed Kia", record_number="5")
    outcome = run(lambda listed: patient_actions.save(listed.user, patient)).outcome
    assert (numbers(), outcome["added"]) == (NUMBERS, 4)
    assert "It is your patient Ed Kia" in outcome["lines"][-1]["reason"]


def test_a_patient_erased_between_two_tries_stays_erased_and_unnamed(run, administrator):
    with pytest.raises(Killed):
        run(Mock(side_effect=Killed))
    Patient.objects.get(record_number="1").delete()
    listed = run()
    assert numbers() == NUMBERS[1:]
    assert "Ann Lee" not in str(listed.outcome)
    assert "erased or merged during the import" in administrator.text(listed.get_absolute_url())


def test_discarding_the_list_stops_its_import(run):
    assert run(lambda listed: PatientList.objects.all().delete()) is None
    assert numbers() == ["1", "2"]
