"""A night on treatment has no class."""

from dataclasses import replace

from scoring.indices import hypoxemia
from scoring.indices.pooling import DISAGREE
from scoring.model.reasons import RANGE_CODES, SENTENCES, Code
from scoring.model.result import Result
from webapp.studies.models import Study, Treatment, Version

TREATMENTS = (Treatment.PAP, Treatment.ORAL, Treatment.OTHER)
ON_TREATMENT = SENTENCES[Code.NO_CLASS_ON_TREATMENT]


def is_treated(study: Study, version: Version) -> bool:
    return version.on_pap or study.treatment in TREATMENTS


def shown_result(version: Version) -> Result:
    """The result as people get it."""
    return without_class(version.result) if is_treated(version.study, version) else version.result


def without_class(result: Result) -> Result:
    """Staff can mark a night as treated after it is scored, and can take the mark back."""
    dropped = {*result.borderline_reasons, result.review_reason, result.no_class_reason}
    dropped |= {reason.sentence for reason in result.reasons if reason.code in RANGE_CODES}
    # Low oxygen matters as much on treatment.
    dropped -= {reason.sentence for reason in result.reasons if reason.code in hypoxemia.CODES}
    if result.sustained_hypoxemia:
        dropped.discard(result.review_reason)
    # These compare classes, reassure, or say how to reach a diagnosis.
    starts = ("Airflow and oximetry disagree:", "A normal home test", "If sleep apnea", DISAGREE)
    kept = [one for one in result.warnings if one not in dropped and not one.startswith(starts)]
    return replace(
        result,
        severity=None,
        severity_range=None,
        no_class_reason=ON_TREATMENT,
        borderline=False,
        borderline_reasons=(),
        needs_review=False,
        review_reason=None,
        screen=result.screen and replace(result.screen, positive=None),
        timeline=replace(result.timeline, on_treatment=True),
        warnings=(ON_TREATMENT, *kept),
    )
