"""Referrals, loans and both sides' erasures, in any order and however often."""

import itertools

from django.conf import settings
from django.utils import timezone
from hypothesis import HealthCheck, event
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from tests.webapp.intake.sending import files, stored
from tests.webapp.intake.test_state_machine import Site, days_of, pick, picks, recording, twice
from tests.webapp.referrals.test_ranking import assert_stored_ranks_hold
from tests.webapp.staff import CONCLUSION
from webapp.equipment.models import Loan
from webapp.patients.models import Patient
from webapp.referrals.models import Outcome, Referral
from webapp.reports.models import SignedReport
from webapp.studies import groups
from webapp.studies.models import Study, Version
from webapp.tasks import runner
from webapp.uploads.models import Upload

SURE = {"sure": "on"}


def held():
    return Referral.objects.exclude(record=None).order_by("created_at")


def scored():
    return Study.objects.exclude(current=None).order_by("created_at", "clinic__name")


class Pathway(Site):
    def __init__(self):
        super().__init__()
        self.clinic = self.specialist.user.clinic
        self.days = itertools.cycle(range(1, 29))
        # By a recording's day, the name of the person who wore it.
        self.wearers = {}

    def staff_of(self, row):
        return self.specialist if row.clinic_id == self.clinic.pk else self.staff

    def record_a_night(self, patient):
        day = next(self.days)
        self.wearers[day] = patient.name
        address = f"/api/patients/{patient.pk}/studies"
        self.staff_of(patient).api().post(address, {"files": files(recording(day))})
        runner.run_all()

    @initialize()
    def begin(self):
        for who in (0, 0, 1):
            self.record_a_night(self.patients[who])
        groups.gather(self.staff.user, self.patients[0].studies.all())
        self.refer(0, False, True)
        self.refer(1, False, False)

    @rule(who=picks, again=twice, with_night=st.booleans())
    def refer(self, who, again, with_night):
        patient = pick(self.patients, who)
        case = with_night and scored().filter(patient=patient).cases().first()
        about = f"/studies/{case.pk}/" if case else patient.get_absolute_url()
        self.post(self.staff, f"{about}refer/{self.clinic.pk}/", again)

    @precondition(lambda self: held().exists())
    @rule(which=picks, again=twice, step=st.sampled_from(["accept/", "decline/", "treatment/"]))
    def decide(self, which, again, step):
        address = pick(held(), which).get_absolute_url() + step
        self.post(self.specialist, address, again, lambda: {"reason": "No.", "record": "new"})

    @precondition(lambda self: held().exists())
    @rule(which=picks, again=twice, outcome=st.sampled_from(Outcome.values))
    def answer(self, which, again, outcome):
        referral = pick(held(), which)
        fields = {"outcome": outcome, "seen": referral.changes.count()}
        self.post(self.specialist, referral.get_absolute_url(), again, lambda: fields)

    @precondition(lambda self: held().exists())
    @rule(which=picks, again=twice)
    def withdraw(self, which, again):
        self.post(self.staff, f"{pick(held(), which).practice_url}withdraw/", again)

    @precondition(lambda self: held().filter(record__is_provisional=False).exists())
    @rule(which=picks, again=twice, then=st.sampled_from(["wait", "cancel", "record"]))
    def lend(self, which, again, then):
        record, today = (
            pick(held().filter(record__is_provisional=False), which).record,
            timezone.localdate(),
        )
        device = self.clinic.devices.create(kind="recorder", name=f"R{next(self.numbers)}")
        fields = {"device": device.pk, "lent_on": today, "due_on": today}
        self.post(self.specialist, f"{record.get_absolute_url()}lend/", again, lambda: fields)
        if then == "cancel":
            address = device.loans.get().get_absolute_url()
            self.post(self.specialist, address, again, lambda: {"cancel": ""})
        elif then == "record":
            self.record_a_night(record)

    @precondition(lambda self: scored().exists())
    @rule(which=picks, again=twice, review=st.booleans())
    def sign(self, which, again, review):
        study = pick(scored(), which)
        staff = self.staff_of(study)
        if review and not study.is_group:
            staff.review(study)
        address = f"/studies/{study.pk}/v/{staff.own(study).current.number}/sign/"
        fields = CONCLUSION | {"unreviewed": "on", "amends": "True"}
        self.post(staff, address, again, lambda: fields)

    @precondition(lambda self: scored().exists())
    @rule(which=picks, again=twice)
    def erase_a_study(self, which, again):
        study = pick(scored(), which)
        others = set(
            Study.objects.exclude(clinic=study.clinic).filter(patient__is_provisional=False)
        )
        unaccepted = set(Study.objects.filter(patient__incoming_referrals__stage="requested"))
        self.post(self.staff_of(study), f"/studies/{study.pk}/erase/", again, lambda: SURE)
        assert others - unaccepted <= set(Study.objects.all())

    @rule(who=picks, again=twice)
    def erase_a_record(self, who, again):
        patient = pick(Patient.objects.filter(is_provisional=False).order_by("created_at"), who)
        others = SignedReport.objects.filter(patient__is_provisional=False)
        kept = set(others.exclude(patient__clinic=patient.clinic).filter(user__clinic=self.clinic))
        self.post(
            self.staff_of(patient), f"{patient.get_absolute_url()}erase/", again, lambda: SURE
        )
        assert kept <= set(SignedReport.objects.all())
        if patient in self.patients:
            self.patients[self.patients.index(patient)] = self.add_patient()

    @rule(which=picks, again=twice)
    def move(self, which, again):
        night = pick(list(scored().nights().filter(copy_of=None)) or [None], which)
        own = Patient.objects.filter(clinic=night and night.clinic, is_provisional=False)
        if night and (other := own.exclude(name=night.patient.name).order_by("name").first()):
            address = f"/studies/{night.pk}/move/{other.pk}/"
            assert self.post(self.staff_of(night), address, again, lambda: SURE).status_code == 302
            self.wearers[night.current.start.day] = other.name

    @invariant()
    def each_record_holds_its_own(self):
        for night in scored().nights():
            days = {night.current.start.day, *days_of(night)}
            assert {self.wearers[day] for day in days} == {night.patient.name}
            assert night.clinic_id == night.patient.clinic_id
        for report in SignedReport.objects.all():
            assert report.facts["patient"] == report.patient.name == report.subject.patient.name

    @invariant()
    def the_practice_gets_no_recording_of_the_clinics(self):
        received = Study.objects.filter(clinic=self.staff.user.clinic).exclude(copy_of=None)
        assert not Upload.objects.filter(study__in=received).exists()
        event(f"the practice holds a night of the clinic's: {received.exists()}")

    @invariant()
    def stages_tell_the_truth(self):
        for referral in Referral.objects.all():
            event(f"stage {referral.stage}")
            assert referral.stage == referral.changes.last().stage
            assert (referral.closed_at is None) == referral.is_open
            assert referral.study or referral.stage not in ("recorded", "reported")
            assert referral.study is None or referral.study.patient == referral.record
            assert referral.sent is None or referral.sent.patient == referral.patient
            if referral.record:
                assert self.specialist.get(referral.get_absolute_url()).status_code == 200
        for record in Patient.objects.filter(is_provisional=True):
            assert record.incoming_referrals.filter(stage="requested").exists()
        out = Loan.objects.filter(returned_on=None)
        assert out.count() == out.values("device").distinct().count()

    @invariant()
    def stored_ranks_follow(self):
        assert_stored_ranks_hold(self.clinic)

    @invariant()
    def files_last_as_long_as_someone_holds_them(self):
        on_disk = {path.relative_to(settings.MEDIA_ROOT).as_posix() for path in stored(settings)}
        traces = Version.objects.exclude(traces_key="").values_list("traces_key", flat=True)
        assert on_disk == {*traces, *(one.key for one in Upload.objects.all())}


def test_each_side_keeps_its_own_record_and_the_stages_stay_true():
    limits = hypothesis_settings(
        max_examples=6, stateful_step_count=18, suppress_health_check=list(HealthCheck)
    )
    run_state_machine_as_test(Pathway, settings=limits)
