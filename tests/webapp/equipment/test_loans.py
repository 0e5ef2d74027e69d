from datetime import date, datetime, timedelta

import pytest
from django.test import Client
from django.utils import timezone

from tests.cards import FIRST, summary
from tests.nights import night_file
from tests.webapp.intake.sending import choose, files, send
from tests.webapp.intake.test_state_machine import packed, recording
from tests.webapp.staff import Page, pdf_pages
from webapp.therapy.status import status_of

DIARY = {"diary": "", "lights_off": "23:00", "got_up": "02:30", "sleep": "worse"}
DIARY |= {"sensor_off": "finger", "treatment": "none"}


@pytest.fixture
def recorder(gp, practice):
    gp.post("/equipment/new/", {"kind": "recorder", "name": "Recorder 1", "serial": "S7"})
    return practice.devices.get()


@pytest.fixture
def lend(gp, patient, recorder):
    def make(lent_on, to=patient, device=recorder, **fields):
        fields = {"device": device.pk, "lent_on": lent_on, "due_on": lent_on} | fields
        return gp.post(f"{to.get_absolute_url()}lend/", fields)

    return make


def last_night(**scenario):
    evening = timezone.localdate() - timedelta(days=1)
    content = bytearray(night_file(**scenario))
    content[168:176] = f"{evening:%d.%m.%y}".encode()
    return bytes(content).replace(b"15-JAN-2024", f"{evening:%d-%b-%Y}".upper().encode(), 1)


def test_a_device_is_lent_once_and_is_on_the_worklist_until_it_is_back(
    gp, practice, recorder, lend
):
    lend(date(2024, 1, 1))
    assert "just been lent" in lend(date(2024, 1, 2), practice.patients.create(name="B")).text
    assert "Recorder 1 (S7) was due on 1 Jan 2024" in gp.text("/")
    for _ in range(2):
        gp.post(f"{recorder.loans.get().get_absolute_url()}back/")
    assert "Overdue devices" not in gp.text("/")
    assert "was lent from 1 Jan 2024 until" in lend(date(2024, 6, 1)).text


@pytest.mark.parametrize(
    ("fields", "error"),
    [
        ({"lent_on": "2999-01-01", "due_on": "2999-01-02"}, "in the future"),
        ({"lent_on": "0026-01-01"}, "Check the year"),
        ({"lent_on": "2024-01-02", "due_on": "2024-01-01"}, "before it was lent"),
        ({"lent_on": "2024-01-02", "due_on": ""}, "when it is due"),
    ],
)
def test_dates_that_cannot_be_true_are_refused(lend, recorder, fields, error):
    assert error in lend(**fields).text
    assert not recorder.loans.exists()


@pytest.mark.parametrize("by_link", [False, True])
def test_the_loan_picks_the_patients_nights_from_a_devices_memory(
    gp, practice, patient, recorder, lend, work, by_link
):
    days = [recording(day) for day in (1, 2, 3)]
    second = send(gp, practice.patients.create(name="Probe"), days[1]).nights.get()
    second.study.patient.delete()
    lend(second.evening)
    memory = packed(**{f"memory/{n}": one for n, one in enumerate(days)})
    if by_link:
        link = gp.secret_from(f"{patient.get_absolute_url()}link/")
        page = Client().post(link, {"recordings": files(memory)}, follow=True).text
        assert ("Your nights have arrived" in page, "Choose more" in page) == (True, False)
    else:
        send(gp, patient, memory)
    work()
    nights = patient.studies.nights().order_by("current__start_text")
    assert [one.current.start.day for one in nights] == [2, 3]
    assert "Recorder 1 (S7)" in " ".join(pdf_pages(gp.fetch(nights[0], "report.pdf")))


def test_a_night_outside_the_loan_is_asked_about_and_can_take_its_date(
    gp, practice, patient, recorder, lend, work
):
    earlier = practice.patients.create(name="Earlier user")
    recorder.loans.create(
        patient=earlier, user=gp.user, lent_on=date(2024, 1, 14), returned_on=date(2024, 1, 17)
    )
    lend(date(2025, 3, 1))
    batch = send(gp, patient, night_file())
    page = gp.text(batch.get_absolute_url())
    assert (patient.studies.count(), "Earlier user" in page, "2025-03-01" in page) == (
        0,
        True,
        True,
    )
    choose(gp, batch, patient, 1, wrong_clock="on", first_evening="2025-03-01")
    work()
    night = patient.studies.get()
    assert (night.current.start, night.device) == (datetime(2025, 3, 1, 22, 30), "Recorder 1 (S7)")


def test_the_loan_of_a_machine_says_which_days_of_its_card_are_the_patients(
    gp, practice, patient, lend
):
    machine = practice.devices.create(kind="pap", name="Machine", serial="123")
    lend(FIRST + timedelta(2), device=machine, due_on="")
    batch = send(gp, patient, summary([9, 9, 5, 6], serial="123"))
    assert batch.card.state == "stored"
    assert [day.usage_hours for day in status_of(patient).days] == [5, 6]


def test_the_link_shows_how_to_wear_the_device_in_the_patients_language(gp, patient, lend):
    link = gp.secret_from(f"{patient.get_absolute_url()}link/")
    assert "put the recorder on" not in Client().get(link).text
    lend(timezone.localdate())
    assert "put the recorder on" in Client().get(link).text
    assert "Nasenlöcher" in Client().get(link, headers={"Accept-Language": "de"}).text


@pytest.mark.parametrize("diary_first", [True, False])
def test_the_scorer_gets_the_diary_and_a_treated_night_gets_no_class(
    gp, patient, add_night, diary_first
):
    link = gp.secret_from(f"{patient.get_absolute_url()}link/")
    entry = DIARY | {"morning": timezone.localdate(), "treatment": "pap"}
    steps = [lambda: Client().post(link, entry), lambda: add_night(last_night(events_per_hour=0))]
    for step in steps if diary_first else reversed(steps):
        step()
    night = patient.studies.get()
    page = gp.text(night.get_absolute_url())
    assert all(text in page for text in ("Lights off at 23:00", "my finger", "On treatment"))
    assert Page(gp, night).night["in_bed"] == [1800, 4 * 3600]


@pytest.mark.parametrize(("lights_off", "got_up"), [("00:40", "07:00"), ("21:00", "05:00")])
def test_a_diary_is_of_the_night_before_its_morning_and_replaces_an_earlier_one(
    gp, patient, lights_off, got_up
):
    link, today = gp.secret_from(f"{patient.get_absolute_url()}link/"), timezone.localdate()
    Client().post(link, DIARY | {"morning": today})
    Client().post(link, DIARY | {"morning": today, "lights_off": lights_off, "got_up": got_up})
    diary = patient.diaries.get()
    assert (diary.evening, diary.in_bed[1].date()) == (today - timedelta(1), today)
    swapped = DIARY | {"morning": today, "lights_off": "02:30", "got_up": "23:00"}
    assert "check both times" in Client().post(link, swapped).text


@pytest.fixture
def tell(gp, patient):
    link = gp.secret_from(f"{patient.get_absolute_url()}link/")

    def send_diary(treatment):
        Client().post(link, DIARY | {"morning": timezone.localdate(), "treatment": treatment})

    return send_diary


def test_a_corrected_diary_corrects_the_treatment_on_both_sides(
    gp, specialist, add_night, refer, tell
):
    night = add_night(last_night())
    refer(night)
    for told, marked in (("pap", "pap"), ("oral", "oral"), ("none", "")):
        tell(told)
        assert [staff.own(night).treatment for staff in (gp, specialist)] == [marked, marked]
    assert "No class is given" not in gp.text(night.get_absolute_url())


def test_a_diary_leaves_what_either_sides_staff_have_stated(gp, specialist, add_night, refer, tell):
    night = add_night(last_night())
    specialist.post(f"{refer(night).get_absolute_url()}accept/")
    specialist.post(f"{specialist.own(night).get_absolute_url()}clinical/", {"treatment": "none"})
    tell("pap")
    assert [staff.own(night).treatment for staff in (gp, specialist)] == ["pap", "none"]
    for stated in ("oral", "pap"):
        gp.post(f"{night.get_absolute_url()}clinical/", {"treatment": stated})
    tell("none")
    assert [staff.own(night).treatment for staff in (gp, specialist)] == ["pap", "pap"]
