"""Move a night that was stored under the wrong patient."""

import msgspec
from django.db import transaction

from scoring.indices.summary import ADULT_YEARS
from scoring.model.errors import InputError
from scoring.model.settings import Settings
from webapp.accounts import audit
from webapp.accounts.models import User
from webapp.pages import study_erasure
from webapp.patients.actions import PATIENT_GONE, lock_patient
from webapp.patients.models import Patient
from webapp.reports import retention
from webapp.reports.models import KeptRecord, SignedReport
from webapp.studies import jobs, versions
from webapp.studies.models import Study
from webapp.tasks import cleanup

MOVED = KeptRecord.Cause.MOVED


def move(user: User, night: Study, patient: Patient) -> None:
    """What was signed, asked or shared was about someone else, so none of it goes along.

    Each clinic that signed keeps its copy, the night's own included.
    """
    if patient.pk == night.patient_id:
        raise InputError("The night is this patient's already.")
    if night.simulated or patient.simulated:
        raise InputError("Simulated nights stay with the sample patient, and no other joins them.")
    pictures = retention.draw_pictures([night, *study_erasure.groups_drawing_on(night)])
    with transaction.atomic():
        # Patients before nights, as an erasure locks them.
        if not all(map(lock_patient, sorted([night.patient, patient], key=lambda one: one.pk))):
            raise versions.Conflict(PATIENT_GONE)
        locked = versions.lock(night)
        if locked.is_pending:
            raise versions.Conflict("The night is being scored. Move it once that is done.")
        if not locked.recordings.exists():
            raise InputError("The night has no file. Choose its patient on the page of its upload.")
        study_erasure.drop_from_groups(user, locked, MOVED, pictures)
        retention.keep_for_others(locked, MOVED, pictures)
        if locked.signed_id or locked.notes.exists():
            retention.keep(locked, locked.clinic, MOVED, pictures)
        audit.record(user, "moved a night to another patient", locked)
        SignedReport.objects.filter(version__study=locked).delete()
        locked.referrals.all().delete()
        locked.notes.all().delete()
        # Or erasing the first patient's link would take the files with it.
        locked.files.update(link=None)
        locked.patient.live_nights.filter(study=locked).update(patient=patient)
        cleanup.forget(locked, locked.patient)
        locked.patient, locked.signed = patient, None
        locked.save(update_fields=["patient", "signed"])
        audit.record(user, "moved a night here from another patient", locked)
        rescore_if_age_matters(user, locked)


def rescore_if_age_matters(user: User, locked: Study) -> None:
    """A child's night gets no class, and an adult's does."""
    if locked.current is None or locked.is_pending or (job := locked.current.job) is None:
        return
    patient, scored = locked.patient, locked.current.result.settings.age_years
    age = patient.age_on(locked.night)
    if age is None:
        age = patient.age_on(locked.created_at.date())
    if len({years is not None and years < ADULT_YEARS for years in (scored, age)}) > 1:
        choices = msgspec.convert(job.settings, Settings)
        jobs.enqueue(
            locked, user, choices, hypnogram=job.hypnogram, confirmed_start=job.confirmed_start
        )
