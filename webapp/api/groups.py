"""Groups of nights. A group's id also works wherever a study's does."""

from typing import Any, Literal
from uuid import UUID

from django.shortcuts import get_object_or_404
from ninja import Field, Router, Schema, Status

from scoring.model.errors import InputError
from scoring.model.result import Basis, Verdict
from webapp.accounts.access import UserRequest, require_clinician
from webapp.api.schemas import PAGE, StudyOut, describe, one_page
from webapp.core.copies import known_as
from webapp.patients.access import get_patient
from webapp.reports.documents import members_of
from webapp.reports.sheets import night_row
from webapp.studies import access, groups, history
from webapp.studies.models import Study

router = Router()


class GroupIn(Schema):
    study_ids: list[UUID] = Field(max_length=groups.MAX_NIGHTS)


class PoolingIn(Schema):
    pooling: Literal["in", "out", ""] = Field(description="Empty leaves it to Eupnea's rules.")
    reason: str = Field("", max_length=200, pattern=r"^[^\x00]*$")


class MemberOut(Schema):
    study_id: UUID
    version: int
    headline: str
    severity_basis: Basis | None
    index: float | None
    index_low: float | None
    index_high: float | None
    needs_review: bool
    verdict: Verdict
    monitoring_hours: float
    pooled: bool
    left_out: str | None = Field(description="Why it is not pooled.")


class GroupOut(StudyOut):
    study_ids: list[UUID] = Field(description="Every night, scored or not.")
    nights: list[MemberOut] = Field(description="As they stand in the newest version.")
    warnings: list[str] = Field(description="They say when the nights disagree.")


def _whole(group: Study) -> dict[str, object]:
    version = group.current
    return describe(group) | {
        "study_ids": [one.origin for one in history.in_order(list(group.nights.with_headline()))],
        "nights": [night_row(member) for member in members_of(version)] if version else [],
        "warnings": version.result.warnings if version else [],
    }


def _readable(request: UserRequest) -> Any:
    return access.readable_studies(request.user, groups=True).filter(is_group=True)


@router.get("/groups", response=list[StudyOut])
def list_groups(request: UserRequest, page: int = PAGE) -> Any:
    """The clinic's own, and those referred to it."""
    found = _readable(request).with_headline().order_by("-created_at")
    return list(map(describe, one_page(found, page)))


@router.post("/patients/{uuid:patient_id}/groups", response={201: GroupOut})
def make_group(request: UserRequest, patient_id: UUID, wanted: GroupIn) -> Any:
    """Where one of the nights is in a group already, the others join that."""
    nights = (
        get_patient(request.user, patient_id).studies.nights().filter(known_as(wanted.study_ids))
    )
    if len(nights) < len(set(wanted.study_ids)):
        raise InputError("Not every one of these is a night of this patient.")
    return Status(201, _whole(groups.gather(request.user, nights)))


@router.get("/groups/{uuid:group_id}", response=GroupOut)
def get_group(request: UserRequest, group_id: UUID) -> Any:
    return _whole(get_object_or_404(_readable(request), known_as([group_id])))


@router.put("/groups/{uuid:group_id}/nights/{uuid:night_id}", response=GroupOut)
def decide_on_night(request: UserRequest, group_id: UUID, night_id: UUID, word: PoolingIn) -> Any:
    """Leave a night out of the pooled figures, or take it in."""
    group = get_object_or_404(_readable(request), known_as([group_id]))
    night = get_object_or_404(group.nights, known_as([night_id]))
    require_clinician(request.user)
    groups.decide(request.user, night, word.pooling, word.reason)
    return get_group(request, group_id)


@router.delete("/groups/{uuid:group_id}/nights/{uuid:night_id}", response={204: None})
def take_night_out(request: UserRequest, group_id: UUID, night_id: UUID) -> Any:
    """The night stands alone again. Nothing of it is erased."""
    group = access.get_own_study(request.user, group_id, groups=True)
    groups.take_out(request.user, get_object_or_404(group.nights, known_as([night_id])))
    return Status(204, None)
