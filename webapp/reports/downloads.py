"""Every file that a version can be taken away as. The site and the API offer the same ones."""

import io
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from uuid import UUID

import msgspec
from django.http import Http404, HttpResponse

from scoring.exports.edf import write_annotations
from scoring.exports.sheets import Sheet, write_csv
from webapp.accounts import audit
from webapp.accounts.access import UserRequest
from webapp.core import languages, storage
from webapp.core.web import XLSX, attachment, workbook
from webapp.reports import facts, fhir, pdf, sheets, typesetting
from webapp.reports.documents import members_of
from webapp.reports.headline import Headline, reported_headline
from webapp.studies.models import Version
from webapp.studies.versions import Conflict
from webapp.tasks import waiting
from webapp.tasks.queue import enqueue
from webapp.tasks.registry import task

PDF, CSV = "application/pdf", "text/csv; charset=utf-8"
# A severe night has fewer, with its desaturations. Their workbook takes a tenth of a second.
MAX_EVENTS_AT_ONCE = 2000


@dataclass(frozen=True)
class Format:
    content_type: str
    make: Callable[[Version], bytes]
    needs_signature: bool = False


def download(request: UserRequest, version: Version, name: str) -> HttpResponse:
    if name not in FORMATS:
        raise Http404
    if FORMATS[name].needs_signature and not version.is_signed:
        signed = version.study.signed
        hint = f"Version {signed.signed_version.number} has one." if signed else "Sign it first."
        raise Conflict(f"This is written when a version is signed. {hint}")
    with speaking_for(version, name):
        content = _fetch(request, version, name)
    audit.record(request.user, f"exported {name} of version {version.number}", version.study)
    return attachment(content, version.file_name(name), FORMATS[name].content_type)


def _fetch(request: UserRequest, version: Version, name: str) -> bytes:
    """A worker makes what is typeset, and a long table."""
    if name in typesetting.MAKERS:
        return pdf.fetch(request, version, name)
    if name == "fhir.json" and version.is_signed:
        return fhir.make_bundle(version, pdf.fetch(request, version, "report.pdf"))
    if _is_long(version, name):
        asked = enqueue(table, version.pk, name, owners=[version.study], stamp=pdf.stamp(version))
        return waiting.wait(request, asked).read()
    return FORMATS[name].make(version)


def _is_long(version: Version, name: str) -> bool:
    if name not in ("results.xlsx", "events.csv", "annotations.edf"):
        return False
    if version.is_pooled:
        return name != "annotations.edf"
    return len(version.result.events) > MAX_EVENTS_AT_ONCE


@task("reports.table", title="Making the file")
def table(version_id: UUID, name: str) -> bytes:
    return FORMATS[name].make(Version.objects.get(pk=version_id))


def speaking_for(version: Version, name: str) -> Any:
    """The patient's own documents are in the language on their record."""
    is_theirs = name.startswith("patient.")
    return languages.speaking(
        languages.of(version.study.patient) if is_theirs else languages.ENGLISH
    )


def headline_json(headline: Headline) -> dict[str, Any]:
    """What leads an answer in JSON."""
    by = headline.conclusion
    conclusion = by and {
        "text": by.conclusion,
        "diagnosis": by.diagnosis,
        "severity": by.severity or None,
        "adequate": by.adequate,
        "next_step": by.next_step,
        "treatment": by.treatment or None,
        "plan": by.plan,
        "for_gp": by.for_gp,
        "signer": by.signer,
        "signed_at": by.signed_at,
    }
    return {
        "headline": headline.label,
        "headline_reason": headline.reason or None,
        "conclusion": conclusion,
        "treated": headline.automatic.treated,
    }


def _csv(sheet: Sheet) -> bytes:
    content = io.BytesIO()
    write_csv(sheet, content)
    return content.getvalue()


def _workbook(version: Version) -> bytes:
    nights = [sheets.nights(version)] if version.is_pooled else []
    return workbook([sheets.summary(version), sheets.events(version), *nights])


def _annotations(version: Version) -> bytes:
    if version.is_pooled:
        raise Conflict("Annotations go with one recording. Download them from each night.")
    state = "signed" if version.is_signed else facts.NOT_REVIEWED.lower()
    note = f"Eupnea v{version.number}: {state}{', simulated' if version.study.simulated else ''}"
    with storage.scratch_folder() as folder:
        write_annotations(version.result, folder / "annotations.edf", note=note)
        return (folder / "annotations.edf").read_bytes()


def _result(version: Version) -> bytes:
    """The scoring as it is stored, under what people have said of it."""
    about = {"review": facts.review_state(version), "simulated": version.study.simulated}
    stored = version.result.to_dict()
    # `review` is a sentence here, so the engine's record of the review takes another key.
    stored["review_record"] = stored.pop("review", None)
    if version.is_pooled:
        stored["nights"] = [sheets.night_row(member) for member in members_of(version)]
    return msgspec.json.encode(headline_json(reported_headline(version)) | about | stored)


FORMATS = {
    "report.pdf": Format(PDF, typesetting.make_report),
    "letter.pdf": Format(PDF, typesetting.make_letter, needs_signature=True),
    "patient.pdf": Format(PDF, typesetting.make_patient_report, needs_signature=True),
    "results.xlsx": Format(XLSX, _workbook),
    "summary.csv": Format(CSV, lambda version: _csv(sheets.summary(version))),
    "events.csv": Format(CSV, lambda version: _csv(sheets.events(version))),
    "annotations.edf": Format("application/octet-stream", _annotations),
    "fhir.json": Format("application/fhir+json", fhir.make_bundle),
    "result.json": Format("application/json", _result),
}
