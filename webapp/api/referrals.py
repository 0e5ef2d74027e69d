"""Refer a patient or a study, read the triage queue, and the service's figures."""

from datetime import date, datetime
from typing import Any
from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from ninja import Field, Router, Schema, Status

from webapp.accounts.access import UserRequest
from webapp.accounts.models import Clinic
from webapp.api.reporting import checked
from webapp.api.schemas import PAGE, StudyOut, describe, one_page
from webapp.core.copies import known_as
from webapp.core.web import json_response
from webapp.patients.access import get_patient
from webapp.referrals import sending
from webapp.referrals.access import incoming_referrals, sent_referrals
from webapp.referrals.forms import ReferForm, RequestDetailsForm
from webapp.referrals.models import Condition, Outcome, Referral
from webapp.referrals.ranking import in_order, with_evidence
from webapp.referrals.rules import explain
from webapp.reports.models import PlannedTreatment
from webapp.service import figures
from webapp.service.forms import PeriodForm
from webapp.studies import access
from webapp.studies.models import OPEN, Stage

API_RANKS = {"inconclusive": "repeat"}

router = Router()


class FlagOut(Schema):
    id: int
    name: str


class ClinicOut(Schema):
    id: UUID
    name: str
    flags: list[FlagOut]


class ReferralIn(Schema):
    clinic_id: UUID
    question: str = ""
    flags: list[int] = Field([], description="Ids of that clinic's risk flags.")
    conditions: list[Condition] = Field([], description="With these, polysomnography is preferred.")


class RequestIn(ReferralIn):
    symptoms: str = ""
    bmi: float | None = None
    epworth: int | None = None
    stop_bang: int | None = None


class SentOut(Schema):
    id: UUID
    created_at: datetime
    question: str
    stage: Stage
    stage_at: datetime
    outcome: Outcome | None
    treatment: PlannedTreatment | None
    answer: str = Field(description="To the GP, or why the referral is declined.")


class ReferralOut(SentOut):
    patient_id: UUID | None = Field(description="In your own records, once you have accepted it.")
    flags: list[str]
    conditions: list[Condition]
    epworth: int | None
    rank: str = Field(description="urgent, soon, repeat (inconclusive) or routine.")
    reasons: list[str]
    study: StudyOut | None = Field(description="Null until there is a night.")


class StudyReferralOut(ReferralOut):
    study: StudyOut


@router.get("/sleep-clinics", response=list[ClinicOut])
def list_sleep_clinics(request: UserRequest) -> Any:
    clinics = Clinic.objects.filter(takes_referrals=True).prefetch_related("risk_flags")
    return [
        {"id": c.pk, "name": c.name, "flags": [f for f in c.risk_flags.all() if f.is_offered]}
        for c in clinics.order_by("name")
    ]


@router.post("/studies/{uuid:study_id}/referrals", response={201: StudyReferralOut})
def refer(request: UserRequest, study_id: UUID, asked: ReferralIn) -> Any:
    study = access.get_own_study(request.user, study_id, groups=True)
    clinic, fields = _checked(asked)
    made = sending.refer(request.user, study.patient, clinic, study, **fields)
    return Status(201, _as_sent(made))


@router.post("/patients/{uuid:patient_id}/referrals", response={201: ReferralOut})
def refer_patient(request: UserRequest, patient_id: UUID, asked: RequestIn) -> Any:
    """A referral with no recording yet."""
    patient = get_patient(request.user, patient_id)
    clinic, fields = _checked(asked)
    fields |= checked(RequestDetailsForm(asked.model_dump())).cleaned_data
    return Status(201, _as_sent(sending.refer(request.user, patient, clinic, **fields)))


@router.get("/patients/{uuid:patient_id}/referrals", response=list[SentOut])
def list_sent(request: UserRequest, patient_id: UUID, page: int = PAGE) -> Any:
    """Those that your clinic has made, the newest first."""
    own = sent_referrals(request.user).filter(patient=get_patient(request.user, patient_id))
    return [_stage(one) for one in one_page(own.order_by("-created_at"), page)]


@router.get("/referrals", response=list[ReferralOut])
def list_referrals(request: UserRequest, page: int = PAGE, stage: Stage | None = None) -> Any:
    """The clinic's triage queue, or those at one `stage`, the most urgent first."""
    clinic = request.user.clinic
    found = incoming_referrals(request.user).filter(stage__in=[stage] if stage else OPEN)
    rows = with_evidence(in_order(clinic, found)).select_related("study__group", "study__patient")
    return [_ranked(clinic, referral) for referral in one_page(rows, page)]


@router.get("/service", response=dict[str, Any])
def service(
    request: UserRequest, since: date | None = None, until: date | None = None
) -> HttpResponse:
    """The service's figures for referrals made in a period: by default the last 12 months."""
    period = checked(PeriodForm({"since": since, "until": until})).period
    return json_response(figures.of(request.user.clinic, *period))


def _checked(asked: ReferralIn) -> tuple[Clinic, dict[str, Any]]:
    clinic = get_object_or_404(Clinic, pk=asked.clinic_id, takes_referrals=True)
    return clinic, checked(ReferForm(asked.model_dump(mode="json"), clinic)).cleaned_data


def _stage(referral: Referral) -> dict[str, Any]:
    names = ("id", "created_at", "question", "stage", "stage_at", "answer")
    return {name: getattr(referral, name) for name in names} | {
        "outcome": referral.outcome or None,
        "treatment": (referral.outcome == Outcome.TREAT and referral.treatment) or None,
    }


def _as_sent(made: Referral) -> dict[str, Any]:
    ranked = _ranked(made.clinic, with_evidence(Referral.objects.all()).get(pk=made.pk))
    theirs = made.study and made.study.current
    if theirs and not (made.sent and made.sent.versions.filter(known_as([theirs.origin])).exists()):
        # They would tell of the sleep clinic's own, unsigned scoring.
        ranked["reasons"] = []
    return ranked | {"patient_id": made.patient_id, "study": made.sent and describe(made.sent)}


def _ranked(clinic: Clinic, referral: Any) -> dict[str, Any]:
    explained = explain(referral, clinic)
    return _stage(referral) | {
        "rank": API_RANKS.get(explained["rank"], explained["rank"]),
        "reasons": explained["reasons"],
        "patient_id": None if referral.record.is_provisional else referral.record_id,
        "flags": [flag.name for flag in referral.flags.all()],
        "conditions": referral.conditions,
        "epworth": referral.details["epworth"],
        "study": referral.study and describe(referral.study),
    }
