"""Referrals, for the practice that makes them."""

from uuid import UUID

from django.contrib import messages
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from webapp.accounts import audit
from webapp.accounts.access import UserRequest
from webapp.accounts.models import Clinic
from webapp.core import web
from webapp.core.web import posted
from webapp.patients.access import get_patient
from webapp.patients.models import Patient, matching
from webapp.referrals import sending, worklist
from webapp.referrals.access import sent_referrals
from webapp.referrals.forms import ReferForm, RequestDetailsForm
from webapp.referrals.models import REQUEST_DETAILS, Referral
from webapp.reports import facts
from webapp.studies import versions
from webapp.studies.access import get_own_study
from webapp.studies.forms import ClinicalForm
from webapp.studies.models import Stage, Study
from webapp.studies.views import save_clinical

ORDERS = {"patient": "patient__search_text", "to": "clinic__name", "sent": "created_at"}
PREFERS_LABORATORY = "With what you ticked, polysomnography is preferred. The clinic is told so."


def index(request: UserRequest) -> HttpResponse:
    if request.method == "POST":
        return web.redirect_to_search(request, "show")
    words, show = web.search_words(request), request.GET.get("show", "")
    found = sent_referrals(request.user).filter(matching(words, "patient__search_text"))
    found = found.filter(stage=show) if show in Stage.values else found
    rows = web.sort_rows(request, found.select_related("patient", "clinic"), ORDERS, "-created_at")
    context = {"words": words, "show": show, "options": Stage.choices}
    return render(
        request, "referrals/sent_list.html", context | {"page": web.paginate(request, rows)}
    )


def refer_patient(
    request: UserRequest, patient_id: UUID, clinic_id: UUID | None = None
) -> HttpResponse:
    return _refer(request, get_patient(request.user, patient_id), None, clinic_id)


def refer(request: UserRequest, study_id: UUID, clinic_id: UUID | None = None) -> HttpResponse:
    study = get_own_study(request.user, study_id, groups=True)
    return _refer(request, study.patient, study, clinic_id)


def _refer(
    request: UserRequest, patient: Patient, study: Study | None, clinic_id: UUID | None
) -> HttpResponse:
    clinics, back = Clinic.objects.filter(takes_referrals=True).order_by("name"), study or patient
    if clinic_id is None:
        if len(clinics) == 1:
            return redirect(f"{request.path}{clinics[0].pk}/")
        return render(request, "referrals/clinics.html", {"back": back, "clinics": clinics})
    clinic, given = get_object_or_404(clinics, pk=clinic_id), posted(request)
    if given is None and study is None and (waiting := sending.still_waiting(patient, clinic)):
        messages.info(request, f"The patient is already referred to {clinic.name}.")
        return redirect(waiting.practice_url)
    form = ReferForm(given, clinic)
    details = ClinicalForm(given, instance=study) if study else RequestDetailsForm(given)
    if form.is_valid() and details.is_valid():
        with transaction.atomic():
            if isinstance(details, ClinicalForm):
                versions.require_same_patient(request, details.instance)
                save_clinical(request, details)
            asked = form.cleaned_data | ({} if study else details.cleaned_data)
            made = sending.refer(request.user, patient, clinic, study, **asked)
        what = study.noun if study else "patient"
        messages.success(request, f"The {what} is referred to {clinic.name}.")
        if made.conditions:
            messages.info(request, PREFERS_LABORATORY)
        return redirect(back)
    context = {
        "patient": patient,
        "study": study,
        "back": back,
        "clinic": clinic,
        "form": form,
        "details": details,
        "joins": study and sending.awaiting_night(patient, clinic),
    }
    return render(request, "referrals/refer.html", context)


def _get(request: UserRequest, referral_id: UUID) -> Referral:
    return get_object_or_404(sent_referrals(request.user), pk=referral_id)


def detail(request: UserRequest, referral_id: UUID) -> HttpResponse:
    """The stage, and what was signed for the practice. Nothing here is the clinic's own."""
    referral = _get(request, referral_id)
    assert referral.patient
    audit.record(request.user, "saw a referral", referral.patient)
    worklist.note_read(request.user, worklist.ANSWERED, [referral])
    own = {name: getattr(referral.sent or referral, name) for name in REQUEST_DETAILS}
    signed = referral.patient.reports.filter(user__clinic=referral.clinic_id)
    context = {
        "referral": referral,
        "details": [(facts.NAMES[k], value) for k, value in own.items() if value not in (None, "")],
        "changes": referral.changes.select_related("user"),
        "reports": signed.select_related("version").defer("content").order_by("-signed_at"),
    }
    return render(request, "referrals/sent.html", context)


def withdraw(request: UserRequest, referral_id: UUID) -> HttpResponse:
    referral = _get(request, referral_id)
    if request.method == "POST":
        sending.withdraw(request.user, referral)
        messages.success(request, "The referral is withdrawn, and the clinic is told.")
    if request.method == "POST" or not referral.is_standing:
        return redirect(referral.practice_url)
    return render(request, "referrals/withdraw.html", {"referral": referral})


@require_POST
def send_again(request: UserRequest, referral_id: UUID) -> HttpResponse:
    referral = _get(request, referral_id)
    sending.send_again(request.user, referral)
    messages.success(request, f"{referral.clinic.name} now has your newest scoring.")
    return redirect(referral.sent or referral.practice_url)
