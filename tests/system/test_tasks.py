"""Tasks with real workers, bodies of unstated length, and what an erasure leaves on the disk."""

import re
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from functools import partial

import httpx
import pytest

from tests.nights import night_file
from tests.reference import reference
from tests.running import Site, kill_tree, until
from tests.uploads import on_many_days

PAGE = {"Accept": "text/html"}


def readings(rows, step=1):
    lines = (f"{n * step},{90 + n // 20 % 7}\n" for n in range(rows))
    return "".join(["Seconds,SpO2\n", *lines]).encode()


def add_subject(gp, content):
    fields = {"test_device": "A", "reference_device": "B", "reference_arms": 2}
    test = gp.post("/oximeters/", data=fields).headers["Location"]
    files = {"reference": content, "test_file": content.replace(b",9", b",8", 1)}
    fields = {"code": "S1", "shift_seconds": 0}
    assert gp.post(f"{test}subjects/new/", data=fields, files=files).status_code == 302
    return test


def rows(site, query):
    with closing(sqlite3.connect(site.data / "eupnea.sqlite3", timeout=30)) as database:
        return database.execute(query).fetchall()


def test_with_no_worker_nothing_is_worked_out_and_pages_go_on(make_site):
    site = make_site().start("web", "--processes", 1)
    gp = site.found_clinic("Practice")
    patient, night = gp.add_patient(), night_file(hours=1, rate_hz=1)
    for one in on_many_days(night, 30):
        gp.upload(patient, one)
    test = add_subject(gp, readings(600))
    page = gp.get(test, headers=PAGE)
    assert (page.status_code, "Comparing the oximeters" in page.text) == (202, True)
    assert gp.task_on(page)["step"] == "Waiting for its turn"

    with ThreadPoolExecutor(20) as pool:
        held = [pool.submit(gp.get, test) for _ in range(20)]
        until(lambda: sum(one.done() for one in held) == 12)
        assert {one.result().status_code for one in held if one.done()} == {503}
        assert gp.get("/patients/").status_code == 200
        site.spawn("worker", "--processes", 1)
        assert sum("Verdict" in one.result().text for one in held) == 8
    # It was asked for after the nights, and was begun before any of them.
    (began,) = rows(site, "SELECT min(started_at) FROM errands_task WHERE name LIKE 'research.%'")[
        0
    ]
    assert not rows(
        site, f"SELECT id FROM errands_task WHERE priority > 0 AND started_at < '{began}'"
    )
    assert "Verdict" in gp.get(test).text
    assert rows(site, "SELECT tries FROM errands_task WHERE name LIKE 'research.%'") == [(1,)] * 2


def test_each_heavy_thing_waits_for_a_worker_and_is_then_kept(make_site):
    site = make_site().start("web", "--processes", 1)
    gp, worker = site.found_clinic("Practice"), site.spawn("worker", "--processes", 1)
    patient = gp.add_patient()
    study = gp.upload(patient, reference("psg-excerpt/excerpt.edf"))
    assert gp.is_scored_once(study)
    kill_tree(worker.pid)
    asking = [
        partial(gp.get, f"{study}v/1/as/report.pdf"),
        partial(gp.get, f"{study}v/1/eeg/"),
        partial(gp.post, f"/patients/{patient}/export/"),
        partial(gp.post, "/studies/export/", data={"study": study.split("/")[-2]}),
    ]
    with ThreadPoolExecutor() as pool:
        pages = list(pool.map(lambda ask: ask(headers=PAGE), asking))
    assert [gp.task_on(page)["state"] for page in pages] == ["queued"] * 4
    worker = site.spawn("worker", "--processes", 1)
    assert [ask().status_code for ask in asking] == [200] * 4
    kill_tree(worker.pid)
    assert [ask(headers=PAGE).status_code for ask in asking] == [200] * 4


def test_a_task_outlives_its_worker_and_one_that_takes_too_long_is_stopped(make_site):
    site = make_site(EUPNEA_JOB_SECONDS=3).start("serve", "--workers", 1)
    gp = site.found_clinic("Practice")
    heavy = add_subject(gp, readings(2_500_000, 0.125))
    until(lambda: rows(site, "SELECT id FROM errands_task WHERE state = 'running'"))
    site.family("worker")[1].kill()
    until(lambda: "more time or memory" in gp.get(heavy, headers=PAGE).text)
    assert "fell silent on try 1" in site.log
    assert gp.is_scored_once(gp.upload(gp.add_patient(), night_file(hours=1)))


def test_a_program_is_held_past_the_jobs_limit_and_so_learns_the_outcome(make_site):
    site = make_site(EUPNEA_JOB_SECONDS=3).start("web", "--processes", 1)
    gp = site.found_clinic("Practice")
    heavy = add_subject(gp, readings(2_500_000, 0.125))
    with ThreadPoolExecutor() as pool:
        # The worker has yet to start, and then uses all its time.
        held = pool.submit(gp.get, heavy)
        site.spawn("worker", "--processes", 1)
        site.spawn("scheduler")
        assert "more time or memory" in held.result().text


@pytest.fixture(scope="module")
def practice(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("site")) as site:
        yield site, site.start("serve", "--workers", 1).found_clinic("Practice")


def test_a_form_of_unstated_length_is_refused_as_it_passes_the_limit(practice):
    _, gp = practice
    form = httpx.Request("POST", "/", files={"file": bytes(10 * 2**20)})
    headers = {"Content-Type": form.headers["Content-Type"]}
    assert (
        gp.post("/patients/new/", content=iter([form.read()]), headers=headers).status_code == 413
    )


def test_an_erased_name_is_in_no_file_and_no_session(practice):
    site, gp = practice
    others = set((site.data / "files").glob("*/*/*"))
    patient = gp.add_patient("Zoë Quillfeather", record_number="RN-4471", born="1955-06-07")
    study = gp.upload(patient, night_file(hours=1), "Quillfeather.edf")
    gp.outcome(study)
    assert gp.get(f"{study}v/1/as/report.pdf").is_success
    other = site.visitor().sign_in(gp.email)
    found, kept = (
        other.post("/patients/", data={"words": words}).headers["Location"]
        for words in ("quillfeather", "somebody")
    )
    assert "quillfeather" in other.get(found).text
    gp.post(f"/patients/{patient}/erase/", data={"sure": "on"})
    assert "quillfeather" not in other.get(found).text
    assert "somebody" in other.get(kept).text
    for path in site.data.rglob("*"):
        with suppress(FileNotFoundError, IsADirectoryError):
            assert not re.search(rb"(?i)quillfeather|rn.4471", path.read_bytes()), path
    assert set((site.data / "files").glob("*/*/*")) <= others


def test_a_link_is_throttled_when_it_is_only_read(practice):
    site, gp = practice
    study = gp.upload(gp.add_patient("Shared Patient"), night_file(hours=1, seed=2))
    gp.outcome(study)
    api = {"Authorization": f"Bearer {gp.secret_from('/account/', name='signer')}"}
    signature = {"version": 1, "diagnosis": "inconclusive", "adequate": False, "next_step": "gp"}
    signed = gp.post(f"/api{study}signatures", json=signature | {"unreviewed": True}, headers=api)
    assert signed.is_success, signed.text
    link, visitor = gp.post(f"/api{study}links", json={}, headers=api).json()["url"], site.visitor()
    visitor.get(link)
    visitor.post(link, data={"born": "1960-04-23"})
    assert visitor.get(f"{link}report.pdf").content.startswith(b"%PDF")
    until(lambda: visitor.get(f"{link}report.pdf").status_code == 429)
    assert visitor.get(link).status_code == 200
    until(lambda: visitor.get(f"/r/{'x' * 43}/").status_code == 429)
