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
