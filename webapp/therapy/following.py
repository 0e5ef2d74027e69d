"""The follow-up list, and what staff decide about a patient on it."""

from collections import Counter
from collections.abc import Iterable
from datetime import date, timedelta
from typing import Any
from uuid import UUID

from django.db import transaction
from django.db.models import Case, F, Q, QuerySet, Subquery, When
from django.db.models.functions import Coalesce, Now
from django.utils import timezone

from scoring.exports.follow_up import describe_silence
from scoring.indices.follow_up import Concern, urgency
from webapp.accounts import audit
from webapp.accounts.access import require_clinician
from webapp.accounts.models import User
from webapp.core import filters
from webapp.patients.actions import lock_patient
from webapp.patients.models import Patient
from webapp.therapy import status, tasks
from webapp.therapy.models import USUAL, Call, Card, ClinicThresholds, Setup, Therapy

# After a call the patient goes to the end of the list for this long, or until new days arrive.
REST_AFTER_CALL = timedelta(days=30)
MOST_PRESSING_FIRST = ("resting", "-rank", F("mean_hours").asc(nulls_first=True), "pk")
NOT_RESTING = Q(resting=False)


def ranked(clinic_id: UUID) -> QuerySet[Therapy]:
    """With `rank`, which is 0 where there is no reason to call, and `resting`. One lazy query."""
    own = ClinicThresholds.objects.filter(pk=clinic_id).values("silent_days")
    # Days are compared as numbers, since databases differ in their arithmetic of dates.
    silent_before = timezone.localdate().toordinal() - Coalesce(Subquery(own), USUAL.silent_days)
    silent = When(last_day_number__lt=silent_before, then=urgency([Concern.NO_DATA]))
    called = When(called_at__gte=F("card_at"), called_at__gt=Now() - REST_AFTER_CALL, then=True)
    rows: QuerySet[Any] = Therapy.objects.filter(patient__clinic=clinic_id).annotate(
        rank=F("urgency") + Case(silent, default=0), resting=Case(called, default=False)
    )
    return rows.select_related("patient").order_by(*MOST_PRESSING_FIRST)


def attempts(rows: Iterable[Therapy]) -> Counter[UUID]:
    """Each patient's unanswered calls since the last answered one."""
    tried = Call.objects.filter(patient__in=[row.pk for row in rows], is_answered=False)
    since = Q(patient__therapy__called_at=None) | Q(at__gt=F("patient__therapy__called_at"))
    return Counter(tried.filter(since, undone_at=None).values_list("patient", flat=True))


def needing_a_call(rows: QuerySet[Any], concern: Concern | None = None) -> QuerySet[Therapy]:
    wanted = urgency([concern] if concern else list(Concern))
    rows = rows.alias(found=F("rank").bitand(wanted))
    return rows.filter(is_followed=True, found__gt=0)


def reasons_of(row: Any) -> list[tuple[Concern, str]]:
    """Of a row of `ranked`."""
    reasons = [(Concern(key), text) for key, text in row.reasons]
    if row.rank & urgency([Concern.NO_DATA]):
        reasons.append((Concern.NO_DATA, describe_silence(row.last_day, timezone.localdate())))
    return reasons


def waiting_cards(clinic_id: UUID) -> QuerySet[Card]:
    states = (Card.State.QUESTIONED, Card.State.FAILED)
    found = Card.objects.filter(patient__clinic=clinic_id, state__in=states)
    return found.select_related("patient").defer("packed_days", "manifest")


@transaction.atomic
def note_call(user: User, patient: Patient, note: str, *, is_answered: bool = True) -> None:
    Call.objects.create(patient=patient, user=user, note=note, is_answered=is_answered)
    _set_last_call(patient)
    what = "a call" if is_answered else "an unanswered call"
    audit.record(user, f"noted {what} about PAP therapy", patient)


@transaction.atomic
def undo_call(user: User, call: Call) -> None:
    if Call.objects.filter(pk=call.pk, undone_at=None).update(undone_at=timezone.now()):
        _set_last_call(call.patient)
        audit.record(user, "undid a call about PAP therapy", call.patient)


def _set_last_call(patient: Patient) -> None:
    last = patient.therapy_calls.filter(is_answered=True, undone_at=None).first()
    Therapy.objects.filter(pk=patient.pk).update(called_at=last and last.at)


@transaction.atomic
def set_course(
    user: User, patient: Patient, *, started_on: date | None, is_followed: bool, reason: str = ""
) -> None:
    lock_patient(patient)
    own = Therapy.objects.filter(pk=patient.pk)
    if is_followed:
        own.update(is_followed=True, off_reason="")
    elif own.filter(is_followed=True).exists():
        own.update(is_followed=False, off_reason=_sign_off(user, reason))
    own.update(started_on=started_on)
    status.refresh(patient)
    audit.record(user, "changed the start or the follow-up of PAP therapy", patient)


@transaction.atomic
def follow_without_card(user: User, setup: Setup, *, is_followed: bool, reason: str = "") -> None:
    lock_patient(setup.patient)
    own = Setup.objects.filter(pk=setup.pk)
    if is_followed:
        own.update(off_reason="")
    elif own.filter(off_reason="").exists():
        own.update(off_reason=_sign_off(user, reason))
    audit.record(user, "changed the start or the follow-up of PAP therapy", setup.patient)


def _sign_off(user: User, reason: str) -> str:
    require_clinician(user)
    return f"{reason} ({user.name}, {filters.day(timezone.localdate())})"


@transaction.atomic
def set_thresholds(user: User, thresholds: ClinicThresholds) -> None:
    thresholds.save()
    audit.record(user, "changed the thresholds of PAP follow-up", user.clinic)
    tasks.have_ranked(user.clinic_id)
