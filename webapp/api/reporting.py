"""Sign and share a night or a group, under the same rules as the pages."""

from datetime import datetime
from typing import Any, TypeVar
from uuid import UUID

from django.forms import BaseForm
from ninja import Field, Router, Schema, Status

from scoring.model.errors import InputError
from webapp.accounts.access import UserRequest, require_clinician
from webapp.api.schemas import StudyOut, describe
from webapp.core import web
from webapp.reports import sharing, signing
from webapp.reports.forms import SignForm
from webapp.reports.models import Diagnosis, Grade, NextStep, PlannedTreatment
from webapp.studies import access

router = Router()
Form = TypeVar("Form", bound=BaseForm)


class SignatureIn(Schema):
    version: int = Field(description="The version that you read. It must be the newest.")
    diagnosis: Diagnosis
    severity: Grade | None = None
    adequate: bool
    next_step: NextStep
    treatment: PlannedTreatment | None = Field(None, description="If `next_step` is treat.")
    interpretation: str = ""
    plan: str = ""
    for_gp: str = ""
    message: str = Field("", description="The only text that the patient sees.")
    advises_on_driving: bool = False
    amends: bool = Field(False, description="The version is signed, and this replaces that.")
    unreviewed: bool = Field(False, description="Sign although it needs review and has had none.")


class LinkIn(Schema):
    days: int = Field(sharing.USUAL_DAYS, ge=1, le=sharing.MAX_DAYS)


class LinkOut(Schema):
    url: str = Field(description="Shown only now. The patient opens it with their date of birth.")
    expires_at: datetime


def checked(form: Form) -> Form:
    if not form.is_valid():
        raise InputError(web.describe_errors(form))
    return form


@router.post("/studies/{uuid:study_id}/signatures", response={201: StudyOut})
def sign(request: UserRequest, study_id: UUID, words: SignatureIn) -> Any:
    version = access.get_version(request.user, study_id, words.version, groups=True)
    require_clinician(request.user)
    form = checked(SignForm(words.model_dump(mode="json"), version))
    signed = signing.sign(request.user, version, form.written(), amends=words.amends)
    return Status(201, describe(signed.study))


@router.post("/studies/{uuid:study_id}/links", response={201: LinkOut})
def share(request: UserRequest, study_id: UUID, wanted: LinkIn) -> Any:
    """A link for the patient to the newest signed report."""
    study = access.get_study(request.user, study_id, groups=True)
    require_clinician(request.user)
    if study.signed is None:
        raise InputError("Only a signed version can be shared. Sign it first.")
    sharing.require_birth_date(study.patient)
    link, path = sharing.issue(request.user, study.signed, wanted.days)
    url = web.absolute_url(request, path)
    return Status(201, {"url": url, "expires_at": link.expires_at})
