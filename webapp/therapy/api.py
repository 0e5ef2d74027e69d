"""PAP follow-up in the API. docs/therapy.md shows it in use."""

from datetime import date, datetime
from typing import Any, Literal
from uuid import UUID

from django.http import HttpResponse
from ninja import Field, Query, Router, Schema

from scoring.indices.follow_up import Concern
from webapp.accounts import audit
from webapp.accounts.access import UserRequest
from webapp.patients.access import get_patient
from webapp.therapy import downloads, following
from webapp.therapy.views import reports

PAGE_ROWS = 100
PAGE = Query(1, ge=1, le=10**6, description=f"{PAGE_ROWS} a page, the most pressing first.")  # type: ignore[type-arg]
THERAPY = "/patients/{uuid:patient_id}/therapy"

router = Router(tags=["PAP therapy"])


class Reason(Schema):
    concern: Concern
    reason: str


class FollowUpOut(Schema):
    patient_id: UUID
    last_day: date
    called_at: datetime | None
    mean_hours: float | None
    machine_ahi: float | None = Field(alias="ahi")
    leak_95: float | None
    concerns: list[Reason]

    @staticmethod
    def resolve_concerns(row: Any) -> list[dict[str, str]]:
        return [{"concern": key, "reason": text} for key, text in following.reasons_of(row)]


class TherapyReportOut(Schema):
    id: UUID
    signer: str
    signed_at: datetime
    interpretation: str
    message: str
    withdrawn_at: datetime | None


@router.get("/therapy/follow-up", response=list[FollowUpOut])
def list_follow_up(request: UserRequest, page: int = PAGE) -> Any:
    """The patients who need a call."""
    rows = following.needing_a_call(following.ranked(request.user.clinic_id))
    return rows[(page - 1) * PAGE_ROWS : page * PAGE_ROWS]


@router.get(THERAPY, response=dict[str, Any])
def get_therapy(request: UserRequest, patient_id: UUID) -> HttpResponse:
    """What `eupnea therapy --json` prints, over all the patient's cards, with their concerns."""
    return downloads.download(request, get_patient(request.user, patient_id), "therapy.json")


@router.get(THERAPY + "/exports/{export}")
def get_therapy_export(
    request: UserRequest,
    patient_id: UUID,
    export: Literal["days.csv", "therapy.xlsx", "report.pdf"],
) -> HttpResponse:
    """This PDF is of the present figures, and is not signed."""
    return downloads.download(request, get_patient(request.user, patient_id), export)


@router.get(THERAPY + "/reports", response=list[TherapyReportOut])
def list_therapy_reports(request: UserRequest, patient_id: UUID) -> Any:
    """The signed ones, newest first."""
    patient = get_patient(request.user, patient_id)
    audit.record(request.user, "saw the therapy reports", patient)
    return patient.reports.of_therapy().defer("content")


@router.get(THERAPY + "/reports/{uuid:report_id}/{document}")
def get_therapy_report(
    request: UserRequest,
    patient_id: UUID,
    report_id: UUID,
    document: Literal["report.pdf", "patient.pdf"],
) -> HttpResponse:
    return reports.download(request, patient_id, report_id, document)
