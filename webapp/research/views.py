"""The pages of an oximeter test."""

from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Literal
from uuid import UUID

import msgspec
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST
from msgspec import Meta

from scoring.model.errors import InputError
from webapp.accounts import audit
from webapp.accounts.access import UserRequest, require_clinician
from webapp.core import web
from webapp.core.middleware import takes_files
from webapp.core.web import posted
from webapp.patients.forms import EraseForm
from webapp.research import comparing, reporting
from webapp.research.forms import HealthForm, OximeterTestForm, SetUpForm, SubjectForm
from webapp.research.models import OximeterTest, Subject
from webapp.tasks import waiting

TYPES = {"pdf": "application/pdf", "xlsx": web.XLSX}


@dataclass
class Entry:
    kind: Literal["hold", "breathing", "movement", "position", "disturbance", "stopped", "finished"]
    seconds: Annotated[float, Meta(ge=0, le=86_400)]


@dataclass
class Log:
    began: Annotated[datetime, Meta(tz=False)]
    entries: Annotated[list[Entry], Meta(max_length=1000)]


def index(request: UserRequest) -> HttpResponse:
    form = OximeterTestForm(posted(request), instance=OximeterTest(clinic=request.user.clinic))
    if form.is_valid():
        return redirect(form.save())
    tests = request.user.clinic.oximeter_tests.order_by("-created_at")
    return render(request, "research/index.html", {"form": form, "tests": tests})


def test(request: UserRequest, test_id: UUID) -> HttpResponse:
    found = _get_test(request, test_id)
    context: dict[str, object] = {"test": found}
    shifts = {}
    if asked := reporting.ask_report(request, found, "page"):
        made = waiting.wait(request, asked, may_fail=True)
        context["error"] = made.error
        if not made.error:
            overview = made.value(reporting.Overview)
            context |= {
                "pooled": overview.pooled,
                "table": overview.table,
                "charts": overview.charts,
            }
            shifts = overview.shifts
    context["subjects"] = [(one, shifts.get(one.pk)) for one in found.subjects.defer("content")]
    return render(request, "research/test.html", context)


def download(request: UserRequest, test_id: UUID, kind: str) -> HttpResponse:
    found = _get_test(request, test_id)
    if kind not in TYPES or not (asked := reporting.ask_report(request, found, kind)):
        raise Http404
    content = waiting.wait(request, asked).read()
    audit.record(request.user, "exported an oximeter test", request.user.clinic)
    return web.attachment(content, f"oximeter-test.{kind}", TYPES[kind])


@takes_files
def subject(request: UserRequest, test_id: UUID, subject_id: UUID | None = None) -> HttpResponse:
    found = _get_test(request, test_id)
    one = Subject(test=found, code=f"Subject {found.subjects.count() + 1}")
    if subject_id:
        one = _get_subject(request, test_id, subject_id)
    form = SubjectForm(posted(request), request.FILES or None, instance=one)
    if form.is_valid():
        comparing.save_subject(request.user, one, form.given_files)
        return (
            redirect("research:protocol", test_id, one.pk)
            if "protocol" in request.POST
            else redirect(found)
        )
    context = {"test": found, "subject": one if subject_id else None, "form": form}
    return render(request, "research/subject.html", context)


def protocol(request: UserRequest, test_id: UUID, subject_id: UUID) -> HttpResponse:
    one = _get_subject(request, test_id, subject_id)
    form: HealthForm | SetUpForm | None = None
    if not one.health:
        form = HealthForm(posted(request))
        if form.is_valid():
            one.health = Subject.Health.EXCLUDED if form.excludes else Subject.Health.PASSED
    elif one.health == Subject.Health.PASSED and not one.set_up:
        form = SetUpForm(posted(request))
        if form.is_valid():
            one.set_up = form.cleaned_data
    if form and form.is_valid():
        one.save(update_fields=["health", "set_up"])
        return redirect(request.path)
    known = [field for field in SetUpForm() if one.set_up.get(field.name) not in (None, "")]
    facts = [(f.label, "Yes" if one.set_up[f.name] is True else one.set_up[f.name]) for f in known]
    return render(request, "research/protocol.html", {"subject": one, "form": form, "facts": facts})


@require_POST
def log(request: UserRequest, test_id: UUID, subject_id: UUID) -> HttpResponse:
    one = _get_subject(request, test_id, subject_id)
    if one.health != Subject.Health.PASSED or not one.set_up:
        raise InputError("The subject has not passed the health questions and the set-up.")
    sent = web.read_json(request, Log)
    one.began_text, one.log = sent.began.isoformat(), msgspec.to_builtins(sent.entries)
    one.save(update_fields=["began_text", "log"])
    if sent.entries and sent.entries[-1].kind in ("stopped", "finished"):
        comparing.compare_anew(one)
    return web.json_response({})


def erase(request: UserRequest, test_id: UUID, subject_id: UUID | None = None) -> HttpResponse:
    found = _get_test(request, test_id)
    target = _get_subject(request, test_id, subject_id) if subject_id else found
    require_clinician(request.user)
    form = EraseForm(posted(request))
    if form.is_valid():
        comparing.erase(request.user, target)
        return redirect(found if subject_id else "research:index")
    title = f"Erase this {'subject' if subject_id else 'test'}, with the recordings"
    context = {"title": title, "form": form, "button": "Erase", "danger": True, "back": target}
    return render(request, "form.html", context)


def _get_test(request: UserRequest, test_id: UUID) -> OximeterTest:
    return get_object_or_404(request.user.clinic.oximeter_tests, pk=test_id)


def _get_subject(request: UserRequest, test_id: UUID, subject_id: UUID) -> Subject:
    return get_object_or_404(_get_test(request, test_id).subjects, pk=subject_id)
