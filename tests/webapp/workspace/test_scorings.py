import io
import json
import re
import zipfile

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from tests.reference import reference
from tests.webapp.staff import Page, Staff, pdf_pages
from webapp.studies.forms import NO_CHANNEL
from webapp.studies.models import Study
from webapp.tasks import runner
from webapp.workspace import scorings
from webapp.workspace.models import Draft, Scoring

JSON = "application/json"
ALL = [[0, 1e5]]


def shared(name):
    return SimpleUploadedFile(name, reference(f"awkward-nights/{name}").read_bytes())


def score_blind(staff, study, *starts):
    page = Page(staff, study, "blind/")
    marks = [{"kind": "apnea", "start": at, "duration": 20, "by_reviewer": True} for at in starts]
    page.keep(changes={f"new-{n}": {"was": None, "now": m} for n, m in enumerate(marks)}, seen=ALL)
    assert page.post("save").status_code == 200
    return page


def leave_out(staff, study, start, duration):
    page = Page(staff, study)
    awake = {"kind": "awake", "start": start, "duration": duration}
    page.keep(changes={"new-1": {"was": None, "now": awake}}, seen=ALL)
    assert page.post("save").status_code == 200
    return staff.own(study).current


def rescore(staff, study, work, **fields):
    staff.post(f"{study.get_absolute_url()}rescore/", {"method": "breath", "rule": 3} | fields)
    work()
    return staff.own(study).current


def test_an_export_imports_with_the_same_figures_and_says_whose_it_is(gp, study):
    api, address = gp.api(), f"/api/studies/{study.pk}/scorings"
    events = gp.fetch(study, "events.csv")
    made, again = (api.post(address, {"files": SimpleUploadedFile("e", events)}) for _ in "12")
    assert made.json() == again.json() == api.get(address).json()[0]
    assert gp.own(study).current.number == 1
    own = f"{address}/{made.json()['id']}"
    assert api.post(f"{own}/choose", {"version": 7}, JSON).status_code == 409
    chosen = api.post(f"{own}/choose", {"version": 1}, JSON).json()
    assert (chosen["index"], chosen["scoring"]) == (study.current.index, made.json()["name"])
    assert api.get(f"{own}/result").json()["imported"]["gives_index"]
    gp.conclude(study)
    documents = [" ".join(pdf_pages(gp.fetch(study, n))) for n in ("report.pdf", "letter.pdf")]
    pages = [gp.text(one) for one in (study.get_absolute_url(), "/studies/")]
    for text in (*documents, *pages, gp.fetch(study, "fhir.json").decode()):
        assert "Scoring imported from" in text
    gp.post(f"{study.get_absolute_url()}scorings/{made.json()['id']}/remove/")
    assert (Scoring.objects.count(), study.files.count()) == (0, 2)


def test_a_scoring_that_does_not_fit_says_why_and_changes_nothing(gp, study):
    late = b"start,duration,kind\n90000,20,apnea\n"
    address = f"{study.get_absolute_url()}scorings/import/"
    page = gp.post(address, {"events": SimpleUploadedFile("s.csv", late)}, follow=True).text
    assert "Not imported" in page
    assert "only event lies outside the recording" in page
    failed = Scoring.objects.get()
    assert gp.post(f"{study.current.get_absolute_url()}choose/{failed.pk}/").status_code == 409
    gp.post(f"{study.get_absolute_url()}scorings/{failed.pk}/remove/")
    refused = gp.api().post(f"/api/studies/{study.pk}/scorings")
    assert (refused.status_code, "carry no apneas" in refused.json()["detail"]) == (400, True)
    assert (Scoring.objects.count(), study.files.count(), study.versions.count()) == (0, 1, 1)


@pytest.mark.parametrize("way", ["in the recording", "beside it", "in one ZIP"])
def test_a_carried_scoring_is_shown_and_one_click_makes_it_the_clinical_one(gp, patient, work, way):
    files = [shared("night.edf"), shared("events-domino.txt")]
    if way == "in one ZIP":
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            for file in files:
                archive.writestr(file.name, file.read())
        files = [SimpleUploadedFile("export.zip", packed.getvalue())]
    elif way == "in the recording":
        files = [shared("own-events.edf")]
    gp.post(f"/patients/{patient.pk}/upload/", {"recordings": files})
    work()
    study = Study.objects.get()
    carried = study.current.result.carried
    assert f"{carried.severity_index:.1f} an hour</strong>" in gp.text(study.get_absolute_url())
    address = f"{study.current.get_absolute_url()}carried/"
    compared = gp.post(address, {"compare": ""}, follow=True).text
    assert "disagreement" in compared.lower()
    assert "Agreement is not measured" in compared
    assert "in the lower alone" not in compared
    gp.post(address)
    version = gp.own(study).current
    assert (version.number, version.index) == (2, round(carried.severity_index, 1))
    assert version.result.imported.counts["hypopnea"] == 70
    assert "Score blind" not in gp.text(study.get_absolute_url())


def test_a_blind_scoring_starts_from_nothing_and_never_touches_the_clinical_one(gp, study):
    reviewed = leave_out(gp, study, 0, 3600)
    page = score_blind(gp, study)
    assert page.night["left_out"] == []
    assert page.post("save").status_code == 200
    (blind,) = Scoring.objects.all()
    assert blind.result.monitoring_hours == study.versions.first().monitoring_hours
    assert (gp.own(study).current, blind.result.severity_index) == (reviewed, 0)

    gp.post(f"{reviewed.get_absolute_url()}choose/{blind.pk}/")
    assert "Blind scoring by Practice clinician" in gp.text(study.get_absolute_url())
    after = leave_out(gp, study, 0, 600)
    assert not after.result.review.blind
    assert after.review_note.startswith("Reviewed from a blind scoring")


def test_scorers_are_measured_against_the_reference_and_each_other(
    gp, administrator, technician, practice, study, outsider
):
    third = Staff(practice, "technician", "Third")
    scorers = [one.user.pk for one in (technician, third)]
    assigned = {"scorers": scorers, "reference": gp.user.pk}
    administrator.post(f"{study.get_absolute_url()}scorings/audit/", assigned)
    score_blind(gp, study, 605, 1205, 1805, 2405)
    score_blind(technician, study, 605, 1205, 3005)
    theirs = Scoring.objects.last()
    assert "Nights to score blind" in third.text("/")
    assert "Blind scoring by" not in third.text(study.get_absolute_url())
    assert (
        third.get(f"{study.get_absolute_url()}scorings/compare/1/{theirs.pk}/").status_code == 404
    )
    assert third.get("/agreement/scorers/").context["tables"] == {"reference": [], "pairs": []}
    score_blind(third, study, 605, 1205, 3005)
    score_blind(technician, study, 605, 1205, 1805, 2405)

    tables = administrator.get("/agreement/scorers/").context["tables"]
    name, found = tables["reference"][0]
    assert (name, found.events.f1) == ("Practice technician", pytest.approx(4 / 7))
    (_, second), (first, both) = found.epochs.table
    assert (second, first, both) == (1, 2, 2)
    assert found.mean_difference == pytest.approx(-1 / study.current.monitoring_hours, abs=0.1)
    assert [(name, one.epochs.kappa) for name, one in tables["pairs"]] == [
        ("Third against Practice technician", 1)
    ]
    assert "Nights to score blind" not in third.text("/")
    assert "No night has been assigned" in outsider.text("/agreement/scorers/")


def test_time_that_is_left_out_decides_no_event_and_makes_none_false(gp, add_night):
    study = add_night(hours=1.5, events_per_hour=20, fall_shown_share=0.4)
    assert any(mark["doubtful"] for mark in Page(gp, study).events.values())
    version = leave_out(gp, study, 0, 3000)
    assert version.result.review.doubts_decided == 0
    assert version.review_note in gp.text(study.get_absolute_url())
    gp.sign(study)
    assert gp.get("/agreement/").context["evaluation"].events.false == 0


def test_scoring_again_carries_the_edits_and_asks_about_those_in_conflict(gp, study, work):
    page = Page(gp, study)
    apneas = [(key, mark) for key, mark in page.events.items() if mark["kind"] == "apnea"]
    (gone, was), (retyped, other) = apneas[:2]
    central = other | {"origin": "central", "by_reviewer": True, "doubtful": False}
    quiet = next(
        at
        for at in range(600, 9000, 10)
        if not any(abs(mark["start"] - at) < 120 for mark in page.night["marks"].values())
    )
    bare = {"kind": "hypopnea", "start": quiet, "duration": 15, "by_reviewer": True}
    awake = {"kind": "awake", "start": 12000, "duration": 600}
    changes = {gone: (was, None), retyped: (other, central), "a": (None, bare), "b": (None, awake)}
    page.keep(changes={k: {"was": a, "now": b} for k, (a, b) in changes.items()}, seen=ALL)
    page.post("save")
    before = gp.own(study).current

    version = rescore(gp, study, work, rule=4)
    starts = {event.start: event for event in version.result.events if "pnea" in event.kind}
    assert (version.number, version.rule, version.user) == (4, 4, gp.user)
    assert (was["start"] in starts, starts[other["start"]].origin) == (False, "central")
    assert (quiet in starts, version.monitoring_hours) == (False, before.monitoring_hours)
    assert "but for 1 in conflict" in version.review_note
    assert "You have a review that is not saved" in gp.text(study.get_absolute_url())
    assert len(Page(gp, study).draft["conflicts"]) == 1

    Draft.objects.all().delete()
    assert not rescore(gp, study, work, channel_thorax=NO_CHANNEL).is_edited


def test_an_export_of_the_patient_holds_the_other_scorings(gp, study, patient):
    score_blind(gp, study, 605)
    runner.run_all()
    exported = b"".join(gp.post(f"/patients/{patient.pk}/export/").streaming_content)
    with zipfile.ZipFile(io.BytesIO(exported)) as archive:
        (name,) = [one for one in archive.namelist() if "/scoring-" in one]
        assert json.loads(archive.read(name))["review"]["blind"]


def test_the_files_of_a_refused_scoring_are_not_kept_with_the_night(gp, study):
    late = SimpleUploadedFile("s.csv", b"start,duration,kind\n90000,20,apnea\n")
    gp.post(f"{study.get_absolute_url()}scorings/import/", {"events": late}, follow=True)
    failed = Scoring.objects.get()
    assert (bool(failed.error), study.files.count()) == (True, 1)
    scorings.read(failed.pk)
    assert Scoring.objects.get().content is None


@pytest.mark.parametrize("kind", ["imported", "blind"])
def test_choosing_the_clinical_scoring_again_adds_no_version(gp, study, kind):
    if kind == "blind":
        score_blind(gp, study, 605)
    else:
        events = SimpleUploadedFile("e", gp.fetch(study, "events.csv"))
        gp.api().post(f"/api/studies/{study.pk}/scorings", {"files": events})
    chosen = Scoring.objects.get()

    def choose():
        gp.post(f"{gp.own(study).current.get_absolute_url()}choose/{chosen.pk}/")
        return gp.own(study).current.number

    assert "Score blind" in gp.text(study.get_absolute_url())
    assert (choose(), choose()) == (2, 2)
    assert "Score blind" in gp.text(study.get_absolute_url())
    assert "Make it the clinical one" not in gp.text(study.get_absolute_url())
    leave_out(gp, study, 0, 300)
    assert "Make it the clinical one" in gp.text(study.get_absolute_url())
    assert choose() == 4


def test_the_two_scorings_offered_for_comparison_differ(gp, study):
    def offered():
        page = gp.text(study.get_absolute_url())
        lists = re.findall(r'<select name="(?:first|second)".*?</select>', page, re.DOTALL)
        return [re.findall(r'value="([^"]+)" selected', one) for one in lists]

    score_blind(gp, study, 605)
    blind = Scoring.objects.get()
    assert offered() == [["1"], [str(blind.pk)]]
    gp.post(f"{study.current.get_absolute_url()}choose/{blind.pk}/")
    assert offered() == [["2"], ["1"]]


def test_scorings_of_one_name_are_told_apart(gp, study, work):
    address, said = study.get_absolute_url(), "the usable time of version 1."
    score_blind(gp, study, 605)
    gp.post(f"{study.current.get_absolute_url()}choose/{Scoring.objects.get().pk}/")
    leave_out(gp, study, 0, 300)
    compared = gp.text(f"{address}scorings/compare/2/3/")
    assert "Version 2: Blind scoring" in compared
    assert "Version 3, edited: Blind scoring" in compared
    assert said not in gp.text(address)
    rescore(gp, study, work, rule=4)
    assert said in gp.text(address)
