"""Put a study into another clinic's record. The rows are its own, and the stored files are shared.

Call these in a transaction. Each adds only what the record lacks.
"""

from collections.abc import Mapping

from django.db.models import Max, Q

from scoring.model.errors import InputError
from webapp.core.copies import clone, known_as
from webapp.patients import signals
from webapp.patients.models import Patient
from webapp.studies import diaries, groups
from webapp.studies.models import (
    CLINICAL_DETAILS,
    STANDING,
    Job,
    Member,
    State,
    StoredResult,
    Study,
    StudyQuerySet,
    Version,
)
from webapp.studies.treatment import TREATMENTS

TWO_RECORDS = "The other clinic holds these nights in two records. Ask it to merge them first."


def elsewhere(study: Study) -> StudyQuerySet:
    """The same study in other clinics' records."""
    return Study.objects.filter(known_as([study.origin])).exclude(pk=study.pk)


def copy_whole(study: Study, patient: Patient) -> Study:
    """A night with its files and every version, or a group with such nights and its figures."""
    for night in study.nights.exclude(current=None) if study.is_group else [study]:
        target = _study_in(patient, night)
        for file in night.files.select_for_update(of=("self",)):
            if not target.files.filter(sha256=file.sha256).exists():
                clone(
                    file,
                    clinic_id=patient.clinic_id,
                    study_id=target.pk,
                    copy_of=file.stored_as,
                    **dict.fromkeys(("user_id", "link_id", "batch_id", "batch_night_id")),
                )
        for version in night.versions.all():
            _version_in(patient, version)
        diaries.copy(night, patient)
    assert study.current
    return copy_version(study.current, patient).study


def copy_version(version: Version, patient: Patient, *, anew: bool = False) -> Version:
    """Without files. With `anew` it becomes the newest, even if the record holds it already."""
    copy = _version_in(patient, version, anew=anew)
    for night in [member.night.study for member in copy.members.all()] or [copy.study]:
        groups.follow(night.pk)
    copy.study.refresh_from_db()
    return copy


def lacks_newest(copy: Study, study: Study) -> bool:
    """Whether the study has been scored again, or regrouped, since it was copied."""
    return bool(study.current) and not copy.versions.filter(_same(study.current)).exists()


def referred(study: Study) -> StudyQuerySet:
    """Its copies in the clinics that it stands referred to, alone or in its group."""
    sent = Study.objects.filter(pk__in=[study.pk, study.group_id])
    clinics = sent.filter(sent_referrals__stage__in=STANDING).values("sent_referrals__clinic")
    return elsewhere(study).filter(clinic__in=clinics)


def pass_on_details(study: Study, before: Mapping[str, object]) -> set[str]:
    """What the practice corrects reaches the sleep clinic, unless that has stated its own.

    `before` has the earlier value of each changed field. Gives the fields that did not pass.
    """
    refused: set[str] = set()
    for copy in referred(study):
        stated = {name: getattr(study, name) for name in before}
        own = {name for name in stated if _is_own(copy, name, (before[name], stated[name]))}
        if study.treatment in TREATMENTS:
            # Whoever said otherwise, a night that may have been on treatment must get no class.
            own.discard("treatment")
        stated = {name: value for name, value in stated.items() if name not in own}
        if "treatment" in stated:
            stated["diary_treatment"] = ""
        Study.objects.filter(pk=copy.pk).update(**stated)
        groups.follow(copy.pk)
        if own:
            signals.details_differ.send(copy, theirs=study, names=sorted(own))
        refused |= own
    return refused


def _is_own(copy: Study, name: str, practices: tuple[object, ...]) -> bool:
    """Whether it came neither from the practice, nor with its request, nor from the diary."""
    requested = (getattr(referral, name, None) for referral in copy.referrals.all())
    from_diary = copy.diary_treatment if name == "treatment" else None
    return getattr(copy, name) not in (None, "", from_diary, *practices, *requested)


def _same(row: Version | Job | None) -> Q:
    return known_as([row.origin] if row else [])


def _study_in(patient: Patient, study: Study) -> Study:
    held = elsewhere(study).filter(clinic=patient.clinic_id).select_for_update().first()
    if held is None:
        return clone(
            study,
            clinic_id=patient.clinic_id,
            patient_id=patient.pk,
            state=State.DONE,
            **dict.fromkeys(("current_id", "signed_id", "group_id")),
        )
    if held.patient_id != patient.pk:
        raise InputError(TWO_RECORDS)
    if blank := [name for name in CLINICAL_DETAILS if getattr(held, name) in (None, "")]:
        Study.objects.filter(pk=held.pk).update(**{name: getattr(study, name) for name in blank})
    return held


def _version_in(patient: Patient, version: Version, *, anew: bool = False) -> Version:
    members = [
        Member(night=_version_in(patient, member.night), left_out=member.left_out)
        for member in version.members.select_related("night__study")
    ]
    target = _study_in(patient, version.study)
    held = target.versions.filter(_same(version)).last()
    if held and not anew:
        return held
    parent = held or target.versions.filter(_same(version.parent)).last()
    last = target.versions.aggregate(last=Max("number"))["last"] or 0
    copy = clone(
        version,
        study_id=target.pk,
        # Where it can, it has the same number in both records.
        number=max(version.number, last + 1),
        kind=Version.Kind.AMENDED if held else version.kind,
        job_id=version.job and _job_in(target, version.job).pk,
        parent_id=parent and parent.pk,
        user_id=_known_user(version, target),
    )
    StoredResult.objects.create(version=copy, content=version.stored.content)
    for member in members:
        member.version = copy
    Member.objects.bulk_create(members)
    state = target.state if target.is_pending else State.DONE
    Study.objects.filter(pk=target.pk).update(current=copy, state=state)
    for night in version.study.nights.all():
        free = elsewhere(night).filter(Q(group=None) | Q(group=target), patient=patient)
        free.update(group=target, pooling=night.pooling, pooling_reason=night.pooling_reason)
    return copy


def _job_in(target: Study, job: Job) -> Job:
    if held := target.jobs.filter(_same(job)).first():
        return held
    stages = job.hypnogram and target.files.filter(sha256=job.hypnogram.sha256).first()
    user = _known_user(job, target)
    return clone(job, study_id=target.pk, hypnogram_id=stages and stages.pk, user_id=user)


def _known_user(row: Version | Job, target: Study) -> int | None:
    """Neither side learns of a third clinic."""
    sides = (row.study.clinic_id, target.clinic_id)
    return row.user_id if row.user and row.user.clinic_id in sides else None
