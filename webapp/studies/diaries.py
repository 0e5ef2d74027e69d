"""Set a patient's diary beside the night that it tells of."""

from scoring.model.therapy import day_of
from webapp.accounts import audit
from webapp.core.copies import clone
from webapp.patients.models import Patient
from webapp.studies.models import Diary, Study, Treatment, Version


def of(version: Version) -> Diary | None:
    """The last that the patient sent about that date."""
    if version.is_pooled or not (version.night and version.start):
        return None
    own = Diary.objects.filter(patient=version.study.patient_id)
    return own.filter(evening=day_of(version.start)).last()


def in_bed_seconds(diary: Diary, version: Version) -> tuple[float, float] | None:
    """From the recording's start. None where the diary's times lie outside it."""
    assert version.start
    start, end = ((moment - version.start).total_seconds() for moment in diary.in_bed)
    start, end = max(start, 0), min(end, version.result.timeline.duration_seconds)
    return (start, end) if start < end else None


def mark_treatment(locked: Study, version: Version) -> bool:
    """A night on treatment must not read as normal. What staff have said of it stays."""
    diary = of(version) if locked.treatment in ("", locked.diary_treatment) else None
    if diary is None:
        return False
    worn = "" if diary.treatment == Treatment.NONE else diary.treatment
    if worn == locked.treatment:
        return False
    locked.treatment = locked.diary_treatment = worn
    locked.save(update_fields=["treatment", "diary_treatment"])
    what = "marked a night as on treatment" if worn else "took back a night's treatment"
    audit.record(None, f"{what}, from the patient's diary", locked)
    return True


def copy(night: Study, patient: Patient) -> None:
    diary = of(night.current) if night.current else None
    if diary and not patient.diaries.filter(created_at=diary.created_at).exists():
        clone(diary, patient_id=patient.pk)
