"""Each kind of signed report has a renderer, as `RENDERER` in its app's `renderer.py`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

from django.http import HttpRequest, HttpResponse

from webapp.core.discovery import app_modules
from webapp.reports.models import SignedReport


@dataclass(frozen=True, kw_only=True)
class Renderer:
    kind: SignedReport.Kind
    # The document of that name, such as "patient.pdf", in the language that is active.
    pdf: Callable[[SignedReport, str], bytes]
    # Its last argument is the link's token.
    patient_page: Callable[[HttpRequest, SignedReport, str], HttpResponse]
    patient_file_name: str
    # Its resources by name, and the code of its DiagnosticReport.
    fhir: Callable[[SignedReport], dict[str, dict[str, Any]]]
    fhir_code: dict[str, Any]


def renderer_of(report: SignedReport) -> Renderer:
    return renderers()[report.kind]


@cache
def renderers() -> dict[str, Renderer]:
    return {module.RENDERER.kind: module.RENDERER for module in app_modules("renderer")}
