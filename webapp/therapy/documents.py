"""A therapy report as a PDF, for the record and for the patient."""

from uuid import UUID

import msgspec
from django.conf import settings
from django.http import HttpRequest
from django.utils import timezone

from scoring.exports import therapy as words
from scoring.exports.therapy_picture import Panel, draw_days
from scoring.exports.typeset import typeset
from scoring.exports.wording import NOT_A_DEVICE
from webapp.core import languages
from webapp.patients.models import Patient
from webapp.reports.logos import with_logo
from webapp.reports.models import SignedReport
from webapp.tasks import waiting
from webapp.tasks.queue import enqueue
from webapp.tasks.registry import task
from webapp.therapy.plain_words import in_plain_words
from webapp.therapy.signing import Content, content_of, current_content

PICTURE_WIDTH = 680
WITHDRAWN = "Withdrawn: a card that this report rested on has been removed."
KEY = (
    "A dashed line is the clinic's threshold, a dotted upright a change of settings, and a grey "
    "day is not known. A day without use counts as 0 hours."
)


def notices(report: SignedReport) -> list[str]:
    later = ["A later signed report replaces this one."] * report.is_superseded
    return [WITHDRAWN] * bool(report.withdrawn_at) + later


def describe(content: Content) -> dict[str, object]:
    """The report's figures in words, for its PDF and its page."""
    status, before, limits = content.status, content.diagnostic, content.status.limits
    patient = {
        "Patient": content.name,
        "Date of birth": content.born and words.spell(content.born),
        "Record number": content.record_number,
        "Diagnostic study": f"{before.label}. {before.figures}, {before.night}. {before.caution}"
        if before
        else "None in this record",
    }
    therapy = {
        "Machine": status.machines[-1],
        "Last settings": words.describe_last_settings(status.days),
        "Last day on record": words.spell(status.last_day),
    }
    panels = [
        Panel("Use (hours)", "usage_hours", limits.rule.hours, 56),
        Panel("Machine's AHI (an hour)", "ahi", limits.ahi, 36),
        Panel("Leak, 95th percentile (L/min)", "leak_95", limits.leak, 36),
    ]
    span = content.pictured_from, status.last_day
    return {
        "patient": [(name, value) for name, value in patient.items() if value],
        "therapy": list(therapy.items()),
        "headline": status.headline,
        "reasons": list(status.reasons.values()),
        "adherence": [words.describe_adherence(one, name) for name, one in status.adherences],
        "periods": list(words.PERIOD_NAMES.values()),
        "figures": words.figure_rows(status.overview) if status.overview else [],
        "picture": draw_days(status.days, *span, panels, PICTURE_WIDTH, words.spell),
        "notes": [KEY, words.MACHINES_AHI],
    }


def _for_the_record(content: Content, report: SignedReport | None) -> bytes:
    when = timezone.localtime(report.signed_at if report else None)
    signature = {
        "signed": report is not None,
        "notices": notices(report) if report else [],
        "interpretation": report and report.interpretation,
        "review": report and f"Signed by {report.signer} on {words.spell(when)}, {when:%H:%M %Z}",
    }
    frame = {"letterhead": with_logo(content.letterhead), "footer": NOT_A_DEVICE}
    return typeset("therapy.typ", describe(content) | signature | frame, settings.FONT_DIR)


@task("therapy.unsigned_pdf", title="Making the report")
def unsigned_report(patient_id: UUID) -> bytes:
    return _for_the_record(current_content(Patient.objects.get(pk=patient_id)), None)


def signed_pdf(report: SignedReport, name: str) -> bytes:
    content = content_of(report)
    if name != "patient.pdf":
        return _for_the_record(content, report)
    plain = msgspec.to_builtins(in_plain_words(report, content, PICTURE_WIDTH))
    speech = {"language": languages.current(), "direction": languages.direction()}
    whole = plain | speech | {"letterhead": with_logo(content.letterhead)}
    return typeset("therapy_patient.typ", whole, settings.FONT_DIR)


def unsigned_pdf(request: HttpRequest, patient: Patient) -> bytes:
    stamp = current_content(patient).digest
    asked = enqueue(unsigned_report, patient.pk, owners=[patient], stamp=stamp)
    return waiting.wait(request, asked).read()
