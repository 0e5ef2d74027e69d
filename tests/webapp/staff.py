import html
import io
import json
import re

import pypdf
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from tests.nights import night_file
from webapp.accounts.models import ApiToken, User
from webapp.studies import copies
from webapp.studies.creation import create_study
from webapp.uploads import receiving

CONCLUSION = {
    "diagnosis": "obstructive",
    "severity": "moderate",
    "adequate": "True",
    "next_step": "treat",
}


def without_tokens(page):
    """A link's or a form's random token can spell a short word."""
    return re.sub(r'(?<=/)[\w-]{43}(?=/)|(?<=csrfmiddlewaretoken" value=")\w+', "", page)


class Staff(Client):
    """A signed-in user."""

    def __init__(self, clinic, role, name=None):
        super().__init__()
        name = name or f"{clinic.name} {role}"
        email = f"{name.replace(' ', '.').lower()}@example.org"
        self.user = User.objects.create(clinic=clinic, role=role, name=name, email=email)
        self.force_login(self.user)

    def text(self, address):
        response = self.get(address, follow=True)
        assert response.status_code == 200
        return html.unescape(response.content.decode())

    def ask(self, address, body=None):
        return self.post(address, body or {}, "application/json", HTTP_ACCEPT="application/json")

    def secret_from(self, address, **fields):
        page = self.post(address, fields).content.decode()
        found = re.search(r'id="secret" readonly value="([^"]+)"', page)[1]
        return found.removeprefix("http://testserver")

    def api(self):
        token = ApiToken(user=self.user, name="tests").issue()
        return Client(headers={"Authorization": f"Bearer {token}"})

    def own(self, study):
        """Their clinic's copy, as it is now."""
        study.refresh_from_db()
        return copies.elsewhere(study).filter(clinic=self.user.clinic).first() or study

    def sign(self, study, **fields):
        study = self.own(study)
        address = f"/studies/{study.pk}/v/{study.current.number}/sign/"
        return self.post(address, {"interpretation": "As scored.", **fields})

    def conclude(self, study, **fields):
        """Sign with the whole form, whether or not the night was reviewed."""
        return self.sign(study, **CONCLUSION | {"unreviewed": "on"} | fields)

    def review(self, study, delete=0):
        """Look at the first minute in the workspace, delete so many events, and save."""
        page = Page(self, study)
        page.delete(0, delete)
        page.keep(seen=[[0, 60]])
        return page.post("save")

    def fetch(self, study, name):
        study = self.own(study)
        response = self.get(f"/studies/{study.pk}/v/{study.current.number}/as/{name}")
        assert response.status_code == 200
        return response.content

    def share(self, study):
        study = self.own(study)
        return self.secret_from(f"/studies/{study.pk}/v/{study.current.number}/share/", days=7)

    def compare(self, test, reference, other, **fields):
        files = {"reference": reference, "test_file": other}
        fields |= {name: SimpleUploadedFile(name, content) for name, content in files.items()}
        return self.post(f"{test.get_absolute_url()}subjects/new/", {"code": "S1", **fields})


class Page:
    """Speaks to the server as the workspace's script does."""

    def __init__(self, staff, study, route="review/"):
        self.staff, self.address = staff, study.get_absolute_url() + route
        page = staff.get(self.address).content.decode()
        start = json.loads(re.search(r'id="start"[^>]*>(.*?)</script>', page)[1])
        self.night, self.draft = start["night"], start["draft"]
        self.events = {k: m for k, m in self.night["marks"].items() if "pnea" in m["kind"]}
        self.stand = {
            "user": start["user"],
            "version": self.night["version"],
            "revision": self.draft["revision"],
        }

    def post(self, step, **fields):
        return self.staff.ask(f"{self.address}{step}/", self.stand | fields)

    def keep(self, **fields):
        answer = self.post("keep", **fields).json()
        self.stand["revision"] = answer["revision"]
        self.stand["version"] = answer.get("night", self.stand)["version"]
        return answer

    def delete(self, first, last):
        chosen = list(self.events.items())[first:last]
        return self.keep(changes={key: {"was": mark, "now": None} for key, mark in chosen})


def pdf_pages(content):
    """Each page's text, on one line."""
    return [" ".join(p.extract_text().split()) for p in pypdf.PdfReader(io.BytesIO(content)).pages]


def open_as_patient(link, born="1960-04-23"):
    """The text of the patient's page, and of their PDF."""
    browser = Client()
    page = html.unescape(browser.post(link, {"born": born}, follow=True).content.decode())
    return page, " ".join(pdf_pages(browser.get(f"{link}report.pdf").content))


def queue_night(staff, patient):
    sender = receiving.Sender.of(staff.user)
    upload = receiving.receive(sender, SimpleUploadedFile("n", night_file(hours=1)))
    return create_study(sender, patient, [upload.pk])
