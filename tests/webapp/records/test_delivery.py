from base64 import b64decode
from datetime import timedelta
from importlib import import_module

import pytest
from django.apps import apps
from django.utils import timezone
from django.utils.http import http_date

from tests.fhir_server import fhir_server
from tests.webapp.staff import pdf_pages
from tests.webapp.therapy.sending import send_card, sign_report, until_yesterday
from webapp.patients.models import Patient
from webapp.records import delivery, numbers, receiver
from webapp.records.models import Delivery
from webapp.tasks import runner
from webapp.tasks.models import Task
from webapp.worklist.kinds import all_kinds

SYSTEM = "https://hospital.example/mrn"


@pytest.fixture
def server(practice):
    with fhir_server() as started:
        delivery.connect(practice, url=started.url)
        yield started


def let_time_pass():
    """Gives the pause that was cut short."""
    work = Task.objects.filter(name__endswith=".deliver")
    pause = work.get().due_at - timezone.now()
    work.update(due_at=timezone.now())
    runner.run_all()
    return pause


def listed(staff):
    kinds = [kind for kind in all_kinds() if kind.key in ("undelivered", "delivery_delayed")]
    return {kind.key: kind.describe(one).detail for kind in kinds for one in kind.find(staff.user)}


def test_outages_repeats_and_an_amendment_leave_one_report(server, gp, study):
    server.faults = [503, "drop", "lose"]
    gp.sign(study)
    runner.run_all()
    assert "HTTP 503" in listed(gp)["delivery_delayed"]
    assert not server.stored
    pauses = [let_time_pass() for _ in range(3)]
    assert timedelta(0) < pauses[1] < pauses[2]
    assert (Delivery.objects.get().state, listed(gp)) == ("sent", {})
    places = set(server.stored)
    gp.post(f"/studies/{study.pk}/deliver/")
    runner.run_all()
    gp.sign(study, amends="True", interpretation="On second thoughts.")
    runner.run_all()
    (report,), (person,) = server.all("DiagnosticReport"), server.all("Patient")
    assert set(server.stored) == places
    assert server.requests.count("/fhir") == 6
    assert (report["status"], "On second thoughts." in report["conclusion"]) == ("amended", True)
    assert report["subject"]["reference"] == f"Patient/{person['id']}"
    assert len(report["result"]) == len(server.all("Observation"))


def test_a_lasting_outage_ends_on_the_worklist_and_can_be_sent_again(
    server, gp, outsider, study, monkeypatch
):
    monkeypatch.setattr("webapp.reports.typesetting.make_report", lambda version: b"%PDF")
    server.faults = [502] * (len(delivery.RETRY_SECONDS) + 1)
    gp.sign(study)
    while server.faults:
        let_time_pass()
    assert "HTTP 502" in listed(gp)["undelivered"]
    assert not listed(outsider)
    gp.post(f"/studies/{study.pk}/deliver/")
    runner.run_all()
    assert (len(server.all("DiagnosticReport")), listed(gp)) == (1, {})


@pytest.mark.parametrize(
    ("status", "cause"), [(307, "redirect"), (422, "Staged fault"), (200, receiver.UNCONFIRMED)]
)
def test_a_refusal_a_redirect_or_a_hollow_yes_fails_at_once(server, gp, study, status, cause):
    server.faults = [status]
    gp.sign(study)
    runner.run_all()
    assert cause in listed(gp)["undelivered"]
    assert server.requests == ["/fhir"]


def test_the_receivers_patient_is_used_and_never_mistaken(server, gp, practice, patient, study):
    numbers.set_system(practice, None, SYSTEM)
    patient.record_number = "7|1,2 &$\\x"
    patient.save()
    theirs = {"id": "p", "identifier": [{"system": SYSTEM, "value": patient.record_number}]}
    server.stored["Patient/p"] = theirs | {"birthDate": "1990-01-01"}
    gp.sign(study)
    runner.run_all()
    assert "another date of birth" in listed(gp)["undelivered"]
    assert len(server.stored) == 1
    server.stored["Patient/p"] = theirs | {"birthDate": "1960-04-23"}
    gp.post(f"/studies/{study.pk}/deliver/")
    runner.run_all()
    assert server.all("Patient") == [theirs | {"birthDate": "1960-04-23"}]
    assert server.all("DiagnosticReport")[0]["subject"] == {"reference": "Patient/p"}


def test_what_no_longer_holds_is_withdrawn(server, gp, administrator, practice, study):
    gp.sign(study)
    Delivery.objects.update(offered=["supine_index"])
    runner.run_all()
    gone = [one for one in server.all("Observation") if one["status"] != "final"]
    assert [(one["status"], "valueQuantity" in one) for one in gone] == [
        ("entered-in-error", False)
    ]
    places = set(server.stored)
    other = Patient.objects.create(clinic=practice, name="Other Patient")
    administrator.post(f"{study.get_absolute_url()}move/{other.pk}/", {"sure": "on"})
    delivery.catch_up()
    runner.run_all()
    held = server.all("DiagnosticReport") + server.all("Observation")
    assert ({one["status"] for one in held}, set(server.stored)) == ({"entered-in-error"}, places)
    (person,) = server.all("Patient")
    assert {one["subject"]["reference"] for one in held} == {f"Patient/{person['id']}"}
    assert not Delivery.objects.get().patient_identifiers


def move(administrator, study):
    other = Patient.objects.create(clinic=study.clinic, name="Other Patient")
    moved = administrator.post(f"{study.get_absolute_url()}move/{other.pk}/", {"sure": "on"})
    assert moved.status_code == 302


def test_a_report_is_withdrawn_from_one_patient_before_it_goes_to_the_next(
    server, gp, administrator, study
):
    gp.sign(study)
    runner.run_all()
    move(administrator, study)
    gp.sign(study)
    runner.run_all()
    wrong, right = (f"Patient/{one['id']}" for one in server.all("Patient"))
    assert server.history == [("final", wrong), ("entered-in-error", wrong), ("final", right)]


def test_a_referred_clinics_report_is_withdrawn_from_its_own_patient(
    gp, administrator, specialist, study, refer
):
    with fhir_server() as theirs:
        delivery.connect(specialist.user.clinic, url=theirs.url)
        refer(study)
        specialist.sign(study)
        runner.run_all()
        move(administrator, study)
        gp.sign(study)
        delivery.catch_up()
        runner.run_all()
    (person,) = (f"Patient/{one['id']}" for one in theirs.all("Patient"))
    assert theirs.history == [("final", person), ("entered-in-error", person)]


def test_what_was_refused_needs_no_withdrawal(server, gp, administrator, study):
    server.faults = [422]
    gp.sign(study)
    runner.run_all()
    move(administrator, study)
    delivery.catch_up()
    runner.run_all()
    assert (server.requests, listed(gp)) == (["/fhir"], {})


def test_an_earlier_delivery_learns_whom_it_named(server, gp, patient, study):
    patient.record_number = "A1"
    patient.save()
    gp.sign(study)
    send_card(gp, patient, until_yesterday([6] * 10))
    sign_report(gp, patient, interpretation="Going well.")
    runner.run_all()
    Delivery.objects.update(patient_identifiers=[])
    import_module("webapp.records.migrations.0008_fill_patient_identifiers").fill(apps, None)
    (person,) = server.all("Patient")
    assert [one.patient_identifiers for one in Delivery.objects.all()] == [person["identifier"]] * 2


def test_the_receiver_is_left_alone_for_as_long_as_it_asks(server, gp, study, monkeypatch):
    monkeypatch.setattr("webapp.reports.typesetting.make_report", lambda version: b"%PDF")
    gp.sign(study)
    work, hour = Task.objects.filter(name__endswith=".deliver"), timedelta(hours=1)
    later = (timezone.now() + 2 * hour).replace(microsecond=0)
    for server.retry_after, pause in (
        ("3600", hour),
        ("soon", timedelta(seconds=delivery.RETRY_SECONDS[1])),
        ("9" * 400, 24 * hour),
    ):
        server.faults, before = [429], timezone.now()
        let_time_pass()
        assert before + pause <= work.get().due_at <= timezone.now() + pause
    server.faults, server.retry_after = [503], http_date(later.timestamp())
    let_time_pass()
    assert later <= work.get().due_at < later + hour


def test_an_amendment_during_a_delivery_follows_it(server, gp, study, monkeypatch):
    send = receiver.Receiver.send

    def amend_meanwhile(*arguments):
        send(*arguments)
        if len(server.requests) == 1:
            gp.sign(study, amends="True")

    monkeypatch.setattr(receiver.Receiver, "send", amend_meanwhile)
    gp.sign(study)
    runner.run_all()
    assert [one["status"] for one in server.all("DiagnosticReport")] == ["amended"]


def test_a_report_goes_to_the_patients_clinic_and_the_signers_alone(
    server, gp, specialist, outsider, study, refer
):
    with fhir_server() as theirs, fhir_server() as others:
        delivery.connect(specialist.user.clinic, url=theirs.url)
        delivery.connect(outsider.user.clinic, url=others.url)
        referral = refer(study)
        specialist.sign(study)
        runner.run_all()
        # What was signed stands when the referral ends.
        gp.post(f"/studies/{study.pk}/withdraw/{referral.pk}/")
        delivery.catch_up()
        runner.run_all()
    held = [one.all("DiagnosticReport") for one in (server, theirs, others)]
    assert [[one["status"] for one in some] for some in held] == [["final"], ["final"], []]


@pytest.mark.parametrize(
    ("auth", "header"),
    [
        ("bearer", "Bearer secret"),
        ("basic", "Basic ZXVwbmVhOnNlY3JldA=="),
        ("oauth", "Bearer granted"),
    ],
)
def test_putting_credentials_right_sends_what_failed(server, gp, practice, study, auth, header):
    server.authorization = header
    gp.sign(study)
    runner.run_all()
    assert "credentials" in listed(gp)["undelivered"]
    given = {"auth": auth, "user": "eupnea", "secret": "secret", "token_url": server.token_url}
    delivery.connect(practice, url=server.url, **given)
    runner.run_all()
    assert Delivery.objects.get().state == "sent"


def test_a_disconnection_is_not_silent_and_erasure_leaves_nothing(server, gp, practice, study):
    gp.sign(study)
    delivery.disconnect(practice)
    runner.run_all()
    assert (listed(gp), server.requests) == ({"undelivered": delivery.NO_ENDPOINT}, [])
    study.delete()
    assert not Delivery.objects.exists()
    assert not Task.objects.filter(name__endswith=".deliver").exists()


def test_a_report_on_therapy_is_delivered_and_withdrawn_with_its_card(server, gp, patient, study):
    gp.sign(study)
    card = send_card(gp, patient, until_yesterday([6] * 10))
    server.faults = [422]
    address = sign_report(gp, patient, interpretation="Going well.").get_absolute_url()
    runner.run_all()
    assert "HTTP 422" in listed(gp)["undelivered"]
    assert "Not delivered" in gp.text(address)
    for _ in range(2):
        gp.post(f"{address}deliver/")
        runner.run_all()
    (night, report), (person,) = server.all("DiagnosticReport"), server.all("Patient")
    assert report["subject"] == night["subject"] == {"reference": f"Patient/{person['id']}"}
    assert (report["status"], report["code"]["text"]) == ("final", "PAP therapy report")
    assert "Going well." in report["conclusion"]
    assert "Going well." in pdf_pages(b64decode(report["presentedForm"][0]["data"]))[0]
    assert "was delivered" in gp.text(address)
    gp.post(f"{card.get_absolute_url()}remove/?stored")
    delivery.catch_up()
    runner.run_all()
    states = [one["status"] for one in server.all("DiagnosticReport")]
    assert states == ["final", "entered-in-error"]
