"""Send a card, as staff or through a patient's link, and see what became of it."""

from dataclasses import dataclass
from uuid import UUID

from allauth.core import ratelimit
from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.csrf import csrf_exempt, csrf_protect
from django.views.decorators.http import require_POST

from scoring.model.errors import InputError
from webapp.accounts.access import UserRequest, require_clinician
from webapp.core import errors, web
from webapp.core.languages.choosing import for_patients
from webapp.core.middleware import takes_files
from webapp.core.throttle import allows_link
from webapp.core.tokens import hash_token
from webapp.errands import clearing
from webapp.patients.access import get_patient
from webapp.patients.models import Patient
from webapp.therapy import cards
from webapp.therapy.forms import AnswerForm
from webapp.therapy.models import Card
from webapp.therapy.questions import other_holders
from webapp.uploads.models import UploadLink
from webapp.uploads.receiving import Sender
from webapp.uploads.refusals import for_patient


@dataclass
class Sent:
    uploads: list[UUID]


def _is_script(request: HttpRequest) -> bool:
    return request.headers.get("Accept") == "application/json"


def _take(request: HttpRequest, sender: Sender, patient: Patient) -> Card:
    """The script has sent the card in chunks, and a plain form sends it now."""
    if _is_script(request):
        return cards.take(sender, patient, web.read_json(request, Sent).uploads)
    return cards.take_files(sender, patient, request.FILES.getlist("card"))


def _go_to(request: HttpRequest, url: str) -> HttpResponse:
    return web.json_response({"url": url}) if _is_script(request) else redirect(url)


@takes_files
@require_POST
def send(request: UserRequest, patient_id: UUID) -> HttpResponse:
    patient = get_patient(request.user, patient_id)
    if not ratelimit.consume(request, action="upload", key=str(request.user.pk)):
        return errors.too_many(request)
    return _go_to(request, _take(request, Sender.of(request.user), patient).get_absolute_url())


def get_card(request: UserRequest, patient_id: UUID, card_id: UUID) -> Card:
    found = get_patient(request.user, patient_id).cards.defer("packed_days", "manifest")
    return get_object_or_404(found, pk=card_id)


def detail(request: UserRequest, patient_id: UUID, card_id: UUID) -> HttpResponse:
    """A POST says that the card is this patient's, or has it read again."""
    card = get_card(request, patient_id, card_id)
    if _is_script(request):
        return web.json_response({"state": card.state})
    form = AnswerForm(web.posted(request), last_day=card.last_day)
    if form.is_valid():
        cards.read_again(request.user, card, form.cleaned_data["since"])
        return redirect(card)
    context = {
        "patient": card.patient,
        "card": card,
        "form": form,
        "holders": other_holders(card),
        "can_remove": cards.can_remove(card) and (request.user.can_sign or not card.stored_at),
    }
    return render(request, "therapy/card.html", context)


def remove(request: UserRequest, patient_id: UUID, card_id: UUID) -> HttpResponse:
    card = get_card(request, patient_id, card_id)
    if card.stored_at:
        require_clinician(request.user)
    if request.method == "POST":
        if card.stored_at and "stored" not in request.GET:
            raise InputError("The card has been stored meanwhile. Look at it again.")
        cards.remove(request.user, card)
        clearing.report(request, "The card is removed.")
        return redirect("therapy:page", patient_id)
    note = (
        "This deletes the card's files and the days that it added. A therapy report signed since "
        "is withdrawn, and its links stop working. A night that was opened from it stays until "
        "you erase it."
    )
    context = {"title": "Remove the card", "note": note, "button": "Remove the card"}
    return render(request, "form.html", context | {"danger": True, "back": card, "form": ""})


def _patient_of(token: str) -> Patient | None:
    found = Patient.objects.filter(upload_links__token_hash=hash_token(token))
    return found.select_related("clinic").first()


# The CSRF check reads the whole body, so it waits until the link is known to be good.
@for_patients(_patient_of)
@login_not_required
@csrf_exempt
@takes_files
def send_by_link(request: HttpRequest, token: str) -> HttpResponse:
    if not allows_link(request, "upload_by_link"):
        return errors.too_many(request)
    return _send_by_link(request, get_object_or_404(UploadLink.objects.opened_by(token)), token)


@csrf_protect
def _send_by_link(request: HttpRequest, link: UploadLink, token: str) -> HttpResponse:
    if request.method == "POST":
        try:
            card = _take(request, Sender(link.patient.clinic_id, link=link), link.patient)
        except InputError as refusal:
            if refusal.code:
                refusal.args = (for_patient(refusal.code),)
            raise
        return _go_to(request, reverse("therapy:sent", args=[token, card.pk]))
    return render(request, "therapy/send.html", {"clinic": link.patient.clinic, "token": token})


@for_patients(_patient_of)
@login_not_required
def sent(request: HttpRequest, token: str, card_id: UUID) -> HttpResponse:
    """It says whether the card could be read, and nothing of what is on it."""
    if not allows_link(request, "upload_by_link"):
        return errors.too_many(request)
    found = Card.objects.filter(link__token_hash=hash_token(token))
    card = get_object_or_404(found.defer("packed_days", "manifest"), pk=card_id)
    is_done = card.state in (Card.State.STORED, Card.State.QUESTIONED)
    state = "arrived" if is_done else card.state
    if _is_script(request):
        return web.json_response({"state": state})
    context = {"state": state, "token": token, "maker": card.other_maker}
    return render(request, "therapy/sent.html", context)
