"""What the page of a night or a group says of its referrals."""

from typing import Any

from django.db.models import Q

from webapp.accounts.models import Clinic, User
from webapp.referrals import worklist
from webapp.referrals.models import Referral
from webapp.reports.headline import version_headline
from webapp.reports.models import NextStep
from webapp.studies import copies
from webapp.studies.models import Study, Version


def describe(user: User, study: Study) -> dict[str, Any]:
    keys = [study.pk, study.group_id]
    found = Referral.objects.filter(Q(sent__in=keys) | Q(study__in=keys)).order_by("-created_at")
    related = list(found.select_related("clinic", "practice", "answered_by", "study"))
    own = [one for one in related if study.pk in (one.sent_id, one.study_id)]
    sent = [one for one in related if one.practice_id == user.clinic_id and not one.is_internal]
    worklist.note_read(user, worklist.ANSWERED, sent)
    is_own = not study.patient.is_provisional
    is_open = any(one.is_open for one in related)
    return {
        "is_own": is_own,
        "referrals": own,
        "referral": next((one for one in related if one.is_standing), None),
        "can_refer": is_own and not is_open and not study.patient.simulated,
        "outdated": next((one for one in sent if one in own and _is_outdated(one, study)), None),
    }


def _is_outdated(referral: Referral, study: Study) -> bool:
    theirs = referral.study
    is_same = theirs and referral.is_open and theirs.origin == study.origin
    return bool(is_same and theirs and not study.is_pending and copies.lacks_newest(theirs, study))


def next_step(user: User, version: Version, about: dict[str, Any]) -> str:
    """The button to highlight: "refer", "review", "report" or none. `about` is `describe`'s."""
    if version.is_signed:
        is_planned = version.signature.next_step == NextStep.REFER and not about["referral"]
        return "refer" if is_planned and about["can_refer"] else ""
    awaits_review = version_headline(version).needs_review and not version.is_reviewed
    referral = about["referral"]
    if not (user.clinic.takes_referrals or version.is_reviewed):
        if referral and referral.is_open and referral.clinic_id != user.clinic_id:
            return ""
        if about["can_refer"] and Clinic.objects.filter(takes_referrals=True).exists():
            return "refer"
    can_review = not version.is_pooled and (
        awaits_review or not (user.can_sign or version.is_reviewed)
    )
    return "review" if can_review else "report"
