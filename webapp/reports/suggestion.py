"""What the signing form starts from. The clinician changes whatever they disagree with."""

from typing import Any

from scoring.exports.wording import is_of_a_child
from scoring.model.result import Basis, Severity, Verdict, classify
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
    found, adequate = diagnosis(version), version.verdict != Verdict.INADEQUATE
    highest = (version.severity_high or version.severity) if found in APNEAS else ""
    # Where the range spans classes, the clinician chooses one.
    severity = highest if version.severity_low in ("", highest) else ""
    flags = " ".join(facts.current_referral(version.study).get("flags", [])).lower()
    return {
        "diagnosis": found,
        "severity": severity,
        "adequate": adequate,
        "next_step": _next_step(found, severity, clinic, adequate=adequate),
        "treatment": _treatment(found),
        "for_gp": FOR_HYPOXEMIA if version.sustained_hypoxemia else "",
        "advises_on_driving": highest in DROWSY
        or (found is Diagnosis.INCONCLUSIVE and version.severity in DROWSY)
        or (version.study.epworth or 0) >= SLEEPY_EPWORTH
        or any(word in flags for word in DRIVING_WORDS),
    }


def conclusions() -> list[tuple[Diagnosis, str, bool]]:
    """Each diagnosis, severity and adequacy that the form can hold."""
    return [
        (one, severity, adequate)
        for one in Diagnosis
        for severity in ("", *(Grade.values if one in APNEAS else ()))
        for adequate in (True, False)
    ]


def key(found: str, severity: str, adequate: object) -> str:
    return f"{found} {severity} {adequate}"


def what_follows(version: Version, clinic: Clinic) -> dict[str, dict[str, Any]]:
    """The suggestion for each conclusion, so that the form can follow a change of mind."""
    # CPAP as the first step and the advice on driving go by an adult's severity.
    is_adult = not is_of_a_child(version.result)
    return {
        key(one, severity, adequate): {
            "next_step": _next_step(one, severity if is_adult else "", clinic, adequate=adequate),
            "treatment": _treatment(one),
            "advises_on_driving": is_adult and severity in DROWSY,
        }
        for one, severity, adequate in conclusions()
    }


def _treatment(found: Diagnosis) -> PlannedTreatment:
    return PlannedTreatment.POSITIONAL if found is Diagnosis.POSITIONAL else PlannedTreatment.CPAP


def diagnosis(version: Version) -> Diagnosis:
    found = _by_origin(version)
    if found is not Diagnosis.OBSTRUCTIVE:
        return found
    supine, other = (version.result.rates.get(name) for name in ("supine", "non_supine"))
    if not (supine and other) or supine.per_hour is None or other.per_hour is None:
        return found
    # Twice as frequent supine (Cartwright 1984), and normal in other positions (Mador 2005).
    is_positional = supine.per_hour >= 2 * other.per_hour
    is_positional &= classify(other.per_hour) is Severity.NORMAL
    return Diagnosis.POSITIONAL if is_positional else found


def _by_origin(version: Version) -> Diagnosis:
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


def _next_step(found: Diagnosis, severity: str, clinic: Clinic, *, adequate: bool) -> NextStep:
    """After a negative, inconclusive or inadequate home test comes polysomnography (Kapur 2017)."""
    if found is Diagnosis.TREATED:
        return NextStep.APPOINTMENT
    if found not in APNEAS or not adequate:
        return NextStep.LABORATORY
    if not clinic.takes_referrals:
        return NextStep.REFER
    if found in (Diagnosis.CENTRAL, Diagnosis.MIXED):
        return NextStep.LABORATORY
    is_plain = found is Diagnosis.OBSTRUCTIVE and severity in DROWSY
    return NextStep.TREAT if is_plain else NextStep.APPOINTMENT
