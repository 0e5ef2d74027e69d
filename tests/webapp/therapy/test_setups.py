from datetime import timedelta

import pytest
from django.utils import timezone

from tests.cards import summary
from tests.webapp.therapy.sending import send_card
from webapp.therapy import following

SETUP = {"machine": "Machine X", "mask": "Nasal", "lowest_pressure": 5, "highest_pressure": 15}


@pytest.fixture
def therapy(patient):
    return f"{patient.get_absolute_url()}therapy/"


def test_a_set_up_lends_the_machine_and_its_review_falls_due(gp, practice, study, therapy):
    gp.post(f"{study.get_absolute_url()}clinical/", {"epworth": 17})
    machine, today = practice.devices.create(kind="pap", name="Machine 2"), timezone.localdate()
    dates = {"started_on": today - timedelta(30), "review_on": today - timedelta(2)}
    gp.post(f"{therapy}setup/", SETUP | dates | {"device": machine.pk})
    assert machine.loans.get().lent_on == dates["started_on"]
    assert all(text in gp.text(therapy) for text in ("Machine 2", "Nasal", "5 to 15 cmH2O"))
    assert "Test Patient" in gp.text("/therapy/")
    assert "PAP reviews that are due" in gp.text("/")
    gp.post(f"{therapy}review/", {"held_on": today, "epworth": 6})
    assert "PAP reviews that are due" not in gp.text("/")
    page = " ".join(gp.text(therapy).split())
    assert "<strong>17</strong> at diagnosis, and <strong>6</strong>" in page


@pytest.mark.parametrize(
    "wrong",
    [
        {"highest_pressure": 4},
        {"lowest_pressure": 80},
        {"started_on": "0026-01-01"},
        {"machine": ""},
    ],
)
def test_a_set_up_that_cannot_be_true_is_refused(gp, patient, therapy, wrong):
    assert (
        gp.post(f"{therapy}setup/", SETUP | {"started_on": "2024-01-01"} | wrong).status_code == 200
    )
    assert not patient.pap_setups.exists()


def test_only_an_answered_call_takes_a_patient_off_the_worklist(gp, patient, therapy):
    def needs_a_call():
        return not following.ranked(patient.clinic_id).get().resting

    send_card(gp, patient, summary([1, 1, 1]))
    gp.post(therapy, {"unanswered": "on"})
    assert needs_a_call()
    assert "1 unanswered" in gp.text("/therapy/")
    gp.post(therapy, {"note": "A new mask."})
    assert not needs_a_call()
    gp.post(f"{therapy}calls/{patient.therapy_calls.first().pk}/undo/")
    assert needs_a_call()


def test_leaving_the_list_takes_a_clinician_and_a_reason(gp, technician, patient, therapy):
    send_card(gp, patient, summary([1]))
    technician.post(f"{therapy}course/", {"reason": "Tired of calling."})
    assert "Say why" in gp.post(f"{therapy}course/").text
    assert following.ranked(patient.clinic_id).get().is_followed
    gp.post(f"{therapy}course/", {"reason": "Moved abroad."})
    assert "Moved abroad. (Practice clinician" in gp.text(therapy)
    assert "Needs a call" not in gp.text(therapy)


@pytest.fixture
def set_up(gp, therapy):
    """With a review that is due."""

    def record(**fields):
        dates = {"started_on": "2024-01-01", "review_on": "2024-02-01"}
        assert gp.post(f"{therapy}setup/", SETUP | dates | fields).status_code == 302

    return record


def is_due(staff):
    return "PAP reviews that are due" in staff.text("/")


def test_a_patient_without_a_card_can_leave_the_list(gp, technician, therapy, set_up):
    set_up()
    assert f"{therapy}course/" in gp.text(therapy)
    technician.post(f"{therapy}course/", {"reason": "Tired of calling."})
    assert "Say why" in gp.post(f"{therapy}course/").text
    assert is_due(gp)
    gp.post(f"{therapy}course/", {"reason": "Gave it back."})
    assert "Gave it back. (Practice clinician" in gp.text(therapy)
    assert (is_due(gp), "Test Patient" in gp.text("/therapy/")) == (False, False)
    technician.post(f"{therapy}course/", {"is_followed": "on"})
    assert is_due(gp)


def test_a_new_set_up_puts_the_patient_back_on_the_list(gp, patient, therapy, set_up):
    send_card(gp, patient, summary([1]))
    gp.post(f"{therapy}course/", {"reason": "Gave it back."})
    set_up()
    assert is_due(gp)


def test_the_same_entry_after_back_is_kept_once(gp, patient, therapy, set_up):
    for _ in range(2):
        set_up()
    for note in ("Well.", "Well.", "A leak."):
        gp.post(f"{therapy}review/", {"held_on": "2024-02-01", "note": note})
    assert (patient.pap_setups.count(), patient.pap_reviews.count()) == (1, 2)


@pytest.mark.parametrize("order", ["held_on", "-held_on"])
def test_removing_reviews_asks_first_and_brings_back_the_day(gp, patient, therapy, set_up, order):
    set_up()
    gp.post(f"{therapy}review/", {"held_on": "2024-02-02", "next_on": "2024-03-01"})
    gp.post(f"{therapy}review/", {"held_on": "2024-03-02"})
    for review in patient.pap_reviews.order_by(order):
        address = f"{therapy}entries/{review.pk}/remove/"
        assert "cannot be undone" in gp.text(address)
        assert gp.post(address).status_code == 302
    assert str(patient.pap_setups.get().review_on) == "2024-02-01"


def test_a_review_that_is_entered_late_cancels_no_later_one(gp, patient, therapy, set_up):
    set_up()
    gp.post(f"{therapy}review/", {"held_on": "2023-06-01"})
    assert is_due(gp)
    gp.post(f"{therapy}review/", {"held_on": "2024-03-02", "next_on": "2024-06-01"})
    gp.post(f"{therapy}review/", {"held_on": "2024-02-02", "next_on": "2024-03-02"})
    assert "the next review stays" in gp.text(therapy)
    assert str(patient.pap_setups.get().review_on) == "2024-06-01"
