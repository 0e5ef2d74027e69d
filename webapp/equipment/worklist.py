from django.db.models import DateTimeField, QuerySet
from django.db.models.functions import Cast
from django.urls import reverse
from django.utils import timezone

from webapp.accounts.models import User
from webapp.core.filters import day
from webapp.equipment.access import own_loans
from webapp.equipment.models import Loan
from webapp.worklist.kinds import Kind, Row


def _overdue(user: User) -> QuerySet[Loan]:
    late = own_loans(user).filter(returned_on=None, due_on__lt=timezone.localdate())
    return late.annotate(since=Cast("due_on", DateTimeField()))


def _describe(loan: Loan) -> Row:
    patient = loan.patient
    detail = f"{loan.device} was due on {day(loan.due_on)}. {patient.phone}"
    button = ("It is back", reverse("equipment:take_back", args=[loan.pk]))
    return Row(patient.name, loan.get_absolute_url(), detail, button=button)


KINDS = [
    Kind(
        "overdue-device",
        "Overdue devices",
        "Call the patient, or give the loan a later date.",
        48,
        _overdue,
        _describe,
        name_field="patient__search_text",
    )
]
