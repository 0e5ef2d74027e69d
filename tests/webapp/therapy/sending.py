"""What the therapy tests share."""

import html
import re
from datetime import timedelta

from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone

from tests.cards import packed, summary
from webapp.tasks import runner


def home(patient):
    return f"/patients/{patient.pk}/therapy/"


def as_upload(files):
    return SimpleUploadedFile("card", files if isinstance(files, bytes) else packed(files))


def send_card(staff, patient, files, *, confirm=True):
    """With `confirm`, a first card that raises no other question is confirmed as it is."""
    sent = staff.post(f"/patients/{patient.pk}/upload/?card", {"recordings": as_upload(files)})
    assert sent.status_code == 302
    runner.run_all()
    card = patient.cards.latest("created_at")
    if confirm and list(card.questions) == ["first-card"]:
        answer(staff, card)
    return card


def answer(staff, card, **fields):
    page = staff.post(card.batches.get().get_absolute_url(), {"confirm": "", **fields})
    runner.run_all()
    card.refresh_from_db()
    return html.unescape(page.content.decode())


def until_yesterday(hours, ago=1, **changed):
    return summary(hours, timezone.localdate() - timedelta(len(hours) - 1 + ago), **changed)


def figures(staff, patient):
    return staff.get(f"{home(patient)}as/therapy.json").json()


def sign_report(staff, patient, **fields):
    address = f"{home(patient)}sign/"
    digest = re.search(r'name="digest" value="(\w+)"', staff.text(address))[1]
    response = staff.post(address, {"interpretation": "Go on.", "digest": digest, **fields})
    assert response.status_code == 302
    return patient.reports.of_therapy().first()
