from typing import Any

from django.db.models import F, QuerySet

from webapp.accounts.models import User
from webapp.therapy import following
from webapp.therapy.models import Therapy
from webapp.worklist.kinds import Kind, Row


def _to_call(user: User) -> QuerySet[Any]:
    rows = following.needing_a_call(following.ranked(user.clinic_id))
    return rows.filter(following.NOT_RESTING).annotate(since=F("card_at"))


def _describe_therapy(row: Therapy) -> Row:
    detail = " ".join(text for _, text in following.reasons_of(row))
    return Row(row.patient.name, row.get_absolute_url(), detail)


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
]
