"""Choose a list, see what it would do, and import it."""

import io
from typing import Any
from urllib.parse import urlencode
from uuid import UUID

import msgspec
from django.db import transaction
from django.db.models import Max
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from scoring.exports.sheets import Sheet, write_csv
from webapp.accounts import audit
from webapp.accounts.access import UserRequest, require_administrator
from webapp.accounts.models import AuditEntry
from webapp.core import web
from webapp.records.importing import actions, forms
from webapp.records.importing.plan import Fate, Line, Plan
from webapp.records.models import PatientList
from webapp.tasks import cleanup, waiting
from webapp.tasks.queue import enqueue

SHOWN_NEW = 20
# A form takes 1,000 fields.
SHOWN_OTHERS = 500


def choose(request: UserRequest) -> HttpResponse:
    require_administrator(request.user)
    form = forms.ListForm(web.posted(request), request.FILES or None)
    if not form.is_valid():
        return render(request, "records/import.html", {"form": form})
    with transaction.atomic():
        content = form.cleaned_data["file"].read()
        user = request.user
        listed = PatientList.objects.create(clinic=user.clinic, user=user, content=content)
        audit.record(user, "uploaded a list of patients", user.clinic)
    return redirect(listed)


def review(request: UserRequest, list_id: UUID) -> HttpResponse:
    listed = _get(request, list_id)
    if request.method == "POST":
        ticked = [int(n) for n in request.POST.getlist("add") if n.isdecimal() and len(n) < 9]
        choices = forms.read_choices(request.POST)
        work = enqueue(actions.add_patients, listed.pk, choices, ticked, owners=[listed])
        waiting.wait(request, work)
        return redirect(listed)
    if listed.outcome is not None:
        context = {"listed": listed, "added": listed.outcome["added"], **_sorted(_outcome(listed))}
        return render(request, "records/imported.html", context)
    plan = _plan(request, listed)
    context = forms.forms_for(plan, forms.read_choices(request.GET)) | _sorted(plan.lines)
    used = set((plan.choices.columns or {}).values())
    context |= {
        "listed": listed,
        "plan": plan,
        "unused": [text for place, text in enumerate(plan.headings) if text and place not in used],
        "query": urlencode(context["followed"]),
    }
    return render(request, "records/preview.html", context)


def reasons(request: UserRequest, list_id: UUID) -> HttpResponse:
    listed = _get(request, list_id)
    is_done = listed.outcome is not None
    lines = _outcome(listed) if is_done else _plan(request, listed).lines
    fates = {Fate.NEW: "added" if is_done else "to be added", Fate.KNOWN: "already there"}
    rows = [
        (one.number, one.name, one.record_number, fates.get(one.fate, "left out"), one.reason)
        for one in lines
        if one.reason
    ]
    content = io.BytesIO()
    write_csv(Sheet("Rows", ("line", "name", "record_number", "outcome", "reason"), rows), content)
    audit.record(request.user, "exported the rows left out of an import", listed.clinic)
    return web.attachment(content.getvalue(), "import-reasons.csv", "text/csv; charset=utf-8")


@require_POST
def discard(request: UserRequest, list_id: UUID) -> HttpResponse:
    _get(request, list_id).delete()
    cleanup.report(request, "The list is discarded.")
    return redirect("records:import")


def _get(request: UserRequest, list_id: UUID) -> PatientList:
    own = PatientList.objects.filter(clinic=request.user.clinic_id).defer("content")
    listed = get_object_or_404(own, pk=list_id)
    require_administrator(request.user)
    return listed


def _plan(request: UserRequest, listed: PatientList) -> Plan:
    # Every change to a patient leaves an audit entry.
    changes = AuditEntry.objects.filter(clinic=listed.clinic_id, action__contains="patient")
    stamp = (actions.state_of(listed.clinic_id), changes.aggregate(Max("id")))
    choices = forms.read_choices(request.GET)
    work = enqueue(actions.preview, listed.pk, choices, owners=[listed], stamp=stamp)
    plan: Plan = waiting.wait(request, work).value(Plan)
    return plan


def _outcome(listed: PatientList) -> list[Line]:
    return msgspec.convert((listed.outcome or {})["lines"], list[Line])


def _sorted(lines: list[Line]) -> dict[str, Any]:
    groups: dict[str, list[Line]] = {f: [one for one in lines if one.fate is f] for f in Fate}
    groups["noted"] = [one for one in groups[Fate.NEW] if one.reason]
    return {
        str(name): {
            "count": len(some),
            "rows": some[: SHOWN_NEW if name == Fate.NEW else SHOWN_OTHERS],
        }
        for name, some in groups.items()
    }
