from webapp.studies.models.study import (
    Job,
    Pooling,
    ReferralState,
    State,
    Study,
    StudyQuerySet,
    Treatment,
)
from webapp.studies.models.version import Member, StoredResult, Version

__all__ = [
    "Job",
    "Member",
    "Pooling",
    "ReferralState",
    "State",
    "StoredResult",
    "Study",
    "StudyQuerySet",
    "Treatment",
    "Version",
]
