"""The task that reads a batch: it lists what the files hold, files what is sure, and asks."""

from contextlib import suppress
from datetime import timedelta
from uuid import UUID

import msgspec
from django.db import transaction
from django.utils.translation import gettext_lazy

from scoring.model.errors import Cause, InputError
from scoring.model.recording import Role
from scoring.readers.archive import ZIP_MAGIC
from scoring.readers.nights import Night, ask_which
from scoring.readers.therapy.card import find_card
from scoring.readers.therapy.makers import OtherMaker
from webapp.accounts import audit
from webapp.core import languages, storage
from webapp.equipment import loans
from webapp.intake import batches, filing, lending, listing, questions
from webapp.intake.listing import Listed, Listing
from webapp.intake.models import UploadBatch
from webapp.studies import creation, jobs
from webapp.studies.models import Study
from webapp.tasks import progress
from webapp.tasks.models import Priority, Task
from webapp.tasks.queue import enqueue
from webapp.tasks.registry import UNTIL_THE_STORE_RETURNS, periodic, task
from webapp.therapy import reading
from webapp.therapy.models import Card, CardFile
from webapp.uploads import receiving
from webapp.uploads.models import Upload

State, Kind = UploadBatch.State, UploadBatch.Kind

RESUME_SECONDS = 300
# Another try follows a merge, or a change to the patient's cards.
MAX_ROUNDS = 3


class Failure(InputError):
    """The server's fault, and not the files'."""


def start(locked: UploadBatch) -> None:
    locked.error = locked.cause = ""
    batches.move_to(locked, State.INSPECTING)
    task_of(locked)


def task_of(batch: UploadBatch) -> Task:
    """The task of a batch that is being read."""
    # Its findings are for staff, also when a patient sent it.
    with languages.speaking(languages.ENGLISH):
        return enqueue(
            inspect,
            batch.pk,
            owners=[batch],
            stamp=batch.changed_at.timestamp(),
            # A program's night has its answer already, and may be one of thousands.
            priority=Priority.NORMAL if batch.kind == Kind.NIGHT else None,
            sender=f"api {batch.user_id}",
        )


@periodic(RESUME_SECONDS)
def resume() -> None:
    """An upgrade makes batches, but no tasks."""
    for batch in UploadBatch.objects.filter(state=State.INSPECTING):
        task_of(batch)


@transaction.atomic
def read_again(batch: UploadBatch) -> None:
    locked = batches.lock(batch)
    if locked.state == State.REFUSED:
        failed = Card.objects.filter(batches=locked, state=Card.State.FAILED)
        failed.update(state=Card.State.READING, error="")
        start(locked)


def add_card(locked: UploadBatch, files: list[Upload]) -> Card:
    assert locked.patient
    locked.card = Card.objects.create(patient=locked.patient, user=locked.user, link=locked.link)
    locked.save(update_fields=["card"])
    CardFile.objects.bulk_create(CardFile(card=locked.card, upload=file) for file in files)
    audit.record(locked.user, "sent a PAP card", locked)
    return locked.card


def _note_failure(cause: str, batch_id: UUID) -> None:
    with suppress(batches.Gone):
        _refuse(UploadBatch(pk=batch_id), Failure(cause))


@task(
    "intake.inspect",
    title=gettext_lazy("Checking your files"),
    retry_seconds=UNTIL_THE_STORE_RETURNS,
    keep=timedelta(hours=1),
    on_failure=_note_failure,
)
def inspect(batch_id: UUID) -> None:
    unread = UploadBatch.objects.filter(pk=batch_id, state=State.INSPECTING)
    for _ in range(MAX_ROUNDS):
        if (batch := unread.first()) is None:
            return
        # An answer that comes at once has a task of its own.
        unread = unread.filter(changed_at=batch.changed_at)
        try:
            _inspect(batch)
        except batches.Gone:
            continue
        except InputError as refusal:
            _refuse(batch, refusal)
        except FileNotFoundError:
            raise InputError("The file store has lost a file. Send the files again.") from None
    if unread.exists():
        raise InputError("The patient's record kept changing. Have the files read again.")


def _inspect(batch: UploadBatch) -> None:
    receiving.delete_uploads(batch.files.filter(is_draft=True))
    files = list(batch.files.all())
    if any(file.received < file.size for file in files):
        # A backup holds no chunks.
        with transaction.atomic():
            batches.move_to(batches.lock(batch), State.RECEIVING)
        return
    for file in files:
        if not file.is_whole:
            receiving.join(file)
    progress.report(None)
    if batch.card_id is None and not batch.nights.exists():
        _sort(batch, files)
    if card := Card.objects.filter(batches=batch, state=Card.State.READING).first():
        _read_card(batch, card)
    elif batch.card_id:
        # A worker died between the card's question and the batch's.
        with transaction.atomic():
            batches.update_state(batches.lock(batch))


def _sort(batch: UploadBatch, files: list[Upload]) -> None:
    of_card = files if batch.kind == Kind.CARD else []
    if not batch.kind and batch.patient_id:
        paths = receiving.fetch(files, progress.scratch())
        of_card = [files[index] for index in find_card(paths, [one.name for one in files])]
    others = [file for file in files if file not in of_card]
    found = listing.list_nights(batch, others) if others else Listing()
    if isinstance(found.refusal, OtherMaker) and not batch.kind and batch.patient_id:
        of_card = of_card or others
    if not found.nights and not of_card:
        raise found.refusal or InputError("No file is left to read. Send the files again.")
    with transaction.atomic():
        locked = batches.lock(batch)
        if locked.state != State.INSPECTING or locked.card_id or locked.nights.exists():
            raise batches.Gone
        batches.commit(locked, found.drafts)
        receiving.delete_uploads(found.spent)
        if of_card:
            # The card's reader names what is no part of a card.
            add_card(locked, of_card if found.nights else files)
        if found.nights:
            locked.stored_left_out += msgspec.to_builtins(found.left_out)
            _decide(locked, found.nights)
        if not of_card:
            batches.update_state(locked)
        locked.save()


def _decide(locked: UploadBatch, nights: list[Listed]) -> None:
    """Nothing is filed while any night is in question."""
    for night in nights:
        night.row.save()
        for file in night.files:
            same = Upload.objects.filter(pk=file.pk)
            same.update(batch_night=night.row, recording_sha256=file.recording_sha256)
    candidates = [night for night in nights if night.is_labelled] or nights
    if study := batches.waiting_study(locked):
        _decide_for_api(locked, study, candidates)
        return
    new = [night for night in candidates if not filing.note_repeat(locked, night.row)]
    lent = loans.of_recorders(locked.patient) if locked.patient else []
    if any(lending.covering(lent, night.row.evening) for night in candidates):
        # The clock is right, so the rest of the device's memory is of its other users.
        new = [n for n in new if not n.is_of_a_device or lending.covering(lent, n.row.evening)]
    for night in new:
        night.row.question = questions.question_of(locked, night, new, lent)
        night.row.save(update_fields=["question"])
    if new and locked.patient and not any(night.row.question for night in new):
        rows = [night.row for night in new]
        filing.file_rows(locked.sender, locked, rows, locked.patient, apart=locked.options.apart)


def _decide_for_api(locked: UploadBatch, study: Study, nights: list[Listed]) -> None:
    """The program has said whose the night is. Of several, it must say which."""
    wanted = locked.options.night
    rows = [night.row for night in nights]
    chosen = [row for row in rows if row.number == wanted or (not wanted and len(rows) == 1)]
    if chosen and not study.files.exists() and filing.note_repeat(locked, chosen[0]):
        earlier = chosen[0].study_id
        jobs.fail_without_files(
            study, f"The patient's record has this night already, as {earlier}."
        )
        return
    if chosen:
        filing.file_rows(locked.sender, locked, chosen, study.patient)
        return
    locked.nights.update(question=questions.Question.OF_A_DEVICE)
    listed = tuple(
        Night(
            number=row.number,
            start=row.start,
            hours=row.hours,
            signals=tuple(map(Role, row.signals)),
        )
        for row in rows
    )
    jobs.fail_without_files(study, str(ask_which(listed, wanted)))


def _read_card(batch: UploadBatch, card: Card) -> None:
    found = reading.read(card, lambda content, name: batches.keep(batch, content, name))
    with transaction.atomic():
        # The card's own locks begin with the clinic, so they come first.
        is_stored = found and reading.store(found)
        locked = batches.lock(batch)
        if found and is_stored and found.packed.rest:
            keep_rest(locked, card, found.packed.rest)
        receiving.delete_uploads(locked.files.filter(is_draft=True))
        batches.update_state(locked)


def keep_rest(locked: UploadBatch, card: Card, rest: Upload) -> None:
    """The days of the card that are not its patient's."""
    assert card.first_day
    assert card.last_day
    batches.commit(locked, [rest])
    day = timedelta(days=1)
    first = card.own_to + day if card.own_to and card.owns(card.first_day) else card.first_day
    last = card.own_from - day if card.own_from and card.owns(card.last_day) else card.last_day
    locked.rest_serial = card.serial
    locked.rest_from = min(first, locked.rest_from or first)
    locked.rest_to = max(last, locked.rest_to or last)
    locked.save()


def _refuse(batch: UploadBatch, refusal: InputError) -> None:
    is_plain = _is_no_device(batch, refusal)
    with transaction.atomic():
        locked = batches.lock(batch)
        if locked.state != State.INSPECTING:
            return
        receiving.delete_uploads(locked.files.filter(is_draft=True))
        if locked.card:
            reading.fail(locked.card, str(refusal), getattr(refusal, "maker", ""))
        else:
            locked.error, locked.cause = str(refusal).replace("\0", ""), refusal.code or ""
        study = batches.waiting_study(locked)
        if study and is_plain:
            # The study keeps the files, and fails with the same cause.
            creation.attach_recordings(study, list(locked.files.values_list("pk", flat=True)))
            jobs.begin_again(study, locked.user, locked.options.settings)
        elif study:
            jobs.fail_without_files(study, locked.error)
        elif locked.link and not locked.card and not isinstance(refusal, Failure):
            # The patient has the files, and is told to send others.
            receiving.delete_uploads(locked.files.all())
        batches.update_state(locked)


def _is_no_device(batch: UploadBatch, refusal: InputError) -> bool:
    """Whether a program's files can hold no other person's recording."""
    if batch.study_id is None or refusal.code in (Cause.DAILY_SUMMARY, Cause.SIDE_FILE):
        return False
    for file in batch.files.all():
        with storage.open_file(file.key) as content:
            if content.read(4).startswith(ZIP_MAGIC):
                return False
    return True
