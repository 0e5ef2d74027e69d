from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from webapp.accounts import audit, sign_on
from webapp.accounts.models import User

# How long a single sign-on counts as the fresh proof that a change to two-step sign-in needs.
FRESH_SECONDS = 300


def send_to_provider(request: HttpRequest) -> HttpResponse:
    messages.warning(request, "Your clinic requires single sign-on. A password does not work.")
    return redirect("account_login")


class AccountAdapter(DefaultAccountAdapter):  # type: ignore[misc]
    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def pre_login(self, request: HttpRequest, user: User, **login: Any) -> Any:
        if not user.is_active:
            audit.record_refusal(user, audit.NO_ACCESS, user.clinic)
        elif user.clinic.requires_sso and not _by_provider(login):
            audit.record_refusal(user, "single sign-on is required", user.clinic)
            return send_to_provider(request)
        return super().pre_login(request, user, **login)

    def post_login(self, request: HttpRequest, user: User, **login: Any) -> Any:
        if _by_provider(login):
            sign_on.remember(request)
        way = "by single sign-on" if _by_provider(login) else "with a password"
        audit.record(user, f"signed in {way}", user.clinic)
        return super().post_login(request, user, **login)

    def authentication_failed(self, request: HttpRequest, **credentials: Any) -> None:
        # An unknown address is no clinic's business, and may be a password in the wrong field.
        if user := User.objects.filter(email=credentials.get("email", "").lower()).first():
            audit.record_refusal(user, "wrong password", user.clinic)

    @transaction.atomic
    def set_password(self, user: User, password: str) -> None:
        user.set_password(password)
        user.save(update_fields=["password"])
        way = "" if self.request.user == user else " by a reset link"
        audit.record(user, f"changed their password{way}", user.clinic)

    def is_reauthentication_required(self, **options: Any) -> bool:
        age = sign_on.seconds_since(self.request)
        fresh = age is not None and age < FRESH_SECONDS
        return not fresh and bool(super().is_reauthentication_required(**options))

    def get_reauthentication_methods(self, user: User) -> list[dict[str, str]]:
        methods: list[dict[str, str]] = super().get_reauthentication_methods(user)
        if sign_on.seconds_since(self.request) is None or not hasattr(user.clinic, "provider"):
            return methods
        address = user.clinic.provider.get_absolute_url()
        return [{"id": "sign_on", "description": "Use single sign-on", "url": address}, *methods]


def _by_provider(login: dict[str, Any]) -> bool:
    return sign_on.SESSION_KEY in (login["signal_kwargs"] or {})
