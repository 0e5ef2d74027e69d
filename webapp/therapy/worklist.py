from typing import Any

from django.db.models import DateTimeField, F, QuerySet
from django.db.models.functions import Cast
from django.urls import reverse
from django.utils import timezone

from webapp.accounts.models import User
from webapp.core.filters import day
from webapp.therapy import following, setups
from webapp.therapy.models import Setup, Therapy
from webapp.worklist.kinds import Kind, Row


def _to_call(user: User) -> QuerySet[Any]:
    rows = following.needing_a_call(following.ranked(user.clinic_id))
    return rows.filter(following.NOT_RESTING).annotate(since=F("card_at"))


def _describe_therapy(row: Therapy) -> Row:
    detail = " ".join(text for _, text in following.reasons_of(row))
    return Row(row.patient.name, row.get_absolute_url(), f"{detail} {row.patient.phone}".strip())


def _to_review(user: User) -> QuerySet[Setup]:
    due = setups.current(user.clinic_id).filter(review_on__lte=timezone.localdate())
    return due.annotate(since=Cast("review_on", DateTimeField()))


def _describe_review(setup: Setup) -> Row:
    detail = f"On PAP since {day(setup.started_on)}. {setup.patient.phone}"
    return Row(setup.patient.name, reverse("therapy:page", args=[setup.patient_id]), detail)


KINDS = [
    Kind(
        "pap-call",
        "Patients on PAP who need a call",
        "Call them, and note the call on their therapy page.",
        70,
        find=_to_call,
        describe=_describe_therapy,
        order=following.MOST_PRESSING_FIRST,
    ),
    Kind(
        "pap-review",
        "PAP reviews that are due",
        "See the patient, and record the review on their therapy page.",
        72,
        find=_to_review,
        describe=_describe_review,
        name_field="patient__search_text",
    ),
]
