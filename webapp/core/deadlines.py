"""How long this process waits for an outside service, and what it does once one has stalled."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from django.conf import settings

# Nobody watches a worker's every step, and it moves whole files.
WORKER_FACTOR = 6
# A migration or a backup may take as long as there is data.
COMMAND_FACTOR = 1000
REST_SECONDS = 1.0

_factor = 1


def scale(factor: int) -> None:
    """Holds for the connections that are made from now on."""
    global _factor
    _factor = factor


def seconds() -> float:
    return settings.SERVICE_SECONDS * _factor


class Breaker:
    """Once a service has stalled, one thread at a time tries it, and the rest are refused at once.

    Without this, requests that each wait out their deadline would take up every thread.
    """

    def __init__(self, refusal: Callable[[], Exception]) -> None:
        self._refusal = refusal
        self._stalled_at: float | None = None
        self._trying = threading.Lock()

    def trip(self) -> None:
        self._stalled_at = time.monotonic()

    @contextmanager
    def guard(self) -> Iterator[None]:
        if (stalled_at := self._stalled_at) is None:
            yield
            return
        if time.monotonic() - stalled_at < REST_SECONDS or not self._trying.acquire(blocking=False):
            raise self._refusal()
        try:
            yield
        finally:
            if self._stalled_at == stalled_at:
                self._stalled_at = None
            self._trying.release()
