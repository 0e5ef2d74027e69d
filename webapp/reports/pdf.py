"""A worker makes each PDF, and it is kept until its content changes."""

from datetime import timedelta
from typing import Any
from uuid import UUID

from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext_lazy

from webapp.accounts.models import User
from webapp.reports import documents, facts, signing
from webapp.reports.models import Letterhead, SignedReport
from webapp.reports.registry import renderer_of
from webapp.reports.typesetting import MAKERS
from webapp.studies.models import Version
from webapp.tasks import waiting
from webapp.tasks.queue import enqueue
from webapp.tasks.registry import task


def fetch_signed(request: HttpRequest, report: SignedReport, name: str) -> bytes:
    marks = report.is_superseded, report.withdrawn_at, timezone.get_current_timezone_name()
    asked = enqueue(signed, report.pk, name, owners=[report.subject], stamp=marks)
    return waiting.wait(request, asked).read()


def fetch(request: HttpRequest, version: Version, name: str) -> bytes:
    if version.is_signed:
        return fetch_signed(request, version.signature, name)
    asked = enqueue(unsigned, version.pk, name, owners=[version.study], stamp=stamp(version))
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


@task("reports.signed_pdf", title=gettext_lazy("Making the PDF"))
def signed(report_id: UUID, name: str) -> bytes:
    report = SignedReport.objects.get(pk=report_id)
    return renderer_of(report).pdf(report, name)


@task("reports.unsigned_pdf", title="Making the PDF")
def unsigned(version_id: UUID, name: str) -> bytes:
    return MAKERS[name](Version.objects.get(pk=version_id))


@task("reports.draft_pdf", title="Making the preview", keep=timedelta(minutes=10))
def draft(version_id: UUID, name: str, user_id: int, written: dict[str, Any]) -> bytes:
    version = Version.objects.get(pk=version_id)
    return MAKERS[name](as_if_signed(User.objects.get(pk=user_id), version, written))


def stamp(version: Version) -> object:
    """All in a document that can change while its version stays."""
    study = version.study
    return (
        facts.facts_of(version),
        facts.referral_of(version),
        facts.review_state(version),
        documents.letterhead_of(version),
        (study.signed_id, study.current_id, study.treatment, study.notes.count()),
        list(version.members.values_list("night__study__treatment")),
        timezone.get_current_timezone_name(),
    )
