import re
import socket
import stat
import subprocess
import sys

import httpx
import psutil
import pytest

from tests.nights import night_file, with_header
from tests.reference import ROOT
from tests.running import PASSWORD, listens, until
from webapp.tasks.celery import WORK_TASK

STRONG_KEY = "abcdefghijklmnopqrstuvwxyz0123456789-ABCDEFGHIJKLMNOP"
CLINIC = {"EUPNEA_URL": "https://sleep.example.org", "EUPNEA_SECRET_KEY": STRONG_KEY}


def test_the_first_start_needs_nothing_and_ctrl_c_leaves_nothing(make_site):
    site = make_site().start(migrated=False)
    link = until(lambda: re.search(r"/join/\S+", site.output))[0]
    gp = site.visitor().join(link, "First user", clinic_name="Practice")
    assert gp.is_scored_once(gp.upload(gp.add_patient(), night_file()))
    family = site.family()
    listening = {c.laddr.ip for p in family for c in p.net_connections() if c.status == "LISTEN"}
    assert listening == {"127.0.0.1"}
    assert "URLconf" not in gp.get("/nowhere/").text
    assert stat.S_IMODE((site.data / "secret-key").stat().st_mode) == 0o600
    until(lambda: len(list(site.data.glob("*-alive-*"))) == 2)

    assert site.interrupt() == 0
    assert not [process for process in family if is_running(process)]
    assert "Traceback" not in site.log
    site.start()
    until(lambda: site.output.count("Eupnea is at") == 2)
    assert site.output.count("/join/") == 1
    assert gp.get("/patients/").status_code == 200


def is_running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_no_process_outlives_a_killed_parent(make_site):
    site = make_site().start()
    family = site.family()
    site.processes[0].kill()
    # The port closes a moment after its last process has ended.
    assert until(lambda: not any(map(is_running, family)) and not listens(site.port))


def test_a_port_in_use_is_one_clear_line(make_site):
    site = make_site()
    with socket.create_server(("127.0.0.1", site.port)):
        refused = site.run("serve", "--port", site.port)
    assert refused.returncode == 2
    assert re.fullmatch(r".*already in use.*--port\.\n", refused.stderr)


@pytest.mark.parametrize("key", ["", "changeme", "x" * 80])
def test_the_clinic_set_up_refuses_a_weak_secret(make_site, key):
    refused = make_site(**CLINIC | {"EUPNEA_SECRET_KEY": key}).run("web", timeout=60)
    assert refused.returncode == 2
    assert "EUPNEA_SECRET_KEY is missing or weak" in refused.stderr


def test_the_clinic_set_up_passes_the_deployment_checks_and_guards_its_cookies(make_site):
    site = make_site(**CLINIC)
    command = [sys.executable, ROOT / "manage.py", "check", "--deploy", "--fail-level", "DEBUG"]
    checked = subprocess.run(command, env=site.environment, capture_output=True, text=True)
    assert "no issues (0 silenced)" in checked.stdout, checked.stderr
    visitor = site.start("web").visitor()
    assert visitor.get("/accounts/login/").status_code == 301
    proxied = {
        "X-Forwarded-Proto": "https",
        "X-Forwarded-For": "192.0.2.1",
        "Host": "sleep.example.org",
    }
    headers = visitor.get("/accounts/login/", headers=proxied).headers
    assert "Secure" in headers["Set-Cookie"]
    assert "max-age" in headers["Strict-Transport-Security"]
    assert headers["Content-Security-Policy"].startswith("default-src 'self'; style-src")
    assert "script-src" not in headers["Content-Security-Policy"]


def test_the_whole_path_on_postgresql_redis_and_s3_with_no_shared_disk(
    make_site, postgres, redis, s3
):
    web, worker = (make_site(postgres, redis, s3, EUPNEA_SECRET_KEY=STRONG_KEY) for _ in range(2))
    gp = web.start("web").found_clinic("Practice")
    worker.spawn("worker")
    patient, night = gp.add_patient(), night_file(rate_hz=64)
    study = gp.upload(patient, night)
    assert gp.is_scored_once(study)
    assert gp.get("/ready/").json() == {"database": True, "files": True, "broker": True}
    assert len(gp.get(f"{study}v/1/signals/?start=0&end=60").json()["airflow"]["y"]) == 3841
    assert gp.review(study)
    assert gp.get(f"{study}v/2/as/report.pdf").content.startswith(b"%PDF")
    assert sorted(key.split("/")[0] for key in s3.list_keys()) == ["tasks", "traces", "uploads"]
    assert not [path for site in (web, worker) for path in (site.data / "files").iterdir()]
    assert web.run("check").returncode == 0
    gp.post(f"/patients/{patient}/erase/", data={"sure": "on"})
    assert not s3.list_keys()


def test_a_whole_visit_leaves_no_name_or_token_in_a_log_or_a_message(make_site):
    name = "Quillfeather"
    site = make_site().start("web")
    gp = site.found_clinic("Practice", sleep_clinic=True)
    patient = gp.add_patient(name, record_number="RN-4471")
    night = with_header(night_file(), patient=f"RN-4471 F 23-APR-1960 {name}")
    study, bad = gp.upload(patient, night, f"{name}.edf"), gp.upload(patient, name.encode(), name)
    messages = "".join(path.read_text() for path in (site.data / "queue").iterdir())
    site.spawn("worker")
    assert (gp.outcome(study)["state"], gp.outcome(bad)["state"]) == ("done", "failed")
    gp.post(f"{study}v/1/sign/", data={"interpretation": name})
    links = [
        gp.secret_from(f"{study}v/1/share/", days=1),
        gp.secret_from(f"/patients/{patient}/link/"),
        gp.secret_from("/clinic/invite/", email="a@example.org", role="clinician"),
        gp.secret_from("/clinic/staff/1/reset/"),
    ]
    token = gp.secret_from("/account/", name="script")
    visitor = site.visitor()
    for link in links:
        for address in (link, f"{link}nowhere/", link[:-1]):
            visitor.get(address)
            visitor.post(address, data={"born": "1960-04-23"})
            visitor.post(address, headers={"X-CSRFToken": "wrong", "Referer": link})
            visitor.get(address, headers={"Host": "elsewhere.example.org"})
        with socket.create_connection(("127.0.0.1", site.port)) as connection:
            connection.sendall(f"GET {httpx.URL(link).path} {name} garbled\r\n\r\n".encode())
            connection.recv(1000)
    gp.post("/patients/", data={"words": name}, follow_redirects=True)
    visitor.post(
        "/api/patients", json={"name": [name]}, headers={"Authorization": f"Bearer {token}"}
    )
    for traces in (site.data / "files" / "traces").glob("*/*"):
        traces.unlink()
    assert visitor.get(links[0]).status_code == 503

    everything = site.log + site.output + messages
    assert "404 GET" in everything
    assert "FileNotFoundError" in everything
    assert WORK_TASK in messages
    secrets = [link.split("/")[-2] for link in links]
    for private in (name, "RN-4471", "1960-04-23", PASSWORD, token, patient, *secrets):
        assert private not in everything


def test_a_worker_spends_no_time_on_idle_threads(make_site):
    site = make_site()
    site.environment.pop("OPENBLAS_NUM_THREADS", None)
    code = "import webapp.cli, threadpoolctl as t; print(t.threadpool_info()[0]['num_threads'])"
    assert subprocess.check_output([sys.executable, "-c", code], env=site.environment) == b"1\n"
