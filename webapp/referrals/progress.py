"""A referral follows the clinic's own work: a loan, a night, a signature and a PAP set-up."""

from datetime import date, datetime, time

from django.utils import timezone

from webapp.accounts import audit
from webapp.accounts.models import User
from webapp.equipment.models import Device, Loan
from webapp.patients import signals
from webapp.patients.models import Patient
from webapp.referrals import actions, stages
from webapp.referrals.models import OUTCOME_OF, Referral
from webapp.reports import facts
from webapp.reports.copies import copy_report
from webapp.reports.models import PlannedTreatment, SignedReport
from webapp.studies.models import ANSWERED, STANDING, Stage, Study, Version

BEFORE_A_TEST = (Stage.ACCEPTED, Stage.AWAITING_REPEAT, Stage.AWAITING_LABORATORY)


def connect() -> None:
    signals.device_lent.connect(_lent)
    signals.loan_cancelled.connect(_not_lent)
    signals.scored.connect(_scored)
    signals.details_differ.connect(_details_differ)
    signals.report_filed.connect(_signed)
    signals.report_withdrawn.connect(_withdrawn)
    signals.pap_used.connect(_pap_used)
    signals.setup_removed.connect(_not_set_up)


def attach(locked: Referral, study: Study, user: User | None) -> None:
    """The clinic is to report on this study, which takes the details that it lacks."""
    known = locked.details
    blank = {name: known[name] for name in known if getattr(study, name) in (None, "")}
    Study.objects.filter(pk=study.pk).update(**blank)
    for name, value in blank.items():
        setattr(study, name, value)
    locked.study = study
    if locked.stage in (Stage.REQUESTED, Stage.RECORDED):
        locked.save()
    else:
        stages.move(locked, Stage.RECORDED, user)


def _at(record: Patient, *wanted: str) -> list[Referral]:
    return stages.lock_all(record.incoming_referrals.filter(stage__in=wanted))


def _lent(sender: Loan, user: User, **_: object) -> None:
    if sender.device.kind != Device.Kind.PAP:
        for referral in _at(sender.patient, Stage.REQUESTED, *BEFORE_A_TEST, Stage.RECORDED):
            stages.move(actions.accept(user, referral), Stage.DEVICE_OUT, user)


def _not_lent(sender: Loan, **_: object) -> None:
    others = sender.patient.loans.filter(returned_on=None).exclude(device__kind=Device.Kind.PAP)
    if sender.device.kind != Device.Kind.PAP and not others.exists():
        for referral in _at(sender.patient, Stage.DEVICE_OUT):
            stages.take_back(referral)


def _scored(sender: Version, **_: object) -> None:
    study = sender.study
    if study.is_group:
        for referral in _at(study.patient, Stage.RECORDED):
            if referral.study and referral.study.group_id == study.pk:
                attach(referral, study, None)
    elif sender.number == 1 and not sender.on_pap:
        for referral in _at(study.patient, Stage.REQUESTED, Stage.DEVICE_OUT, *BEFORE_A_TEST):
            if referral.stage != Stage.REQUESTED or referral.study is None:
                attach(referral, study, None)


def _details_differ(sender: Study, theirs: Study, names: list[str], **_: object) -> None:
    def spell(name: str) -> str:
        value, label = getattr(theirs, name), Study._meta.get_field(name).verbose_name  # type: ignore[union-attr]
        if name == "treatment" and value:
            return f"{label} ({theirs.get_treatment_display()})"
        # A notice holds no user's text.
        return f"{label} ({value:g})" if isinstance(value, int | float) else str(label)

    changed = ", ".join(map(spell, names))
    for referral in Referral.objects.filter(study__in=[sender.pk, sender.group_id]):
        stages.tell_clinic(referral, f"It has changed the {changed}. What you stated stays.")


def _signed(sender: SignedReport, **_: object) -> None:
    if sender.is_received:
        return
    if sender.version is None:
        treated = _at(sender.patient, Stage.ON_TREATMENT, Stage.AWAITING_TREATMENT)
        for referral in treated:
            _send(referral, sender, "A report on PAP therapy")
        return
    study = sender.version.study
    if (found := facts.referral_for(study)) is None:
        return
    referral = actions.accept(sender.user, found)
    own = SignedReport.objects.filter(version__study=study, user__clinic=study.clinic_id)
    amends = own.count() > 1
    if _calls_for_an_outcome(referral, sender, amends=amends):
        note = "A newer report has reopened the outcome." if referral.stage in ANSWERED else ""
        stages.move(referral, Stage.REPORTED, sender.user, note, study=study)
    copy = _send(referral, sender, "An amended report" if amends else "A newly signed report")
    if copy and referral.study_id == study.pk:
        Referral.objects.filter(pk=referral.pk).update(sent=copy.signed_version.study_id)


def _calls_for_an_outcome(referral: Referral, report: SignedReport, *, amends: bool) -> bool:
    study = report.signed_version.study
    if referral.study_id in (study.pk, None):
        # An outcome from before the first signature stands if the report plans the same.
        is_planned = OUTCOME_OF.get(report.next_step, referral.outcome) == referral.outcome
        return amends or referral.is_open or not is_planned
    is_one_of_its_nights = study.group_id and study.group_id == referral.study_id
    return not (is_one_of_its_nights or report.was_treated(report.signed_version))


def _send(referral: Referral, report: SignedReport, news: str) -> SignedReport | None:
    if referral.patient is None:
        return None
    if referral.is_internal:
        return report
    copy = copy_report(report, referral.patient)
    audit.record(report.user, "sent a signed report to the practice", copy)
    signals.report_filed.send(copy)
    stages.tell_practice(referral, news)
    return copy


def _withdrawn(sender: SignedReport, **_: object) -> None:
    for referral in _at(sender.patient, *STANDING):
        if SignedReport.objects.filter(copy_of=sender.pk, patient=referral.patient_id).exists():
            stages.tell_practice(referral, "A report on PAP therapy is withdrawn")


def _pap_used(sender: Patient, days: list[date], user: User | None, **_: object) -> None:
    for referral in _at(sender, Stage.AWAITING_TREATMENT):
        since = [day for day in days if day >= timezone.localdate(referral.created_at)]
        if since and referral.treatment in ("", PlannedTreatment.CPAP):
            began = timezone.make_aware(datetime.combine(min(since), time(12)))
            at = min(max(began, referral.stage_at), timezone.now())
            stages.move(referral, Stage.ON_TREATMENT, user, at=at)


def _not_set_up(
    sender: Patient, entered_at: datetime, days: list[date], user: User, **_: object
) -> None:
    for referral in _at(sender, Stage.ON_TREATMENT):
        is_its_own = referral.created_at <= entered_at
        has_begun = any(day >= timezone.localdate(referral.created_at) for day in days)
        if is_its_own and not has_begun and referral.treatment in ("", PlannedTreatment.CPAP):
            actions.set_treatment_started(user, referral, has_started=False)
