import html
import json
import re
import time
from datetime import date

import pytest

from tests.webapp.staff import CONCLUSION, Staff
from webapp.mail.models import Mail
from webapp.patients.models import Patient
from webapp.reports.models import ReportDraft, SignedReport

FORM = CONCLUSION | {"treatment": "cpap", "unreviewed": "on", "interpretation": "As scored."}


def screen(staff, study):
    study = staff.own(study)
    return f"/studies/{study.pk}/v/{study.current.number}/sign/"


def text_in(page, name="interpretation"):
    return html.unescape(re.search(rf'name="{name}"[^>]*>\n?(.*?)</textarea>', page, re.DOTALL)[1])


def hidden_in(page):
    found = re.findall(r'<input type="hidden" name="(\w+)"(?: value="([^"]*)")?', page)
    return dict(found)


def keep(staff, study, **typed):
    return staff.post(screen(staff, study).replace("sign/", "report-draft/"), typed)


@pytest.fixture
def second(practice, add_night):
    other = Patient.objects.create(clinic=practice, name="Other Person", born=date(1971, 2, 3))
    return add_night(of=other, seed=3, events_per_hour=8)


def test_one_press_signs_answers_shares_and_opens_the_next(
    settings, specialist, patient, study, second, refer
):
    settings.SENDS_MAIL = True
    Patient.objects.filter(pk=patient.pk).update(email="home@example.org")
    first, later = refer(study, epworth=20), refer(second)
    assert specialist.get("/triage/next/").url == screen(specialist, study)
    assert specialist.get(f"/triage/next/?after={first.pk}").url == screen(specialist, second)
    assert "by mail to home@example.org" in specialist.text(screen(specialist, study))

    everything = FORM | {"answers": "on", "shares": "on", "next": "", "for_gp": "Check the BP."}
    shown = specialist.post(screen(specialist, study), everything, follow=True)
    first.refresh_from_db()
    assert (first.stage, first.treatment) == ("awaiting_treatment", "cpap")
    assert first.answer == "Check the BP."
    assert [one.address for one in Mail.objects.filter(purpose="report")] == ["home@example.org"]
    assert shown.request["PATH_INFO"] == screen(specialist, second)
    assert re.search(r'name="shares"[^>]* checked', shown.text)

    # This patient has no address, so the link is shown before the user goes on.
    repeat = {"diagnosis": "inconclusive", "next_step": "repeat"}
    shown = specialist.post(screen(specialist, second), everything | repeat)
    later.refresh_from_db()
    assert (later.stage, 'id="secret"' in shown.text) == ("awaiting_repeat", True)
    onward = re.search(r'href="([^"]+)">Open the next study', shown.text)[1]
    assert "No study waits" in specialist.text(onward)


def test_what_is_not_ticked_is_not_done(specialist, study, refer):
    referral = refer(study)
    specialist.post(screen(specialist, study), FORM)
    referral.refresh_from_db()
    assert (referral.stage, referral.study.signed.links.count()) == ("reported", 0)


def test_a_study_that_is_a_colleagues_is_not_the_next(specialist, sleep_clinic, study, refer):
    colleague = Staff(sleep_clinic, "clinician")
    specialist.post(refer(study).get_absolute_url(), {"assignee": colleague.user.pk})
    assert specialist.get("/triage/next/").url == "/triage/"
    assert colleague.get("/triage/next/").url == screen(colleague, study)


def test_the_screen_asks_whether_the_clinic_knows_the_patient(
    specialist, sleep_clinic, patient, study, refer
):
    known = Patient.objects.create(clinic=sleep_clinic, name=patient.name, born=patient.born)
    refer(study)
    asked = FORM | {"asks_record": "", "answers": "on"}
    assert "Say whether this is one" in specialist.post(screen(specialist, study), asked).text
    assert not SignedReport.objects.exists()
    specialist.post(screen(specialist, study), asked | {"record": known.pk})
    assert (known.reports.count(), sleep_clinic.patients.count()) == (1, 1)
    assert known.incoming_referrals.get().stage == "awaiting_treatment"


def test_a_draft_outlives_the_session_and_a_colleagues_signature(gp, administrator, study):
    keep(gp, study, **FORM | {"interpretation": "My <own> words.", "severity": "severe"})
    gp.logout()
    gp.force_login(gp.user)
    page = gp.text(screen(gp, study))
    assert (text_in(page), 'value="severe" selected' in page) == ("My <own> words.", True)
    assert "My <own> words." not in administrator.text(screen(gp, study))

    administrator.conclude(study)
    refused = gp.post(screen(gp, study), FORM | {"plan": "Typed last."})
    assert (refused.status_code, "kept as your draft" in refused.text) == (409, True)
    assert "Typed last." in gp.text(study.get_absolute_url())
    assert "has signed a report" in gp.text(screen(gp, study))
    gp.post(screen(gp, study), FORM | {"amends": "True"})
    assert (SignedReport.objects.count(), ReportDraft.objects.count()) == (2, 0)


def test_a_gps_text_is_kept_when_the_sleep_clinic_signs_first(gp, specialist, study, refer):
    address = screen(gp, study)
    refer(study)
    specialist.conclude(study)
    assert gp.post(address, FORM | {"plan": "Typed by the GP."}).status_code == 403
    assert "Typed by the GP." in gp.text(study.get_absolute_url())
    gp.post(f"{study.get_absolute_url()}report-draft/discard/")
    assert not ReportDraft.objects.exists()


def test_drafted_text_never_keeps_the_figures_of_an_older_scoring(gp, study):
    before = text_in(gp.text(screen(gp, study)))
    keep(gp, study, **FORM | {"interpretation": before, "plan": "Ours."})
    gp.review(study, delete=20)
    page = gp.text(screen(gp, study))
    assert f"{gp.own(study).current.index:.1f}" in text_in(page) != before
    assert (text_in(page, "plan"), "another version of the scoring" in page) == ("Ours.", True)


def test_a_text_drafted_for_another_conclusion_is_not_signed(gp, add_night):
    study = add_night(events_per_hour=45)
    drafted = text_in(gp.text(screen(gp, study)))
    assert drafted.endswith("consistent with severe obstructive sleep apnea.")
    changed = FORM | {"diagnosis": "none", "next_step": "gp", "interpretation": drafted}
    anew = text_in(gp.post(screen(gp, study), changed).text)
    assert anew.endswith("no sleep apnea, which does not follow from the scoring alone.")
    assert not SignedReport.objects.exists()
    gp.post(screen(gp, study), changed | {"interpretation": anew})
    assert SignedReport.objects.get().interpretation == anew


def test_a_clinics_template_drops_what_the_night_does_not_support(gp, add_night):
    study = add_night(events_per_hour=45, roles=("airflow", "thorax", "abdomen", "spo2"))
    template = "It is {severity}, with {index}. Supine it is {supine_index}. {position}\n{oxygen}"
    refused = gp.post("/studies/templates/", {"obstructive": "{ahi.__class__}"})
    assert "is not among the names" in refused.text
    gp.post("/studies/templates/", {"obstructive": template})
    first, oxygen = text_in(gp.text(screen(gp, study))).splitlines()
    assert first == f"It is severe, with REI {study.current.index:.1f} an hour."
    assert oxygen.startswith("SpO2 averaged")


@pytest.mark.parametrize("roles", [("spo2",), ("airflow",)])
def test_a_night_that_lacks_a_signal_supports_no_diagnosis(gp, add_night, roles):
    page = gp.text(screen(gp, add_night(roles=roles, events_per_hour=40)))
    assert "consistent with" not in page
    assert text_in(page).endswith("neither establishes nor excludes sleep apnea.")


def test_each_user_has_their_own_next_step(gp, specialist, study, refer):
    def highlighted(staff):
        page = staff.text(staff.own(study).get_absolute_url())
        return re.findall(r'<a class="button primary"[^>]*>([^<]+)', page)

    assert highlighted(gp) == ["Refer"]
    refer(study)
    assert highlighted(gp) == []
    assert highlighted(specialist) == ["Review" if study.current.needs_review else "Report"]
    specialist.review(specialist.own(study))
    assert highlighted(specialist) == ["Report"]


def test_a_second_press_does_not_sign_the_study_that_the_first_opened(
    specialist, study, second, refer
):
    refer(study, epworth=20)
    refer(second)
    page = specialist.post(screen(specialist, study), FORM | {"next": ""}, follow=True).text
    page = specialist.post(screen(specialist, second), FORM | hidden_in(page)).text
    assert "only just opened" in page
    assert specialist.own(second).signed is None
    assert float(hidden_in(page)["opened_at"]) <= time.time()
    specialist.post(screen(specialist, second), FORM | {"opened_at": time.time() - 10})
    assert specialist.own(second).signed


def test_an_amendment_that_changes_nothing_asks_first(gp, study):
    address = screen(gp, study)
    gp.post(address, FORM)
    page = gp.post(address, FORM | hidden_in(gp.text(address))).text
    assert ("changed nothing" in page, SignedReport.objects.count()) == (True, 1)
    gp.post(address, FORM | hidden_in(page) | {"opened_at": time.time() - 10})
    assert SignedReport.objects.count() == 2
    changed = FORM | hidden_in(gp.text(screen(gp, study))) | {"plan": "More."}
    assert gp.post(screen(gp, study), changed).status_code == 302


def test_an_edited_text_that_still_states_another_conclusion_is_not_signed(gp, add_night):
    study = add_night(events_per_hour=45)
    edited = text_in(gp.text(screen(gp, study))) + " Weight loss is advised."
    fitting = FORM | {"diagnosis": "obstructive", "severity": "severe", "interpretation": edited}
    for change in ({"diagnosis": "inconclusive"}, {"severity": "mild"}, {"adequate": "False"}):
        assert "It still says" in gp.post(screen(gp, study), fitting | change).text
    assert not SignedReport.objects.exists()
    gp.post(screen(gp, study), fitting)
    assert SignedReport.objects.get().interpretation == edited


def test_a_template_cannot_hide_that_the_night_does_not_support_it(gp, add_night):
    study = add_night(events_per_hour=45)
    gp.post("/studies/templates/", {"central": "The study shows {severity} central apnea."})
    keep(gp, study, diagnosis="central", severity="severe", adequate="True")
    assert text_in(gp.text(screen(gp, study))).endswith("does not follow from the scoring alone.")


@pytest.mark.parametrize(
    ("roles", "words"),
    [(("spo2",), "a positive screen"), (("airflow",), "an hour). Hypopneas could not be counted.")],
)
def test_a_night_that_lacks_a_signal_still_says_what_it_found(gp, add_night, roles, words):
    assert words in text_in(gp.text(screen(gp, add_night(roles=roles, events_per_hour=40))))


def test_a_child_gets_no_adults_plan_and_no_doubt_beside_a_diagnosis(
    practice, specialist, add_night, refer
):
    born = date(date.today().year - 8, 1, 1)
    study = add_night(of=Patient.objects.create(clinic=practice, name="A Child", born=born))
    refer(study)
    address = screen(specialist, study)
    follows = re.search(r'id="what-follows"[^>]*>(.*?)</script>', specialist.text(address))[1]
    severe = json.loads(follows)["obstructive severe True"]
    assert (severe["next_step"], severe["advises_on_driving"]) == ("appointment", False)
    page = specialist.post(address.replace("sign/", "preview/patient.html"), FORM).text
    assert ("Your child has" in page, "cannot rule out" in page) == (True, False)


def test_a_gp_who_signs_a_referral_as_the_next_step_is_led_to_it(gp, sleep_clinic, study):
    gp.conclude(study, next_step="refer")
    page = gp.text(study.get_absolute_url())
    assert re.findall(r'<a class="button primary"[^>]*>([^<]+)', page) == ["Refer"]


def test_a_merge_mails_no_address_that_the_screen_did_not_show(
    settings, specialist, sleep_clinic, patient, study, refer
):
    settings.SENDS_MAIL = True
    Patient.objects.filter(pk=patient.pk).update(email="joann@example.org")
    same = {"name": patient.name, "born": patient.born, "email": "ann@example.org"}
    known = Patient.objects.create(clinic=sleep_clinic, **same)
    refer(study)
    asked = FORM | {"asks_record": "", "record": known.pk, "shares": "on"}
    assert 'id="secret"' in specialist.post(screen(specialist, study), asked).text
    assert not Mail.objects.filter(purpose="report").exists()
