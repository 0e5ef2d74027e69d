"""Private copies of Redis, PostgreSQL, S3 and more, which a test or a benchmark may stop."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import boto3
import httpx
import psutil
import psycopg
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError

from tests.certificates import ELSEWHERE
from tests.reference import ROOT, skip_outside_ci
from tests.running import Site, free_port, kill_tree, lasting_folder, listens, until

S3_KEYS = {
    "AWS_ACCESS_KEY_ID": "test",
    "AWS_SECRET_ACCESS_KEY": "test",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
}
# Where .ci/run puts the programs from conda-forge.
SERVERS = Path(os.environ.get("EUPNEA_TEST_SERVERS", "/opt/eupnea-servers"))


def find_program(name):
    installed = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    if installed:
        return str(installed[-1])
    return shutil.which(name, path=SERVERS / "bin") or shutil.which(name)


def needs(*programs):
    for program in programs:
        if not find_program(program):
            skip_outside_ci(f"{program} is not installed")


class Service:
    user = None

    def __init__(self, certificate=None):
        # For speaking TLS to the site.
        self.certificate = certificate
        self.port, self.folder = free_port(), Path(tempfile.mkdtemp(prefix="eupnea-service-"))
        if self.user:
            shutil.chown(self.folder, self.user)
        self.quietly = {
            "stdout": subprocess.DEVNULL,
            "stderr": subprocess.DEVNULL,
            "cwd": self.folder,
            "user": self.user,
        }

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder)

    def start(self):
        self.process = subprocess.Popen(list(map(str, self.command())), **self.quietly)
        until(self.is_up)

    def is_up(self):
        assert self.process.poll() is None
        return listens(self.port)

    def stop(self):
        kill_tree(self.process.pid)
        self.process.wait()

    @contextmanager
    def stalled(self):
        """Its connections stay open, and nothing answers."""
        root = psutil.Process(self.process.pid)
        root.suspend()
        family = [root, *root.children(recursive=True)]
        try:
            for process in family:
                with suppress(psutil.NoSuchProcess):
                    process.suspend()
            yield
        finally:
            for process in family:
                with suppress(psutil.NoSuchProcess):
                    process.resume()


class Redis(Service):
    def command(self):
        command = ["redis-server", "--save", "", "--bind", "127.0.0.1"]
        if not self.certificate:
            return [*command, "--port", self.port]
        files = ["--tls-cert-file", self.certificate.file, "--tls-key-file", self.certificate.key]
        ports = ["--port", 0, "--tls-port", self.port]
        return [*command, ELSEWHERE, *ports, *files, "--tls-auth-clients", "no"]

    @property
    def environment(self):
        start = f"rediss://{ELSEWHERE}" if self.certificate else "redis://127.0.0.1"
        return {"REDIS_URL": f"{start}:{self.port}/0"}


class Postgres(Service):
    # It refuses to run as root.
    user = "nobody" if os.geteuid() == 0 else None

    def command(self):
        data = self.folder / "data"
        if not data.exists():
            options = ["-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-sync"]
            subprocess.run([find_program("initdb"), *options, data], check=True, **self.quietly)
        return [find_program("postgres"), "-D", data, "-h", "127.0.0.1", "-p", self.port, "-k", ""]

    def is_up(self):
        try:
            psycopg.connect(self.environment["DATABASE_URL"]).close()
        except psycopg.OperationalError:
            assert self.process.poll() is None
            return False
        return True

    def stop(self):
        # As in a crash: no connection is ended politely.
        self.process.send_signal(3)
        self.process.wait()

    @property
    def environment(self):
        return {"DATABASE_URL": f"postgres://postgres@127.0.0.1:{self.port}/postgres"}


class MigratedPostgres(Postgres):
    """With Eupnea's tables, copied from a server that was migrated once."""

    def __init__(self):
        super().__init__()
        subprocess.run(["cp", "-a", _migrated_cluster(), self.folder / "data"], check=True)


@cache
def _migrated_cluster():
    folder = lasting_folder()
    with Postgres() as server:
        Site(folder, **server.environment).migrate()
        server.process.terminate()
        server.process.wait()
        return shutil.move(server.folder / "data", folder / "cluster")


class S3(Service):
    """A mock, which starts quickly."""

    def command(self):
        return [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", self.port]

    def start(self):
        super().start()
        session = boto3.Session("test", "test", region_name="us-east-1")
        address, config = f"http://127.0.0.1:{self.port}", Config(retries={"max_attempts": 0})
        self.client = session.client("s3", endpoint_url=address, config=config)
        until(self._make_bucket)

    def _make_bucket(self):
        with suppress(BotoCoreError, ClientError):
            self.client.create_bucket(Bucket="nights")
        with suppress(BotoCoreError, ClientError):
            self.client.put_object(Bucket="nights", Key="first", Body=b"x" * 2**16)
            return self.client.delete_object(Bucket="nights", Key="first")

    def list_keys(self):
        return [
            one["Key"] for one in self.client.list_objects_v2(Bucket="nights").get("Contents", [])
        ]

    @property
    def environment(self):
        address = f"http://127.0.0.1:{self.port}"
        return S3_KEYS | {"EUPNEA_S3_BUCKET": "nights", "EUPNEA_S3_ENDPOINT_URL": address}


class SeaweedFS(S3):
    """A real S3 server, which checks signatures."""

    def __init__(self, certificate):
        super().__init__(certificate)
        self.tls_port = free_port()
        self.master_port, self.filer_port = (f"{free_port()}.{free_port()}" for _ in range(2))

    def command(self):
        keys = [{"accessKey": "test", "secretKey": "test"}]
        identity = {"name": "test", "credentials": keys, "actions": ["Admin"]}
        (self.folder / "s3.json").write_text(json.dumps({"identities": [identity]}))
        options = {
            "dir": self.folder,
            "ip": "127.0.0.1",
            "master.telemetry": "false",
            "master.electionTimeout": "1s",
            "master.volumeSizeLimitMB": 1000,
            "volume.max": 16,
            "volume.minFreeSpace": "100MiB",
            "filer.localSocket": self.folder / "filer.sock",
            "s3.localSocket": self.folder / "s3.sock",
            "s3.config": self.folder / "s3.json",
            "s3.port": self.port,
            "s3.port.https": self.tls_port,
            "s3.cert.file": self.certificate.file,
            "s3.key.file": self.certificate.key,
            "s3.port.grpc": free_port(),
            "s3.port.iceberg": 0,
        }
        volume_port = f"{free_port()}.{free_port()}"
        parts = {"master": self.master_port, "volume": volume_port, "filer": self.filer_port}
        for part, ports in parts.items():
            options[f"{part}.port"], options[f"{part}.port.grpc"] = ports.split(".")
        return [find_program("weed"), "server", "-s3", *(f"-{k}={v}" for k, v in options.items())]

    @property
    def environment(self):
        address = f"https://127.0.0.1:{self.tls_port}"
        return super().environment | {"EUPNEA_S3_ENDPOINT_URL": address}

    def set_quota(self, megabytes):
        """True once the bucket is found to be over it. Sizes are reported every few seconds."""
        places = [f"-master=127.0.0.1:{self.master_port}", f"-filer=127.0.0.1:{self.filer_port}"]
        lines = f"s3.bucket.quota -name nights -op set -sizeMB {megabytes}\n"
        lines += "s3.bucket.quota.enforce -apply\n"
        command = [find_program("weed"), "shell", *places]
        return (
            "read only"
            in subprocess.run(command, input=lines, text=True, capture_output=True).stdout
        )


class Prometheus(Service):
    """Scrapes one site, with the example rules."""

    def __init__(self, site_port, token):
        super().__init__()
        job = {"job_name": "eupnea", "authorization": {"credentials": token}}
        job["static_configs"] = [{"targets": [f"127.0.0.1:{site_port}"]}]
        config = {
            "global": {"scrape_interval": "5s", "evaluation_interval": "1s"},
            "rule_files": [str(ROOT / "docker/alerts.yaml")],
            "scrape_configs": [job],
        }
        (self.folder / "prometheus.yml").write_text(json.dumps(config))

    def command(self):
        return [find_program("prometheus"), f"--web.listen-address=127.0.0.1:{self.port}"]

    def alerts(self):
        answer = httpx.get(f"http://127.0.0.1:{self.port}/api/v1/alerts", trust_env=False)
        alerts = answer.json()["data"]["alerts"] if answer.is_success else []
        return {alert["labels"]["alertname"] for alert in alerts}


class Caddy(Service):
    """With the Caddyfile that is shipped. For localhost it makes a certificate of its own."""

    def __init__(self):
        super().__init__()
        self.url = f"https://localhost:{self.port}"
        self.authority = self.folder / "caddy/pki/authorities/local/root.crt"
        self.log = self.folder / "log"
        self.upstream_port, self.http_port, self.health_port = (free_port() for _ in range(3))

    def command(self):
        return [find_program("caddy"), "run", "--config", ROOT / "docker/Caddyfile"]

    def start(self):
        self.quietly["env"] = {
            **dict.fromkeys(("HOME", "XDG_DATA_HOME", "XDG_CONFIG_HOME"), str(self.folder)),
            "EUPNEA_HOST": f"localhost:{self.port}",
            "EUPNEA_UPSTREAM": f"127.0.0.1:{self.upstream_port}",
            "EUPNEA_HTTP_PORT": str(self.http_port),
            "EUPNEA_HEALTH_PORT": str(self.health_port),
        }
        with self.log.open("w") as self.quietly["stderr"]:
            super().start()
        until(lambda: "certificate obtained successfully" in self.log.read_text())
