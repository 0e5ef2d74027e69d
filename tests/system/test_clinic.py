"""The clinic set-up as processes: Caddy, web, two workers, the scheduler, and four services.

The site speaks TLS to the bucket, Redis and the mail server.
"""

import hashlib
import io
import os
import ssl
import subprocess
import zipfile
from contextlib import ExitStack

import httpx
import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from tests.certificates import ELSEWHERE
from tests.mailbox import Mailbox
from tests.nights import night_file
from tests.reference import ROOT
from tests.running import Site, Visitor, until
from tests.services import Caddy, Postgres, Prometheus, Redis, SeaweedFS, find_program, needs

KEY = "abcdefghijklmnopqrstuvwxyz0123456789-ABCDEFGHIJKLMNOP"
TOKEN = "a-token-for-the-metrics"
NAME = "Quillfeather"


@pytest.fixture
def clinic(tmp_path, certificate):
    needs("caddy", "weed", "prometheus", "initdb", "redis-server")
    with ExitStack() as stack:
        proxy = stack.enter_context(Caddy())
        services = [stack.enter_context(k(certificate)) for k in (SeaweedFS, Redis)]
        services.append(stack.enter_context(Postgres()))
        box = stack.enter_context(Mailbox(ELSEWHERE, tls_context=certificate.context))
        environment = {"EUPNEA_URL": proxy.url, "EUPNEA_SECRET_KEY": KEY}
        environment |= {"EUPNEA_METRICS_TOKEN": TOKEN, "EUPNEA_SERVICE_SECONDS": 60}
        environment["EUPNEA_SMTP_URL"] = f"smtp://{box.host}:{box.port}"
        for service in (*services, certificate):
            environment |= service.environment
        # Each has a folder of its own, as on machines of their own.
        web, *others = sites = [
            stack.enter_context(Site(tmp_path / name, **environment))
            for name in ("web", "worker1", "worker2", "scheduler")
        ]
        web.port, web.url = proxy.upstream_port, f"http://127.0.0.1:{proxy.upstream_port}"
        web.start("web")
        for site, command in zip(others, ("worker", "worker", "scheduler"), strict=True):
            site.spawn(command, *(["--processes", 1] if command == "worker" else []))
        trusted = ssl.create_default_context(cafile=proxy.authority)
        gp = Visitor(proxy.url, verify=trusted, timeout=300, headers={"Origin": proxy.url})
        stack.callback(gp.close)
        gp.join(web.run("new-clinic").stdout.strip(), "Administrator", clinic_name="Practice")
        yield gp, proxy, services[0], box, sites


def large_night():
    """About 300 MB, most of it in channels that are not scored, as in a polysomnogram."""
    night = night_file(hours=8, rate_hz=16)
    header_bytes, records, signals = int(night[184:192]), int(night[236:244]), int(night[252:256])
    record_bytes = (len(night) - header_bytes) // records
    samples = 300_000_000 // records // 2
    added = ("Spare", "", "uV", -1, 1, -32768, 32767, "", samples, "")
    header, at = night[:184] + b"%-8d" % (header_bytes + 256) + night[192:252], 256
    header += b"%-4d" % (signals + 1)
    for width, value in zip((16, 80, 8, 8, 8, 8, 8, 80, 8, 32), added, strict=True):
        header += night[at : at + width * signals] + str(value).ljust(width).encode()
        at += width * signals
    spare, starts = os.urandom(2 * samples), range(header_bytes, len(night), record_bytes)
    return b"".join([header, *(night[at : at + record_bytes] + spare for at in starts)])


def read_metrics(gp):
    answer = gp.get("/metrics", headers={"Authorization": f"Bearer {TOKEN}"})
    families = text_string_to_metric_families(answer.raise_for_status().text)
    return {(s.name, *s.labels.values()): s.value for one in families for s in one.samples}


def test_the_whole_set_up_takes_300_mb_through_the_proxy(clinic):
    gp, proxy, bucket, box, sites = clinic
    assert gp.get("/ready/").json() == {"database": True, "files": True, "broker": True}
    assert httpx.get(f"http://127.0.0.1:{proxy.health_port}", trust_env=False).text == "alive"
    assert httpx.get(f"http://localhost:{proxy.http_port}", trust_env=False).is_redirect

    patient, large = gp.add_patient(NAME), large_night()
    study = gp.upload_in_chunks(patient, large, f"{NAME}.edf")
    assert gp.is_scored_once(study)
    assert gp.result(study)["severity"] == "moderate"
    assert gp.get(f"{study}v/1/signals/?start=20000&end=20060").json()["airflow"]["y"]
    assert gp.get(f"{study}v/1/as/report.pdf").content.startswith(b"%PDF")
    assert gp.get("/static/css/eupnea.css").is_success

    gp.post("/accounts/password/reset/", data={"email": gp.email})
    (mail,) = until(lambda: box.to(gp.email, "/password/reset/"))
    assert mail.was_encrypted

    # A program's body of unstated length passes the proxy as one.
    api = {"Authorization": f"Bearer {gp.secret_from('/account/', name='script')}"}
    made = gp.post("/api/patients", content=iter([b'{"name": ', b'"Chunked"}']), headers=api)
    assert made.json()["name"] == "Chunked"

    with zipfile.ZipFile(io.BytesIO(gp.post(f"/patients/{patient}/export/").content)) as export:
        largest = max(export.infolist(), key=lambda member: member.file_size)
        with export.open(largest) as file:
            assert hashlib.file_digest(file, "sha256").digest() == hashlib.sha256(large).digest()

    until(lambda: read_metrics(gp)["eupnea_scheduler_age_seconds",] < 3600)
    assert read_metrics(gp)["eupnea_jobs_total", "scoring", "done"] == 1
    assert gp.get("/metrics").status_code == 401
    with Prometheus(proxy.upstream_port, TOKEN) as prometheus:
        until(lambda: bucket.set_quota(1))
        # Over its quota SeaweedFS answers only 500 InternalError, as for any fault of its own.
        until(lambda: not gp.get("/ready/").json()["files"])
        refused = gp.post(f"/patients/{patient}/upload/", files={"recordings": night_file()})
        assert (refused.status_code, "file store is away" in refused.text) == (503, True)
        expected = {"EupneaServiceIsAway", "EupneaBackupIsOld"}
        until(lambda: expected <= prometheus.alerts())

    # A full bucket still lets files go.
    gp.post(f"/patients/{patient}/erase/", data={"sure": "on"})
    until(lambda: not bucket.list_keys())
    link = gp.secret_from(f"/patients/{made.json()['id']}/link/")
    logs = [site.log for site in sites]
    sites[0].kill()
    assert gp.get(link).status_code == 502
    assert not [path for site in sites for path in (site.data / "files").rglob("*")]
    until(lambda: '"status":502' in proxy.log.read_text())
    for log in (*logs, proxy.log.read_text()):
        assert not [word for word in (NAME, patient, link.split("/")[-2]) if word in log]


def test_compose_reads_its_file_and_asks_for_each_secret():
    needs("docker-compose")
    command = [find_program("docker-compose"), "-f", ROOT / "docker/compose.yaml", "config"]
    given = dict.fromkeys(("EUPNEA_SECRET_KEY", "POSTGRES_PASSWORD", "REDIS_PASSWORD"), KEY)
    given["EUPNEA_HOST"] = "sleep.example.org"
    services = yaml.safe_load(subprocess.check_output(command, env=given))["services"]
    assert set(services) == {"web", "worker", "scheduler", "postgres", "redis", "proxy"}
    assert services["worker"]["environment"]["EUPNEA_URL"] == "https://sleep.example.org"
    for name in given:
        without = subprocess.run(command, env=given | {name: ""}, capture_output=True, text=True)
        assert without.returncode
        assert name in without.stderr
