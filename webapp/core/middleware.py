"""Rules for every request and response."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar

from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.contrib.sessions.exceptions import SessionInterrupted
from django.contrib.sessions.middleware import SessionMiddleware
from django.http import HttpRequest, HttpResponse
from django.utils.deprecation import MiddlewareMixin
from django.utils.translation import gettext

from scoring.model.errors import InputError
from scoring.readers import limits
from webapp.core import chunked, errors, outages

log = logging.getLogger(__name__)

View = TypeVar("View", bound=Callable[..., Any])

MAX_BODY_BYTES = 10 * limits.MIB
# Plotly styles its plots inline. No script is inline.
CONTENT_SECURITY_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)


class PrivateResponses(MiddlewareMixin):
    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        response.headers.setdefault("Cache-Control", "no-store")
        response["Content-Security-Policy"] = CONTENT_SECURITY_POLICY
        response["X-Robots-Tag"] = "noindex, nofollow"
        # A page whose address is a secret sends no more than the site's name as its referrer.
        if request.resolver_match and {"token", "key"} & request.resolver_match.kwargs.keys():
            response.headers.setdefault("Referrer-Policy", "strict-origin")
        return response


def takes_files(view: View) -> View:
    """Lifts the limit on a request's size to that of a recording."""
    view.takes_files = True  # type: ignore[attr-defined]
    return view


class TooLarge(InputError):
    status = 413


class BodyLimit(MiddlewareMixin):
    def process_view(self, request: HttpRequest, view: Any, *_: Any) -> HttpResponse | None:
        length = request.META.get("CONTENT_LENGTH") or "0"
        large = getattr(view, "takes_files", False)
        most = MAX_BODY_BYTES + large * limits.MAX_FILE_BYTES
        refusal = TooLarge(
            f"That is more than {'4 GiB' if large else '10 MiB'} at once. Send less."
        )
        if hasattr(view, "find_patient"):
            refusal = TooLarge(gettext("That is too much to send at once. Send fewer files."))
        if body := request.META.get(chunked.BODY):
            body.bytes_left, body.refusal = most, refusal
            # Django parses no form if the length is 0, and refuses one whose length is great.
            request.META["CONTENT_LENGTH"] = "1"
        elif not length.isdecimal() or int(length) > most:
            return errors.explain(request, refusal)
        elif length == "0" and "chunked" in request.headers.get("Transfer-Encoding", "").lower():
            return errors.refuse(request, "This server needs a Content-Length header.", 411)
        if large and request.user.is_authenticated:
            try:
                request.FILES  # noqa: B018
            except (OSError, TooLarge) as error:
                return errors.explain(request, error)
        return None


def sessionless(view: View) -> View:
    """It ignores a browser's session, so that it answers while the database is away."""
    view.sessionless = True  # type: ignore[attr-defined]
    return login_not_required(view)


class Sessions(SessionMiddleware):
    """Django takes any failure to save a session for a sign-out in another tab, and says 400."""

    def process_view(self, request: HttpRequest, view: Any, *_: Any) -> None:
        if getattr(view, "sessionless", False):
            request.COOKIES.pop(settings.SESSION_COOKIE_NAME, None)
            self.process_request(request)

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        try:
            return super().process_response(request, response)
        except (SessionInterrupted, *outages.DATABASE_ERRORS) as error:
            cause: BaseException | None = error
            while cause and not isinstance(cause, outages.DATABASE_ERRORS):
                cause = cause.__context__
            if cause is None:
                raise
            # What was read or changed stands. A sign-in or a search is lost with its session.
            is_same = request.session.session_key == request.COOKIES.get(
                settings.SESSION_COOKIE_NAME
            )
            if is_same and "search=" not in response.headers.get("Location", ""):
                log.error("A session could not be saved", exc_info=cause)
                return response
            return errors.explain(request, cause) or response


class Refusals(MiddlewareMixin):
    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        return errors.explain(request, error)
