from typing import Any

from django import template
from django.db.models import Q

from webapp.referrals.access import incoming_referrals
from webapp.reports.models import NextStep, PlannedTreatment
from webapp.studies.models import Stage

register = template.Library()

LISTED = 10


@register.inclusion_tag("referrals/awaiting_pap.html", takes_context=True)
def awaiting_pap(context: template.Context) -> dict[str, Any]:
    """Those whose outcome, or whose signed plan, is a PAP set-up that has not been made."""
    pap = ("", PlannedTreatment.CPAP)
    signed = Q(study__signed__next_step=NextStep.TREAT, study__signed__treatment__in=pap)
    waiting = incoming_referrals(context["request"].user).filter(
        Q(stage=Stage.AWAITING_TREATMENT, treatment__in=pap)
        | (Q(stage=Stage.REPORTED, record__pap_setups=None) & signed)
    )
    rows = waiting.select_related("record", "study__signed", "study__current__signature")
    return {"referrals": rows.order_by("stage_at")[:LISTED], "count": waiting.count()}
