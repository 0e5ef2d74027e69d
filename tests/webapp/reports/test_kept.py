"""A signed report is its signer's record too."""

import pytest
from django.test import Client
from django.utils import timezone

from tests.webapp.staff import pdf_pages
from webapp.patients.models import Patient
from webapp.referrals.models import Referral
from webapp.reports.models import KeptRecord
from webapp.studies.models import Study
from webapp.tasks.runner import run_all


@pytest.fixture
def referral(specialist, study, refer):
    made = refer(study, question="PAP?")
    specialist.conclude(study, interpretation="The specialist's reading.")
    specialist.post(f"/triage/{made.pk}/", {"outcome": "treat", "answer": "We start PAP."})
    return made


def withdraw(gp, referral):
    gp.post(f"/studies/{referral.study_id}/withdraw/{referral.pk}/")


@pytest.mark.parametrize("what", ["night", "patient"])
def test_the_signer_keeps_their_report_is_told_and_can_erase_it(
    what, administrator, specialist, study, referral, settings
):
    address = f"{(study if what == 'night' else study.patient).get_absolute_url()}erase/"
    assert "<strong>Sleep clinic</strong> keeps the reports" in administrator.text(address)
    assert administrator.post(address, {"sure": "on"}).status_code == 302
    run_all()
    assert not Study.objects.exists()
    assert not [path for path in settings.MEDIA_ROOT.rglob("*") if path.is_file()]

    kept = KeptRecord.objects.get().get_absolute_url()
    assert kept in specialist.text("/")
    page = specialist.text(kept)
    for text in ("Practice erased", "Test Patient", "The specialist's reading.", "We start PAP."):
        assert text in page
    report = " ".join(pdf_pages(specialist.get(f"{kept}0/report.pdf").content))
    assert all(text in report for text in ("Moderate obstructive", "PAP?", "SpO2 (%)"))
    assert administrator.get(kept).status_code == 404

    specialist.post(f"{kept}erase/", {"sure": "on"})
    run_all()
    assert "Test Patient" not in str(list(KeptRecord.objects.values()))
    assert not [path for path in settings.MEDIA_ROOT.rglob("*") if path.is_file()]


def test_a_clinic_that_wrote_nothing_is_told_and_keeps_no_name(gp, specialist, study, refer):
    refer(study)
    gp.post(f"{study.get_absolute_url()}erase/", {"sure": "on"})
    assert "Practice erased" in specialist.text(KeptRecord.objects.get().get_absolute_url())
    assert "Test Patient" not in str(list(KeptRecord.objects.values()))


def test_a_withdrawal_ends_the_clinics_links_for_good_and_not_the_practices(
    gp, specialist, study, referral, refer
):
    theirs, ours = specialist.share(study), gp.share(study)
    withdraw(gp, referral)
    assert "withdrew the referral" in specialist.text("/kept/")
    refer(study)
    assert [Client().get(link).status_code for link in (theirs, ours)] == [404, 200]


def test_a_link_from_a_referral_that_the_release_withdrew_is_shut(specialist, study, referral):
    link = specialist.share(study)
    Referral.objects.update(state="withdrawn", closed_at=timezone.now())
    assert Client().get(link).status_code == 404


def test_an_erased_copy_does_not_come_back(administrator, specialist, study, referral):
    withdraw(administrator, referral)
    specialist.post(f"{KeptRecord.objects.get().get_absolute_url()}erase/", {"sure": "on"})
    administrator.post(f"{study.patient.get_absolute_url()}erase/", {"sure": "on"})
    assert not Patient.objects.exists()
    assert "Test Patient" not in str(list(KeptRecord.objects.values()))
