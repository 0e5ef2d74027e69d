"""Correct which of a machine's days are the patient's, once its cards are stored."""

import zlib
from contextlib import ExitStack
from datetime import date

import msgspec

from scoring.model.errors import InputError
from scoring.readers.therapy.members import list_members
from scoring.readers.therapy.summary import some
from webapp.core import storage
from webapp.therapy import cards, files, status
from webapp.therapy.models import Card, MachineDay
from webapp.uploads import receiving


def check(machine: list[Card], first: date | None, last: date | None) -> None:
    """`machine` is the patient's stored cards of one machine."""
    wanted = Card(own_from=first, own_to=last)
    if not any(wanted.owns(day.date) for day in status.days_of_machine(machine)):
        raise InputError(
            "No stored day would be left. If none is the patient's, remove the machine's cards."
        )
    opened = MachineDay.objects.filter(card__in=machine, study__patient=machine[0].patient_id)
    if days := [day.date for day in opened.order_by("date") if not wanted.owns(day.date)]:
        raise InputError(
            f"A night was opened in the viewer from {some(days)}. Erase it, or move it to its own "
            "patient, and then correct the days."
        )


def repack(card: Card, keep: files.Keep) -> files.Packed | None:
    """Its stored files, parted by its `own_from` and `own_to`. None if all are the patient's."""
    uploads = list(card.uploads)
    if not uploads or all(map(card.owns, filter(None, (card.first_day, card.last_day)))):
        return None
    with storage.scratch_folder() as scratch, ExitStack() as stack:
        members = list_members(receiving.fetch(uploads, scratch), ["card"] * len(uploads), stack)
        return files.pack(card, members, (), keep)


def take_files(card: Card, packed: files.Packed) -> None:
    files.replace_files(card, packed.own)
    card.manifest = packed.manifest
    card.save(update_fields=["manifest"])


def take_days(machine: list[Card]) -> None:
    """Drop the days that are not the patient's, and withdraw the reports that rest on them."""
    held: set[date] = set()
    for card in machine:
        days = [day for day in card.days if card.owns(day.date)]
        if len(days) < len(card.days):
            cards.withdraw_reports_since(card)
        card.fuller_days = sum(day.date in held for day in days)
        card.new_days = len(days) - card.fuller_days
        held |= {day.date for day in days}
        card.packed_days = zlib.compress(msgspec.json.encode(days))
        card.save(update_fields=["own_from", "own_to", "packed_days", "new_days", "fuller_days"])
        within = (card.own_from or date.min, card.own_to or date.max)
        card.machine_days.exclude(date__range=within).delete()
    status.refresh(machine[0].patient)
