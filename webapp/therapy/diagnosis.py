"""The diagnostic result that therapy is set beside."""

from collections.abc import Sequence
from dataclasses import dataclass
from uuid import UUID

from scoring.model.result import Verdict
from scoring.model.therapy import Day, day_of
from webapp.core import filters
from webapp.patients.models import Patient
from webapp.reports.headline import study_headline
from webapp.studies.models import Pooling, Study
from webapp.studies.treatment import is_treated

# Less use than this leaves a night as good as untreated.
MIN_TREATED_HOURS = 0.5


@dataclass(frozen=True, kw_only=True)
class Diagnostic:
    study_id: UUID
    # "undated" where the recording has no date.
    night: str
    label: str
    # Such as "REI 34.2 an hour (range 31.0 to 37.5)".
    figures: str
    # Its doubt, and whether anyone has signed it.
    caution: str


def unmarked_nights(study: Study, days: Sequence[Day]) -> list[tuple[Study, Day]]:
    """Those of a study on which a card shows use, and of whose treatment nobody has said a word.

    An oximeter's file does not tell that a mask was worn. The two clocks can differ by hours, so
    the whole day counts.
    """
    used = {day.date: day for day in days if day.usage_hours >= MIN_TREATED_HOURS}
    nights = study.nights.select_related("current") if study.is_group else [study]
    return [
        (night, day)
        for night in nights
        if night.current and night.current.start and (day := used.get(day_of(night.current.start)))
        if not night.treatment and not night.current.on_pap and night.pooling != Pooling.OUT
    ]


def diagnostic_study(patient: Patient, days: Sequence[Day]) -> Study | None:
    """Of the studies without treatment: a signed one, else an adequate one; of those the latest."""
    cases = patient.studies.cases().with_headline().filter(current__index__isnull=False)
    untreated = [
        one
        for one in cases
        if one.current and not is_treated(one, one.current) and not unmarked_nights(one, days)
    ]

    def worth(study: Study) -> tuple[object, ...]:
        assert study.current
        adequate = study.current.verdict != Verdict.INADEQUATE
        return study.signed_id is not None, adequate, study.night, study.created_at

    return max(untreated, key=worth, default=None)


def describe(study: Study | None) -> Diagnostic | None:
    headline = study_headline(study) if study else None
    if study is None or headline is None or study.current is None:
        return None
    cautions = [
        headline.reason,
        "The recording was inadequate." if study.current.verdict == Verdict.INADEQUATE else "",
        "" if study.signed_id else "Not signed.",
    ]
    return Diagnostic(
        study_id=study.pk,
        night=filters.day(study.current.night) or "undated",
        label=headline.label,
        figures=headline.automatic.figures,
        caution=" ".join(filter(None, cautions)),
    )
