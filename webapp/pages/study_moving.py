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
from webapp.records.models import Delivery
from webapp.referrals import erasure as referrals
from webapp.reports.copies import retract
from webapp.studies import copies, jobs, versions
from webapp.studies.models import Study
from webapp.tasks import cleanup

NO_FILE = "The night has no file. Choose its patient on the page of its upload."
NO_RECORDING = "The sleep clinic holds this night's recording. Ask it to move the night."


@transaction.atomic
def move(user: User, night: Study, patient: Patient) -> None:
    """What was signed, asked or shared was about someone else, so none of it goes along.

    A clinic that moves a referred night has only matched the referral to the wrong record.
    """
    if patient.pk == night.patient_id:
        raise InputError("The night is this patient's already.")
    if night.simulated or patient.simulated:
        raise InputError("Simulated nights stay with the sample patient, and no other joins them.")
    # Patients before nights, as an erasure locks them.
    if not all(map(lock_patient, sorted([night.patient, patient], key=lambda one: one.pk))):
        raise versions.Conflict(PATIENT_GONE)
    locked = versions.lock(night)
    if locked.is_pending:
        raise versions.Conflict("The night is being scored. Move it once that is done.")
    if not locked.recordings.exists():
        raise InputError(NO_RECORDING if locked.copy_of else NO_FILE)
    if locked.copy_of:
        _rematch(user, locked, patient)
    else:
        _take_from_every_record(user, locked)
    audit.record(user, "moved a night to another patient", locked)
    locked.notes.all().delete()
    locked.report_drafts.all().delete()
    # Or erasing the first patient's link would take the files with it.
    locked.files.update(link=None)
    locked.patient.live_nights.filter(study=locked).update(patient=patient)
    cleanup.forget(locked, locked.patient)
    locked.patient, locked.signed = patient, None
    locked.save(update_fields=["patient", "signed"])
    audit.record(user, "moved a night here from another patient", locked)
    rescore_if_age_matters(user, locked)


def _rematch(user: User, locked: Study, patient: Patient) -> None:
    if locked.group and locked.group.copy_of:
        raise InputError("It was referred as one of a group. Ask the practice to move it.")
    signed = study_erasure.signed_with(locked)
    retract([report for report in signed if not report.is_received])
    for report in signed:
        if report.is_received:
            report.delete()
    study_erasure.drop_from_groups(user, locked, is_anothers=True)
    referrals.rematch(locked, patient)


def _take_from_every_record(user: User, locked: Study) -> None:
    held = [locked, *copies.elsewhere(locked)]
    retract([report for night in held for report in study_erasure.signed_with(night)])
    drawing = [group for night in held for group in study_erasure.groups_drawing_on(night)]
    referrals.disown(user, locked, drawing)
    study_erasure.drop_from_groups(user, locked, is_anothers=True)
    for copy in copies.elsewhere(locked).select_for_update():
        study_erasure.drop_from_groups(user, copy, is_anothers=True)
        if copy.deliveries.exists():
            # Its record system is still to be told that the report is withdrawn.
            Delivery.objects.filter(study=locked, clinic=copy.clinic_id).delete()
            copy.deliveries.update(study=locked)
        study_erasure.prepare(copy)
        copy.delete()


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
