"""Whatever is done later, a signed document says the same, apart from its mark as replaced."""

import json
import random
import re

import pytest

from tests.webapp.staff import open_as_patient, pdf_pages, without_tokens
from tests.webapp.therapy.sending import send_card, sign_report, until_yesterday
from webapp.accounts.models import Clinic, User
from webapp.patients.models import Patient
from webapp.studies import groups
from webapp.tasks.models import Task

MARKS = (
    "A later signed version replaces this one.",
    "A later signed report replaces this one.",
    "A newer report replaces this one. Ask your doctor for it.",
)


def words(text):
    for mark in MARKS:
        text = text.replace(mark, "")
    return re.sub(r"<[^>]*>", " ", without_tokens(text)).split()


def read(staff, addresses, links):
    # A PDF that was kept would hide a change.
    Task.objects.all().delete()
    texts = []
    for address in addresses:
        response = staff.get(address)
        assert response.status_code == 200
        is_pdf = address.endswith(".pdf")
        texts.append(" ".join(pdf_pages(response.content)) if is_pdf else response.text)
    texts += [text for link in links for text in open_as_patient(link)]
    return [words(text) for text in texts]


@pytest.mark.parametrize("seed", range(2))
def test_no_later_action_changes_a_signed_document(
    seed, gp, administrator, specialist, patient, add_night, refer, work
):
    night, *pooled = (add_night(seed=n, hours=4.5) for n in range(3))
    group = groups.gather(gp.user, pooled)
    referral = refer(night, question="Is it apnea?")
    specialist.conclude(night, advises_on_driving="on")
    gp.conclude(group)
    send_card(gp, patient, until_yesterday([6, 5, 7]))
    therapy = sign_report(gp, patient).get_absolute_url()
    names = ("report.pdf", "letter.pdf", "patient.pdf", "summary.csv")
    addresses = [f"{therapy}as/{name}" for name in ("report.pdf", "patient.pdf")] + [
        f"/studies/{one.pk}/v/{one.signed.version.number}/as/{name}"
        for one in patient.studies.exclude(signed=None)
        for name in names
    ]
    links = [gp.share(night), gp.share(group), gp.secret_from(f"{therapy}share/", days=7)]
    letterhead = {"phone": "020 7946 0999", "address": "2 New Road", "driving_advice": "Walk."}

    def post(staff, address, /, **fields):
        return lambda: staff.post(address, fields).status_code == 302

    actions = [
        *(
            post(gp, f"/studies/{one.pk}/clinical/", treatment="oral", bmi=33, symptoms="New")
            for one in (night, group, pooled[0])
        ),
        *(post(one, "/studies/letterhead/", **letterhead) for one in (administrator, specialist)),
        post(gp, f"/studies/{night.pk}/note/", text="Seen since."),
        post(gp, f"{referral.practice_url}withdraw/"),
        lambda: Patient.objects.update(name="Newly Married", record_number="7"),
        lambda: Clinic.objects.filter(pk=gp.user.clinic_id).update(name="Renamed"),
        lambda: User.objects.update(name="Another Name"),
        lambda: groups.gather(gp.user, [*group.nights.all(), add_night(seed=5, hours=4.5)]),
        lambda: gp.conclude(group, severity="severe", amends="True").status_code == 302,
        lambda: send_card(gp, patient, until_yesterday([1, 1, 6, 5, 7, 0.5], ago=0)),
        lambda: sign_report(gp, patient, interpretation="Changed."),
    ]
    random.Random(seed).shuffle(actions)
    signed = read(gp, addresses, links)
    assert len(signed) == 16
    for half in (actions[:7], actions[7:]):
        assert all(action() for action in half)
        work()
        assert read(gp, addresses, links) == signed


def test_the_page_says_when_the_treatment_is_no_longer_as_it_was_signed(gp, study):
    gp.conclude(study, diagnosis="none", severity="", next_step="none")
    gp.post(f"/studies/{study.pk}/clinical/", {"treatment": "pap"})
    assert "It was signed as a night without treatment" in gp.text(study.get_absolute_url())
    report = json.loads(gp.fetch(study, "fhir.json"))["entry"][0]["resource"]
    assert "on-treatment" not in str(report["conclusionCode"])


def test_an_amendment_does_not_start_from_a_conclusion_about_other_figures(gp, study):
    gp.conclude(study, severity="severe", plan="Fit a mask.")
    form = f"/studies/{study.pk}/v/1/sign/"
    assert gp.get(form).context["form"].initial["severity"] == "severe"
    gp.post(f"/studies/{study.pk}/clinical/", {"treatment": "oral"})
    initial = gp.get(form).context["form"].initial
    assert (initial["diagnosis"], initial["plan"]) == ("treated", "Fit a mask.")
    assert "suggested anew" in gp.text(form)


def test_a_replaced_report_says_so_and_is_not_offered_for_sharing(gp, study):
    gp.conclude(study)
    gp.conclude(study, amends="True", severity="severe")
    page = gp.text(f"/studies/{study.pk}/v/1/")
    assert "replaces its report" in page
    assert "Share with the patient" not in page


def test_a_withdrawn_therapy_report_is_still_reached_and_named(gp, administrator, patient):
    card = send_card(gp, patient, until_yesterday([6]))
    sign_report(gp, patient)
    gp.post(f"{card.get_absolute_url()}remove/", {"sure": "on"})
    assert patient.reports.get().withdrawn_at
    assert "Open PAP therapy" in gp.text(patient.get_absolute_url())
    assert "on PAP therapy" in administrator.text(f"{patient.get_absolute_url()}erase/")
