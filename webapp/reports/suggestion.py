"""What the signing form starts from. The clinician changes whatever they disagree with."""

from typing import Any

from scoring.model.result import Basis, Severity, Verdict
from scoring.pipeline.advice import CENTRAL_PER_HOUR
from webapp.accounts.models import Clinic
from webapp.reports import facts
from webapp.reports.headline import version_headline
from webapp.reports.models import APNEAS, Diagnosis, Grade, NextStep, PlannedTreatment
from webapp.studies.models import Version

# Totals above 10 are taken as excessive daytime sleepiness.
SLEEPY_EPWORTH = 11
DRIVING_WORDS = ("driv", "wheel")
FOR_HYPOXEMIA = (
    "Please measure SpO2 while the patient is awake, and look for a cause of the sustained "
    "hypoxemia, such as lung disease or hypoventilation."
)
DROWSY = (Severity.MODERATE, Severity.SEVERE)


def suggest(version: Version, clinic: Clinic) -> dict[str, Any]:
    diagnosis, adequate = _diagnosis(version), version.verdict != Verdict.INADEQUATE
    highest = (version.severity_high or version.severity) if diagnosis in APNEAS else ""
    # Where the range spans classes, the clinician chooses one.
    severity = highest if version.severity_low in ("", highest) else ""
    flags = " ".join(facts.current_referral(version.study).get("flags", [])).lower()
    return {
        "diagnosis": diagnosis,
        "severity": severity,
        "adequate": adequate,
        "next_step": _next_step(diagnosis, severity, clinic, adequate=adequate),
        "treatment": PlannedTreatment.CPAP,
        "for_gp": FOR_HYPOXEMIA if version.sustained_hypoxemia else "",
        "advises_on_driving": highest in DROWSY
        or (diagnosis is Diagnosis.INCONCLUSIVE and version.severity in DROWSY)
        or (version.study.epworth or 0) >= SLEEPY_EPWORTH
        or any(word in flags for word in DRIVING_WORDS),
    }


def what_follows(clinic: Clinic) -> dict[str, dict[str, Any]]:
    """The suggestion for each conclusion, so that the form can follow a change of mind."""
    return {
        f"{diagnosis} {severity} {adequate}": {
            "next_step": _next_step(diagnosis, severity, clinic, adequate=adequate),
            "advises_on_driving": severity in DROWSY,
        }
        for diagnosis in Diagnosis
        for severity in ("", *(Grade.values if diagnosis in APNEAS else ()))
        for adequate in (True, False)
    }


def _diagnosis(version: Version) -> Diagnosis:
    own = version_headline(version).automatic
    if own.treated:
        return Diagnosis.TREATED
    # Oximetry screens: it neither makes the diagnosis nor rules it out.
    if own.severity is None or version.basis == Basis.OXIMETRY:
        return Diagnosis.INCONCLUSIVE
    if own.severity is Severity.NORMAL:
        is_clear = not (own.needs_review or version.screen_positive)
        return Diagnosis.NONE if is_clear else Diagnosis.INCONCLUSIVE
    if version.severity_low == Severity.NORMAL:
        return Diagnosis.INCONCLUSIVE
    if version.central_index is None:
        return Diagnosis.UNSPECIFIED if version.apnea_index else Diagnosis.OBSTRUCTIVE
    # A result from before origins were graded has only the one figure.
    central = (
        version.central_index if version.sure_central_index is None else version.sure_central_index
    )
    half = (version.index or 0) / 2
    if central >= CENTRAL_PER_HOUR:
        return Diagnosis.CENTRAL if central > half else Diagnosis.MIXED
    _, most = version.result.central_range or (central, version.central_index)
    could_be_central = version.cheyne_stokes or (most >= CENTRAL_PER_HOUR and most > half)
    return Diagnosis.UNSPECIFIED if could_be_central else Diagnosis.OBSTRUCTIVE


def _next_step(diagnosis: Diagnosis, severity: str, clinic: Clinic, *, adequate: bool) -> NextStep:
    """After a negative, inconclusive or inadequate home test comes polysomnography (Kapur 2017)."""
    if diagnosis is Diagnosis.TREATED:
        return NextStep.APPOINTMENT
    if diagnosis not in APNEAS or not adequate:
        return NextStep.LABORATORY
    if not clinic.takes_referrals:
        return NextStep.REFER
    if diagnosis in (Diagnosis.CENTRAL, Diagnosis.MIXED):
        return NextStep.LABORATORY
    is_plain = diagnosis is Diagnosis.OBSTRUCTIVE and severity in DROWSY
    return NextStep.TREAT if is_plain else NextStep.APPOINTMENT
