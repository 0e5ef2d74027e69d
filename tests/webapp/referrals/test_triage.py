from datetime import timedelta

import pytest
from django.utils import timezone

from scoring.model.recording import Role
from tests.queries import count_queries
from tests.webapp.staff import Staff
from webapp.referrals.models import Referral
from webapp.studies.models import Version

RULES = {"urgent_index": 30, "soon_index": 15, "hypoxemia_percent": 20, "central_index": 5}
RULES |= {"urgent_epworth": 18, "soon_epworth": 11}


def queue(staff, address="/triage/"):
    return staff.get(address).context["rows"]


@pytest.mark.parametrize(
    ("scenario", "rank", "reason"),
    [
        ({"events_per_hour": 40}, "urgent", "Severe: REI"),
        ({"events_per_hour": 20}, "soon", "Moderate: REI"),
        ({"events_per_hour": 8}, "routine", "Mild: REI"),
        ({"events_per_hour": 0}, "routine", "Normal: REI"),
        ({"events_per_hour": 12, "hypopnea_share": 0, "central_share": 1}, "urgent", "central"),
        ({"events_per_hour": 0, "hours": 2}, "inconclusive", "Inadequate night"),
        ({"events_per_hour": 45, "hours": 2}, "urgent", "Inadequate night"),
        ({"events_per_hour": 2, "roles": (Role.AIRFLOW,)}, "inconclusive", "no index"),
        (
            {"events_per_hour": 45, "hypopnea_share": 0, "roles": (Role.AIRFLOW,)},
            "urgent",
            "apneas",
        ),
        ({"events_per_hour": 40, "roles": (Role.SPO2,)}, "urgent", "from oximetry alone"),
    ],
)
def test_each_rank_comes_with_its_reason(add_night, refer, specialist, scenario, rank, reason):
    refer(add_night(**scenario))
    (row,) = queue(specialist)
    assert row["rank"] == rank
    assert reason in " ".join(row["reasons"])


def test_the_most_urgent_and_longest_waiting_come_first(add_night, refer, specialist, sleep_clinic):
    driver = {"flags": [sleep_clinic.risk_flags.first().pk]}
    routine, overdue, hypoxemic = (refer(add_night(events_per_hour=8)) for _ in range(3))
    flagged_normal, flagged = (refer(add_night(events_per_hour=n), **driver) for n in (0, 8))
    Referral.objects.filter(pk=overdue.pk).update(created_at=timezone.now() - timedelta(30))
    Version.objects.filter(study=hypoxemic.study).update(percent_below_90=35)
    rows = queue(specialist)
    assert [row["referral"] for row in rows] == [
        hypoxemic,
        flagged,
        overdue,
        flagged_normal,
        routine,
    ]
    assert [row["reasons"][0] for row in rows[:3]] == [
        "Hypoxemia: SpO2 below 90% for 35% of the night",
        "Risk: Driving or safety-critical job",
        "Waiting for 30 days",
    ]


def test_a_clinic_changes_its_flags_and_thresholds(gp, study, refer, specialist, sleep_clinic):
    refer(study, flags=[sleep_clinic.risk_flags.get(name="Pregnancy").pk])
    changed = RULES | {"urgent_index": 18, "overdue_days": 7, "flags": "Pilot\r\n\r\nPilot"}
    assert specialist.post("/triage/rules/", changed).status_code == 302
    assert [reason[:9] for reason in queue(specialist)[0]["reasons"]] == ["Moderate:", "Risk: Pre"]
    form = gp.text(f"{study.get_absolute_url()}refer/")
    assert form.count("Pilot") == 1
    assert "Pregnancy" not in form


def test_a_referral_opens_one_night_and_brings_back_the_answer(gp, specialist, add_night, refer):
    study, other = add_night(), add_night()
    referral = refer(study, symptoms="Snores", bmi=31.5, epworth=14, stop_bang=5, question="PAP?")
    page = specialist.text(f"/triage/{referral.pk}/")
    assert all(text in page for text in ("Snores", "31.5", "PAP?"))
    assert specialist.get(other.get_absolute_url()).status_code == 404
    assert str(other.pk) not in specialist.text(study.get_absolute_url())
    assert "Requested" in gp.text("/studies/")

    specialist.post(f"/triage/{referral.pk}/", {"assignee": specialist.user.pk})
    assert [len(queue(specialist, f"/triage/?show={s}")) for s in ("mine", "unassigned")] == [1, 0]
    specialist.post(f"/triage/{referral.pk}/", {"outcome": "treat", "answer": "We start PAP."})
    assert "We start PAP." in gp.text(study.get_absolute_url())
    assert [len(queue(specialist, f"/triage/?show={s}")) for s in ("", "answered")] == [0, 1]
    assert specialist.post(f"/triage/{referral.pk}/", {"outcome": "advice"}).status_code == 409


def test_the_queue_is_searched_and_filtered(study, refer, specialist):
    refer(study)
    for words, show, count in (("test", "soon", 1), ("nobody", "", 0), ("test", "urgent", 0)):
        address = specialist.post("/triage/", {"words": words, "show": show})["Location"]
        assert len(queue(specialist, address)) == count


def test_a_technician_records_no_outcome_and_no_stranger_is_assigned(
    study, refer, gp, sleep_clinic
):
    referral, technician = refer(study), Staff(sleep_clinic, "technician")
    assert technician.post(f"/triage/{referral.pk}/", {"outcome": "treat"}).status_code == 403
    technician.post(f"/triage/{referral.pk}/", {"assignee": gp.user.pk})
    assert Referral.objects.get().assignee is None


def test_totals_out_of_range_are_refused(gp, study, sleep_clinic):
    address = f"{study.get_absolute_url()}refer/{sleep_clinic.pk}/"
    for fields in ({"epworth": 25}, {"stop_bang": 9}, {"bmi": "nan"}):
        assert gp.post(address, fields).status_code == 200
    assert not Referral.objects.exists()


def test_the_lists_take_a_fixed_number_of_queries(gp, specialist, add_night, refer, patient):
    def counts():
        pages = ("/studies/", "/patients/", patient.get_absolute_url())
        return [count_queries(specialist, "/triage/"), *(count_queries(gp, page) for page in pages)]

    refer(add_night(hours=1))
    few = counts()
    for _ in range(4):
        refer(add_night(hours=1))
    assert counts() == few


def test_sleepiness_at_the_wheel_is_urgent_even_after_a_normal_night(
    add_night, refer, specialist, sleep_clinic
):
    flag = sleep_clinic.risk_flags.get(name="Sleepiness at the wheel")
    refer(add_night(events_per_hour=0), flags=[flag.pk], epworth=19, question="Can he drive?")
    assert queue(specialist)[0]["rank"] == "urgent"
    page = specialist.text("/triage/?sort=-epworth")
    assert '"Epworth">19<' in page
    assert "Can he drive?" in page


def test_only_sure_central_apneas_make_a_referral_urgent(study, refer, specialist):
    refer(study)
    Version.objects.update(central_index=7, sure_central_index=2)
    assert queue(specialist)[0]["rank"] == "soon"
    Version.objects.update(sure_central_index=6)
    (row,) = queue(specialist)
    assert row["rank"] == "urgent"
    assert "7.0 central apneas an hour, of which 6.0 are sure" in row["reasons"][0]


@pytest.mark.parametrize(
    ("conclusion", "rank"),
    [
        ({"severity": "severe"}, "urgent"),
        ({"severity": "moderate"}, "soon"),
        ({"diagnosis": "central", "severity": "mild"}, "urgent"),
        ({"diagnosis": "inconclusive"}, "inconclusive"),
    ],
)
def test_a_conclusion_ranks(add_night, refer, specialist, conclusion, rank):
    study = add_night(events_per_hour=8)
    refer(study)
    specialist.conclude(study, **conclusion)
    assert queue(specialist)[0]["rank"] == rank


def test_requests_without_a_night_are_ranked_by_symptoms_then_need_then_wait(
    gp, specialist, sleep_clinic
):
    wheel, pregnant = (sleep_clinic.risk_flags.get(name__contains=n).pk for n in ("wheel", "Preg"))
    requests = {
        "plain": {},
        "sleepy": {"epworth": 12},
        "at risk": {"stop_bang": 6},
        "pregnant": {"flags": [pregnant]},
        "pregnant too": {"flags": [pregnant]},
        "very sleepy": {"epworth": 22},
        "driver": {"flags": [wheel], "epworth": 16},
    }
    program = gp.api()
    for name, fields in requests.items():
        patient = gp.user.clinic.patients.create(name=name)
        body = {"clinic_id": sleep_clinic.pk, "question": name} | fields
        made = program.post(f"/api/patients/{patient.pk}/referrals", body, "application/json")
        assert (made.status_code, made.json()["study"]) == (201, None)
    listed = specialist.api().get("/api/referrals").json()
    assert [(one["question"], one["rank"]) for one in listed] == [
        ("driver", "urgent"),
        ("very sleepy", "urgent"),
        ("pregnant", "urgent"),
        ("pregnant too", "urgent"),
        ("sleepy", "soon"),
        ("at risk", "soon"),
        ("plain", "routine"),
    ]


def test_a_high_epworth_total_is_not_routine_after_a_mild_night(add_night, refer, specialist):
    refer(add_night(events_per_hour=8), epworth=22)
    refer(add_night(events_per_hour=0), epworth=22)
    assert [row["rank"] for row in queue(specialist)] == ["urgent", "soon"]


@pytest.mark.parametrize("signs_first", [True, False])
def test_a_gps_signature_does_not_change_the_rank(gp, add_night, refer, specialist, signs_first):
    study = add_night(events_per_hour=45)
    steps = [lambda: gp.conclude(study, diagnosis="none", next_step="none"), lambda: refer(study)]
    for step in steps if signs_first else reversed(steps):
        step()
    assert study.versions.get().is_signed
    assert queue(specialist)[0]["rank"] == "urgent"


def test_a_referral_whose_assignee_has_lost_access_is_not_assigned(study, refer, specialist):
    leaver = Staff(specialist.user.clinic, "clinician", "Leaving Colleague")
    specialist.post(refer(study).get_absolute_url(), {"assignee": leaver.user.pk})
    assert not queue(specialist, "/triage/?show=unassigned")
    leaver.user.is_active = False
    leaver.user.save()
    assert len(queue(specialist, "/triage/?show=unassigned")) == 1
    assert "Leaving Colleague" not in specialist.text("/triage/")


def test_a_practices_correction_passes_unless_the_clinic_has_stated_its_own(
    gp, add_night, refer, accept, specialist
):
    study = add_night(events_per_hour=8)
    referral = refer(study)
    accept(referral)
    theirs, own = (f"/studies/{key}/clinical/" for key in (study.pk, referral.study_id))
    for epworth, rank in ((12, "soon"), (2, "routine")):
        assert gp.post(theirs, {"epworth": epworth}).status_code == 302
        assert queue(specialist)[0]["rank"] == rank
    specialist.post(own, {"epworth": 22})
    said = gp.post(theirs, {"epworth": 3, "bmi": 31}, follow=True).text
    assert "stays in its record: Epworth total." in said
    (row,) = queue(specialist)
    assert (row["rank"], row["referral"].details["bmi"]) == ("urgent", 31)
    assert "It has changed the Epworth total (3). What you stated stays." in specialist.text("/")
