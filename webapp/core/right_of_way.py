"""Pages go before uploads. Someone waits for each page, and many uploads take all they get."""

import threading
from collections.abc import Callable

from django.http import HttpRequest, HttpResponse

# So that an upload goes on however many pages are asked for, and when one has stalled.
MAX_GIVEN_SECONDS = 0.3

# The threads of this process that are making a page.
_busy: set[int] = set()
_change = threading.Condition()


def count_pages(
    get_response: Callable[[HttpRequest], HttpResponse],
) -> Callable[[HttpRequest], HttpResponse]:
    def middleware(request: HttpRequest) -> HttpResponse:
        if request.method == "GET":
            _busy.add(threading.get_ident())
        try:
            return get_response(request)
        finally:
            step_aside()

    return middleware


def step_aside() -> None:
    """This thread's page is done, or only waits from here on."""
    with _change:
        _busy.discard(threading.get_ident())
        if not _busy:
            _change.notify_all()


def give_way() -> None:
    step_aside()
    with _change:
        _change.wait_for(lambda: not _busy, MAX_GIVEN_SECONDS)
