"""A view's side: wait for a task, or answer with a page that does."""

import threading
import time
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.utils.translation import gettext

from webapp.core import errors, storage
from webapp.tasks import queue, registry, runner
from webapp.tasks.models import Task

# Most tasks end sooner, and a person then never sees the waiting page.
PAGE_SECONDS = 3.0
# The job's limit counts from its start, and a program must outlast it to learn how it ended.
TURN_SECONDS = 60
# Of each web process's threads. The rest stay free for pages.
MAX_WAITING = 8
RETRY_SECONDS = 2
LATE = timedelta(seconds=15)

_places = threading.BoundedSemaphore(MAX_WAITING)


def wait(request: HttpRequest, task: Task, *, may_fail: bool = False) -> Task:
    """The task, done. Otherwise the view ends here, with the refusal or the waiting page.

    A program gets no page: it is held for its turn and for as long as a worker may take, and then
    told to come back. Call this outside any transaction, and before the view changes or records
    anything, since the waiting page repeats the request. With `may_fail`, the view shows a failure
    itself.
    """
    if task.is_pending:
        # With a full disk no worker could even claim it.
        storage.check_room()
    is_person = request.headers.get("Sec-Fetch-Mode") == "navigate" or (
        "text/html" in request.headers.get("Accept", "") and not request.path.startswith("/api/")
    )
    task = poll(task, PAGE_SECONDS if is_person else TURN_SECONDS + settings.JOB_SECONDS)
    if task.state == Task.State.DONE or (may_fail and not task.is_pending):
        return task
    if not task.is_pending:
        raise errors.Answer(errors.refuse(request, task.error, task.status or 500))
    if is_person and not request.FILES:
        raise errors.Answer(_page(request, task))
    message = gettext(
        "The server's workers are busy or away. This is still queued: ask again soon."
    )
    response = errors.refuse(request, message, 503)
    response["Retry-After"] = RETRY_SECONDS
    raise errors.Answer(response)


def poll(task: Task, seconds: float) -> Task:
    """The task as it stands once it has ended, or after `seconds`, or now if many others wait."""
    if task.is_pending and settings.TASKS_INLINE:
        if claimed := queue.claim(pk=task.pk):
            runner.attempt(claimed)
        return _reload(task)
    if not task.is_pending or not _places.acquire(blocking=False):
        return task
    pending, began = Task.objects.filter(pk=task.pk, ended_at=None), time.monotonic()
    try:
        while (waited := time.monotonic() - began) < seconds and pending.exists():
            time.sleep(min(0.02 + waited / 8, 0.5))
    finally:
        _places.release()
    return _reload(task)


def describe(task: Task) -> dict[str, Any]:
    """For the script that polls it. Whoever has its id may know this, so it holds no outcome."""
    is_queued = task.state == Task.State.QUEUED
    step = gettext("Waiting for its turn") if is_queued else task.step or gettext("Working")
    if is_queued and task.error:
        # The service that is away, without the advice to try again.
        away = task.error.partition(". ")[0].rstrip(".")
        step = f"{away}. " + gettext("This is still queued, and goes on by itself.")
    elif is_queued and timezone.now() - task.due_at > LATE:
        step = gettext("The server's workers are busy or away. This is still queued.")
    return {
        "state": task.state,
        "pending": task.is_pending,
        "progress": task.progress,
        "step": step,
    }


def _reload(task: Task) -> Task:
    try:
        return Task.objects.get(pk=task.pk)
    except Task.DoesNotExist:
        raise Http404 from None


def _page(request: HttpRequest, task: Task) -> HttpResponse:
    definition = registry.by_name(task.name)
    context = {
        "title": (definition and definition.title) or gettext("One moment"),
        "task": task,
        "step": describe(task)["step"],
        "fields": [(name, value) for name, values in request.POST.lists() for value in values],
    }
    response = render(request, "tasks/waiting.html", context, status=202)
    response["Retry-After"] = RETRY_SECONDS
    return response
