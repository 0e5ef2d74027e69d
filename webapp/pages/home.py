"""The worklist: all that waits for the user, and one kind of it in full."""

from collections.abc import Iterable
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import Q
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.utils.dateparse import parse_datetime
from django.views.decorators.http import require_POST

from scoring.model.errors import InputError
from webapp.accounts.access import UserRequest
from webapp.core import web
from webapp.reports.worklist import NOTED
from webapp.studies.access import readable_studies
from webapp.studies.models import Study
from webapp.studies.worklist import ARRIVED
from webapp.worklist import lists
from webapp.worklist.kinds import Kind, all_kinds

FIRST_ROWS = 5


def home(request: UserRequest) -> HttpResponse:
    user = request.user
    sections = [_section(*one) for one in lists.overview(user, FIRST_ROWS)]
    is_new = not sections and not readable_studies(user).exists()
    total = sum(section["count"] for section in sections)
    context = {"sections": sections, "is_new": is_new, "work_waiting": total}
    return render(request, "pages/worklist.html", context)


def one_kind(request: UserRequest, key: str) -> HttpResponse:
    kind, rows = _find(request, key)
    rows, asked = lists.in_order(request.user, kind, rows), request.GET.get("sort", "")
    fields = {"since": "since"} | ({"name": kind.name_field} if kind.name_field else {})
    if asked.removeprefix("-") in fields:
        rows = web.sort_rows(request, rows, fields, "since")
    page = web.paginate(request, rows)
    context = {"section": _section(kind, page.paginator.count, page), "page": page}
    return render(request, "pages/worklist_kind.html", context | {"now": timezone.now()})


@require_POST
def done(request: UserRequest, key: str) -> HttpResponse:
    """Clears one row, or all that were there when the page was drawn."""
    kind, rows = _find(request, key)
    if not kind.can_clear:
        raise InputError("This leaves the worklist when the work itself is done.")
    try:
        if "row" in request.POST:
            rows = rows.filter(pk=request.POST["row"])
        else:
            rows = rows.filter(since__lte=parse_datetime(request.POST.get("until", "")))
    except (ValidationError, ValueError):
        raise InputError("That is no row of the worklist. Reload the page.") from None
    lists.clear(request.user, kind, rows)
    return redirect("pages:work", key) if "stay" in request.POST else redirect("pages:home")


def note_opened(request: UserRequest, study: Study) -> None:
    """News leaves the worklist when the one whom it is for has seen it."""
    user = request.user
    news = {NOTED: Q(study=study)} if study.signed_id else {}
    # The list takes longer to ask than this question, which mostly rules it out.
    if user.can_sign and (study.is_group or study.files.exclude(link=None).exists()):
        news[ARRIVED] = Q(pk=study.pk) | Q(group=study)
    for kind, own in news.items():
        if (rows := lists.waiting(user, kind)) is not None and rows.filter(own).exists():
            lists.clear(user, kind, rows.filter(own))


def _find(request: UserRequest, key: str) -> tuple[Kind, Any]:
    for kind in all_kinds():
        if kind.key == key and (rows := lists.waiting(request.user, kind)) is not None:
            return kind, rows
    raise Http404


def _section(kind: Kind, count: int, found: Iterable[Any]) -> dict[str, Any]:
    rows = [(one.pk, one.since, kind.describe(one)) for one in found]
    return {"kind": kind, "count": count, "rows": rows}
