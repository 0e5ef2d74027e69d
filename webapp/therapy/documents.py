"""A therapy report as a PDF, for the record and for the patient."""

from uuid import UUID

import msgspec
from django.conf import settings
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext_lazy

from scoring.exports import therapy as words
from scoring.exports.therapy_picture import Panel, draw_days
from scoring.exports.typeset import typeset
from scoring.exports.wording import NOT_A_DEVICE
from webapp.core import languages
from webapp.patients.models import Patient
from webapp.studies.models import Letterhead
from webapp.tasks import waiting
from webapp.tasks.queue import enqueue
from webapp.tasks.registry import task
from webapp.therapy.models import Report
from webapp.therapy.plain_words import in_plain_words
from webapp.therapy.signing import Content, content_of, current_content

PICTURE_WIDTH = 680
TITLE = gettext_lazy("Making the report")
WITHDRAWN = "Withdrawn: a card that this report rested on has been removed."
KEY = (
    "A dashed line is the clinic's threshold, a dotted upright a change of settings, and a grey "
    "day is not known. A day without use counts as 0 hours."
)


def notices(report: Report) -> list[str]:
    later = ["A later signed report replaces this one."] * report.is_superseded
    return [WITHDRAWN] * bool(report.withdrawn_at) + later


def describe(content: Content) -> dict[str, object]:
    """The report's figures in words, for its PDF and its page."""
    standing, before, limits = content.standing, content.diagnostic, content.standing.limits
    patient = {
        "Patient": content.name,
        "Date of birth": content.born and words.spell(content.born),
        "Record number": content.record_number,
        "Diagnostic study": f"{before.label}. {before.figures}, {before.night}. {before.caution}"
        if before
        else "None in this record",
    }
    therapy = {
        "Machine": standing.machines[-1],
        "Last settings": words.describe_last_settings(standing.days),
        "Last day on record": words.spell(standing.last_day),
    }
    panels = [
        Panel("Use (hours)", "usage_hours", limits.rule.hours, 56),
        Panel("Machine's AHI (an hour)", "ahi", limits.ahi, 36),
        Panel("Leak, 95th percentile (L/min)", "leak_95", limits.leak, 36),
    ]
    span = content.pictured_from, standing.last_day
    return {
        "patient": [(name, value) for name, value in patient.items() if value],
        "therapy": list(therapy.items()),
        "headline": standing.headline,
        "reasons": list(standing.reasons.values()),
        "adherence": [words.describe_adherence(one, name) for name, one in standing.adherences],
        "periods": list(words.PERIOD_NAMES.values()),
        "figures": words.figure_rows(standing.overview) if standing.overview else [],
        "picture": draw_days(standing.days, *span, panels, PICTURE_WIDTH, words.spell),
        "notes": [KEY, words.MACHINES_AHI],
    }


def _for_the_record(content: Content, report: Report | None) -> bytes:
    when = timezone.localtime(report.signed_at if report else None)
    signature = {
        "signed": report is not None,
        "notices": notices(report) if report else [],
        "interpretation": report and report.interpretation,
        "review": report and f"Signed by {report.signer} on {words.spell(when)}, {when:%H:%M %Z}",
    }
    frame = {"letterhead": content.letterhead, "footer": NOT_A_DEVICE}
    return typeset("therapy.typ", describe(content) | signature | frame, settings.FONT_DIR)


@task("therapy.unsigned_pdf", title=TITLE)
def unsigned_report(patient_id: UUID) -> bytes:
    return _for_the_record(current_content(Patient.objects.get(pk=patient_id)), None)


@task("x", title=TITLE)
def signed_report(report_id: UUID) -> bytes:
    report = Report.objects.get(pk=report_id)
    return _for_the_record(content_of(report), report)


@task("y", title=TITLE)
def patients_report(report_id: UUID) -> bytes:
    report = Report.objects.get(pk=report_id)
    content = content_of(report)
    plain = msgspec.to_builtins(in_plain_words(report, content, PICTURE_WIDTH))
    speech = {"language": languages.current(), "direction": languages.direction()}
    whole = plain | speech | {"letterhead": content.letterhead}
    return typeset("therapy_patient.typ", whole, settings.FONT_DIR)


def unsigned_pdf(request: HttpRequest, patient: Patient) -> bytes:
    stamp = current_content(patient).digest
    asked = enqueue(unsigned_report, patient.pk, owners=[patient], stamp=stamp)
    return waiting.wait(request, asked).read()


def signed_pdf(request: HttpRequest, report: Report, *, for_patient: bool, language: str) -> bytes:
    make = patients_report if for_patient else signed_report
    stamp = notices(report), Letterhead.of(report.user.clinic).frozen()
    with languages.speaking(language):
        asked = enqueue(make, report.pk, owners=[report], stamp=stamp)
    return waiting.wait(request, asked).read()
