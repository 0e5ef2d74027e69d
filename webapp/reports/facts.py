"""What a report says besides the figures. A signature freezes it."""

from typing import Any

from django.db.models import Q
from django.utils import timezone

from scoring.model.result import Result
from webapp.core import filters
from webapp.studies.models import STANDING, Stage, Study, Version
from webapp.studies.treatment import is_treated, without_class

NOT_REVIEWED = "Not reviewed"
NAMES = {
    "patient": "Patient",
    "born": "Date of birth",
    "sex": "Sex",
    "record_number": "Record number",
    "clinic": "Practice or clinic",
    "device": "Device",
    "treatment": "Treatment",
    "bmi": "BMI",
    "epworth": "Epworth total",
    "stop_bang": "STOP-Bang total",
    "symptoms": "Symptoms",
}


def current_facts(study: Study) -> dict[str, Any]:
    patient = study.patient
    facts = {
        "patient": patient.name,
        "born": patient.born and patient.born.isoformat(),
        "sex": patient.sex,
        "record_number": patient.record_number,
        "clinic": study.clinic.name,
        "device": study.device,
        "treatment": study.get_treatment_display(),
        "bmi": study.bmi,
        "epworth": study.epworth,
        "stop_bang": study.stop_bang,
        "symptoms": study.symptoms,
    }
    return {key: value for key, value in facts.items() if value not in (None, "")}


def facts_of(version: Version) -> dict[str, Any]:
    facts = version.signature.facts if version.is_signed else current_facts(version.study)
    return {key: facts[key] for key in NAMES if key in facts}


def current_treatment(version: Version) -> list[str]:
    """Which of the version and its nights are on treatment."""
    parts = [version, *(one.night for one in version.members.select_related("night__study"))]
    return [part.origin.hex for part in parts if is_treated(part.study, part)]


def was_treated(version: Version, night: Version | None = None) -> bool:
    """As the version's report has it, of itself or of one of its nights."""
    part = night or version
    if version.is_signed:
        return version.signature.was_treated(part)
    return is_treated(part.study, part)


def result_of(version: Version) -> Result:
    return without_class(version.result) if was_treated(version) else version.result


def referral_for(study: Study) -> Any:
    """The referral that the clinic's work on this study answers, or None."""
    standing = study.patient.incoming_referrals.filter(stage__in=STANDING).order_by("-created_at")
    own = Q(study=study) | Q(study__group=study) | Q(study__in=[study.group_id])
    found = standing.filter(own).first()
    if found or study.copy_of:
        return found
    # A night that the clinic has recorded since. Once discharged, the patient is its own.
    return standing.filter(created_at__lte=study.created_at).exclude(stage=Stage.DISCHARGED).first()


def current_referral(study: Study) -> dict[str, Any]:
    """What the clinic was asked. Empty where the study answers no referral."""
    if (referral := referral_for(study)) is None:
        return {}
    return {
        "question": referral.question,
        "flags": [flag.name for flag in referral.flags.all()],
        "from": referral.referrer.name,
        "practice": referral.practice.name,
        "record_number": referral.practice_number,
        "sent": filters.day(timezone.localtime(referral.created_at)),
    }


def current_record_numbers(study: Study) -> list[tuple[str, str]]:
    numbers = [(str(study.clinic_id), study.patient.record_number)]
    referral = referral_for(study)
    if referral and referral.practice_id != study.clinic_id:
        numbers.append((str(referral.practice_id), referral.practice_number))
    return numbers


def current_notes(study: Study) -> list[tuple[str, str]]:
    return [
        (f"{one.author}, {filters.day(timezone.localtime(one.created_at))}", one.text)
        for one in study.notes.all()
    ]


def referral_of(version: Version) -> dict[str, Any]:
    if version.is_signed:
        return dict(version.signature.referral)
    return current_referral(version.study)


def notes_of(version: Version) -> list[tuple[str, str]]:
    if version.is_signed:
        return list(version.signature.content["notes"])
    return current_notes(version.study)


def review_state(version: Version) -> str:
    if not version.is_signed:
        return NOT_REVIEWED
    when = timezone.localtime(version.signature.signed_at)
    return f"Signed by {version.signature.signer} on {filters.day(when)}, {when:%H:%M %Z}"


def review_in_words(version: Version) -> str:
    """For people. In exports and the API, "Not reviewed" has always meant unsigned."""
    is_unsigned_review = version.is_reviewed and not version.is_signed
    return "Reviewed, not signed" if is_unsigned_review else review_state(version)


def current_scorers(version: Version) -> list[str]:
    """Who has reviewed or edited this scoring, or that of one of its nights."""
    names = []
    for part in [one.night for one in version.members.select_related("night")] or [version]:
        step: Version | None = part
        while step:
            if step.user and step.kind in (Version.Kind.EDITED, Version.Kind.REVIEWED):
                names.append(step.user.name)
            step = step.parent
    return list(dict.fromkeys(reversed(names)))


def scored_by(version: Version) -> str:
    names = (
        version.signature.content.get("scorers", [])
        if version.is_signed
        else current_scorers(version)
    )
    first = version.source or "Eupnea, automatically"
    if names:
        return f"{first}, and reviewed by {', '.join(names)}"
    if version.source:
        return first
    return f"{first}, and then reviewed" if version.is_reviewed else f"{first}, with no review"
