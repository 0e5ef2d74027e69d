"""Declare background work.

    @task("reports.pdf", title="Making the report")
    def report(version_id: UUID) -> bytes: ...

    made = waiting.wait(request, enqueue(report, version.pk, owners=[study]))

Arguments hold ids and choices, never a name. They are stored as JSON, and come back as the types
that the function declares. `bytes` or a `Path` is kept as a file, and any other result as JSON.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, TypeVar

from django.urls import get_resolver
from django_stubs_ext import StrOrPromise

from webapp.tasks.models import Priority

Function = TypeVar("Function", bound=Callable[..., Any])

# While the file store is away: soon at first, and then for a week.
UNTIL_THE_STORE_RETURNS = (2, 5, 10, *[20] * 30, *[300] * 2016)


class Retryable(Exception):
    """Raised by a task whose service is away. The text is kept, and is shown to users."""

    def __init__(self, cause: str, *, after_seconds: float = 0) -> None:
        super().__init__(cause)
        # The least pause before the next try, where the service asked for one.
        self.after_seconds = after_seconds


@dataclass(frozen=True, kw_only=True)
class Definition:
    # Queued work is stored under it, so changing one takes a migration.
    name: str
    function: Callable[..., Any]
    # Heads the waiting page.
    title: StrOrPromise = ""
    priority: Priority = Priority.INTERACTIVE
    # The pause after each outage or `Retryable`. One more than these is a failure.
    retry_seconds: Sequence[float] = ()
    # It may wait for a service for `celery.LONG_SECONDS`, on top of the usual time limit.
    is_long: bool = False
    # How long the result stays. With None, as long as its owners.
    keep: timedelta | None = timedelta(days=7)
    # Called with the arguments, as it is queued for another try.
    on_retry: Callable[..., None] | None = None
    # Called with the cause and the arguments, as it is refused or fails for good.
    on_failure: Callable[..., None] | None = None


_definitions: dict[str, Definition] = {}
PERIODIC: dict[Callable[[], object], float] = {}


def task(name: str, **options: Any) -> Callable[[Function], Function]:
    """Let a worker run this function, with the options of `Definition`. It may run twice."""

    def register(function: Function) -> Function:
        _definitions[name] = Definition(name=name, function=function, **options)
        return function

    return register


def periodic(seconds: float) -> Callable[[Function], Function]:
    """The scheduler calls this at its start and then so often. Two schedulers may both call it.

    It must be quick, and enqueue a task if there is more to do than a few queries.
    """

    def register(function: Function) -> Function:
        PERIODIC[function] = seconds
        return function

    return register


def load() -> None:
    """The routes import every app, and with it its tasks."""
    get_resolver().url_patterns  # noqa: B018


def by_name(name: str) -> Definition | None:
    load()
    return _definitions.get(name)


def by_function(function: Callable[..., Any]) -> Definition:
    return next(one for one in _definitions.values() if one.function is function)
