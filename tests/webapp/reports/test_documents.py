import io
from datetime import date, timedelta

import pypdf
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.utils import timezone
from PIL import Image

from tests.nights import night_file, with_header
from tests.reference import reference
from tests.webapp.staff import open_as_patient, pdf_pages
from webapp.patients.models import Patient
from webapp.reports.models import Letterhead, Logo, PlannedTreatment, ShareLink, SignedReport
from webapp.studies import groups
from webapp.tasks import runner


def read(staff, study, name):
    return " ".join(pdf_pages(staff.fetch(study, name)))


def picture(size=(40, 20), kind="PNG"):
    content = io.BytesIO()
    Image.new("RGB", size, "teal").save(content, kind)
    return SimpleUploadedFile("logo", content.getvalue())


def test_the_report_names_what_the_aasm_asks_for(gp, add_night):
    study = add_night(with_header(night_file(), recording="Startdate X X X Acme_Sleep_3"))
    gp.review(study, delete=1)
    gp.conclude(study)
    gp.user.name = "Renamed"
    gp.user.save()
    text, result = read(gp, study, "report.pdf"), study.current.result
    end = result.start + timedelta(hours=4.5)
    for part in (
        *("Device Acme Sleep 3", f"End {end:%H:%M}", "Chest and abdomen belts", "Mean Longest"),
        *(f"{result.rates['apnea'].longest_seconds:.0f} s", "reviewed by Practice clinician"),
        *("The whole night", "Pulse (/min)", "Central apneas", "Five typical minutes"),
    ):
        assert part in text
    assert text.index("Moderate obstructive") < text.index("REI") < text.index("Estimated AHI")


def test_an_apnealink_is_named_and_has_its_positions(gp, add_night):
    study = add_night(reference("device-files/apnealink-trial-run.mmrx").read_bytes())
    text = read(gp, study, "report.pdf")
    assert "Device ResMed ApneaLink" in text
    assert "Position Time Events An hour Supine" in text


def test_the_longest_texts_and_five_nights_keep_to_two_pages(gp, patient, add_night):
    nights = [add_night(seed=seed, hours=1.5) for seed in range(5)]
    group = groups.gather(gp.user, nights)
    runner.run_all()
    for night in nights:
        groups.decide(gp.user, gp.own(night), pooling="in", reason="")
    runner.run_all()
    words = {"interpretation": "A line.\n" * 600 + "The end.", "plan": "测试" * 300}
    assert gp.conclude(group, **words, for_gp="word " * 119).status_code == 302
    pages = pdf_pages(gp.fetch(group, "report.pdf"))
    assert len(pages) == 2
    assert all(part in " ".join(pages) for part in ("The end.", "Typical traces", "Scored by"))


def test_a_signed_report_keeps_its_logo(administrator, study):
    def logos():
        first = pypdf.PdfReader(io.BytesIO(administrator.fetch(study, "report.pdf"))).pages[0]
        return [one.image.size for one in first.images]

    administrator.post("/studies/letterhead/", {"new_logo": picture((1200, 200), "JPEG")})
    administrator.conclude(study)
    administrator.post("/studies/letterhead/", {"without_logo": "on"})
    assert (Letterhead.objects.get().logo, logos()) == (None, [(600, 100)])


@pytest.mark.parametrize(
    "file",
    [
        SimpleUploadedFile("logo.png", b"<svg/>"),
        SimpleUploadedFile("logo.png", picture().read()[:50]),
        picture(kind="GIF"),
    ],
)
def test_what_is_no_picture_is_refused(administrator, file):
    refused = administrator.post("/studies/letterhead/", {"new_logo": file, "phone": "0123"})
    assert "not a whole PNG or JPEG" in refused.text
    assert 'value="0123"' in refused.text
    assert not Logo.objects.exists()


def test_the_letter_gives_the_conclusion_alone(specialist, add_night, refer):
    study = add_night(events_per_hour=15, central_share=1)
    refer(study)
    specialist.conclude(study, diagnosis="central")
    assert "apneas an hour are central" in read(specialist, study, "letter.pdf")
    specialist.conclude(study, diagnosis="none", next_step="gp", amends="True")
    letter, report = (read(specialist, study, name) for name in ("letter.pdf", "report.pdf"))
    assert "No sleep apnea" in letter
    for part in ("Automatic scoring", "REI", "are central"):
        assert (part in letter, part in report) == (False, True)


def test_a_gp_is_offered_no_letter_to_themselves(gp, specialist, study, refer):
    assert "letter.pdf" not in gp.text(f"{study.current.get_absolute_url()}sign/")
    gp.conclude(study)
    assert "letter.pdf" not in gp.text(study.get_absolute_url())
    refer(study)
    specialist.conclude(study, amends="True")
    assert "letter.pdf" in gp.text(study.get_absolute_url())


def test_the_patient_is_told_of_each_treatment_unless_an_earlier_format_told_them_less(gp, study):
    told = set()
    for treatment in PlannedTreatment.values:
        gp.conclude(study, treatment=treatment, amends="True")
        page = Client().post(gp.share(study), {"born": "1960-04-23"}, follow=True).text
        assert all(part in page for part in ("The aim is steady", "Avoid alcohol"))
        told.add(page.partition("start treatment.")[2].partition("The aim")[0])
    assert len(told) == len(PlannedTreatment)
    SignedReport.objects.update(format_version=1)
    assert "Avoid alcohol" not in "".join(open_as_patient(gp.share(study)))


@pytest.mark.parametrize("rate", [0, 30])
def test_a_childs_night_has_no_adult_headline_and_speaks_to_a_parent(gp, practice, add_night, rate):
    born = date(timezone.localdate().year - 9, 1, 1)
    child = Patient.objects.create(clinic=practice, name="Child", born=born)
    study = add_night(of=child, roles=("spo2",), events_per_hour=rate)
    for text in (gp.text(study.get_absolute_url()), read(gp, study, "report.pdf")):
        assert not any(one in text for one in ("Negative screen", "A negative s", "Positive s"))
    gp.conclude(study, next_step="appointment")
    for text in open_as_patient(gp.share(study), born.isoformat()):
        assert "Your child has moderate sleep apnea" in text
        assert not any(part in text for part in ("You have", "Under 5", "alcohol", "drive"))


def test_a_link_that_has_ended_says_whom_to_ask(gp, practice, patient, study):
    Letterhead.objects.create(clinic=practice, phone="01234 567890")
    gp.conclude(study)
    links = [gp.share(study), gp.secret_from(f"{patient.get_absolute_url()}link/")]
    ShareLink.objects.update(expires_at=timezone.now())
    patient.upload_links.all().end()
    for link in links:
        answer = Client().get(link)
        assert answer.status_code == 404
        assert all(part in answer.text for part in ("Ask Practice for a new", "01234 567890"))
        assert not any(part in answer.text for part in ("Not found", patient.name))
    assert "whoever sent it" in Client().get("/r/unknown/").text


def test_a_member_of_a_signed_group_shows_its_conclusion(gp, add_night):
    group = groups.gather(gp.user, [add_night(seed=seed) for seed in (1, 2)])
    runner.run_all()
    gp.conclude(group, diagnosis="positional")
    assert gp.text("/studies/").count("Moderate positional obstructive sleep apnea") == 3
