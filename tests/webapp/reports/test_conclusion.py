"""The clinician has the last word, and the patient gets the right words."""

import json
import re
from base64 import b64decode

import pytest

from tests.webapp.staff import CONCLUSION, Staff, open_as_patient, pdf_pages
from webapp.reports.models import SignedReport
from webapp.studies.models import Version
from webapp.tasks.models import Task

LETTERHEAD = {"phone": "020 7946 0000", "address": "1 High Street\r\nTown", "hours": "9 to 5"}
WORDS = {
    "interpretation": "Staff-only reading.",
    "plan": "We book the mask fitting.",
    "for_gp": "Please check the blood pressure.",
    "message": "We will ring you.",
}
NO_APNEA = {"diagnosis": "none", "next_step": "none", "message": "You do not have sleep apnea."}
DOUBT = {
    **{"severity": "mild", "index": 13.0, "index_low": 11.0, "index_high": 19.0},
    **{"severity_low": "mild", "severity_high": "moderate", "needs_review": True},
    "review_reason": "The doubtful events decide.",
}


def sign_page(study):
    study.refresh_from_db()
    return f"/studies/{study.pk}/v/{study.current.number}/sign/"


def test_a_conclusion_leads_everywhere_and_released_keys_keep_their_meaning(
    gp, specialist, add_night, refer
):
    study = add_night(events_per_hour=40)
    refer(study)
    assert specialist.get("/triage/").context["rows"][0]["rank"] == "urgent"
    specialist.conclude(study, **NO_APNEA)
    (row,) = specialist.get("/triage/").context["rows"]
    assert (row["rank"], row["reasons"][0]) == ("routine", "Concluded: no sleep apnea")
    for address in ("/studies/", study.patient.get_absolute_url(), study.get_absolute_url()):
        assert "No sleep apnea" in gp.text(address)
    report = pdf_pages(gp.fetch(study, "report.pdf"))[0]
    assert report.index("No sleep apnea") < report.index("Automatic scoring: Severe")
    assert "headline,Headline,No sleep apnea" in gp.fetch(study, "summary.csv").decode()
    for answer in (
        gp.api().get(f"/api/studies/{study.pk}").content,
        gp.fetch(study, "result.json"),
    ):
        told = json.loads(answer)
        assert (told["headline"], told["conclusion"]["diagnosis"]) == ("No sleep apnea", "none")
        assert (told["severity"], told["review"][:9]) == ("severe", "Signed by")
    for text in open_as_patient(specialist.share(study)):
        assert "did not find sleep apnea" in text
        assert "severe" not in text.lower()
        assert "an hour" not in text


def test_a_conclusion_stands_when_the_night_is_scored_again(gp, study, work):
    gp.conclude(study, **NO_APNEA)
    gp.post(f"{study.get_absolute_url()}rescore/", {"method": "breath", "rule": 4})
    work()
    told = gp.api().get(f"/api/studies/{study.pk}").json()
    assert (told["version"], told["headline"], told["review"]) == (
        2,
        "No sleep apnea",
        "Not reviewed",
    )
    assert "changed since it was signed" in told["headline_reason"]
    report = json.loads(gp.fetch(study, "fhir.json"))["entry"][0]["resource"]
    assert "No sleep apnea" in report["conclusion"].splitlines()[0]


def test_each_document_holds_what_its_reader_needs(gp, specialist, study, refer):
    specialist.post("/studies/letterhead/", LETTERHEAD | {"driving_advice": "Tell the DVLA."})
    refer(study, question="Fit for surgery?", symptoms="Snores loudly")
    specialist.conclude(study, advises_on_driving="on", **WORDS)
    specialist.post("/studies/letterhead/", {"phone": "020 7946 0999"})

    first = pdf_pages(gp.fetch(study, "report.pdf"))[0]
    order = (
        "020 7946 0000",
        "Moderate obstructive",
        "Staff-only",
        "Fit for",
        "Snores",
        "Breathing",
    )
    assert [first.index(text) for text in order] == sorted(first.index(text) for text in order)
    (letter,) = pdf_pages(gp.fetch(study, "letter.pdf"))
    for text in ("Practice clinician", "Moderate obstructive", WORDS["plan"], WORDS["for_gp"]):
        assert text in letter
    for text in open_as_patient(specialist.share(study)):
        for wanted in ("You have moderate sleep apnea", "We will ring you.", "start treatment"):
            assert wanted in text
        assert all(one in text for one in ("Tell the DVLA.", "020 7946 0000", "spells an hour"))
        unwanted = ("Staff-only", "mask fitting", "blood pressure", "min/h", "SHA", "ODI", "AHI")
        assert not [one for one in unwanted if re.search(rf"\b{one}", text)]


def test_the_letter_keeps_to_one_page_and_drops_no_part_of_the_plan(specialist, study, refer):
    refer(study, question="Why? " * 400)
    texts = {"plan": "W\n" * 190 + "end-one", "for_gp": "WWWWW " * 98 + "end-two"}
    specialist.conclude(study, interpretation="A long reading. " * 310, **texts)
    (letter,) = pdf_pages(specialist.fetch(study, "letter.pdf"))
    assert all(text in letter for text in ("end-one", "end-two", "Yours sincerely"))


def test_each_document_is_previewed_without_signing(gp, study):
    address = sign_page(study).replace("sign/", "preview/")
    for name, text in (
        ("report", "Staff-only"),
        ("letter", "mask fitting"),
        ("patient", "ring you"),
    ):
        pages = pdf_pages(gp.post(f"{address}{name}.pdf", CONCLUSION | WORDS).content)
        assert text in pages[0]
        assert "Preview. This is not signed." in pages[0]
        assert "Signed by" not in pages[0]
    assert b"We will ring you." in gp.post(f"{address}patient.html", CONCLUSION | WORDS).content
    assert gp.post(f"{address}letter.pdf", {"diagnosis": "central"}).status_code == 400
    assert gp.get(sign_page(study).replace("sign/", "as/letter.pdf")).status_code == 409
    assert not SignedReport.objects.exists()


def test_a_pdf_is_made_once_and_again_when_its_content_changes(gp, study):
    for _ in range(2):
        gp.fetch(study, "report.pdf")
    assert Task.objects.filter(name="reports.unsigned_pdf").count() == 1
    gp.post(f"{study.get_absolute_url()}clinical/", {"symptoms": "Newly noted"})
    assert "Newly noted" in pdf_pages(gp.fetch(study, "report.pdf"))[0]


def test_the_pdf_in_a_fhir_bundle_is_the_one_that_a_worker_made(gp, study):
    gp.conclude(study)
    report = json.loads(gp.fetch(study, "fhir.json"))["entry"][0]["resource"]
    made = Task.objects.get(name="reports.signed_pdf")
    assert b64decode(report["presentedForm"][0]["data"]) == made.read()


@pytest.mark.parametrize("severity", ["mild", "moderate"])
def test_a_patient_is_told_that_a_count_is_doubtful_also_under_a_conclusion(gp, study, severity):
    Version.objects.update(**DOUBT)
    gp.conclude(study, severity=severity)
    for text in open_as_patient(gp.share(study)):
        assert (f"You have {severity}" in text, "not certain" in text) == (True, True)


@pytest.mark.parametrize(
    ("scenario", "suggested"),
    [
        ({"events_per_hour": 40}, ("obstructive", "severe", True, "refer")),
        ({"events_per_hour": 0}, ("none", "", True, "laboratory")),
        ({"events_per_hour": 0, "hours": 2}, ("inconclusive", "", False, "laboratory")),
        ({"roles": ("spo2",)}, ("inconclusive", "", True, "laboratory")),
    ],
)
def test_the_form_starts_from_a_suggestion(gp, add_night, scenario, suggested):
    initial = gp.get(sign_page(add_night(**scenario))).context["form"].initial
    assert tuple(initial[name] for name in CONCLUSION) == suggested


def test_a_doubt_travels_with_the_class_and_signing_asks_first(gp, specialist, study, refer):
    Version.objects.update(**DOUBT)
    refer(study)
    label, reason = "Mild to moderate: needs review", DOUBT["review_reason"]
    assert specialist.get("/triage/").context["rows"][0]["rank"] == "soon"
    for text in (
        specialist.text("/triage/"),
        *(gp.text(one.get_absolute_url()) for one in (study, study.patient)),
        *(specialist.text(address) for address in ("/", "/studies/")),
        gp.fetch(study, "fhir.json").decode(),
        gp.fetch(study, "result.json").decode(),
        gp.api().get("/api/studies").content.decode(),
        gp.fetch(study, "summary.csv").decode(),
        pdf_pages(gp.fetch(study, "report.pdf"))[0],
    ):
        assert label in text
        assert reason in text
    initial = gp.get(sign_page(study)).context["form"].initial
    assert (initial["severity"], initial["advises_on_driving"]) == ("", True)
    assert b"Review the night first" in gp.sign(study, **CONCLUSION).content
    assert not SignedReport.objects.exists()
    gp.sign(study)
    for text in open_as_patient(gp.share(study)):
        assert "between mild and moderate" in text
        assert "not certain" in text
    Version.objects.update(review_note="All were decided.")
    assert gp.sign(study, amends="True", **CONCLUSION).status_code == 302
    assert "All were decided." in pdf_pages(gp.fetch(study, "report.pdf"))[0]


def test_a_night_marked_as_treated_has_no_class_and_tells_nobody_that_they_are_well(gp, add_night):
    study = add_night(events_per_hour=0)
    gp.post(f"{study.get_absolute_url()}clinical/", {"treatment": "oral"})
    told = gp.api().get(f"/api/studies/{study.pk}").json()
    assert (told["headline"], told["severity"], told["treated"]) == ("On treatment", None, True)
    assert "severity,Class,," in gp.fetch(study, "summary.csv").decode()
    assert b"cannot show that there is no sleep apnea" in gp.conclude(study, **NO_APNEA).content
    gp.sign(study)
    for text in open_as_patient(gp.share(study)):
        assert "do not stop your treatment" in text
        assert "normal" not in re.sub("<[^>]*>", "", text)


def test_only_the_clinic_that_signed_amends_and_others_add_a_note(
    gp, specialist, study, refer, work
):
    gp.conclude(study, interpretation="The GP's own words.")
    refer(study)
    assert "The GP's own words." not in specialist.text(sign_page(study))
    assert specialist.conclude(study, amends="True", **WORDS).status_code == 302
    assert gp.get(sign_page(study)).status_code == 403
    assert gp.sign(study, amends="True").status_code == 403
    gp.post(f"{study.get_absolute_url()}rescore/", {"method": "breath", "rule": 4})
    work()
    assert gp.sign(study).status_code == 403
    gp.post(f"{study.get_absolute_url()}note/", {"text": "She has moved house."})
    assert "She has moved house." in specialist.text(study.get_absolute_url())
    colleague = Staff(specialist.user.clinic, "clinician")
    assert WORDS["interpretation"] in colleague.text(sign_page(colleague.own(study)))
    assert colleague.conclude(study, amends="True").status_code == 302


def test_stock_phrases_are_a_clinics_own(gp, specialist, study, refer):
    refer(study)
    specialist.post("/studies/phrases/", {"plan": "Book PAP.\r\n\r\nBook PAP.\r\nWeigh."})
    assert specialist.text(sign_page(study)).count("Book PAP.") == 1
    assert "Book PAP." not in gp.text(sign_page(study))
    assert specialist.post("/studies/phrases/", {"plan": "x" * 501}).status_code == 200
    assert specialist.user.clinic.phrases.count() == 2


def test_no_patient_reads_that_they_are_well_and_start_treatment(gp, study):
    assert b"Choose another step" in gp.conclude(study, diagnosis="none").content
    assert not SignedReport.objects.exists()


def test_a_range_of_no_width_is_not_shown(gp, study):
    Version.objects.update(index_low=32.0, index_high=32.0)
    assert "32.0 to 32.0" not in gp.text(study.get_absolute_url()) + gp.text("/")


def test_a_review_is_named_on_the_page_and_the_report(gp, study):
    Version.objects.update(review_note="All were decided.")
    for text in (gp.text(study.get_absolute_url()), pdf_pages(gp.fetch(study, "report.pdf"))[0]):
        assert ("Reviewed, not signed" in text, "Not reviewed" in text) == (True, False)


def test_whoever_amends_is_told_that_the_patient_holds_the_earlier_report(gp, study):
    gp.conclude(study)
    assert "opens the earlier report" not in gp.text(study.get_absolute_url())
    gp.share(study)
    gp.conclude(study, amends="True", severity="severe")
    assert "opens the earlier report" in gp.text(study.get_absolute_url())


def test_signing_leads_to_an_answer_that_starts_from_the_plan(gp, specialist, study, refer):
    referral, page = refer(study), study.get_absolute_url()
    specialist.conclude(study, next_step="gp", **WORDS)
    assert ["Answer the referral" in one.text(page) for one in (specialist, gp)] == [True, False]
    form = specialist.get(f"/triage/{referral.pk}/").context["answer"]
    assert (form["outcome"].value(), form["answer"].value()) == ("advice", WORDS["for_gp"])
