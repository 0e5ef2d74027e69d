"""Fill an empty site with a practice, a sleep clinic and a simulated patient at every stage."""

import random
import secrets
import zlib
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from string import ascii_uppercase
from typing import Any

import msgspec
from django.core.files.uploadedfile import UploadedFile
from django.utils import timezone

from scoring.exports.edf import write_edf
from scoring.model.recording import Sensor
from scoring.model.therapy import Day
from scoring.simulate import Scenario, simulate_night
from webapp.accounts.models import Role, User, create_clinic
from webapp.core import storage
from webapp.equipment import loans
from webapp.equipment.models import Device, Loan
from webapp.patients.models import Patient
from webapp.referrals import actions, sending
from webapp.referrals.models import SLEEPY_AT_THE_WHEEL, Condition, Outcome, Referral
from webapp.reports import signing
from webapp.reports.forms import CONCLUSION
from webapp.reports.models import Diagnosis, PlannedTreatment
from webapp.reports.suggestion import suggest
from webapp.studies.creation import create_study
from webapp.studies.models import Study
from webapp.tasks import runner
from webapp.therapy import setups, status
from webapp.therapy.models import Card, Review, Setup
from webapp.uploads import receiving

DAYS_A_STAGE = 3


def fill() -> str:
    """Gives how to sign in."""
    demo = Demo(password=secrets.token_urlsafe(9))
    demo.fill()
    users = (demo.gp, "a GP"), (demo.physician, "a sleep physician"), (demo.scorer, "a technician")
    return "\n".join(
        [
            "This is a demo, and all of it is deleted when it stops. Sign in as one of:",
            *(f"  {user.email} ({who})" for user, who in users),
            f"The password is {demo.password}",
        ]
    )


class Demo:
    def __init__(self, password: str) -> None:
        self.password, self.letters = password, iter(ascii_uppercase)
        self.random, self.today = random.Random(0), timezone.localdate()
        self.practice = create_clinic("Demo practice")
        self.clinic = create_clinic("Demo sleep clinic", takes_referrals=True)
        self.gp = self.user(self.practice, "gp", "Demo GP", Role.ADMINISTRATOR)
        self.physician = self.user(self.clinic, "physician", "Demo physician", Role.ADMINISTRATOR)
        self.scorer = self.user(self.clinic, "technician", "Demo technician", Role.TECHNICIAN)
        kinds = Device.Kind.RECORDER, Device.Kind.RECORDER, Device.Kind.OXIMETER, Device.Kind.PAP
        self.devices = [
            self.clinic.devices.create(kind=kind, name=f"{kind.label} {number}")
            for number, kind in enumerate(kinds, 1)
        ]

    def fill(self) -> None:
        wheel = self.clinic.risk_flags.filter(name=SLEEPY_AT_THE_WHEEL)
        self.request(2, question="Drives a lorry, and has nodded off.", epworth=19, flags=wheel)
        self.request(5, question="Snores since a stroke.", conditions=[Condition.STROKE])
        self.request(1, question="Is this sleep apnea?", events_per_hour=34)
        actions.accept(self.physician, self.request(8, epworth=12))
        self.lend(self.request(12, epworth=9), self.devices[0], days_ago=5)
        self.record(self.request(16, epworth=14), 22)
        self.sign(self.record(self.request(20, epworth=16), 41))
        for days, outcome, index in (
            (30, Outcome.TREAT, 36),
            (38, Outcome.LABORATORY, 2),
            (44, Outcome.APPOINTMENT, 10),
            (52, Outcome.REPEAT, 3),
            (70, Outcome.ADVICE, 1),
        ):
            self.answer(self.record(self.request(days, epworth=10), index), outcome)
        for days, hours in ((130, 6.5), (150, 2.5)):
            referral = self.answer(self.record(self.request(days, epworth=17), 45), Outcome.TREAT)
            self.treat(referral, hours)
        actions.decline(self.physician, self.request(60), "This reads like insomnia alone.")
        sending.withdraw(self.gp, self.request(80))
        self.night(self.gp, self.patient(), 12, self.today - timedelta(days=1))
        for referral in Referral.objects.all():
            self.spread_stages(referral)

    def user(self, clinic: Any, mailbox: str, name: str, role: Role) -> User:
        user = User(clinic=clinic, email=f"{mailbox}@example.org", name=name, role=role)
        user.set_password(self.password)
        user.save()
        return user

    def patient(self) -> Patient:
        born = date(self.random.randint(1950, 1985), self.random.randint(1, 12), 1)
        return self.practice.patients.create(name=f"Patient {next(self.letters)}", born=born)

    def night(self, user: User, patient: Patient, index: float, evening: date) -> Study:
        scenario = Scenario(hours=6.5, events_per_hour=index, sensor=Sensor.PRESSURE, rate_hz=16)
        recording = simulate_night(scenario, seed=self.random.getrandbits(32)).recording
        sender = receiving.Sender.of(user)
        with storage.scratch_folder() as folder:
            path = folder / "simulated-night.edf"
            write_edf(replace(recording, start=datetime.combine(evening, time(23))), path)
            with path.open("rb") as file:
                made = receiving.receive(
                    sender, UploadedFile(file, path.name, size=path.stat().st_size)
                )
        study = create_study(sender, patient, [made.pk], simulated=True)
        runner.run_all()
        return Study.objects.get(pk=study.pk)

    def request(self, days_ago: int, events_per_hour: float = 0, **asked: Any) -> Referral:
        patient, when = self.patient(), timezone.now() - timedelta(days=days_ago)
        evening = when.date() - timedelta(days=1)
        study = self.night(self.gp, patient, events_per_hour, evening) if events_per_hour else None
        return sending.refer(self.gp, patient, self.clinic, study, created_at=when, **asked)

    def lend(
        self, referral: Referral, device: Device, days_ago: int, *, is_back: bool = False
    ) -> Loan:
        record = actions.accept(self.physician, referral).record
        day = self.today - timedelta(days=days_ago)
        loan = Loan(device=device, patient=record, user=self.scorer, lent_on=day)
        loan.due_on = day + timedelta(days=2)
        loan.returned_on = day + timedelta(days=1) if is_back else None
        loans.save(self.scorer, loan)
        return loan

    def record(self, referral: Referral, index: float) -> Referral:
        loan = self.lend(referral, self.devices[1], self.day_of(referral, 2), is_back=True)
        study = self.night(self.scorer, loan.patient, index, loan.lent_on)
        Study.objects.filter(pk=study.pk).update(device=str(loan.device))
        return Referral.objects.get(pk=referral.pk)

    def sign(self, referral: Referral) -> Referral:
        assert referral.study
        version = referral.study.current
        assert version
        written = {name: suggest(version, self.clinic)[name] for name in CONCLUSION}
        if written["diagnosis"] == Diagnosis.OBSTRUCTIVE:
            written["severity"] = version.severity
        if written["next_step"] != Outcome.TREAT:
            written["treatment"] = ""
        signing.sign(self.physician, version, written, amends=False)
        return referral

    def answer(self, referral: Referral, outcome: Outcome) -> Referral:
        actions.answer(self.physician, self.sign(referral), outcome, "", PlannedTreatment.CPAP)
        return referral

    def treat(self, referral: Referral, hours: float) -> None:
        record = referral.record
        assert record
        days = self.day_of(referral, 6)
        start = self.today - timedelta(days=days)
        own: dict[str, Any] = {"patient": record, "user": self.scorer}
        setup = Setup(machine="Simulated machine", mask="Nasal, medium", started_on=start, **own)
        setup.lowest_pressure, setup.highest_pressure = 5, 15
        setups.save(self.scorer, setup, None)
        review = Review(held_on=start + timedelta(days=28), epworth=round(17 - 1.5 * hours), **own)
        setups.save_review(self.scorer, review, None)
        used = [self.pap_day(start + timedelta(days=n), hours) for n in range(days - 1)]
        Card.objects.create(
            state=Card.State.STORED,
            stored_at=timezone.now(),
            model=setup.machine,
            first_day=start,
            last_day=used[-1].date,
            new_days=len(used),
            packed_days=zlib.compress(msgspec.json.encode(used)),
            **own,
        )
        status.refresh(record)

    def pap_day(self, day: date, hours: float) -> Day:
        minutes = max(round(60 * self.random.gauss(hours, 1)), 30)
        return Day(
            date=day,
            usage_hours=minutes / 60,
            sessions=((660, 660 + minutes),),
            ahi=round(self.random.uniform(1, 4), 1),
            leak_95=round(self.random.uniform(4, 18), 1),
        )

    def day_of(self, referral: Referral, step: int) -> int:
        """How many days ago the referral took that step."""
        return (timezone.now() - referral.created_at).days - DAYS_A_STAGE * step

    def spread_stages(self, referral: Referral) -> None:
        """They were all taken just now."""
        for step, change in enumerate(referral.changes.all()):
            change.at = min(referral.created_at + timedelta(days=DAYS_A_STAGE * step), change.at)
            change.save()
            Referral.objects.filter(pk=referral.pk).update(stage_at=change.at)
