"""Referrals that wait for a sleep clinic, and answers that wait for a practice."""

from datetime import timedelta
from functools import partial
from typing import Any

from django.db.models import (
    Case,
    DateTimeField,
    Exists,
    ExpressionWrapper,
    F,
    OuterRef,
    Q,
    QuerySet,
    When,
)
from django.urls import reverse
from django.utils import timezone

from webapp.accounts.models import AuditEntry, User
from webapp.core.filters import day
from webapp.referrals.actions import ASSIGNED
from webapp.referrals.models import Referral
from webapp.referrals.ranking import Rank, Ranking
from webapp.studies.access import STANDING
from webapp.worklist.kinds import Kind, Row

NAME = "study__patient__search_text"
UNTAKEN = Q(assignee=None) | Q(assignee__is_active=False)


def _open(user: User, *conditions: Q, overdue: bool) -> QuerySet[Referral]:
    """Also for a clinic that has stopped taking referrals, and still has some."""
    limit = timedelta(days=user.clinic.overdue_days)
    late = Q(created_at__lte=timezone.now() - limit)
    since = ExpressionWrapper(F("created_at") + limit, DateTimeField())
    found = Referral.objects.filter(*conditions, clinic=user.clinic_id, state=Referral.State.OPEN)
    if overdue:
        return found.filter(late).annotate(since=since)
    return found.exclude(late).annotate(since=F("created_at"))


def _taken_by(user: User) -> Q:
    own = AuditEntry.objects.filter(user=user, action=ASSIGNED.format(user))
    return Q(Exists(own.filter(study_id=OuterRef("study"), at__gte=OuterRef("created_at"))))


def _ranked(user: User, referrals: QuerySet[Referral]) -> Any:
    return Ranking(user.clinic).order(referrals).select_related("study__signed")


def _referral_row(referral: Any) -> Row:
    study, rank = referral.study, Rank(referral.rank)
    detail = f"From {study.clinic.name}, {day(referral.created_at)}"
    detail += f": {referral.question}" if referral.question else ""
    address = reverse("referrals:referral", args=[referral.pk])
    return Row(study.patient.name, address, detail, study, (rank.label, rank.name.lower()))


def _answers(user: User) -> QuerySet[Referral]:
    """A report that the clinic signs or amends is news too, before or after its answer."""
    signed_at = F("study__signed__signed_at")
    signed_since = Q(study__signed__user__clinic=F("clinic")) & (
        Q(closed_at__lt=signed_at) | Q(closed_at=None, created_at__lt=signed_at)
    )
    standing = Referral.objects.filter(study__clinic=user.clinic_id, state__in=STANDING)
    own = standing if user.can_sign else standing.filter(referrer=user)
    news = own.annotate(since=Case(When(signed_since, signed_at), default="closed_at"))
    parts = ("clinic", "study__patient", "study__signed", "study__current__signature")
    return news.filter(since__isnull=False).select_related(*parts)


def _answer_row(referral: Any) -> Row:
    is_report = referral.since != referral.closed_at
    news = "A newly signed report" if is_report else referral.get_outcome_display()
    study = referral.study
    return Row(
        study.patient.name, study.get_absolute_url(), f"{referral.clinic.name}: {news}", study
    )


_referrals = partial(Kind, describe=_referral_row, arrange=_ranked, name_field=NAME)
ANSWERED = Kind(
    "answered",
    "Answers to your referrals",
    "An answer stays here until the referrer opens it.",
    30,
    _answers,
    _answer_row,
    can_clear=True,
    order=("-since",),
    name_field=NAME,
    own_doing=lambda user: Q(answered_by=user),
)
KINDS = [
    _referrals(
        "overdue",
        "Overdue referrals",
        "They have waited longer than your clinic allows.",
        10,
        lambda user: _open(user, overdue=True),
        is_fault=True,
    ),
    _referrals(
        "new",
        "New referrals",
        "Nobody has taken them yet. The most urgent comes first.",
        20,
        lambda user: _open(user, UNTAKEN, overdue=False),
        own_doing=lambda user: Q(referrer=user),
    ),
    _referrals(
        "assigned",
        "Referrals assigned to you",
        "Review the night, sign the report and record the outcome.",
        25,
        lambda user: _open(user, Q(assignee=user), overdue=False),
        own_doing=_taken_by,
    ),
    ANSWERED,
]
