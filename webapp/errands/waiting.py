"""A view's side: wait for an errand, or answer with a page that does."""

import threading
import time
from collections.abc import Callable
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.utils import timezone
from django.utils.translation import gettext

from webapp.core import errors, right_of_way, storage
from webapp.core.throttle import PROGRESS_HEADER
from webapp.errands import running
from webapp.errands.asking import kind_of
from webapp.errands.models import Errand

# Most errands end sooner, and a person then never sees the waiting page.
PAGE_SECONDS = 3.0
# The job's limit counts from its start, and a program must outlast it to learn how it ended.
TURN_SECONDS = 60
# Of each web process's threads. The rest stay free for pages.
MAX_WAITING = 8
RETRY_SECONDS = 2
LATE = timedelta(seconds=15)

_places = threading.BoundedSemaphore(MAX_WAITING)


def wait(
    request: HttpRequest,
    errand: Errand,
    *,
    may_fail: bool = False,
    template: str = "errands/waiting.html",
) -> Errand:
    """The errand, done. Otherwise the view ends here, with the refusal or the waiting page.

    A program gets no page: it is held for its turn and for as long as a worker may take, and then
    told to come back. Call this outside any transaction, and before the view changes or records
    anything, since the waiting page repeats the request. With `may_fail`, the view shows a failure
    itself.
    """
    if errand.is_pending:
        # With a full disk no worker could even claim it.
        storage.check_room()
    if PROGRESS_HEADER in request.headers:
        raise errors.Answer(JsonResponse(describe(errand)))
    is_person = request.headers.get("Sec-Fetch-Mode") == "navigate" or (
        "text/html" in request.headers.get("Accept", "") and not request.path.startswith("/api/")
    )
    errand = settle(errand, PAGE_SECONDS if is_person else TURN_SECONDS + settings.JOB_SECONDS)
    if errand.state == Errand.State.DONE or (may_fail and not errand.is_pending):
        return errand
    if not errand.is_pending:
        raise errors.Answer(errors.refuse(request, errand.error, errand.status or 500))
    if is_person and not request.FILES:
        raise errors.Answer(_page(request, errand, template))
    message = gettext(
        "The server's workers are busy or away. This is still queued: ask again soon."
    )
    response = errors.refuse(request, message, 503)
    response["Retry-After"] = RETRY_SECONDS
    raise errors.Answer(response)


def settle(errand: Errand, seconds: float) -> Errand:
    """The errand as it stands once it has ended, or after `seconds`, or now if many others wait."""
    if errand.is_pending and settings.ERRANDS_INLINE:
        if claimed := running.claim(pk=errand.pk):
            running.attempt(claimed)
        return _reload(errand)
    if not errand.is_pending:
        return errand
    pending = Errand.objects.filter(pk=errand.pk, ended_at=None)
    hold(lambda: not pending.exists(), seconds)
    return _reload(errand)


def hold(is_over: Callable[[], bool], seconds: float) -> None:
    """Sleep until it is over, or for `seconds`, or not at all if many others do."""
    if not _places.acquire(blocking=False):
        return
    right_of_way.step_aside()
    try:
        began = time.monotonic()
        while (waited := time.monotonic() - began) < seconds and not is_over():
            time.sleep(min(0.01 + waited / 40, 0.5))
    finally:
        _places.release()


def describe(errand: Errand) -> dict[str, Any]:
    """For a script that follows it."""
    is_queued = errand.state == Errand.State.QUEUED
    step = gettext("Waiting for its turn") if is_queued else errand.step or gettext("Working")
    if is_queued and timezone.now() - errand.due_at > LATE:
        step = gettext("The server's workers are busy or away. This is still queued.")
    return {
        "state": errand.state,
        "pending": errand.is_pending,
        "progress": errand.progress,
        "step": step,
        "error": errand.error,
    }


def _reload(errand: Errand) -> Errand:
    try:
        return Errand.objects.get(pk=errand.pk)
    except Errand.DoesNotExist:
        raise Http404 from None


def _page(request: HttpRequest, errand: Errand, template: str) -> HttpResponse:
    context = {
        "title": kind_of(errand.name).title or gettext("One moment"),
        "errand": describe(errand),
        "fields": [(name, value) for name, values in request.POST.lists() for value in values],
    }
    response = render(request, template, context, status=202)
    response["Retry-After"] = RETRY_SECONDS
    return response
