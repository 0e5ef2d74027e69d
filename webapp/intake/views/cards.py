"""Correct a patient's first and last day on a PAP machine."""

from uuid import UUID

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render

from webapp.accounts.access import UserRequest, require_clinician
from webapp.core import web
from webapp.intake import cards
from webapp.intake.forms import DaysForm
from webapp.intake.models import KEPT_FOR
from webapp.tasks import waiting
from webapp.tasks.models import Task
from webapp.therapy.views.cards import get_card

NOTE = (
    "Leave a day empty to set no limit. Days outside the two leave the record with their files, "
    "and a therapy report that rests on them is withdrawn. Days that were left out in the last "
    f"{KEPT_FOR.days} days can come back; for older ones, send the card again afterwards."
)


def days(request: UserRequest, patient_id: UUID, card_id: UUID) -> HttpResponse:
    card = get_card(request, patient_id, card_id)
    require_clinician(request.user)
    if not card.stored_at:
        return redirect(card)
    since, until = cards.limits_of(card)
    form = DaysForm(web.posted(request), initial={"since": since, "until": until})
    if form.is_valid():
        task = cards.enqueue_correction(request.user, card, *form.days)
        task = waiting.wait(request, task, may_fail=True)
        # So that the same days can be asked for again, once their obstacle has gone.
        Task.objects.filter(pk=task.pk).delete()
        if task.state == Task.State.DONE:
            messages.success(request, "The days are corrected.")
            return redirect("therapy:page", patient_id)
        form.add_error(None, task.error)
    note = f"For {card.patient.label}. {NOTE}"
    context = {"title": f"The patient's days on the {card.model}", "note": note, "form": form}
    return render(request, "form.html", context | {"button": "Save", "back": card})
