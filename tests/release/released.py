"""A released commit's code, and a user of its pages."""

import html
import io
import re
import subprocess
import sys
import tarfile
from contextlib import contextmanager
from pathlib import Path

import httpx

from tests.reference import ROOT, skip_outside_ci
from tests.running import PASSWORD, until

# One for each format of the stored site.
RELEASES = ["5b0a8920e8f93c397c563d8143f4b253e2ef5154", "184877b5acb08b2303ffaa463b287e8dbae370cf"]
RELEASE = RELEASES[0]


def unpack(commit, folder):
    exported = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    if exported.returncode:
        skip_outside_ci(f"this checkout's history lacks {commit}")
    with tarfile.open(fileobj=io.BytesIO(exported.stdout)) as archive:
        archive.extractall(folder, filter="data")
    return folder


def code_of(site):
    """The folders that the site's commands take both packages from."""
    script = "import scoring, webapp; print(*scoring.__path__, *webapp.__path__, sep='\\n')"
    command = [sys.executable, "-P", "-c", script]
    found = subprocess.check_output(command, env=site.environment, cwd=site.folder, text=True)
    return {Path(line).resolve().parent for line in found.splitlines()}


@contextmanager
def running(code, site):
    """Within it the site runs freshly unpacked code, and must score a night. Then it is today's."""
    today = site.environment
    site.environment = today | {
        "PYTHONPATH": str(code),
        "PYTHONDONTWRITEBYTECODE": "",
        "PYTHONPYCACHEPREFIX": "",
    }
    assert code_of(site) == {code.resolve()}
    yield
    site.kill()
    # A running site imports these, which leaves their bytecode behind.
    for module in ("webapp/__pycache__/urls", "webapp/studies/__pycache__/tasks"):
        assert list(code.glob(f"{module}.*.pyc")), f"{module} did not run from {code}"
    site.environment = today
    assert code_of(site) == {ROOT}


class ReleasedUser(httpx.Client):
    """Founds a clinic with the released forms. `Visitor` follows today's, so it cannot."""

    def __init__(self, site, name, **fields):
        super().__init__(base_url=site.url, trust_env=False, timeout=60, verify=False)
        site.visitors.append(self)
        self.email = f"{name.lower()}@example.org"
        link = site.run("new-clinic", "--port", site.port, check=True).stdout.strip()
        self.get(link)
        own = {"name": f"{name} admin", "email": self.email, "new_password": PASSWORD}
        self.submit(link, clinic_name=name, **own, **fields)
        self.token = self.secret_from("/account/", name="script")

    def post(self, url, **options):
        return super().post(url, headers={"X-CSRFToken": self.cookies["csrftoken"]}, **options)

    def submit(self, path, files=None, **fields):
        """Where the accepted form leads."""
        response = self.post(path, data=fields, files=files)
        assert response.status_code == 302, (path, response.text)
        return response.headers["Location"]

    def secret_from(self, path, **fields):
        """A token, or a link without the site's address."""
        found = re.search(r'id="secret" readonly value="(.+?)"', self.post(path, data=fields).text)
        return re.sub(r"^http://[^/]+", "", html.unescape(found[1]))


class Program(httpx.Client):
    """A program written against the released API."""

    def __init__(self, site, token):
        options = {"trust_env": False, "timeout": 60, "verify": False}
        headers = {"Authorization": f"Bearer {token}"}
        super().__init__(base_url=f"{site.url}/api/", headers=headers, **options)
        site.visitors.append(self)

    def fetch(self, route, **query):
        return self.get(route, params=query).raise_for_status()

    def add_patient(self, name, **fields):
        details = {"name": name, "born": "1960-04-23", **fields}
        return self.post("patients", json=details).raise_for_status().json()["id"]

    def upload(self, patient, night, /, hypnogram=None, **choices):
        files = {"files": ("night.edf", night)}
        files |= {"hypnogram": ("stages.txt", hypnogram)} if hypnogram else {}
        sent = self.post(f"patients/{patient}/studies", files=files, data=choices)
        return sent.raise_for_status().json()["id"]

    def study(self, study):
        return self.fetch(f"studies/{study}").json()

    def outcome(self, study):
        until(lambda: self.study(study)["state"] in ("done", "failed"), what="the scoring")
        return self.study(study)
