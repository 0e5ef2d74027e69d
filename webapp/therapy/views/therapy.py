"""A patient's therapy page, and one of its days."""

from contextlib import suppress
from datetime import date, timedelta
from typing import Any
from uuid import UUID

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from scoring.exports import therapy as words
from scoring.indices.therapy import changes_of_settings
from webapp.accounts import audit
from webapp.accounts.access import UserRequest
from webapp.core import web
from webapp.patients.access import get_patient
from webapp.patients.models import Patient
from webapp.therapy import cards, charts, diagnosis, downloads, following
from webapp.therapy.forms import CallForm, CourseForm, FollowUpForm
from webapp.therapy.models import Therapy
from webapp.therapy.status import Status, count_future_days, status_of

SPANS = {"30": "30 days", "90": "90 days", "365": "A year"}


def page(request: UserRequest, patient_id: UUID) -> HttpResponse:
    patient = get_patient(request.user, patient_id)
    form = CallForm(web.posted(request))
    if form.is_valid():
        given = form.cleaned_data
        following.note_call(
            request.user, patient, given["note"], is_answered=not given["unanswered"]
        )
        messages.success(
            request, "The attempt is noted." if given["unanswered"] else "The call is noted."
        )
        return redirect("therapy:page", patient.pk)
    audit.record(request.user, "saw PAP therapy", patient)
    sent = list(patient.cards.select_related("user").defer("packed_days", "manifest").reverse())
    context: dict[str, Any] = {
        "patient": patient,
        "cards": sent,
        "waiting": [card for card in sent if not card.stored_at],
        "reports": patient.reports.of_therapy().defer("content"),
        "calls": patient.therapy_calls.select_related("user"),
        "form": form,
        "setups": patient.pap_setups.all(),
        "reviews": patient.pap_reviews.select_related("user"),
        "future": words.warn_of_future(count_future_days(patient)),
    }
    if status := status_of(patient):
        with_flow = set(cards.days_with_flow(patient).values_list("date", flat=True))
        context |= _figures(status) | _span(request, status, with_flow)
        context["therapy"] = Therapy.objects.filter(pk=patient.pk).first()
    study = diagnosis.diagnostic_study(patient, status.days if status else [])
    context |= {"diagnostic_study": study, "diagnostic": diagnosis.describe(study)}
    context["last_epworth"] = patient.pap_reviews.exclude(epworth=None).first()
    return render(request, "therapy/page.html", context)


@require_POST
def undo_call(request: UserRequest, patient_id: UUID, call_id: int) -> HttpResponse:
    patient = get_patient(request.user, patient_id)
    following.undo_call(request.user, get_object_or_404(patient.therapy_calls, pk=call_id))
    messages.success(request, "The call no longer counts.")
    return redirect("therapy:page", patient.pk)


def _figures(status: Status) -> dict[str, Any]:
    return {
        "status": status,
        "recent": status.recent,
        "adherences": [
            (name, words.OUTCOME_NAMES[one.outcome], one, words.explain_adherence(one))
            for name, one in status.adherences
        ],
        "periods": words.PERIOD_NAMES.values(),
        "figures": words.figure_rows(status.overview) if status.overview else [],
        "settings": words.describe_last_settings(status.days),
        "changes": [
            (change.date, words.describe_change(change))
            for change in reversed(changes_of_settings(status.days))
        ],
        "machines_ahi": words.MACHINES_AHI,
    }


def _span(request: UserRequest, status: Status, with_flow: set[date]) -> dict[str, Any]:
    """The days on show: `days` of them, up to `until`."""
    chosen = request.GET.get("days", "")
    chosen = chosen if chosen in SPANS else "90"
    length, earliest, last = timedelta(days=int(chosen)), status.days[0].date, status.last_day
    with suppress(ValueError):
        last = max(min(date.fromisoformat(request.GET.get("until", "")), last), earliest)
    first = max(last - length + timedelta(days=1), earliest)
    return {
        "spans": SPANS,
        "chosen": chosen,
        "first": first,
        "last": last,
        "earlier": first > earliest and str(first - timedelta(days=1)),
        "later": last < status.last_day and str(last + length),
        "months": charts.months(status, first, last, with_flow),
        "plots": charts.plots(status, first, last),
    }


def day(request: UserRequest, patient_id: UUID, when: str) -> HttpResponse:
    """A POST opens its flow in the viewer."""
    patient = get_patient(request.user, patient_id)
    status = status_of(patient)
    days = [one for one in status.days if not one.unfinished] if status else []
    place = next((n for n, one in enumerate(days) if str(one.date) == when), None)
    if place is None:
        raise Http404
    shown = days[place]
    # The last of each machine holds all its files of the day.
    found = cards.days_with_flow(patient).filter(date=shown.date).select_related("card")
    flows = list({one.card.machine: one for one in found}.values())
    if request.method == "POST":
        chosen = [one for one in flows if str(one.pk) == request.POST.get("flow")] or flows
        if not chosen:
            raise Http404
        return redirect(cards.open_day(request.user, chosen[0]))
    audit.record(request.user, "saw a day of PAP therapy", patient)
    context = {
        "patient": patient,
        "day": shown,
        "facts": words.day_facts(shown),
        "flows": flows,
        "before": days[place - 1] if place else None,
        "after": next(iter(days[place + 1 :]), None),
        "machines_ahi": words.MACHINES_AHI,
    }
    return render(request, "therapy/day.html", context)


def course(request: UserRequest, patient_id: UUID) -> HttpResponse:
    patient = get_patient(request.user, patient_id)
    if (therapy := Therapy.objects.filter(pk=patient.pk).first()) is None:
        return _course_without_card(request, patient)
    initial = {"started_on": therapy.started_on, "is_followed": therapy.is_followed}
    status = status_of(patient)
    used = [day.date for day in status.days if day.usage_hours] if status else []
    last = max(used, default=therapy.last_day)
    form = CourseForm(web.posted(request), initial=initial, born=patient.born, last_used=last)
    if therapy.is_followed and not request.user.can_sign:
        form.fields["is_followed"].disabled = True
    if form.is_valid():
        following.set_course(request.user, patient, **form.cleaned_data)
        return redirect(therapy)
    context = {"title": "Start and follow-up", "form": form, "button": "Save", "back": therapy}
    return render(request, "form.html", context)


def _course_without_card(request: UserRequest, patient: Patient) -> HttpResponse:
    if (setup := patient.pap_setups.first()) is None:
        raise Http404
    form = FollowUpForm(web.posted(request), initial={"is_followed": not setup.off_reason})
    if not (setup.off_reason or request.user.can_sign):
        form.fields["is_followed"].disabled = True
    if form.is_valid():
        following.follow_without_card(request.user, setup, **form.cleaned_data)
        return redirect("therapy:page", patient.pk)
    context = {"title": "Follow-up", "note": patient.label, "button": "Save", "back": patient}
    return render(request, "form.html", context | {"form": form})


def download(request: UserRequest, patient_id: UUID, export: str) -> HttpResponse:
    return downloads.download(request, get_patient(request.user, patient_id), export)
