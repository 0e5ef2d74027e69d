"""What must be asked before a batch's nights are filed."""

from collections.abc import Iterable
from datetime import timedelta

from scoring.model.recording import UNKNOWN_DATE, Role
from scoring.readers.roles import BREATHING_ROLES
from webapp.equipment.models import Loan
from webapp.intake.identity import names_another
from webapp.intake.lending import covering
from webapp.intake.listing import Listed
from webapp.intake.models import BatchNight, UploadBatch
from webapp.studies.groups import MAX_NIGHTS
from webapp.studies.models import Study
from webapp.uploads.models import Upload

Question = BatchNight.Question

# Nights further apart than this may be those of whoever had the device before.
MAX_SPREAD = timedelta(days=14)


def holders(batch: UploadBatch, checksums: Iterable[str]) -> list[Study]:
    """The clinic's studies that hold all these recordings, the oldest first."""
    wanted = set(checksums)
    same = Upload.objects.filter(clinic=batch.clinic_id, recording_sha256__in=wanted)
    held: dict[object, set[str]] = {}
    for study, checksum in same.filter(is_sidecar=False).values_list("study", "recording_sha256"):
        held.setdefault(study, set()).add(checksum)
    found = [study for study, checksums in held.items() if study and checksums == wanted]
    if not found:
        return []
    return list(Study.objects.filter(pk__in=found).select_related("patient").order_by("created_at"))


def is_anothers(batch: UploadBatch, files: Iterable[Upload]) -> bool:
    found = holders(batch, (file.recording_sha256 for file in files))
    return any(study.patient_id != batch.patient_id for study in found)


def question_of(batch: UploadBatch, night: Listed, nights: list[Listed], lent: list[Loan]) -> str:
    """Empty where the sender's word, and nothing against it, says whose the night is."""
    if batch.patient is None:
        return Question.NOBODYS
    is_lent = bool(covering(lent, night.row.evening))
    if lent and not is_lent and not is_anothers(batch, night.files):
        return Question.OUTSIDE_LOAN
    if night.is_of_a_device and not is_lent:
        # With only other patients' nights, a link's sender has nothing to choose from.
        is_staffs = batch.link and all(is_anothers(batch, one.files) for one in nights)
        return Question.NOBODYS if is_staffs else Question.OF_A_DEVICE
    if is_anothers(batch, night.files):
        return Question.ANOTHERS
    if not batch.options.is_warned and names_another(night.row.identity, batch.patient):
        return Question.HEADER
    if batch.link:
        if len(nights) > MAX_NIGHTS:
            return Question.TOO_MANY
        return Question.WEEKS_APART if not is_lent and _are_weeks_apart(batch, nights) else ""
    said_to_be_one = batch.options.one_night and len(nights) > 1
    is_part = said_to_be_one or any(_complete_each_other(night, other) for other in nights)
    return Question.PART if is_part else ""


def _complete_each_other(*pair: Listed) -> bool:
    """One has breathing alone, and the other oxygen alone."""
    signals = [set(map(Role, night.row.signals)) for night in pair]
    held = {(bool(one.intersection(BREATHING_ROLES)), Role.SPO2 in one) for one in signals}
    return held == {(True, False), (False, True)}


def _are_weeks_apart(batch: UploadBatch, nights: list[Listed]) -> bool:
    before = BatchNight.objects.filter(batch__link=batch.link_id, study__patient=batch.patient_id)
    days = [row.start.date() for row in (*before, *(night.row for night in nights)) if row.start]
    known = [day for day in days if day != UNKNOWN_DATE]
    return bool(known) and max(known) - min(known) > MAX_SPREAD
