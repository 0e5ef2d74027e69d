from dataclasses import dataclass
from uuid import UUID

from django.contrib import messages
from django.db.models import Count, OuterRef, Subquery
from django.http import FileResponse, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from scoring.readers.part import Identity
from webapp import access, storage, web
from webapp.accounts import audit
from webapp.devices.models import MonitorToken
from webapp.patients import actions, history
from webapp.patients.export import write_export
from webapp.patients.forms import EraseForm, PatientForm
from webapp.patients.models import matching
from webapp.studies.models import Study
from webapp.uploads.models import UploadLink
from webapp.uploads.preview import names_another
from webapp.web import UserRequest, json_response, posted

FOUND_PATIENTS = 8


@dataclass
class Lookup:
    identity: Identity
    words: str = ""
    patient: UUID | None = None


def index(request: UserRequest) -> HttpResponse:
    if request.method == "POST":
        return web.redirect_to_search(request)
    words = web.search_words(request)
    nights = Study.objects.filter(patient=OuterRef("pk")).values("patient").annotate(n=Count("pk"))
    found = access.patients(request.user).filter(matching(words)).order_by("-created_at")
    page = web.paginate(request, found.annotate(nights=Subquery(nights.values("n"))))
    return render(request, "patients/index.html", {"page": page, "words": words})


@require_POST
def find(request: UserRequest) -> HttpResponse:
    """For the upload page: patients by words or id, each checked against a file's header."""
    lookup = web.read_json(request, Lookup)
    found = access.patients(request.user).filter(simulated=False).order_by("-created_at")
    words = lookup.words.replace("\0", "")[: web.MAX_SEARCH_CHARACTERS]
    found = found.filter(pk=lookup.patient) if lookup.patient else found.filter(matching(words))
    return json_response(
        [
            {"id": one.pk, "label": one.label, "warning": names_another(lookup.identity, one)}
            for one in found[:FOUND_PATIENTS]
        ]
    )


def edit(request: UserRequest, patient_id: UUID | None = None) -> HttpResponse:
    patient = access.get_patient(request.user, patient_id) if patient_id else None
    form = PatientForm(posted(request), clinic=request.user.clinic, instance=patient)
    by_script = request.headers.get("Accept") == "application/json"
    if form.is_valid():
        actions.save(request.user, form.instance)
        if patient and "born" in form.changed_data and patient.studies.exists():
            note = "Nights keep the age that they were scored with. Score them again if it matters."
            messages.info(request, note)
        return json_response({"id": form.instance.pk}) if by_script else redirect(form.instance)
    if by_script:
        return json_response({"detail": web.describe_errors(form)}, 400)
    title = "Edit the patient" if patient else "New patient"
    return render(request, "form.html", {"title": title, "form": form, "button": "Save"})


def detail(request: UserRequest, patient_id: UUID) -> HttpResponse:
    patient = access.get_patient(request.user, patient_id)
    audit.record(request.user, "saw a patient", patient)
    studies = history.in_order(list(patient.studies.select_related("current__signature")))
    context = {
        "patient": patient,
        "nights": [
            (study, study.current and history.measure(study.current), history.treatment(study))
            for study in reversed(studies)
        ],
        "spreads": history.spreads(studies) if len(studies) > 1 else [],
        "trend": history.trend(studies),
        "links": UploadLink.objects.live().filter(patient=patient).count(),
        "monitors": MonitorToken.objects.live().filter(patient=patient).count(),
        "live_nights": patient.live_nights.filter(study=None),
    }
    return render(request, "patients/detail.html", context)


@require_POST
def upload_link(request: UserRequest, patient_id: UUID) -> HttpResponse:
    patient = access.get_patient(request.user, patient_id)
    if "revoke" in request.POST:
        actions.revoke_upload_links(request.user, patient)
        messages.success(request, "The upload links are revoked.")
        return redirect(patient)
    link = web.absolute_url(request, actions.make_upload_link(request.user, patient))
    note = f"Give it to the patient. It takes one night, within {actions.UPLOAD_LINK_DAYS} days."
    context = {"title": "Upload link", "link": link, "note": note, "back": patient}
    return render(request, "link.html", context)


@require_POST
def export(request: UserRequest, patient_id: UUID) -> HttpResponseBase:
    patient = access.get_patient(request.user, patient_id)
    access.require_clinician(request.user)
    audit.record(request.user, "exported everything about a patient", patient)
    archive = storage.scratch_file()
    write_export(patient, archive)
    archive.seek(0)
    return FileResponse(archive, as_attachment=True, filename="eupnea-patient.zip")


def erase(request: UserRequest, patient_id: UUID) -> HttpResponse:
    patient = access.get_patient(request.user, patient_id)
    access.require_administrator(request.user)
    form = EraseForm(posted(request))
    if form.is_valid():
        actions.erase(request.user, patient)
        messages.success(request, "The patient is erased, with all their nights and files.")
        return redirect("patients:index")
    note = (
        f"This erases {patient.label}, with every night, file, report, referral and link. "
        "Backups keep them until those are deleted."
    )
    context = {"title": "Erase a patient", "note": note, "form": form, "button": "Erase"}
    return render(request, "form.html", context | {"danger": True, "back": patient})
