from typing import Any

from django import template

from webapp.studies.models import Study
from webapp.therapy.diagnosis import unmarked_nights
from webapp.therapy.status import status_of

register = template.Library()


@register.inclusion_tag("therapy/unmarked.html", takes_context=True)
def pap_use(context: template.Context, study: Study) -> dict[str, Any]:
    """A referral does not share therapy, so only the patient's own clinic is told."""
    is_own = study.clinic_id == context["request"].user.clinic_id
    status = status_of(study.patient) if is_own else None
    return {"nights": unmarked_nights(study, status.days) if status else []}
