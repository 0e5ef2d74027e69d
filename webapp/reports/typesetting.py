"""A version's three documents as PDFs."""

from collections.abc import Callable
from typing import Any

from django.conf import settings

from scoring.exports.typeset import typeset
from webapp.core import languages
from webapp.reports import clinical_report, documents, plain_words
from webapp.reports.logos import with_logo
from webapp.studies.models import Version


def make_report(version: Version) -> bytes:
    return _typeset("report.typ", clinical_report.describe(version))


def make_letter(version: Version) -> bytes:
    return _typeset("letter.typ", documents.letter(version))


def make_patient_report(version: Version) -> bytes:
    """In the language that is active."""
    speech = {"language": languages.current(), "direction": languages.direction()}
    return _typeset("patient.typ", plain_words.describe(version) | speech)


def _typeset(template: str, content: dict[str, Any]) -> bytes:
    whole = content | {"letterhead": with_logo(content["letterhead"])}
    return typeset(template, whole, settings.FONT_DIR)


MAKERS: dict[str, Callable[[Version], bytes]] = {
    "report.pdf": make_report,
    "letter.pdf": make_letter,
    "patient.pdf": make_patient_report,
}
