"""The pages that import a scoring, choose the clinical one, and compare two."""

from typing import Any
from uuid import UUID

import msgspec
from django import forms
from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.gzip import gzip_page
from django.views.decorators.http import require_POST

from scoring.exports import wording
from scoring.model.errors import InputError
from scoring.model.result import Result
from scoring.pipeline.edit.marks import Mark
from scoring.research.agreement import scorers
from webapp.accounts import audit
from webapp.accounts.access import UserRequest
from webapp.accounts.models import User
from webapp.core.middleware import takes_files
from webapp.core.web import FilesField, json_response, posted
from webapp.reports.headline import version_headline
from webapp.studies import versions
from webapp.studies.access import get_study
from webapp.studies.models import Study, Version
from webapp.tasks import waiting
from webapp.workspace import answers, drafts, scorings
from webapp.workspace.models import Layout, Scoring
from webapp.workspace.views import Choices


class ImportForm(forms.Form):
    events = FilesField(
        label="The scoring's files",
        help_text="EDF+ annotations, Domino, Noxturnal, RemLogic, Compumedics or NSRR XML, "
        "Sleepware RML, or Eupnea's events.csv.",
    )


def describe(user: User, version: Version) -> dict[str, Any]:
    """For the night's page."""
    study, carried = version.study, version.result.carried
    listed = scorings.visible(user, study).defer("content").select_related("user", "automatic")
    found = list(listed)
    clinical = [one for one in found if scorings.is_held_by(one, version)]
    others = [one for one in found if one.label and one not in clinical]
    # An imported scoring has breathing events even where the files have no breathing signal.
    automatic = version.automatic if version.result.imported else version
    return {
        "has_breathing_signal": bool(automatic and automatic.result.timeline.breathing),
        "scorings": found,
        "clinical_scorings": clinical,
        "lower_scoring": others[-1] if others else None,
        "own_draft": study.drafts.filter(user=user, blind=False, edits__gt=0).first(),
        "carried": carried,
        "carried_index": carried and wording.imported_index(carried, version.rule),
    }


def _get(request: UserRequest, study: Study, scoring_id: UUID) -> Scoring:
    return get_object_or_404(scorings.visible(request.user, study), pk=scoring_id)


@takes_files
def add(request: UserRequest, study_id: UUID) -> HttpResponse:
    study = get_study(request.user, study_id)
    form = ImportForm(posted(request), request.FILES or None)
    if form.is_valid():
        try:
            versions.require_same_patient(request, study)
            scoring = scorings.begin_import(request.user, study, form.cleaned_data["events"])
            return redirect("workspace:scoring", study.pk, scoring.pk)
        except InputError as refusal:
            form.add_error(None, str(refusal))
    note = f"For {study.patient.label}. It stands beside the clinical scoring until you choose it."
    context = {"title": "Import a scoring", "note": note, "form": form, "button": "Import"}
    return render(request, "form.html", context | {"back": study, "study": study})


def wait(request: UserRequest, study_id: UUID, scoring_id: UUID) -> HttpResponse:
    """Leads to the night's scorings once this one is read."""
    study = get_study(request.user, study_id)
    scoring = _get(request, study, scoring_id)
    if scoring.content is None and not scoring.error:
        waiting.wait(request, scorings.reading(scoring), may_fail=True)
    return redirect(f"{study.get_absolute_url()}#scorings")


@require_POST
def carried(request: UserRequest, study_id: UUID, number: int) -> HttpResponse:
    """Reads the scoring that the files carry, and compares it or makes it the clinical one."""
    study = get_study(request.user, study_id)
    versions.require_same_patient(request, study)
    scoring = scorings.begin_import(request.user, study, [])
    if scoring.content is None:
        waiting.wait(request, scorings.reading(scoring))
    if "compare" in request.POST:
        return redirect("workspace:compare", study.pk, number, scoring.pk)
    return choose(request, study_id, scoring.pk, number)


@require_POST
def choose(request: UserRequest, study_id: UUID, scoring_id: UUID, number: int) -> HttpResponse:
    study = get_study(request.user, study_id)
    versions.require_same_patient(request, study)
    version = scorings.choose(request.user, _get(request, study, scoring_id), number)
    messages.success(request, f"It is now the clinical scoring, as version {version.number}.")
    return redirect(study)


@require_POST
def remove(request: UserRequest, study_id: UUID, scoring_id: UUID) -> HttpResponse:
    study = get_study(request.user, study_id)
    scorings.remove(request.user, _get(request, study, scoring_id))
    messages.success(request, "The imported scoring is removed.")
    return redirect(study)


def pick(request: UserRequest, study_id: UUID) -> HttpResponse:
    study = get_study(request.user, study_id)
    keys = [request.GET.get(name, "1") for name in ("first", "second")]
    for key in keys:
        _side(request, study, key)
    return redirect("workspace:compare", study.pk, *keys)


def _side(request: UserRequest, study: Study, key: str) -> tuple[str, str, Version, Result]:
    """By a version's number or a scoring's id: its name, its index, its signals and its result."""
    if key.isdecimal() and len(key) < 9:
        version = get_object_or_404(study.versions, number=key)
        own = version_headline(version).automatic
        edited = ", edited" if version.source and version.is_edited else ""
        return f"Version {key}{edited}: {own.name}", own.index_text, version, version.result
    try:
        scoring = _get(request, study, UUID(key))
    except ValueError:
        raise Http404 from None
    return scoring.name, scoring.index_text, scoring.automatic, scorings.result_of(scoring)


@gzip_page
def compare(request: UserRequest, study_id: UUID, first: str, second: str) -> HttpResponse:
    study = get_study(request.user, study_id)
    sides = [_side(request, study, key) for key in (first, second)]
    (_, _, version, one), (_, _, _, other) = sides
    if len({(r.timeline.duration_seconds, r.settings.offsets_seconds) for r in (one, other)}) > 1:
        raise InputError(
            "The two are on different clocks or files, so their events do not line up."
        )
    audit.record(request.user, f"saw version {version.number} beside another scoring", study)
    found = scorers.find_disagreements(one, other)
    bench = drafts.Bench(request.user, study, version, blind=False)
    marks = {key: mark for key, mark in bench.marks.items() if mark.lane != "breathing"}
    for place, (start, end) in enumerate(each.stretch for each in found):
        marks[f"differs-{place}"] = Mark(
            kind="miss", start=start, duration=end - start, doubtful=True
        )
    differing = {id(event) for each in found for event in (each.first, each.second)}

    def row(result: Result) -> list[dict[str, Any]]:
        return [
            {
                "start": e.start,
                "duration": e.duration,
                "kind": e.kind,
                "origin": e.origin,
                "differs": id(e) in differing,
            }
            for e in scorers.breathing_events(result)
        ]

    with versions.open_traces(version) as traces:
        night = answers.describe_night(bench, traces)
    layout = Layout.objects.filter(user=request.user).first()
    start_at = {
        "layout": layout.content if layout else Choices(),
        "night": night | {"marks": marks, "evidence": {}, "scorings": [row(one), row(other)]},
    }
    context = {
        "study": study,
        "version": version,
        "sides": [side[:2] for side in sides],
        "agreement": scorers.compare_scorings(one, other),
        "start": msgspec.json.decode(json_response(start_at).content),
    }
    return render(request, "workspace/compare.html", context)
