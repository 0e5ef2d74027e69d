from uuid import UUID

from django.contrib import messages
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from webapp.accounts import audit
from webapp.accounts.access import UserRequest, require_administrator, require_clinician
from webapp.accounts.models import Clinic
from webapp.core import web
from webapp.core.web import posted
from webapp.patients.models import matching
from webapp.referrals import actions
from webapp.referrals.access import incoming_referrals
from webapp.referrals.forms import AnswerForm, AssignForm, ReferForm, RulesForm
from webapp.referrals.models import Referral
from webapp.referrals.ranking import Rank, Ranking
from webapp.reports import facts, signing
from webapp.studies import versions
from webapp.studies.access import get_own_study
from webapp.studies.forms import ClinicalForm
from webapp.studies.views import save_clinical

SHOWN = {"mine": "Assigned to me", "unassigned": "Not assigned", "answered": "Answered"}
ORDERS = {
    "rank": "rank",
    "patient": "study__patient__search_text",
    "epworth": "study__epworth",
    "from": "study__clinic__name",
    "referred": "created_at",
    "assignee": "assignee__name",
}
RANKS = {rank.name.lower(): rank for rank in Rank}


def queue(request: UserRequest) -> HttpResponse:
    if request.method == "POST":
        return web.redirect_to_search(request, "show")
    words, show = web.search_words(request), request.GET.get("show", "")
    state = Referral.State.ANSWERED if show == "answered" else Referral.State.OPEN
    found = incoming_referrals(request.user).filter(matching(words, "study__patient__search_text"))
    if show in ("mine", "unassigned"):
        found = found.filter(assignee=request.user if show == "mine" else None)
    ranking = Ranking(request.user.clinic)
    rows = ranking.order(found.filter(state=state))
    if show in RANKS:
        rows = rows.filter(rank=RANKS[show])
    if show == "answered" or request.GET.get("sort", "").removeprefix("-") in ORDERS:
        rows = web.sort_rows(
            request, rows, ORDERS, "-closed_at" if show == "answered" else "created_at"
        )
    page = web.paginate(request, rows)
    context = {
        "page": page,
        "rows": [ranking.explain(referral) for referral in page],
        "words": words,
        "show": show,
        "options": [*((name, rank.label) for name, rank in RANKS.items()), *SHOWN.items()],
    }
    return render(request, "referrals/queue.html", context)


def refer(request: UserRequest, study_id: UUID, clinic_id: UUID | None = None) -> HttpResponse:
    study = get_own_study(request.user, study_id, groups=True)
    clinics = Clinic.objects.filter(takes_referrals=True).order_by("name")
    if clinic_id is None:
        if len(clinics) == 1:
            return redirect("referrals:refer", study.pk, clinics[0].pk)
        return render(request, "referrals/clinics.html", {"study": study, "clinics": clinics})
    clinic = get_object_or_404(clinics, pk=clinic_id)
    form, details = (
        ReferForm(posted(request), clinic),
        ClinicalForm(posted(request), instance=study),
    )
    if form.is_valid() and details.is_valid():
        versions.require_same_patient(request, study)
        with transaction.atomic():
            actions.refer(request.user, study, clinic, **form.cleaned_data)
            save_clinical(request, details)
        messages.success(request, f"The {study.noun} is referred to {clinic.name}.")
        return redirect(study)
    context = {"study": study, "clinic": clinic, "form": form, "details": details}
    return render(request, "referrals/refer.html", context)


@require_POST
def withdraw(request: UserRequest, study_id: UUID, referral_id: UUID) -> HttpResponse:
    study = get_own_study(request.user, study_id, groups=True)
    actions.withdraw(request.user, get_object_or_404(study.referrals, pk=referral_id))
    messages.success(
        request,
        "The referral is withdrawn. The clinic's access has ended, with "
        "any link that it gave the patient.",
    )
    return redirect(study)


def referral(request: UserRequest, referral_id: UUID) -> HttpResponse:
    ranking = Ranking(request.user.clinic)
    found = get_object_or_404(ranking.order(incoming_referrals(request.user)), pk=referral_id)
    answering = request.method == "POST" and "assignee" not in request.POST
    assign = AssignForm(None if answering else posted(request), found)
    answer = AnswerForm(request.POST if answering else None, found)
    if answering:
        require_clinician(request.user)
    if assign.is_valid():
        actions.assign(request.user, found, assign.cleaned_data["assignee"])
        return redirect("referrals:referral", found.pk)
    if answer.is_valid():
        actions.answer(request.user, found, *answer.cleaned_data.values())
        messages.success(request, "The outcome is recorded, and the GP can see it.")
        return redirect("referrals:queue")
    audit.record(request.user, "saw a referral", found.study)
    context = {
        "study": found.study,
        "facts": [(facts.NAMES[k], value) for k, value in facts.current_facts(found.study).items()],
        "assign": assign,
        "version": found.study.current,
        **(signing.about_report(request.user, found.study.current) if found.study.current else {}),
        "answer": answer,
    }
    return render(request, "referrals/referral.html", context | ranking.explain(found))


def rules(request: UserRequest) -> HttpResponse:
    require_administrator(request.user)
    clinic = Clinic.objects.get(pk=request.user.clinic_id)
    flags = "\n".join(flag.name for flag in clinic.risk_flags.filter(is_offered=True))
    form = RulesForm(posted(request), instance=clinic, initial={"flags": flags})
    if form.is_valid():
        actions.save_rules(request.user, clinic, RulesForm.Meta.fields, form.cleaned_data["flags"])
        messages.success(request, "The triage rules are saved.")
        return redirect("referrals:queue")
    return render(request, "form.html", {"title": "Triage rules", "form": form, "button": "Save"})
