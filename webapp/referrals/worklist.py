"""Referrals that wait for a sleep clinic, and what each side has to learn from the other."""

from collections.abc import Iterable
from datetime import timedelta
from functools import partial
from typing import Any

from django.db.models import DateTimeField, ExpressionWrapper, F, Q, QuerySet
from django.db.models.functions import Now
from django.urls import reverse

from webapp.accounts.models import User
from webapp.core.filters import day
from webapp.referrals import ranking
from webapp.referrals.access import incoming_referrals
from webapp.referrals.models import Notice, Referral
from webapp.referrals.rules import Rank
from webapp.studies.models import AWAITING, OPEN, Stage
from webapp.worklist import lists
from webapp.worklist.kinds import Kind, Row

UNTAKEN = Q(assignee=None) | Q(assignee__is_active=False)


def _untaken(user: User) -> QuerySet[Referral]:
    """Also for a clinic that has stopped taking referrals, and still has some."""
    limit = Now() - timedelta(days=user.clinic.overdue_days)
    found = incoming_referrals(user).filter(UNTAKEN, stage__in=OPEN, created_at__gt=limit)
    # While a device is out there is nothing to do, and when its night comes that is news.
    return _described(found.exclude(stage=Stage.DEVICE_OUT).annotate(since=F("stage_at")))


def _overdue(user: User) -> QuerySet[Referral]:
    limit = timedelta(days=user.clinic.overdue_days)
    late = incoming_referrals(user).filter(stage__in=OPEN, created_at__lte=Now() - limit)
    since = ExpressionWrapper(F("created_at") + limit, DateTimeField())
    return _described(late.exclude(assignee=user).annotate(since=since))


def _assigned(user: User) -> QuerySet[Referral]:
    """An assignment that is made after the outcome counts too."""
    since_outcome = Q(stage__in=AWAITING, assigned_at__gt=F("stage_at"))
    own = incoming_referrals(user).filter(Q(stage__in=OPEN) | since_outcome, assignee=user)
    return _described(own.annotate(since=F("assigned_at")))


def _described(referrals: QuerySet[Referral]) -> QuerySet[Referral]:
    parts = ("record", "practice", "study__current", "study__signed", "study__group__signed")
    return referrals.select_related(*parts)


def _referral_row(referral: Any) -> Row:
    rank = Rank(referral.rank)
    detail = f"{referral.get_stage_display()}. From {referral.practice.name}, "
    detail += day(referral.created_at) + (f": {referral.question}" if referral.question else "")
    badge = (rank.label, rank.name.lower())
    return Row(referral.record.name, referral.get_absolute_url(), detail, referral.study, badge)


def _answers(user: User) -> QuerySet[Notice]:
    found = Notice.objects.filter(
        clinic=user.clinic_id, is_for_practice=True, referral__patient__isnull=False
    )
    own = found if user.can_sign else found.filter(referral__referrer=user)
    parts = ("patient", "sent__signed", "sent__current__signature")
    return own.annotate(since=F("at")).select_related(*(f"referral__{part}" for part in parts))


def _answer_row(notice: Any) -> Row:
    referral = notice.referral
    return Row(referral.patient.name, referral.practice_url, notice.text, referral.sent)


def _news(user: User) -> QuerySet[Notice]:
    found = Notice.objects.filter(clinic=user.clinic_id, is_for_practice=False)
    return found.annotate(since=F("at")).select_related("referral__record")


def _news_row(notice: Notice) -> Row:
    if notice.referral and notice.referral.record:
        return Row(notice.referral.record.name, notice.referral.get_absolute_url(), notice.text)
    return Row("A referral", reverse("referrals:queue"), notice.text)


def note_read(user: User, kind: Kind, referrals: Iterable[Referral]) -> None:
    """A practice's news is read once the referrer has seen it."""
    read = [one for one in referrals if kind is not ANSWERED or one.referrer_id == user.pk]
    if read and (rows := lists.waiting(user, kind)) is not None:
        lists.clear(user, kind, rows.filter(referral__in=read))


_referrals = partial(
    Kind,
    describe=_referral_row,
    order=ranking.MOST_URGENT_FIRST,
    refresh=lambda user: ranking.refresh(user.clinic),
    load=lambda: _described(Referral.objects.all()),
    name_field="record__search_text",
)
ANSWERED = Kind(
    "answered",
    "Answers to your referrals",
    "An answer stays here until the referrer opens it.",
    30,
    _answers,
    _answer_row,
    can_clear=True,
    order=("-since",),
    name_field="referral__patient__search_text",
)
FOR_THE_CLINIC = Kind(
    "from-practices",
    "News from practices",
    "A practice has sent more, withdrawn a referral, or erased its record.",
    32,
    _news,
    _news_row,
    can_clear=True,
    order=("-since",),
)
KINDS = [
    _referrals(
        "overdue",
        "Overdue referrals",
        "They have waited longer than your clinic allows.",
        10,
        _overdue,
        is_fault=True,
    ),
    _referrals(
        "new",
        "New referrals",
        "Nobody is assigned to them yet. The most urgent comes first.",
        20,
        _untaken,
        own_doing=lambda user: (
            Q(referrer=user, stage=Stage.REQUESTED) | Q(stage__in=(Stage.ACCEPTED, Stage.REPORTED))
        ),
    ),
    _referrals(
        "assigned",
        "Referrals assigned to you",
        "Take each to its next stage: a test, a signed report, an outcome.",
        25,
        _assigned,
        own_doing=lambda user: Q(assigned_by=user),
    ),
    ANSWERED,
    FOR_THE_CLINIC,
]
