"""A service that stalls, or is full, gets a deadline and is named. The rest of the site goes on."""

import hashlib
import os
import re
import socket
import sqlite3
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import httpx
import psycopg
import pytest

from tests.browsing import call_in
from tests.mailbox import Mailbox
from tests.nights import night_file
from tests.reference import skip_outside_ci
from tests.running import EUPNEA, Site, until

JSON = {"Accept": "application/json"}


def says(response, status, words):
    assert (response.status_code, words in response.text) == (status, True), response.text


def beginning(content, patient=None):
    return {"files": [{"name": "n", "size": len(content)}], "patient": patient}


class Gate(BaseHTTPRequestHandler):
    """Stands before the test's S3 server, notes each request, and can refuse or hold them.

    It speaks TLS, and like several stores takes no body with a checksum in its trailer.
    """

    def forward(self):
        gate, body = self.server, self.rfile.read(int(self.headers.get("Content-Length", 0)))
        gate.seen.append((self.command, self.path))
        gate.is_open.wait()
        refusal = gate.refusal
        if self.headers["X-Amz-Content-SHA256"] != hashlib.sha256(body).hexdigest():
            refusal, self.close_connection = (400, "XAmzContentSHA256Mismatch"), True
        if self.command == "PUT" and refusal:
            status, code = refusal
            answer = httpx.Response(status, text=f"<Error><Code>{code}</Code></Error>")
        else:
            body = body[::-1] if gate.damages else body
            answer = gate.store.request(
                self.command, self.path, content=body, headers=self.headers.items()
            )
        with suppress(OSError):
            self.send_response_only(answer.status_code)
            for header in answer.headers.items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(answer.content)

    do_GET = do_PUT = do_POST = do_DELETE = do_HEAD = forward

    def handle_expect_100(self):
        self.send_response_only(100)
        self.end_headers()
        return True

    protocol_version = "HTTP/1.1"


@pytest.fixture
def gate(s3, certificate):
    with (
        ThreadingHTTPServer(("127.0.0.1", 0), Gate) as server,
        httpx.Client(base_url=f"http://127.0.0.1:{s3.port}", trust_env=False, timeout=60) as store,
    ):
        server.store, server.seen, server.refusal = store, [], None
        server.damages = False
        server.socket = certificate.context.wrap_socket(
            server.socket, server_side=True, do_handshake_on_connect=False
        )
        server.is_open = threading.Event()
        server.is_open.set()
        address = f"https://127.0.0.1:{server.server_port}"
        server.environment = s3.environment | {"EUPNEA_S3_ENDPOINT_URL": address}
        server.environment |= certificate.environment
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.is_open.set()
        server.shutdown()


def test_a_bucket_that_is_read_then_full_then_silent(make_site, gate, s3):
    site = make_site(gate, EUPNEA_SERVICE_SECONDS=6).start("serve", "--workers", 1)
    gp = site.found_clinic("Practice")
    patient, other = gp.add_patient(), gp.add_patient("Somebody Else", born="1971-01-02")
    night = night_file(rate_hz=128)
    study = gp.upload(patient, night)
    assert gp.is_scored_once(study)

    gate.seen.clear()
    assert site.run("backup", site.folder / "backup").returncode == 0
    assert len(night) > 10**7
    assert 0 < sum("/uploads/" in path for _, path in gate.seen) <= 5

    for gate.refusal in ((507, "XMinioStorageFull"), (403, "QuotaExceeded")):
        begun = gp.ask("/upload/begin/", json=beginning(b"abc", other))
        says(
            gp.post(f"/upload/{begun['id']}/chunk/0/0/", content=b"abc"), 507, "file store is full"
        )
        says(gp.get("/ready/"), 503, '"full": true')
    gate.refusal = (500, "InternalError")
    says(gp.post(f"/upload/{begun['id']}/chunk/0/0/", content=b"abc"), 503, "Try again soon")
    assert "full" not in gp.get("/ready/").json()
    gate.refusal, gate.damages = None, True
    says(gp.get("/ready/"), 503, '"files": false')
    gate.damages = False
    says(gp.get("/ready/"), 200, '"files": true')

    gate.is_open.clear()
    gate.seen.clear()
    with ThreadPoolExecutor() as pool:
        erasing = pool.submit(gp.post, f"/patients/{patient}/erase/", data={"sure": "on"})
        until(lambda: gate.seen)
        # It has asked S3, and yet its rows are gone and the database takes a write.
        assert gp.get(f"/patients/{patient}/").status_code == 404
        assert gp.add_patient("A Third", born="1982-03-04")
        says(gp.get(erasing.result().headers["Location"]), 200, "could not be deleted yet")
    says(gp.get("/ready/"), 503, '"files": false')
    says(
        gp.post(f"/upload/{begun['id']}/chunk/0/0/", content=b"abc"), 503, "The file store is away"
    )
    assert gp.get(f"/patients/{other}/").status_code == 200
    gate.is_open.set()
    until(lambda: all(key.startswith(("probe", "chunks/")) for key in s3.list_keys()))
    until(lambda: gp.get("/ready/").is_success)


def test_a_queued_night_outlasts_a_bucket_that_is_away(make_site, gate):
    site = make_site(gate).start("web")
    gp = site.found_clinic("Practice")
    study = gp.upload(gp.add_patient(), night_file(hours=1))
    call_in(site, "webapp.tasks.runner.run_all", name="intake.inspect")
    gate.refusal = (503, "ServiceUnavailable")
    site.spawn("worker", "--processes", 1)
    site.spawn("scheduler")
    until(lambda: site.log.count("(scoring): The file store is away") > 2)
    until(lambda: "file store is away" in gp.task_on(gp.get(study))["step"])
    gate.refusal = None
    assert gp.is_scored_once(study)


def test_a_stalled_database_or_broker_holds_no_page(make_site, postgres, redis):
    site = make_site(postgres, redis, EUPNEA_SERVICE_SECONDS=4, EUPNEA_METRICS_TOKEN="t" * 16)
    gp = site.start("serve", "--workers", 1).found_clinic("Practice")
    patient = gp.add_patient()
    with psycopg.connect(postgres.environment["DATABASE_URL"]) as other:
        other.execute("LOCK TABLE patients_patient")
        says(gp.get("/patients/"), 503, "The database is away")
        # No timeout covers a server that freezes under an open connection.
        other.execute(
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity"
            " WHERE datname = current_database() AND pid <> pg_backend_pid()"
        )
    with postgres.stalled(), ThreadPoolExecutor(40) as pool:
        for page in pool.map(gp.get, ["/patients/"] * 40):
            says(page, 503, "The database is away")
        for asker in (site.visitor(), gp):
            says(asker.get("/ready/"), 503, '"database": false')
            assert asker.get("/health/").is_success
            metrics = asker.get("/metrics", headers={"Authorization": f"Bearer {'t' * 16}"})
            says(metrics, 200, 'service_up{service="database"} 0.0')
    until(lambda: all(gp.get("/patients/").is_success for _ in range(30)))
    with redis.stalled():
        says(gp.get("/ready/"), 200, '"broker": false')
        study = gp.upload(patient, night_file(hours=1))
    assert gp.is_scored_once(study)


def test_a_silent_mail_server_holds_no_page_and_no_worker_for_long(make_site):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"smtp://127.0.0.1:{silent.getsockname()[1]}"
        site = make_site(EUPNEA_SMTP_URL=address, EUPNEA_SERVICE_SECONDS=1)
        gp, visitor = site.start("serve", "--workers", 1).found_clinic("Practice"), site.visitor()
        visitor.get("/accounts/password/reset/")
        assert visitor.post("/accounts/password/reset/", data={"email": gp.email}).is_redirect
        silent.settimeout(90)
        with silent.accept()[0]:
            assert gp.is_scored_once(gp.upload(gp.add_patient(), night_file(hours=1)))


def test_a_relay_may_take_longer_than_any_deadline_to_confirm_a_mail(make_site):
    with Mailbox() as box:
        box.pause_seconds = 4
        limits = {"EUPNEA_SERVICE_SECONDS": 2, "EUPNEA_JOB_SECONDS": 1}
        site = make_site(EUPNEA_SMTP_URL=f"smtp://127.0.0.1:{box.port}", **limits)
        gp = site.start("serve", "--workers", 1).found_clinic("Practice")
        gp.post("/accounts/password/reset/", data={"email": gp.email})
        with closing(sqlite3.connect(site.data / "eupnea.sqlite3", timeout=60)) as tables:
            ended = "SELECT state FROM mail_mail WHERE ended_at IS NOT NULL"
            assert until(lambda: tables.execute(ended).fetchall()) == [("sent",)]
    assert len(box.mails) == 1


def test_a_disk_that_is_really_full_says_so_everywhere_and_recovers(tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    mounted = [
        "unshare",
        "-rm",
        "sh",
        "-c",
        'mount -t tmpfs -o size=64m none "$0" && exec "$@"',
        disk,
    ]
    if os.uname().sysname != "Linux" or subprocess.run([*mounted, "true"]).returncode:
        skip_outside_ci("this system lets no test mount a disk of its own")
    with Site(
        tmp_path, [*mounted, *EUPNEA], EUPNEA_DATA_DIR=disk, EUPNEA_METRICS_TOKEN="t" * 16
    ) as site:
        site.start("serve", "--workers", 1)
        first = until(lambda: re.search(r"/join/\S+", site.output))[0]
        gp = site.visitor().join(first, "First user", clinic_name="Practice")
        patient, night, visitor = gp.add_patient(), night_file(hours=1), site.visitor()
        link = gp.secret_from(f"/patients/{patient}/link/")
        api = {"Authorization": f"Bearer {gp.secret_from('/account/', name='script')}"}
        visitor.get(link)
        visitor.get("/accounts/login/")

        filler = Path(f"/proc/{site.processes[0].pid}/root{disk}/filler")

        def is_full():
            # SQLite has room of its own for a while, and emptying its log frees some.
            with suppress(OSError), filler.open("ab", buffering=0) as file:
                while file.write(bytes(2**20)):
                    pass
            return gp.post("/patients/new/", data={"name": os.urandom(9).hex()}).status_code == 507

        until(is_full)
        attempts = [
            lambda: visitor.post(f"{link}begin/", json=beginning(night), headers=JSON),
            lambda: visitor.post("/accounts/login/", data={"login": gp.email, "password": "x"}),
            lambda: gp.post("/upload/begin/", json=beginning(night, patient), headers=JSON),
            lambda: gp.post(f"/patients/{patient}/upload/", files={"recordings": night}),
            lambda: gp.post("/patients/", data={"words": "test"}),
            lambda: visitor.post("/api/patients", json={"name": "N"}, headers=api),
        ]
        for attempt in attempts:
            until(
                lambda a=attempt: (
                    is_full()
                    and (found := a()).status_code >= 400
                    and not says(found, 507, "is full")
                )
            )
        says(gp.get("/ready/"), 503, '"full": true')
        says(gp.get("/status/"), 200, "is full")
        token = {"Authorization": f"Bearer {'t' * 16}"}
        says(visitor.get("/metrics", headers=token), 200, "eupnea_storage_full 1.0")

        filler.unlink()
        assert gp.get("/ready/").is_success
        assert gp.is_scored_once(gp.upload(patient, night))
