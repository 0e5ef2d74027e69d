"""A referral's life: made, assigned, answered or withdrawn."""

from collections.abc import Iterable
from typing import Any

from django.db import transaction
from django.db.models import Value
from django.db.models.functions import Coalesce
from django.utils import timezone

from scoring.model.errors import InputError
from webapp.accounts import audit
from webapp.accounts.models import Clinic, User
from webapp.mail import staff
from webapp.referrals.models import Referral, RiskFlag
from webapp.reports import retention
from webapp.studies import versions
from webapp.studies.models import Study

State = Referral.State

ASSIGNED = "assigned a referral to {}"


@transaction.atomic
def refer(
    user: User, study: Study, clinic: Clinic, question: str, flags: Iterable[RiskFlag]
) -> Referral:
    locked = versions.lock(study)
    if locked.current is None:
        raise InputError(f"The {study.noun} has no result yet, so it cannot be referred.")
    if locked.referrals.filter(state=State.OPEN).exists():
        raise InputError(f"The {study.noun} is already referred. Withdraw that referral first.")
    referral = Referral.objects.create(study=study, clinic=clinic, referrer=user, question=question)
    referral.flags.set(flags)
    audit.record(user, f"referred a {study.noun} to {clinic.name}", study)
    staff.tell(clinic.pk)
    return referral


def withdraw(user: User, referral: Referral) -> None:
    """An answered referral can be withdrawn too: it keeps its answer, and ends the access.

    The clinic's links for the patient end with it, and it keeps a copy of what it signed.
    """
    study, clinic = referral.study, referral.clinic
    pictures = retention.draw_pictures([study, *study.nights.all()])
    with transaction.atomic():
        locked = versions.lock(study)
        standing = Referral.objects.filter(pk=referral.pk).exclude(state=State.WITHDRAWN)
        if not standing.update(
            state=State.WITHDRAWN, closed_at=Coalesce("closed_at", Value(timezone.now()))
        ):
            return
        if clinic.pk != study.clinic_id:
            retention.keep_for_those_shut_out(locked, clinic, pictures)
        audit.record(user, f"withdrew the referral to {clinic.name}", study)


@transaction.atomic
def assign(user: User, referral: Referral, assignee: User | None) -> None:
    _change_open(referral, assignee=assignee)
    audit.record(user, ASSIGNED.format(assignee or "nobody"), referral.study)
    staff.tell(referral.clinic_id)


@transaction.atomic
def answer(user: User, referral: Referral, outcome: str, text: str) -> None:
    _change_open(
        referral,
        state=State.ANSWERED,
        outcome=outcome,
        answer=text,
        answered_by=user,
        closed_at=timezone.now(),
    )
    audit.record(user, "answered a referral", referral.study)
    staff.tell(referral.study.clinic_id)


def _change_open(referral: Referral, **fields: Any) -> None:
    if not Referral.objects.filter(pk=referral.pk, state=State.OPEN).update(**fields):
        raise versions.Conflict("The referral has already been answered or withdrawn.")


@transaction.atomic
def save_rules(user: User, clinic: Clinic, fields: list[str], flags: list[str]) -> None:
    clinic.save(update_fields=fields)
    clinic.risk_flags.exclude(name__in=flags).update(is_offered=False)
    for name in flags:
        RiskFlag.objects.update_or_create(clinic=clinic, name=name, defaults={"is_offered": True})
    audit.record(user, "changed the triage rules", clinic)
