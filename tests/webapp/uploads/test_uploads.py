import hashlib
import random
from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.utils import timezone

from scoring.readers.preview import HEAD_BYTES, TAIL_BYTES
from tests.nights import night_file, with_header
from webapp.core import storage
from webapp.errands import clearing
from webapp.errands.models import Errand
from webapp.operations import scheduler
from webapp.patients.models import Patient
from webapp.studies.models import Study
from webapp.uploads import receiving
from webapp.uploads.models import Upload

STEP = receiving.CHUNK_BYTES
BULK = random.Random(1).randbytes(2 * STEP + 5)
NAMED = with_header(night_file(), patient="R-17 F 23-APR-1960 Patient_Test")


def begin(staff, content, **fields):
    file = {"name": "n", "size": len(content), "sha256": hashlib.sha256(content).hexdigest()}
    return staff.ask("/upload/begin/", file | fields)


def put(staff, upload, offset, chunk):
    return staff.post(f"/upload/{upload}/chunk/{offset}/", chunk, "application/octet-stream")


def send(staff, content):
    upload = begin(staff, content).json()["id"]
    for offset in range(0, len(content), STEP):
        put(staff, upload, offset, content[offset : offset + STEP])
    assert staff.ask(f"/upload/{upload}/finish/").status_code == 200
    return upload


def preview(client, content, base="/upload/"):
    ends = content[:HEAD_BYTES] + (content[-TAIL_BYTES:] if len(content) > HEAD_BYTES else b"")
    address = f"{base}preview/{len(content)}/"
    return client.post(address, ends, "application/octet-stream", HTTP_ACCEPT="application/json")


def files(*contents):
    return [SimpleUploadedFile(f"file{n}", content) for n, content in enumerate(contents)]


def stored(settings):
    clearing.sweep()
    return [path for path in settings.MEDIA_ROOT.rglob("*") if path.is_file()]


def test_an_upload_resumes_and_takes_each_chunk_once(gp, settings):
    upload = begin(gp, BULK).json()["id"]
    assert put(gp, upload, STEP, BULK[STEP : 2 * STEP]).json() == {"received": 0}
    for _ in range(2):
        assert put(gp, upload, 0, BULK[:STEP]).json() == {"received": STEP}
    assert put(gp, upload, STEP, b"cut off").status_code == 400
    assert "not all arrived" in gp.ask(f"/upload/{upload}/finish/").json()["detail"]
    assert begin(gp, BULK).json() == {"id": upload, "received": STEP, "chunk_bytes": STEP}
    assert send(gp, BULK) == upload
    assert [path.read_bytes() for path in stored(settings)] == [BULK]


@pytest.fixture(params=["at once", "by a worker"])
def _joined(request, monkeypatch):
    if request.param == "by a worker":
        monkeypatch.setattr(receiving, "MAX_JOINED_AT_ONCE_BYTES", 0)


@pytest.mark.usefixtures("_joined")
def test_a_full_disk_is_named_and_loses_no_chunk(gp, monkeypatch):
    upload = begin(gp, b"abc").json()["id"]
    put(gp, upload, 0, b"abc")
    with monkeypatch.context() as full:
        full.setattr(storage, "draft", lambda: open("/dev/full", "w+b", 0))  # noqa: PTH123, SIM115
        assert gp.ask(f"/upload/{upload}/finish/").status_code == 507
    Errand.objects.update(ended_at=timezone.now() - timedelta(minutes=1))
    assert gp.ask(f"/upload/{upload}/finish/").status_code == 200


def test_a_table_is_previewed_by_a_worker_and_nothing_is_kept(gp, settings):
    rows = "".join(f"2024-03-25 23:30:{second:02},96,1\n" for second in range(60))
    facts = dict(preview(gp, f"Time,SpO2,Battery\n{rows}".encode()).json()["facts"])
    assert (facts["Channels"], facts["Not used"]) == ("SpO2: SpO2", "Battery")
    assert (stored(settings), Errand.objects.count()) == ([], 0)


def test_likely_duplicates_are_found_and_twins_told_apart(gp, patient, study):
    Patient.objects.create(clinic=patient.clinic, name=patient.name, born=patient.born)
    like = {"name": "Patient, Test", "born": "1960-04-23"}
    for asked in ({"like": like}, {"words": "test"}):
        found = gp.ask("/patients/find/", {"identity": {}} | asked).json()
        assert [one["detail"].rpartition(", ")[2] for one in found] == ["0 nights", "1 night"]


@pytest.mark.usefixtures("_joined")
def test_a_file_that_arrives_changed_is_refused(gp, settings):
    upload = begin(gp, b"abc").json()["id"]
    put(gp, upload, 0, b"abd")
    assert "damaged" in gp.ask(f"/upload/{upload}/finish/").json()["detail"]
    assert not stored(settings)


def test_asking_twice_makes_one_study(gp, patient):
    night = {"uploads": [send(gp, night_file())], "patient": str(patient.pk)}
    assert gp.ask("/upload/study/", night).json() == gp.ask("/upload/study/", night).json()
    assert Study.objects.get().jobs.count() == 1


def test_nobody_makes_a_study_of_anothers_file_or_patient(gp, outsider, patient):
    theirs = Patient.objects.create(clinic=outsider.user.clinic, name="Theirs")
    upload = send(gp, night_file())
    for staff, of, status in ((outsider, theirs, 400), (outsider, patient, 404), (gp, theirs, 404)):
        night = {"uploads": [upload], "patient": str(of.pk)}
        assert staff.ask("/upload/study/", night).status_code == status


def test_the_same_file_twice_is_noticed_within_the_clinic(gp, outsider, study, add_night):
    assert begin(gp, night_file()).json()["twin"]["url"] == study.get_absolute_url()
    assert "id" in begin(gp, night_file(), again=True).json()
    assert "id" in begin(outsider, night_file()).json()
    assert "The same file is also in" in gp.text(add_night().get_absolute_url())


def test_cancelled_and_abandoned_uploads_go_and_studies_stay(gp, study, settings):
    before = set(stored(settings))
    cancelled, abandoned = send(gp, b"one"), begin(gp, BULK).json()["id"]
    put(gp, abandoned, 0, BULK[:STEP])
    for upload in (cancelled, study.files.get().pk):
        gp.ask(f"/upload/{upload}/cancel/")
    scheduler.clear()
    assert Upload.objects.count() == 2
    Upload.objects.update(touched_at=timezone.now() - timedelta(days=3))
    scheduler.clear()
    assert set(stored(settings)) == before
    assert Upload.objects.get().study == study


@pytest.mark.parametrize(("size", "cause"), [(0, "empty"), (4 * 2**30 + 1, "4 GiB")])
def test_a_size_past_the_limits_is_refused_before_a_byte_is_sent(gp, size, cause):
    assert cause in begin(gp, b"", size=size).json()["detail"]


def test_the_quota_counts_a_clinics_own_files(gp, outsider, patient, settings):
    settings.CLINIC_QUOTA_BYTES = 10
    send(gp, b"123456")
    assert "storage is full" in begin(gp, b"abcdef").json()["detail"]
    page = gp.post(f"{patient.get_absolute_url()}upload/", {"recordings": files(b"abcdef")})
    assert b"storage is full" in page.content
    assert begin(outsider, b"abcdef").status_code == 200


def test_the_preview_tells_of_the_file_and_proposes_the_patient(gp, outsider, patient):
    shown = preview(gp, NAMED).json()
    facts = dict(shown["facts"])
    assert (facts["Start"], facts["Length"]) == ("15 Jan 2024, 22:30", "4 h 30 min")
    assert "Airflow: Thermistor" in facts["Channels"]
    assert shown["patient"]["id"] == str(patient.pk)
    assert preview(outsider, NAMED).json()["patient"] is None
    link = gp.secret_from(f"{patient.get_absolute_url()}link/")
    assert preview(Client(), NAMED, link).json()["patient"] is None
    assert not Upload.objects.exists()


@pytest.mark.parametrize(
    ("identity", "warns"),
    [
        ({"name": "PATIENT Test", "born": "1960-04-23"}, False),
        ({}, False),
        ({"name": "Other Patient"}, True),
        ({"name": "Test Patient", "born": "1961-04-23"}, True),
    ],
)
def test_a_header_that_names_someone_else_warns(gp, patient, identity, warns):
    (found,) = gp.ask("/patients/find/", {"identity": identity, "patient": str(patient.pk)}).json()
    assert bool(found["warning"]) is warns


def test_a_plain_form_makes_a_study_of_each_file_or_one_of_all(gp, work):
    gp.post("/upload/", {"name": "New", "recordings": files(night_file(), b""), "rule": 4})
    work()
    done, failed = Study.objects.nights().order_by("state")
    assert (done.patient.name, done.current.rule, failed.state) == ("New", 4, "failed")
    with storage.open_file(done.files.get().key) as kept:
        assert kept.read() == night_file()
    parts = files(night_file(roles=("airflow",)), night_file(roles=("spo2",)))
    gp.post(f"{done.patient.get_absolute_url()}upload/", {"recordings": parts, "one_night": "on"})
    work()
    assert Study.objects.latest("created_at").current.basis == "rei"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "The file is empty"),
        (b"%PDF-1.7 a report", "is a PDF, such as a report"),
        (night_file(roles=("pulse",)), "no usable airflow or SpO2 channel"),
    ],
    ids=["empty", "pdf", "no channel"],
)
def test_bad_input_fails_with_its_cause_and_is_kept(gp, add_night, content, cause):
    study = add_night(content)
    assert cause in gp.text(study.get_absolute_url())
    response = gp.get(f"{study.get_absolute_url()}files/{study.files.get().pk}/")
    assert b"".join(response.streaming_content) == content


def test_a_revoked_upload_link_is_gone(gp, patient, client):
    link = gp.secret_from(f"{patient.get_absolute_url()}link/")
    gp.post(f"{patient.get_absolute_url()}link/", {"revoke": ""})
    assert client.get(link).status_code == 404


def test_the_sample_night_is_marked_as_simulated_everywhere(gp, work):
    address = gp.post("/upload/sample/")["Location"]
    work()
    assert "Simulated night" in gp.text(address)
    assert "Simulated" in gp.text("/studies/")
    for name in ("summary.csv", "fhir.json"):
        assert b"Simulated night" in gp.get(f"{address}v/1/as/{name}").content
