"""The workspace's page, and what its script asks for."""

from dataclasses import dataclass, field
from typing import Annotated, Literal
from uuid import UUID

import msgspec
from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.gzip import gzip_page
from django.views.decorators.http import require_POST
from msgspec import Meta

from scoring.exports import wording
from scoring.exports.strips import DETAILS, cut_strips
from scoring.model.errors import InputError
from scoring.model.recording import Role
from scoring.pipeline.edit.replay import replay
from webapp.accounts import audit
from webapp.accounts.access import UserRequest
from webapp.accounts.sessions import polled
from webapp.core.web import json_response, read_json, traces_response
from webapp.studies import diaries, versions
from webapp.studies.access import get_study, get_version
from webapp.studies.models import Study, Version
from webapp.workspace import answers, drafts, scorings
from webapp.workspace.audits import NOTHING_TO_SCORE
from webapp.workspace.models import Layout

Roles = Annotated[tuple[Role, ...], Meta(max_length=len(Role))]


# Without slots, msgspec leaves out the defaults of what it has read when it writes it again.
@dataclass(frozen=True, kw_only=True, slots=True)
class Choices:
    order: Roles = ()
    hidden: Roles = ()
    # In doublings of the night's own scale.
    gains: dict[Role, Annotated[float, Meta(ge=-6, le=6)]] = field(default_factory=dict)
    window: Literal[30, 60, 120, 300, 600] = 300
    shift_spo2: bool = False


def _bench(request: UserRequest, study: Study, blind: bool) -> drafts.Bench:
    if study.current is None:
        raise InputError("The night has not been scored yet.")
    return drafts.Bench(
        request.user, study, scorings.automatic_of(study) if blind else study.current, blind
    )


@gzip_page
def page(request: UserRequest, study_id: UUID, blind: bool = False) -> HttpResponse:
    study = get_study(request.user, study_id)
    if study.current is None:
        return redirect(study)
    bench = _bench(request, study, blind)
    if blind and not bench.base.timeline.breathing:
        raise InputError(NOTHING_TO_SCORE)
    how = " blind" if blind else ""
    audit.record(request.user, f"opened version {bench.version.number}{how} to review", study)
    draft, layout = bench.draft(), Layout.objects.filter(user=request.user).first()
    kept = drafts.Kept(draft, replay(draft.changes, bench.marks), taken=True, is_news=True)
    with versions.open_traces(bench.version) as traces:
        start = {
            "user": request.user.pk,
            "blind": blind,
            "layout": layout.content if layout else Choices(),
            "place": draft.place,
            "is_replayed": bool(draft.edits) and draft.version_number != bench.version.number,
            "night": answers.describe_night(bench, traces),
            "draft": answers.describe_draft(bench, kept, traces),
        }
    context = {
        "study": study,
        "version": bench.version,
        "blind": blind,
        "diary": diaries.of(bench.version),
        "simulated": wording.SIMULATED,
        # Through JSON, which turns NaN into null.
        "start": msgspec.json.decode(json_response(start).content),
    }
    return render(request, "workspace/page.html", context)


@require_POST
@gzip_page
def keep(request: UserRequest, study_id: UUID, blind: bool = False) -> HttpResponse:
    bench = _bench(request, get_study(request.user, study_id), blind)
    update = read_json(request, drafts.Update)
    kept = drafts.keep(bench, update)
    with versions.open_traces(bench.version) as traces:
        answer = answers.describe_draft(bench, kept, traces)
        if update.version != bench.version.number:
            answer["night"] = answers.describe_night(bench, traces)
    return json_response(answer)


@polled
def news(request: UserRequest, study_id: UUID, blind: bool = False) -> HttpResponse:
    bench = _bench(request, get_study(request.user, study_id), blind)
    return json_response(
        {
            "version": bench.version.number,
            "revision": bench.own.values_list("revision", flat=True).first() or 0,
            "others": answers.describe_others(bench),
        }
    )


@require_POST
def save(request: UserRequest, study_id: UUID, blind: bool = False) -> HttpResponse:
    bench = _bench(request, get_study(request.user, study_id), blind)
    # A save that is sent again has left its message already.
    is_first = bench.own.exists()
    saved, url = (
        drafts.save(bench, read_json(request, drafts.Stand)),
        bench.study.get_absolute_url(),
    )
    if isinstance(saved, Version):
        news = f"Your review is saved as version {saved.number}."
    else:
        news, url = "Your blind scoring is saved. The clinical one is as it was.", f"{url}#scorings"
    if is_first:
        messages.success(request, news)
    return json_response({"url": url})


@require_POST
def discard(request: UserRequest, study_id: UUID, blind: bool = False) -> HttpResponse:
    bench = _bench(request, get_study(request.user, study_id), blind)
    drafts.discard(bench, read_json(request, drafts.Stand))
    # The night's page would show a blind scorer its result.
    return json_response(
        {"url": reverse("pages:home") if blind else bench.study.get_absolute_url()}
    )


@polled
def strips(
    request: UserRequest, study_id: UUID, number: int, detail: str, strip: int
) -> HttpResponse:
    version = get_version(request.user, study_id, number)
    if detail not in DETAILS or strip > 10**6:
        raise Http404
    with versions.open_traces(version) as traces:
        return traces_response(request, cut_strips(traces, DETAILS[detail], strip))


@require_POST
def layout(request: UserRequest) -> HttpResponse:
    content = msgspec.to_builtins(read_json(request, Choices))
    Layout.objects.update_or_create(user=request.user, defaults={"content": content})
    return json_response({})
