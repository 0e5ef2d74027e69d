from django.db.models import F, Q, QuerySet

from webapp.accounts.models import User
from webapp.records.delivery import address_to_send
from webapp.records.models import Delivery
from webapp.studies.access import readable_studies
from webapp.worklist.kinds import Kind, Row


def _troubled(user: User, state: str) -> QuerySet[Delivery]:
    readable = readable_studies(user, groups=True)
    own = Delivery.objects.filter(clinic=user.clinic_id, state=state).exclude(error="")
    own = own.filter(Q(study__in=readable) | Q(study=None)).annotate(since=F("changed_at"))
    return own.select_related("study__patient", "report__patient").defer("report__content")


def _describe(one: Delivery) -> Row:
    button = ("Send again", address_to_send(one.subject))
    return Row(one.subject.patient.name, one.subject.get_absolute_url(), one.error, button=button)


KINDS = [
    Kind(
        "undelivered",
        "A report did not reach the record system",
        "Put right what is named and send it again, or attach its PDF by hand.",
        35,
        find=lambda user: _troubled(user, Delivery.State.FAILED),
        describe=_describe,
        can_clear=True,
        is_fault=True,
    ),
    Kind(
        "delivery_delayed",
        "A report is waiting for the record system",
        "Eupnea tries again by itself, for about a day.",
        85,
        find=lambda user: _troubled(user, Delivery.State.WAITING),
        describe=_describe,
    ),
]
