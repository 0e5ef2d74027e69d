"""What a sleep clinic decides: accept, decline, assign, and the outcome."""

from django.db import transaction
from django.utils import timezone

from webapp.accounts import audit
from webapp.accounts.models import Clinic, User
from webapp.mail import staff
from webapp.patients.models import Patient
from webapp.referrals import clinic_record, stages
from webapp.referrals.models import Outcome, Referral, RiskFlag
from webapp.reports.models import PlannedTreatment
from webapp.studies.models import Stage
from webapp.studies.versions import Conflict

STAGE_AFTER: dict[str, Stage] = {
    Outcome.TREAT: Stage.AWAITING_TREATMENT,
    Outcome.APPOINTMENT: Stage.AWAITING_APPOINTMENT,
    Outcome.LABORATORY: Stage.AWAITING_LABORATORY,
    Outcome.REPEAT: Stage.AWAITING_REPEAT,
    Outcome.ADVICE: Stage.DISCHARGED,
}
ENDED = "The referral has been withdrawn or declined."
MOVED_ON = "The referral has moved on since you opened the page. Read it, and then decide."


def lock_standing(referral: Referral) -> tuple[Referral, Patient]:
    """With the clinic's record."""
    locked = stages.lock(referral)
    if not (locked.is_standing and locked.record):
        raise Conflict(ENDED)
    return locked, locked.record


@transaction.atomic
def accept(user: User, referral: Referral) -> Referral:
    """Signing its study and recording an outcome accept it too."""
    locked, record = lock_standing(referral)
    if locked.stage == Stage.REQUESTED:
        clinic_record.confirm(locked)
        stages.move(locked, Stage.ACCEPTED, user)
        if locked.study:
            stages.move(locked, Stage.RECORDED, user, "The night came with the referral.")
        audit.record(user, "accepted a referral", record)
    return locked


@transaction.atomic
def decline(user: User, referral: Referral, reason: str) -> None:
    locked, record = lock_standing(referral)
    if locked.stage != Stage.REQUESTED:
        raise Conflict("The referral is accepted. To end it, record Discharge as its outcome.")
    stages.move(locked, Stage.DECLINED, user, answer=reason, answered_by=user)
    audit.record(user, "declined a referral", record)
    clinic_record.discard(locked)
    stages.tell_practice(locked, "Declined")


@transaction.atomic
def assign(user: User, referral: Referral, assignee: User | None) -> None:
    locked, record = lock_standing(referral)
    locked.assignee, locked.assigned_by, locked.assigned_at = assignee, user, timezone.now()
    locked.save()
    audit.record(user, f"assigned a referral to {assignee or 'nobody'}", record)
    staff.tell(locked.clinic_id)


@transaction.atomic
def answer(
    user: User,
    referral: Referral,
    outcome: str,
    text: str,
    treatment: str = "",
    *,
    seen: int | None = None,
) -> None:
    """`seen` is how many stages the user saw. Without it, only a first outcome is taken."""
    locked, record = lock_standing(referral)
    treatment = treatment if outcome == Outcome.TREAT else ""
    is_same = (locked.outcome, locked.answer) == (outcome, text)
    if is_same and treatment in ("", locked.treatment) and not locked.is_open:
        return
    is_stale = not locked.is_open if seen is None else seen != locked.changes.count()
    if is_stale:
        raise Conflict(MOVED_ON)
    locked = accept(user, locked)
    is_under_way = outcome == Outcome.TREAT and _has_begun(locked, treatment)
    # A treatment that has been started stays on record after a later outcome.
    locked.outcome, locked.treatment = outcome, treatment or locked.treatment
    stages.move(
        locked,
        Stage.ON_TREATMENT if is_under_way else STAGE_AFTER[outcome],
        user,
        locked.outcome_in_words,
        answer=text,
        answered_by=user,
    )
    audit.record(user, "answered a referral", locked.study or record)
    stages.tell_practice(locked, locked.outcome_in_words)


def _has_begun(locked: Referral, treatment: str) -> bool:
    """Before an amendment or a correction, or before the outcome was recorded."""
    assert locked.record
    if locked.treatment == treatment and locked.changes.filter(stage=Stage.ON_TREATMENT).exists():
        return True
    set_up = locked.record.pap_setups.filter(created_at__gte=locked.created_at)
    return treatment == PlannedTreatment.CPAP and set_up.exists()


@transaction.atomic
def set_treatment_started(user: User, referral: Referral, *, has_started: bool) -> None:
    locked, record = lock_standing(referral)
    if locked.stage not in (Stage.AWAITING_TREATMENT, Stage.ON_TREATMENT):
        raise Conflict(MOVED_ON)
    if has_started and locked.stage == Stage.AWAITING_TREATMENT:
        stages.move(locked, Stage.ON_TREATMENT, user)
        audit.record(user, "noted that treatment has started", record)
    elif not has_started and locked.stage == Stage.ON_TREATMENT:
        locked.changes.filter(stage=Stage.ON_TREATMENT).delete()
        # The wait goes on from when it began.
        since = locked.changes.filter(stage=Stage.AWAITING_TREATMENT).last()
        stages.move(locked, Stage.AWAITING_TREATMENT, user, "Its start was noted by mistake.")
        if since:
            Referral.objects.filter(pk=locked.pk).update(stage_at=since.at)
        audit.record(user, "took back the start of treatment", record)


@transaction.atomic
def save_rules(user: User, clinic: Clinic, fields: list[str], flags: list[str]) -> None:
    clinic.save(update_fields=fields)
    clinic.risk_flags.exclude(name__in=flags).update(is_offered=False)
    for name in flags:
        RiskFlag.objects.update_or_create(clinic=clinic, name=name, defaults={"is_offered": True})
    audit.record(user, "changed the triage rules", clinic)
