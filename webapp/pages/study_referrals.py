"""What the page of a night or a group says of its referrals."""

from typing import Any

from django.db.models import Q

from webapp.accounts.models import User
from webapp.referrals import worklist
from webapp.referrals.models import Referral
from webapp.studies import copies
from webapp.studies.models import Study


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
