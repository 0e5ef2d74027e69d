"""Make a study of files that have arrived."""

from collections.abc import Sequence
from contextlib import suppress
from uuid import UUID

import msgspec
from django.db import transaction

from scoring.model.errors import InputError
from scoring.model.settings import Settings
from webapp.accounts import audit
from webapp.accounts.models import User
from webapp.patients.actions import PATIENT_GONE, lock_patient
from webapp.patients.models import Patient
from webapp.studies import groups, jobs, versions
from webapp.studies.models import Study, Version
from webapp.uploads.models import Upload
from webapp.uploads.receiving import Sender

ONLY_SIMULATED = "The sample patient holds simulated nights alone. Choose a real patient."


def find_longer(version: Version) -> Study | None:
    """The patient's night with the same start, of which this one may be a cut-off copy."""
    if version.night is None:
        return None
    same = Study.objects.nights().filter(
        patient=version.study.patient_id, current__start_text=version.start_text
    )
    longer = same.filter(current__monitoring_hours__gt=version.monitoring_hours)
    others = longer.exclude(pk=version.study_id)
    own = version.result
    for one in others:
        theirs = one.current and one.current.result
        if theirs and theirs.labels == own.labels and theirs.recording_hours > own.recording_hours:
            return one
    return None


def find_twin(study: Study, files: Sequence[Upload]) -> Study | None:
    """Another of the clinic's studies with one of these recordings, or None."""
    checksums = [file.recording_sha256 for file in files if not file.needs_split]
    same = Upload.objects.filter(
        clinic=study.clinic_id, recording_sha256__in=checksums, is_sidecar=False
    )
    others = set(same.values_list("study", flat=True)) - {None, study.pk}
    if not others:
        return None
    return (
        Study.objects.filter(pk__in=others).select_related("patient").order_by("created_at").first()
    )


@transaction.atomic
def create_study(
    sender: Sender,
    patient: Patient,
    upload_ids: Sequence[UUID],
    choices: Settings | None = None,
    *,
    hypnogram: Upload | None = None,
    device_key: str = "",
    simulated: bool = False,
) -> Study:
    """One night from whole uploads that nothing holds. Without any, it waits for its files."""
    if patient.simulated and not simulated:
        raise InputError(ONLY_SIMULATED)
    if not lock_patient(patient):
        raise versions.Conflict(PATIENT_GONE)
    study = Study.objects.create(
        clinic_id=sender.clinic_id,
        patient=patient,
        simulated=simulated,
        device_key=device_key,
    )
    attach_recordings(study, upload_ids)
    if hypnogram:
        attach_sidecar(study, hypnogram)
    waits = not upload_ids
    jobs.enqueue(study, sender.user, choices or Settings(), hypnogram=hypnogram, awaits_files=waits)
    audit.record(sender.user, "uploaded a night", study)
    return study


def attach_recordings(locked: Study, upload_ids: Sequence[UUID]) -> None:
    for position, upload_id in enumerate(upload_ids, start=locked.recordings.count()):
        if not Upload.objects.filter(pk=upload_id, is_whole=True, study=None).update(
            study=locked, position=position, batch=None, batch_night=None
        ):
            raise versions.Conflict("A file has just been erased. Send it again.")


def choices_of(study: Study) -> Settings:
    return msgspec.convert(study.jobs.latest().settings, Settings)


def pool(user: User | None, studies: Sequence[Study]) -> Study | None:
    """Group nights that came together. None for a single night, or too many."""
    with suppress(InputError):
        return groups.gather(user, studies)
    return None


def attach_sidecar(study: Study, upload: Upload) -> None:
    """It goes to the study's clinic, whoever sent it."""
    same = Upload.objects.filter(pk=upload.pk)
    same.update(study=study, clinic=study.clinic, is_sidecar=True, batch=None)
