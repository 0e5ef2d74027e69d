"""What a practice does: refer a patient, send a night, and withdraw."""

from collections.abc import Iterable
from typing import Any

from django.db import transaction

from scoring.model.errors import InputError
from webapp.accounts import audit
from webapp.accounts.models import Clinic, User
from webapp.mail import staff
from webapp.patients.actions import PATIENT_GONE, lock_patient
from webapp.patients.models import Patient
from webapp.referrals import clinic_record, progress, stages
from webapp.referrals.models import Referral, RiskFlag
from webapp.studies import versions
from webapp.studies.models import AWAITING, OPEN, Stage, Study

WANTS_A_NIGHT = (Stage.REQUESTED, Stage.ACCEPTED, Stage.DEVICE_OUT)


def awaiting_night(patient: Patient, clinic: Clinic) -> Referral | None:
    """The referral that a night of this patient would join."""
    own = patient.referrals.filter(clinic=clinic, record__isnull=False).order_by("created_at")
    without = own.filter(stage__in=WANTS_A_NIGHT, study=None).first()
    return without or own.filter(stage=Stage.AWAITING_REPEAT).first()


def still_waiting(patient: Patient, clinic: Clinic) -> Referral | None:
    """The referral that stands in the way of another request for a test."""
    return patient.referrals.filter(clinic=clinic, stage__in=(*OPEN, *AWAITING)).first()


@transaction.atomic
def refer(
    user: User,
    patient: Patient,
    clinic: Clinic,
    study: Study | None = None,
    *,
    flags: Iterable[RiskFlag] = (),
    **request: Any,
) -> Referral:
    """`request` holds the question, the conditions and, without a study, the patient's details."""
    if not lock_patient(patient):
        raise versions.Conflict(PATIENT_GONE)
    if patient.simulated:
        raise InputError("The sample patient cannot be referred.")
    if study:
        study = _ready(study)
        if waiting := awaiting_night(patient, clinic):
            return _join(user, stages.lock(waiting), study, flags, request)
    elif still_waiting(patient, clinic):
        raise InputError(f"The patient is already referred to {clinic.name}, and waits there.")
    record = clinic_record.find_or_make(clinic, patient, study)
    referral = Referral.objects.create(
        practice_id=user.clinic_id,
        referrer=user,
        patient=patient,
        sent=study,
        clinic=clinic,
        record=record,
        study=study and clinic_record.add_study(record, study),
        **request,
    )
    referral.flags.set(flags)
    referral.changes.create(stage=Stage.REQUESTED, at=referral.created_at, user=user)
    what = study.noun if study else "patient"
    audit.record(user, f"referred a {what} to {clinic.name}", study or patient)
    staff.tell(clinic.pk)
    return referral


def _ready(study: Study) -> Study:
    locked = versions.lock(study)
    if locked.patient_id != study.patient_id:
        raise versions.Conflict(versions.OTHER_PATIENT)
    if locked.current is None:
        raise InputError(f"The {study.noun} has no result yet, so it cannot be referred.")
    if locked.is_group and locked.is_pending:
        raise versions.Conflict("One of its nights is being scored. Refer it once that is done.")
    if locked.sent_referrals.filter(stage__in=OPEN).exists():
        raise InputError(f"The {study.noun} is already referred. Withdraw that referral first.")
    return locked


def _join(
    user: User, locked: Referral, study: Study, flags: Iterable[RiskFlag], request: dict[str, Any]
) -> Referral:
    assert locked.record
    locked.flags.add(*flags)
    locked.conditions = list(dict.fromkeys([*locked.conditions, *request.get("conditions", ())]))
    questions = dict.fromkeys([locked.question, request.get("question", "")])
    locked.question, locked.sent = "\n\n".join(filter(None, questions)), study
    progress.attach(locked, clinic_record.add_study(locked.record, study), user)
    audit.record(user, f"sent a {study.noun} to {locked.clinic.name}", study)
    stages.tell_clinic(locked, f"It has sent a {study.noun} for its referral.")
    return locked


@transaction.atomic
def send_again(user: User, referral: Referral) -> None:
    """The practice's scoring has changed since. The clinic's own versions stay."""
    study = referral.sent and versions.lock(referral.sent)
    locked = stages.lock(referral)
    if not (study and locked.record and locked.is_standing):
        raise versions.Conflict("The referral has ended, or has no night. Refer the night anew.")
    if study.is_pending:
        raise versions.Conflict("It is being scored. Send it once that is done.")
    locked.study = clinic_record.add_study(locked.record, study)
    locked.save()
    audit.record(user, f"sent the newest scoring to {locked.clinic.name}", study)
    stages.tell_clinic(locked, f"It has sent a newer scoring of the {study.noun}.")


@transaction.atomic
def withdraw(user: User, referral: Referral) -> None:
    locked = stages.lock(referral)
    if locked.is_standing and locked.patient:
        audit.record(user, f"withdrew the referral to {locked.clinic.name}", locked.patient)
        end(locked, user, "It has withdrawn its referral.")


def end(locked: Referral, user: User | None, why: str, note: str = "") -> None:
    """A clinic that has accepted the patient, or has begun its work, keeps its record."""
    record = locked.record
    is_kept = locked.stage != Stage.REQUESTED or bool(
        record and record.is_provisional and clinic_record.is_worked_on(record)
    )
    stages.move(locked, Stage.WITHDRAWN, user, note)
    if not is_kept:
        clinic_record.discard(locked)
    elif record:
        clinic_record.confirm(locked)
    rest = "Your own record stays." if is_kept else "You had not accepted it, so nothing is kept."
    stages.tell_clinic(locked, f"{why} {rest}")
