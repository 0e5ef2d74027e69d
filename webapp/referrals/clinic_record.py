"""The sleep clinic's own record of a referred patient."""

from django.db.models import Q, QuerySet

from webapp.accounts.models import Clinic
from webapp.core import forgetting
from webapp.core.copies import clone
from webapp.patients.duplicates import likely_duplicates, why_alike
from webapp.patients.models import DETAILS, Patient
from webapp.referrals.models import Referral
from webapp.reports.copies import copy_report
from webapp.reports.models import Note, SignedReport
from webapp.studies import copies, erasure, versions
from webapp.studies.models import STANDING, Study, Version


def find_or_make(clinic: Clinic, patient: Patient, study: Study | None) -> Patient:
    """Only an earlier referral proves that the clinic knows the patient. Else it is asked."""
    if clinic.pk == patient.clinic_id:
        return patient
    held = study and copies.elsewhere(study).filter(clinic=clinic).first()
    linked = clinic.patients.filter(incoming_referrals__patient=patient).order_by("created_at")
    if known := held.patient if held else linked.first():
        return known
    details = {name: getattr(patient, name) for name in DETAILS if name != "record_number"}
    return Patient.objects.create(clinic=clinic, is_provisional=True, **details)


def shared_number(referral: Referral) -> str:
    """The practice's number for the patient, where both count in one system, such as the NHS's."""
    system = referral.clinic.record_number_system
    is_shared = system and system == referral.practice.record_number_system
    return referral.practice_number if is_shared else ""


def likely_matches(referral: Referral) -> list[tuple[Patient, str]]:
    """The clinic's patients who may be this one, each with why."""
    record = referral.record
    if not (record and record.is_provisional):
        return []
    sought = Patient(name=record.name, born=record.born, record_number=shared_number(referral))
    alike = likely_duplicates(referral.clinic, sought)
    return [(one, why_alike(sought, one) or "") for one in alike]


def confirm(referral: Referral) -> None:
    """It becomes one of the clinic's patients."""
    record, number = Patient.objects.get(incoming_referrals=referral), shared_number(referral)
    if record.is_provisional:
        if not referral.clinic.patients.filter(record_number__iexact=number).exists():
            record.record_number = number
        record.is_provisional = False
        record.save()
    referral.record = record


def add_study(record: Patient, study: Study) -> Study:
    """With what the practice itself has signed and noted, and nothing of another clinic's."""
    if record.pk == study.patient_id:
        return study
    is_new = not copies.elsewhere(study).filter(patient=record).exists()
    copy = copies.copy_whole(study, record)
    own = SignedReport.objects.filter(version__study=study, user__clinic=study.clinic_id)
    if study.is_group:
        # An earlier version may hold a night that has left the group.
        own = own.filter(version=study.current_id)
    if not (copy.signed and not copy.signed.is_received):
        for report in own.order_by("version__number"):
            copy_report(report, record)
    for note in study.notes.filter(user__clinic=study.clinic_id) if is_new else ():
        clone(note, study_id=copy.pk)
    copy.refresh_from_db()
    return copy


def is_worked_on(record: Patient) -> bool:
    """Whether the clinic has saved anything in it."""
    by_clinic = {"study__patient": record, "user__clinic": record.clinic_id}
    return Version.objects.filter(**by_clinic).exists() or Note.objects.filter(**by_clinic).exists()


def discard(locked: Referral) -> None:
    """What a referral brought, which ends before the clinic has accepted it."""
    record = locked.record
    if locked.is_internal or record is None or not versions.lock_records([record]):
        return
    others = record.incoming_referrals.exclude(pk=locked.pk)
    if record.is_provisional and not others.filter(stage__in=STANDING).exists():
        for study in record.studies.all():
            delete_study(study)
        forgetting.forget(record.name, record.born, record.email)
        record.delete()
    elif (sent := locked.study) and _came_with_it_alone(sent, others):
        for one in (sent, *sent.nights.all()):
            delete_study(one)
    locked.record = locked.study = None
    locked.save()


def _came_with_it_alone(study: Study, others: QuerySet[Referral]) -> bool:
    parts = Study.objects.filter(Q(pk=study.pk) | Q(group=study))
    used = Q(referrals__in=others) | Q(group__referrals__in=others) | Q(copy_of=None)
    worked_on = Q(versions__user__clinic=study.clinic_id) | Q(signed__user__clinic=study.clinic_id)
    return not parts.filter(used | worked_on).exists()


def delete_study(study: Study) -> None:
    erasure.delete_files(study)
    study.delete()
