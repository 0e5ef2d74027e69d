"""One referral, for the sleep clinic."""

from typing import Any
from uuid import UUID

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from webapp.accounts import audit
from webapp.accounts.access import UserRequest, require_clinician
from webapp.core.web import posted
from webapp.referrals import actions, clinic_record, worklist
from webapp.referrals.access import incoming_referrals
from webapp.referrals.forms import AcceptForm, AnswerForm, AssignForm, DeclineForm
from webapp.referrals.models import Referral
from webapp.referrals.ranking import with_evidence
from webapp.referrals.rules import explain
from webapp.reports import facts, signing
from webapp.studies.versions import Conflict


def get_referral(request: UserRequest, referral_id: UUID) -> Referral:
    return get_object_or_404(incoming_referrals(request.user), pk=referral_id)


def referral(request: UserRequest, referral_id: UUID) -> HttpResponse:
    user, status = request.user, 200
    found = get_object_or_404(with_evidence(incoming_referrals(user)), pk=referral_id)
    answering = request.method == "POST" and "assignee" not in request.POST
    assign = AssignForm(None if answering else posted(request), found)
    answer = AnswerForm(request.POST if answering else None, found)
    if answering:
        require_clinician(user)
    if assign.is_valid():
        actions.assign(user, found, assign.cleaned_data["assignee"])
        return redirect(found)
    if answer.is_valid():
        try:
            _answer(request, found, answer)
            return redirect("referrals:queue")
        except Conflict as conflict:
            # The typed text stays, and the next press decides on what is shown now.
            answer = AnswerForm(request.POST.dict() | {"seen": found.changes.count()}, found)
            answer.add_error(None, str(conflict))
            status = conflict.status
    assert found.record
    audit.record(user, "saw a referral", found.study or found.record)
    worklist.note_read(user, worklist.FOR_THE_CLINIC, [found])
    context = {"assign": assign, "answer": answer} | _about(request, found)
    context |= explain(found, user.clinic)
    return render(request, "referrals/referral.html", context, status=status)


def _answer(request: UserRequest, found: Referral, form: AnswerForm) -> None:
    given = form.cleaned_data
    treatment = given["treatment"] or (form.signed.treatment if form.signed else "")
    actions.answer(
        request.user, found, given["outcome"], given["answer"], treatment, seen=given["seen"]
    )
    messages.success(request, "The outcome is recorded, and the GP can see it.")


def _about(request: UserRequest, found: Referral) -> dict[str, Any]:
    record, study = found.record, found.study
    assert record
    version = study and study.current
    theirs = found.patient
    return {
        "record": record,
        "study": study,
        "version": version,
        "details": [(facts.NAMES[k], v) for k, v in found.details.items() if v not in (None, "")],
        "changes": found.changes.select_related("user"),
        "accept": AcceptForm(None, clinic_record.likely_matches(found)),
        "loans": record.loans.select_related("device"),
        # The practice may have corrected who the patient is.
        "differs": theirs and (theirs.name, theirs.born) != (record.name, record.born),
        **(signing.about_report(request.user, version) if version else {}),
    }


def decline(request: UserRequest, referral_id: UUID) -> HttpResponse:
    found = get_referral(request, referral_id)
    require_clinician(request.user)
    form = DeclineForm(posted(request))
    if form.is_valid():
        actions.decline(request.user, found, form.cleaned_data["reason"])
        messages.success(request, "The referral is declined, and the GP is told why.")
        return redirect("referrals:queue")
    assert found.record
    note = (
        f"{found.record.label}. The practice is told. What came with the referral is deleted "
        "here, with any review of it, and stays with the practice."
    )
    context = {"title": "Decline the referral", "note": note, "form": form, "button": "Decline"}
    return render(request, "form.html", context | {"back": found, "danger": True})


@require_POST
def treatment(request: UserRequest, referral_id: UUID) -> HttpResponse:
    found = get_referral(request, referral_id)
    actions.set_treatment_started(request.user, found, has_started="undo" not in request.POST)
    return redirect(found)
