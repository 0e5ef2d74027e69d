from typing import Any

from django import template

from webapp.records.delivery import address_to_send, is_sendable, report_of
from webapp.records.models import Endpoint
from webapp.reports.models import SignedReport
from webapp.studies.models import Study

register = template.Library()


@register.inclusion_tag("records/delivery.html", takes_context=True)
def delivery_state(context: template.Context, subject: Study | SignedReport) -> dict[str, Any]:
    """Of the reader's own clinic."""
    clinic = context["request"].user.clinic_id
    delivery = subject.deliveries.filter(clinic=clinic).first()
    can_send = Endpoint.objects.filter(clinic=clinic).exists() and is_sendable(clinic, subject)
    return {
        "delivery": delivery,
        "is_behind": delivery and delivery.report != report_of(subject),
        "can_send": can_send,
        "action": address_to_send(subject),
        "csrf_token": context.get("csrf_token"),
    }
