"""Health, readiness and the state of the queue."""

import gzip
from datetime import timedelta
from importlib.metadata import version

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.utils import timezone

from webapp.accounts.access import UserRequest, require_administrator
from webapp.core.middleware import sessionless
from webapp.errands import tally
from webapp.operations import watching
from webapp.operations.plotly_bundle import packed_plotly
from webapp.studies.access import own_studies
from webapp.studies.models import Job, State

PLOTLY_ROUTE = f"assets/plotly-{version('plotly')}.min.js"
RECENT = timedelta(days=7)


@sessionless
def health(request: HttpRequest) -> HttpResponse:
    return JsonResponse({"alive": True})


@sessionless
def ready(request: HttpRequest) -> HttpResponse:
    """The site takes uploads without the broker, so that is reported but not required."""
    services = watching.check_services()
    checks = {"database": services.database, "files": services.files, "broker": services.broker}
    checks |= {"full": True} if services.full else {}
    return JsonResponse(checks, status=200 if services.database and services.files else 503)


def status(request: UserRequest) -> HttpResponse:
    """The counts are the whole site's. The failures that are listed are the clinic's own."""
    require_administrator(request.user)
    failed = Job.objects.filter(state=State.FAILED, created_at__gt=timezone.now() - RECENT)
    own = failed.filter(study__in=own_studies(request.user))
    context = {
        **watching.queues(),
        "failed": failed.count(),
        "failed_errands": tally.failed_errands(),
        "failures": own.select_related("study").order_by("-created_at")[:50],
        "services": watching.check_services(),
        "free_bytes": watching.free_bytes(),
        "backed_up_at": watching.last(watching.BACKUP),
    }
    return render(request, "operations/status.html", context)


@login_not_required
def plotly(request: HttpRequest) -> HttpResponse:
    """From the installed package, since clinic networks block CDNs."""
    headers = {"Cache-Control": "public, max-age=31536000, immutable", "Vary": "Accept-Encoding"}
    if "gzip" not in request.headers.get("Accept-Encoding", ""):
        return HttpResponse(gzip.decompress(packed_plotly()), "text/javascript", headers=headers)
    headers["Content-Encoding"] = "gzip"
    return HttpResponse(packed_plotly(), "text/javascript", headers=headers)
