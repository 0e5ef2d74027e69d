"""Health, readiness and the state of the queue."""

import gzip
from datetime import timedelta
from functools import cache
from importlib.metadata import version
from importlib.resources import files

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.utils import timezone

from webapp.accounts.access import UserRequest, require_administrator
from webapp.core.middleware import sessionless
from webapp.operations import health
from webapp.studies.access import readable_studies
from webapp.studies.models import Job, State
from webapp.tasks import tally

PLOTLY_ROUTE = f"assets/plotly-{version('plotly')}.min.js"
RECENT = timedelta(days=7)


@sessionless
def alive(request: HttpRequest) -> HttpResponse:
    return JsonResponse({"alive": True})


@sessionless
def ready(request: HttpRequest) -> HttpResponse:
    """The site takes uploads without the broker, so that is reported but not required."""
    services = health.check_services()
    checks = {"database": services.database, "files": services.files, "broker": services.broker}
    checks |= {"full": True} if services.full else {}
    return JsonResponse(checks, status=200 if services.database and services.files else 503)


def status(request: UserRequest) -> HttpResponse:
    """The counts are the whole site's. The failures that are listed are the clinic's own."""
    require_administrator(request.user)
    failed = Job.objects.filter(state=State.FAILED, created_at__gt=timezone.now() - RECENT)
    own = failed.filter(study__in=readable_studies(request.user))
    context = {
        **health.queues(),
        "failed": failed.count(),
        "failed_tasks": tally.failed_tasks(),
        "failures": own.select_related("study").order_by("-created_at")[:50],
        "services": health.check_services(),
        "free_bytes": health.free_bytes(),
        "backed_up_at": health.last(health.BACKUP),
    }
    return render(request, "operations/status.html", context)


@cache
def packed_plotly() -> bytes:
    return gzip.compress(files("plotly").joinpath("package_data", "plotly.min.js").read_bytes(), 6)


@login_not_required
def plotly(request: HttpRequest) -> HttpResponse:
    """From the installed package, since clinic networks block CDNs."""
    headers = {"Cache-Control": "public, max-age=31536000, immutable", "Vary": "Accept-Encoding"}
    if "gzip" not in request.headers.get("Accept-Encoding", ""):
        return HttpResponse(gzip.decompress(packed_plotly()), "text/javascript", headers=headers)
    headers["Content-Encoding"] = "gzip"
    return HttpResponse(packed_plotly(), "text/javascript", headers=headers)
