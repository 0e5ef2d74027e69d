"""A signed report is its signer's record too: they keep a copy when the study is shut to them.

A copy holds the report's and the letter's content, the clinic's referrals with its answers, and
its notes. It holds no file and no signal.
"""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any
from uuid import UUID

from django.db.models import Max, Q, QuerySet
from django.utils import timezone

from webapp.accounts.models import Clinic
from webapp.core import filters, storage
from webapp.mail import staff
from webapp.reports import documents
from webapp.reports.models import KeptRecord, SignedReport
from webapp.studies.access import STANDING, referrals_of
from webapp.studies.models import Study

FORMAT_VERSION = 1
Cause = KeptRecord.Cause
Pictures = dict[UUID, list[tuple[str, str]]]


def draw_pictures(studies: Iterable[Study]) -> Pictures:
    """Before the transaction, which must not wait for the file store. A copy can do without."""
    pictures: Pictures = {}
    with suppress(*storage.STORAGE_ERRORS):
        for signature in SignedReport.objects.filter(version__study__in=list(studies)):
            with suppress(FileNotFoundError):
                pictures[signature.pk] = documents.draw(signature.signed_version)
    return pictures


def others_concerned(studies: Iterable[Study]) -> list[tuple[Clinic, bool]]:
    """The other clinics that would be told, and whether each would keep something."""
    found: dict[Clinic, bool] = {}
    for study in studies:
        for clinic in _others(study):
            keeps = any(_content(study, clinic, None).values())
            if keeps or _is_referred_to(study, clinic):
                found[clinic] = found.get(clinic, False) or keeps
    return sorted(found.items(), key=lambda pair: pair[0].name)


def keep_for_those_shut_out(study: Study, clinic: Clinic, pictures: Pictures) -> None:
    """After a withdrawal: of the study and its nights, whatever the clinic can no longer open."""
    for each in (study, *study.nights.all()):
        if not referrals_of(each).filter(clinic=clinic, state__in=STANDING).exists():
            for signature in SignedReport.objects.filter(version__study=each):
                signature.links.filter(user__clinic=clinic).end()
            keep(each, clinic, Cause.WITHDRAWN, pictures, was_referred=each == study)


def keep_for_others(study: Study, cause: str, pictures: Pictures) -> None:
    for clinic in _others(study):
        keep(study, clinic, cause, pictures)


def keep(
    study: Study, clinic: Clinic, cause: str, pictures: Pictures, *, was_referred: bool = False
) -> None:
    """Make the clinic's copy, or bring it up to date, and tell them."""
    content = _content(study, clinic, pictures)
    record = _records(study, clinic).filter(erased_at=None).first()
    if record:
        # What it holds may since have gone from the study.
        content = {part: record.content.get(part, {}) | own for part, own in content.items()}
    has_content = any(content.values())
    if not (has_content or was_referred or _is_referred_to(study, clinic)):
        return
    record = record or KeptRecord(clinic=clinic, practice_id=study.clinic_id, study_id=study.pk)
    referred = study.referrals.filter(clinic=clinic).aggregate(at=Max("created_at"))["at"]
    record.cause, record.seen_at, record.patient_id = cause, None, study.patient_id
    record.created_at = timezone.now()
    record.patient = study.patient.label if has_content else ""
    record.content = content | {"format_version": FORMAT_VERSION, "referred": filters.day(referred)}
    record.save()
    staff.tell(clinic.pk)


def _records(study: Study, clinic: Clinic) -> QuerySet[KeptRecord]:
    return KeptRecord.objects.filter(clinic=clinic, study_id=study.pk)


def _others(study: Study) -> list[Clinic]:
    concerned = (
        Q(pk__in=study.referrals.values("clinic"))
        | Q(pk__in=SignedReport.objects.filter(version__study=study).values("user__clinic"))
        | Q(pk__in=study.notes.values("user__clinic"))
    )
    return list(Clinic.objects.filter(concerned).exclude(pk=study.clinic_id))


def _is_referred_to(study: Study, clinic: Clinic) -> bool:
    return study.referrals.filter(clinic=clinic, state__in=STANDING).exists()


def _content(study: Study, clinic: Clinic, pictures: Pictures | None) -> dict[str, dict[str, Any]]:
    """Each part by the time of its making. Without `pictures` the reports are only counted."""
    signatures = SignedReport.objects.filter(version__study=study, user__clinic=clinic)
    answered = study.referrals.filter(clinic=clinic).exclude(outcome="")
    notes = study.notes.filter(user__clinic=clinic)
    # What a clinic has erased does not come back.
    if since := _records(study, clinic).aggregate(at=Max("erased_at"))["at"]:
        signatures = signatures.filter(signed_at__gt=since)
        answered, notes = answered.filter(closed_at__gt=since), notes.filter(created_at__gt=since)
    return {
        "reports": {
            one.signed_at.isoformat(): pictures is not None and _report(one, pictures)
            for one in signatures
        },
        "answers": {
            one.created_at.isoformat(): {
                "asked": f"{one.referrer.name}, {filters.day(one.created_at)}",
                "question": one.question,
                "flags": [flag.name for flag in one.flags.all()],
                "outcome": one.get_outcome_display(),
                "answer": one.answer,
                "answered": f"{one.answered_by}, {filters.day(one.closed_at)}",
            }
            for one in answered
        },
        "notes": {
            one.created_at.isoformat(): {
                "by": f"{one.author}, {filters.day(one.created_at)}",
                "text": one.text,
            }
            for one in notes
        },
    }


def _report(signature: SignedReport, pictures: Pictures) -> dict[str, Any]:
    version = signature.signed_version
    return {
        "report": documents.report(version, pictures.get(version.pk, [])),
        "letter": documents.letter(version),
        "message": signature.message,
    }
