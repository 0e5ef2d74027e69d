import io
import json
import zipfile

import pytest
from django.test import Client
from django.utils import timezone

from scoring.model.recording import Role
from tests.nights import night_file, with_header
from webapp.accounts.models import AuditEntry
from webapp.core.filters import day
from webapp.patients.models import Patient
from webapp.studies.models import StoredResult, Study
from webapp.tasks.runner import run_all
from webapp.uploads.models import Upload


@pytest.mark.parametrize("words", ["zoe", "ÅNGSTROM zo", "1971-02-03", "r-17"])
def test_a_search_finds_a_name_however_it_is_typed_and_keeps_it_out_of_the_address(gp, words):
    gp.post(
        "/patients/new/", {"name": "Ångström, Zoë", "born": "1971-02-03", "record_number": "R-17"}
    )
    gp.post("/patients/new/", {"name": "Other"})
    address = gp.post("/patients/", {"words": words})["Location"]
    assert words not in address
    assert "Zoë" in gp.text(address)
    assert "Other" not in gp.text(address)


def test_a_search_for_a_wildcard_finds_nobody(gp, patient):
    assert "No patient matches" in gp.text(gp.post("/patients/", {"words": "%"})["Location"])


def test_history_keeps_measures_and_treatments_apart(gp, patient, add_night):
    nights = [add_night(events_per_hour=rate) for rate in (12, 20, 2)]
    add_night(roles=(Role.SPO2,))
    add_night(hours=1, events_per_hour=50)
    gp.post(f"{nights[2].get_absolute_url()}clinical/", {"treatment": "pap"})
    spreads = gp.get(patient.get_absolute_url()).context["spreads"]
    assert [(one.treatment, one.measure, one.nights) for one in spreads] == [
        ("Treatment not stated", "REI, 3% rule", 2),
        ("On PAP", "REI, 3% rule", 1),
        ("Treatment not stated", "ODI 3%, oximetry alone", 1),
    ]
    assert (spreads[0].lowest, spreads[0].highest) == tuple(n.current.index for n in nights[:2])
    assert spreads[0].classes == ["mild", "moderate"]


def test_history_says_when_an_undated_night_came_and_that_a_night_has_no_index(
    gp, patient, add_night
):
    content = bytearray(
        with_header(night_file(roles=(Role.AIRFLOW,)), recording="Startdate X X X X")
    )
    content[168:176] = b"01.01.85"
    came = timezone.localtime(add_night(bytes(content)).created_at)
    page = gp.text(patient.get_absolute_url())
    assert f"Undated, uploaded {day(came)}, {came:%H:%M}" in page
    assert "No index" in page


def test_the_export_holds_everything(gp, study, refer, add_night):
    add_night(b"not a recording")
    refer(study, question="Why so tired?")
    gp.sign(study)
    response = gp.post(f"{study.patient.get_absolute_url()}export/")
    archive = zipfile.ZipFile(io.BytesIO(b"".join(response.streaming_content)))
    contents = {name: archive.read(name) for name in archive.namelist()}
    assert {night_file(), b"not a recording"} <= set(contents.values())
    assert json.loads(contents["patient.json"])["born"] == "1960-04-23"
    assert any(b"Why so tired?" in one and b"As scored." in one for one in contents.values())
    assert {"result.json", "report.pdf"} <= {name.split("/")[-1] for name in contents}


def test_erasing_leaves_no_file_row_or_name(administrator, gp, study, refer, settings):
    home = study.patient.get_absolute_url()
    refer(study)
    gp.review(study, delete=1)
    gp.sign(study)
    shared = gp.secret_from(f"{study.get_absolute_url()}v/2/share/", days=3)
    link, visitor = gp.secret_from(f"{home}link/"), Client()
    file = {"files": [{"name": "n", "size": 3}]}
    begun = visitor.post(f"{link}begin/", file, "application/json").json()
    visitor.post(f"{link}{begun['id']}/chunk/0/0/", b"abc", "application/octet-stream")

    assert administrator.post(f"{home}erase/").status_code == 200
    assert administrator.post(f"{home}erase/", {"sure": "on"}).status_code == 302
    run_all()
    assert not [path for path in settings.MEDIA_ROOT.rglob("*") if path.is_file()]
    assert not any(model.objects.exists() for model in (Patient, Study, Upload, StoredResult))
    assert visitor.get(shared).status_code == visitor.get(link).status_code == 404
    assert "Test Patient" not in str(list(AuditEntry.objects.values()))
    assert "Erased a patient" in administrator.text("/clinic/audit/")
