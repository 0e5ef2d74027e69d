import pytest
from django.core.management import call_command
from django.db import IntegrityError, connection
from django.db.migrations.executor import MigrationExecutor

from webapp.mail.models import Mail
from webapp.patients.models import Patient
from webapp.records.models import Delivery


def test_the_models_have_their_migrations():
    call_command("makemigrations", check=True, dry_run=True, verbosity=0)


@pytest.mark.django_db(transaction=True)
def test_patients_who_shared_a_record_number_keep_it(practice):
    before = [("patients", "0002_language_and_email")]
    old = MigrationExecutor(connection).migrate(before).apps.get_model("patients", "Patient")
    for number in ("A1", "a1", "B2"):
        old.objects.create(clinic_id=practice.pk, name="Test Patient", record_number=number)
    call_command("migrate", verbosity=0)
    kept = Patient.objects.order_by("created_at")
    assert list(kept.values_list("record_number", "shares_record_number")) == [
        ("A1", False),
        ("a1", True),
        ("B2", False),
    ]
    with pytest.raises(IntegrityError):
        Patient.objects.create(clinic=practice, name="Test Patient", record_number="b2")


@pytest.mark.django_db(transaction=True)
def test_a_therapy_report_keeps_its_link_its_mail_and_its_delivery(gp, patient):
    before = [("records", "0003_therapy_report"), ("reports", "0002_initial")]
    MigrationExecutor(connection).migrate(before)
    loader = MigrationExecutor(connection).loader
    old = loader.project_state(list(loader.applied_migrations)).apps.get_model
    own = {"user_id": gp.user.pk}
    report = old("therapy.Report").objects.create(patient_id=patient.pk, content={"a": 1}, **own)
    link = old("therapy.ReportLink").objects.create(report=report, token_hash="a", **own)
    old("mail.Mail").objects.create(link_model="therapy.ReportLink", link_id=link.pk)
    old("records.Delivery").objects.create(clinic_id=patient.clinic_id, therapy_report=report)
    call_command("migrate", verbosity=0)
    kept = patient.reports.of_therapy().get()
    assert (kept.pk, kept.content, kept.signed_at) == (report.pk, {"a": 1}, report.signed_at)
    assert Mail.objects.get().usable_link() == kept.links.get(token_hash="a")
    assert Delivery.objects.get().subject == kept
