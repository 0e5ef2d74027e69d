import random
from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.utils import timezone

from scoring.readers.preview import HEAD_BYTES, TAIL_BYTES
from tests.nights import night_file, with_header
from tests.uploads import flow, oximetry, packed
from tests.webapp.intake.sending import (
    STEP,
    begin,
    choose,
    downloads,
    files,
    put,
    send,
    send_chunks,
    stored,
    unpacked,
)
from webapp.core import storage
from webapp.intake import batches
from webapp.intake.models import KEPT_FOR, UploadBatch
from webapp.patients.models import Patient
from webapp.studies.models import Study
from webapp.tasks.models import Task
from webapp.uploads.models import Upload

BULK = random.Random(1).randbytes(2 * STEP + 5)
NAMED = with_header(night_file(), patient="R-17 F 23-APR-1960 Patient_Test")


def preview(client, content, base="/upload/"):
    ends = content[:HEAD_BYTES] + (content[-TAIL_BYTES:] if len(content) > HEAD_BYTES else b"")
    address = f"{base}preview/{len(content)}/"
    return client.post(address, ends, "application/octet-stream", HTTP_ACCEPT="application/json")


def test_an_upload_resumes_and_takes_each_chunk_once(gp, patient, settings):
    batch = begin(gp, patient, BULK).json()["id"]
    assert put(gp, batch, STEP, BULK[STEP : 2 * STEP]).json() == {"received": 0}
    for _ in range(2):
        assert put(gp, batch, 0, BULK[:STEP]).json() == {"received": STEP}
    assert put(gp, batch, STEP, b"cut off").status_code == 400
    assert "not all arrived" in gp.ask(f"/upload/{batch}/finish/").json()["detail"]
    assert begin(gp, patient, BULK).json() == {"id": batch, "received": [STEP], "chunk_bytes": STEP}
    assert begin(gp, patient, BULK[::-1]).json()["received"] == [0]
    assert send_chunks(gp, patient, BULK)["url"] == f"/upload/{batch}/"
    assert [path.read_bytes() for path in stored(settings)] == [BULK]


def test_a_full_disk_loses_no_chunk(gp, patient, monkeypatch, work):
    night = oximetry(15)
    batch = begin(gp, patient, night).json()["id"]
    put(gp, batch, 0, night)
    with monkeypatch.context() as full:
        full.setattr(storage, "draft", lambda: open("/dev/full", "w+b", 0))  # noqa: PTH123, SIM115
        status = gp.ask(f"/upload/{batch}/finish/").json()["task"]
        assert "disk is full" in gp.get(status).json()["step"]
    Task.objects.update(due_at=timezone.now())
    work()
    assert downloads(gp, Study.objects.get()) == [night]


def test_a_folder_goes_up_as_its_files(gp, patient):
    members = [("a/flow", flow(15)), ("a/empty", b""), ("a/oxygen", oximetry(15))]
    members += [("a/oxygen", random.Random(2).randbytes(STEP))]
    content = b"".join(member for _, member in members)
    folder = {"name": "a", "size": len(content), "folder": [[n, len(m)] for n, m in members]}
    assert begin(gp, patient, files=[folder | {"size": 1}]).status_code == 400
    send_chunks(gp, patient, content, files=[folder])
    assert unpacked(*downloads(gp, Study.objects.get())) == [member for _, member in members]


def test_a_table_is_previewed_by_a_worker_and_nothing_is_kept(gp, settings):
    rows = "".join(f"2024-03-25 23:30:{second:02},96,1\n" for second in range(60))
    facts = dict(preview(gp, f"Time,SpO2,Battery\n{rows}".encode()).json()["facts"])
    assert (facts["Channels"], facts["Not used"]) == ("SpO2: SpO2", "Battery")
    assert (stored(settings), Task.objects.count()) == ([], 0)


def test_likely_duplicates_are_found_and_twins_told_apart(gp, patient, study):
    Patient.objects.create(clinic=patient.clinic, name=patient.name, born=patient.born)
    like = {"name": "Patient, Test", "born": "1960-04-23"}
    for asked in ({"like": like}, {"words": "test"}):
        found = gp.ask("/patients/find/", {"identity": {}} | asked).json()
        assert [one["detail"].rpartition(", ")[2] for one in found] == ["0 nights", "1 night"]


def test_the_same_night_again_is_no_second_study(gp, patient, settings):
    first = send_chunks(gp, patient, night_file())
    for again in (night_file(), packed(night=night_file())):
        assert "already in the record" in gp.text(send_chunks(gp, patient, again)["url"])
    assert Study.objects.get().get_absolute_url() == first["url"]
    assert len(stored(settings)) == 1
    assert send_chunks(gp, patient, night_file(), options={"rule": 4})["task"]


def test_nobody_sends_for_anothers_patient_or_into_anothers_batch(gp, outsider, patient):
    theirs = Patient.objects.create(clinic=outsider.user.clinic, name="Theirs")
    assert begin(outsider, patient, b"abc").status_code == 404
    batch = send(gp, patient, packed(a=oximetry(1), b=oximetry(2)))
    assert choose(gp, batch, theirs, 1).status_code == 404
    assert choose(outsider, batch, theirs, 1).status_code == 404


def test_another_patients_recording_is_asked_about_within_the_clinic(gp, outsider, study, work):
    other = Patient.objects.create(clinic=study.clinic, name="Other")
    batch = send(gp, other, night_file())
    assert (batch.state, other.studies.count()) == ("waiting", 0)
    assert "The same recording is" in gp.text(batch.get_absolute_url())
    assert "The same file is also in" in gp.text(choose(gp, batch, other, 1).url)
    theirs = Patient.objects.create(clinic=outsider.user.clinic, name="Theirs")
    assert send(outsider, theirs, night_file()).state == "filed"


def test_a_night_sent_again_for_the_right_patient_outlasts_the_wrong_ones(gp, study):
    other = Patient.objects.create(clinic=study.clinic, name="Other")
    batch = send(gp, other, night_file())
    gp.post(f"{study.get_absolute_url()}erase/", {"sure": "on"})
    choose(gp, batch, other, 1)
    assert downloads(gp, other.studies.get()) == [night_file()]


def test_a_header_that_names_another_is_asked_about_unless_the_page_has_warned(gp, patient):
    named = with_header(night_file(), patient="X M 01-JAN-1950 Someone_Else")
    assert "names Someone Else" in gp.text(send_chunks(gp, patient, named)["url"])
    assert not Study.objects.exists()
    assert send_chunks(gp, patient, named, options={"is_warned": True})["task"]


def test_an_upload_that_is_left_halfway_is_listed_and_then_goes(gp, study, settings):
    before, patient = set(stored(settings)), study.patient
    cancelled, left = (begin(gp, patient, one).json()["id"] for one in (BULK[1:], BULK))
    for batch in (cancelled, left):
        put(gp, batch, 0, BULK[:STEP])
    gp.ask(f"/upload/{cancelled}/cancel/")
    assert f"/upload/{left}/" not in gp.text("/")
    UploadBatch.objects.update(changed_at=timezone.now() - timedelta(hours=1))
    batches.expire()
    assert f"/upload/{left}/" in gp.text("/")
    assert "50%" in gp.text(f"/upload/{left}/")
    UploadBatch.objects.update(changed_at=timezone.now() - KEPT_FOR)
    batches.expire()
    assert set(stored(settings)) == before
    assert Upload.objects.get().study == study


def test_staff_can_go_on_with_the_files_that_arrived(gp, technician, patient):
    batch = begin(gp, patient, oximetry(15), BULK).json()["id"]
    put(gp, batch, 0, oximetry(15))
    technician.post(f"/upload/{batch}/", {"partly": ""})
    assert "did not arrive whole" in technician.text(f"/upload/{batch}/")
    assert downloads(gp, Study.objects.get()) == [oximetry(15)]


def test_erasure_takes_the_patients_unfinished_uploads(administrator, patient, settings):
    put(administrator, begin(administrator, patient, BULK).json()["id"], 0, BULK[:STEP])
    for content in (b"%PDF", packed(a=oximetry(1), b=oximetry(2))):
        send(administrator, patient, content)
    administrator.post(f"{patient.get_absolute_url()}erase/", {"sure": "on"})
    assert (stored(settings), UploadBatch.objects.count()) == ([], 0)


def test_a_size_past_the_limit_is_refused_before_a_byte_is_sent(gp, patient):
    large = {"name": "n", "size": 4 * 2**30 + 1}
    assert "4 GiB" in begin(gp, patient, files=[large]).json()["detail"]
    assert begin(gp, patient, b"a", options={"rule": 5}).status_code == 400
    assert not UploadBatch.objects.exists()


def test_the_quota_counts_a_clinics_own_files(gp, outsider, patient, settings):
    settings.CLINIC_QUOTA_BYTES = 10
    send(gp, patient, b"123456")
    assert "storage is full" in begin(gp, patient, b"abcdef").json()["detail"]
    page = gp.post("/upload/", {"name": "New", "recordings": files(b"abcdef")})
    assert (b"storage is full" in page.content, Patient.objects.count()) == (True, 1)
    theirs = Patient.objects.create(clinic=outsider.user.clinic, name="Theirs")
    assert begin(outsider, theirs, b"abcdef").status_code == 200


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


def test_a_plain_form_adds_the_patient_and_names_what_it_leaves_out(gp, work):
    form = {"name": "New", "recordings": files(night_file(), b""), "rule": 4}
    assert "The file is empty" in gp.text(gp.post("/upload/", form).url)
    work()
    study = Study.objects.get()
    assert (study.patient.name, study.current.rule) == ("New", 4)
    assert downloads(gp, study) == [night_file()]


def test_files_are_joined_by_their_clocks_or_by_the_users_word(gp, patient, work):
    send(gp, patient, flow(15), oximetry(15), oximetry(16, dip=7))
    undated = [flow(17)[:168] + b"01.01.85" + flow(17)[176:], oximetry(18, dip=8)]
    batch = send(gp, patient, *undated)
    assert (batch.state, Study.objects.nights().count()) == ("waiting", 2)
    choose(gp, batch, patient, 1, 2, as_one="on")
    send(gp, patient, undated[0], oximetry(19, dip=9), one_night="on")
    work()
    nights = Study.objects.nights().order_by("current__start_text")
    assert [len(night.current.result.channels) for night in nights] == [2, 1, 2, 2]


def test_joined_files_whose_clocks_disagree_say_how_to_go_on(gp, patient, work):
    batch = send(gp, patient, flow(1), oximetry(20), one_night="on")
    choose(gp, batch, patient, 1, 2, as_one="on")
    work()
    study = Study.objects.get()
    assert "correct it under Score again" in study.error
    gp.post(f"{study.get_absolute_url()}rescore/", {"offset_1": -19 * 86400})
    work()
    assert len(Study.objects.get().current.result.channels) == 2


def test_staff_are_told_why_files_hold_no_night_and_can_get_them_back(gp, patient):
    batch = send(gp, patient, b"%PDF-1.7 a report")
    assert (batch.state, Study.objects.count()) == ("refused", 0)
    assert "is a PDF" in gp.text("/")
    file = gp.get(f"{batch.get_absolute_url()}files/{batch.files.get().pk}/")
    assert b"".join(file.streaming_content) == b"%PDF-1.7 a report"
    gp.post(batch.get_absolute_url(), {"discard": ""})
    assert not Upload.objects.exists()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "The file is empty"),
        (b"%PDF-1.7 a report", "is a PDF, such as a report"),
        (night_file(roles=("pulse",)), "no usable airflow or SpO2 channel"),
    ],
    ids=["empty", "pdf", "no channel"],
)
def test_a_programs_bad_input_fails_with_its_cause_and_is_kept(gp, patient, work, content, cause):
    gp.api().post(f"/api/patients/{patient.pk}/studies", {"files": files(content)})
    work()
    study = Study.objects.get()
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


def test_the_api_makes_no_second_study_of_a_renamed_or_packed_night(gp, patient, work):
    def post(name, content):
        fields = {"files": SimpleUploadedFile(name, content)}
        made = gp.api().post(f"/api/patients/{patient.pk}/studies", fields).json()["id"]
        work()
        return Study.objects.get(pk=made)

    first = post("night.edf", oximetry(1))
    assert post("renamed.edf", oximetry(1)) == first
    assert f"already, as {first.pk}" in post("night.zip", packed(a=oximetry(1))).error


def test_a_stale_tab_files_nothing_more(gp, patient):
    batch = send(gp, patient, packed(a=oximetry(1), b=oximetry(2)))
    assert choose(gp, batch, patient, 1, filed=0).status_code == 302
    assert "filed meanwhile" in choose(gp, batch, patient, 2, filed=0).content.decode()
    assert Study.objects.count() == 1


def test_a_cut_off_copy_points_to_the_whole_night(gp, patient, work):
    whole = night_file(hours=1)
    made = [send(gp, patient, one).nights.get().study for one in (whole[: len(whole) // 2], whole)]
    work()
    assert ["cut-off copy" in gp.text(one.get_absolute_url()) for one in made] == [True, False]
