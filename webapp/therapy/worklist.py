from typing import Any

from django.db.models import Exists, F, OuterRef, Q, QuerySet

from webapp.accounts.models import User
from webapp.reports.worklist import describe_unread, left_too_long
from webapp.therapy import following
from webapp.therapy.models import ReportLink, Therapy
from webapp.worklist.kinds import Kind, Row


def _to_call(user: User) -> QuerySet[Any]:
    rows = following.needing_a_call(following.ranked(user.clinic_id))
    return rows.filter(following.NOT_RESTING).annotate(since=F("card_at"))


def _describe_therapy(row: Therapy) -> Row:
    detail = " ".join(text for _, text in following.reasons_of(row))
    return Row(row.patient.name, row.get_absolute_url(), detail)


def _unread(user: User) -> QuerySet[ReportLink]:
    read = Q(report=OuterRef("report"), openings__gt=0)
    newer = Q(report__patient=OuterRef("report__patient"), created_at__gt=OuterRef("created_at"))
    own = ReportLink.objects.filter(report__patient__clinic=user.clinic_id, ended_at=None)
    unopened = own.filter(~Exists(ReportLink.objects.filter(read | newer)), openings=0)
    return left_too_long(unopened.select_related("report__patient").defer("report__content"))


def _describe_link(link: ReportLink) -> Row:
    return Row(link.report.patient.name, link.report.get_absolute_url(), describe_unread(link))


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
        "pap-unread",
        "Therapy reports that the patient has not read",
        "Call the patient, or share the report again.",
        91,
        find=_unread,
        describe=_describe_link,
        can_clear=True,
    ),
]
