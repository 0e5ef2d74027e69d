"""Say which days of a PAP card are the patient's: before it is stored, and afterwards."""

from datetime import date, timedelta
from functools import partial
from uuid import UUID

from django.db import transaction

from scoring.exports.therapy import spell
from scoring.model.errors import InputError
from scoring.readers.therapy.card import open_card
from webapp.accounts import audit
from webapp.accounts.models import User
from webapp.core import forgetting, storage
from webapp.intake import batches, inspection
from webapp.intake.models import UploadBatch
from webapp.patients.actions import lock_patient
from webapp.studies.versions import Conflict
from webapp.tasks.models import Task
from webapp.tasks.queue import enqueue
from webapp.tasks.registry import task
from webapp.therapy import own_days, status
from webapp.therapy.models import Card, CardFile
from webapp.uploads import receiving
from webapp.uploads.models import Upload

IS_STORED = "The card is stored. A clinician can remove it on the site."
CHANGED = "The patient's cards have changed meanwhile. Look at them, and try again."


def limits_of(card: Card) -> tuple[date | None, date | None]:
    """The patient's first and last day on its machine, where someone has set them."""
    earlier = status.earlier_cards(card)
    return (earlier[-1].own_from, earlier[-1].own_to) if earlier else (None, None)


@transaction.atomic
def confirm(user: User, card: Card, since: date | None, until: date | None) -> None:
    """A date that is not given stays as it is for the machine."""
    locked = batches.lock(card.batches.earliest("created_at"))
    card = Card.objects.get(pk=card.pk)
    first, last = limits_of(card)
    assert card.first_day
    assert card.last_day
    # The card's own ends set no limit, since the next card goes on from them.
    if since and (since > card.first_day or (first and first > since)):
        first = since
    if until:
        last = until if until < card.last_day else None
    if card.state != Card.State.QUESTIONED:
        if (since and not card.owns(since)) or (first, last) != (card.own_from, card.own_to):
            raise Conflict("The card has been answered for. Its page lets you correct the days.")
        return
    card.own_from, card.own_to = first, last
    for day in status.days_of_machine(status.earlier_cards(card)):
        if not card.owns(day.date) and (first, last) != limits_of(card):
            raise InputError(
                f"{spell(day.date)} is stored from an earlier card of this machine. To leave it "
                "out, correct the days on that card's page first."
            )
    card.answered = [*card.questions, "earlier-days"]
    card.state = Card.State.READING
    card.save()
    audit.record(user, "confirmed a questioned PAP card", card.patient)
    inspection.start(locked)


@transaction.atomic
def discard(user: User, batch: UploadBatch) -> None:
    """The answer that its card is not this patient's. Nights that came with it stay."""
    locked = batches.lock(batch)
    if (card := locked.card) and card.stored_at:
        raise Conflict(IS_STORED)
    if not locked.nights.exists():
        batches.discard(user, locked)
    elif card:
        receiving.delete_uploads(card.uploads)
        audit.record(user, "discarded a PAP card", locked)
        card.delete()
        locked.card = None
        batches.update_state(locked)
        forgetting.forget()


def enqueue_correction(user: User, card: Card, since: date | None, until: date | None) -> Task:
    stamp = [(one.pk, one.own_from, one.own_to) for one in status.earlier_cards(card)]
    return enqueue(correct, user.pk, card.pk, since, until, owners=[card], stamp=stamp)


@task("intake.correct_days", title="Correcting the days", keep=timedelta(seconds=30))
def correct(user_id: int, card_id: UUID, since: date | None, until: date | None) -> None:
    """For all the patient's cards of this machine. Days that go are kept with a batch."""
    user, card = User.objects.get(pk=user_id), Card.objects.get(pk=card_id)
    machine = status.earlier_cards(card)
    if not machine or all((one.own_from, one.own_to) == (since, until) for one in machine):
        return
    own_days.check(machine, since, until)
    for one in machine:
        one.own_from, one.own_to = since, until
    returning = [batch for batch in _kept_for(machine) if _has_own_days(batch, machine[-1])]
    with transaction.atomic():
        if not lock_patient(card.patient):
            raise Conflict(CHANGED)
        batch = UploadBatch.objects.create(
            clinic_id=user.clinic_id, patient=card.patient, user=user, state=UploadBatch.State.FILED
        )
    try:
        packs = [(one, own_days.repack(one, partial(batches.keep, batch))) for one in machine]
        with transaction.atomic():
            locked = batches.lock(batch)
            if locked.patient_id != card.patient_id or _files_of(machine) != {
                one.pk: one.manifest for one in status.earlier_cards(card)
            }:
                raise Conflict(CHANGED)
            own_days.check(machine, since, until)
            locked.card = card
            for one, packed in packs:
                if packed:
                    own_days.take_files(one, packed)
                if packed and packed.rest:
                    inspection.keep_rest(locked, one, packed.rest)
            own_days.take_days(machine)
            for earlier in returning:
                _read_again(user, batches.lock(earlier), machine[-1])
            audit.record(user, "corrected the first and the last day of PAP therapy", card.patient)
            forgetting.forget()
    finally:
        with transaction.atomic():
            receiving.delete_batches(UploadBatch.objects.filter(pk=batch.pk, rest_from=None))


def _files_of(machine: list[Card]) -> dict[UUID, object]:
    return {card.pk: card.manifest for card in machine}


def _kept_for(machine: list[Card]) -> list[UploadBatch]:
    return list(UploadBatch.objects.filter(card__in=machine).exclude(rest_from=None))


def _rest_of(batch: UploadBatch) -> list[Upload]:
    return list(batch.files.filter(batch_night=None, card_file=None, is_draft=False))


def _has_own_days(batch: UploadBatch, card: Card) -> bool:
    files = _rest_of(batch)
    with storage.scratch_folder() as scratch:
        try:
            with open_card(receiving.fetch(files, scratch), [one.name for one in files]) as opened:
                return any(card.owns(day.date) for day in opened.card.days)
        except InputError:
            return False


def _read_again(user: User, locked: UploadBatch, model: Card) -> None:
    """Days that were left out come back as a card of their own, with no further question."""
    answered = ["earlier-days", "another-patient"]
    locked.card = card = Card.objects.create(
        patient=model.patient,
        user=user,
        own_from=model.own_from,
        own_to=model.own_to,
        answered=answered,
    )
    CardFile.objects.bulk_create(CardFile(card=card, upload=file) for file in _rest_of(locked))
    locked.rest_from = locked.rest_to = None
    inspection.start(locked)
