"""allauth's throttle, for every method. Alone it passes a GET, and a link's pages are GETs."""

from copy import copy

from allauth.core import ratelimit
from django.http import HttpRequest


def allows(request: HttpRequest, action: str, key: str | None = None) -> bool:
    """Counts the request against the action's rate in ACCOUNT_RATE_LIMITS."""
    as_post = copy(request)
    as_post.method = "POST"
    return bool(ratelimit.consume(as_post, action=action, key=key))


def allows_link(request: HttpRequest, action: str) -> bool:
    """For a route that a secret link opens. Reading has a rate of its own, beside the action's."""
    return allows(request, action if request.method == "POST" else "read_link")
