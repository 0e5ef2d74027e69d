"""What must be asked before a card is stored."""

from datetime import date

from django.utils import timezone

from scoring.exports.therapy import spell
from scoring.indices.therapy import MAX_CLOCK_LEAD
from webapp.patients.models import Patient
from webapp.studies.treatment import TREATMENTS
from webapp.therapy.models import Card
from webapp.therapy.status import days_of_machine, earlier_cards, stored_cards


def other_holders(card: Card) -> list[Patient]:
    """The clinic's other patients who have a card of this machine."""
    if not card.serial:
        return []
    same = Card.objects.filter(serial=card.serial, state=Card.State.STORED)
    found = Patient.objects.filter(clinic=card.patient.clinic_id, pk__in=same.values("patient"))
    return list(found.exclude(pk=card.patient_id).order_by("created_at"))


def days_of_others(card: Card) -> list[date]:
    """The days of use on its machine that are in other patients' records."""
    cards = Card.objects.filter(patient__in=other_holders(card), serial=card.serial)
    stored = cards.filter(state=Card.State.STORED).defer("manifest")
    return sorted({day.date for one in stored for day in one.days if day.usage_hours})


def _first_untreated_night(patient: Patient) -> date | None:
    nights = patient.studies.nights().filter(current__on_pap=False).select_related("current")
    untreated = nights.exclude(treatment__in=TREATMENTS)
    return min(
        (day for one in untreated if one.current and (day := one.current.night)), default=None
    )


def open_questions(card: Card) -> dict[str, str]:
    """No sentence names another patient, who may be erased or ask for their data."""
    questions = {}
    held = list(stored_cards(card.patient).defer("packed_days"))
    is_first = card.machine not in {one.machine for one in held}
    own = days_of_machine(earlier_cards(card))
    first = max(card.first_day or date.max, card.own_from or date.min)
    if not own:
        questions["first-card"] = (
            "It is the patient's first card of this machine. If someone else had the machine "
            "before, their days are on it too."
        )
    elif first < own[0].date:
        questions["earlier-days"] = (
            f"The card begins before the patient's first day on record, {spell(own[0].date)}."
        )
    if card.own_to and card.last_day and card.last_day > card.own_to and not card.answered:
        questions["later-days"] = (
            f"The card goes on after the patient's last day on this machine, {spell(card.own_to)}."
        )
    if held and is_first:
        questions["another-machine"] = (
            f"This card is from another machine ({card.machine_name}) than the patient's last "
            f"({held[-1].machine_name})."
        )
    diagnosed = _first_untreated_night(card.patient) if is_first else None
    if diagnosed and card.first_day and card.first_day < diagnosed:
        questions["before-diagnosis"] = (
            f"The card's first day, {spell(card.first_day)}, is before the patient's first sleep "
            f"test, on {spell(diagnosed)}. Its early days may be someone else's."
        )
    if other_holders(card):
        questions["another-patient"] = (
            f"Another patient of the clinic has a card with serial number {card.serial}."
        )
    if card.last_day and card.last_day > timezone.localdate() + MAX_CLOCK_LEAD:
        questions["future"] = (
            f"The card's last day, {spell(card.last_day)}, is in the future. The machine's clock "
            "is wrong, and so are these dates. Days in the future are kept, but are in no figure."
        )
    return questions if questions.keys() - set(card.answered) else {}
