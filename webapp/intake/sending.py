"""Begin a batch, take its files, and hand it to a worker."""

import hashlib
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Annotated

import msgspec
from django.core.files.uploadedfile import UploadedFile
from django.db import transaction
from django.db.models import F, QuerySet
from msgspec import Meta

from scoring.model.errors import Cause, InputError
from scoring.readers import limits
from scoring.readers.part import printable
from webapp.accounts import audit
from webapp.core import storage
from webapp.intake import batches, inspection
from webapp.intake.models import LeftOut, Options, UploadBatch
from webapp.patients import actions
from webapp.patients.models import Patient
from webapp.studies import creation
from webapp.studies.models import State as StudyState
from webapp.studies.models import Study
from webapp.therapy.models import Card
from webapp.uploads import receiving
from webapp.uploads.receiving import Sender

State, Kind = UploadBatch.State, UploadBatch.Kind
Size = Annotated[int, Meta(ge=0, le=2**53)]

UNANSWERED = (State.INSPECTING, State.WAITING)
TOO_MANY = f"Send from 1 to {limits.MAX_ARCHIVE_FILES} files at a time, or a folder of more."


@dataclass(frozen=True)
class Announced:
    """A file, or a folder whose files then come one after another."""

    name: str
    size: Size
    # What tells it from another of the same name and size: its checksum, or when it was changed.
    stamp: str = ""
    folder: list[tuple[str, Size]] = field(default_factory=list)


@transaction.atomic
def begin(
    sender: Sender, patient: Patient, files: Sequence[Announced], options: Options, kind: str = ""
) -> UploadBatch:
    """A new batch, or the unfinished one of the same files, so that an upload can go on."""
    digest = _digest(files, options, kind)
    _check(patient, files)
    if not patient._state.adding:
        same = _same(sender, patient, digest).filter(state__in=(State.RECEIVING, *UNANSWERED))
        if found := same.first():
            return found
    receiving.check_quota(sender, [file.size for file in files])
    if patient._state.adding and sender.user:
        actions.save(sender.user, patient)
    if not actions.lock_patient(patient):
        raise batches.Gone(actions.PATIENT_GONE)
    # Asked again, since a double click may have got the lock first.
    if found := _same(sender, patient, digest).filter(state=State.RECEIVING).first():
        return found
    batch = UploadBatch.objects.create(
        clinic_id=sender.clinic_id,
        patient=patient,
        user=sender.user,
        link=sender.link,
        kind=kind,
        stored_options=msgspec.to_builtins(options),
        digest=digest,
    )
    for position, file in enumerate(files):
        folder = _tidy(file.folder)
        name = f"{file.name}.zip" if folder else file.name
        receiving.reserve(sender, name, file.size, batch=batch, position=position, folder=folder)
    return batch


@transaction.atomic
def submit(batch: UploadBatch, *, partly: bool = False) -> UploadBatch:
    """Have it read. With `partly`, the files that have not all arrived are left out."""
    locked = batches.lock(batch)
    if locked.state != State.RECEIVING:
        return locked
    lacking = list(locked.files.filter(received__lt=F("size")))
    if lacking and (not partly or len(lacking) == locked.files.count()):
        message = "The files have not all arrived. Send them again: they go on where they were."
        raise InputError(message, code=Cause.IN_TRANSIT)
    left_out = [LeftOut(one.name, "It did not arrive whole.", Cause.IN_TRANSIT) for one in lacking]
    locked.stored_left_out = msgspec.to_builtins(left_out)
    receiving.delete_uploads(lacking)
    audit.record(locked.user, "sent files", locked)
    inspection.start(locked)
    return locked


def send(
    sender: Sender,
    patient: Patient,
    files: Sequence[UploadedFile],
    options: Options,
    kind: str = "",
) -> UploadBatch:
    """Files that came in one request."""
    return submit(_take(sender, patient, files, options, kind))


def send_card(sender: Sender, patient: Patient, files: Sequence[UploadedFile]) -> Card:
    """For the API, which answers with the card."""
    batch = _take(sender, patient, files, Options(), Kind.CARD)
    with transaction.atomic():
        locked = submit(batch)
        return locked.card or inspection.add_card(locked, list(locked.files.all()))


def send_night(
    sender: Sender,
    patient: Patient,
    files: Sequence[UploadedFile],
    options: Options,
    hypnogram: UploadedFile | None,
) -> Study:
    """For the API, which answers with the study: a new one, or what the same request made."""
    stages = receiving.receive(sender, hypnogram) if hypnogram else None
    try:
        stamp = stages.sha256 if stages else ""
        batch = _take(sender, patient, files, options, Kind.NIGHT, stamp)
        with transaction.atomic():
            locked = batches.lock(batch)
            if study := locked.study or _made_before(locked):
                if locked.study is None:
                    receiving.delete_batches(UploadBatch.objects.filter(pk=locked.pk))
                return study
            assert locked.patient
            locked.study = creation.create_study(
                sender, locked.patient, [], options.settings, hypnogram=stages
            )
            locked.save()
            submit(locked)
            return locked.study
    finally:
        if stages:
            # It stays if the study has taken it.
            receiving.discard(stages)


def _made_before(locked: UploadBatch) -> Study | None:
    earlier = UploadBatch.objects.filter(patient=locked.patient_id, digest=locked.digest)
    made = Study.objects.filter(patient=locked.patient_id, pk__in=earlier.values("study"))
    return made.exclude(state=StudyState.FAILED).order_by("created_at").first()


def _take(
    sender: Sender,
    patient: Patient,
    files: Sequence[UploadedFile],
    options: Options,
    kind: str,
    stamp: str = "",
) -> UploadBatch:
    checksums = [storage.digest(file) for file in files]
    announced = [
        Announced(file.name or "", file.size or 0, checksum + stamp)
        for file, checksum in zip(files, checksums, strict=True)
    ]
    batch = begin(sender, patient, announced, options, kind)
    try:
        for upload in batch.files.filter(is_whole=False, batch__state=State.RECEIVING):
            receiving.store(upload, files[upload.position], checksums[upload.position])
    except storage.STORAGE_ERRORS:
        with suppress(*storage.STORAGE_ERRORS):
            batches.discard(sender.user, batch)
        raise
    return batch


def _same(sender: Sender, patient: Patient, digest: str) -> QuerySet[UploadBatch]:
    return patient.batches.filter(user=sender.user, link=sender.link, digest=digest)


def _digest(files: Sequence[Announced], options: Options, kind: str) -> str:
    if kind == Kind.NIGHT:
        # A program's files are known by their checksums. A name can hold only a ring's start.
        files = [replace(file, name=str(re.findall(r"20\d{12}", file.name))) for file in files]
    return hashlib.sha256(msgspec.json.encode([files, options, kind])).hexdigest()


def _check(patient: Patient, files: Sequence[Announced]) -> None:
    if patient.simulated:
        raise InputError(creation.ONLY_SIMULATED)
    if not 0 < len(files) <= limits.MAX_ARCHIVE_FILES:
        raise limits.LimitError(TOO_MANY)
    if sum(len(file.folder) for file in files) > limits.MAX_MEMBERS:
        raise limits.LimitError(
            f"The folder has more than {limits.MAX_MEMBERS:,} files. Send only the last year's."
        )
    if any(file.folder and file.size != sum(size for _, size in file.folder) for file in files):
        raise InputError("The sizes of the folder's files do not add up to the folder's.")


def _tidy(folder: list[tuple[str, int]]) -> list[tuple[str, int]]:
    sizes: dict[str, int] = {}
    for number, (path, size) in enumerate(folder):
        name = printable(path)[-receiving.MAX_NAME_CHARACTERS :].strip("/") or "file"
        while name in sizes:
            name = f"{number}/{name}"
        sizes[name] = size
    return list(sizes.items())
