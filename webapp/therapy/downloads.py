"""A patient's therapy as JSON, CSV, XLSX and PDF."""

import io
from collections.abc import Callable
from typing import Any

import msgspec
from django.http import Http404, HttpResponse

from scoring.exports import therapy as exports
from scoring.exports.sheets import write_csv
from scoring.model.errors import InputError
from webapp.accounts import audit
from webapp.accounts.access import UserRequest
from webapp.core import web
from webapp.patients.models import Patient
from webapp.therapy import documents
from webapp.therapy.status import Status, status_of


class NoCard(InputError):
    status = 409


def as_dict(status: Status) -> dict[str, Any]:
    """What `eupnea therapy --json` prints, with the clinic's thresholds and what they find."""
    content = exports.as_dict(
        status.days,
        status.overview,
        machines=status.machines,
        last_day=status.last_day,
        thresholds=status.limits,
        concerns=[{"concern": key, "reason": text} for key, text in status.reasons.items()],
    )
    medicare = msgspec.to_builtins(status.medicare)
    return content | {"adherence": medicare, "clinic_adherence": content["adherence"]}


def _csv(status: Status) -> bytes:
    content = io.BytesIO()
    write_csv(exports.days_sheet(status.days), content)
    return content.getvalue()


def _xlsx(status: Status) -> bytes:
    adherence = [exports.describe_adherence(one, name) for name, one in status.adherences]
    notes = [*status.machines, *adherence, *status.reasons.values()]
    return web.workbook(exports.list_sheets(status.days, status.overview, notes))


FORMATS: dict[str, tuple[str, Callable[[Status], bytes]]] = {
    "therapy.json": ("application/json", lambda found: msgspec.json.encode(as_dict(found))),
    "days.csv": ("text/csv; charset=utf-8", _csv),
    "therapy.xlsx": (web.XLSX, _xlsx),
}


def download(request: UserRequest, patient: Patient, name: str) -> HttpResponse:
    if name not in (*FORMATS, "report.pdf"):
        raise Http404
    status = status_of(patient)
    if status is None:
        raise NoCard("The patient has no stored PAP card.")
    if name in FORMATS:
        content_type, content = FORMATS[name][0], FORMATS[name][1](status)
    else:
        content_type, content = "application/pdf", documents.unsigned_pdf(request, patient)
    audit.record(request.user, f"exported PAP therapy as {name}", patient)
    whose = f"eupnea-pap-{status.last_day}-{patient.pk.hex[:6]}"
    return web.attachment(content, f"{whose}-{name}", content_type)
