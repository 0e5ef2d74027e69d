"""The API. docs/api.md shows it in use."""

from typing import Any, Literal
from uuid import UUID

from django.contrib.auth.decorators import login_not_required
from django.core.exceptions import PermissionDenied, RequestDataTooBig
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern
from ninja import File, Form, NinjaAPI, Status
from ninja.errors import HttpError
from ninja.files import UploadedFile

from scoring.version import VERSION
from webapp.accounts import audit
from webapp.accounts.access import UserRequest
from webapp.api import cards, groups, nights, referrals, reporting, scorings
from webapp.api.auth import TokenAuth
from webapp.api.schemas import (
    PAGE,
    Choices,
    NewPatientOut,
    PatientIn,
    PatientOut,
    Search,
    StudyOut,
    describe,
    one_page,
)
from webapp.core import errors
from webapp.core.middleware import takes_files
from webapp.intake import sending
from webapp.intake.models import Options
from webapp.patients import access as patient_access
from webapp.patients import actions
from webapp.patients.duplicates import likely_duplicates
from webapp.patients.forms import KEPT_WHEN_ABSENT, PatientForm
from webapp.patients.models import Patient, matching
from webapp.reports import downloads
from webapp.research import live
from webapp.studies import access as study_access
from webapp.studies.models import Version
from webapp.therapy import api as therapy

Export = Literal[
    "report.pdf",
    "results.xlsx",
    "summary.csv",
    "events.csv",
    "annotations.edf",
    "fhir.json",
    "letter.pdf",
    "patient.pdf",
]

# The interactive documentation would load its script from another host.
api = NinjaAPI(
    title="Eupnea", version=VERSION, auth=TokenAuth(), docs_url=None, urls_namespace="api"
)
api.add_router("/live", live.router)
api.add_router("", cards.router)
api.add_router("", groups.router)
api.add_router("", nights.router)
api.add_router("", referrals.router)
api.add_router("", reporting.router)
api.add_router("", scorings.router)
api.add_router("", therapy.router)


@api.exception_handler(Exception)
def refuse(request: HttpRequest, error: Any) -> HttpResponse:
    if isinstance(error, PermissionDenied):
        return errors.forbidden(request, error)
    if isinstance(error, RequestDataTooBig):
        return errors.refuse(request, "That is more than 2.5 MiB of text. Send less.", 413)
    if response := errors.explain(request, error):
        return response
    raise error


@api.get("/patients", response=list[PatientOut])
def list_patients(request: UserRequest, page: int = PAGE) -> Any:
    return one_page(patient_access.own_patients(request.user).order_by("-created_at"), page)


@api.post("/patients/search", response=list[PatientOut])
def search_patients(request: UserRequest, search: Search) -> Any:
    """A POST, so that no name enters an address."""
    found = patient_access.own_patients(request.user).filter(
        matching(search.words.replace("\0", ""))
    )
    return one_page(found.order_by("-created_at"), 1)


@api.post("/patients", response={201: NewPatientOut})
def create_patient(request: UserRequest, details: PatientIn) -> Any:
    patient = _save(request, details, None)
    alike = [other.pk for other in likely_duplicates(request.user.clinic, patient)]
    return Status(201, PatientOut.from_orm(patient).model_dump() | {"likely_duplicates": alike})


@api.get("/patients/{uuid:patient_id}", response=PatientOut)
def get_patient(request: UserRequest, patient_id: UUID) -> Patient:
    patient = patient_access.get_patient(request.user, patient_id)
    audit.record(request.user, "saw a patient", patient)
    return patient


@api.put("/patients/{uuid:patient_id}", response=PatientOut)
def change_patient(request: UserRequest, patient_id: UUID, details: PatientIn) -> Patient:
    return _save(request, details, patient_access.get_patient(request.user, patient_id))


def _save(request: UserRequest, details: PatientIn, patient: Patient | None) -> Patient:
    given = details.model_dump(exclude=set(KEPT_WHEN_ABSENT) - details.model_fields_set)
    form = reporting.checked(PatientForm(given, clinic=request.user.clinic, instance=patient))
    actions.save(request.user, form.instance)
    return form.instance


@api.get("/patients/{uuid:patient_id}/studies", response=list[StudyOut])
def list_studies_of_patient(request: UserRequest, patient_id: UUID, page: int = PAGE) -> Any:
    studies = patient_access.get_patient(request.user, patient_id).studies.nights().with_headline()
    return list(
        map(describe, one_page(studies.select_related("group").order_by("-created_at"), page))
    )


@api.post("/patients/{uuid:patient_id}/studies", response={202: StudyOut})
def upload_night(
    request: UserRequest,
    patient_id: UUID,
    files: File[list[UploadedFile]],
    choices: Form[Choices],
    hypnogram: File[UploadedFile | None] = None,
) -> Any:
    """The files are parts of one night. Ask for the study until its state is done or failed."""
    patient = patient_access.get_patient(request.user, patient_id)
    options = Options(**choices.model_dump(), one_night=len(files) > 1)
    study = sending.send_night(nights.sender_of(request), patient, files, options, hypnogram)
    return Status(202, describe(study))


@api.get("/studies", response=list[StudyOut])
def list_studies(request: UserRequest, page: int = PAGE) -> Any:
    """The clinic's own, and those referred to it."""
    studies = study_access.readable_studies(request.user).with_headline()
    return list(
        map(describe, one_page(studies.select_related("group").order_by("-created_at"), page))
    )


@api.get("/studies/{uuid:study_id}", response=StudyOut)
def get_study(request: UserRequest, study_id: UUID) -> Any:
    return describe(study_access.get_study(request.user, study_id, groups=True))


@api.get("/studies/{uuid:study_id}/result", response=dict[str, Any])
def get_result(request: UserRequest, study_id: UUID, version: int | None = None) -> HttpResponse:
    """What `eupnea score --json` prints, with `review` and `simulated`."""
    return downloads.download(request, _version(request, study_id, version), "result.json")


@api.get("/studies/{uuid:study_id}/exports/{name}")
def get_export(
    request: UserRequest, study_id: UUID, name: Export, version: int | None = None
) -> HttpResponse:
    return downloads.download(request, _version(request, study_id, version), name)


def _version(request: UserRequest, study_id: UUID, number: int | None) -> Version:
    if number is not None:
        return study_access.get_version(request.user, study_id, number, groups=True)
    version = study_access.get_study(request.user, study_id, groups=True).current
    if version is None:
        raise HttpError(409, "The study has no result. Its state says why.")
    return version


def urls() -> tuple[list[Any], str, str]:
    """With the site's sign-in lifted, since the API asks for its own tokens."""
    patterns, app_name, namespace = api.urls
    # Each pair shares an address, and its first pattern answers for both.
    uploading: tuple[Any, ...] = (
        list_studies_of_patient,
        upload_night,
        cards.list_cards,
        cards.upload_card,
    )
    uploading += (scorings.list_scorings, scorings.import_scoring)
    for pattern in patterns:
        if isinstance(pattern, URLPattern):
            login_not_required(pattern.callback)
            if pattern.name in {view.__name__ for view in uploading}:
                takes_files(pattern.callback)
    return patterns, app_name, namespace
