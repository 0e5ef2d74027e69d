"""What a worker does with a card: read it, and then question it or store what is new on it."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

import msgspec
from django.db import transaction
from django.utils import timezone

from scoring.model.errors import InputError
from scoring.model.therapy import Day, fuller
from scoring.readers.therapy.card import OpenCard, open_card
from scoring.readers.therapy.files import FileKind
from scoring.readers.therapy.members import Member
from scoring.readers.therapy.sessions import read_events
from scoring.readers.therapy.summary import some
from webapp.accounts import audit
from webapp.accounts.models import Clinic
from webapp.core import storage
from webapp.equipment import loans
from webapp.mail import staff
from webapp.patients import signals
from webapp.patients.actions import lock_patient
from webapp.therapy import files, status
from webapp.therapy.models import Card, MachineDay, Therapy
from webapp.therapy.questions import days_of_others, open_questions
from webapp.uploads import receiving
from webapp.uploads.models import UploadLink

CHANGED_MEANWHILE = "The patient's cards changed while this one was read. Have it read again."


@dataclass(frozen=True)
class Reading:
    """What is to be stored of a card."""

    card: Card
    days: list[Day]
    with_flow: list[MachineDay]
    packed: files.Packed
    relies_on: list[Card]


def read(card: Card, keep: files.Keep) -> Reading | None:
    """None if the card is questioned, or has changed meanwhile."""
    uploads = list(card.uploads)
    with (
        storage.scratch_folder() as scratch,
        open_card(receiving.fetch(uploads, scratch), [one.name for one in uploads]) as opened,
    ):
        _describe(card, opened)
        earlier = status.earlier_cards(card)
        if earlier and not card.answered:
            card.own_from, card.own_to = earlier[-1].own_from, earlier[-1].own_to
        if not card.answered:
            _follow_loan(card, opened, is_first=not earlier)
        with transaction.atomic():
            if not _claim(card) or _question(card):
                return None
        days = [day for day in opened.card.days if card.owns(day.date)]
        if not days:
            raise InputError("None of the card's days lies between the patient's first and last.")
        held = {checksum for one in earlier for checksum in one.manifest}
        packed = files.pack(card, opened.members, held, keep)
        with_flow = list(_days_with_flow(card, opened, packed.checksums))
    return Reading(card, days, with_flow, packed, earlier)


@transaction.atomic
def fail(card: Card, cause: str, other_maker: str = "") -> None:
    reading = Card.objects.filter(pk=card.pk, state=Card.State.READING)
    if reading.update(state=Card.State.FAILED, error=cause, other_maker=other_maker):
        staff.tell(card.patient.clinic_id)


def _describe(card: Card, opened: OpenCard) -> None:
    found = opened.card
    card.serial, card.platform, card.model = found.serial or "", found.platform, found.model
    card.first_day, card.last_day = found.days[0].date, found.days[-1].date
    card.warnings = list(found.warnings)


def _follow_loan(card: Card, opened: OpenCard, *, is_first: bool) -> None:
    """The loan of its machine says which days are the patient's, so nobody is asked."""
    loan = loans.of_machine(card.patient, card.serial)
    days = [day.date for day in opened.card.days]
    if loan is None or not any(map(loan.covers, days)):
        return
    if any(map(loan.covers, days_of_others(card))):
        return
    card.own_to = card.own_to or loan.last_evening
    card.answered = ["another-patient", "later-days"]
    if is_first:
        card.own_from = loan.lent_on
        card.answered += ["first-card", "another-machine", "before-diagnosis"]


def _claim(card: Card) -> bool:
    """The clinic is locked, so that one card sent for two patients at once is still questioned."""
    Clinic.objects.select_for_update(no_key=True).get(pk=card.patient.clinic_id)
    waiting = Card.objects.filter(pk=card.pk, patient=card.patient_id, state=Card.State.READING)
    return lock_patient(card.patient) and bool(waiting.select_for_update().values("pk"))


def _question(card: Card) -> bool:
    if questions := open_questions(card):
        card.state, card.questions, card.manifest = Card.State.QUESTIONED, questions, {}
        _arrived(card)
    return bool(questions)


def _arrived(card: Card) -> None:
    card.save()
    if card.link_id:
        UploadLink.objects.filter(pk=card.link_id, used_at=None).update(used_at=timezone.now())
    staff.tell(card.patient.clinic_id)


def _days_with_flow(
    card: Card, opened: OpenCard, checksums: dict[Member, str]
) -> Iterator[MachineDay]:
    for when, found in opened.files_by_day.items():
        has_flow = any(file.kind is FileKind.FLOW and file.count for file in found)
        if has_flow and card.owns(when):
            listing = {
                f"{file.kind.name} {file.header.signals[0].label} {file.start}": [
                    checksums[file.member],
                    file.member.size,
                ]
                for file in found
            }
            events = msgspec.to_builtins(read_events(found))
            yield MachineDay(card=card, date=when, files=listing, events=events)


@transaction.atomic
def store(reading: Reading) -> bool:
    card, days, with_flow = reading.card, reading.days, reading.with_flow
    if not _claim(card) or _question(card):
        return False
    earlier = status.earlier_cards(card)
    if _spans_of(reading.relies_on) - _spans_of(earlier):
        raise InputError(CHANGED_MEANWHILE)
    _take_days(card, days, {day.date: day for day in status.days_of_machine(earlier)})
    before = {day.date: day for day in MachineDay.objects.filter(card__in=earlier).order_by("pk")}
    MachineDay.objects.bulk_create(day for day in with_flow if _adds(day, before.get(day.date)))
    files.replace_files(card, reading.packed.own)
    card.manifest = reading.packed.manifest
    card.state, card.stored_at = Card.State.STORED, timezone.now()
    _arrived(card)
    status.refresh(card.patient)
    if card.new_days or card.fuller_days:
        Therapy.objects.filter(pk=card.patient_id).update(card_at=card.stored_at)
    audit.record(card.user, "stored a PAP card", card.patient)
    if used := [day.date for day in card.past_days if day.usage_hours]:
        signals.pap_used.send(card.patient, days=used, user=card.user)
    return True


def _spans_of(cards: list[Card]) -> set[tuple[object, ...]]:
    return {(card.pk, card.own_from, card.own_to) for card in cards}


def _take_days(card: Card, days: list[Day], held: dict[date, Day]) -> None:
    again = [(held[day.date], day) for day in days if held.get(day.date, day) != day]
    better = [new for old, new in again if fuller(old, new) is new]
    unseen = [day for day in days if day.date not in held]
    card.new_days, card.fuller_days = len(unseen), len(better)
    card.packed_days = zlib.compress(msgspec.json.encode(better + unseen))
    if at_odds := [new.date for old, new in again if _contradict(old, new)]:
        card.warnings.append(
            f"This card and an earlier one give different mask times on {some(at_odds)}. The "
            "account with more use is shown, and the files of both are kept."
        )


def _contradict(old: Day, new: Day) -> bool:
    """A day that was only copied before its end is no contradiction."""
    starts = [{on for on, _ in day.sessions} for day in (old, new)]
    return old.source is new.source and bool(starts[0] - starts[1] and starts[1] - starts[0])


def _adds(day: MachineDay, before: MachineDay | None) -> bool:
    """Join the day to what was held of it. Of a file that has grown, the longer copy counts."""
    if before is None:
        return True
    listing: dict[str, Any] = dict(before.files)
    for name, (checksum, size) in day.files.items():
        if name not in listing or size > listing[name][1]:
            listing[name] = [checksum, size]
    day.files = listing
    day.events = msgspec.to_builtins(sorted({*before.machine_events, *day.machine_events}))
    return bool(listing != before.files)
