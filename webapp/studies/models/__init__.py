from webapp.studies.models.diary import Diary
from webapp.studies.models.stage import ANSWERED, AWAITING, OPEN, STANDING, Stage
from webapp.studies.models.study import (
    CLINICAL_DETAILS,
    Job,
    Pooling,
    State,
    Study,
    StudyQuerySet,
    Treatment,
)
from webapp.studies.models.version import Member, StoredResult, Version

__all__ = [
    "ANSWERED",
    "AWAITING",
    "CLINICAL_DETAILS",
    "OPEN",
    "STANDING",
    "Diary",
    "Job",
    "Member",
    "Pooling",
    "Stage",
    "State",
    "StoredResult",
    "Study",
    "StudyQuerySet",
    "Treatment",
    "Version",
]
