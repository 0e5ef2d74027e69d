"""A group's page: its nights side by side, and their one answer."""

from typing import Any
from uuid import UUID

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from scoring.exports import wording
from scoring.model.errors import InputError
from scoring.model.result import CLASS_STARTS_PER_HOUR
from webapp.accounts import audit
from webapp.accounts.access import UserRequest, require_clinician
from webapp.core import web
from webapp.core.copies import known_as
from webapp.core.web import posted
from webapp.pages import home, study_referrals
from webapp.pages.regrouping_forms import GatherForm, PoolingForm
from webapp.patients.access import get_patient
from webapp.reports import facts, signing
from webapp.reports.documents import members_of
from webapp.reports.headline import version_headline
from webapp.reports.models import ShareLink
from webapp.studies import groups, history, jobs
from webapp.studies.access import get_own_study, get_study
from webapp.studies.models import Study, Version
from webapp.studies.presentation import present
from webapp.studies.treatment import shown_result

# The bars' axis reaches at least this far, so that every class shows.
AXIS_PER_HOUR = 40.0


def detail(request: UserRequest, group_id: UUID, number: int | None = None) -> HttpResponse:
    study = _get_group(request, group_id)
    version = study.current if number is None else get_object_or_404(study.versions, number=number)
    is_current = version is None or version.pk == study.current_id
    rows = _rows(study, version, is_current=is_current)
    context = {
        "task": jobs.task_of(study),
        "study": study,
        "version": version,
        "is_current": is_current,
        **study_referrals.describe(request.user, study),
        "rows": rows,
        "simulated": wording.SIMULATED,
        **_bars(rows, version),
    }
    audit.record(request.user, f"saw version {version.number}" if version else "saw a group", study)
    if version:
        version.study = study
        home.note_opened(request, study)
        links = ShareLink.objects.filter(report__version__study=study)
        context |= present(shown_result(version)) | signing.about_report(request.user, version)
        context |= {
            "next_step": study_referrals.next_step(request.user, version, context),
            "review_state": facts.review_in_words(version),
            "facts": [(facts.NAMES[key], value) for key, value in facts.facts_of(version).items()],
            "versions": study.versions.select_related("user", "signature").order_by("-number"),
            "links": links.select_related("report__version"),
            "mails": study.patient.mails.filter(link_id__in=links, clinic=request.user.clinic_id),
        }
    return render(request, "pages/group.html", context)


def _rows(group: Study, version: Version | None, *, is_current: bool) -> list[dict[str, Any]]:
    """The version's nights as they were pooled, and those that have no result in it."""
    members = {member.night.study_id: member for member in members_of(version)} if version else {}
    nights = {pk: member.night.study for pk, member in members.items()}
    if is_current:
        nights |= {night.pk: night for night in group.nights.with_headline()}
    rows = []
    for night in history.in_order(list(nights.values())):
        member = members.get(night.pk)
        scored = member.night if member else night.current
        own = version_headline(scored).automatic if scored else None
        rows.append({"night": night, "member": member, "scored": scored, "own": own})
    return rows


def _bars(rows: list[dict[str, Any]], pooled: Version | None) -> dict[str, Any]:
    """Places on one axis, in percent."""
    shown = [one for one in (pooled, *(row["scored"] for row in rows)) if one]
    end = 1.05 * max([AXIS_PER_HOUR, *(one.index_high or one.index or 0 for one in shown)])

    def bar(one: Version | None) -> dict[str, str] | None:
        if one is None or one.index is None:
            return None
        ends = [one.index if value is None else value for value in (one.index_low, one.index_high)]
        places = {"low": ends[0], "at": one.index, "high": ends[1]}
        return {name: f"{100 * value / end:.1f}" for name, value in places.items()}

    for row in rows:
        row["bar"] = bar(row["scored"])
    starts = {name: f"{100 * start / end:.1f}" for name, start in CLASS_STARTS_PER_HOUR.items()}
    return {"pooled_bar": bar(pooled), "class_starts": starts}


@require_POST
def decide(request: UserRequest, group_id: UUID, night_id: UUID) -> HttpResponse:
    group = _get_group(request, group_id)
    night = get_object_or_404(group.nights, known_as([night_id]))
    require_clinician(request.user)
    form = PoolingForm(request.POST)
    if not form.is_valid():
        raise InputError(web.describe_errors(form))
    groups.decide(request.user, night, **form.cleaned_data)
    messages.success(request, "The nights are pooled again.")
    return redirect(group)


@require_POST
def take_out(request: UserRequest, group_id: UUID, night_id: UUID) -> HttpResponse:
    group = get_own_study(request.user, group_id, groups=True)
    night = get_object_or_404(group.nights, known_as([night_id]))
    groups.take_out(request.user, night)
    messages.success(request, "The night stands alone again.")
    return redirect(group if Study.objects.filter(pk=group.pk).exists() else night.patient)


def gather(request: UserRequest, patient_id: UUID) -> HttpResponse:
    patient = get_patient(request.user, patient_id)
    form = GatherForm(posted(request), patient)
    if form.is_valid():
        try:
            return redirect(groups.gather(request.user, form.cleaned_data["nights"]))
        except InputError as refusal:
            form.add_error(None, str(refusal))
    note = (
        "Their events and hours are pooled into one answer, which is referred, signed and shared "
        "as one. To add to a group, tick one of its nights as well."
    )
    context = {"title": "Group nights", "note": note, "form": form, "button": "Group them"}
    return render(request, "form.html", context | {"back": patient})


def _get_group(request: UserRequest, group_id: UUID) -> Study:
    study = get_study(request.user, group_id, groups=True)
    if not study.is_group:
        raise Http404
    return study
