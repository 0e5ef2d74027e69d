import html
import io
import re
from datetime import date

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from pypdf import PdfReader

from tests.cards import summary
from tests.nights import night_file
from tests.uploads import oximetry, packed
from tests.webapp.staff import pdf_pages
from tests.webapp.therapy.sending import send_card, sign_report, until_yesterday
from webapp.core import languages
from webapp.core.languages import updating, writing
from webapp.patients.models import Patient
from webapp.studies import groups


def spoken(response):
    return re.search(r'<html lang="(\w+)" dir="(\w+)"', response.content.decode()).groups()


@pytest.fixture
def link(gp, patient):
    return gp.secret_from(f"/patients/{patient.pk}/link/")


@pytest.mark.parametrize(
    ("record", "browser", "expected"),
    [
        ("", "", "en"),
        ("", "pt-BR,pt;q=0.9,en;q=0.8", "pt"),
        ("", "ja, de;q=0.2, FR-ca;q=0.7", "fr"),
        ("", "es;q=0, *", "en"),
        ("", "not a; header", "en"),
        ("ar", "de", "ar"),
        ("en", "de", "en"),
    ],
)
def test_the_record_goes_before_the_browser(client, link, record, browser, expected):
    Patient.objects.update(language=record)
    answer = client.get(link, headers={"Accept-Language": browser})
    assert spoken(answer) == (expected, "rtl" if expected == "ar" else "ltr")
    assert answer["Content-Language"] == expected


def test_the_switch_goes_first_and_holds_for_its_link_alone(client, link):
    Patient.objects.update(language="es")
    assert spoken(client.get(link, {"language": "xx"}))[0] == "es"
    answer = client.get(link, {"language": "de"})
    assert answer.cookies["language"]["path"] == link.rstrip("/")
    assert spoken(answer)[0] == spoken(client.get(link))[0] == "de"


def test_a_language_that_is_off_is_neither_offered_nor_spoken(administrator, client, link):
    assert "model-made" in administrator.text("/clinic/languages/")
    administrator.post("/clinic/languages/", {"offered": ["fr", "de"]})
    Patient.objects.update(language="ar")
    answer = client.get(link, {"language": "ar"}, headers={"Accept-Language": "ar, es, fr"})
    assert spoken(answer)[0] == "fr"
    assert re.findall(r'hreflang="(\w+)"', answer.content.decode()) == ["en", "fr", "de"]
    assert languages.of(Patient.objects.get()) == "en"


def test_refusals_are_in_the_patients_language(gp, client, patient, link):
    Patient.objects.update(language="de")
    assert "abgelaufen" in Client(enforce_csrf_checks=True).post(link).content.decode()
    gp.post(f"/patients/{patient.pk}/link/", {"revoke": "1"})
    assert "Dieser Link funktioniert nicht mehr" in client.get(link).content.decode()
    assert spoken(client.get("/r/unknown/", headers={"Accept-Language": "ar"})) == ("ar", "rtl")


def test_staff_pages_stay_english(gp, link):
    gp.get(link, {"language": "ar"})
    for address in ("/patients/", "/upload/", "/nowhere/"):
        answer = gp.get(address, headers={"Accept-Language": "ar"})
        assert spoken(answer) == ("en", "ltr")
        assert not re.search("[\u0600-\u06ff]", answer.content.decode())


@pytest.mark.parametrize(
    ("code", "day", "number"),
    [
        ("en", "3 Mar 2026", "12.5"),
        ("es", "3 de marzo de 2026", "12,5"),
        ("fr", "3 mars 2026", "12,5"),
        ("de", "3. März 2026", "12,5"),
        ("pt", "3 de março de 2026", "12,5"),
        ("ar", "3 مارس 2026", "12.5"),
    ],
)
def test_dates_and_numbers_are_written_as_the_language_does(code, day, number):
    with languages.speaking(code):
        assert (writing.day(date(2026, 3, 3)), writing.number(12.46)) == (day, number)


@pytest.mark.parametrize("tail", [".", "x/y", "card/junk"])
def test_a_damaged_link_is_refused_in_the_patients_language(client, link, tail):
    Patient.objects.update(language="de")
    answer = client.get(link + tail)
    assert (answer.status_code, spoken(answer)[0]) == (404, "de")
    assert "start page" not in answer.text
    assert spoken(client.get("/r/", headers={"Accept-Language": "fr"}))[0] == "fr"


def test_a_plots_dates_are_short_and_keep_their_order():
    for code, expected in {"en": "3 Mar", "pt": "3 de mar.", "ar": "\u200f3 مارس\u200f"}.items():
        with languages.speaking(code):
            assert writing.short_day(date(2026, 3, 3)) == expected


def test_each_typed_line_of_a_pdf_runs_in_its_own_direction(gp, client, study):
    gp.conclude(study, message="\n".join(["Bring the mask.", "علاج CPAP"]))
    shared = gp.share(study)
    client.post(shared, {"born": "1960-04-23"})
    page, places = PdfReader(io.BytesIO(client.get(f"{shared}report.pdf").content)).pages[0], {}
    page.extract_text(visitor_text=lambda text, at, *_: places.update({text.strip(): at[4]}))
    assert places["Bring the mask."] < page.mediabox.width / 2 < places["CPAP"]


def assert_no_english(pages, pdfs, *typed):
    """Arabic shows an unmarked word, since it has other letters."""
    assert {spoken(page) for page in pages} == {("ar", "rtl")}
    tag = r'<[^>]*?(?:aria-label=("[^"]*")[^>]*)?>'
    texts = [re.sub(tag, r" \1 ", page.text) for page in pages]
    texts += [text for pdf in pdfs for text in pdf_pages(pdf.content)]
    known = [str(message.string) for message in updating.read("ar") if message.id]
    # The name of a placeholder is no word of the translation.
    known = [re.sub(r"%\(\w+\)s|<[^>]*>", " ", text) for text in known]
    known += [*languages.OWN_NAMES.values(), "Typed Test Patient", *typed]
    found, allowed = (
        set(re.findall("[A-Za-z]{2,}", html.unescape(" ".join(some)))) for some in (texts, known)
    )
    assert found - allowed == set()
    return found


def read_report(shared):
    """Each page on the way to the report, and its PDF."""
    Patient.objects.update(language="ar")
    client = Client()
    pages = [client.get(shared)]
    for born in ("", "x", "1961-01-01", "1960-04-23"):
        pages.append(client.post(shared, {"born": born}, follow=True))
    return pages, [client.get(f"{shared}report.pdf")]


def test_no_english_is_left_on_the_way_of_an_upload(gp, client, link):
    Patient.objects.update(language="ar")
    pages = [client.get(link), client.post(link)]
    nights = packed(a=oximetry(1), b=oximetry(2)), night_file(hours=1), night_file(hours=1)
    for content in (b"", b"%PDF-1.4", bytes(range(256)), summary([5]), *nights):
        sent = {"recordings": SimpleUploadedFile("1", content)}
        pages.append(client.post(link, sent, follow=True))
    assert_no_english(pages, [], gp.user.clinic.name)


@pytest.mark.parametrize("nights", [1, 2])
def test_no_english_is_left_in_a_report_but_what_was_typed(gp, add_night, nights):
    studies = [add_night(seed=seed) for seed in range(nights)]
    study = groups.gather(gp.user, studies) if nights > 1 else studies[0]
    gp.conclude(study, message="Typed")
    seen = read_report(gp.share(study))
    assert "Typed" in assert_no_english(*seen, gp.user.name, gp.user.clinic.name)


def test_no_english_is_left_in_a_report_on_therapy(gp, patient):
    send_card(gp, patient, until_yesterday([3] * 20))
    report = sign_report(gp, patient, message="Typed")
    seen = read_report(gp.secret_from(f"{report.get_absolute_url()}share/", days=1))
    assert "Typed" in assert_no_english(*seen, gp.user.name, gp.user.clinic.name)
