"""Hand a patient their link: copied, printed with a QR code, or mailed."""

from dataclasses import dataclass, replace
from typing import Any
from uuid import UUID

import msgspec
import qrcode
from django import forms
from django.apps import apps
from django.conf import settings
from django.contrib import messages
from django.db import transaction
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.safestring import SafeString, mark_safe
from django.utils.translation import gettext
from django.views.decorators.http import require_POST
from qrcode.image.svg import SvgPathImage

from scoring.model.errors import InputError
from webapp.accounts import audit
from webapp.accounts.access import UserRequest
from webapp.core import languages, sealing, web
from webapp.core.repeats import shows_secret
from webapp.core.tokens import Token
from webapp.mail import letters, sending
from webapp.mail.models import Mail

OFFER_SECONDS = 3600
MAX_MAILS_OF_A_LINK = 5


@dataclass(frozen=True)
class Offer:
    """A new link. The page carries it sealed, since the site keeps only the link's hash."""

    user: int
    patient: UUID
    link_model: str
    link_id: UUID
    address: str
    back: str
    # Where the user goes on to, if not back.
    onward: str = ""

    @property
    def purpose(self) -> str:
        is_upload = self.link_model == "uploads.UploadLink"
        return Mail.Purpose.UPLOAD if is_upload else Mail.Purpose.REPORT


class AddressForm(forms.Form):
    email = forms.EmailField(
        label="The patient's e-mail address",
        max_length=254,
        widget=forms.EmailInput({"autocomplete": "off"}),
    )


def hand_over(
    request: UserRequest, link: Token, path: str, *, back: Any, onward: str = ""
) -> HttpResponse:
    """The page that shows a new link, whose secret is in `path`.

    `back` is the patient, or something of theirs that has a page.
    """
    patient = getattr(back, "patient", back)
    offer = replace(_offer(request, link, path, back), onward=onward)
    form = AddressForm(initial={"email": patient.email})
    return shows_secret(_page(request, offer, patient, link, form))


def can_mail(patient: Any) -> bool:
    return bool(settings.SENDS_MAIL and patient.email)


def mail_at_once(request: UserRequest, link: Token, path: str, *, back: Any) -> None:
    """To the address on the patient's record. Call it in a transaction."""
    mail = _mail(request, _offer(request, link, path, back), back.patient)
    mail.address = back.patient.email
    _post(request, mail)


def _offer(request: UserRequest, link: Token, path: str, back: Any) -> Offer:
    patient, address = getattr(back, "patient", back), web.absolute_url(request, path)
    return Offer(
        request.user.pk, patient.pk, link._meta.label, link.pk, address, back.get_absolute_url()
    )


def _mail(request: UserRequest, offer: Offer, patient: Any) -> Mail:
    return Mail(
        purpose=offer.purpose,
        clinic=request.user.clinic,
        patient=patient,
        language=languages.of(patient),
        link_model=offer.link_model,
        link_id=offer.link_id,
        page=offer.back,
        sealed=sealing.seal(offer.address),
    )


def _post(request: UserRequest, mail: Mail) -> None:
    assert mail.patient
    sending.post(mail)
    audit.record(request.user, f"mailed the patient their {mail.what.lower()}", mail.patient)


@require_POST
def send(request: UserRequest) -> HttpResponse:
    sealed = sealing.unseal(request.POST.get("offer", ""), OFFER_SECONDS)
    if sealed is None or not sealed.startswith("{"):
        raise InputError("This page has been open for too long. Make a new link.")
    offer = msgspec.json.decode(sealed, type=Offer)
    if offer.user != request.user.pk:
        raise Http404
    patient = get_object_or_404(apps.get_model("patients.Patient"), pk=offer.patient)
    mail = _mail(request, offer, patient)
    if (link := mail.usable_link()) is None:
        raise InputError("The link has been used or revoked. Make a new one.")
    form = AddressForm(request.POST)
    if not settings.SENDS_MAIL:
        raise InputError("This site sends no mail. Copy the link, or print it.")
    if Mail.objects.filter(link_id=link.pk).count() >= MAX_MAILS_OF_A_LINK:
        raise InputError(f"A link can be mailed {MAX_MAILS_OF_A_LINK} times. Make a new one.")
    if not form.is_valid():
        return _page(request, offer, patient, link, form)
    mail.address = form.cleaned_data["email"]
    # A second press of the button sends no second mail.
    same = Mail.objects.filter(link_id=link.pk, address=mail.address)
    with transaction.atomic():
        if not same.exclude(state=Mail.State.FAILED).exists():
            _post(request, mail)
    news = f"The link is on its way to {mail.address}. If it fails, the worklist will say so."
    messages.success(request, news)
    return redirect(offer.onward or offer.back)


def _page(
    request: UserRequest, offer: Offer, patient: Any, link: Token, form: AddressForm
) -> HttpResponse:
    language = languages.of(patient)
    with languages.speaking(language):
        sheet = letters.for_patient(offer.purpose, request.user.clinic, link)
        sheet["scan"] = gettext("Point your phone's camera at this code, or type the address.")
        sheet |= {"language": language, "direction": languages.direction()}
    context = {
        "title": "Upload link" if offer.purpose == Mail.Purpose.UPLOAD else "The patient's link",
        "patient": patient,
        "offer": offer,
        "sealed": sealing.seal(msgspec.json.encode(offer).decode()),
        "expires_at": link.expires_at,
        "form": form,
        "sheet": sheet,
        "code": qr_code(offer.address),
    }
    return render(request, "mail/link.html", context)


def qr_code(address: str) -> SafeString:
    """As SVG, which prints sharply and needs no second request."""
    picture = qrcode.make(address, image_factory=SvgPathImage, border=4)
    return mark_safe(picture.to_string(encoding="unicode"))
