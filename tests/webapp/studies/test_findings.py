"""Findings beside the index reach the page, the letter, triage and the suggested diagnosis."""

from dataclasses import replace

import pyedflib
import pytest

from tests.nights import make_edf
from tests.reference import reference
from tests.webapp.staff import pdf_pages
from webapp.reports.headline import study_headline
from webapp.reports.plain_words import describe
from webapp.reports.suggestion import suggest
from webapp.studies import storing, versions
from webapp.studies.models import Version


@pytest.fixture
def add_real(add_night):
    return lambda name: add_night(reference(f"{name}.edf").read_bytes())


def test_sustained_hypoxemia_leads_everywhere(gp, specialist, add_real, refer):
    study = add_real("awkward-nights/low-all-night")
    refer(study)
    label = "Sustained hypoxemia: needs review"
    assert label in gp.text(study.get_absolute_url())
    assert label in gp.text("/studies/")
    assert label in pdf_pages(gp.fetch(study, "report.pdf"))[0]
    assert label in gp.fetch(study, "summary.csv").decode()
    assert "sustained-hypoxemia" in gp.fetch(study, "fhir.json").decode()
    answer = gp.api().get(f"/api/studies/{study.pk}").json()
    assert (answer["headline"], answer["severity"]) == (label, None)
    assert specialist.get("/triage/").context["rows"][0]["rank"] == "urgent"


def test_sustained_hypoxemia_still_leads_on_treatment_and_in_a_group(gp, patient, add_real):
    low, well = add_real("awkward-nights/low-all-night"), add_real("hugcdn/C10")
    gp.post(f"{patient.get_absolute_url()}group/", {"nights": [low.pk, well.pk]})
    low.refresh_from_db()
    assert study_headline(low.group).label == "Sustained hypoxemia: needs review"
    gp.post(f"{low.get_absolute_url()}clinical/", {"treatment": "pap"})
    page = gp.text(low.get_absolute_url())
    assert "Sustained hypoxemia on treatment" in page
    assert "SpO2 stayed below 90%" in page


def test_no_conclusion_buries_sustained_hypoxemia(gp, add_real):
    study = add_real("awkward-nights/low-all-night")
    assert "look for a cause" in gp.text(f"{study.get_absolute_url()}v/1/sign/")
    gp.review(study)
    study.refresh_from_db()
    assert study_headline(study).label == "Sustained hypoxemia"
    gp.conclude(study, diagnosis="none", severity="", next_step="none")
    assert "Sustained hypoxemia" in gp.text("/studies/")
    assert "shows sustained hypoxemia" in pdf_pages(gp.fetch(study, "letter.pdf"))[0]
    assert any("stayed low" in line for line in describe(study.current)["explained"])


def test_a_low_plateau_opens_the_viewer_and_outlasts_a_conclusion(specialist, add_night, refer):
    spo2 = pyedflib.highlevel.read_edf(str(reference("hugcdn/C1.edf")))[0][0]
    spo2[7200:9600] -= 11
    study = add_night(make_edf({"SpO2": spo2}, 1))
    refer(study)
    night = specialist.get(f"{study.get_absolute_url()}v/1/night/").json()
    assert sum(night["first_window"]["range"]) / 2 == pytest.approx(7200, abs=30)
    specialist.conclude(study, diagnosis="none", severity="", next_step="none")
    row = specialist.get("/triage/").context["rows"][0]
    assert (row["rank"], "flat low" in row["doubt"]) == ("soon", True)
    assert specialist.text(study.get_absolute_url()).count("stepped down to a flat low") == 1


def test_an_inconclusive_study_still_shows_its_positive_screen(gp, add_real):
    study = add_real("hugcdn/D15")
    assert suggest(study.current, gp.user.clinic)["advises_on_driving"]
    gp.conclude(study, diagnosis="inconclusive", severity="")
    assert "The oximetry screen is positive" in gp.text(study.get_absolute_url())


def test_the_letter_gives_the_central_index_with_its_doubt(gp, add_real):
    study = add_real("apnea-ecg/a03")
    gp.conclude(study, severity="severe")
    assert "unclassified apneas, it could be" in pdf_pages(gp.fetch(study, "letter.pdf"))[0]


def test_the_treated_part_of_a_split_night_is_drawn_and_not_called_unusable(gp, add_real):
    study = add_real("awkward-nights/split-night")
    night = gp.get(f"{study.get_absolute_url()}v/1/night/").json()
    ((start, _),) = night["on_pap"]
    drawn = zip(night["spo2"]["x"], night["spo2"]["y"], strict=True)
    assert sum(at > start and value is not None for at, value in drawn) > 100
    assert "44 min usable of 44 min scored" in gp.text(study.get_absolute_url())
    report = pdf_pages(gp.fetch(study, "report.pdf"))[0]
    assert "On PAP, scored apart" in report
    assert "could not be used" not in report


def test_a_loose_probe_makes_no_referral_urgent(specialist, add_real, refer):
    refer(add_real("awkward-nights/loose-probe"))
    assert specialist.get("/triage/").context["rows"][0]["rank"] == "inconclusive"


def test_the_letter_and_the_plot_have_no_false_low(gp, add_real):
    study = add_real("apnea-ecg/b01")
    gp.conclude(study, diagnosis="none", severity="", next_step="none")
    assert "Lowest SpO2 90%" in pdf_pages(gp.fetch(study, "letter.pdf"))[0]
    with versions.open_traces(study.current) as traces:
        drawn = traces.night_of_spo2(study.current.result, max_points=3000).values
    assert min(value for value in drawn if value == value) == 90


def test_a_split_night_keeps_its_class_and_its_treated_part_through_a_review(gp, add_real):
    study = add_real("awkward-nights/split-night")
    gp.review(study, delete=1)
    gp.conclude(study, severity="severe")
    assert (study.current.is_edited, study.current.on_pap) == (True, False)
    assert study.current.result.treated_part.rei == 0
    letter = pdf_pages(gp.fetch(study, "letter.pdf"))[0]
    assert "split night" in letter
    assert "0.0 apneas and hypopneas an hour" in letter


@pytest.mark.parametrize(
    ("sure", "most", "diagnosis"),
    [(2, 8, "obstructive"), (2, 15, "unspecified"), (6, 15, "mixed"), (15, 15, "central")],
)
def test_the_suggested_diagnosis_goes_by_the_sure_central_apneas(gp, study, sure, most, diagnosis):
    version = study.current
    version.central_index = version.sure_central_index = sure
    version.result = replace(version.result, central_range=(sure, most))
    assert suggest(version, gp.user.clinic)["diagnosis"] == diagnosis


def test_a_night_of_an_older_engine_offers_to_be_scored_again(gp, study, work):
    address, current = study.get_absolute_url(), study.current
    assert 'id="older-engine"' not in gp.text(address)
    older = replace(current.result, engine_version="0.2.0", rei_range=(19.0, 21.0))
    kept = {"job": current.job, "traces_key": current.traces_key}
    old = storing.store(study, older, number=2, kind=Version.Kind.RESTORED, **kept)
    assert "scored by Eupnea 0.2.0" in gp.text(address)
    assert "Older scoring" in gp.text("/studies/")

    gp.review(study)
    study.refresh_from_db()
    assert (study.current.parent, study.current.is_edited) == (old, False)

    gp.post(f"{address}rescore/", {"method": "breath", "rule": 3})
    work()
    assert 'id="older-engine"' not in gp.text(address)
    assert "Older scoring" not in gp.text("/studies/")
