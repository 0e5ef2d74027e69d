from webapp.reports.models.kept import KeptRecord
from webapp.reports.models.links import MAX_WRONG_DATES, ShareLink
from webapp.reports.models.signing import APNEAS, Diagnosis, Grade, NextStep, Note, SignedReport
from webapp.reports.models.wording import GENERAL_DRIVING_ADVICE, Letterhead, Phrase

__all__ = [
    "APNEAS",
    "GENERAL_DRIVING_ADVICE",
    "MAX_WRONG_DATES",
    "Diagnosis",
    "Grade",
    "KeptRecord",
    "Letterhead",
    "NextStep",
    "Note",
    "Phrase",
    "ShareLink",
    "SignedReport",
]
