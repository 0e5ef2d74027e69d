"""An upload that was acknowledged ends as exactly one result, or one clear failure."""

import resource
import sqlite3
import subprocess
import sys

import numpy as np
import pytest

from tests.nights import make_edf, night_file
from tests.reference import ROOT
from tests.running import until
from tests.uploads import on_many_days


@pytest.fixture(scope="module")
def long_night():
    """It takes long enough to score for a fault to land in the middle."""
    return night_file(hours=60, rate_hz=16)


def open_practice(site):
    gp = site.found_clinic("Practice")
    return gp, gp.add_patient()


def freeze_in_mid_job(site, gp, study):
    until(lambda: gp.state(study) == "scoring")
    workers = site.family("worker")
    for process in workers:
        process.suspend()
    assert gp.state(study) == "scoring"
    return workers


@pytest.mark.parametrize("killed", ["one process", "the worker", "everything"])
def test_a_job_survives_a_kill(make_site, services, long_night, killed):
    # PostgreSQL shows a worker's death at once, so the test ends long before this silence.
    silence = {"EUPNEA_JOB_SILENCE_SECONDS": 3600} if services else {}
    site = make_site(*services, **silence).start("serve", "--workers", 1)
    gp, patient = open_practice(site)
    study = gp.upload(patient, long_night)
    parent, child = freeze_in_mid_job(site, gp, study)
    waiting = gp.upload(patient, night_file())
    if killed == "everything":
        site.kill()
        site.start()
    else:
        child.kill()
        parent.resume() if killed == "one process" else parent.kill()
    assert gp.is_scored_once(study)
    assert gp.is_scored_once(waiting)
    assert "fell silent on try 1" in site.log


def test_a_worker_that_wakes_after_its_job_was_redone_adds_nothing(make_site, long_night):
    site = make_site().start("serve", "--workers", 1)
    gp, patient = open_practice(site)
    study = gp.upload(patient, long_night)
    frozen = freeze_in_mid_job(site, gp, study)
    second = site.spawn("worker", "--processes", 1)
    assert gp.is_scored_once(study)
    second.terminate()
    second.wait()
    for process in frozen:
        process.resume()
    assert gp.is_scored_once(gp.upload(patient, night_file()))
    assert gp.is_scored_once(study)


def test_an_upload_is_taken_while_the_broker_is_down(make_site, redis):
    site = make_site(redis).start()
    gp, patient = open_practice(site)
    redis.stop()
    study = gp.upload(patient, night_file())
    assert gp.state(study) == "queued"
    assert gp.get("/ready/").json()["broker"] is False
    assert "The broker is away" in gp.get("/status/").text
    redis.start()
    assert gp.is_scored_once(study)


def test_jobs_outlive_a_broker_that_restarts_empty(make_site, services):
    site = make_site(*services).start("web")
    gp, patient = open_practice(site)
    studies = [gp.upload(patient, night_file(seed=seed)) for seed in range(3)]
    for redis in services[1:]:
        redis.stop()
        redis.start()
    for message in (site.data / "queue").iterdir():
        message.unlink()
    site.spawn("worker")
    site.spawn("scheduler")
    assert all(map(gp.is_scored_once, studies))


def test_a_file_of_routes_that_a_full_disk_left_empty_stops_no_worker(make_site):
    site = make_site().start("web")
    (site.data / "queue-control").mkdir(exist_ok=True)
    (site.data / "queue-control" / "scoring.exchange").write_bytes(b"")
    gp, patient = open_practice(site)
    site.spawn("worker", "--processes", 1)
    site.spawn("scheduler")
    assert gp.is_scored_once(gp.upload(patient, night_file(hours=1)))


def test_a_message_that_comes_many_times_scores_once(make_site, services):
    site = make_site(*services).start("web")
    gp, patient = open_practice(site)
    study = gp.upload(patient, night_file())
    repeat = (
        "import webapp.wsgi, webapp.tasks.celery as c; c.wake_workers(7); print(c.count_messages())"
    )
    sent = subprocess.check_output([sys.executable, "-c", repeat], env=site.environment, cwd=ROOT)
    assert int(sent) >= 8
    site.spawn("worker", "--processes", 3)
    assert gp.is_scored_once(gp.upload(patient, night_file(seed=1)))
    assert gp.is_scored_once(study)


def test_a_job_outlives_a_database_that_is_away(make_site, postgres, redis, long_night):
    site = make_site(postgres, redis).start("serve", "--workers", 1)
    gp, patient = open_practice(site)
    study = gp.upload(patient, long_night)
    frozen = freeze_in_mid_job(site, gp, study)
    postgres.stop()
    for process in frozen:
        process.resume()
    assert [site.visitor().get(path).status_code for path in ("/health/", "/ready/")] == [200, 503]
    page = gp.get(study)
    assert (page.status_code, "The database is away" in page.text) == (503, True)
    until(lambda: "webapp.operations.worker: The database is away" in site.log)
    postgres.start()
    assert gp.is_scored_once(study)


def test_a_locked_sqlite_database_only_delays(make_site, long_night):
    site = make_site().start()
    gp, patient = open_practice(site)
    study = gp.upload(patient, long_night)
    until(lambda: gp.state(study) == "scoring")
    connection = sqlite3.connect(site.data / "eupnea.sqlite3", timeout=30)
    connection.execute("BEGIN IMMEDIATE")
    until(lambda: list((site.data / "files").glob("traces/*/*")))
    connection.close()
    assert gp.is_scored_once(study)


@pytest.mark.skipif(
    sys.platform != "linux", reason="another process's limits can be set only on Linux"
)
def test_a_full_disk_refuses_clearly_and_the_upload_goes_on_later(make_site):
    site = make_site().start()
    gp, patient = open_practice(site)
    night = night_file(rate_hz=64)

    def limit_files(size):
        # To a process this is a disk with no room for more.
        for process in site.family("web"):
            process.rlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    begun = gp.ask(
        "/upload/begin/", json={"files": [{"name": "n", "size": len(night)}], "patient": patient}
    )
    limit_files(3 * 2**20)
    chunk = gp.post(f"/upload/{begun['id']}/chunk/0/0/", content=night[: begun["chunk_bytes"]])
    whole = gp.post(f"/patients/{patient}/upload/", files={"recordings": night})
    for response in (chunk, whole):
        assert (response.status_code, "disk is full" in response.text) == (507, True)
    assert "No nights yet" in gp.get("/studies/").text
    limit_files(resource.RLIM_INFINITY)
    assert gp.is_scored_once(gp.upload(patient, night))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the memory limit")
@pytest.mark.parametrize("limit", [{"EUPNEA_JOB_SECONDS": 2}, {"EUPNEA_JOB_MEMORY_MIB": 100}])
def test_a_file_that_exhausts_a_worker_fails_and_the_others_go_on(make_site, services, limit):
    if "EUPNEA_JOB_SECONDS" in limit:
        rows = (f"{n / 10},{90 + n % 7}\n" for n in range(2_700_000))
        heavy = "".join(["Seconds,SpO2\n", *rows]).encode()
    else:
        # A minute at each end of 95 hours is small on disk, and large with its gap filled.
        heavy = make_edf(
            {"Flow": np.sin(np.arange(256 * 120) / 160)},
            256,
            onsets=[*range(60), *range(342_000, 342_060)],
        )
    site = make_site(*services, **limit).start("serve", "--workers", 1)
    gp, patient = open_practice(site)
    bad, good = gp.upload(patient, heavy), gp.upload(patient, night_file(hours=1))
    assert "more time or memory" in gp.outcome(bad)["error"]
    assert next(iter(limit)) in gp.outcome(bad)["error"]
    assert f"passed {next(iter(limit))}" in site.log
    assert gp.is_scored_once(good)
    if "EUPNEA_JOB_MEMORY_MIB" in limit:
        assert gp.get(f"{good}v/1/as/report.pdf").content.startswith(b"%PDF")


def test_one_clinics_batch_does_not_hold_up_anothers_night(make_site, services):
    site = make_site(*services).start("web")
    (busy, many), other = open_practice(site), site.found_clinic("Other")
    night = night_file(hours=1, rate_hz=1)
    busy.post(
        f"/patients/{many}/upload/", files=[("recordings", one) for one in on_many_days(night, 500)]
    )
    single = other.upload(other.add_patient(), night)
    site.spawn("worker", "--processes", 1)
    assert other.outcome(single)["state"] == "done"
    assert int(busy.get("/status/").text.split('id="queued">')[1].split("<")[0]) > 400
