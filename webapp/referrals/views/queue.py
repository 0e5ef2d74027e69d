"""The sleep clinic's lists, and the rules that rank them."""

from typing import Any

from django.contrib import messages
from django.db.models import Count, IntegerField, QuerySet, Value
from django.db.models.functions import Coalesce
from django.http import HttpResponse
from django.shortcuts import redirect, render

from webapp.accounts.access import UserRequest, require_administrator
from webapp.accounts.models import Clinic
from webapp.core import web
from webapp.patients.models import matching
from webapp.referrals import actions, ranking
from webapp.referrals.access import incoming_referrals
from webapp.referrals.forms import RulesForm
from webapp.referrals.models import Referral
from webapp.referrals.rules import Rank, explain
from webapp.referrals.worklist import UNTAKEN
from webapp.studies.models import ANSWERED, AWAITING, OPEN, Stage

RANKS = {rank.name.lower(): rank for rank in Rank}
FILTERS = {
    **{name: rank.label for name, rank in RANKS.items()},
    **{stage.value: stage.label for stage in OPEN},
    "mine": "Assigned to me",
    "unassigned": "Not assigned",
    "answered": "Answered",
}
# The lists after the outcome.
LISTS = (*AWAITING, Stage.ON_TREATMENT)
ORDERS = {
    "rank": "rank",
    "patient": "record__search_text",
    "epworth": "sleepiness",
    "from": "practice__name",
    "referred": "created_at",
    "assignee": "assignee__name",
}


def queue(request: UserRequest) -> HttpResponse:
    if request.method == "POST":
        return web.redirect_to_search(request, "show")
    words, show = web.search_words(request), request.GET.get("show", "")
    own, clinic = incoming_referrals(request.user), request.user.clinic
    rows = ranking.with_evidence(ranking.in_order(clinic, _choose(request, own, show)))
    if words:
        rows = rows.filter(
            matching(words, "record__search_text") | matching(words, "patient__search_text")
        )
    if show in RANKS:
        rows = rows.filter(rank=RANKS[show])
    is_past = show in ("answered", Stage.ON_TREATMENT, Stage.DISCHARGED)
    if is_past or request.GET.get("sort", "").removeprefix("-") in ORDERS:
        rows = rows.alias(
            sleepiness=Coalesce("study__epworth", "epworth", Value(-1), output_field=IntegerField())
        )
        rows = web.sort_rows(request, rows, ORDERS, "-stage_at" if is_past else "created_at")
    page = web.paginate(request, rows)
    counts = dict(own.values_list("stage").annotate(count=Count("*")).order_by())
    tabs: list[tuple[str, Any, int]] = [("", "To triage", sum(counts.get(one, 0) for one in OPEN))]
    tabs += [(one, one.label, counts.get(one, 0)) for one in LISTS]
    context = {
        "page": page,
        "rows": [explain(referral, clinic) for referral in page],
        "words": words,
        "show": show,
        "tab": show if show in LISTS else "",
        "tabs": tabs,
        "days_heading": "Days at this stage" if is_past else "Days waiting",
        "options": [*FILTERS.items(), *((one.value, one.label) for one in LISTS)],
    }
    return render(request, "referrals/queue.html", context)


def _choose(request: UserRequest, own: QuerySet[Referral], show: str) -> QuerySet[Referral]:
    if show in Stage.values:
        return own.filter(stage=show)
    if show == "answered":
        return own.filter(stage__in=ANSWERED)
    waiting = own.filter(stage__in=OPEN)
    if show == "mine":
        return waiting.filter(assignee=request.user)
    return waiting.filter(UNTAKEN) if show == "unassigned" else waiting


def rules(request: UserRequest) -> HttpResponse:
    require_administrator(request.user)
    clinic = Clinic.objects.get(pk=request.user.clinic_id)
    flags = "\n".join(flag.name for flag in clinic.risk_flags.filter(is_offered=True))
    form = RulesForm(web.posted(request), instance=clinic, initial={"flags": flags})
    if form.is_valid():
        actions.save_rules(request.user, clinic, RulesForm.Meta.fields, form.cleaned_data["flags"])
        messages.success(request, "The triage rules are saved.")
        return redirect("referrals:queue")
    return render(request, "form.html", {"title": "Triage rules", "form": form, "button": "Save"})
