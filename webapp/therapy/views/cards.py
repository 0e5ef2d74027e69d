"""See what a card added, or remove it."""

from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from webapp.accounts.access import UserRequest, require_clinician
from webapp.patients.access import get_patient
from webapp.tasks import cleanup
from webapp.therapy import cards, status
from webapp.therapy.models import Card
from webapp.therapy.questions import other_holders


def get_card(request: UserRequest, patient_id: UUID, card_id: UUID) -> Card:
    found = get_patient(request.user, patient_id).cards.defer("packed_days", "manifest")
    return get_object_or_404(found, pk=card_id)


def detail(request: UserRequest, patient_id: UUID, card_id: UUID) -> HttpResponse:
    card = get_card(request, patient_id, card_id)
    if not card.stored_at:
        return redirect(card.batches.get())
    days = status.days_of_machine(status.earlier_cards(card))
    context = {
        "patient": card.patient,
        "card": card,
        "first": days[0].date if days else None,
        "last": days[-1].date if days else None,
        "batch": card.batches.filter(files__isnull=False).first(),
        "holders": other_holders(card),
        "can_remove": cards.can_remove(card) and request.user.can_sign,
    }
    return render(request, "therapy/card.html", context)


def remove(request: UserRequest, patient_id: UUID, card_id: UUID) -> HttpResponse:
    card = get_card(request, patient_id, card_id)
    if not card.stored_at:
        return redirect(card)
    require_clinician(request.user)
    if request.method == "POST":
        cards.remove(request.user, card)
        cleanup.report(request, "The card is removed.")
        return redirect("therapy:page", patient_id)
    note = (
        "This deletes the card's files and the days that it added. A therapy report signed since "
        "is withdrawn, and its links stop working. A night that was opened from it stays until "
        "you erase it."
    )
    context = {"title": "Remove the card", "note": note, "button": "Remove the card"}
    return render(request, "form.html", context | {"danger": True, "back": card, "form": ""})
