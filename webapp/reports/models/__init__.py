from webapp.reports.models.archive import ArchivedReport
from webapp.reports.models.links import MAX_WRONG_DATES, ShareLink
from webapp.reports.models.signing import (
    APNEAS,
    Diagnosis,
    Grade,
    NextStep,
    Note,
    PlannedTreatment,
    ReportDraft,
    SignedReport,
)
from webapp.reports.models.wording import (
    GENERAL_DRIVING_ADVICE,
    InterpretationTemplate,
    Letterhead,
    Logo,
    Phrase,
)

__all__ = [
    "APNEAS",
    "GENERAL_DRIVING_ADVICE",
    "MAX_WRONG_DATES",
    "ArchivedReport",
    "Diagnosis",
    "Grade",
    "InterpretationTemplate",
    "Letterhead",
    "Logo",
    "NextStep",
    "Note",
    "Phrase",
    "PlannedTreatment",
    "ReportDraft",
    "ShareLink",
    "SignedReport",
]
