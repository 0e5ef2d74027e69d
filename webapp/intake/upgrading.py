"""Split the archives and cards that releases up to format 2 stored whole under one patient.

The migration only marks them, since reading them takes a worker. Every night and day that is in a
record stays. What is in none goes to a batch that waits for the administrator.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial
from uuid import UUID

import msgspec
from django.db import transaction
from django.db.models import F, Q

from scoring.model.errors import InputError
from scoring.model.inputs import Use
from scoring.readers import limits
from scoring.readers.contents import Entry, open_entries
from scoring.readers.sharing import Share, is_summary, share_out
from webapp.core import storage
from webapp.intake import batches, inspection, splitting
from webapp.intake.models import BatchNight, Options, UploadBatch
from webapp.patients.models import Patient
from webapp.studies import jobs, versions
from webapp.studies.creation import choices_of
from webapp.studies.models import Study, Version
from webapp.tasks.models import Priority, Task
from webapp.tasks.queue import enqueue
from webapp.tasks.registry import Retryable, periodic, task
from webapp.therapy import own_days
from webapp.therapy.models import Card
from webapp.uploads import receiving
from webapp.uploads.models import Upload, sharing_bytes

State = UploadBatch.State
# A file's index among those that are read together, and a member's number in it.
Place = tuple[int, int | None]

ROUND_SECONDS = 20
FILES_A_ROUND = 100
CHANGED = "The nights of an archive changed while it was being split."


@periodic(ROUND_SECONDS)
def enqueue_some() -> None:
    # In no set order, so that one that cannot be split holds up no other.
    marked = Upload.objects.filter(needs_split=True).order_by("?")
    for pk in marked.values_list("pk", flat=True)[:FILES_A_ROUND]:
        enqueue_split(pk)


def enqueue_split(upload_id: UUID, *, at_once: bool = False) -> Task:
    return enqueue(split_at_once if at_once else split_later, upload_id)


@task(
    "intake.split", priority=Priority.BACKGROUND, retry_seconds=(60, 600), keep=timedelta(hours=1)
)
def split_later(upload_id: UUID) -> None:
    _split(upload_id)


@task(
    "intake.split_first",
    title="Sorting out an archive",
    retry_seconds=(1, 5),
    keep=timedelta(minutes=1),
)
def split_at_once(upload_id: UUID) -> None:
    _split(upload_id)


def split_all_of(patient: Patient) -> None:
    """In a task that must give out nothing of anyone else."""
    own = Q(study__patient=patient) | Q(card_file__card__patient=patient)
    for pk in list(Upload.objects.filter(own, needs_split=True).values_list("pk", flat=True)):
        _split(pk)


def _split(upload_id: UUID) -> None:
    upload = Upload.objects.filter(pk=upload_id, needs_split=True).first()
    if upload is None:
        return
    studies = _sharing_files_with(upload.study) if upload.study else []
    # It holds what is cut out until all of it is done, and stays if anything is nobody's.
    uploader = studies[0].clinic_id if studies else upload.clinic_id
    batch = UploadBatch.objects.create(clinic_id=uploader, state=State.FILED)
    try:
        if studies:
            _split_nights(batch, studies)
        else:
            _split_card(batch, upload)
    except FileNotFoundError:
        if Upload.objects.filter(pk=upload_id).exists():
            raise
    finally:
        with transaction.atomic():
            receiving.delete_uploads(batch.files.filter(is_draft=True))
            UploadBatch.objects.filter(pk=batch.pk, nights=None, files=None).delete()


def _split_card(batch: UploadBatch, upload: Upload) -> None:
    card = Card.objects.get(files__upload=upload)
    packed = own_days.repack(card, partial(batches.keep, batch))
    with transaction.atomic():
        locked = batches.lock(batch, card.patient)
        if not Upload.objects.filter(pk=upload.pk, needs_split=True).update(needs_split=False):
            return
        if packed:
            own_days.take_files(card, packed)
        if packed and packed.rest:
            inspection.keep_rest(locked, card, packed.rest)
            batches.update_state(locked)


def _sharing_files_with(study: Study) -> list[Study]:
    found, before = {study.pk}, set[UUID]()
    while found != before:
        files = Upload.objects.filter(study__in=found, is_sidecar=False)
        others = sharing_bytes(files).filter(study__isnull=False).values_list("study", flat=True)
        found, before = found | set(others), found
    originals_first = F("copy_of").asc(nulls_first=True)
    return list(Study.objects.filter(pk__in=found).order_by(originals_first, "created_at"))


@dataclass
class Claim:
    """A study's own part of its files."""

    study: Study
    before: list[Upload]
    # By the place of each file in `before` that stays: itself, or what was cut from it.
    after: dict[int, Upload]
    places: set[Place]


def _split_nights(batch: UploadBatch, studies: list[Study]) -> None:
    rows = {study: list(study.recordings) for study in studies}
    stored = list({row.stored_as: row for own in rows.values() for row in own}.values())
    first = choices_of(studies[0])
    settings = replace(Options().settings, day_first=first.day_first, channels=first.channels)
    with storage.scratch_folder() as scratch:
        paths = receiving.fetch(stored, scratch)
        try:
            with open_entries(paths, settings, [one.name for one in stored]) as entries:
                claims = [_claim(batch, study, rows[study], stored, entries) for study in studies]
                own = [claim for claim in claims if not claim.study.copy_of]
                owners = {place: claim.study for claim in own for place in claim.places}
                # The rest is never a referred clinic's to see.
                nights, rest = (
                    _set_aside(batch, entries, owners, stored, studies[0]) if own else ([], [])
                )
        except InputError as refusal:
            if any(study.current_id for study in studies):
                raise
            # What could never be read stays, unless it is a device's memory that is too large.
            is_a_device = isinstance(refusal, limits.LimitError)
            claims = [
                Claim(study, own, {} if is_a_device else dict(enumerate(own)), set())
                for study, own in rows.items()
            ]
            nights, rest = [], [_copy(batch, one) for one in stored if is_a_device]
    _commit(batch, claims, nights, rest)


def _copy(batch: UploadBatch, upload: Upload) -> Upload:
    with storage.open_file(upload.key) as content:
        return batches.keep(batch, content, upload.name)


def _place(entry: Entry) -> Place:
    return entry.file - 1, entry.member


def _claim(
    batch: UploadBatch, study: Study, rows: list[Upload], stored: list[Upload], entries: list[Entry]
) -> Claim:
    """All that any of its scorings used, and what goes with that."""
    keys = [one.stored_as for one in stored]
    indices = [keys.index(row.stored_as) for row in rows]
    choices = replace(choices_of(study), one_night=True)
    offsets = dict(zip(indices, choices.offsets_seconds, strict=False))
    given = [
        replace(entry, offset=offsets.get(entry.file - 1, 0.0))
        for index in dict.fromkeys(indices)
        for entry in entries
        if entry.file - 1 == index
    ]
    shares = share_out(given, choices).shares
    results = [one.result for one in study.versions.filter(kind=Version.Kind.AUTOMATIC)]
    used = {
        (indices[one.file - 1], one.member)
        for result in results
        for one in result.inputs
        if one.use is Use.USED and one.file <= min(len(rows), len(result.checksums))
        if result.checksums[one.file - 1] == rows[one.file - 1].sha256
    }
    own = [one for one in shares if used & {_place(span.entry) for span in one.spans}]
    if not results:
        wanted = choices.night or (len(shares) == 1 and 1)
        own = [one for one in shares if one.night.number == wanted]
    places = {_place(entry) for share in own for entry in share.entries}
    places |= {_place(entry) for entry in given if _place(entry) in used and not entry.container}
    # Format 1 scored all of a study's files as one night, and kept no list of them.
    if (results and not used) or not (shares or any(map(is_summary, given))):
        places = {(index, None) for index in indices}
    claim = Claim(study, rows, {}, places)
    for place, (index, row) in enumerate(zip(indices, rows, strict=True)):
        members = [one for one in given if one.file - 1 == index and _place(one) in places]
        if not members:
            continue
        if own:
            row.recording_sha256 = splitting.recording_checksum(own[0], members, row)
        if (index, None) in places:
            places |= {_place(one) for one in given if one.file - 1 == index}
            claim.after[place] = row
        else:
            start = own[0].night.start if own else None
            checksum = row.recording_sha256 if own else ""
            claim.after[place] = splitting.cut_out(batch, members, start, recording_sha256=checksum)
    return claim


def _set_aside(
    batch: UploadBatch,
    entries: list[Entry],
    owners: dict[Place, Study],
    stored: list[Upload],
    first: Study,
) -> tuple[list[tuple[BatchNight, list[Upload]]], list[Upload]]:
    """Each night with the files that are in no record, and the files of no night."""
    found = share_out(entries, replace(choices_of(first), one_night=True))
    nights = [_night(batch, share, owners, stored) for share in found.shares]
    left = [pair for pair in found.rest if _place(pair[0]) not in owners]
    readable = [entry for entry, _ in left if splitting.is_readable(entry)]
    has_rest = readable and any(splitting.matters(*pair) for pair in left)
    batch.stored_left_out = msgspec.to_builtins(splitting.list_left_out(left))
    return nights, [splitting.cut_out(batch, readable)] if has_rest else []


def _night(
    batch: UploadBatch, share: Share, owners: dict[Place, Study], stored: list[Upload]
) -> tuple[BatchNight, list[Upload]]:
    row = splitting.describe(batch, share)
    places = [_place(span.entry) for span in share.spans]
    row.study = next((owners[place] for place in places if place in owners), None)
    row.question = "" if row.study else BatchNight.Question.NOBODYS
    free = [entry for entry in share.entries if _place(entry) not in owners]
    files = [
        splitting.cut_out(
            batch,
            members,
            share.night.start,
            position=index,
            recording_sha256=splitting.recording_checksum(share, members, stored[index]),
        )
        for index, members in splitting.by_file(list(filter(splitting.is_readable, free))).items()
        if row.study is None or any(entry.part for entry in members)
    ]
    return row, files


@transaction.atomic
def _commit(
    batch: UploadBatch,
    claims: list[Claim],
    nights: list[tuple[BatchNight, list[Upload]]],
    rest: Sequence[Upload],
) -> None:
    versions.lock_records([claim.study.patient for claim in claims])
    locked = batches.lock(batch)
    for claim in claims:
        if list(claim.study.recordings) != claim.before:
            raise Retryable(CHANGED)
    if not any(row.needs_split for claim in claims for row in claim.study.recordings):
        return
    batches.commit(locked, [*rest, *(file for _, files in nights for file in files)])
    for claim in claims:
        _apply(claim)
    if len(nights) > 1 or locked.files.exists():
        for row, files in nights:
            row.save()
            if row.study is None:
                locked.files.filter(pk__in=[file.pk for file in files]).update(batch_night=row)
    waiting = next((claim.study for claim in claims if not claim.after), None)
    if waiting:
        choices = choices_of(waiting)
        options = Options(method=choices.method, rule=choices.rule, one_night=choices.one_night)
        locked.study, locked.stored_options = waiting, msgspec.to_builtins(options)
        if locked.nights.exists():
            # It was sent for this patient, and waits for the choice of their nights.
            locked.patient_id = versions.lock(waiting).patient_id
    locked.kind, locked.stored_left_out = UploadBatch.Kind.NIGHT, batch.stored_left_out
    batches.update_state(locked)


def _apply(claim: Claim) -> None:
    study = claim.study
    for position, (place, file) in enumerate(claim.after.items()):
        old = claim.before[place]
        Upload.objects.filter(pk=file.pk).update(
            study=study,
            clinic=study.clinic_id,
            position=position,
            user=old.user_id,
            link=old.link_id,
            recording_sha256=file.recording_sha256,
            batch=None,
            is_draft=False,
            needs_split=False,
        )
    receiving.delete_uploads(row for row in claim.before if row not in claim.after.values())
    for job in study.jobs.all() if len(claim.after) < len(claim.before) else ():
        if len(offsets := job.settings.get("offsets_seconds", ())) == len(claim.before):
            job.settings["offsets_seconds"] = [offsets[place] for place in claim.after]
            job.save(update_fields=["settings"])
    if not claim.after:
        cause = study.jobs.latest().error or "The files hold several nights. Choose which night."
        jobs.fail_without_files(versions.lock(study), cause)
