"""What a patient is told of the step that follows, and what a child's parent is told."""

from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from webapp.reports.models import APNEAS, Diagnosis, NextStep, PlannedTreatment, SignedReport
from webapp.studies.models import Version

# What it is, and what happens next.
TREATMENTS = {
    PlannedTreatment.CPAP: (
        gettext_lazy(
            "The treatment is CPAP: a small machine that blows air gently through a mask while "
            "you sleep, and so keeps your throat open."
        ),
        gettext_lazy("You will be fitted with a mask, and shown how to use the machine."),
    ),
    PlannedTreatment.ORAL: (
        gettext_lazy(
            "The treatment is an oral appliance: a splint that you wear at night. It holds your "
            "lower jaw forward, which leaves more room in your throat."
        ),
        gettext_lazy("A dentist will check your teeth, and fit the splint."),
    ),
    PlannedTreatment.POSITIONAL: (
        gettext_lazy(
            "The treatment is positional therapy: an aid that keeps you off your back at night, "
            "since the throat closes most easily in that position."
        ),
        gettext_lazy("You will be shown which aid to use, and how."),
    ),
    PlannedTreatment.WEIGHT: (
        gettext_lazy(
            "The treatment is to lose weight. Less fat around the neck leaves more room in your "
            "throat."
        ),
        gettext_lazy("Ask your doctor what help you can get with that."),
    ),
    PlannedTreatment.SURGERY: (
        gettext_lazy(
            "A surgeon will look at your nose and throat, to see whether an operation could "
            "make more room to breathe."
        ),
        gettext_lazy("Nothing is decided until you have talked it over with the surgeon."),
    ),
}
WHY_TREAT = gettext_lazy(
    "The aim is steady breathing at night, so that you sleep better and are more awake by day."
)
WHY = {
    NextStep.LABORATORY: gettext_lazy(
        "A laboratory also measures sleep itself, so it can find what a test at home cannot."
    ),
    NextStep.REPEAT: gettext_lazy("A second night can give a clearer result."),
}
FOUND_IN_A_CHILD = {
    "mild": gettext_lazy("Your child has mild sleep apnea"),
    "moderate": gettext_lazy("Your child has moderate sleep apnea"),
    "severe": gettext_lazy("Your child has severe sleep apnea"),
    Diagnosis.HYPOVENTILATION: gettext_lazy("Your child may be breathing too little in sleep"),
    Diagnosis.TREATED: gettext_lazy("This test was made while your child used their treatment"),
}


def about_next_step(signature: SignedReport) -> list[str]:
    if signature.treatment:
        what, then = TREATMENTS[PlannedTreatment(signature.treatment)]
        return [str(what), str(WHY_TREAT), str(then)]
    return [str(why) for step, why in WHY.items() if step == signature.next_step]


def meanwhile(signature: SignedReport) -> list[str]:
    if signature.diagnosis not in (*APNEAS, Diagnosis.HYPOVENTILATION):
        return []
    sentences = [
        _(
            "Avoid alcohol in the evening. Ask your doctor about any sleeping pills or strong "
            "painkillers that you take, and do not stop them on your own."
        ),
        _("Before an operation, tell the staff about this result."),
    ]
    if signature.diagnosis in (Diagnosis.OBSTRUCTIVE, Diagnosis.POSITIONAL):
        sentences.insert(0, _("Try to sleep on your side."))
    if signature.diagnosis == Diagnosis.HYPOVENTILATION:
        sentences.append(
            _("Get urgent help if you are short of breath at rest, confused or hard to wake.")
        )
    return sentences


def for_a_parent(version: Version, step: list[str]) -> dict[str, Any]:
    """It takes the place of all that speaks to an adult, or rests on an adult's limits."""
    signature = version.signature
    explained = [_("The limits for adults do not hold for children, so no count is shown.")]
    if signature.diagnosis in APNEAS:
        explained.insert(
            0,
            _(
                "In sleep apnea, breathing stops or gets shallow again and again during sleep. "
                "It is common, and it can be treated."
            ),
        )
    if signature.adequate is False:
        explained.append(_("The recording was not good enough to be sure."))
    if version.sustained_hypoxemia:
        explained.append(
            _("The oxygen in your child's blood stayed low for a long time. Ask the doctor.")
        )
    if signature.next_step == NextStep.CONTINUE:
        step = [_("Your child should keep using their treatment as before.")]
    words: dict[str, Any] = {
        "title": _("Your child's sleep test"),
        "explained": explained,
        "counted": "",
        "figure": None,
        "about_figure": [],
        "next": [
            *step,
            _(
                "A test at home cannot rule out sleep apnea in a child. Tell the doctor if your "
                "child snores, stops breathing in sleep, or is tired or restless by day."
            ),
        ],
        "call": _("If you have questions, or your child gets worse, contact:"),
    }
    if signature.diagnosis in APNEAS and step:
        words["next"] = step
    if not signature.advises_on_driving:
        words["driving"] = ""
    if heading := FOUND_IN_A_CHILD.get(signature.severity or signature.diagnosis):
        words["heading"] = str(heading)
    elif not signature.diagnosis:
        words["heading"] = words["title"]
    return words
