from typing import Any

from django import template

from webapp.studies.models import Study
from webapp.therapy.diagnosis import unmarked_nights
from webapp.therapy.status import status_of

register = template.Library()


@register.inclusion_tag("therapy/unmarked.html")
def pap_use(study: Study) -> dict[str, Any]:
    status = status_of(study.patient)
    return {"nights": unmarked_nights(study, status.days) if status else []}
