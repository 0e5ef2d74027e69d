"""Private copies of Redis, PostgreSQL and S3, which a test or a benchmark may stop."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import boto3
import psycopg

from tests.running import free_port, kill_tree, listens, until

S3_KEYS = {
    "AWS_ACCESS_KEY_ID": "test",
    "AWS_SECRET_ACCESS_KEY": "test",
    "AWS_DEFAULT_REGION": "us-east-1",
}


def find_program(name):
    installed = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    return str(installed[-1]) if installed else shutil.which(name)


class Service:
    user = None

    def __init__(self):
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


class Redis(Service):
    def command(self):
        return ["redis-server", "--bind", "127.0.0.1", "--port", self.port, "--save", ""]

    @property
    def environment(self):
        return {"REDIS_URL": f"redis://127.0.0.1:{self.port}/0"}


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


class S3(Service):
    def command(self):
        return [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", self.port]

    def start(self):
        super().start()
        session = boto3.Session("test", "test", region_name="us-east-1")
        self.client = session.client("s3", endpoint_url=f"http://127.0.0.1:{self.port}")
        self.client.create_bucket(Bucket="nights")

    def list_keys(self):
        return [
            one["Key"] for one in self.client.list_objects_v2(Bucket="nights").get("Contents", [])
        ]

    @property
    def environment(self):
        address = f"http://127.0.0.1:{self.port}"
        return S3_KEYS | {"EUPNEA_S3_BUCKET": "nights", "EUPNEA_S3_ENDPOINT_URL": address}
