"""Sign a therapy report, and read or share a signed one."""

from uuid import UUID

from django.contrib import messages
from django.db import transaction
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from scoring.model.errors import InputError
from webapp.accounts import audit
from webapp.accounts.access import UserRequest, require_clinician
from webapp.core import languages, web
from webapp.patients.access import get_patient
from webapp.reports import pdf, sharing
from webapp.reports.models import ShareLink, SignedReport
from webapp.therapy import documents, signing
from webapp.therapy.forms import SignForm
from webapp.therapy.plain_words import PHONE_PICTURE_WIDTH, in_plain_words

PDF = "application/pdf"


def get_report(request: UserRequest, patient_id: UUID, report_id: UUID) -> SignedReport:
    return get_object_or_404(
        get_patient(request.user, patient_id).reports.of_therapy(), pk=report_id
    )


def sign(request: UserRequest, patient_id: UUID) -> HttpResponse:
    patient = get_patient(request.user, patient_id)
    require_clinician(request.user)
    form = SignForm(web.posted(request))
    if form.is_valid():
        try:
            digest = request.POST.get("digest", "")
            return redirect(signing.sign(request.user, patient, form.instance, digest))
        except signing.Changed as change:
            form.add_error(None, str(change))
    content = signing.current_content(patient)
    context = {"patient": patient, "form": form, "digest": content.digest}
    return render(request, "therapy/sign.html", context | {"shown": documents.describe(content)})


def detail(request: UserRequest, patient_id: UUID, report_id: UUID) -> HttpResponse:
    report = get_report(request, patient_id, report_id)
    audit.record(request.user, "saw a therapy report", report.patient)
    content = signing.content_of(report)
    context = {
        "patient": report.patient,
        "report": report,
        "notices": documents.notices(report),
        "shown": documents.describe(content),
        "plain": in_plain_words(report, content, PHONE_PICTURE_WIDTH),
        "links": report.links.order_by("-created_at"),
        "has_live_link": ShareLink.objects.live().filter(report=report).exists(),
    }
    return render(request, "therapy/report.html", context)


def download(
    request: UserRequest, patient_id: UUID, report_id: UUID, document: str
) -> HttpResponse:
    report = get_report(request, patient_id, report_id)
    if document not in ("report.pdf", "patient.pdf"):
        raise Http404
    for_patient = document == "patient.pdf"
    if for_patient and report.withdrawn_at:
        raise InputError(documents.WITHDRAWN)
    language = languages.of(report.patient) if for_patient else languages.ENGLISH
    with languages.speaking(language):
        content = pdf.fetch_signed(request, report, document)
    audit.record(request.user, f"exported a therapy report as {document}", report.patient)
    return web.attachment(content, f"eupnea-pap-{report.pk.hex[:6]}-{document}", PDF)


def share(request: UserRequest, patient_id: UUID, report_id: UUID) -> HttpResponse:
    report = get_report(request, patient_id, report_id)
    require_clinician(request.user)
    return sharing.make_link(request, report)


@require_POST
@transaction.atomic
def revoke(request: UserRequest, patient_id: UUID, report_id: UUID) -> HttpResponse:
    report = get_report(request, patient_id, report_id)
    ShareLink.objects.filter(report=report).end()
    audit.record(request.user, "revoked the links to a therapy report", report)
    messages.success(request, "The links are revoked.")
    return redirect(report)
