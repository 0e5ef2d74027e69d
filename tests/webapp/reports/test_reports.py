import csv
import io
import json
from datetime import datetime

import openpyxl
import pyedflib
import pypdf
import pytest
from django.test import Client
from django.utils import timezone
from fhir.resources.R4B.bundle import Bundle

from scoring.model.oxygen import ABOSA_COLUMNS
from scoring.model.recording import Role
from tests.nights import night_file, with_header
from webapp.accounts.models import AuditEntry
from webapp.patients.models import Patient
from webapp.reports import downloads
from webapp.reports.downloads import FORMATS
from webapp.reports.models import ShareLink
from webapp.tasks.models import Task
from webapp.tasks.runner import run_all

HOSTILE = "=1+1 <b id=x>\"q\" 'r' #panic() *s* @t \\ %s{{7}}"


def fetch(staff, study, name):
    study.refresh_from_db()
    response = staff.get(f"{study.current.get_absolute_url()}as/{name}")
    assert response.status_code == 200
    return response.content


def pages(content):
    return [page.extract_text() for page in pypdf.PdfReader(io.BytesIO(content)).pages]


def cells(content):
    book = openpyxl.load_workbook(io.BytesIO(content))
    return [cell for sheet in book for row in sheet.iter_rows() for cell in row]


def readable(name, content):
    if name.endswith("pdf"):
        return " ".join(pages(content))
    if name.endswith("xlsx"):
        return " ".join(str(cell.value) for cell in cells(content))
    return content.decode(errors="replace")


@pytest.fixture
def link(gp, study):
    gp.sign(study, message="Please ring us.")
    return gp.secret_from(f"{study.current.get_absolute_url()}share/", days=7)


@pytest.mark.parametrize("name", [n for n, f in FORMATS.items() if not f.needs_signature])
def test_every_export_says_not_reviewed_until_it_is_signed(gp, study, name):
    assert "not reviewed" in readable(name, fetch(gp, study, name)).lower()
    gp.sign(study)
    text = readable(name, fetch(gp, study, name)).lower()
    assert "signed" in text
    assert "not reviewed" not in text


def test_the_first_page_is_enough_for_a_gp(gp, add_night):
    study = add_night(hours=3)
    details = {"device": "Monitor 3", "bmi": 30, "epworth": 9, "stop_bang": 4, "treatment": "none"}
    gp.post(f"{study.get_absolute_url()}clinical/", details)
    gp.sign(study, interpretation="A sentence of the interpretation. " * 30)
    first, second = pages(fetch(gp, study, "report.pdf"))
    assert all(text in second for text in ("Monitor 3", "thermistor", "3% rule"))
    for text in (
        *("Test Patient", "Recording time", "Monitoring time"),
        *(
            "Hypopneas",
            f"{study.current.index:.1f}",
            "Lowest SpO2",
            "Pulse",
            "Inadequate recording",
        ),
        *("A sentence of", "Signed by Practice clinician", "not a certified medical device"),
    ):
        assert text in first


@pytest.mark.parametrize(
    "name", ["Żółć Þơ", "Тест Δοκιμή", "测试 テスト 시험", "اختبار", "בדיקה", "परीक्षण"]
)
def test_names_in_other_scripts_have_their_glyphs(gp, study, name):
    Patient.objects.update(name=name)
    page = pypdf.PdfReader(io.BytesIO(fetch(gp, study, "report.pdf"))).pages[0]
    shown = [operands for operands, op in page.get_contents().operations if op in (b"Tj", b"TJ")]
    runs = [run for (one,) in shown for run in (one if isinstance(one, list) else [one])]
    codes = [run.original_bytes for run in runs if hasattr(run, "original_bytes")]
    # Glyph 0 is the box that stands for a missing one.
    assert codes
    assert not any(b"\0\0" in (code[i : i + 2] for i in range(0, len(code), 2)) for code in codes)
    assert set(name) - {" "} <= set(page.extract_text()) or not name[0].isupper()


def test_other_viewers_can_open_the_annotations(gp, study, tmp_path):
    (tmp_path / "a.edf").write_bytes(fetch(gp, study, "annotations.edf"))
    with pyedflib.EdfReader(str(tmp_path / "a.edf")) as reader:
        assert reader.getStartdatetime() == datetime(2024, 1, 15, 22, 30)
        read = [
            one for one in zip(*reader.readAnnotations(), strict=True) if one[2].endswith("pnea")
        ]
    events = [event for event in study.current.result.events if "pnea" in event.kind]
    assert [one[0] for one in read] == pytest.approx([event.start for event in events], abs=1e-3)
    assert [one[1] for one in read] == pytest.approx([event.duration for event in events], abs=1e-3)
    assert {one[2] for one in read} == {"Obstructive apnea", "Hypopnea"}


@pytest.mark.parametrize("roles", [tuple(Role), (Role.SPO2,), (Role.AIRFLOW,)])
def test_the_fhir_bundle_is_valid_and_whole(gp, add_night, roles):
    study, statuses = add_night(roles=roles), []
    for fields in ({}, {"amends": "True"}, None):
        content = fetch(gp, study, "fhir.json")
        Bundle.model_validate_json(content)
        entries = {entry["fullUrl"]: entry["resource"] for entry in json.loads(content)["entry"]}
        report = next(iter(entries.values()))
        statuses.append(report["status"])
        if fields is not None:
            gp.sign(study, **fields)
    assert statuses == ["partial", "final", "amended"]
    assert entries[report["subject"]["reference"]]["birthDate"] == "1960-04-23"
    observations = [entries[one["reference"]] for one in report["result"]]
    values = {o["code"]["coding"][0]["code"]: o["valueQuantity"]["value"] for o in observations}
    assert values.get("rei") == (study.current.index if study.current.basis == "rei" else None)


def test_ticked_nights_export_to_the_batch_workbook(gp, outsider, add_night):
    studies = [add_night(), add_night(roles=(Role.SPO2,)), add_night(b"")]
    ticked = {"study": [*(study.pk for study in studies), "nonsense"]}
    sheet = openpyxl.load_workbook(io.BytesIO(gp.post("/studies/export/", ticked).content)).active
    header, *rows = sheet.values
    assert header[1 : len(ABOSA_COLUMNS) + 1] == ABOSA_COLUMNS
    assert [row[header.index("rei")] for row in rows] == [
        pytest.approx(studies[0].current.result.rei),
        None,
    ]
    assert outsider.post("/studies/export/", ticked).status_code == 302


def test_only_a_signed_version_of_a_patient_with_a_birth_date_is_shared(gp, study):
    address = f"{study.current.get_absolute_url()}share/"
    assert b"Sign it first" in gp.post(address, {"days": 7}).content
    gp.sign(study)
    Patient.objects.update(born=None)
    assert b"date of birth" in gp.post(address, {"days": 7}).content
    assert not ShareLink.objects.exists()


def test_the_patient_gets_in_by_link_and_birth_date_and_each_opening_is_recorded(link, client):
    assert link.split("/")[2] not in str(list(ShareLink.objects.values()))
    assert b"Test Patient" not in client.get(link).content
    assert client.get(f"{link}report.pdf").status_code == 302
    page = client.post(link, {"born": "1960-04-23"}, follow=True)
    assert b"range of moderate sleep apnea" in page.content
    assert b"Please ring us." in page.content
    pdf = client.get(f"{link}report.pdf")
    assert "Please ring us." in pages(pdf.content)[0]
    assert "As scored." not in "".join(pages(pdf.content)) + page.content.decode()
    for response in (page, pdf):
        assert response["Cache-Control"] == "no-store"
        assert response["Referrer-Policy"] == "strict-origin"
        assert "noindex" in response["X-Robots-Tag"]
    assert AuditEntry.objects.filter(action__startswith="opened the shared").count() == 2
    assert b"Test Patient" not in Client().get(link).content


def test_one_opened_link_opens_no_other(gp, study, link, client):
    other = gp.secret_from(f"{study.current.get_absolute_url()}share/", days=7)
    client.post(link, {"born": "1960-04-23"})
    assert b"Test Patient" not in client.get(other).content


def test_five_wrong_dates_lock_the_link(link):
    statuses = [Client().post(link, {"born": f"1960-01-0{day}"}).status_code for day in range(1, 6)]
    assert statuses == [200] * 4 + [403]
    assert Client().post(link, {"born": "1960-04-23"}).status_code == 403


@pytest.mark.parametrize("end", ["expires_at", "ended_at"])
def test_an_expired_or_revoked_link_shuts_an_open_page(link, client, end):
    client.post(link, {"born": "1960-04-23"})
    ShareLink.objects.update(**{end: timezone.now()})
    assert client.get(link).status_code == client.get(f"{link}report.pdf").status_code == 404


def test_the_patient_is_told_of_a_newer_report(gp, study, link, client):
    gp.sign(study, amends="True")
    assert b"A newer report" in client.post(link, {"born": "1960-04-23"}, follow=True).content


def test_a_users_text_stays_text_in_files_headers_and_mail(
    gp, add_night, client, mailoutbox, settings
):
    text = f"{HOSTILE}\r\n-second line"
    content = with_header(night_file(), patient=HOSTILE, recording=HOSTILE)
    study = add_night(content.replace(b"Thorax          ", b"=cmd|<i>        "))
    gp.post(f"{study.patient.get_absolute_url()}edit/", {"name": text, "record_number": "+1;=2"})
    gp.post(f"{study.get_absolute_url()}clinical/", {"symptoms": text, "device": text})
    gp.sign(study, interpretation=text, message=text)

    rows = list(csv.reader(io.StringIO(fetch(gp, study, "summary.csv").decode("utf-8-sig"))))
    assert not [cell for row in rows for cell in row if cell.startswith(("=", "+", "-", "@"))]
    assert sum(HOSTILE in row[2] for row in rows) == 4
    for book in (
        fetch(gp, study, "results.xlsx"),
        gp.post("/studies/export/", {"study": study.pk}).content,
    ):
        assert {cell.data_type for cell in cells(book) if HOSTILE in str(cell.value)} == {"s"}
    assert "".join(HOSTILE.split()) in "".join(pages(fetch(gp, study, "report.pdf"))[0].split())
    Bundle.model_validate_json(fetch(gp, study, "fhir.json"))

    study.files.update(name=HOSTILE)
    response = gp.get(f"{study.get_absolute_url()}files/{study.files.get().pk}/")
    b"".join(response.streaming_content)
    assert response["Content-Disposition"].startswith('attachment; filename="=1+1 <b id=x>\\"q\\"')
    gp.user.name = "x\r\nBcc: thief@example.org"
    gp.user.save()
    settings.SENDS_MAIL = True
    client.post("/accounts/password/reset/", {"email": gp.user.email})
    run_all()
    assert mailoutbox[0].recipients() == [gp.user.email]
    assert mailoutbox[0].message().get_content_type() == "text/plain"


@pytest.mark.parametrize("name", ["events.csv", "annotations.edf"])
def test_a_worker_makes_a_very_long_nights_table_and_again_once_signed(
    gp, study, name, monkeypatch
):
    at_once, made = fetch(gp, study, name), Task.objects.filter(name__endswith="table")
    assert not made.exists()
    monkeypatch.setattr(downloads, "MAX_EVENTS_AT_ONCE", 5)
    assert fetch(gp, study, name) == fetch(gp, study, name) == at_once
    assert made.count() == 1
    gp.sign(study)
    by_worker = fetch(gp, study, name)
    assert by_worker == FORMATS[name].make(study.current) != at_once
