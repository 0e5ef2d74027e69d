"""Sign a report, amend it, or add a note to it."""

from typing import Any

from django.core.exceptions import PermissionDenied
from django.db import transaction

from webapp.accounts import audit
from webapp.accounts.models import User
from webapp.core.copies import clone
from webapp.mail import staff
from webapp.patients import signals
from webapp.reports import facts
from webapp.reports.models import Letterhead, Note, SignedReport
from webapp.studies import copies, versions
from webapp.studies.models import OPEN, Study, Version

# From 2 on, the patient is told of their treatment, and a child's report speaks to a parent.
FORMAT_VERSION = 2


def is_ours(user: User, signature: SignedReport | None) -> bool:
    return signature is not None and signature.user.clinic_id == user.clinic_id


def may_sign(user: User, study: Study) -> bool:
    """Only the clinic that signed amends. One that is asked for its opinion signs its own."""
    signature = study.signed
    if not user.can_sign or signature is None or is_ours(user, signature):
        return user.can_sign
    referral = facts.referral_for(study)
    return bool(referral) and (referral.stage in OPEN or referral.created_at > signature.signed_at)


def about_report(user: User, version: Version) -> dict[str, Any]:
    """For the page of a night or a group: its report, and what this user may do about it."""
    study = version.study
    is_current = version.pk == study.current_id
    own = version.signature if version.is_signed else None
    signature = study.signed if is_current else own
    action = "Amend" if is_ours(user, study.signed) else "Report"
    asked = study.referrals.filter(stage__in=OPEN)
    return {
        "signature": signature,
        "unanswered": user.can_sign and is_ours(user, signature) and asked.first(),
        "notes": study.notes.all(),
        "report_draft": user.can_sign and study.report_drafts.filter(user=user).first(),
        # The name of the button, where there is one.
        "sign_action": action if is_current and may_sign(user, study) else "",
        "readable_group": study.group,
    }


def is_shared(study: Study) -> bool:
    """Whether the patient holds a link to any report of it."""
    return any(
        one.links.live().exists() for one in SignedReport.objects.filter(version__study=study)
    )


def require_signer(user: User, study: Study) -> None:
    if study.signed and not may_sign(user, study):
        raise PermissionDenied(
            f"{study.signed.user.clinic.name} signed this report, and only they can amend it. "
            "You can add a note of your own, on the report's page."
        )


def draft(user: User, version: Version, written: dict[str, Any]) -> SignedReport:
    """The signature as it would be made now. Nothing is saved."""
    return SignedReport(
        id=version.pk,
        patient_id=version.study.patient_id,
        version=version,
        user=user,
        signer=_name(user),
        facts=facts.current_facts(version.study),
        content={
            "treated": facts.current_treatment(version),
            "notes": facts.current_notes(version.study),
            "scorers": facts.current_scorers(version),
        },
        format_version=FORMAT_VERSION,
        record_numbers=facts.current_record_numbers(version.study),
        letterhead=Letterhead.of(user.clinic).frozen(),
        referral=facts.current_referral(version.study),
        **written,
    )


@transaction.atomic
def sign(user: User, version: Version, written: dict[str, Any], *, amends: bool) -> Version:
    """`amends` says that the user knows of the signature that the version has."""
    study = versions.lock(version.study, version.number)
    earlier = SignedReport.objects.filter(version=version).first()
    if earlier and not amends:
        raise versions.Conflict(f"{earlier.signer} has just signed this version. Read that first.")
    require_signer(user, study)
    if earlier:
        version = versions.derive(study, version, user, Version.Kind.AMENDED, version.result)
    version.study = study
    study.signed = draft(user, version, written)
    study.signed.save(force_insert=True)
    study.save(update_fields=["signed"])
    study.report_drafts.filter(user=user).delete()
    audit.record(user, f"signed version {version.number}", study)
    signals.report_filed.send(study.signed)
    return version


@transaction.atomic
def add_note(user: User, study: Study, text: str) -> None:
    """Under another clinic's report, it goes to that clinic too."""
    locked = versions.lock(study)
    note = Note.objects.create(study=locked, user=user, author=_name(user), text=text)
    audit.record(user, "added a note to a report", study)
    if locked.signed:
        for theirs in copies.elsewhere(locked).filter(clinic=locked.signed.user.clinic_id):
            clone(note, study_id=theirs.pk)
            staff.tell(theirs.clinic_id)


def _name(user: User) -> str:
    return f"{user.name}, {user.clinic.name}"
