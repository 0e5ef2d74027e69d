"""The signed report of a night or a group."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.safestring import mark_safe

from scoring.exports.picture import draw_night
from webapp.reports import plain_words, typesetting
from webapp.reports.fhir import resources
from webapp.reports.headline import is_overruled, reported_headline
from webapp.reports.models import SignedReport
from webapp.reports.registry import Renderer
from webapp.studies import versions
from webapp.studies.models import Version

PICTURE_WIDTH = 360


def patient_page(request: HttpRequest, version: Version, token: str | None) -> HttpResponse:
    words, picture = plain_words.describe(version), ""
    agrees = not is_overruled(version, reported_headline(version).automatic)
    if words["figure"] and agrees and not version.is_pooled:
        with versions.open_traces(version) as traces:
            names = plain_words.picture_names()
            picture = draw_night(
                version.result, traces, width=PICTURE_WIDTH, names=names, spo2_height=96
            )
    context = words | {"picture": mark_safe(picture), "token": token}
    return render(request, "reports/patient.html", context)


RENDERER = Renderer(
    kind=SignedReport.Kind.STUDY,
    pdf=lambda report, name: typesetting.MAKERS[name](report.signed_version),
    patient_page=lambda request, report, token: patient_page(request, report.signed_version, token),
    patient_file_name="sleep-test-report.pdf",
    fhir=lambda report: resources.describe(report.signed_version),
    fhir_code=resources.TEST,
)
