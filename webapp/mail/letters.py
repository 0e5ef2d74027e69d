"""The words of each mail. None names a patient or gives a result."""

from typing import Any

from allauth.account.forms import default_token_generator
from allauth.account.utils import user_pk_to_url_str
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.translation import gettext

from scoring.model.errors import InputError
from webapp.accounts.models import User
from webapp.core import errors, languages, sealing
from webapp.core.languages import writing
from webapp.mail.models import Mail

Letter = tuple[str, str]


def write(mail: Mail) -> Letter | None:
    """The subject and the text, or None if there is no longer a reason to send it."""
    if mail.purpose == Mail.Purpose.RESET:
        return _reset(mail)
    if mail.purpose == Mail.Purpose.WORK:
        return _work(mail)
    link = mail.usable_link()
    if link is None or (mail.is_reminder and not wants_reminder(mail)):
        return None
    if (address := sealing.unseal(mail.sealed)) is None:
        raise InputError("The link can no longer be read. Make a new one.")
    with languages.speaking(mail.language):
        words = for_patient(mail.purpose, mail.clinic, link)
        subject = words["reminder" if mail.is_reminder else "title"]
        closing = gettext("Please do not reply to this message. Nobody reads the replies.")
        parts = [words["why"], address, words["until"], words["private"], words["questions"]]
        return subject, "\n\n".join([*parts, closing]) + "\n"


def wants_reminder(mail: Mail) -> bool:
    link = mail.usable_link()
    return link is not None and bool(link.wants_reminder)


def link_ended(request: HttpRequest, patient: Any) -> HttpResponse:
    """The page of a link that has run out or was revoked. `patient` is None for an unknown one."""
    if patient is None:
        message = gettext("This link does not work. Ask whoever sent it to you for a new one.")
    else:
        clinic = patient.clinic
        message = gettext("This link no longer works. Ask %(clinic)s for a new one.")
        message %= {"clinic": clinic.name}
        if phone := _phone(clinic):
            message += " " + gettext("If you have questions, call %(phone)s.") % {"phone": phone}
    return errors.refuse(request, message, 404, title=gettext("Please ask for a new link"))


def _phone(clinic: Any) -> str:
    phone: str = clinic.letterhead.phone if hasattr(clinic, "letterhead") else ""
    if not phone or languages.direction() != "rtl":
        return phone
    # Or its groups of digits would be drawn in reverse order, also where the line breaks.
    whole = phone.replace(" ", "\N{NO-BREAK SPACE}")
    return f"\N{LEFT-TO-RIGHT ISOLATE}{whole}\N{POP DIRECTIONAL ISOLATE}"


def for_patient(purpose: str, clinic: Any, link: Any) -> dict[str, str]:
    """What goes with a link, in a mail and on paper."""
    phone = _phone(clinic)
    facts = {"clinic": clinic.name, "phone": phone, "day": writing.day(link.expires_at)}
    if purpose == Mail.Purpose.UPLOAD:
        words = {
            "title": gettext("Send us your recording"),
            "reminder": gettext("Reminder: send us your recording"),
            "why": gettext("%(clinic)s asks you to send your recording with this link."),
        }
    else:
        words = {
            "title": gettext("Your report is ready"),
            "reminder": gettext("Reminder: your report is ready"),
            "why": gettext(
                "%(clinic)s has a report for you. Open this link, and enter your date of birth."
            ),
        }
    words["until"] = gettext("The link works until %(day)s.")
    words["private"] = gettext("It is for you alone. Please do not pass it on.")
    words["questions"] = (
        gettext("If you have questions, call %(phone)s.")
        if phone
        else gettext("If you have questions, contact %(clinic)s.")
    )
    return {name: sentence % facts for name, sentence in words.items()}


def _work(mail: Mail) -> Letter | None:
    if mail.user is None or not mail.user.is_active:
        return None
    lines = "\n".join(f"- {title}: {count}" for title, count in mail.counts.items())
    where = (
        f"Open your worklist:\n{mail.origin}/" if mail.origin else "Sign in to Eupnea to see it."
    )
    choice = f":\n{mail.origin}{reverse('mail:choice')}" if mail.origin else " in Eupnea's menu."
    body = f"This is new on your worklist:\n\n{lines}\n\n{where}\n\n"
    return "Eupnea: new work is waiting", f"{body}Choose how often you are told{choice}\n"


def _reset(mail: Mail) -> Letter | None:
    user = User.objects.filter(email=mail.address, is_active=True).first()
    if user is None or user.clinic.requires_sso:
        return None
    Mail.objects.filter(pk=mail.pk).update(user=user, clinic=user.clinic_id)
    parts = {"uidb36": user_pk_to_url_str(user), "key": default_token_generator.make_token(user)}
    path = reverse("account_reset_password_from_key", kwargs=parts)
    return "Eupnea: reset your password", (
        "Someone asked to reset the password of your Eupnea account. This link sets a new one. "
        f"It works once, within a day.\n\n{mail.origin}{path}\n\n"
        "If it was not you, do nothing: your password stays as it is.\n"
    )
