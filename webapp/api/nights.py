"""The API's routes for files that hold several nights."""

from datetime import datetime
from typing import Any
from uuid import UUID

from allauth.core import ratelimit
from ninja import Field, Router, Schema, Status
from ninja.errors import HttpError

from scoring.model.errors import InputError
from webapp.accounts.access import UserRequest
from webapp.api.schemas import StudyOut, describe
from webapp.intake import batches, filing, inspection, upgrading
from webapp.intake.models import KEPT_FOR, UploadBatch
from webapp.studies.access import get_own_study
from webapp.studies.models import Study
from webapp.tasks import waiting
from webapp.uploads.receiving import Sender

router = Router()


class NightOut(Schema):
    number: int
    start: datetime | None = Field(description="By the device's clock.")
    hours: float
    signals: list[str]
    study_id: UUID | None = Field(description="The study that was made of it, if any.")


class NightsIn(Schema):
    nights: list[int] = Field(description="The numbers of those that are this patient's.")
    apart: bool = Field(False, description="Whether to leave several nights ungrouped.")


def sender_of(request: UserRequest) -> Sender:
    if not ratelimit.consume(request, action="upload", key=str(request.user.pk)):
        raise HttpError(429, "Wait a minute, and try again.")
    return Sender.of(request.user)


def _batch_of(request: UserRequest, study: Study) -> UploadBatch | None:
    """Once its files have been read. None if it has expired."""
    if upload := study.files.filter(needs_split=True).first():
        waiting.wait(request, upgrading.enqueue_split(upload.pk, at_once=True))
    batch = batches.of_study(study)
    if batch and batch.state == UploadBatch.State.INSPECTING:
        waiting.wait(request, inspection.task_of(batch))
        batch.refresh_from_db()
    if batch and batch.state == UploadBatch.State.REFUSED:
        raise InputError(batch.error)
    return batch if batch and batch.nights.exists() else None


@router.get("/studies/{uuid:study_id}/nights-in-files", response=list[NightOut])
def list_nights_in_files(request: UserRequest, study_id: UUID) -> Any:
    """A study of a card with several nights fails until one is chosen."""
    study = get_own_study(request.user, study_id)
    if batch := _batch_of(request, study):
        return batch.nights.all()
    study.refresh_from_db()
    if study.current is None:
        raise InputError(study.error or "The files hold one night, which is being scored.")
    result = study.current.result
    night = {"number": 1, "start": result.start, "hours": result.recording_hours}
    return [night | {"signals": list(result.channels), "study_id": study.pk}]


@router.post("/studies/{uuid:study_id}/nights-in-files", response={202: list[StudyOut]})
def score_nights_in_files(request: UserRequest, study_id: UUID, chosen: NightsIn) -> Any:
    """Each becomes a study of the same patient."""
    study = get_own_study(request.user, study_id)
    batch = _batch_of(request, study)
    if batch is None:
        raise InputError(
            "The study's files hold no other night. Those that came with it are kept for "
            f"{KEPT_FOR.days} days: after that, upload them again."
        )
    sender = Sender.of(request.user)
    made = filing.file_nights(sender, batch, chosen.nights, study.patient, apart=chosen.apart)
    return Status(202, [describe(get_own_study(request.user, one.pk)) for one in made])
