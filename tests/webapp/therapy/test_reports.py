import html
import io
import re

import pytest
from django.test import Client
from pypdf import PdfReader

from tests.cards import USUAL
from tests.webapp.staff import without_tokens
from tests.webapp.therapy.sending import home, sign_report, until_yesterday
from webapp.reports.headline import study_headline


def pages(response):
    return [
        " ".join(p.extract_text().split()) for p in PdfReader(io.BytesIO(response.getvalue())).pages
    ]


def opened(staff, report):
    link, phone = staff.secret_from(f"{report.get_absolute_url()}share/", days=1), Client()
    assert "Test Patient" not in phone.get(link).content.decode()
    assert phone.get(f"{link}report.pdf").headers.get("Content-Type") != "application/pdf"
    phone.post(link, {"born": "1960-04-23"})
    return link, phone


def test_the_fullest_report_is_one_page_for_each_reader(send, administrator, patient, study):
    worst = USUAL | {"AHI": 12, "CAI": 6, "Leak.95": 0.8, "PatientHours": 900}
    send(until_yesterday([3] * 200, ago=200, figures=worst))
    limits = {"hours": 5, "percent_of_days": 80, "ahi": 5, "central_index": 5, "leak": 24}
    administrator.post("/therapy/thresholds/", limits | {"silent_days": 90})
    texts = {"interpretation": "#let *x* " + "Reading. " * 130, "message": "Dear you. " * 99}
    address = sign_report(administrator, patient, **texts).get_absolute_url()
    (record,) = pages(administrator.get(f"{address}as/report.pdf"))
    assert "Machine's AHI (/h) 12.0" in record
    assert "#let *x*" in record
    assert study_headline(study).label in record
    (own,) = pages(administrator.get(f"{address}as/patient.pdf"))
    assert "Dear you." in own
    assert "Reading." not in own
    (unsigned,) = pages(administrator.get(f"{home(patient)}as/report.pdf"))
    assert "No clinician has signed" in unsigned


def test_a_signed_report_keeps_its_figures_until_a_later_one_replaces_it(send, gp, patient):
    send(until_yesterday([7] * 30, ago=31))
    report = sign_report(gp, patient)
    assert sign_report(gp, patient) == report
    link, phone = opened(gp, report)
    send(until_yesterday([7] * 30 + [1] * 30))
    assert "on track" in phone.get(link).content.decode()
    assert "7.0 hours" in pages(phone.get(f"{link}report.pdf"))[0]
    sign_report(gp, patient)
    assert "A newer report" in phone.get(link).content.decode()
    assert "A newer report" in pages(phone.get(f"{link}report.pdf"))[0]
    assert gp.post(f"{report.get_absolute_url()}share/", {"days": 1}).status_code == 400
    gp.post(f"{report.get_absolute_url()}revoke/")
    assert phone.get(link).status_code == 404


def test_a_night_that_staff_mark_as_treated_never_reads_as_normal(add_night, gp):
    study = add_night(events_per_hour=0)
    assert study.current.severity == "normal"
    gp.post(f"{study.get_absolute_url()}clinical/", {"treatment": "pap"})
    gp.sign(study)
    link, phone = opened(gp, study.current)
    for text in (phone.get(link).content.decode(), *pages(phone.get(f"{link}report.pdf"))):
        assert not re.search(r"(?i)normal range|in the normal|no sleep apnea", text)
        assert "treatment" in text


def test_nobody_signs_figures_that_they_have_not_seen(send, gp, patient):
    send(until_yesterday([7], ago=2))
    address = f"{home(patient)}sign/"
    digest = re.search(r'name="digest" value="(\w+)"', gp.text(address))[1]
    send(until_yesterday([7, 1]))
    page = gp.post(address, {"interpretation": "My long reading.", "digest": digest}).content
    assert b"The figures changed" in page
    assert b"My long reading." in page
    assert not patient.reports.of_therapy().exists()


@pytest.mark.parametrize(
    ("card", "headline"),
    [
        ({"hours": [7] * 30}, "on track"),
        ({"hours": [7] * 3}, "too little so far"),
        ({"hours": [7] * 10, "ago": 30, "Date": range(0, 30, 3)}, "too little so far"),
        ({"hours": [7] * 30, "figures": {}}, "too little so far"),
        ({"hours": [7] * 30, "ago": 300}, "card again"),
        ({"hours": [2] * 30}, "use it more"),
        ({"hours": [0] * 30}, "use it more"),
        ({"hours": [7] * 30, "figures": USUAL | {"AHI": 8}}, "may need adjusting"),
        ({"hours": [7] * 30, "figures": USUAL | {"Leak.95": 0.6}}, "mask leaks"),
    ],
)
def test_the_patient_reads_how_it_is_going_and_never_that_they_are_well(
    send, gp, patient, card, headline
):
    send(until_yesterday(**card))
    link, phone = opened(gp, sign_report(gp, patient))
    page = html.unescape(phone.get(link).content.decode())
    assert headline in re.search("<h1>(.*)</h1>", page)[1]
    assert "does not mean that your sleep apnea has gone" in page
    assert not re.search(r"AHI|normal|Go on\.", without_tokens(page))


def test_the_patient_is_told_of_nights_that_no_card_covers(send, gp, patient):
    send(until_yesterday([7] * 5, ago=20))
    link, phone = opened(gp, sign_report(gp, patient))
    assert "no record of the other nights" not in phone.get(link).content.decode()
    send(until_yesterday([7] * 5))
    link, phone = opened(gp, sign_report(gp, patient))
    assert "no record of the other nights" in phone.get(link).content.decode()
