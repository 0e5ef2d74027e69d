"""Who gets in by single sign-on, and the changes to a clinic's provider."""

import time
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.http import HttpRequest

from webapp.accounts import actions, audit
from webapp.accounts.models import Clinic, Invitation, Provider, User

SESSION_KEY = "signed_on"
# The standard claim, and the one that Entra ID sends in its place.
VERIFIED_CLAIMS = ("email_verified", "xms_edov")
STRANGER = "no account and no invitation"
# One answer for a stranger, a removed colleague and another clinic's, so that none is told apart.
NOT_INVITED = (
    "This clinic has no account and no open invitation for you. Ask its administrator, or check "
    "that you chose your own clinic's sign-in."
)
UNVERIFIED = (
    "Your sign-in provider did not confirm that your email address is verified. "
    "Tell whoever runs Eupnea."
)
OTHER_IDENTITY = (
    "Your address is tied to another identity at your sign-in provider. Your clinic's "
    "administrator can untie it, on your page under Clinic and colleagues."
)


class Refusal(PermissionDenied):
    """With a `cause` for the audit trail, and the clinic's user if it is known to be one."""

    def __init__(self, message: str, cause: str, user: User | None = None) -> None:
        super().__init__(message)
        self.cause, self.user = cause, user


@transaction.atomic
def admit(provider: Provider, claims: dict[str, Any]) -> User:
    """The first sign-in goes by the address. Later ones go by the provider's own name for the
    person, since a hospital can give a leaver's address to someone else."""
    subject = str(claims["sub"])
    clinic = Clinic.objects.select_for_update().get(pk=provider.clinic_id)
    if (user := clinic.users.filter(sign_on_subject=subject).first()) is None:
        email = _verified_address(provider, claims)
        user = User.objects.filter(email=email).first() or _join(clinic, email, claims)
    if user.clinic_id != clinic.pk:
        raise Refusal(NOT_INVITED, STRANGER)
    if not user.is_active:
        raise Refusal(NOT_INVITED, audit.NO_ACCESS, user)
    if not user.sign_on_subject:
        user.sign_on_subject = subject
        user.save(update_fields=["sign_on_subject"])
        audit.record(user, "began to use single sign-on", clinic)
    if user.sign_on_subject != subject:
        raise Refusal(OTHER_IDENTITY, "another identity at the provider", user)
    return user


def _verified_address(provider: Provider, claims: dict[str, Any]) -> str:
    """The operator's word counts only where the provider says nothing."""
    email = claims.get("email")
    marks = [claims[name] for name in VERIFIED_CLAIMS if claims.get(name) is not None]
    is_verified = marks[0] in (True, "true", "1") if marks else provider.addresses_verified
    if not isinstance(email, str) or not is_verified:
        raise Refusal(UNVERIFIED, "no verified address")
    # Some other letters have an ASCII letter as their lower case.
    return email.lower() if email.isascii() else email


def _join(clinic: Clinic, email: str, claims: dict[str, Any]) -> User:
    invitations = Invitation.objects.live().filter(clinic=clinic).order_by("-created_at")
    invitation = next((one for one in invitations if email and one.email.lower() == email), None)
    if invitation is None:
        raise Refusal(NOT_INVITED, STRANGER)
    name = claims.get("name") or f"{claims.get('given_name', '')} {claims.get('family_name', '')}"
    name = " ".join(str(name).replace("\0", "").split()) or email
    user = User(email=email, name=name[:120])
    user.set_unusable_password()
    actions.accept(invitation, user, "", False)
    return user


def remember(request: HttpRequest) -> None:
    request.session[SESSION_KEY] = time.time()


def seconds_since(request: HttpRequest) -> float | None:
    """None for a session that began with a password."""
    at = request.session.get(SESSION_KEY)
    return None if at is None else time.time() - float(at)


@transaction.atomic
def set_provider(
    clinic: Clinic,
    name: str,
    issuer: str,
    client_id: str,
    secret: str,
    *,
    addresses_verified: bool = False,
) -> None:
    # A subject means something only to its issuer, which may give each client its own.
    if not Provider.objects.filter(clinic=clinic, issuer=issuer, client_id=client_id).exists():
        clinic.users.update(sign_on_subject="")
    fields = {"name": name, "issuer": issuer, "client_id": client_id, "secret": secret}
    Provider.objects.update_or_create(
        clinic=clinic, defaults=fields | {"addresses_verified": addresses_verified}
    )
    trust = ", and declared its addresses verified" if addresses_verified else ""
    audit.record(None, f"the operator set the provider of single sign-on{trust}", clinic)


@transaction.atomic
def remove_provider(clinic: Clinic) -> None:
    require(clinic, None, required=False)
    Provider.objects.filter(clinic=clinic).delete()
    clinic.users.update(sign_on_subject="")
    audit.record(None, "the operator removed the provider of single sign-on", clinic)


@transaction.atomic
def require(clinic: Clinic, by: User | None, *, required: bool) -> None:
    if Clinic.objects.filter(pk=clinic.pk, requires_sso=not required).update(requires_sso=required):
        action = "required single sign-on" if required else "allowed passwords again"
        audit.record(by, action if by else f"the operator {action}", clinic)


@transaction.atomic
def untie(colleague: User, by: User) -> None:
    User.objects.filter(pk=colleague.pk).update(sign_on_subject="")
    audit.record(by, f"untied {colleague.name} from their single sign-on", colleague.clinic)
