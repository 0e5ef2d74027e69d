"""Audit entries for two-step sign-in, whose pages are allauth's."""

from typing import Any

from allauth.mfa.models import Authenticator

from webapp.accounts import audit
from webapp.accounts.models import User


def added(user: User, authenticator: Authenticator, **_: Any) -> None:
    is_app = authenticator.type == Authenticator.Type.TOTP
    audit.record(user, "set up two-step sign-in" if is_app else "made recovery codes", user.clinic)


def removed(user: User, authenticator: Authenticator, **_: Any) -> None:
    # The recovery codes go with the app.
    if authenticator.type == Authenticator.Type.TOTP:
        audit.record(user, "turned off two-step sign-in", user.clinic)


def renewed(user: User, **_: Any) -> None:
    audit.record(user, "made new recovery codes", user.clinic)


def failed(user: User, **_: Any) -> None:
    audit.record_refusal(user, "wrong two-step code", user.clinic)
