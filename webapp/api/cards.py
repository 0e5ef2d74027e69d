"""PAP cards in the API. docs/therapy.md shows it in use."""

from datetime import date, datetime
from typing import Any, Literal
from uuid import UUID

from ninja import Field, File, Form, Router, Schema, Status
from ninja.errors import HttpError
from ninja.files import UploadedFile

from scoring.model.errors import InputError
from webapp.accounts.access import UserRequest
from webapp.api.nights import sender_of
from webapp.core import web
from webapp.intake import cards, sending
from webapp.intake.forms import DaysForm
from webapp.patients.access import get_patient
from webapp.therapy.api import THERAPY
from webapp.therapy.models import Card
from webapp.therapy.views.cards import get_card

CARD = THERAPY + "/cards/{uuid:card_id}"

router = Router(tags=["PAP therapy"])


class CardOut(Schema):
    id: UUID
    created_at: datetime
    state: Literal["reading", "questioned", "failed", "stored"]
    error: str
    warnings: list[str]
    questions: dict[str, str]
    serial: str
    model: str
    first_day: date | None
    last_day: date | None
    own_from: date | None = Field(description="Earlier days are left out.")
    own_to: date | None = Field(description="Later days are left out.")
    new_days: int
    fuller_days: int


class CardAnswer(Schema):
    since: date | None = Field(None, description="Store only the days from this one.")
    until: date | None = Field(None, description="Store only the days up to this one.")
    overlap: bool = Field(False, description="Store days that are another patient's too.")


@router.post(THERAPY + "/cards", response={202: CardOut})
def upload_card(request: UserRequest, patient_id: UUID, files: File[list[UploadedFile]]) -> Any:
    """A ZIP of the card, or its files. Ask for the card until its state is not `reading`."""
    patient = get_patient(request.user, patient_id)
    return Status(202, sending.send_card(sender_of(request), patient, files))


@router.get(THERAPY + "/cards", response=list[CardOut])
def list_cards(request: UserRequest, patient_id: UUID) -> Any:
    return get_patient(request.user, patient_id).cards.defer("packed_days", "manifest")


@router.get(CARD, response=CardOut)
def get_one_card(request: UserRequest, patient_id: UUID, card_id: UUID) -> Card:
    return get_card(request, patient_id, card_id)


@router.delete(CARD, response={204: None})
def discard_card(request: UserRequest, patient_id: UUID, card_id: UUID) -> Any:
    """One that is not stored."""
    card = get_card(request, patient_id, card_id)
    if card.stored_at:
        raise HttpError(409, cards.IS_STORED)
    cards.discard(request.user, card.batches.get())
    return Status(204, None)


@router.post(CARD + "/confirm", response={202: CardOut})
def confirm_card(
    request: UserRequest, patient_id: UUID, card_id: UUID, answer: Form[CardAnswer]
) -> Any:
    """Say that a questioned card is this patient's."""
    card = get_card(request, patient_id, card_id)
    if card.state == Card.State.FAILED or not card.questions:
        raise HttpError(409, "The card is not questioned.")
    form = DaysForm(answer.model_dump(), card=card)
    if not form.is_valid():
        hint = " Here, send overlap=true for the tick." if form.has_error("overlap") else ""
        raise InputError(web.describe_errors(form) + hint)
    cards.confirm(request.user, card, *form.days)
    return Status(202, get_card(request, patient_id, card_id))
