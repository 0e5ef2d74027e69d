"""Several nights, one answer."""

import csv
import io
import json
import zipfile

import openpyxl
import pytest

from tests.webapp.staff import CONCLUSION, open_as_patient, pdf_pages, queue_night
from webapp.studies import groups
from webapp.studies.models import Study
from webapp.tasks.models import Task

JSON = "application/json"


@pytest.fixture
def nights(add_night):
    scenarios = {"events_per_hour": 8}, {"events_per_hour": 40}, {"events_per_hour": 45, "hours": 2}
    return [add_night(**scenario) for scenario in scenarios]


@pytest.fixture
def group(gp, patient, nights):
    gp.post(f"{patient.get_absolute_url()}group/", {"nights": [night.pk for night in nights]})
    return Study.objects.get(is_group=True)


def index_of(nights):
    results = [night.current.result for night in nights]
    events = sum(r.rates["apnea"].count + r.rates["hypopnea"].count for r in results)
    return round(events / sum(result.monitoring_hours for result in results), 1)


def current(group):
    return Study.objects.get(pk=group.pk).current


def test_the_page_shows_each_night_and_follows_every_change(gp, group, nights, work):
    page = gp.text(group.get_absolute_url())
    for text in (
        "The nights disagree",
        "It is inadequate",
        *(f"{n.current.index}" for n in nights),
    ):
        assert text in page
    assert group.current.index == index_of(nights[:2])

    def decide(night, pooling, **more):
        return gp.post(
            f"{group.get_absolute_url()}nights/{night.pk}/", {"pooling": pooling, **more}
        )

    decide(nights[2], "in")
    assert current(group).index == index_of(nights)
    decide(nights[0], "out", reason="Had a cold")
    assert "Had a cold" in gp.text(group.get_absolute_url())
    gp.post(f"{nights[1].get_absolute_url()}clinical/", {"treatment": "pap"})
    assert current(group).index == index_of(nights[2:])
    decide(nights[0], "")
    gp.post(f"{nights[2].get_absolute_url()}rescore/", {"method": "breath", "rule": 4})
    assert Study.objects.get(pk=group.pk).is_pending
    work()
    assert current(group).index == current(nights[2]).index
    assert b"cannot be pooled" in decide(nights[0], "in").content
    assert str(index_of(nights[:2])) in gp.text(f"{group.get_absolute_url()}v/1/")
    assert "Version 2" in gp.text(f"/studies/{group.pk}/v/1/compare/2/")


def test_nights_that_are_still_queued_are_pooled_once_and_a_failure_is_shown(
    gp, patient, add_night, work
):
    waiting = [add_night(b"no recording"), queue_night(gp, patient), queue_night(gp, patient)]
    group = groups.gather(None, waiting)
    assert "Not yet" in gp.text(group.get_absolute_url())
    work()
    assert group.versions.count() == 1
    assert (current(group).index, current(group).night_count) == (None, 0)
    assert waiting[0].error in gp.text(group.get_absolute_url())
    assert "None of the nights" in pdf_pages(gp.fetch(group, "report.pdf"))[0]


def test_a_group_is_referred_ranked_signed_shared_and_exported_as_one(
    gp, specialist, outsider, group, nights, add_night, refer
):
    lone = add_night()
    referral = refer(group, question="Which is it?", epworth=15)
    (row,) = specialist.get("/triage/").context["rows"]
    # By the high end of its range, which a thermistor leaves above 30.
    assert (row["rank"], row["referral"].sent) == ("urgent", group)
    assert "Which is it?" in specialist.text(nights[0].get_absolute_url())
    assert "Which is it?" in specialist.text(f"/triage/{referral.pk}/")
    assert specialist.get(lone.get_absolute_url()).status_code == 404
    assert outsider.get(group.get_absolute_url()).status_code == 404
    assert "Your conclusion" in specialist.text(f"/studies/{group.pk}/v/1/sign/")
    specialist.conclude(group)
    specialist.conclude(group, amends="True", severity="severe")
    assert "Severe obstructive" in gp.text(nights[0].get_absolute_url())
    assert "Severe obstructive" in gp.text(group.get_absolute_url())
    for text in open_as_patient(specialist.share(group)):
        assert "You have severe" in text
        assert "from 2 nights" in text
        assert str(index_of(nights[:2])) in text

    assert "2 of 3 pooled" in " ".join(pdf_pages(gp.fetch(group, "report.pdf")))
    events = list(csv.DictReader(io.StringIO(gp.fetch(group, "events.csv").decode("utf-8-sig"))))
    assert len(events) == sum(len(night.current.result.events) for night in nights[:2])
    book = openpyxl.load_workbook(io.BytesIO(gp.fetch(group, "results.xlsx")))
    assert [row[-2] for row in book["Nights"].values][1:] == [True, True, False]
    assert Task.objects.filter(name="reports.table").count() == 2
    assert json.loads(gp.fetch(group, "fhir.json"))["resourceType"] == "Bundle"
    ticked = gp.post("/studies/export/", {"study": group.pk}).content
    assert openpyxl.load_workbook(io.BytesIO(ticked)).active.max_row == 4
    exported = b"".join(gp.post(f"{group.patient.get_absolute_url()}export/").streaming_content)
    assert any(
        group.pk.hex[:8] in name and name.endswith("letter.pdf")
        for name in zipfile.ZipFile(io.BytesIO(exported)).namelist()
    )


def test_a_severe_night_that_is_left_out_reaches_the_queue(gp, specialist, add_night, refer):
    refer(groups.gather(gp.user, [add_night(events_per_hour=n, hours=2) for n in (40, 45)]))
    (row,) = specialist.get("/triage/").context["rows"]
    assert (row["rank"], row["reasons"][0]) == ("soon", "No class: needs review")
    assert "in the severe range" in row["doubt"]


def test_the_api_does_the_same(gp, specialist, patient, nights):
    practice, clinic = gp.api(), specialist.api()
    ids = [str(night.pk) for night in nights]
    made = practice.post(f"/api/patients/{patient.pk}/groups", {"study_ids": ids}, JSON).json()
    assert made["index"] == index_of(nights[:2])
    assert [night["pooled"] for night in made["nights"]] == [True, True, False]
    assert {one["id"] for one in practice.get("/api/studies").json()} == set(ids)
    (sleep,) = practice.get("/api/sleep-clinics").json()
    asked = {"clinic_id": sleep["id"], "flags": [sleep["flags"][0]["id"]]}
    study = f"/api/studies/{made['id']}"
    assert practice.post(f"{study}/referrals", asked, JSON).status_code == 201
    (waiting,) = clinic.get("/api/referrals").json()
    assert (waiting["rank"], waiting["study"]["is_group"]) == ("urgent", True)

    night = f"/api/groups/{made['id']}/nights/{ids[2]}"
    assert clinic.put(night, {"pooling": "in"}, JSON).json()["index"] == index_of(nights)
    assert clinic.delete(night).status_code == 404
    words = CONCLUSION | {"adequate": True, "unreviewed": True}
    assert clinic.post(f"{study}/signatures", words | {"version": 1}, JSON).status_code == 409
    signed = clinic.post(f"{study}/signatures", words | {"version": 2}, JSON).json()
    assert signed["headline"] == "Moderate obstructive sleep apnea"
    again = words | {"version": 2, "amends": True}
    assert practice.post(f"{study}/signatures", again, JSON).status_code == 403
    link = clinic.post(f"{study}/links", {}, JSON).json()["url"]
    assert "from 3 nights" in open_as_patient(link.removeprefix("http://testserver"))[0]
    assert len(clinic.get(f"{study}/result").json()["nights"]) == 3
    assert len(pdf_pages(clinic.get(f"{study}/exports/letter.pdf").content)) == 1


def test_erasing_a_night_takes_its_figures_out_of_its_group(
    administrator, specialist, group, nights, refer
):
    refer(group)
    specialist.conclude(group)
    administrator.post(f"{nights[1].get_absolute_url()}erase/", {"sure": "on"})
    group.refresh_from_db()
    assert (group.versions.count(), group.signed) == (1, None)
    assert group.current.index == index_of(nights[:1])
    assert "Moderate obstructive" in specialist.text(group.get_absolute_url())
    administrator.post(f"{group.patient.get_absolute_url()}erase/", {"sure": "on"})
    assert not Study.objects.filter(copy_of=None).exists()
    assert "Moderate obstructive" in specialist.text(group.get_absolute_url())


def test_a_group_ends_with_its_last_two_nights_and_erasing_one_keeps_them(gp, group, nights):
    for night in nights[:2]:
        gp.post(f"{group.get_absolute_url()}nights/{night.pk}/out/")
    assert set(Study.objects.cases()) == set(nights)
    again = groups.gather(gp.user, nights)
    assert "Each night" in gp.text(f"/studies/{again.pk}/erase/")
    gp.post(f"/studies/{again.pk}/erase/", {"sure": "on"})
    assert set(Study.objects.cases()) == set(nights)
