import io
import uuid
from datetime import timedelta

import openpyxl
import pypdf
import pytest
from django.test import Client
from django.utils import timezone

from scoring.research import eeg
from tests.nights import night_file
from tests.reference import reference
from tests.webapp.staff import without_tokens
from webapp.core import storage
from webapp.operations import scheduler
from webapp.research.forms import HEALTH_QUESTIONS
from webapp.research.models import LiveNight, OximeterTest, Subject
from webapp.tasks import runner
from webapp.uploads.models import Upload

HEALTHY = {f"question_{number}": "no" for number in range(len(HEALTH_QUESTIONS))}
SET_UP = {"reference_finger": "ring", "test_finger": "index", "polish": "on", "consent": "on"}
ROWS = [f"2024-01-15 23:00:{second:02}.000,96,60" for second in range(10)]


@pytest.fixture
def test(gp):
    gp.post("/oximeters/", {"test_device": "B", "reference_device": "R", "reference_arms": 2})
    return OximeterTest.objects.get()


@pytest.fixture
def stream(gp, patient):
    token = gp.secret_from(f"{patient.get_absolute_url()}monitor/")
    monitor, night = Client(headers={"Authorization": f"Bearer {token}"}), uuid.uuid4()

    def send(first, last, **fields):
        batch = {"first": first, "rows": ROWS[first:last], **fields}
        return monitor.post(f"/api/live/{night}", batch, "application/json")

    send.monitor = monitor
    return send


def test_subjects_are_pooled_and_a_shift_can_be_overridden(gp, test):
    for number in range(1, 5):
        files = (
            f"paired-oximeters/subject{number}.{name}.csv" for name in ("reference", "device-b")
        )
        gp.compare(test, *(reference(file).read_bytes() for file in files), code=f"S{number}")
    pooled = gp.get(test.get_absolute_url()).context["pooled"]
    assert (pooled.unshifted.pairs, round(pooled.unshifted.arms, 3)) == (4174, 2.529)
    assert pooled.arms < pooled.unshifted.arms
    for subject in test.subjects.all():
        gp.post(subject.get_absolute_url(), {"code": subject.code, "shift_seconds": 0})
    book = openpyxl.load_workbook(io.BytesIO(gp.get(f"{test.get_absolute_url()}as/xlsx").content))
    assert {row[0]: row[1] for row in book["Figures"].values}[
        "Arms (root mean square error)"
    ] == 2.53
    pdf = pypdf.PdfReader(io.BytesIO(gp.get(f"{test.get_absolute_url()}as/pdf").content))
    assert "Not shown to be within the 4% limit" in pdf.pages[0].extract_text()
    assert "no certification" in pdf.pages[0].extract_text()


def test_one_recording_is_not_compared_with_itself_and_a_pair_counts_once(gp, test):
    names = ("reference", "device-b")
    pair = [reference(f"paired-oximeters/subject1.{name}.csv").read_bytes() for name in names]
    for code, files in enumerate([pair, pair[:1] * 2, pair, pair[::-1], [pair[0][:-200], pair[1]]]):
        gp.compare(test, *files, code=f"S{code}")
        runner.run_all()
    errors = [subject.error for subject in test.subjects.all()]
    assert errors[0] == ""
    assert "the same recording" in errors[1]
    assert all("recording of S0 again" in error for error in errors[2:])
    pooled = gp.get(test.get_absolute_url()).context["pooled"]
    assert pooled.pairs == len(test.subjects.first().comparison.aligned.seconds)


def test_a_bad_file_is_named_and_kept_until_the_test_is_erased(gp, test, settings):
    gp.compare(test, night_file(hours=0.3), b"%PDF")
    assert "The test oximeter's file: The file is a PDF" in gp.text(test.get_absolute_url())
    Upload.objects.update(touched_at=timezone.now() - timedelta(days=9))
    scheduler.clear()
    assert Upload.objects.count() == 2
    gp.post(f"{test.get_absolute_url()}erase/", {"sure": "on"})
    runner.run_all()
    assert not [path for path in settings.MEDIA_ROOT.rglob("*") if path.is_file()]


@pytest.mark.parametrize("question", HEALTHY)
def test_any_yes_excludes_the_subject_for_good(gp, test, question):
    address = Subject.objects.create(test=test, code="S").get_absolute_url()
    for answers in (HEALTHY | {question: "yes"}, HEALTHY, SET_UP):
        gp.post(f"{address}protocol/", answers)
    assert "must not do the breath holds" in gp.text(f"{address}protocol/")
    assert (
        gp.ask(f"{address}log/", {"began": "2024-01-15T22:30:00", "entries": []}).status_code == 400
    )


def test_logged_holds_are_placed_by_the_references_clock(gp, test):
    gp.compare(test, night_file(hours=0.5), night_file(hours=0.5, seed=2))
    address = Subject.objects.get().get_absolute_url()
    gp.post(f"{address}protocol/", HEALTHY)
    gp.post(f"{address}protocol/", SET_UP)
    entries = [{"kind": "hold", "seconds": 180}, {"kind": "stopped", "seconds": 200}]
    gp.ask(f"{address}log/", {"began": "2024-01-15T22:31:00", "entries": entries})
    runner.run_all()
    assert Subject.objects.get().comparison.holds == [(240, 260)]


def test_a_stream_takes_each_sample_once_and_becomes_a_study(gp, patient, stream):
    sent = [(0, 4), (0, 4), (6, 9), (2, 7)]
    assert [stream(*batch, labels=[1]).json()["received"] for batch in sent] == [4, 4, 4, 7]
    live = gp.get(f"{LiveNight.objects.get().get_absolute_url()}0/").json()
    assert (live["rows"], live["labels"]) == (ROWS[:7], [1])
    assert not stream(7, 8, total=10).json()["ended"]
    assert all(stream(8, 10, total=10).json()["ended"] for _ in range(2))
    with storage.open_file(patient.studies.get().files.get().key) as file:
        assert file.read().decode().splitlines()[1:] == ROWS


def test_a_monitor_token_does_nothing_else_and_can_be_revoked(gp, patient, stream):
    assert stream.monitor.get(f"/api/patients/{patient.pk}").status_code == 401
    assert stream(0, 0, rows=["<b>"]).status_code == 400
    gp.post(f"{patient.get_absolute_url()}monitor/", {"revoke": ""})
    assert stream(0, 4).status_code == 401


def test_a_night_whose_monitor_is_gone_can_be_ended_on_the_site(gp, patient, stream):
    stream(0, 4)
    response = gp.post(LiveNight.objects.get().get_absolute_url())
    assert response["Location"] == patient.studies.get().get_absolute_url()
    assert "Upload the file" in stream(4, 8).json()["detail"]


def test_a_small_p_is_never_given_as_zero(gp, add_night, monkeypatch):
    monkeypatch.setattr(eeg, "MIN_GROUP_APNEAS", 1)
    monkeypatch.setattr("scipy.stats.kruskal", lambda *groups: (40.0, 2.06e-9))
    address = add_night(
        reference("psg-excerpt/excerpt.edf").read_bytes()
    ).current.get_absolute_url()
    assert "&lt;0.001" in gp.get(f"{address}eeg/").content.decode()
    book = openpyxl.load_workbook(io.BytesIO(gp.get(f"{address}eeg.xlsx").content))
    assert any(2.1e-9 in row for row in book["Tests"].values)


def test_the_eeg_is_offered_only_where_there_is_one(gp, study, add_night):
    assert "EEG" not in without_tokens(gp.text(study.get_absolute_url()))
    excerpt = add_night(reference("psg-excerpt/excerpt.edf").read_bytes())
    assert "EEG at the ends of apneas" in gp.text(excerpt.get_absolute_url())
    book = openpyxl.load_workbook(
        io.BytesIO(gp.get(f"{excerpt.current.get_absolute_url()}eeg.xlsx").content)
    )
    assert book["Epochs"].max_row > 10
    assert excerpt.versions.count() == 1
