"""From the request to treatment."""

from datetime import timedelta

import pytest
from django.utils import timezone

from tests.queries import count_queries
from tests.webapp.staff import Staff, queue_night
from webapp.referrals.models import Referral
from webapp.worklist import lists

SETUP = {"machine": "Machine", "mask": "Nasal", "lowest_pressure": 6}


def stages(referral):
    return list(referral.changes.values_list("stage", flat=True))


def waiting(staff):
    return {kind.key for kind, rows in lists.all_waiting(staff.user).items() if rows.exists()}


def answer(staff, referral, outcome, **fields):
    fields = {"outcome": outcome, "seen": referral.changes.count()} | fields
    return staff.post(referral.get_absolute_url(), fields)


def lend(staff, record):
    device, today = (
        staff.user.clinic.devices.create(kind="recorder", name="R"),
        timezone.localdate(),
    )
    fields = {"device": device.pk, "lent_on": today, "due_on": today}
    assert staff.post(f"{record.get_absolute_url()}lend/", fields).status_code == 302
    return device.loans.get()


def test_each_step_of_the_clinics_work_moves_the_stage(gp, specialist, request_test, accept, work):
    referral = request_test(question="A driver", epworth=15, symptoms="Nods off")
    assert specialist.api().get("/api/patients").json() == []
    record = accept(referral)
    lend(specialist, record)
    night = queue_night(specialist, record)
    work()
    assert "Nods off" in specialist.text(night.get_absolute_url())
    assert gp.get(night.get_absolute_url()).status_code == 404
    specialist.conclude(night, treatment="cpap")
    assert "Test Patient" in specialist.text("/therapy/")
    answer(specialist, referral, "treat")
    assert "Test Patient" in specialist.text("/triage/?show=awaiting_treatment")
    therapy = f"{record.get_absolute_url()}therapy/"
    specialist.post(f"{therapy}setup/", SETUP | {"started_on": timezone.localdate()})
    assert stages(referral) == [
        *("requested", "accepted", "device_out", "recorded", "reported"),
        *("awaiting_treatment", "on_treatment"),
    ]
    page = gp.text(referral.practice_url)
    assert all(text in page for text in ("On treatment", "Moderate obstructive", "treatment: CPAP"))
    assert "Moderate obstructive" in specialist.text(therapy)
    assert [gp.get(one).status_code for one in (record.get_absolute_url(), therapy)] == [404, 404]


def test_a_condition_suggests_polysomnography(specialist, request_test):
    page = specialist.get(request_test(conditions=["opioids"]).get_absolute_url())
    assert "long-term use of opioids" in page.text
    assert page.context["answer"]["outcome"].value() == "laboratory"


def test_a_declined_request_tells_why_and_leaves_the_clinic_nothing(gp, specialist, study, refer):
    referral = refer(study)
    address = f"{referral.get_absolute_url()}decline/"
    assert specialist.post(address).status_code == 200
    specialist.post(address, {"reason": "Insomnia alone."})
    assert "Declined" in gp.text("/")
    assert "Insomnia alone." in gp.text(referral.practice_url)
    assert not specialist.user.clinic.patients.exists()
    assert gp.fetch(study, "report.pdf")


def test_a_patient_is_not_referred_twice_and_a_night_joins_their_request(
    gp, patient, sleep_clinic, request_test, accept, add_night, refer
):
    referral = request_test(question="First.", epworth=20)
    again = gp.post(f"{patient.get_absolute_url()}refer/{sleep_clinic.pk}/")
    assert (again.status_code, "already referred" in again.text) == (400, True)
    accept(referral)
    joined = refer(add_night(), question="Here it is.")
    assert (joined, joined.stage, joined.study.epworth) == (referral, "recorded", 20)
    assert joined.question == "First.\n\nHere it is."


def test_an_outcome_is_corrected_but_not_from_a_stale_page(gp, specialist, answered):
    stale = answered.changes.count() - 1
    refused = answer(specialist, answered, "advice", answer="Typed text.", seen=stale)
    assert (refused.status_code, "Typed text." in refused.text) == (409, True)
    assert answer(specialist, answered, "treat", treatment="oral").status_code == 302
    assert "Start treatment: Oral appliance" in gp.text("/")
    assert "Test Patient" not in specialist.text("/therapy/")


def test_an_amendment_reopens_the_outcome(gp, specialist, study, answered):
    specialist.conclude(study, diagnosis="none", next_step="none", amends="True")
    page = gp.text(study.get_absolute_url())
    assert ("No sleep apnea" in page, "Start treatment" in page) == (True, False)
    assert [one["stage"] for one in specialist.api().get("/api/referrals").json()] == ["reported"]
    assert "finds no sleep apnea" in answer(specialist, answered, "treat").text


def test_the_start_of_a_treatment_outlasts_an_amendment_and_can_be_undone(
    specialist, study, answered
):
    address = f"{answered.get_absolute_url()}treatment/"
    specialist.post(address)
    specialist.conclude(study, severity="severe", treatment="cpap", amends="True")
    answer(specialist, answered, "treat")
    assert stages(answered)[-1] == "on_treatment"
    specialist.post(address, {"undo": ""})
    assert "on_treatment" not in stages(answered)


def test_a_repeat_goes_round_again_and_a_cancelled_loan_takes_its_step_back(
    specialist, answered, work
):
    answer(specialist, answered, "repeat")
    specialist.post(lend(specialist, answered.record).get_absolute_url(), {"cancel": ""})
    answered.refresh_from_db()
    assert (answered.stage, answered.outcome) == ("awaiting_repeat", "repeat")
    second = queue_night(specialist, answered.record)
    work()
    answered.refresh_from_db()
    assert (answered.stage, answered.study, answered.outcome) == ("recorded", second, "")


@pytest.mark.parametrize("days", [0, 60])
def test_an_assignment_reaches_the_assignee_each_time(specialist, sleep_clinic, request_test, days):
    referral, colleague = request_test(), Staff(sleep_clinic, "clinician")
    Referral.objects.update(created_at=timezone.now() - timedelta(days))
    times = []
    for assignee in (colleague, specialist, colleague):
        specialist.post(referral.get_absolute_url(), {"assignee": assignee.user.pk})
        times.append(Referral.objects.get().assigned_at)
    assert "assigned" in waiting(colleague)
    (row,) = next(r for k, r in lists.all_waiting(colleague.user).items() if k.key == "assigned")
    assert row.since == times[2] > times[0]


def test_withdrawing_asks_first(gp, specialist, request_test):
    referral = request_test()
    assert "Withdraw this referral?" in gp.text(f"{referral.practice_url}withdraw/")
    assert stages(referral) == ["requested"]
    for _ in range(2):
        gp.post(f"{referral.practice_url}withdraw/")
    assert stages(referral) == ["requested", "withdrawn"]
    assert "nothing is kept" in specialist.text("/")


def test_the_lists_take_a_fixed_number_of_queries(gp, specialist, practice, request_test, accept):
    def add(number):
        referral = request_test(practice.patients.create(name=f"Person {number}"))
        accept(referral, record="new")
        lend(specialist, referral.record)
        if number % 2:
            answer(specialist, referral, "treat", treatment="cpap")

    def counts():
        own = ("/", "/triage/", "/triage/?show=awaiting_treatment", "/therapy/", "/equipment/")
        return [
            *(count_queries(specialist, page) for page in (*own, "/service/")),
            *(count_queries(gp, page) for page in ("/", "/referrals/")),
        ]

    add(0), add(1)
    few = counts()
    for number in range(2, 8):
        add(number)
    assert counts() == few


def test_removing_the_last_set_up_puts_the_patient_back_on_the_waiting_list(specialist, answered):
    therapy = f"{answered.record.get_absolute_url()}therapy/"
    for mask in ("Nasal", "Full face"):
        fields = {"started_on": timezone.localdate(), "mask": mask}
        specialist.post(f"{therapy}setup/", SETUP | fields)
    for setup in answered.record.pap_setups.all():
        assert stages(answered)[-1] == "on_treatment"
        specialist.post(f"{therapy}entries/{setup.pk}/remove/")
    assert (stages(answered)[-1], "on_treatment" in stages(answered)) == (
        "awaiting_treatment",
        False,
    )


def test_the_form_is_not_offered_for_a_patient_who_waits(gp, patient, sleep_clinic, request_test):
    referral = request_test()
    page = gp.get(f"{patient.get_absolute_url()}refer/{sleep_clinic.pk}/", follow=True)
    assert page.redirect_chain[-1][0] == referral.practice_url
    assert "already referred" in page.text


def test_a_night_whose_recording_the_clinic_holds_has_no_form_to_score_it(
    gp, specialist, patient, request_test, accept, work
):
    night = queue_night(specialist, accept(request_test()))
    work()
    specialist.conclude(night)
    page = gp.text(f"{patient.studies.get().get_absolute_url()}rescore/")
    assert ("Only the clinic that holds" in page, "Hypopnea rule</label>" in page) == (True, False)


def test_the_list_of_the_treated_does_not_read_as_a_waiting_list(specialist, answered):
    specialist.post(f"{answered.get_absolute_url()}treatment/")
    rows = specialist.text("/triage/?show=on_treatment").split("<table")[1]
    assert all(text in rows for text in ("On treatment", "CPAP", "Days at this stage"))
    assert not any(text in rows for text in ("Start treatment", "Days waiting"))


def test_an_outcome_does_not_skip_the_question_of_a_known_patient(
    specialist, patient, sleep_clinic, request_test, accept
):
    known = sleep_clinic.patients.create(name=patient.name, born=patient.born)
    referral = request_test()
    assert "First say whether" in answer(specialist, referral, "appointment").text
    assert accept(referral, record=known.pk) == known
    answer(specialist, referral, "appointment")
    assert (stages(referral)[-1], sleep_clinic.patients.count()) == ("awaiting_appointment", 1)
