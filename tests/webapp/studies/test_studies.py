from datetime import date, timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone

from scoring.model.recording import Role
from tests.nights import night_file
from tests.uploads import on_many_days, oximetry
from tests.webapp.staff import Page, queue_night, without_tokens
from webapp.patients.models import Patient
from webapp.reports.models import SignedReport
from webapp.studies import jobs
from webapp.studies.models import Job, Study
from webapp.tasks import queue, runner
from webapp.tasks.models import Task


def breathing(version):
    return [event for event in version.result.events if event.kind in ("apnea", "hypopnea")]


@pytest.fixture
def rescore(gp, work):
    def again(study, **fields):
        fields = {"seen": study.current.number if study.current else "", **fields}
        response = gp.post(f"{study.get_absolute_url()}rescore/", fields)
        assert response.status_code == 302, response.context["form"].errors
        work()
        study.refresh_from_db()
        return study.current

    return again


def test_an_oximetry_night_shows_the_screen_and_never_an_ahi(gp, add_night):
    study = add_night(roles=(Role.SPO2,), events_per_hour=0)
    page = without_tokens(gp.text(study.get_absolute_url()))
    assert "Negative screen" in page
    assert "does not rule out sleep apnea" in page
    assert "AHI" not in page
    assert "REI" not in page


def test_a_child_gets_no_class(gp, add_night, practice):
    child = Patient.objects.create(clinic=practice, name="Child", born=date(2012, 1, 1))
    assert "the patient is under 18" in gp.text(add_night(of=child).get_absolute_url())


def test_a_window_is_whole_when_zoomed_in_and_keeps_the_nadir_when_not(gp, study):
    def window(start, end):
        return gp.get(f"{study.current.get_absolute_url()}signals/?start={start}&end={end}").json()

    assert len(window(600, 900)["airflow"]["y"]) == 300 * 8 + 1
    whole = window(0, 16200)["spo2"]
    assert whole["thinned"]
    assert min(whole["y"]) == study.current.result.oxygen.nadir
    for start, end in (("nan", 1), (5, 1), ("x", 2), (0, "inf")):
        address = f"{study.current.get_absolute_url()}signals/?start={start}&end={end}"
        assert gp.get(address).status_code == 400


def test_a_saved_edit_keeps_the_automatic_scoring(gp, study):
    first = study.current
    gp.review(study, delete=45)
    automatic, edited = study.versions.all()
    assert automatic.result == first.result
    assert (edited.severity, edited.user) == ("mild", gp.user)
    assert edited.index == pytest.approx(automatic.index - 10, abs=0.11)
    compared = gp.get(f"{first.get_absolute_url()}compare/2/").context
    assert (compared["only_first"], compared["only_second"]) == (45, 0)
    gp.post(f"{first.get_absolute_url()}restore/2/")
    assert study.versions.last().result == first.result


def test_two_reviewers_cannot_overwrite_each_other(gp, technician, study):
    first = study.current.get_absolute_url()
    page = Page(gp, study)
    page.delete(0, 2)
    assert technician.review(study, delete=1).status_code == 200
    assert page.post("save").status_code == 409
    signing = gp.post(f"{first}sign/", {"interpretation": "Long thought over."})
    assert signing.status_code == 409
    assert b"Long thought over." in signing.content
    assert gp.post(f"{first}restore/1/").status_code == 409
    assert (
        b"Version 2 was saved"
        in gp.post(f"{study.get_absolute_url()}rescore/", {"seen": 1}).content
    )
    assert (study.versions.count(), SignedReport.objects.count()) == (2, 0)


def test_nothing_is_saved_under_a_rescoring_that_would_replace_it(gp, technician, study):
    technician.post(f"{study.get_absolute_url()}rescore/", {"seen": 1})
    assert gp.review(study, delete=1).status_code == 409
    assert gp.sign(study).status_code == 409


def test_a_signed_version_is_frozen_and_an_amendment_is_a_new_one(gp, administrator, study):
    gp.sign(study)
    summary = f"{study.current.get_absolute_url()}as/summary.csv"
    signed = gp.get(summary).content
    gp.post(f"{study.patient.get_absolute_url()}edit/", {"name": "Renamed"})
    gp.post(f"{study.get_absolute_url()}clinical/", {"bmi": 31})
    assert administrator.sign(study, interpretation="Unaware.").status_code == 409
    administrator.sign(study, interpretation="Amended.", amends="True")
    assert gp.get(summary).content == signed
    first, second = (version.signature for version in study.versions.all())
    assert (first.interpretation, second.interpretation) == ("As scored.", "Amended.")
    assert (second.facts["patient"], second.facts["bmi"]) == ("Renamed", 31)
    gp.review(study, delete=1)
    assert gp.get(study.get_absolute_url()).context["review_state"] == "Reviewed, not signed"


def test_rescoring_takes_method_rule_time_and_hypnogram(study, rescore):
    stages = SimpleUploadedFile("stages.txt", b"W\n" * 60 + b"N2\n" * 360 + b"R\n" * 120)
    version = rescore(study, method="envelope", rule=4, start_minutes=10, hypnogram=stages)
    assert (version.number, version.method, version.rule, version.basis) == (
        2,
        "envelope",
        4,
        "ahi",
    )
    assert version.result.timeline.analysed == ((600, 16200),)
    assert rescore(study).result.sleep_hours == pytest.approx(4, abs=0.01)
    assert rescore(study, drop_hypnogram="on").basis == "rei"


def test_a_failed_rescoring_leaves_the_result_standing(gp, study, rescore):
    assert rescore(study, start_minutes=5000).number == 1
    assert "the earlier one stands" in gp.text(study.get_absolute_url())
    assert rescore(study).number == 2


def test_a_choice_of_channels_is_remembered_for_the_device(add_night, rescore, outsider, work):
    def unlabelled(seed):
        content = night_file(seed=seed, roles=(Role.AIRFLOW, Role.SPO2))
        return content.replace(b"Thermistor", b"Input 1   ").replace(b"SpO2    ", b"Input 2 ")

    study = add_night(unlabelled(1))
    assert study.state == "failed"
    chosen = {"channel_airflow": "Input 1", "channel_spo2": "Input 2", "remember": "on"}
    assert rescore(study, **chosen).severity == "moderate"
    assert add_night(unlabelled(2)).current.result.channels["airflow"] == "Input 1"
    assert add_night().current.result.channels["airflow"] == "Thermistor"
    theirs = {"name": "Theirs", "recordings": SimpleUploadedFile("n", unlabelled(2))}
    address = outsider.post("/upload/", theirs)["Location"]
    work()
    assert "could not be scored" in outsider.text(address)


@pytest.mark.parametrize("chosen", [" none", "Thermistor"])
def test_a_sensor_that_failed_on_one_night_is_not_remembered(add_night, rescore, chosen):
    def two_sensors(seed):
        return night_file(seed=seed).replace(b"Abdomen       ", b"Nasal Pressure")

    study = add_night(two_sensors(1))
    assert study.current.result.channels["airflow"] == "Nasal Pressure"
    again = rescore(study, channel_airflow=chosen, channel_pulse=" none", remember="on")
    assert again.result.channels.get("airflow") != "Nasal Pressure"
    following = add_night(two_sensors(2)).current.result.channels
    assert (following["airflow"], following["pulse"]) == ("Nasal Pressure", "Pulse")


def test_the_offset_between_two_files_can_be_corrected(add_night, rescore):
    study = add_night(night_file(roles=(Role.AIRFLOW,)), night_file(roles=(Role.SPO2,)))
    assert rescore(study, offset_1=90).result.timeline.spo2[0][0] == pytest.approx(90, abs=1)


@pytest.mark.parametrize("clock", ["22:{:02}:{:02}", "10:{:02}:{:02} PM"])
def test_an_ambiguous_date_can_be_confirmed(gp, add_night, rescore, clock):
    rows = (f"03/04/2024 {clock.format(*divmod(s, 60))},{96 - s // 20 % 3}" for s in range(3000))
    study = add_night("\n".join(["Time,SpO2", *rows]).encode())
    assert "Confirm the date" in gp.text(study.get_absolute_url())
    other = study.current.result.alternative_start
    assert rescore(study, confirmed_start=other.isoformat()).start == other
    assert "Confirm the date" not in gp.text(study.get_absolute_url())
    assert rescore(study, rule=4).start == other


def next_scored():
    task = queue.claim(name="scoring")
    return task and Job.objects.get(pk=task.arguments[0]).study


def test_clinics_take_turns(gp, outsider, patient):
    theirs = Patient.objects.create(clinic=outsider.user.clinic, name="T")
    ours, others = (
        [queue_night(*sender) for _ in range(6)] for sender in ((gp, patient), (outsider, theirs))
    )
    in_turns = [night for pair in zip(ours, others, strict=True) for night in pair]
    assert [next_scored() for _ in range(13)] == [*in_turns, None]


def test_a_single_night_goes_before_its_own_clinics_backlog(gp, patient, work):
    for night in on_many_days(oximetry(1), 8):
        gp.api().post(
            f"/api/patients/{patient.pk}/studies", {"files": SimpleUploadedFile("n", night)}
        )
    for _ in range(8):
        runner.attempt(queue.claim())
    # Each of those was scored as soon as it was read.
    assert Study.objects.filter(state="done").count() == 4
    single = queue_night(gp, patient)
    assert queue.claim() == jobs.task_of(single)


def test_a_worker_that_was_given_up_on_adds_no_second_result(gp, patient):
    study = queue_night(gp, patient)
    slow = queue.claim()
    runner.retry_silent()
    assert queue.claim() is None
    Task.objects.update(alive_at=timezone.now() - timedelta(minutes=5))
    runner.retry_silent()
    second = queue.claim()
    for task in (second, slow, second):
        runner.attempt(task)
    assert (study.versions.count(), Study.objects.get().state) == (1, "done")


def test_a_night_whose_workers_keep_dying_fails_and_is_kept(gp, patient):
    queue_night(gp, patient)
    while queue.claim(name="scoring"):
        Task.objects.update(alive_at=timezone.now() - timedelta(minutes=5))
        runner.retry_silent()
    assert "The upload is kept" in Study.objects.get(state="failed").error


def test_a_night_under_the_wrong_patient_can_be_erased(gp, add_night):
    wrong, right = add_night(), add_night()
    gp.post(f"{wrong.get_absolute_url()}erase/", {"sure": "on"})
    assert list(Study.objects.all()) == [right]
    assert gp.get(f"{right.current.get_absolute_url()}night/").status_code == 200
