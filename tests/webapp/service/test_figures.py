import io
from datetime import timedelta

import openpyxl
import pytest
from django.utils import timezone

from webapp.referrals import actions, sending
from webapp.referrals.models import Referral
from webapp.therapy.models import Therapy


@pytest.fixture
def figures(specialist):
    program = specialist.api()
    return lambda **period: program.get("/api/service", period).json()


def refer_long_ago(gp, clinic, days):
    patient = gp.user.clinic.patients.create(name="Somebody")
    then = timezone.now() - timedelta(days)
    return sending.refer(gp.user, patient, clinic, created_at=then, stage_at=then)


def test_a_service_without_referrals_gives_no_made_up_figure(specialist, figures):
    found = figures()
    assert (found["referrals"], len(found["months"])) == (0, 12)
    assert {wait["median_days"] for wait in found["waits"]} == {None}
    assert found["adherence_at_90_days"]["percent_met"] is None
    assert "0 referrals" in specialist.text("/service/")


def test_waits_count_those_that_ended_and_the_rest_wait_now(gp, specialist, sleep_clinic, figures):
    for days in (*range(1, 12), 40):
        referral = refer_long_ago(gp, sleep_clinic, days)
        if days < 40:
            actions.accept(specialist.user, referral)
    found = figures()
    first = found["waits"][0]
    assert (first["count"], first["median_days"], first["percentile_90_days"]) == (11, 6, 10)
    assert [one["count"] for one in found["waiting_now"][:2]] == [1, 11]
    assert found["waiting_now"][0]["longest_days"] == 40
    assert sum(row["count"] for row in found["by_month"]) == 12
    assert figures(since=timezone.localdate() - timedelta(20))["referrals"] == 11


def test_adherence_counts_only_those_who_have_had_90_days(gp, specialist, sleep_clinic, figures):
    for days, adherence in ((100, "met"), (100, "not-met"), (100, "open"), (30, "met")):
        referral = refer_long_ago(gp, sleep_clinic, days)
        actions.answer(specialist.user, referral, "treat", "", "cpap")
        actions.set_treatment_started(specialist.user, referral, has_started=True)
        referral.changes.update(at=referral.created_at)
        Therapy.objects.create(patient=referral.record, last_day_number=1, adherence=adherence)
    found = figures()
    assert found["treatments_started"] == [{"name": "CPAP", "count": 4}]
    assert list(found["adherence_at_90_days"].values()) == [3, 1, 1, 1, 50]
    assert "<strong>50%</strong> met it" in specialist.text("/service/")


def test_the_page_the_workbook_and_the_api_agree(gp, specialist, outsider, study, refer, figures):
    gp.user.clinic.name = "=Practice"
    gp.user.clinic.save()
    refer(study)
    specialist.conclude(study)
    assert figures()["diagnoses"] == [{"name": "Moderate obstructive sleep apnea", "count": 1}]
    assert "Moderate obstructive sleep apnea" in specialist.text("/service/")
    book = openpyxl.load_workbook(io.BytesIO(specialist.get("/service/figures.xlsx").content))
    assert list(book["Diagnoses"].values)[1] == ("Moderate obstructive sleep apnea", 1)
    assert book["By practice"]["A2"].data_type == "s"
    assert outsider.api().get("/api/service").json()["referrals"] == 0
    assert Referral.objects.count() == 1


def test_failed_nights_are_counted_by_device(gp, add_night):
    for night in (add_night(), add_night(hours=1), add_night(b"no recording")):
        gp.post(f"{night.get_absolute_url()}clinical/", {"device": "Recorder 1"})
    (row,) = gp.api().get("/api/service").json()["failed_by_device"]
    assert row == {"device": "Recorder 1", "nights": 3, "failed": 2, "percent": 66.7}


@pytest.mark.parametrize("period", ["since=2026-02-01&until=2026-01-01", "until=0001-01-01"])
def test_a_period_that_cannot_be_is_refused(specialist, period):
    assert specialist.get(f"/service/?{period}").status_code == 400
    assert specialist.api().get(f"/api/service?{period}").status_code == 400
