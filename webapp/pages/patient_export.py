"""Everything that is kept about a patient, as one ZIP."""

import re
import shutil
import zipfile
from datetime import timedelta
from pathlib import Path
from typing import IO, Any
from uuid import UUID

import msgspec
from django.db.models import QuerySet
from django.http import FileResponse
from django.http.response import HttpResponseBase
from django.views.decorators.http import require_POST

from webapp.accounts import audit
from webapp.accounts.access import UserRequest, require_clinician
from webapp.accounts.models import AuditEntry
from webapp.core import storage
from webapp.intake import upgrading
from webapp.patients.access import get_patient
from webapp.patients.models import Patient
from webapp.referrals import erasure
from webapp.referrals.models import REQUEST_DETAILS, Referral
from webapp.reports import downloads, typesetting
from webapp.reports.facts import current_facts
from webapp.reports.forms import CONCLUSION, TEXTS
from webapp.reports.headline import study_headline
from webapp.reports.models import ShareLink, SignedReport
from webapp.studies.models import Study
from webapp.tasks import progress, waiting
from webapp.tasks.queue import enqueue
from webapp.tasks.registry import task
from webapp.therapy import retention as therapy

LINK_FIELDS = ("created_at", "expires_at", "ended_at")
MAIL_FIELDS = ("purpose", "address", "state", "error", "created_at", "is_reminder", "language")
REFERRAL_FIELDS = (
    *("created_at", "question", "conditions", *REQUEST_DETAILS),
    *("stage", "outcome", "treatment", "answer", "closed_at"),
)
LOAN_FIELDS = ("device__name", "device__serial", "lent_on", "due_on", "returned_on")
DIARY_FIELDS = ("evening", "lights_off", "got_up", "sleep", "sensor_off", "treatment", "created_at")
ARCHIVE_FIELDS = ("created_at", "title", "notice", "sections", "pictures")
SIGNATURE_FIELDS = (
    *("version__number", "signer", "signed_at", "facts", "letterhead", "referral"),
    *CONCLUSION,
    *TEXTS,
)
# What only reads changes nothing in the archive but its audit trail.
READING = r"^(saw|exported|previewed|downloaded|compared) "


def write_export(patient: Patient, target: IO[bytes]) -> None:
    upgrading.split_all_of(patient)
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        trail = AuditEntry.objects.filter(patient_id=patient.pk).order_by("pk")
        about = {
            **_rows(Patient.objects.filter(pk=patient.pk), "id", "name", "born", "sex")[0],
            "record_number": patient.record_number,
            "email": patient.email,
            "language": patient.language,
            "clinic": patient.clinic.name,
            "mails": _rows(patient.mails.order_by("created_at"), *MAIL_FIELDS),
            "phone": patient.phone,
            "address": patient.address,
            "referrals": _referrals(erasure.of_patient(patient)),
            "loans": _rows(patient.loans.all(), *LOAN_FIELDS),
            "diaries": _rows(patient.diaries.all(), *DIARY_FIELDS),
            "archived_reports": _rows(patient.archived_reports.all(), *ARCHIVE_FIELDS),
            "upload_links": _rows(patient.upload_links.order_by("created_at"), *LINK_FIELDS),
            "monitor_tokens": _rows(patient.monitor_tokens.order_by("created_at"), *LINK_FIELDS),
            "audit_trail": _rows(trail, "at", "user__name", "action", "study_id"),
        }
        archive.writestr("patient.json", _json(about))
        studies = patient.studies.order_by("created_at")
        for done, study in enumerate(studies):
            progress.report(done / len(studies), f"Study {done + 1} of {len(studies)}")
            _add_study(archive, study)
        therapy.add_to_export(archive, patient)
        for night in patient.live_nights.filter(study=None).order_by("pk"):
            archive.writestr(f"live-{night.pk.hex[:8]}.csv", night.as_csv())


def _add_study(archive: zipfile.ZipFile, study: Study) -> None:
    folder = f"{study.night}-{study.pk.hex[:8]}"
    files = study.files.order_by("is_sidecar", "position", "pk")
    signatures = SignedReport.objects.filter(version__study=study).order_by("version__number")
    links = ShareLink.objects.filter(report__version__study=study)
    headline = study_headline(study)
    about = {
        "id": study.pk,
        "created_at": study.created_at,
        "headline": headline and headline.label,
        "simulated": study.simulated,
        **{
            name: getattr(study, name)
            for name in ("is_group", "group_id", "pooling", "pooling_reason")
        },
        **current_facts(study),
        "files": [
            {"name": one.shown_name, "size": one.size, "sha256": one.sha256} for one in files
        ],
        "scorings": _rows(study.jobs.order_by("created_at"), "created_at", "state", "error"),
        "versions": _rows(study.versions.all(), "number", "kind", "created_at", "user__name"),
        "signatures": _rows(signatures, *SIGNATURE_FIELDS),
        "notes": _rows(study.notes.all(), "author", "created_at", "text"),
        "other_scorings": _rows(study.scorings.all(), "id", "name", "created_at", "error"),
        "report_drafts": _rows(study.report_drafts.all(), "user__name", "updated_at", "content"),
        "deliveries": _rows(study.deliveries.all(), "clinic__name", "state", "changed_at"),
        "referrals": _referrals(erasure.of_study(study)),
        "share_links": _rows(links, *LINK_FIELDS, "openings"),
    }
    archive.writestr(f"{folder}/study.json", _json(about))
    for number, upload in enumerate(files, start=1):
        name = re.sub(r"[^\w.-]+", "_", upload.shown_name)[-100:]
        place = f"{folder}/files/{number}-{name}"
        with (
            storage.open_file(upload.key) as source,
            archive.open(place, "w", force_zip64=True) as copy,
        ):
            shutil.copyfileobj(source, copy, storage.COPY_BYTES)
    for scoring in study.scorings.exclude(content=None):
        archive.writestr(f"{folder}/scoring-{scoring.pk}.json", scoring.result.to_json())
    for version in study.versions.all():
        names = ["result.json"]
        if version.is_signed or version.pk == study.current_id:
            names += typesetting.MAKERS if version.is_signed else ["report.pdf"]
        for name in names:
            with downloads.speaking_for(version, name):
                content = downloads.FORMATS[name].make(version)
            archive.writestr(f"{folder}/version-{version.number}/{name}", content)


def _referrals(referrals: QuerySet[Referral]) -> list[dict[str, Any]]:
    return [
        {
            "to": one.clinic.name,
            "from": one.referrer.name,
            "flags": [flag.name for flag in one.flags.all()],
            "state": "open" if one.is_open else "answered" if one.is_standing else one.stage,
            "stages": _rows(one.changes.all(), "stage", "at", "note"),
            **{name: getattr(one, name) for name in REFERRAL_FIELDS},
        }
        for one in referrals.order_by("created_at")
    ]


def _rows(rows: QuerySet[Any], *fields: str) -> list[dict[str, Any]]:
    return list(rows.values(*fields))


def _json(content: object) -> bytes:
    return msgspec.json.format(msgspec.json.encode(content))


@require_POST
def export(request: UserRequest, patient_id: UUID) -> HttpResponseBase:
    patient = get_patient(request.user, patient_id)
    require_clinician(request.user)
    owners = [patient, *patient.studies.all()]
    made = waiting.wait(
        request, enqueue(everything, patient.pk, owners=owners, stamp=_stamp(patient))
    )
    audit.record(request.user, "exported everything about a patient", patient)
    return FileResponse(made.open(), as_attachment=True, filename="eupnea-patient.zip")


# It is a second copy of every recording, so it is not kept for long.
@task("patients.export", title="Packing the patient's record", keep=timedelta(hours=1))
def everything(patient_id: UUID) -> Path:
    path = progress.scratch() / "patient.zip"
    with path.open("wb") as target:
        write_export(Patient.objects.get(pk=patient_id), target)
    return path


def _stamp(patient: Patient) -> object:
    """People's changes are all audited. The rest is what workers and devices change."""
    changes = AuditEntry.objects.filter(patient_id=patient.pk).exclude(action__regex=READING)
    return (
        changes.count(),
        _rows(patient.studies.order_by("pk"), "state", "current", "deliveries__state"),
        _rows(erasure.of_patient(patient).order_by("pk"), "stage_at"),
        patient.diaries.count(),
        _rows(patient.studies.order_by("pk", "scorings"), "scorings__name"),
        _rows(patient.cards.order_by("pk"), "state", "own_from", "own_to"),
        _rows(patient.mails.order_by("pk"), "state"),
        _rows(patient.live_nights.order_by("pk"), "received"),
    )
