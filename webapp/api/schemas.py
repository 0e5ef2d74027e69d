from datetime import date, datetime
from typing import Any, Literal
from uuid import UUID

from ninja import Field, Query, Schema

from scoring.model.result import Basis, Severity, Verdict
from scoring.model.settings import Method
from scoring.readers import limits
from webapp.reports import facts
from webapp.reports.downloads import headline_json
from webapp.reports.headline import study_headline
from webapp.reports.models import Diagnosis, Grade, NextStep, PlannedTreatment
from webapp.studies.models import State, Study

PAGE_ROWS = 100
PAGE = Query(1, ge=1, le=10**6, description=f"{PAGE_ROWS} a page.")  # type: ignore[type-arg]
UNSCORED = {"headline": None, "headline_reason": None, "conclusion": None, "treated": False}


class PatientIn(Schema):
    name: str
    born: date | None = None
    sex: Literal["female", "male", "other", ""] = ""
    record_number: str = ""
    email: str = Field("", description="Left as it is when the key is absent.")
    phone: str = Field("", description="Left as it is when the key is absent.")
    address: str = Field("", description="Left as it is when the key is absent.")
    language: str = Field("", description="en, es, fr, de, pt or ar. Left as it is when absent.")


class PatientOut(PatientIn):
    id: UUID


class NewPatientOut(PatientOut):
    likely_duplicates: list[UUID] = Field(description="Other patients who may be this person.")


class Search(Schema):
    words: str = Field(max_length=100, description="Of the name, record number or date of birth.")


class Choices(Schema):
    method: Method = Method.BREATH
    rule: int = Field(3, ge=3, le=4, description="The desaturation that confirms a hypopnea.")
    night: int | None = Field(
        None, ge=1, le=limits.MAX_MEMBERS, description="Which, where the files hold several."
    )


class Conclusion(Schema):
    text: str
    diagnosis: Diagnosis
    severity: Grade | None
    adequate: bool
    next_step: NextStep
    treatment: PlannedTreatment | None
    plan: str
    for_gp: str
    signer: str
    signed_at: datetime


class StudyOut(Schema):
    id: UUID
    headline: str | None = Field(description="The conclusion, or else the class with its doubt.")
    headline_reason: str | None = Field(description="A sentence to show with the headline.")
    conclusion: Conclusion | None = Field(description="The clinician's, once it is signed.")
    patient_id: UUID
    created_at: datetime
    simulated: bool
    state: State = Field(description="Of the newest scoring.")
    error: str | None = Field(description="Why the newest scoring failed.")
    version: int | None = Field(description="The number of the newest version.")
    review: str | None = Field(description='"Not reviewed", or who signed and when.')
    scoring: str | None = Field(description='Whose it is, such as "Automatic scoring".')
    severity: Severity | None = Field(description="The automatic class. None on treatment.")
    severity_basis: Basis | None
    index: float | None = Field(description="The index that the basis names, per hour.")
    verdict: Verdict | None
    index_range: tuple[float, float] | None = Field(description="What a careful scorer could find.")
    needs_review: bool = Field(description="Of the automatic scoring.")
    review_reason: str | None
    treated: bool
    is_group: bool
    group_id: UUID | None = Field(description="Of the group that this night is in.")


def describe(study: Study) -> dict[str, object]:
    version = study.current
    headline = study_headline(study)
    own = headline and headline.automatic
    has_range = version and version.index_low is not None
    return (headline_json(headline) if headline else UNSCORED) | {
        "id": study.origin,
        "patient_id": study.patient_id,
        "created_at": study.created_at,
        "simulated": study.simulated,
        "state": study.state,
        "error": study.error,
        "version": version and version.number,
        "review": version and facts.review_state(version),
        "scoring": own and own.name,
        "severity": own and own.severity,
        "severity_basis": (version and version.basis) or None,
        "index": version and version.index,
        "verdict": version and version.verdict,
        "index_range": (version.index_low, version.index_high) if version and has_range else None,
        "needs_review": bool(own and own.needs_review),
        "review_reason": own.reason if own and own.needs_review else None,
        "is_group": study.is_group,
        "group_id": study.group and study.group.origin,
    }


def one_page(rows: Any, page: int) -> Any:
    return rows[(page - 1) * PAGE_ROWS : page * PAGE_ROWS]
