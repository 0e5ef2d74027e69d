"""Whatever is done, in whatever order and however often, each record holds only its own.

Each recording is one patient's, and users answer truly. A move says that it was always another's.
"""

import io
import itertools
import re
import tempfile
from datetime import date, timedelta
from functools import cache
from pathlib import Path

from django.apps import apps
from django.conf import settings
from django.db import transaction
from django.test import Client, override_settings
from hypothesis import HealthCheck, event
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from scoring.readers.therapy.card import read_card
from tests.cards import FIRST, summary
from tests.nights import make_edf
from tests.signals import oxygen
from tests.uploads import packed
from tests.webapp.intake.sending import downloads, files, stored, unpacked
from tests.webapp.staff import Staff
from webapp.accounts.models import create_clinic
from webapp.intake.models import UploadBatch
from webapp.pages.patient_export import write_export
from webapp.patients.models import Patient
from webapp.studies.models import Study
from webapp.tasks import runner
from webapp.tasks.models import Task
from webapp.therapy.status import status_of
from webapp.uploads.models import Upload

DAYS = range(1, 9)
PATIENTS = 3
# The machine's earlier user slept for longer than any patient.
EARLIER_HOURS = 9
PHOTO = b"\xff\xd8\xff\xe0 a photo"
JSON = "application/json"

picks, twice = st.integers(0, 99), st.booleans()
ways = st.sampled_from(["form", "link", "api"])


@cache
def recording(day):
    return make_edf({"SpO2": oxygen((640, 3 + day))[:900]}, 1, start=f"{day:02}.01.2423.00.00")


def days_in(contents):
    held = {one for content in contents for one in unpacked(content)}
    return {day for day in DAYS if recording(day) in held}


def read(upload):
    return (settings.MEDIA_ROOT / upload.key).read_bytes()


def days_of(study):
    return days_in(map(read, study.files.all()))


def pick(rows, number):
    rows = list(rows)
    return rows[number % len(rows)]


def scored():
    return Study.objects.nights().filter(state="done").order_by("created_at")


def asking():
    return UploadBatch.objects.filter(nights__study=None, nights__isnull=False).order_by(
        "created_at"
    )


class Site(RuleBasedStateMachine):
    """A practice and a sleep clinic, of which nothing is left afterwards."""

    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.own_files = override_settings(MEDIA_ROOT=Path(self.folder.name))
        self.own_files.enable()
        self.transaction = transaction.atomic()
        self.transaction.__enter__()
        self.staff = Staff(create_clinic("Practice"), "administrator")
        self.specialist = Staff(create_clinic("Sleep", takes_referrals=True), "administrator")
        self.numbers = itertools.count()
        self.patients = [self.add_patient() for _ in range(PATIENTS)]

    def teardown(self):
        transaction.set_rollback(True)
        self.transaction.__exit__(None, None, None)
        self.own_files.disable()
        self.folder.cleanup()

    def add_patient(self):
        name = f"Person{next(self.numbers)}x"
        return Patient.objects.create(
            clinic=self.staff.user.clinic, name=name, born=date(1960, 4, 23)
        )

    def post(self, client, address, again, fields=dict):
        """As a page sends it, with a token of its own."""
        token = {"csrfmiddlewaretoken": f"{next(self.numbers):064}"}
        answers = [client.post(address, fields() | token) for _ in range(1 + again)]
        assert answers[0].status_code < 500
        assert answers[-1].status_code == answers[0].status_code
        return answers[0]


class Practice(Site):
    def __init__(self):
        super().__init__()
        self.program, self.home, self.links = self.staff.api(), Client(), {}
        self.owners = {day: self.patients[day % PATIENTS] for day in DAYS}
        # By batch, the recordings that it must still account for.
        self.acknowledged = {}
        self.erased_days, self.erased_names = set(), set()
        self.symptoms = {}

    def teardown(self):
        try:
            self.work()
            self.holds_only_its_own()
            assert not UploadBatch.objects.filter(state__in=("receiving", "inspecting")).exists()
        finally:
            super().teardown()

    def link_of(self, patient):
        if patient.pk not in self.links:
            self.links[patient.pk] = self.staff.secret_from(f"{patient.get_absolute_url()}link/")
        return self.links[patient.pk]

    def send(self, patient, way, again, contents):
        client, address, field = {
            "form": (self.staff, f"{patient.get_absolute_url()}upload/", "recordings"),
            "link": (self.home, self.link_of(patient), "recordings"),
            "api": (self.program, f"/api/patients/{patient.pk}/studies", "files"),
        }[way]
        before = set(UploadBatch.objects.values_list("pk", flat=True))
        answer = self.post(client, address, again, lambda: {field: files(*contents)})
        assert answer.status_code in (202, 302)
        made = list(UploadBatch.objects.exclude(pk__in=before))
        assert len(made) <= 1
        for batch in made:
            self.acknowledged[batch.pk] = days_in(contents)
            self.erased_days -= days_in(contents)

    @initialize(way=ways)
    def begin(self, way):
        self.send_own_nights(0, way, False, 2, False)
        self.send_a_device(1, way, False, set(DAYS))
        self.work()

    @rule(who=picks, way=ways, again=twice, count=st.integers(0, 2), photo=st.booleans())
    def send_own_nights(self, who, way, again, count, photo):
        patient = pick(self.patients, who)
        own = [recording(day) for day in DAYS if self.owners[day] == patient][:count]
        self.send(patient, way, again, own + [PHOTO] * (photo or not own))

    @rule(who=picks, way=ways, again=twice, days=st.sets(st.sampled_from(DAYS), min_size=2))
    def send_a_device(self, who, way, again, days):
        memory = packed(**{f"memory/{day}": recording(day) for day in sorted(days)})
        self.send(pick(self.patients, who), way, again, [memory])

    @rule(who=picks, by_link=st.booleans(), again=twice)
    def send_a_card(self, who, by_link, again):
        patient = pick(self.patients, who)
        card = summary([EARLIER_HOURS, EARLIER_HOURS, 5], serial=re.sub(r"\D", "", patient.name))
        self.send(patient, "link" if by_link else "form", again, [card])

    @precondition(lambda self: UploadBatch.objects.filter(card__state="questioned").exists())
    @rule(which=picks, again=twice)
    def confirm_a_card(self, which, again):
        questioned = UploadBatch.objects.filter(card__state="questioned").order_by("created_at")
        fields = {"confirm": "", "since": FIRST + timedelta(2)}
        self.post(self.staff, pick(questioned, which).get_absolute_url(), again, lambda: fields)

    @rule()
    def work(self):
        runner.run_all()

    @precondition(lambda self: asking().exists())
    @rule(which=picks, who=picks, way=ways, again=twice, finish=st.booleans())
    def choose(self, which, who, way, again, finish):
        batch = pick(asking(), which)
        patient = pick(self.patients, who) if way == "form" else batch.patient
        own = [row.number for row in batch.nights.all() if self.owners[row.start.day] == patient]
        if way == "link" and batch.link_id and batch.link.pk == patient.upload_links.first().pk:
            fields = {"batch": batch.pk, "night": own} | ({} if own else {"none": ""})
            self.post(self.home, self.link_of(patient), again, lambda: fields)
        elif way == "api" and batch.study and batch.study.patient == patient:
            address = f"/api/studies/{batch.study_id}/nights-in-files"
            for _ in range(1 + again):
                assert self.program.post(address, {"nights": own}, JSON).status_code in (202, 400)
        else:
            fields = {"patient": patient.pk, "night": own}
            self.post(self.staff, batch.get_absolute_url(), again, lambda: fields)
        if finish:
            self.work()

    @precondition(lambda self: UploadBatch.objects.exists())
    @rule(which=picks, again=twice)
    def discard(self, which, again):
        batch = pick(UploadBatch.objects.order_by("created_at"), which)
        self.post(self.staff, batch.get_absolute_url(), again, lambda: {"discard": ""})
        self.acknowledged.pop(batch.pk, None)

    @precondition(lambda self: scored().exists())
    @rule(which=picks, again=twice)
    def describe_and_group(self, which, again):
        night = pick(scored(), which)
        (day,) = days_of(night)
        self.symptoms[f"Symptom{day}x"] = night.patient
        fields = {"symptoms": f"Symptom{day}x"}
        self.post(self.staff, f"{night.get_absolute_url()}clinical/", again, lambda: fields)
        nights = {"nights": [one.pk for one in scored().filter(patient=night.patient)]}
        self.post(self.staff, f"{night.patient.get_absolute_url()}group/", again, lambda: nights)

    @precondition(lambda self: scored().exists())
    @rule(which=picks, again=twice, sign=st.booleans(), whole=st.booleans())
    def refer_and_sign(self, which, again, sign, whole):
        night = pick(scored(), which)
        case = night.group if whole and night.group and night.group.current else night
        self.post(self.staff, f"/studies/{case.pk}/refer/{self.specialist.user.clinic_id}/", again)
        if sign:
            address = f"/studies/{case.pk}/v/{case.current.number}/sign/"
            fields = {"interpretation": "As scored.", "unreviewed": "on"}
            self.post(self.staff, address, again, lambda: fields)

    def nights_of(self, day):
        return [
            night for night in Study.objects.nights().filter(copy_of=None) if day in days_of(night)
        ]

    @precondition(lambda self: scored().exists())
    @rule(which=picks, who=picks, again=twice)
    def move(self, which, who, again):
        # Or a night that is on its way would be filed under the first patient.
        self.work()
        (day,), patient = days_of(pick(scored(), which)), pick(self.patients, who)
        for night in self.nights_of(day):
            address = f"{night.get_absolute_url()}move/{patient.pk}/"
            self.post(self.staff, address, again, lambda: {"sure": "on"})
        self.owners[day] = self.symptoms[f"Symptom{day}x"] = patient

    def replace(self, gone, kept):
        self.patients[self.patients.index(gone)] = new = self.add_patient()
        for known in (self.owners, self.symptoms):
            known.update({key: kept or new for key, owner in known.items() if owner == gone})

    @rule(who=picks, again=twice)
    def merge(self, who, again):
        kept, gone = pick(self.patients, who), pick(self.patients, who + 1)
        address = f"{kept.get_absolute_url()}merge/{gone.pk}/"
        assert self.post(self.staff, address, again, lambda: {"sure": "on"}).status_code == 302
        self.replace(gone, kept)

    def note_erased(self, days):
        # What is still to be read counts as sent afterwards.
        unread = Upload.objects.filter(batch__state="inspecting")
        self.erased_days |= days - days_in(map(read, unread))
        self.acknowledged = {key: held - days for key, held in self.acknowledged.items()}

    @precondition(lambda self: scored().exists())
    @rule(which=picks, again=twice)
    def erase_a_night(self, which, again):
        (day,) = days_of(pick(scored(), which))
        for night in self.nights_of(day):
            self.post(
                self.staff, f"{night.get_absolute_url()}erase/", again, lambda: {"sure": "on"}
            )
        self.note_erased({day})

    @rule(who=picks, again=twice)
    def erase_a_patient(self, who, again):
        patient = pick(self.patients, who)
        days = {day for night in patient.studies.all() for day in days_of(night)}
        for batch in patient.batches.all():
            self.acknowledged.pop(batch.pk, None)
        self.post(self.staff, f"{patient.get_absolute_url()}erase/", again, lambda: {"sure": "on"})
        self.note_erased(days)
        self.erased_names.add(patient.name)
        self.replace(patient, None)

    def own_days(self, patient):
        return {day for day, owner in self.owners.items() if owner == patient}

    @rule(who=picks)
    def export(self, who):
        patient, content = pick(self.patients, who), io.BytesIO()
        write_export(patient, content)
        assert days_in([content.getvalue()]) <= self.own_days(patient)
        text = b"".join(unpacked(content.getvalue()))
        others = [one.name for one in self.patients if one != patient]
        assert not [name for name in others if name.encode() in text]

    @invariant()
    def holds_only_its_own(self):
        for study in Study.objects.filter(copy_of=None):
            assert days_of(study) <= self.own_days(study.patient)
            assert not study.symptoms or self.symptoms[study.symptoms] == study.patient
            assert study.group is None or study.group.patient == study.patient
        for copy in Study.objects.exclude(copy_of=None):
            event("a referred night is downloaded")
            patient = copy.patient.incoming_referrals.exclude(patient=None)[0].patient
            assert days_in(downloads(self.specialist, copy)) <= self.own_days(patient)
        for patient in self.patients:
            days = list(found.days) if (found := status_of(patient)) else []
            for file in Upload.objects.filter(
                card_file__card__in=patient.cards.exclude(stored_at=None)
            ):
                event("a stored card is read")
                days += read_card([settings.MEDIA_ROOT / file.key]).days
            assert EARLIER_HOURS not in [day.usage_hours for day in days]

    @invariant()
    def accounts_for_every_file(self):
        on_disk = {path.relative_to(settings.MEDIA_ROOT).as_posix() for path in stored(settings)}
        uploads = list(Upload.objects.all())
        assert {key for key in on_disk if not key.startswith("traces/")} == {
            one.key for one in uploads
        }
        assert not Upload.objects.loose().exists()
        filed = days_in(read(one) for one in uploads if one.study_id)
        for batch, days in self.acknowledged.items():
            assert days <= filed | days_in(read(one) for one in uploads if one.batch_id == batch)
        assert not Task.objects.filter(state="failed").exists()
        assert not self.erased_days & days_in(map(read, uploads))

    @invariant()
    def knows_no_erased_name(self):
        if self.erased_names:
            # The sleep clinic keeps what it accepts, and here it accepts nothing.
            rows = str([list(model._base_manager.values()) for model in apps.get_models()])
            assert not [name for name in self.erased_names if name in rows]


def test_each_record_holds_its_own_recordings_and_nobody_elses():
    limits = hypothesis_settings(
        max_examples=20, stateful_step_count=20, suppress_health_check=list(HealthCheck)
    )
    run_state_machine_as_test(Practice, settings=limits)
