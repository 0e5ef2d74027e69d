"""Refer, rank, sign and share a night or a group, under the same rules as the pages."""

from datetime import datetime
from typing import Any, TypeVar
from uuid import UUID

from django.forms import BaseForm
from django.shortcuts import get_object_or_404
from ninja import Field, Router, Schema, Status

from scoring.model.errors import InputError
from webapp.accounts.access import UserRequest, require_clinician
from webapp.accounts.models import Clinic
from webapp.api.schemas import PAGE, StudyOut, describe, one_page
from webapp.core import web
from webapp.referrals import actions
from webapp.referrals.access import incoming_referrals
from webapp.referrals.forms import ReferForm
from webapp.referrals.models import Referral
from webapp.referrals.ranking import Ranking
from webapp.reports import sharing, signing
from webapp.reports.forms import SignForm
from webapp.reports.models import Diagnosis, Grade, NextStep
from webapp.studies import access

API_RANKS = {"inconclusive": "repeat"}

router = Router()
Form = TypeVar("Form", bound=BaseForm)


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


class ReferralOut(Schema):
    id: UUID
    created_at: datetime
    question: str
    flags: list[str]
    epworth: int | None
    rank: str = Field(description="urgent, soon, repeat (inconclusive) or routine.")
    reasons: list[str]
    study: StudyOut


class SignatureIn(Schema):
    version: int = Field(description="The version that you read. It must be the newest.")
    diagnosis: Diagnosis
    severity: Grade | None = None
    adequate: bool
    next_step: NextStep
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


@router.get("/sleep-clinics", response=list[ClinicOut])
def list_sleep_clinics(request: UserRequest) -> Any:
    clinics = Clinic.objects.filter(takes_referrals=True).prefetch_related("risk_flags")
    return [
        {"id": c.pk, "name": c.name, "flags": [f for f in c.risk_flags.all() if f.is_offered]}
        for c in clinics.order_by("name")
    ]


@router.post("/studies/{uuid:study_id}/referrals", response={201: ReferralOut})
def refer(request: UserRequest, study_id: UUID, asked: ReferralIn) -> Any:
    study = access.get_own_study(request.user, study_id, groups=True)
    clinic = get_object_or_404(Clinic, pk=asked.clinic_id, takes_referrals=True)
    form = checked(ReferForm(asked.model_dump(), clinic))
    made = actions.refer(request.user, study, clinic, **form.cleaned_data)
    ranking = Ranking(clinic)
    return Status(201, _ranked(ranking, ranking.order(Referral.objects.all()).get(pk=made.pk)))


@router.get("/referrals", response=list[ReferralOut])
def list_referrals(request: UserRequest, page: int = PAGE) -> Any:
    """The clinic's triage queue, the most urgent first."""
    ranking = Ranking(request.user.clinic)
    waiting = ranking.order(incoming_referrals(request.user).filter(state=Referral.State.OPEN))
    return [_ranked(ranking, referral) for referral in one_page(waiting, page)]


def _ranked(ranking: Ranking, referral: Referral) -> dict[str, Any]:
    explained = ranking.explain(referral)
    return explained | {
        "rank": API_RANKS.get(explained["rank"], explained["rank"]),
        "id": referral.pk,
        "created_at": referral.created_at,
        "question": referral.question,
        "flags": [flag.name for flag in referral.flags.all()],
        "epworth": referral.study.epworth,
        "study": describe(referral.study),
    }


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
