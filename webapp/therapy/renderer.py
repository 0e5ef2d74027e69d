"""The signed report on PAP therapy."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from scoring.exports import therapy as words
from scoring.exports.wording import NOT_A_DEVICE
from webapp.reports.fhir import resources
from webapp.reports.fhir.codes import Resource, concept
from webapp.reports.models import SignedReport
from webapp.reports.registry import Renderer
from webapp.therapy import documents, signing
from webapp.therapy.plain_words import PHONE_PICTURE_WIDTH, in_plain_words

NAME = "PAP therapy report"
CODE = concept("pap-therapy-report", NAME)


def patient_page(request: HttpRequest, report: SignedReport, token: str) -> HttpResponse:
    plain = in_plain_words(report, signing.content_of(report), PHONE_PICTURE_WIDTH)
    return render(request, "therapy/patient.html", {"plain": plain, "token": token})


def as_fhir(report: SignedReport) -> dict[str, Resource]:
    """Its figures are in its PDF, and are no Observations."""
    content = signing.content_of(report)
    status = content.status
    lines = [
        f"Interpretation: {report.interpretation}",
        f"By the machine's figures: {status.headline}.",
        *status.reasons.values(),
        *(words.describe_adherence(one, name) for name, one in status.adherences),
        NOT_A_DEVICE,
    ]
    document = documents.signed_pdf(report, "report.pdf")
    fields = {
        "status": "final",
        "code": CODE,
        "subject": {"reference": resources.address(report, resources.PATIENT)},
        "effectivePeriod": {"start": content.pictured_from, "end": status.last_day},
        "issued": report.signed_at,
        "performer": [{"display": resources.text(content.letterhead["name"])}],
        "resultsInterpreter": [{"display": resources.text(report.signer)}],
        "conclusion": resources.text("\n".join(lines)),
        "presentedForm": [resources.attachment(document, NAME, report.signed_at)],
    }
    born = content.born and content.born.isoformat()
    known = {"patient": content.name, "born": born, "record_number": content.record_number}
    return {
        resources.REPORT: resources.resource("DiagnosticReport", report, resources.REPORT, fields),
        resources.PATIENT: resources.patient(report, known, report),
    }


RENDERER = Renderer(
    kind=SignedReport.Kind.THERAPY,
    pdf=documents.signed_pdf,
    patient_page=patient_page,
    patient_file_name="treatment-report.pdf",
    fhir=as_fhir,
    fhir_code=CODE,
)
