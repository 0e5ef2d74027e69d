"""A version's three documents as PDFs."""

from collections.abc import Callable

from django.conf import settings

from scoring.exports.typeset import typeset
from webapp.core import languages
from webapp.reports import documents, plain_words
from webapp.studies.models import Version


def make_report(version: Version) -> bytes:
    content = documents.report(version, documents.draw(version))
    return typeset("report.typ", content, settings.FONT_DIR)


def make_letter(version: Version) -> bytes:
    return typeset("letter.typ", documents.letter(version), settings.FONT_DIR)


def make_patient_report(version: Version) -> bytes:
    """In the language that is active."""
    speech = {"language": languages.current(), "direction": languages.direction()}
    return typeset("patient.typ", plain_words.describe(version) | speech, settings.FONT_DIR)


MAKERS: dict[str, Callable[[Version], bytes]] = {
    "report.pdf": make_report,
    "letter.pdf": make_letter,
    "patient.pdf": make_patient_report,
}
