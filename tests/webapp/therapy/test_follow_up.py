import csv
import io
import itertools
import re

import openpyxl
import pytest

from tests.cards import FIRST, USUAL, summary
from tests.nights import night_file
from tests.queries import count_queries
from tests.webapp.therapy.sending import answer, figures, home, until_yesterday
from webapp.patients.models import Patient
from webapp.reports.headline import study_headline
from webapp.studies import groups
from webapp.tasks import runner
from webapp.therapy import retention

THRESHOLDS = {"hours": 4, "percent_of_days": 70, "ahi": 5, "central_index": 5, "leak": 24}


@pytest.fixture
def follow(send, practice):
    serials = itertools.count(1)

    def add(name, hours=(7,) * 30, ago=1, **changed):
        patient = Patient.objects.create(clinic=practice, name=name)
        send(until_yesterday(hours, ago, figures=USUAL | changed, serial=next(serials)), of=patient)
        return patient

    return add


def listed(staff, query=""):
    return re.findall(r'therapy/"><bdi>(\w+)', staff.text(f"/therapy/{query}"))


def test_the_list_ranks_who_needs_a_call_and_says_why(follow, gp, outsider):
    follow("Fine")
    follow("Silent", ago=200)
    follow("Leaky", **{"Leak.95": 0.6})
    follow("Residual", AHI=9)
    follow("Sparing", hours=[7] * 10 + [0] * 19 + [7])
    follow("Central", hours=[7] * 60, CAI=[0.5] * 30 + [3] * 30)
    assert listed(gp) == ["Central", "Sparing", "Residual", "Leaky", "Silent"]
    page = gp.text("/therapy/")
    for reason in (
        "Rising central apneas: 3.0 an hour by the machine's count, from 0.5.",
        "4 h or more on 11 of 30 days",
        "the machine's AHI is 9.0",
        "36.0 L/min",
        "No data for 200 days",
    ):
        assert reason in page
    assert listed(gp, "?show=no-data") == ["Silent"]
    assert listed(gp, "?show=everyone")[-1] == "Fine"
    assert listed(outsider, "?show=everyone") == []


def test_the_list_takes_no_more_queries_for_more_patients(follow, gp):
    counts = []
    for names in (["A"], ["B", "C", "D"]):
        for name in names:
            follow(name, AHI=9)
        counts.append(count_queries(gp, "/therapy/"))
    assert counts[0] == counts[1]


def test_a_call_rests_a_patient_until_new_days_arrive(follow, send, gp):
    first = follow("First", hours=[1] * 30, ago=5)
    second = follow("Second", AHI=9)
    gp.post(home(first), {"note": "Will try a new mask."})
    assert listed(gp) == ["Second", "First"]
    assert "First" not in gp.text("/")
    send(until_yesterday([1] * 34, serial=1), of=first)
    assert listed(gp) == ["First", "Second"]
    gp.post(f"{home(second)}course/", {"reason": "Followed elsewhere."})
    assert listed(gp) == ["First"]


def test_a_clinics_thresholds_rank_anew_and_leave_the_medicare_rule_alone(follow, administrator):
    patient = follow("Short", hours=[5] * 90, ago=40)
    assert listed(administrator) == []
    administrator.post("/therapy/thresholds/", THRESHOLDS | {"hours": 6, "silent_days": 30})
    assert "still ranked by the old ones" in administrator.text("/therapy/")
    runner.run_all()
    page, found = administrator.text("/therapy/"), figures(administrator, patient)
    assert "6 h or more on 0 of 30 days" in page
    assert "No data for 40 days" in page
    assert "still ranked" not in page
    assert [found[rule]["outcome"] for rule in ("adherence", "clinic_adherence")] == [
        "met",
        "not-met",
    ]
    assert "Medicare" not in administrator.text(home(patient))
    both = {"silent_days": 30, "shows_medicare": "on"}
    administrator.post("/therapy/thresholds/", THRESHOLDS | both)
    page = administrator.text(home(patient))
    assert page.index("by the clinic's rule") < page.index("by the Medicare rule")


def test_adherence_counts_from_the_start_that_staff_give(send, gp, patient):
    send(summary([1] * 100 + [7] * 30))
    assert figures(gp, patient)["adherence"]["outcome"] == "not-met"
    assert (
        gp.post(
            f"{home(patient)}course/", {"started_on": "2026-01-01", "is_followed": "on"}
        ).status_code
        == 200
    )
    gp.post(f"{home(patient)}course/", {"started_on": "2025-04-11", "is_followed": "on"})
    assert figures(gp, patient)["adherence"]["outcome"] == "met"


def test_the_page_tells_unused_from_unknown_and_shows_the_diagnosis(send, gp, patient, study):
    send(summary([3.99, 0, 7], figures=USUAL | {"S.A.MaxPress": [12, 12, 14]}))
    page = gp.text(home(patient))
    squares = re.findall(r'<td class="(\w+)">.*?</small>([\d.]*)', page)[:4]
    assert squares == [("some", "3.9"), ("unused", "0"), ("enough", "7.0"), ("unknown", "")]
    assert "Highest pressure from 12 to 14 cmH2O" in page
    assert study_headline(study).automatic.figures in page
    study.treatment = "pap"
    study.save()
    assert "no scored night without treatment" in gp.text(home(patient))


@pytest.mark.parametrize("query", ["days=x&until=y", "until=0001-01-01", "until=9999-12-31"])
def test_any_span_of_a_card_that_was_never_used_has_a_page(send, gp, patient, query):
    send(summary([0, 0, 0]))
    assert "none on any day" in gp.text(f"{home(patient)}?{query}")
    assert gp.get(f"{home(patient)}days/{FIRST}/").status_code == 200
    assert gp.get(f"{home(patient)}days/2025-01-04/").status_code == 404


def test_tables_hold_the_days_and_the_adherence(send, gp, patient):
    send(summary([5.5, 0, 7]))
    rows = csv.DictReader(io.StringIO(gp.get(f"{home(patient)}as/days.csv").content.decode()))
    assert [row["machine_ahi"] for row in rows] == ["2.0", "", "2.0"]
    book = openpyxl.load_workbook(io.BytesIO(gp.get(f"{home(patient)}as/therapy.xlsx").content))
    assert any("clinic's rule: not yet decided" in note for (note,) in book["Notes"].values)


def test_merged_patients_have_one_therapy(follow, gp):
    kept, gone = follow("Kept", hours=[2], ago=3), follow("Gone", hours=[7])
    gp.post(home(gone), {"note": "Called."})
    retention.merge(kept, gone)
    gone.delete()
    assert [day["usage_hours"] for day in figures(gp, kept)["days"]] == [2, 7]
    assert "Called." in gp.text(home(kept))


def test_a_night_on_which_the_card_shows_use_is_questioned_and_is_not_the_diagnosis(
    send, gp, specialist, refer, patient, add_night
):
    content = night_file(events_per_hour=0)
    study = add_night(content[:88] + b"X".ljust(80) + b"04.01.2501.00.00" + content[184:])
    page, warning = study.get_absolute_url(), "This may be a night on treatment"
    # It began after midnight, so it is the machine's third day.
    answer(gp, send(summary([7, 7, 0, 7])))
    assert warning not in gp.text(page)
    assert page in gp.text(home(patient))

    send(summary([7, 7, 7, 7]))
    refer(study)
    assert warning in gp.text(page)
    assert warning not in specialist.text(page)
    assert page not in gp.text(home(patient))

    assert warning in gp.text(groups.gather(gp.user, [study, add_night()]).get_absolute_url())

    gp.post(f"{page}clinical/", {"treatment": "none"})
    assert warning not in gp.text(page)
