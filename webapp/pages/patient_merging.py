"""Mend a patient's identity: merge two records, or move a night to its own patient."""

from uuid import UUID

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import redirect, render

from scoring.model.errors import InputError
from webapp.accounts import audit
from webapp.accounts.access import UserRequest, require_clinician
from webapp.accounts.models import AuditEntry, User
from webapp.core import web
from webapp.core.tokens import TokenQuerySet
from webapp.core.web import posted
from webapp.pages import study_erasure, study_moving
from webapp.pages.regrouping_forms import MergeForm, MoveForm
from webapp.patients.access import get_patient, own_patients
from webapp.patients.duplicates import likely_duplicates, why_alike
from webapp.patients.models import DETAILS, Patient, matching
from webapp.referrals import erasure as referrals
from webapp.reports.models import ShareLink
from webapp.studies import versions
from webapp.studies.access import get_own_study
from webapp.studies.models import Study
from webapp.tasks import cleanup
from webapp.therapy import retention as therapy

MOST_FOUND = 20


@transaction.atomic
def merge_patients(user: User, kept: Patient, gone: Patient) -> None:
    """All of `gone` becomes `kept`'s. A signed report keeps the details that it was signed with."""
    both = versions.lock_records([kept, gone])
    if len(both) < 2 or kept.simulated or gone.simulated:
        raise InputError("A merge needs two real patients.")
    kept, gone = both[kept.pk], both[gone.pk]
    if _are_born_apart(kept, gone):
        _links_of(gone).end()
    if not kept.record_number:
        kept.shares_record_number = gone.shares_record_number
        Patient.objects.filter(pk=gone.pk).update(record_number="")
    for name in DETAILS:
        setattr(kept, name, getattr(kept, name) or getattr(gone, name))
    kept.save()
    therapy.merge(kept, gone)
    # Every relation, so that a later app's rows cannot be forgotten and deleted below.
    for relation in Patient._meta.get_fields(include_hidden=True):
        if relation.one_to_many:
            name, rows = relation.remote_field.name, relation.related_model._base_manager  # type: ignore[union-attr]
            rows.filter(**{name: gone}).update(**{name: kept})
    AuditEntry.objects.filter(patient_id=gone.pk).update(patient_id=kept.pk)
    audit.record(user, f"merged the patient with the id {gone.pk} into this one", kept)
    for night in Study.objects.nights().filter(patient=kept).select_for_update():
        study_moving.rescore_if_age_matters(user, night)
    cleanup.forget(kept)
    gone.delete()


def _are_born_apart(kept: Patient, gone: Patient) -> bool:
    return bool(kept.born and gone.born and kept.born != gone.born)


def _links_of(patient: Patient) -> TokenQuerySet[ShareLink]:
    """Those that the date of birth opens."""
    return ShareLink.objects.filter(report__patient=patient).live()


def merge(request: UserRequest, patient_id: UUID, other_id: UUID | None = None) -> HttpResponse:
    kept = get_patient(request.user, patient_id)
    require_clinician(request.user)
    if other_id is None:
        return _choose(request, kept, "Merge with a duplicate", kept)
    gone = get_patient(request.user, other_id)
    signed = gone.reports.count()
    if signed and not request.user.is_administrator:
        raise PermissionDenied(
            "The duplicate has a signed report, so only your clinic's administrator can merge it."
        )
    form = MergeForm(posted(request))
    if form.is_valid():
        merge_patients(request.user, kept, gone)
        messages.success(request, "The two records are now one.")
        return redirect(kept)
    context = {
        "kept": kept,
        "gone": gone,
        "details": [
            (Patient._meta.get_field(name).verbose_name, getattr(kept, name), getattr(gone, name))  # type: ignore[union-attr]
            for name in DETAILS
        ],
        "alike": why_alike(kept, gone),
        "nights": gone.studies.nights().count(),
        "signed": signed,
        "revoked": _are_born_apart(kept, gone) and _links_of(gone).count(),
    }
    return render(request, "pages/merge.html", context | {"form": form})


def move(request: UserRequest, study_id: UUID, other_id: UUID | None = None) -> HttpResponse:
    night = get_own_study(request.user, study_id)
    require_clinician(request.user)
    signatures = study_erasure.signed_with(night)
    if signatures and not request.user.is_administrator:
        raise PermissionDenied("Only your clinic's administrator can move a signed night.")
    if other_id is None:
        return _choose(request, night.patient, "Move the night to another patient", night)
    patient = get_patient(request.user, other_id)
    form = MoveForm(posted(request))
    if form.is_valid():
        versions.require_same_patient(request, night)
        study_moving.move(request.user, night, patient)
        messages.success(request, "The night is moved. Check its clinical details.")
        return redirect(night)
    drawing = study_erasure.groups_drawing_on(night)
    context = {
        "study": night,
        "patient": patient,
        "signatures": signatures,
        "in_group": bool(drawing),
        "others": referrals.others_concerned(
            night.clinic, referrals.of_study(night.group or night)
        ),
    }
    return render(request, "pages/move.html", context | {"form": form})


def _choose(request: UserRequest, patient: Patient, title: str, back: object) -> HttpResponse:
    """The likely duplicates, or those whom a search finds. Each links to this address + its id."""
    if request.method == "POST":
        return web.redirect_to_search(request)
    found = likely_duplicates(request.user.clinic, patient)
    if words := web.search_words(request):
        others = own_patients(request.user).filter(matching(words), simulated=False)
        found = list(others.exclude(pk=patient.pk).order_by("-created_at")[:MOST_FOUND])
    context = {
        "title": title,
        "patient": patient,
        "words": words,
        "found": [(other, why_alike(patient, other)) for other in found],
        "back": back,
    }
    return render(request, "pages/choose_patient.html", context)
