from webapp.studies.models.diary import Diary
from webapp.studies.models.stage import ANSWERED, AWAITING, ENDED, OPEN, STANDING, Stage
from webapp.studies.models.study import (
    CLINICAL_DETAILS,
    UNSIGNED,
    Job,
    Pooling,
    State,
    Study,
    StudyQuerySet,
    Treatment,
)
from webapp.studies.models.version import REVIEWED, Member, StoredResult, Version

__all__ = [
    "ANSWERED",
    "AWAITING",
    "CLINICAL_DETAILS",
    "ENDED",
    "OPEN",
    "REVIEWED",
    "STANDING",
    "UNSIGNED",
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
