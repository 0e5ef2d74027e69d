"""A real site in its own processes, and a user of it. The benchmarks use these too."""

import atexit
import hashlib
import html
import itertools
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path

import httpx
import psutil

PASSWORD = "a long test passphrase"
EUPNEA = (sys.executable, "-P", "-m", "webapp.cli")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def until(condition, seconds=90, what="it"):
    """The condition's first true value. The time is a guard against a hang, not a target."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"{what} never happened"
        time.sleep(0.03)
    return value


def listens(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port), timeout=1):
        return True
    return False


def kill_tree(pid):
    with suppress(psutil.NoSuchProcess):
        root = psutil.Process(pid)
        for process in [root, *root.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                process.kill()


def lasting_folder():
    """For as long as this process."""
    folder = tempfile.mkdtemp(prefix="eupnea-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


@cache
def migrated_sqlite():
    """Migrating takes as long as the rest of most tests, so they share one outcome of it."""
    site = Site(lasting_folder())
    site.migrate()
    return site.data / "eupnea.sqlite3"


class Site:
    def __init__(self, folder, command=EUPNEA, **environment):
        self.folder, self.command, self.port = Path(folder), command, free_port()
        self.folder.mkdir(parents=True, exist_ok=True)
        self.url = f"http://127.0.0.1:{self.port}"
        self.data = self.folder / "data"
        own = ("DJANGO_", "EUPNEA_", "DATABASE_URL", "REDIS_URL", "PYTHONPATH", "AWS_")
        self.environment = {k: v for k, v in os.environ.items() if not k.startswith(own)}
        self.environment |= {"EUPNEA_DATA_DIR": str(self.data)}
        self.environment |= {name: str(value) for name, value in environment.items()}
        self.processes, self.visitors, self.founding_links = [], [], []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        for visitor in self.visitors:
            visitor.close()

    def run(self, *arguments, **options):
        command = [*self.command, *map(str, arguments)]
        return subprocess.run(
            command,
            env=self.environment,
            cwd=self.folder,
            capture_output=True,
            text=True,
            **options,
        )

    def spawn(self, *arguments, stdin=None, **environment):
        with (self.folder / "out").open("a") as out, (self.folder / "log").open("a") as log:
            process = subprocess.Popen(
                [*self.command, *map(str, arguments)],
                env=self.environment | environment,
                cwd=self.folder,
                stdin=stdin,
                stdout=out,
                stderr=log,
            )
        self.processes.append(process)
        return process

    def migrate(self):
        code = "import webapp.wsgi, webapp.operations.processes as p; p.migrate()"
        subprocess.run([sys.executable, "-P", "-c", code], env=self.environment, check=True)

    def start(self, command="serve", *arguments, migrated=True):
        """Without `migrated`, a first start makes its SQLite database itself."""
        database = self.data / "eupnea.sqlite3"
        is_usual = self.command == EUPNEA and not {"PYTHONPATH", "DATABASE_URL"} & {
            *self.environment
        }
        if migrated and is_usual and not database.exists():
            self.data.mkdir(exist_ok=True)
            shutil.copy(migrated_sqlite(), database)
        process = self.spawn(command, "--port", self.port, *arguments)

        def ready():
            assert process.poll() is None, self.log
            with suppress(httpx.TransportError):
                return httpx.get(f"{self.url}/health/", trust_env=False, verify=False).is_success

        until(ready, 300, "the start")
        return self

    def interrupt(self):
        self.processes[-1].send_signal(signal.SIGINT)
        return self.processes.pop().wait(60)

    def kill(self):
        while self.processes:
            process = self.processes.pop()
            kill_tree(process.pid)
            process.wait()
        until(lambda: not listens(self.port))

    def family(self, name=None):
        """The processes of one kind, such as "worker", each parent before its children."""
        living = [psutil.Process(p.pid) for p in self.processes if p.poll() is None]
        found = []
        for process in [one for root in living for one in (root, *root.children(recursive=True))]:
            with suppress(psutil.Error):
                if name is None or name in process.cmdline():
                    found.append(process)
        return found

    @property
    def output(self):
        return (self.folder / "out").read_text()

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def visitor(self):
        self.visitors.append(Visitor(self.url))
        return self.visitors[-1]

    def found_clinic(self, name, *, sleep_clinic=False):
        """Its administrator, signed in."""
        link = self.founding_links.pop() if self.founding_links else self._founding_link()
        fields = {"clinic_name": name} | ({"takes_referrals": "on"} if sleep_clinic else {})
        return self.visitor().join(link, f"{name} admin", **fields)

    def _founding_link(self):
        made = self.run("new-clinic", "--port", self.port)
        assert made.returncode == 0, made.stderr
        return httpx.URL(made.stdout.strip()).path


class Visitor(httpx.Client):
    """Does what a browser does, without one."""

    def __init__(self, url, **options):
        # Mostly no TLS is spoken, and loading the certificates is slow.
        super().__init__(
            base_url=url, trust_env=False, **{"timeout": 60, "verify": False} | options
        )

    def post(self, url, **options):
        headers = {"X-CSRFToken": self.cookies.get("csrftoken", "")} | options.pop("headers", {})
        return super().post(url, headers=headers, **options)

    def ask(self, url, **options):
        response = self.post(url, headers={"Accept": "application/json"}, **options)
        assert response.is_success, (response.status_code, response.text)
        return response.json()

    def open_workspace(self, address):
        page = self.get(address).text
        return json.loads(re.search(r'id="start"[^>]*>(.*?)</script>', page)[1])

    def review(self, study, route="review/", *, saves=True, **update):
        """Look at the first minute in the workspace, and save."""
        start = self.open_workspace(study + route)
        stand = {
            "user": start["user"],
            "version": start["night"]["version"],
            "revision": start["draft"]["revision"],
        }
        kept = self.ask(f"{study}{route}keep/", json=stand | {"seen": [[0, 60]]} | update)
        stand["revision"] = kept["revision"]
        return self.ask(f"{study}{route}save/", json=stand) if saves else kept

    def join(self, path, name, **fields):
        self.email = f"{name.lower().replace(' ', '.')}@example.org"
        self.get(path)
        fields |= {"name": name, "email": self.email, "new_password": PASSWORD}
        assert self.post(path, data=fields).status_code == 302
        return self

    def sign_in(self, email):
        self.get("/accounts/login/")
        fields = {"login": email, "password": PASSWORD}
        assert self.post("/accounts/login/", data=fields).status_code == 302
        return self

    def secret_from(self, path, **fields):
        """The link or token that a form gives."""
        page = self.post(path, data=fields).text
        return html.unescape(re.search(r'id="secret" readonly value="([^"]+)"', page)[1])

    def add_patient(self, name="Test Patient", **fields):
        return self.ask("/patients/new/", data={"name": name, "born": "1960-04-23", **fields})["id"]

    def send_chunks(self, patient, content, name="night.edf"):
        """As the upload page does. Gives the batch's address."""
        content = content.read_bytes() if isinstance(content, Path) else content
        file = {"name": name, "size": len(content), "stamp": hashlib.sha256(content).hexdigest()}
        begun = self.ask("/upload/begin/", json={"files": [file], "patient": patient})
        base, step = f"/upload/{begun['id']}/", begun["chunk_bytes"]
        for offset in range(begun["received"][0], len(content), step):
            self.ask(f"{base}chunk/0/{offset}/", content=content[offset : offset + step])
        return base

    def upload_in_chunks(self, patient, content, name="night.edf"):
        """Gives the study's address, once a worker has read the file."""
        batch = self.send_chunks(patient, content, name)
        while "url" not in (answer := self.ask(f"{batch}finish/")):
            self.follow(answer["task"])
        return answer["url"]

    def follow(self, task):
        """At the pace of the pages' script, until it has ended or gone."""
        rounds = itertools.count()

        def has_ended():
            status = self.get(task)
            if status.status_code == 404 or (status.is_success and not status.json()["pending"]):
                return True
            time.sleep(0.07 if next(rounds) < 40 else 1)
            return False

        until(has_ended, 300, "the task's end")

    @cached_property
    def bearer(self):
        return {"Authorization": f"Bearer {self.secret_from('/account/', name='uploads')}"}

    def upload(self, patient, content, name="night.edf"):
        """By the API, which gives the study's address at once."""
        content = content.read_bytes() if isinstance(content, Path) else content
        address, files = f"/api/patients/{patient}/studies", {"files": (name, content)}
        made = self.post(address, files=files, headers=self.bearer).raise_for_status()
        return f"/studies/{made.json()['id']}/"

    def study(self, study):
        return self.get(f"/api{httpx.URL(study).path.rstrip('/')}", headers=self.bearer)

    def state(self, study):
        response = self.study(study)
        return response.json()["state"] if response.is_success else None

    def outcome(self, study, seconds=90):
        until(lambda: self.state(study) in ("done", "failed"), seconds)
        return self.study(study).json()

    def task_on(self, page):
        """The status of the task that a page waits for."""
        return self.get(re.search(r'data-status="([^"]+)"', page.text)[1]).json()

    def result(self, study, version=1):
        return self.get(f"{study}v/{version}/as/result.json").json()

    def is_scored_once(self, study):
        done = self.outcome(study)["state"] == "done"
        return done and [self.get(f"{study}v/{n}/night/").status_code for n in (1, 2)] == [200, 404]
