"""A clinic's own copies of what it signed, of studies that it can no longer open."""

from typing import Any
from uuid import UUID

from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone

from scoring.exports.typeset import typeset
from webapp.accounts import audit
from webapp.accounts.access import UserRequest, require_administrator
from webapp.accounts.models import User
from webapp.core import filters, forgetting, web
from webapp.patients.forms import EraseForm
from webapp.reports.models import KeptRecord
from webapp.tasks import cleanup, waiting
from webapp.tasks.queue import enqueue
from webapp.tasks.registry import task


def _own(user: User) -> QuerySet[KeptRecord]:
    return KeptRecord.objects.filter(clinic=user.clinic_id, erased_at=None).select_related(
        "practice"
    )


def index(request: UserRequest) -> HttpResponse:
    orders = {"patient": "patient", "practice": "practice__name", "when": "created_at"}
    rows = web.sort_rows(request, _own(request.user).defer("content"), orders, "-created_at")
    return render(request, "reports/kept_list.html", {"page": web.paginate(request, rows)})


def detail(request: UserRequest, record_id: UUID) -> HttpResponse:
    record = get_object_or_404(_own(request.user), pk=record_id)
    with transaction.atomic():
        _own(request.user).filter(pk=record.pk, seen_at=None).update(seen_at=timezone.now())
        audit.record(request.user, "saw a kept report", request.user.clinic)
    parts = {name: _part(record, name) for name in ("reports", "answers", "notes")}
    return render(request, "reports/kept.html", {"record": record, **parts})


def download(request: UserRequest, record_id: UUID, place: int, document: str) -> HttpResponse:
    record = get_object_or_404(_own(request.user), pk=record_id)
    if document not in ("report", "letter") or place >= len(_part(record, "reports")):
        raise Http404
    asked = enqueue(copy, record.pk, place, document, owners=[record], stamp=record.created_at)
    content = waiting.wait(request, asked).read()
    audit.record(request.user, f"exported a kept {document}", request.user.clinic)
    return web.attachment(content, f"eupnea-kept-{document}.pdf", "application/pdf")


@task("reports.kept_pdf", title="Making the PDF")
def copy(record_id: UUID, place: int, document: str) -> bytes:
    record = KeptRecord.objects.get(pk=record_id)
    content = _part(record, "reports")[place][document]
    notice = f"The signer's copy. {filters.day(record.created_at)}: {record.what_happened}"
    content["notices"] = [notice, *content["notices"]]
    return typeset(f"{document}.typ", content, settings.FONT_DIR)


def erase(request: UserRequest, record_id: UUID) -> HttpResponse:
    record = get_object_or_404(_own(request.user), pk=record_id)
    require_administrator(request.user)
    form = EraseForm(web.posted(request))
    if form.is_valid():
        with transaction.atomic():
            now = timezone.now()
            _own(request.user).filter(pk=record.pk).update(
                erased_at=now, seen_at=now, patient="", content={}
            )
            cleanup.forget(record)
            forgetting.forget(record.patient)
            audit.record(request.user, "erased a kept report", request.user.clinic)
        cleanup.report(request, "Your copy is erased.")
        return redirect("reports:kept_list")
    note = (
        "This erases your clinic's copy: its reports, letters, answers and notes. Nothing of "
        "another clinic's is touched. Backups keep it until those are deleted."
    )
    context = {"title": "Erase your copy", "note": note, "form": form, "button": "Erase"}
    return render(request, "form.html", context | {"danger": True, "back": record})


def _part(record: KeptRecord, name: str) -> list[dict[str, Any]]:
    """The newest first."""
    return [one for _, one in sorted(record.content.get(name, {}).items(), reverse=True)]
