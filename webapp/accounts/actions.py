"""Changes to clinics and their staff."""

from datetime import timedelta

from allauth.account.forms import default_token_generator
from allauth.account.utils import user_pk_to_url_str
from allauth.mfa.models import Authenticator
from django.db import transaction
from django.db.models import F
from django.http import Http404
from django.urls import reverse
from django.utils import timezone

from webapp.accounts import audit
from webapp.accounts.models import ApiToken, Clinic, Invitation, Role, User, create_clinic

INVITATION_DAYS = 7


def invite_founder() -> str:
    """The path of a one-time link that creates a clinic and its first user."""
    return _issue(Invitation(role=Role.ADMINISTRATOR))


@transaction.atomic
def invite(user: User, email: str, role: str) -> str:
    audit.record(user, f"invited a {role}", user.clinic)
    return _issue(Invitation(clinic=user.clinic, role=role, email=email, made_by=user))


def _issue(invitation: Invitation) -> str:
    invitation.expires_at = timezone.now() + timedelta(days=INVITATION_DAYS)
    return reverse("accounts:join", args=[invitation.issue()])


@transaction.atomic
def accept(invitation: Invitation, user: User, clinic_name: str, takes_referrals: bool) -> None:
    if not Invitation.objects.filter(pk=invitation.pk).end():
        raise Http404
    user.clinic = invitation.clinic or create_clinic(clinic_name, takes_referrals=takes_referrals)
    user.role = invitation.role
    user.save()
    audit.record(user, f"joined as {user.role}", user.clinic)


@transaction.atomic
def save_colleague(colleague: User, by: User) -> None:
    """What they lose is ended, so that giving their access back revives none of it."""
    colleague.save(update_fields=["name", "role", "is_active"])
    if not colleague.is_active:
        User.objects.filter(pk=colleague.pk).update(removals=F("removals") + 1)
        ApiToken.objects.filter(user=colleague).end()
    if not (colleague.is_active and colleague.is_administrator):
        Invitation.objects.filter(made_by=colleague).end()
    state = colleague.role if colleague.is_active else "no access"
    audit.record(by, f"set {colleague.name} to {state}", colleague.clinic)


@transaction.atomic
def make_reset_link(colleague: User, by: User | None, *, drop_totp: bool = False) -> str:
    """The path of a link that sets a new password, for sites without a mail server."""
    audit.record(by, f"made a password reset link for {colleague.name}", colleague.clinic)
    if drop_totp:
        Authenticator.objects.filter(user=colleague).delete()
        audit.record(by, f"removed two-step sign-in of {colleague.name}", colleague.clinic)
    parts = {
        "uidb36": user_pk_to_url_str(colleague),
        "key": default_token_generator.make_token(colleague),
    }
    return reverse("account_reset_password_from_key", kwargs=parts)


@transaction.atomic
def turn_languages_off(user: User, codes: list[str]) -> None:
    """The rest are turned on."""
    Clinic.objects.filter(pk=user.clinic_id).update(languages_off=codes)
    audit.record(user, f"set the languages that are off: {', '.join(codes) or 'none'}", user.clinic)
