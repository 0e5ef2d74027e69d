"""What leads every page, list, export and API answer: the conclusion, or the class and its doubt.

It reads a version's columns and never its stored result, so a list can afford it.
"""

from dataclasses import dataclass

from scoring.exports.wording import Answer
from scoring.model.reasons import SENTENCES, Code
from scoring.model.result import Basis, Severity
from webapp.reports import facts
from webapp.reports.models import Diagnosis, SignedReport
from webapp.studies.models import Pooling, Study, Version
from webapp.studies.treatment import ON_TREATMENT, is_treated

NO_TONE = "none"
# How a version's `review_reason` tells of a low plateau.
LOW_PLATEAU = SENTENCES[Code.LOW_PLATEAU].partition("{")[0]


@dataclass(frozen=True, kw_only=True)
class Automatic:
    """What the automatic scoring, or its review, comes to."""

    # "Automatic scoring", or "Reviewed scoring" once a person has changed it, or whose it is.
    name: str
    # Such as "Mild", "Mild to moderate: needs review", "Positive screen" or "On treatment".
    label: str
    # None on treatment. With oximetry alone it is the ODI's band.
    severity: Severity | None
    # The class of the range's high end, for a colour, or "none".
    tone: str
    treated: bool
    needs_review: bool
    # One sentence on the doubt, or on why a treated night has no class. Often empty.
    reason: str
    # Such as "REI 14.2 an hour" and "12.1 to 17.4". Either can be empty.
    index_text: str
    range_text: str

    @property
    def figures(self) -> str:
        return self.index_text + (f" (range {self.range_text})" if self.range_text else "")


@dataclass(frozen=True, kw_only=True)
class Headline:
    label: str
    # A class, for a colour, or "none".
    tone: str
    # False once a clinician has concluded.
    needs_review: bool
    # One sentence to show with the label. Often empty.
    reason: str
    # The signature whose conclusion leads, if one does.
    conclusion: SignedReport | None
    automatic: Automatic


def study_headline(study: Study) -> Headline | None:
    """None until there is a result. For a list, select it `with_headline`."""
    if (version := study.current) is None:
        return None
    return _headline(version, study.signed, treated=is_treated(study, version))


def group_conclusion(night: Study) -> dict[str, str] | None:
    """The label and the tone that were signed for its group, where they speak for this night."""
    signature = night.group and night.group.signed
    if not (signature and signature.diagnosis and night.current):
        return None
    is_apart = night.pooling == Pooling.OUT or is_treated(night, night.current)
    if is_apart or night.created_at > signature.signed_at:
        return None
    return {"label": signature.conclusion, "tone": _tone(signature)}


def _tone(signature: SignedReport) -> str:
    is_normal = signature.diagnosis == Diagnosis.NONE
    return Severity.NORMAL if is_normal else signature.severity or NO_TONE


def version_headline(version: Version) -> Headline:
    study = version.study
    return _headline(version, _leading_signature(version), treated=is_treated(study, version))


def reported_headline(version: Version) -> Headline:
    """For documents and exports: a signed version's is as it was signed."""
    return _headline(version, _leading_signature(version), treated=facts.was_treated(version))


def _headline(version: Version, signature: SignedReport | None, *, treated: bool) -> Headline:
    own = automatic(version, treated=treated)
    if signature is None or not signature.diagnosis:
        return Headline(
            label=own.label,
            tone=own.tone,
            needs_review=own.needs_review,
            reason=own.reason,
            conclusion=None,
            automatic=own,
        )
    reasons = [
        _beside_conclusion(signature, version),
        "" if signature.adequate else "The study was judged inadequate.",
        _changed_since(signature, version, treated=treated),
    ]
    return Headline(
        label=signature.conclusion,
        tone=_tone(signature),
        needs_review=False,
        reason=" ".join(filter(None, reasons)),
        conclusion=signature,
        automatic=own,
    )


def automatic(version: Version, *, treated: bool) -> Automatic:
    severity = Severity(version.severity) if version.severity and not treated else None
    by_oximetry, classes = version.basis == Basis.OXIMETRY, None
    if severity and version.severity_low:
        classes = Severity(version.severity_low), Severity(version.severity_high)
    highest = classes[1] if classes else severity
    needs_review = version.needs_review and not treated
    answer = Answer(
        by_oximetry=by_oximetry,
        severity=severity,
        classes=classes,
        screen_positive=version.screen_positive,
        treated=treated,
        hypoxemia=version.sustained_hypoxemia,
        needs_review=needs_review,
        reviewed=version.is_reviewed,
    )
    # "32.0 to 32.0" would look surer than any night is.
    has_range = version.index_low != version.index_high
    has_index = version.index is not None
    return Automatic(
        name=version.source or ("Reviewed scoring" if version.is_edited else "Automatic scoring"),
        label=answer.label,
        severity=severity,
        tone=NO_TONE if by_oximetry or highest is None else highest,
        treated=treated,
        needs_review=needs_review,
        reason=ON_TREATMENT if treated else version.review_reason,
        index_text=f"{version.index_name} {version.index:.1f} an hour" if has_index else "",
        range_text=f"{version.index_low:.1f} to {version.index_high:.1f}" if has_range else "",
    )


def _beside_conclusion(signature: SignedReport, version: Version) -> str:
    """What no diagnosis on the form can say."""
    if version.sustained_hypoxemia:
        return "The night shows sustained hypoxemia."
    if LOW_PLATEAU in version.review_reason:
        return version.review_reason
    is_open = signature.diagnosis == Diagnosis.INCONCLUSIVE and version.basis == Basis.OXIMETRY
    # Only with a range does the screen weigh the ODI too.
    is_positive = version.screen_positive and version.severity_low
    return "The oximetry screen is positive." if is_open and is_positive else ""


def _changed_since(signature: SignedReport, version: Version, *, treated: bool) -> str:
    if signature.pk != version.pk:
        return "The figures have changed since it was signed."
    if treated == signature.was_treated(version):
        return ""
    signed_as = "without" if treated else "on"
    return f"It was signed as a night {signed_as} treatment, and that has been changed since."


def _leading_signature(version: Version) -> SignedReport | None:
    """A conclusion stands until the next is signed, even if the night is scored again."""
    if version.is_signed:
        return version.signature
    return version.study.signed if version.pk == version.study.current_id else None


def is_overruled(version: Version, own: Automatic) -> bool:
    """Whether the count, read alone, would say something else than the clinician has signed."""
    signature = version.signature
    said = Severity.NORMAL if signature.diagnosis == Diagnosis.NONE else signature.severity
    return bool(signature.diagnosis) and not own.treated and said != own.severity
