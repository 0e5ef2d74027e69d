"""Move a referral from stage to stage, and tell the other side."""

from datetime import datetime
from typing import Any

from django.db.models import QuerySet
from django.utils import timezone

from webapp.accounts.models import User
from webapp.mail import staff
from webapp.referrals.models import Notice, Referral
from webapp.studies.models import OPEN, Stage

UNANSWERED = {"outcome": "", "answer": "", "answered_by": None}


def lock(referral: Referral) -> Referral:
    """As it is now. Take it after your own side's patient and studies, and before the other's."""
    return Referral.objects.select_for_update().get(pk=referral.pk)


def lock_all(referrals: QuerySet[Referral]) -> list[Referral]:
    return list(referrals.select_for_update(of=("self",)).order_by("created_at"))


def move(
    locked: Referral,
    stage: str,
    user: User | None,
    note: str = "",
    *,
    at: datetime | None = None,
    **fields: Any,
) -> None:
    locked.stage, locked.stage_at = stage, at or timezone.now()
    if stage in OPEN:
        # While a device is out, the outcome that asked for the test still holds.
        fields = ({} if stage == Stage.DEVICE_OUT else UNANSWERED) | {"closed_at": None} | fields
    elif locked.closed_at is None:
        locked.closed_at = locked.stage_at
    for name, value in fields.items():
        setattr(locked, name, value)
    locked.save()
    locked.changes.create(stage=stage, at=locked.stage_at, user=user, note=note)


def take_back(locked: Referral) -> None:
    """Its latest step was a mistake."""
    *_, before, last = locked.changes.all()
    last.delete()
    locked.stage, locked.stage_at = before.stage, before.at
    locked.closed_at = None if locked.is_open else before.at
    locked.save()


def lose_night(locked: Referral, note: str) -> None:
    """The clinic no longer has the study, and so has nothing to report on."""
    if locked.stage in (Stage.RECORDED, Stage.REPORTED):
        move(locked, Stage.ACCEPTED, None, note, study=None)


def tell_practice(referral: Referral, text: str) -> None:
    if referral.patient_id:
        _tell(referral, f"{referral.clinic.name}: {text}", is_for_practice=True)


def tell_clinic(referral: Referral, text: str) -> None:
    _tell(referral, f"{referral.practice.name}: {text}", is_for_practice=False)


def _tell(referral: Referral, text: str, *, is_for_practice: bool) -> None:
    if referral.is_internal:
        return
    clinic_id = referral.practice_id if is_for_practice else referral.clinic_id
    Notice.objects.update_or_create(
        referral=referral,
        clinic_id=clinic_id,
        defaults={"text": text, "at": timezone.now(), "is_for_practice": is_for_practice},
    )
    staff.tell(clinic_id)
