"""The OpenID Connect exchange. allauth speaks the protocol, with a clinic's own provider."""

import logging
from collections.abc import Callable
from functools import wraps
from typing import Any
from uuid import UUID

import requests
from allauth.account.utils import get_next_redirect_url, perform_login
from allauth.core.exceptions import ImmediateHttpResponse
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from allauth.socialaccount.models import SocialApp, SocialLogin
from allauth.socialaccount.providers.base import AuthError
from allauth.socialaccount.providers.oauth2.client import OAuth2Error
from allauth.socialaccount.providers.oauth2.views import OAuth2CallbackView
from allauth.socialaccount.providers.openid_connect.provider import OpenIDConnectProvider
from allauth.socialaccount.providers.openid_connect.views import OpenIDConnectOAuth2Adapter
from django.contrib import auth
from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse

from webapp.accounts import audit, sign_on
from webapp.accounts.models import Provider
from webapp.core import errors
from webapp.core.throttle import allows
from webapp.core.web import absolute_url

log = logging.getLogger(__name__)

DISCOVERY = "/.well-known/openid-configuration"
MAX_SUBJECT_CHARACTERS = 255
AWAY = (
    "Your sign-in provider could not be reached, or gave an answer that cannot be read. "
    "Try again. If it goes on, tell whoever runs Eupnea."
)
NOT_ACCEPTED = (
    "The answer of your sign-in provider was not accepted: it is not from the issuer that is set "
    "for this clinic, or not meant for this site. Tell whoever runs Eupnea."
)
SECRET_REFUSED = (
    "Your sign-in provider refused Eupnea's client secret, which may have expired. "
    "Tell whoever runs Eupnea."
)
UNFINISHED = "The sign-in was not finished, or took too long. Start it again."


class NoToken(OAuth2Error):  # type: ignore[misc]
    """The provider gave no token for the code. The text is for the user."""


class Client(OpenIDConnectProvider):  # type: ignore[misc]
    def __init__(self, request: HttpRequest, provider: Provider) -> None:
        self.stored = provider
        settings = {
            "server_url": provider.issuer.rstrip("/") + DISCOVERY,
            # allauth would otherwise believe whichever issuer the provider's own page names.
            "openid_configuration_overrides": {"issuer": provider.issuer},
            "oauth_pkce_enabled": True,
        }
        app = SocialApp(
            provider=self.id,
            provider_id=str(provider.clinic_id),
            name=provider.name,
            client_id=provider.client_id,
            secret=provider.secret,
            settings=settings,
        )
        super().__init__(request, app)

    def get_oauth2_adapter(self, request: HttpRequest) -> "Exchange":
        return Exchange(request, self)


class Exchange(OpenIDConnectOAuth2Adapter):  # type: ignore[misc]
    def __init__(self, request: HttpRequest, client: Client) -> None:
        super().__init__(request, client.app.provider_id)
        self.client = client

    def get_provider(self) -> Client:
        return self.client

    def get_access_token_data(self, *arguments: Any, **options: Any) -> Any:
        try:
            return super().get_access_token_data(*arguments, **options)
        except OAuth2Error as error:
            # allauth gives the answer, with its code of RFC 6749, only within this text.
            if "invalid_client" in str(error) or "unauthorized_client" in str(error):
                log.error("A sign-in provider refused the client secret. Set it with eupnea sso.")
                raise NoToken(SECRET_REFUSED) from None
            log.warning("A sign-in provider gave no token")
            raise NoToken(UNFINISHED if "invalid_grant" in str(error) else AWAY) from None

    def get_callback_url(self, request: HttpRequest, app: SocialApp) -> str:
        return absolute_url(request, callback_path(self.client.stored.clinic_id))


class SignOnAdapter(DefaultSocialAccountAdapter):  # type: ignore[misc]
    def get_requests_session(self) -> requests.Session:
        session: requests.Session = super().get_requests_session()
        session.max_redirects = 0
        return session

    def pre_social_login(self, request: HttpRequest, sociallogin: SocialLogin) -> None:
        """Ends the exchange here, so that allauth neither signs up nor connects anyone."""
        provider, claims = sociallogin.provider.stored, _claims(sociallogin.account.extra_data)
        try:
            user = sign_on.admit(provider, claims)
        except sign_on.Refusal as refusal:
            audit.record_refusal(refusal.user, refusal.cause, provider.clinic)
            raise ImmediateHttpResponse(errors.refuse(request, str(refusal), 403)) from None
        # The second step is asked only of someone who is signed out.
        auth.logout(request)
        onward = sociallogin.get_redirect_url(request)
        marked = {sign_on.SESSION_KEY: True}
        raise ImmediateHttpResponse(
            perform_login(request, user, redirect_url=onward, signal_kwargs=marked)
        )

    def on_authentication_error(
        self, request: HttpRequest, provider: Client, error: str, exception: Any, **_: Any
    ) -> None:
        if isinstance(exception, requests.RequestException):
            raise exception
        if isinstance(exception, NoToken):
            message = str(exception)
        elif exception:
            log.warning("A sign-in provider's answer was refused", exc_info=exception)
            message = NOT_ACCEPTED
        elif error == AuthError.CANCELLED:
            message = "You, or your sign-in provider, declined the sign-in."
        else:
            message = UNFINISHED
        raise ImmediateHttpResponse(errors.refuse(request, message, 403))


def _claims(answers: dict[str, Any]) -> dict[str, Any]:
    """The ID token alone names the issuer. An address and its mark are taken from one source."""
    token, details = answers.get("id_token") or {}, answers.get("userinfo") or {}
    subject = token.get("sub")
    usable = isinstance(subject, str) and subject.isprintable()
    if not usable or details.get("sub") != subject or len(details["sub"]) > MAX_SUBJECT_CHARACTERS:
        raise OAuth2Error("No ID token, or one for another subject")
    if details.get("email") in (None, token.get("email")):
        return token | details
    return details


def callback_path(clinic_id: UUID) -> str:
    return reverse("accounts:sign_on_callback", args=[clinic_id])


def _step(view: Callable[[HttpRequest, Client], HttpResponse]) -> Callable[..., HttpResponse]:
    @login_not_required
    @wraps(view)
    def guarded(request: HttpRequest, clinic_id: UUID) -> HttpResponse:
        if not allows(request, "sign_on"):
            return errors.too_many(request)
        client = Client(request, get_object_or_404(Provider, clinic=clinic_id))
        try:
            return view(request, client)
        # allauth takes the shape of a provider's answers on trust.
        except (requests.RequestException, KeyError, ValueError, TypeError, AttributeError):
            log.exception("A sign-in provider failed")
            return errors.refuse(request, AWAY, 502)

    return guarded


@_step
def start(request: HttpRequest, client: Client) -> HttpResponse:
    """By a link: our security policy lets no form lead to another host."""
    asks = {"prompt": "login"} if request.user.is_authenticated else {}
    onward = get_next_redirect_url(request)
    response: HttpResponse = client.redirect(request, "login", onward, auth_params=asks)
    return response


@_step
def callback(request: HttpRequest, client: Client) -> HttpResponse:
    response: HttpResponse = OAuth2CallbackView.adapter_view(Exchange(request, client))(request)
    return response


def check_issuer(issuer: str) -> str | None:
    """What would keep a sign-in from working, for the operator."""
    try:
        with SignOnAdapter().get_requests_session() as session:
            answer = session.get(issuer.rstrip("/") + DISCOVERY)
        answer.raise_for_status()
        named = answer.json()["issuer"]
    except (requests.RequestException, KeyError, TypeError) as error:
        return f"the provider's {DISCOVERY} could not be read ({type(error).__name__})."
    return None if named == issuer else f"the provider calls itself {named!r}. Give exactly that."
