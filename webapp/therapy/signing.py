"""What a therapy report says. A signature freezes it."""

import hashlib
from dataclasses import replace
from datetime import date, timedelta

import msgspec
from django.db import transaction

from scoring.indices.therapy import TRIAL_DAYS
from scoring.model.errors import InputError
from scoring.model.therapy import FORMAT_VERSION, without_repeats
from webapp.accounts import audit
from webapp.accounts.models import User
from webapp.patients import signals
from webapp.patients.actions import lock_patient
from webapp.patients.models import Patient
from webapp.reports.models import Letterhead, SignedReport
from webapp.therapy import diagnosis
from webapp.therapy.status import Status, status_of


class Changed(InputError):
    status = 409


class Content(msgspec.Struct, frozen=True, kw_only=True):
    name: str
    born: date | None
    record_number: str
    letterhead: dict[str, str]
    diagnostic: diagnosis.Diagnostic | None
    # With the days of its picture alone, and those before them that tell the last settings.
    status: Status = msgspec.field(name="standing")
    pictured_from: date

    @property
    def digest(self) -> str:
        return hashlib.sha256(msgspec.json.encode(self)).hexdigest()


def current_content(patient: Patient) -> Content:
    status = status_of(patient)
    if status is None:
        raise InputError("The patient has no stored PAP card. Import one first.")
    first = max(status.last_day - timedelta(days=TRIAL_DAYS - 1), status.days[0].date)
    used = [day for day in status.days if day.date < first and day.usage_hours]
    before = list(without_repeats([day for day in used if day.mode][-1:] + used[-1:]))
    return Content(
        name=patient.name,
        born=patient.born,
        record_number=patient.record_number,
        letterhead=Letterhead.of(patient.clinic).frozen(),
        diagnostic=diagnosis.describe(diagnosis.diagnostic_study(patient, status.days)),
        status=replace(status, days=before + [d for d in status.days if d.date >= first]),
        pictured_from=first,
    )


def content_of(report: SignedReport) -> Content:
    return msgspec.convert(report.content, Content)


@transaction.atomic
def sign(user: User, patient: Patient, report: SignedReport, digest: str) -> SignedReport:
    """`digest` is that of the content which the signer saw."""
    lock_patient(patient)
    content = current_content(patient)
    if content.digest != digest:
        raise Changed("The figures changed while you wrote. Read them again, and then sign.")
    report.kind, report.format_version = SignedReport.Kind.THERAPY, FORMAT_VERSION
    report.patient, report.user = patient, user
    report.signer = f"{user.name}, {user.clinic.name}"
    report.content = msgspec.json.decode(msgspec.json.encode(content))
    newest = patient.reports.of_therapy().filter(withdrawn_at=None).first()
    told = ("signer", "interpretation", "message", "content")
    if newest and all(getattr(newest, name) == getattr(report, name) for name in told):
        # The same form, sent twice.
        return newest
    report.save()
    audit.record(user, "signed a therapy report", patient)
    signals.report_filed.send(report)
    return report
