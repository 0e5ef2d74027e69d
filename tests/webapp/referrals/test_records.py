"""Each side has its own record, and learns only what is meant for it."""

import io
import json

import pytest
from django.apps import apps
from django.test import Client

from tests.cards import summary
from tests.webapp.intake.sending import downloads, stored, unpacked
from tests.webapp.staff import Staff, open_as_patient, pdf_pages, queue_night
from tests.webapp.therapy.sending import send_card, sign_report
from webapp.pages.patient_export import write_export
from webapp.patients.models import Patient
from webapp.studies import groups
from webapp.tasks.runner import run_all


def erase(staff, thing):
    assert staff.post(f"{thing.get_absolute_url()}erase/", {"sure": "on"}).status_code == 302
    run_all()


def exported(patient):
    content = io.BytesIO()
    write_export(patient, content)
    return b"".join(unpacked(content.getvalue()))


def test_the_clinic_is_asked_whether_it_knows_the_patient(
    specialist, sleep_clinic, patient, study, refer, accept, add_night
):
    known = sleep_clinic.patients.create(name="Test Patient", born=patient.born, record_number="H1")
    referral = refer(study)
    assert "H1" in specialist.text(referral.get_absolute_url())
    assert accept(referral).is_provisional
    assert accept(referral, record=known.pk) == known == sleep_clinic.patients.get()
    assert refer(add_night(seed=2)).record == known
    assert known.studies.count() == 2


def test_a_program_finds_the_night_by_the_id_that_the_practice_knows(
    gp, specialist, study, answered
):
    program = specialist.api()
    (record,) = program.get("/api/patients").json()
    (night,) = program.get(f"/api/patients/{record['id']}/studies").json()
    ours = gp.api().get(f"/api/studies/{study.pk}").json()
    assert night == ours | {"patient_id": record["id"]}
    assert ours["conclusion"]["treatment"] == "cpap"


def test_the_practice_sees_the_clinics_scoring_only_once_it_is_signed(
    gp, specialist, patient, study, refer
):
    refer(study)
    specialist.review(study, delete=5)
    specialist.post(f"{study.get_absolute_url()}note/", {"text": "Between ourselves."})
    assert study.versions.count() == 1
    assert b"Between ourselves." not in exported(patient)
    specialist.conclude(study)
    reports = [pdf_pages(one.fetch(study, "report.pdf")) for one in (gp, specialist)]
    assert reports[0] == reports[1]
    assert (study.current.number, study.current.is_edited) == (2, True)


def test_a_second_clinic_is_hidden_from_the_first(gp, specialist, outsider, study, answered):
    gp.post(
        f"/studies/{study.pk}/refer/{outsider.user.clinic_id}/", {"question": "Are they right?"}
    )
    assert "specialist's reading" not in outsider.text(study.get_absolute_url())
    outsider.conclude(study, severity="mild", interpretation="A second opinion.")
    assert "A second opinion." in gp.text(study.get_absolute_url())
    theirs = exported(answered.record).decode("latin-1") + specialist.text(study.get_absolute_url())
    theirs += specialist.text(answered.get_absolute_url()) + specialist.text("/clinic/audit/")
    assert not [text for text in ("second opinion", "they right", "Elsewhere") if text in theirs]


def test_a_group_goes_whole_and_its_signature_comes_back(gp, specialist, add_night, refer):
    nights = [add_night(seed=seed) for seed in (1, 2)]
    group = groups.gather(gp.user, nights)
    refer(group)
    specialist.review(nights[0], delete=10)
    specialist.conclude(group)
    ours, theirs = (one.api().get(f"/api/groups/{group.pk}").json() for one in (gp, specialist))
    assert ours | {"patient_id": ""} == theirs | {"patient_id": ""}
    assert (ours["version"], ours["conclusion"]["severity"]) == (2, "moderate")


def test_the_practices_corrections_reach_the_clinic(gp, specialist, study, refer):
    referral = refer(study)
    gp.post(f"{study.get_absolute_url()}clinical/", {"treatment": "pap"})
    assert specialist.api().get(f"/api/studies/{study.pk}").json()["treated"]
    gp.review(study, delete=3)
    assert "Send the newest" in gp.text(study.get_absolute_url())
    gp.post(f"{referral.practice_url}again/")
    assert specialist.own(study).current.is_edited
    assert "Send the newest" not in gp.text(study.get_absolute_url())


@pytest.mark.parametrize("what", ["night", "patient"])
def test_the_clinic_keeps_the_recording_when_the_practice_erases(
    what, administrator, specialist, study, answered, settings
):
    thing, link = study if what == "night" else study.patient, specialist.share(study)
    content, address = downloads(administrator, study), f"{thing.get_absolute_url()}erase/"
    assert "<strong>Sleep clinic</strong> keeps its own record" in administrator.text(address)
    erase(administrator, thing)
    assert "It has erased its" in specialist.text("/")
    assert downloads(specialist, answered.study) == content
    assert "SpO2 (%)" in " ".join(pdf_pages(specialist.fetch(answered.study, "report.pdf")))
    assert "sleep apnea" in open_as_patient(link)[0]
    erase(specialist, answered.record)
    assert not stored(settings)


def test_the_practice_keeps_its_report_when_the_clinic_erases_and_then_nothing_is_left(
    gp, administrator, specialist, study, answered, settings
):
    erase(specialist, answered.record)
    assert "It has erased its record" in gp.text("/")
    assert "specialist's reading" in " ".join(pdf_pages(gp.fetch(study, "report.pdf")))
    erase(administrator, study.patient)
    rows = json.dumps(
        [list(model._base_manager.values()) for model in apps.get_models()], default=str
    )
    assert not [text for text in ("Test Patient", "PAP?", "We start PAP") if text in rows]
    assert not stored(settings)
    assert specialist.api().get("/api/service").json()["referrals"] == 1


def test_a_clinic_that_had_not_accepted_is_told_and_keeps_nothing(gp, specialist, study, refer):
    refer(study)
    erase(gp, study)
    assert "nothing is kept" in specialist.text("/")
    assert not specialist.user.clinic.patients.exists()


def test_a_review_that_was_begun_outlasts_a_withdrawal(gp, specialist, study, refer):
    referral = refer(study)
    specialist.review(study, delete=2)
    gp.post(f"{referral.practice_url}withdraw/")
    assert len(specialist.api().get("/api/patients").json()) == 1
    specialist.conclude(study)
    assert gp.own(study).signed is None


def test_a_night_of_the_wrong_patient_leaves_both_records_and_its_reports_are_void(
    administrator, specialist, practice, patient, study, answered
):
    link, other = specialist.share(study), practice.patients.create(name="Other")
    administrator.post(f"{study.get_absolute_url()}move/{other.pk}/", {"sure": "on"})
    assert Client().get(link).status_code == 404
    assert not answered.record.studies.exists()
    assert "another patient's" in specialist.text("/")
    assert "We start PAP." not in administrator.text(answered.practice_url)
    for staff, record in ((administrator, patient), (specialist, answered.record)):
        address = record.archived_reports.get().get_absolute_url()
        for text in staff.text(address), pdf_pages(staff.get(f"{address}report.pdf").content)[0]:
            assert "Do not act on it" in text
            assert "The specialist's reading." in text


def test_the_clinics_own_night_of_the_wrong_patient_leaves_the_practices_record(
    gp, specialist, sleep_clinic, patient, request_test, accept, work
):
    referral = request_test()
    night = queue_night(specialist, accept(referral))
    work()
    specialist.conclude(night)
    assert not patient.studies.get().files.exists()
    other = sleep_clinic.patients.create(name="Other")
    specialist.post(f"{night.get_absolute_url()}move/{other.pk}/", {"sure": "on"})
    referral.refresh_from_db()
    assert (referral.stage, patient.studies.count()) == ("accepted", 0)
    assert "is withdrawn" in gp.text("/")


def test_a_wrong_match_is_mended_by_moving_the_night(gp, specialist, sleep_clinic, study, answered):
    right = sleep_clinic.patients.create(name="The right one")
    specialist.post(f"{answered.study.get_absolute_url()}move/{right.pk}/", {"sure": "on"})
    answered.refresh_from_db()
    assert (answered.record, answered.stage, gp.own(study).signed) == (right, "recorded", None)
    assert gp.own(study).patient.name == "Test Patient"


def test_a_report_on_therapy_goes_to_the_practice_and_is_withdrawn_there_too(
    gp, specialist, patient, answered
):
    card = send_card(specialist, answered.record, summary([6]))
    sign_report(specialist, answered.record)
    copy = patient.reports.of_therapy().get()
    assert copy.get_absolute_url() in gp.text(answered.practice_url)
    assert "Sleep clinic" in gp.text(copy.get_absolute_url())
    assert not patient.cards.exists()
    specialist.post(f"{card.get_absolute_url()}remove/", {"sure": "on"})
    assert "Withdrawn" in gp.text(answered.practice_url)


def test_a_clinic_puts_its_own_patient_into_its_queue(sleep_clinic, specialist):
    own, technician = sleep_clinic.patients.create(name="Own"), Staff(sleep_clinic, "technician")
    technician.post(f"{own.get_absolute_url()}refer/{sleep_clinic.pk}/")
    referral = own.incoming_referrals.get()
    specialist.post(f"{referral.get_absolute_url()}decline/", {"reason": "By mistake."})
    assert list(Patient.objects.all()) == [own]


def test_referring_again_tells_nothing_of_the_clinics_unsigned_scoring(
    gp, specialist, sleep_clinic, study, refer, accept
):
    accept(referral := refer(study))
    specialist.review(specialist.own(study), delete=30)
    gp.post(f"{referral.practice_url}withdraw/", {"sure": "on"})
    asked = {"clinic_id": sleep_clinic.pk}
    answer = gp.api().post(f"/api/studies/{study.pk}/referrals", asked, "application/json")
    assert answer.status_code == 201
    assert f"{specialist.own(study).current.index:.1f} an hour" not in answer.text
    assert answer.json()["study"]["index"] == study.current.index
