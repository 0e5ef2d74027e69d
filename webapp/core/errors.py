"""Refusals, as a page for a person and as JSON for a script."""

import logging
import sys
from contextlib import suppress

from django.conf import settings
from django.core.exceptions import ObjectDoesNotExist
from django.http import HttpRequest, HttpResponse, JsonResponse, UnreadablePostError
from django.shortcuts import redirect, resolve_url
from django.template.loader import render_to_string
from django.utils.translation import gettext, gettext_lazy

from scoring.model.errors import InputError
from webapp.core import outages, storage

log = logging.getLogger(__name__)

TITLES = {
    403: gettext_lazy("Not allowed"),
    404: gettext_lazy("Not found"),
    429: gettext_lazy("Too many tries"),
    500: gettext_lazy("Something went wrong"),
}


class Answer(Exception):
    """Ends a view early, with this response."""

    def __init__(self, response: HttpResponse) -> None:
        self.response = response


def refuse(
    request: HttpRequest, message: str, status: int = 400, *, title: str = ""
) -> HttpResponse:
    if request.path.startswith("/api/") or request.headers.get("Accept") == "application/json":
        return JsonResponse({"detail": message}, status=status)
    # Without the request, so that the page needs no database.
    heading = title or TITLES.get(status) or gettext("That did not work")
    context = {"title": heading, "message": message}
    return HttpResponse(render_to_string("refusal.html", context), status=status)


def explain(request: HttpRequest, error: BaseException | None) -> HttpResponse | None:
    """An answer that names the cause, for the errors that are no fault in our code."""
    if isinstance(error, Answer):
        return error.response
    if isinstance(error, InputError):
        return refuse(request, str(error), getattr(error, "status", 400))
    if isinstance(error, UnreadablePostError):
        return refuse(request, gettext("The connection dropped. Try again."), 408)
    if isinstance(error, ObjectDoesNotExist):
        # A view finds its object first, so this is a related row that was erased a moment later.
        log.warning("A row went while a request was using it", exc_info=error)
        return not_found(request, error)
    if not isinstance(error, outages.ERRORS):
        return None
    log.error("A service failed", exc_info=error)
    # A browser shows no answer until it has sent all that it meant to.
    with suppress(OSError, InputError):
        while request.read(storage.COPY_BYTES):
            pass
    return refuse(request, *outages.describe(error))


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    message = gettext("The request could not be read, or holds too many files or fields.")
    return refuse(request, message)


def forbidden(request: HttpRequest, exception: Exception) -> HttpResponse:
    return refuse(request, str(exception) or "Your role does not allow this.", 403)


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    message = gettext("There is nothing here for you. If you followed a link, it may have expired.")
    return refuse(request, message, 404)


def server_error(request: HttpRequest) -> HttpResponse:
    # The session is read before any view, and so beyond the reach of our middleware.
    known = explain(request, sys.exception())
    message = gettext("Try again. If it goes on, tell whoever runs Eupnea.")
    return known or refuse(request, message, 500)


def expired_form(request: HttpRequest, reason: str = "") -> HttpResponse:
    # Signing in changes the token, so the second click of two finds it expired.
    if request.path == resolve_url(settings.LOGIN_URL) and request.user.is_authenticated:
        return redirect(settings.LOGIN_REDIRECT_URL)
    message = gettext("The form has expired. Go back, reload the page and try again.")
    return refuse(request, message, 403)


def too_many(request: HttpRequest) -> HttpResponse:
    response = refuse(request, gettext("Wait a minute, and try again."), 429)
    response["Retry-After"] = "60"
    return response
