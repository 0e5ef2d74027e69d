"""The patient's view of a signed report."""

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse

from webapp.core import web
from webapp.core.languages.choosing import for_patients
from webapp.core.tokens import hash_token
from webapp.mail.letters import link_ended
from webapp.patients.models import Patient
from webapp.reports import opening, pdf
from webapp.reports.models import ShareLink
from webapp.reports.registry import renderer_of


def _patient_of(token: str) -> Patient | None:
    found = Patient.objects.filter(reports__links__token_hash=hash_token(token))
    return found.select_related("clinic").first()


@for_patients(_patient_of)
@login_not_required
def report(request: HttpRequest, token: str, *, as_pdf: bool = False) -> HttpResponse:
    opening.throttle(request)
    link = ShareLink.objects.opened_by(token).filter(report__withdrawn_at=None).first()
    if link is None:
        return link_ended(request, _patient_of(token))
    if refusal := opening.gate(request, link):
        return refusal
    renderer = renderer_of(link.report)
    if as_pdf:
        content = pdf.fetch_signed(request, link.report, "patient.pdf")
        response = web.attachment(content, renderer.patient_file_name, "application/pdf")
    else:
        response = renderer.patient_page(request, link.report, token)
    opening.count_opening(link, "PDF" if as_pdf else "report")
    return response
