"""A night's other scorings: list them, import one, and make one the clinical one."""

from datetime import datetime
from typing import Any
from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from ninja import Field, File, Router, Schema, Status, UploadedFile

from scoring.model.errors import InputError
from webapp.accounts import audit
from webapp.accounts.access import UserRequest
from webapp.api.schemas import StudyOut, describe
from webapp.studies.access import get_study
from webapp.tasks import waiting
from webapp.workspace import scorings
from webapp.workspace.models import Scoring

router = Router()
OF_STUDY = "/studies/{uuid:study_id}/scorings"


class ScoringOut(Schema):
    id: UUID
    kind: Scoring.Kind
    name: str
    created_at: datetime
    headline: str = Field(alias="label", description="Empty until it is read.")
    index_text: str
    warnings: list[str]
    error: str


class ChoiceIn(Schema):
    version: int = Field(description="The version that you read. It must be the newest.")


def _get(request: UserRequest, study_id: UUID, scoring_id: UUID) -> Scoring:
    study = get_study(request.user, study_id)
    return get_object_or_404(scorings.visible(request.user, study), pk=scoring_id)


@router.get(OF_STUDY, response=list[ScoringOut])
def list_scorings(request: UserRequest, study_id: UUID) -> Any:
    return scorings.visible(request.user, get_study(request.user, study_id)).defer("content")


@router.post(OF_STUDY, response={201: ScoringOut})
def import_scoring(
    request: UserRequest, study_id: UUID, files: File[list[UploadedFile] | None] = None
) -> Any:
    """Without `files`, it is the scoring that the night's own files carry."""
    scoring = scorings.begin_import(request.user, get_study(request.user, study_id), files or [])
    if scoring.content is None:
        waiting.wait(request, scorings.reading(scoring), may_fail=True)
        scoring.refresh_from_db()
    if scoring.error:
        scorings.remove(request.user, scoring)
        raise InputError(scoring.error)
    return Status(201, scoring)


@router.get(OF_STUDY + "/{uuid:scoring_id}/result")
def scoring_result(request: UserRequest, study_id: UUID, scoring_id: UUID) -> HttpResponse:
    scoring = _get(request, study_id, scoring_id)
    content = scorings.result_of(scoring).to_json()
    audit.record(request.user, f"exported the {scoring.kind} scoring", scoring.study)
    return HttpResponse(content, "application/json")


@router.post(OF_STUDY + "/{uuid:scoring_id}/choose", response={201: StudyOut})
def choose(request: UserRequest, study_id: UUID, scoring_id: UUID, choice: ChoiceIn) -> Any:
    """It becomes the clinical one, as a new version."""
    version = scorings.choose(request.user, _get(request, study_id, scoring_id), choice.version)
    return Status(201, describe(version.study))
