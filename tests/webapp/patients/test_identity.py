"""Duplicates, merges, and nights under the wrong patient."""

import io
import json
import re
import zipfile
from datetime import date

import pytest
from django.test import Client

from tests.nights import night_file, with_header
from tests.webapp.staff import open_as_patient, pdf_pages
from webapp.accounts.models import AuditEntry
from webapp.patients.duplicates import likely_duplicates
from webapp.patients.models import Patient
from webapp.reports.headline import study_headline
from webapp.studies.models import Study
from webapp.uploads.models import Upload, UploadLink

SURE = {"sure": "on"}


@pytest.fixture
def other(practice):
    return Patient.objects.create(clinic=practice, name="Other Person", born=date(1971, 1, 2))


@pytest.mark.parametrize(
    ("name", "born", "is_likely"),
    [
        ("PATIENT, Tést", date(1960, 4, 23), True),
        ("Test Patiant", date(1960, 4, 23), True),
        ("Test Mary Patient", date(1960, 4, 23), True),
        ("Test Patient", None, True),
        ("Test Patient", date(1960, 4, 28), True),
        ("Test Patient", date(1985, 9, 1), False),
        ("Someone Else", date(1960, 4, 23), False),
        ("...", None, False),
    ],
)
def test_likely_duplicates(practice, sleep_clinic, patient, name, born, is_likely):
    new = Patient(name=name, born=born)
    assert likely_duplicates(practice, new) == [patient] * is_likely
    assert likely_duplicates(sleep_clinic, new) == []


def test_the_form_asks_before_a_duplicate_and_a_program_is_told(gp, patient):
    same = {"name": "Test Patient", "born": "1960-04-23"}
    asked = gp.post("/patients/new/", same | {"asks": "True"})
    assert patient.get_absolute_url() in asked.content.decode()
    assert Patient.objects.count() == 1
    assert gp.post("/patients/new/", same | {"asks": "True", "is_another": "on"}).status_code == 302
    assert b"whom you have already" in gp.post("/patients/new/", same, follow=True).content
    made = gp.api().post("/api/patients", same, "application/json")
    assert (made.status_code, len(made.json()["likely_duplicates"])) == (201, 3)


def test_a_released_program_does_not_empty_the_newer_details(gp, patient):
    Patient.objects.update(email="p@example.org", language="ar")
    gp.post(f"{patient.get_absolute_url()}edit/", {"name": "A"})
    told = gp.api().put(f"/api/patients/{patient.pk}", {"name": "B"}, "application/json").json()
    assert (told["name"], told["email"], told["language"]) == ("B", "p@example.org", "ar")


@pytest.mark.parametrize("same_birth", [True, False])
def test_a_merge_moves_everything_and_leaves_what_is_signed(
    gp, administrator, study, patient, other, same_birth
):
    Patient.objects.filter(pk=patient.pk).update(record_number="77")
    if same_birth:
        Patient.objects.filter(pk=other.pk).update(born=None)
    gp.conclude(study)
    link, upload_link = gp.share(study), gp.secret_from(f"{patient.get_absolute_url()}link/")
    address = f"{other.get_absolute_url()}merge/{patient.pk}/"
    assert gp.post(address, SURE).status_code == 403
    assert ("revoked" in administrator.text(address)) is not same_birth
    assert administrator.post(address, SURE).status_code == 302

    kept = Patient.objects.get()
    assert (kept.pk, kept.name, kept.record_number) == (other.pk, "Other Person", "77")
    assert Study.objects.get().patient == kept
    assert "Test Patient" in pdf_pages(gp.fetch(study, "report.pdf"))[0]
    assert Client().get(upload_link).status_code == 200
    if same_birth:
        assert "You have moderate" in open_as_patient(link)[0]
    else:
        assert Client().get(link).status_code == 404
    exported = b"".join(gp.post(f"{kept.get_absolute_url()}export/").streaming_content)
    trail = json.loads(zipfile.ZipFile(io.BytesIO(exported)).read("patient.json"))["audit_trail"]
    assert {"uploaded", "merged"} <= {entry["action"].split()[0] for entry in trail}


def test_no_patient_is_merged_with_itself_or_another_clinics(gp, patient, sleep_clinic):
    foreign = Patient.objects.create(clinic=sleep_clinic, name="Test Patient")
    for pk, status in ((patient.pk, 400), (foreign.pk, 404)):
        assert gp.post(f"{patient.get_absolute_url()}merge/{pk}/", SURE).status_code == status
    assert Patient.objects.count() == 2


def test_a_moved_night_takes_nothing_of_the_wrong_patient_along(
    gp, administrator, specialist, study, patient, other, refer
):
    sent_by = UploadLink(patient=patient)
    sent_by.issue()
    study.files.update(link=sent_by)
    refer(study, question="About the first")
    specialist.conclude(study)
    link, address = specialist.share(study), f"{study.get_absolute_url()}move/{other.pk}/"
    assert gp.post(address, SURE).status_code == 403
    assert "names the wrong person" in administrator.text(address)
    administrator.post(address, SURE)

    page = gp.text(study.get_absolute_url())
    assert "Other Person" in page
    assert "Not reviewed" in page
    assert "Test Patient" not in page
    assert "About the first" not in page
    assert Client().get(link).status_code == 404
    assert specialist.get(study.get_absolute_url()).status_code == 404
    assert "Do not act on it" in gp.text(patient.archived_reports.get().get_absolute_url())
    moves = AuditEntry.objects.filter(action__startswith="moved")
    assert {entry.patient_id for entry in moves} == {patient.pk, other.pk}
    administrator.post(f"{patient.get_absolute_url()}erase/", SURE)
    assert Upload.objects.get().study == study


def test_a_night_that_moves_to_a_child_loses_its_class(gp, study, other, work):
    Patient.objects.filter(pk=other.pk).update(born=date(2015, 1, 1))
    gp.post(f"{study.get_absolute_url()}move/{other.pk}/", SURE)
    work()
    assert study_headline(Study.objects.get()).label.startswith("No class")


@pytest.mark.parametrize(
    "route", ["v/1/sign/", "note/", "clinical/", "erase/", "rescore/", "refer"]
)
def test_a_form_fails_once_its_night_is_another_patients(gp, study, other, sleep_clinic, route):
    route = f"refer/{sleep_clinic.pk}/" if route == "refer" else route
    address = study.get_absolute_url() + route
    shown = re.search(r'name="shown_patient" value="(.+?)"', gp.text(address))[1]
    gp.post(f"{study.get_absolute_url()}move/{other.pk}/", SURE)
    changes = AuditEntry.objects.exclude(action__startswith="saw ")
    done = changes.count()
    typed = {"interpretation": "Of the first", "text": "Of the first", "epworth": 20, **SURE}
    answer = gp.post(address, {"shown_patient": shown, **typed})
    assert "moved to another patient since" in answer.text
    assert changes.count() == done
    assert route != "v/1/sign/" or "Of the first" in answer.text


def test_a_moved_night_takes_its_details_out_of_its_group(gp, patient, other, add_night):
    own, second, wrong = (add_night(seed=seed) for seed in range(3))
    Study.objects.filter(pk=own.pk).update(epworth=4)
    Study.objects.filter(pk=wrong.pk).update(epworth=21, bmi=41, symptoms="Someone else's")
    gp.post(f"{patient.get_absolute_url()}group/", {"nights": [own.pk, second.pk, wrong.pk]})
    Study.objects.filter(is_group=True).update(stop_bang=3)
    gp.post(f"{wrong.get_absolute_url()}move/{other.pk}/", SURE)
    group = Study.objects.get(is_group=True)
    assert (group.epworth, group.bmi, group.symptoms, group.stop_bang) == (4, None, "", 3)


@pytest.mark.parametrize(
    ("year", "why"), [(b"66", "in the future"), (b"10", "before the patient's")]
)
def test_a_date_that_cannot_be_true_is_unknown_and_a_child_gets_no_class(
    gp, add_night, other, year, why
):
    Patient.objects.filter(pk=other.pk).update(born=date(date.today().year - 6, 1, 1))
    content = bytearray(with_header(night_file(), recording=""))
    content[174:176] = year
    other.refresh_from_db()
    study = add_night(bytes(content), of=other)
    assert (study.current.night, study.current.severity) == (None, "")
    assert any(why in warning for warning in study.current.result.warnings)
    for name in ("summary.csv", "events.csv"):
        assert b"1985-" not in gp.fetch(study, name)
    assert b",22:30:00," in gp.fetch(study, "summary.csv")
