"""The order of the queue. Ranks are stored, and those that are out of date are worked out anew
before any list is read, so a list takes no longer with more referrals.
"""

from collections import defaultdict
from datetime import timedelta
from typing import Any
from uuid import UUID

from django.db import transaction
from django.db.models import Exists, F, Q, QuerySet
from django.db.models.functions import Now

from webapp.accounts.models import Clinic
from webapp.core import statements
from webapp.referrals.models import Referral
from webapp.referrals.rules import RULES_VERSION, THRESHOLDS, assess
from webapp.studies.models import Study

# To a transaction, so that other writers get their turn after a change of the thresholds.
BATCH_ROWS = 500
MOST_URGENT_FIRST = ("rank", "-need", "created_at")


def with_evidence(referrals: QuerySet[Referral]) -> QuerySet[Referral]:
    """With all that the rules and a row of the queue read."""
    parts = ("assignee", "practice", "record", "study__current__signature", "study__signed")
    # Few in the queue are signed, and each join costs every page.
    signers = ("study__signed__user", "study__signed__patient")
    return referrals.select_related(*parts).prefetch_related("flags", *signers)


def in_order(clinic: Clinic, referrals: QuerySet[Referral]) -> QuerySet[Referral]:
    """Most urgent first. Within a rank the greatest need, and then the longest wait."""
    refresh(clinic)
    return referrals.order_by(*MOST_URGENT_FIRST, "pk")


def refresh(clinic: Clinic) -> None:
    def write() -> QuerySet[Any]:
        pending = Exists(_changed_studies(clinic)) | Exists(_out_of_date(clinic))
        return Clinic.objects.filter(pending, pk=clinic.pk).values("pk")

    key = ("unranked", clinic.pk, _thresholds(clinic))
    while statements.fetch(key, write) and _rank_some(clinic):
        pass


def _thresholds(clinic: Clinic) -> str:
    return " ".join(map(str, [RULES_VERSION, *(getattr(clinic, name) for name in THRESHOLDS)]))


def _changed_studies(clinic: Clinic) -> QuerySet[Study]:
    return Study.objects.filter(clinic=clinic, is_ranked=False)


def _out_of_date(clinic: Clinic) -> QuerySet[Referral]:
    present = _thresholds(clinic)
    # An index can find each of these, unlike "not equal".
    return Referral.objects.filter(
        Q(clinic=clinic, ranked_by__lt=present)
        | Q(clinic=clinic, ranked_by__gt=present)
        | Q(clinic=clinic, ranked_by=present, ranked_until__lte=Now())
    )


def _hold(rows: QuerySet[Referral] | QuerySet[Study]) -> list[UUID]:
    """Without rows that are being changed: it could be a deadlock to wait. Their turn is next."""
    held = rows.select_for_update(skip_locked=True, no_key=True, of=("self",))
    return list(held.values_list("pk", flat=True)[:BATCH_ROWS])


@transaction.atomic
def _rank_some(clinic: Clinic) -> bool:
    """Whether a batch was full, so that more may be left."""
    # Two readers take turns, so that neither shows what the other has yet to rank.
    Clinic.objects.select_for_update(no_key=True).get(pk=clinic.pk)
    studies = _hold(_changed_studies(clinic))
    of_studies = Referral.objects.filter(study__in=studies)
    with_study, by_itself = _hold(of_studies), _hold(_out_of_date(clinic))
    _store(clinic, {*with_study, *by_itself})
    missed = of_studies.exclude(pk__in=with_study).values("study")
    Study.objects.filter(pk__in=studies).exclude(pk__in=missed).update(is_ranked=True)
    return BATCH_ROWS in map(len, (studies, with_study, by_itself))


def _store(clinic: Clinic, keys: set[UUID]) -> None:
    held = Referral.objects.filter(pk__in=keys)
    rows = held.select_related("study__current", "study__signed__user").prefetch_related("flags")
    alike: dict[tuple[int, int, bool], list[UUID]] = defaultdict(list)
    for referral in rows.defer("study__signed__content"):
        found = assess(referral, clinic)
        alike[found.rank, found.need, found.can_fall_overdue].append(referral.pk)
    due_at = F("created_at") + timedelta(days=clinic.overdue_days)
    for (rank, need, can_fall_overdue), same in alike.items():
        until = due_at if can_fall_overdue else None
        Referral.objects.filter(pk__in=same).update(
            rank=rank, need=need, ranked_by=_thresholds(clinic), ranked_until=until
        )
