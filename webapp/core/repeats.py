"""A POST that is sent twice, by a double click, a reload or a retry, acts once and has one answer.

Django masks the CSRF token anew for each page, so the same fields mean the same sending. A program
says so with an Idempotency-Key. Uploads need neither: a batch is known by its files.
"""

import json
import time
from contextlib import suppress
from http import HTTPStatus
from typing import Any

from django.conf import settings
from django.core.cache import cache
from django.http import HttpRequest, HttpResponse
from django.utils.deprecation import MiddlewareMixin

from webapp.core import errors, outages, sealing
from webapp.core.tokens import hash_token

# A program may send the cookie's own value, which is half as long and never changes.
MASKED_TOKEN_LENGTH = 64
UNDER_WAY = "under way"
UNDER_WAY_SECONDS = 120
# Later, the same form from a tab left open may be meant: a colleague can have undone it.
REDIRECT_KEPT_SECONDS = 60
KEY_HEADER = "Idempotency-Key"
KEY_KEPT_SECONDS = 3600
WAIT_SECONDS = 30.0
POLL_SECONDS = 0.1


def shows_secret(response: HttpResponse) -> HttpResponse:
    """A reload of this page shows the same secret, and makes no other."""
    response.shows_secret = True  # type: ignore[attr-defined]
    return response


def is_from_a_page(request: HttpRequest) -> bool:
    return len(request.POST.get("csrfmiddlewaretoken", "")) == MASKED_TOKEN_LENGTH


class RepeatedForms(MiddlewareMixin):
    def process_view(self, request: HttpRequest, view: Any, *_: Any) -> HttpResponse | None:
        if request.method != "POST" or not (form := _describe(request, view)):
            return None
        deadline = time.monotonic() + WAIT_SECONDS
        while not cache.add(_key(form), UNDER_WAY, UNDER_WAY_SECONDS):
            if kept := sealing.unseal(cache.get(_key(form), UNDER_WAY), salt=form):
                # Saving the session would drop the message that the first sending left in it.
                request.session.modified = False
                return HttpResponse(**json.loads(kept))
            if time.monotonic() > deadline:
                message = "This form was sent already, and is still being worked on. Wait a moment."
                return errors.refuse(request, message, 409)
            time.sleep(POLL_SECONDS)
        request.sent_form = form  # type: ignore[attr-defined]
        return None

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        if form := getattr(request, "sent_form", None):
            # What the form did stands, even if its answer cannot be kept.
            with suppress(*outages.DATABASE_ERRORS):
                if seconds := _seconds_to_keep(request, response):
                    cache.set(_key(form), _seal(response, form), seconds)
                else:
                    cache.delete(_key(form))
        return response


def _has_key(request: HttpRequest) -> bool:
    return request.path.startswith("/api/") and KEY_HEADER in request.headers


def _describe(request: HttpRequest, view: Any) -> str | None:
    """All that makes it this sending and no other."""
    if _has_key(request) and request.content_type != "multipart/form-data":
        headers = [request.headers.get(name) for name in ("Authorization", KEY_HEADER)]
        return json.dumps([*headers, request.get_full_path(), request.body.hex()])
    # An exempt view checks its link before it lets the body be read.
    if getattr(view, "csrf_exempt", False):
        return None
    if not (is_from_a_page(request) and request.user.is_authenticated):
        return None
    files = [(name, [(one.name, one.size) for one in all_]) for name, all_ in request.FILES.lists()]
    fields = sorted(request.POST.lists())
    return json.dumps([request.session.session_key, request.get_full_path(), fields, files])


def _key(form: str) -> str:
    return f"form:{hash_token(form)}"


def _seconds_to_keep(request: HttpRequest, response: HttpResponse) -> int:
    """0 for a refusal, a preview or a download, which change nothing, and for a new session."""
    if _has_key(request):
        return KEY_KEPT_SECONDS if response.status_code < HTTPStatus.MULTIPLE_CHOICES else 0
    if request.session.session_key != request.COOKIES.get(settings.SESSION_COOKIE_NAME):
        return 0
    if getattr(response, "shows_secret", False):
        return settings.SESSION_COOKIE_AGE
    has_acted = response.has_header("Location") or response.status_code == HTTPStatus.CREATED
    return REDIRECT_KEPT_SECONDS if has_acted else 0


def _seal(response: HttpResponse, form: str) -> str:
    """Under the form itself, which is stored nowhere, since the page can name a patient."""
    answer = {
        "content": response.content.decode(),
        "status": response.status_code,
        "headers": dict(response.headers),
    }
    return sealing.seal(json.dumps(answer), salt=form)
