"""Reports of nights that the record no longer holds."""

from uuid import UUID

from django.conf import settings
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils import timezone

from scoring.exports.typeset import typeset
from scoring.exports.wording import NOT_A_DEVICE
from webapp.accounts import audit
from webapp.accounts.access import UserRequest
from webapp.core import filters, web
from webapp.patients.access import get_patient
from webapp.reports import documents, facts
from webapp.reports.headline import reported_headline
from webapp.reports.models import ArchivedReport, SignedReport
from webapp.tasks import waiting
from webapp.tasks.queue import enqueue
from webapp.tasks.registry import task

VOID = "It rests on another person's recording. Do not act on it."


def void(report: SignedReport) -> None:
    version = report.signed_version
    own = reported_headline(version).automatic
    rows = [
        ("Patient", report.facts["patient"]),
        ("Recorded", documents.dates_of(version)),
        ("Conclusion", report.conclusion),
        (own.name, f"{own.label}. {own.figures}"),
        ("Interpretation", report.interpretation),
        *documents.plan_of(report),
        ("Message to the patient", report.message),
        *facts.current_notes(version.study),
    ]
    today = filters.day(timezone.localdate())
    ArchivedReport.objects.create(
        patient=report.patient,
        title=f"Withdrawn report of {filters.day(timezone.localtime(report.signed_at))}",
        notice=f"{today}: a night was found to be another patient's. {VOID}",
        sections=[(facts.review_state(version), [row for row in rows if row[1]])],
    )


def detail(
    request: UserRequest, patient_id: UUID, archive_id: UUID, *, as_pdf: bool = False
) -> HttpResponse:
    patient = get_patient(request.user, patient_id)
    report = get_object_or_404(patient.archived_reports, pk=archive_id)
    if as_pdf:
        content = waiting.wait(request, enqueue(pdf, report.pk, owners=[report, patient])).read()
        audit.record(request.user, "exported an archived report", patient)
        return web.attachment(content, "eupnea-archived-report.pdf", "application/pdf")
    audit.record(request.user, "saw an archived report", patient)
    return render(request, "reports/archived.html", {"report": report, "patient": patient})


@task("reports.archived_pdf", title="Making the PDF")
def pdf(report_id: UUID) -> bytes:
    content = ArchivedReport.objects.values("title", "notice", "sections", "pictures")
    whole = {**content.get(pk=report_id), "footer": NOT_A_DEVICE}
    return typeset("archived.typ", whole, settings.FONT_DIR)
