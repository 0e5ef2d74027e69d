"""Each side erases its own record, and the other is told. Call these before the rows go."""

from django.db.models import Q, QuerySet

from webapp.accounts.models import Clinic, User
from webapp.patients.models import Patient
from webapp.referrals import sending, stages
from webapp.referrals.models import Referral
from webapp.studies import copies
from webapp.studies.models import STANDING, Stage, Study

ANOTHERS = "A night was found to be another patient's."


def of_patient(patient: Patient) -> QuerySet[Referral]:
    return Referral.objects.filter(Q(patient=patient) | Q(record=patient))


def of_study(study: Study) -> QuerySet[Referral]:
    return Referral.objects.filter(Q(sent=study) | Q(study=study))


def others_concerned(own: Clinic, referrals: QuerySet[Referral]) -> list[tuple[Clinic, bool]]:
    """The clinics that would be told, and whether each keeps a record of its own."""
    found: dict[Clinic, bool] = {}
    for one in referrals.select_related("clinic", "practice", "record"):
        if one.record and one.patient_id and not one.is_internal:
            other = one.practice if one.clinic == own else one.clinic
            keeps = one.clinic == own or not one.record.is_provisional
            found[other] = found.get(other, False) or keeps
    return sorted(found.items(), key=lambda pair: pair[0].name)


def forget_patient(user: User, patient: Patient) -> None:
    for referral in stages.lock_all(of_patient(patient)):
        if referral.is_internal:
            _close(referral, user)
        elif referral.patient_id == patient.pk and referral.stage == Stage.REQUESTED:
            sending.end(referral, user, "It has erased its record of a patient whom it referred.")
        elif referral.patient_id == patient.pk and referral.record_id:
            stages.tell_clinic(
                referral, "It has erased its record. Yours stays, and sends it nothing more."
            )
        elif referral.record_id == patient.pk:
            _close(referral, user)
            stages.tell_practice(referral, "It has erased its record. What it sent you stays")
        if {referral.patient_id, referral.record_id} <= {None, patient.pk}:
            _empty(referral)


def _close(locked: Referral, user: User) -> None:
    if locked.is_standing and locked.stage != Stage.DISCHARGED:
        stages.move(locked, Stage.DISCHARGED, user, "The clinic erased its record.")


def _empty(locked: Referral) -> None:
    """Its stages stay, for the service's figures."""
    locked.flags.clear()
    Referral.objects.filter(pk=locked.pk).update(
        question="", answer="", symptoms="", conditions=[], bmi=None, epworth=None, stop_bang=None
    )


def forget_study(user: User, study: Study) -> None:
    for referral in stages.lock_all(of_study(study).filter(stage__in=STANDING)):
        if referral.sent_id == study.pk and referral.stage == Stage.REQUESTED:
            sending.end(referral, user, f"It has erased the {study.noun} that it referred.")
        elif referral.study_id == study.pk:
            stages.lose_night(referral, f"The clinic erased the {study.noun}.")
            stages.tell_practice(referral, f"It has erased the {study.noun} from its record")
        else:
            stages.tell_clinic(referral, f"It has erased its {study.noun}. Your copy stays.")


def disown(user: User, night: Study, groups: list[Study]) -> None:
    """The night is another patient's, so no outcome that rests on it stands."""
    for referral in stages.lock_all(_resting_on(night, groups).filter(stage__in=STANDING)):
        is_alone = referral.study is None or not referral.study.is_group
        if referral.practice_id == night.clinic_id and is_alone:
            referral.outcome = referral.answer = ""
            sending.end(referral, user, f"{ANOTHERS} The referral has ended.", ANOTHERS)
            continue
        if referral.stage != Stage.REQUESTED:
            stages.move(referral, Stage.ACCEPTED if is_alone else Stage.RECORDED, user, ANOTHERS)
        news = f"{ANOTHERS} What was signed of it is withdrawn."
        tell = stages.tell_practice if referral.clinic_id == night.clinic_id else stages.tell_clinic
        tell(referral, news)
    same = [night, *copies.elsewhere(night)]
    Referral.objects.filter(sent__in=same).update(sent=None)
    Referral.objects.filter(study__in=same).update(study=None)


def _resting_on(night: Study, groups: list[Study]) -> QuerySet[Referral]:
    same = [night, *copies.elsewhere(night), *groups]
    return Referral.objects.filter(Q(sent__in=same) | Q(study__in=same))


def rematch(night: Study, patient: Patient) -> None:
    """The clinic put a referred night into the wrong one of its records."""
    for referral in stages.lock_all(night.referrals.filter(stage__in=STANDING)):
        referral.record = patient
        referral.save()
        if referral.stage not in (Stage.REQUESTED, Stage.RECORDED):
            note = "The clinic had matched the referral to another patient."
            stages.move(referral, Stage.RECORDED, None, note)
            stages.tell_practice(referral, f"{note} What it signed is withdrawn")
