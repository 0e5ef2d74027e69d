"""What a patient is told, in their language. Their page and their PDF say the same.

Of the clinician's texts it holds the message alone.
"""

from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, ngettext

from scoring.exports.wording import is_of_a_child
from scoring.model.result import Basis, Severity, Verdict
from webapp.core.languages import writing
from webapp.reports import advice, documents, facts
from webapp.reports.headline import Automatic, is_overruled, reported_headline
from webapp.reports.models import (
    APNEAS,
    GENERAL_DRIVING_ADVICE,
    Diagnosis,
    NextStep,
    SignedReport,
)
from webapp.studies.models import Version

FOUND = {
    "mild": gettext_lazy("You have mild sleep apnea"),
    "moderate": gettext_lazy("You have moderate sleep apnea"),
    "severe": gettext_lazy("You have severe sleep apnea"),
    Diagnosis.HYPOVENTILATION: gettext_lazy("You may be breathing too little while you sleep"),
    Diagnosis.NONE: gettext_lazy("This test did not find sleep apnea"),
    Diagnosis.INCONCLUSIVE: gettext_lazy("This test did not give a clear result"),
    Diagnosis.TREATED: gettext_lazy("This test was made while you used your treatment"),
}
COUNTED = {
    "normal": gettext_lazy("Your breathing was in the normal range in this test"),
    "mild": gettext_lazy("Your result is in the range of mild sleep apnea"),
    "moderate": gettext_lazy("Your result is in the range of moderate sleep apnea"),
    "severe": gettext_lazy("Your result is in the range of severe sleep apnea"),
}
BETWEEN = {
    ("normal", "mild"): gettext_lazy("Your result lies between normal and mild sleep apnea"),
    ("normal", "moderate"): gettext_lazy(
        "Your result lies between normal and moderate sleep apnea"
    ),
    ("normal", "severe"): gettext_lazy("Your result lies between normal and severe sleep apnea"),
    ("mild", "moderate"): gettext_lazy("Your result lies between mild and moderate sleep apnea"),
    ("mild", "severe"): gettext_lazy("Your result lies between mild and severe sleep apnea"),
    ("moderate", "severe"): gettext_lazy(
        "Your result lies between moderate and severe sleep apnea"
    ),
}
KINDS = {
    Diagnosis.OBSTRUCTIVE: gettext_lazy(
        "It is the obstructive kind: your throat narrows or closes while you sleep."
    ),
    Diagnosis.POSITIONAL: gettext_lazy(
        "It is the positional kind: your throat narrows or closes mainly when you sleep on your "
        "back."
    ),
    Diagnosis.HYPOVENTILATION: gettext_lazy(
        "Breathing too little is called hypoventilation. This test cannot prove it, so it needs "
        "to be checked further."
    ),
    Diagnosis.CENTRAL: gettext_lazy(
        "It is the central kind: at times your body makes no effort to breathe while you sleep."
    ),
    Diagnosis.MIXED: gettext_lazy(
        "It is of two kinds: at times your throat closes while you sleep, and at times your body "
        "makes no effort to breathe."
    ),
}
NEXT = {
    NextStep.TREAT: gettext_lazy("The next step is to start treatment."),
    NextStep.APPOINTMENT: gettext_lazy("The next step is an appointment to talk about the result."),
    NextStep.REFER: gettext_lazy("The next step is a referral to a sleep clinic."),
    NextStep.LABORATORY: gettext_lazy(
        "The next step is a fuller sleep test, with a night in a sleep laboratory."
    ),
    NextStep.REPEAT: gettext_lazy("The next step is to repeat the test at home."),
    NextStep.CONTINUE: gettext_lazy("Keep using your treatment as before."),
    NextStep.GP: gettext_lazy("The next step is to see your family doctor."),
    NextStep.NONE: gettext_lazy("No more tests are planned."),
}


def describe(version: Version) -> dict[str, Any]:
    signature, own = version.signature, reported_headline(version).automatic
    concluded = bool(signature.diagnosis)
    heading = _conclusion(signature) if concluded else _counted(version, own)
    # Words that were typed may overrule the count, and nothing here can tell whether they do.
    message_leads = not concluded and bool(signature.message)
    figure = _figure(version, own)
    words: dict[str, Any] = {
        "title": _("Your sleep test"),
        "patient": facts.facts_of(version)["patient"],
        "when": _when(version),
        "notices": _notices(version),
        "heading": _("Your clinician has read your sleep test") if message_leads else heading,
        "explained": (_explained(signature) if concluded else []) + _low_oxygen(version),
        "message_title": _("From your clinician"),
        "message": signature.message,
        "signer": signature.signer,
        "signed_on": writing.day(signature.signed_at),
        "count_title": _("What the recording counted"),
        "counted": heading if message_leads else "",
        "figure": figure,
        "about_figure": _about_figure(version, own, has_figure=figure is not None),
        "next_title": _("What happens next"),
        "next": _next(version, own),
        "meanwhile_title": _("What you can do meanwhile"),
        "meanwhile": [],
        "driving_title": _("Sleepiness and driving"),
        "driving": _driving(signature),
        "call_title": _("Whom to call"),
        "call": _("If you have questions, or you feel worse, contact:"),
        "contact": signature.letterhead,
        "letterhead": signature.letterhead,
        "footer": _(
            "Eupnea supports a clinician's judgement. It is not a certified medical device."
        ),
    }
    # What a patient was told under an earlier format stays as it was.
    if signature.format_version < 2:
        return words
    if is_of_a_child(version.result):
        step = [str(NEXT[NextStep(signature.next_step)])] if signature.next_step else []
        return words | advice.for_a_parent(version, step)
    return words | {
        "next": words["next"] + advice.about_next_step(signature),
        "meanwhile": advice.meanwhile(signature),
    }


def picture_names() -> dict[str, str]:
    return {
        "spo2": _("Oxygen in the blood"),
        "apnea": _("Pauses in breathing"),
        "hypopnea": _("Spells of shallow breathing"),
        "desaturation": _("Dips in oxygen"),
        "unused": _("Time that could not be used"),
    }


def _conclusion(signature: SignedReport) -> str:
    if signature.diagnosis == Diagnosis.NONE and not signature.adequate:
        return str(FOUND[Diagnosis.INCONCLUSIVE])
    return str(FOUND[signature.severity or signature.diagnosis])


def _counted(version: Version, own: Automatic) -> str:
    if own.treated:
        return str(FOUND[Diagnosis.TREATED])
    by_oxygen = version.basis == Basis.OXIMETRY
    if is_of_a_child(version.result):
        return str(FOUND[Diagnosis.INCONCLUSIVE])
    if by_oxygen and (version.screen_positive or own.severity not in (None, Severity.NORMAL)):
        return _("Your oxygen dipped in a way that can mean sleep apnea")
    if own.severity and (ends := (version.severity_low, version.severity_high)) in BETWEEN:
        return str(BETWEEN[ends])
    if own.severity is None or (own.needs_review and own.severity is Severity.NORMAL):
        return str(FOUND[Diagnosis.INCONCLUSIVE])
    return (
        _("Your oxygen showed no clear sign of sleep apnea")
        if by_oxygen
        else str(COUNTED[own.severity])
    )


def _explained(signature: SignedReport) -> list[str]:
    sentences = []
    if signature.diagnosis in APNEAS:
        sentences.append(
            _(
                "In sleep apnea, breathing stops or gets shallow again and again during sleep. "
                "It is common, and it can be treated."
            )
        )
    if kind := KINDS.get(Diagnosis(signature.diagnosis)):
        sentences.append(str(kind))
    if not signature.adequate:
        sentences.append(_("The recording was not good enough to be sure."))
    return sentences


def _low_oxygen(version: Version) -> list[str]:
    if not version.sustained_hypoxemia:
        return []
    return [_("The oxygen in your blood stayed low for a long time. Ask your doctor about this.")]


def _figure(version: Version, own: Automatic) -> dict[str, str] | None:
    signature = version.signature
    is_unsure = signature.diagnosis == Diagnosis.INCONCLUSIVE or signature.adequate is False
    if version.index is None or is_unsure or not (own.severity or own.treated):
        return None
    # A count that the clinician has set aside altogether would only frighten.
    if signature.diagnosis == Diagnosis.NONE and is_overruled(version, own):
        return None
    by_oxygen = version.basis == Basis.OXIMETRY
    return {
        "value": writing.number(version.index, 1),
        "unit": _("dips in oxygen an hour") if by_oxygen else _("pauses or shallow spells an hour"),
    }


def _about_figure(version: Version, own: Automatic, *, has_figure: bool) -> list[str]:
    signature, sentences = version.signature, []
    if own.treated:
        return [
            _(
                "This was measured with your treatment. It does not show how you breathe without "
                "it, so do not stop your treatment because of this test."
            )
        ]
    if has_figure and is_overruled(version, own):
        sentences.append(
            _(
                "This count is only one part of the picture. Your clinician has weighed it with "
                "everything else, and their conclusion is what counts."
            )
        )
    elif has_figure:
        sentences.append(_("Under 5 an hour is counted as normal."))
    if own.needs_review and (has_figure or not signature.diagnosis):
        sentences.append(_("Parts of the recording are hard to read, so the count is not certain."))
    if signature.diagnosis:
        return sentences
    if facts.result_of(version).borderline and not own.needs_review:
        sentences.append(_("The result lies close to the line between two ranges."))
    if version.verdict == Verdict.INADEQUATE:
        sentences.append(_("The recording was not good enough to be sure."))
    if signature.message:
        sentences.append(_("If this differs from your clinician's message, go by the message."))
    return sentences


def _next(version: Version, own: Automatic) -> list[str]:
    signature = version.signature
    is_unproven = signature.diagnosis not in APNEAS
    if signature.next_step:
        sentences = [str(NEXT[NextStep(signature.next_step)])]
    else:
        sentences = [_("Your doctor will go through the result with you.")]
        is_unproven = own.severity in (None, Severity.NORMAL) or version.verdict == "inadequate"
        if is_unproven and not own.treated:
            sentences.append(
                _(
                    "If sleep apnea is still suspected, the next step is a test in a sleep "
                    "laboratory."
                )
            )
    if is_unproven and not own.treated:
        sentences.append(
            _(
                "A test at home cannot rule out sleep apnea. If you are still tired, or others "
                "see you stop breathing, tell your doctor."
            )
        )
    return sentences


def _driving(signature: SignedReport) -> str:
    if signature.diagnosis and not signature.advises_on_driving:
        return ""
    return str(signature.letterhead["driving_advice"] or GENERAL_DRIVING_ADVICE)


def _when(version: Version) -> str:
    if version.night_count > 1:
        count = version.night_count
        return ngettext(
            "The result is from %(count)s night.", "The result is from %(count)s nights.", count
        ) % {"count": count}
    return _("Night of %(date)s") % {"date": writing.day(version.night)} if version.night else ""


def _notices(version: Version) -> list[str]:
    notices = [documents.DRAFT] if documents.is_draft(version) else []
    if version.study.simulated:
        notices.append(_("This is a simulated night. It belongs to no patient."))
    if version.is_superseded:
        notices.append(_("A newer report replaces this one. Ask your doctor for it."))
    return notices
