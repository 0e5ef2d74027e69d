"""Find the patient whom a file is for, and give a patient a link to send a night by."""

from dataclasses import dataclass
from uuid import UUID

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST

from scoring.readers.part import Identity, printable
from webapp.accounts.access import UserRequest
from webapp.core import filters, web
from webapp.core.web import json_response
from webapp.intake import links
from webapp.intake.identity import names_another
from webapp.mail.patients import hand_over
from webapp.patients.access import get_patient, own_patients
from webapp.patients.duplicates import likely_duplicates, why_alike
from webapp.patients.models import Patient, matching

FOUND_PATIENTS = 8


@dataclass
class Lookup:
    identity: Identity
    words: str = ""
    patient: UUID | None = None
    # Someone who is about to be added, to find who may be the same person.
    like: Identity | None = None


@require_POST
def find(request: UserRequest) -> HttpResponse:
    """For the upload page: patients by words or id, each checked against a file's header."""
    lookup = web.read_json(request, Lookup)
    found = own_patients(request.user).filter(simulated=False).order_by("-created_at")
    words = lookup.words.replace("\0", "")[: web.MAX_SEARCH_CHARACTERS]
    if like := lookup.like:
        name, code = (
            printable(text)[: web.MAX_SEARCH_CHARACTERS] for text in (like.name, like.code)
        )
        new = Patient(name=name, born=like.born, record_number=code)
        found = found.filter(pk__in=[one.pk for one in likely_duplicates(request.user.clinic, new)])
    else:
        found = found.filter(pk=lookup.patient) if lookup.patient else found.filter(matching(words))
    shown = list(found[:FOUND_PATIENTS])
    return json_response(
        [
            {
                "id": one.pk,
                "label": one.label,
                "detail": _tell_apart(one, shown) if like or _has_twin(one, shown) else "",
                "warning": names_another(lookup.identity, one),
            }
            for one in shown
        ]
    )


def _has_twin(patient: Patient, others: list[Patient]) -> bool:
    return any(one != patient and why_alike(patient, one) for one in others)


def _tell_apart(patient: Patient, shown: list[Patient]) -> str:
    nights = patient.studies.filter(is_group=False).count()
    detail = f"added {filters.day(patient.created_at)}, {nights} night{'s' * (nights != 1)}"
    same = [one for one in reversed(shown) if one.label == patient.label]
    return f"record {same.index(patient) + 1} of {len(same)}, {detail}" if same[1:] else detail


@require_POST
def upload_link(request: UserRequest, patient_id: UUID) -> HttpResponse:
    patient = get_patient(request.user, patient_id)
    if "revoke" in request.POST:
        links.revoke_upload_links(request.user, patient)
        messages.success(request, "The upload links are revoked.")
        return redirect(patient)
    return hand_over(request, *links.make_upload_link(request.user, patient), back=patient)
