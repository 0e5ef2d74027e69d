"""The three documents as PDFs. A worker makes each, and it is kept until its content changes."""

from collections.abc import Callable
from datetime import timedelta
from typing import Any
from uuid import UUID

from django.conf import settings
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext_lazy

from scoring.exports.typeset import typeset
from webapp.accounts.models import User
from webapp.core import languages
from webapp.reports import plain_words
from webapp.studies import documents, facts, signing
from webapp.studies.models import Letterhead, Version
from webapp.tasks import waiting
from webapp.tasks.queue import enqueue
from webapp.tasks.registry import task


def make_report(version: Version) -> bytes:
    content = documents.report(version, documents.draw(version))
    return typeset("report.typ", content, settings.FONT_DIR)


def make_letter(version: Version) -> bytes:
    return typeset("letter.typ", documents.letter(version), settings.FONT_DIR)


def make_patient_report(version: Version) -> bytes:
    """In the language that is active."""
    speech = {"language": languages.current(), "direction": languages.direction()}
    return typeset("patient.typ", plain_words.describe(version) | speech, settings.FONT_DIR)


MAKERS: dict[str, Callable[[Version], bytes]] = {
    "report.pdf": make_report,
    "letter.pdf": make_letter,
    "patient.pdf": make_patient_report,
}


def fetch(request: HttpRequest, version: Version, name: str) -> bytes:
    asked = enqueue(document, version.pk, name, owners=[version.study], stamp=stamp(version))
    return waiting.wait(request, asked).read()


def fetch_draft(
    request: HttpRequest, user: User, version: Version, name: str, written: dict[str, Any]
) -> bytes:
    now = (stamp(version), facts.current_facts(version.study), Letterhead.of(user.clinic).frozen())
    asked = enqueue(draft, version.pk, name, user.pk, written, owners=[version.study], stamp=now)
    return waiting.wait(request, asked).read()


def as_if_signed(user: User, version: Version, written: dict[str, Any]) -> Version:
    """In memory alone, so that a preview is made by the code that makes the document."""
    version.study.signed = version.signature = signing.draft(user, version, written)
    return version


@task("reports.version_pdf", title=gettext_lazy("Making the PDF"))
def document(version_id: UUID, name: str) -> bytes:
    return MAKERS[name](Version.objects.get(pk=version_id))


@task("reports.draft_pdf", title="Making the preview", keep=timedelta(minutes=10))
def draft(version_id: UUID, name: str, user_id: int, written: dict[str, Any]) -> bytes:
    version = Version.objects.get(pk=version_id)
    return MAKERS[name](as_if_signed(User.objects.get(pk=user_id), version, written))


def stamp(version: Version) -> object:
    """All in a document that can change while its version stays."""
    study = version.study
    clinic = version.signature.user.clinic if version.is_signed else study.clinic
    return (
        facts.facts_of(version),
        facts.referral_of(version),
        facts.review_state(version),
        Letterhead.of(clinic).frozen(),
        (study.signed_id, study.current_id, study.treatment, study.notes.count()),
        list(version.members.values_list("night__study__treatment")),
        timezone.get_current_timezone_name(),
    )
