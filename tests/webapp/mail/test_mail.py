import re
from datetime import datetime, time, timedelta
from urllib.parse import urlsplit

import pytest
from aiosmtpd.smtp import AuthResult
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from tests.certificates import Certificate
from tests.mailbox import Mailbox
from tests.running import PASSWORD
from tests.webapp.staff import Staff
from webapp.mail import sending, staff
from webapp.mail.models import Mail
from webapp.patients.models import Patient
from webapp.tasks import runner
from webapp.tasks.models import Task
from webapp.uploads.models import UploadLink

HOME = "home@example.org"


def offer_on(response):
    return re.search(r'name="offer" value="([^"]+)"', response.content.decode())[1]


def mail_link(gp, patient, address=HOME):
    page = gp.post(f"{patient.get_absolute_url()}link/")
    assert gp.post("/mail/send/", {"offer": offer_on(page), "email": address}).status_code == 302
    return page.context["offer"].address


def try_again():
    Task.objects.update(due_at=timezone.now())
    runner.run_all()


def remind():
    Mail.objects.exclude(remind_at=None).update(remind_at=timezone.now())
    sending.remind()
    runner.run_all()


def look(*people):
    for person in people:
        staff.tell(person.user.clinic_id)
    runner.run_all()


def test_a_worker_sends_the_link_without_the_name_and_it_is_never_stored_in_clear(box, gp, patient):
    link = mail_link(gp, patient)
    assert not box.mails
    runner.run_all()
    [mail] = box.to(HOME)
    assert mail.link == link
    assert "Test" not in mail.as_string()
    stored = [*Mail.objects.values(), *Task.objects.values()]
    assert link.split("/")[-2] not in str(stored)
    assert f"{HOME}</bdi>: sent" in gp.text(patient.get_absolute_url())


def test_an_unused_link_gets_one_reminder(box, gp, patient):
    link = mail_link(gp, patient)
    runner.run_all()
    sending.remind()
    runner.run_all()
    assert len(box.mails) == 1
    remind()
    remind()
    assert [(m["Subject"].startswith("Reminder"), m.link) for m in box.mails] == [
        (False, link),
        (True, link),
    ]
    assert not Mail.objects.exclude(sealed="")


@pytest.mark.parametrize("end", ["used_at", "ended_at", "expires_at"])
def test_a_link_that_is_used_revoked_or_over_gets_no_reminder(box, gp, patient, end):
    mail_link(gp, patient)
    runner.run_all()
    UploadLink.objects.update(**{end: timezone.now()})
    remind()
    assert len(box.mails) == 1


def test_a_report_that_is_read_gets_no_reminder_and_its_mail_no_result(box, gp, study):
    gp.sign(study)
    page = gp.post(f"{study.current.get_absolute_url()}share/", {"days": 30})
    gp.post("/mail/send/", {"offer": offer_on(page), "email": HOME})
    runner.run_all()
    [mail] = box.to(HOME)
    assert not re.search(f"apnea|{study.current.severity}|1960", mail.text, re.IGNORECASE)
    Client().post(urlsplit(mail.link).path, {"born": "1960-04-23"}, follow=True)
    remind()
    assert len(box.to(HOME)) == 1


def test_a_report_that_was_replaced_gets_no_reminder(box, gp, study):
    gp.sign(study)
    page = gp.post(f"{study.current.get_absolute_url()}share/", {"days": 30})
    gp.post("/mail/send/", {"offer": offer_on(page), "email": HOME})
    runner.run_all()
    gp.sign(study, amends="True", interpretation="On second thoughts.")
    remind()
    assert len(box.to(HOME)) == 1


def test_an_offer_serves_its_maker_alone_and_sends_once(box, gp, technician, patient):
    fields = {"offer": offer_on(gp.post(f"{patient.get_absolute_url()}link/")), "email": HOME}
    assert technician.post("/mail/send/", fields).status_code == 404
    assert gp.post("/mail/send/", fields | {"offer": fields["offer"][:-9]}).status_code == 400
    wrong = gp.post("/mail/send/", fields | {"email": f"{HOME}\nBcc: other@example.org"})
    assert b"valid email" in wrong.content
    gp.post("/mail/send/", fields)
    gp.post("/mail/send/", fields)
    runner.run_all()
    assert len(box.mails) == 1


def test_a_patient_who_is_erased_gets_no_mail(box, gp, administrator, patient):
    mail_link(gp, patient)
    administrator.post(f"{patient.get_absolute_url()}erase/", {"sure": "on"})
    runner.run_all()
    assert not box.mails
    assert not Mail.objects.exists()


def test_a_server_that_is_away_shows_on_the_worklist_until_it_is_back(send_to, gp, patient):
    box = send_to(Mailbox())
    mail_link(gp, patient)
    runner.run_all()
    assert "Still trying" in gp.text("/")
    with box:
        try_again()
    assert len(box.to(HOME)) == 1
    assert "could not be sent" not in gp.text("/")


@pytest.mark.parametrize(
    ("refusal", "tries"), [("550 No such user", 1), ("451 Later", len(sending.RETRY_SECONDS) + 1)]
)
def test_a_failure_waits_on_the_worklist_and_can_be_sent_again(box, gp, patient, refusal, tries):
    box.refusal = refusal
    mail_link(gp, patient)
    for _ in range(tries):
        assert "Not sent" not in gp.text("/")
        try_again()
    assert f"refused the address (code {refusal[:3]})" in gp.text("/")
    box.refusal = None
    gp.post(re.search(r"/mail/[\w-]+/again/", gp.text("/"))[0])
    runner.run_all()
    assert len(box.to(HOME)) == 1
    assert "Not sent" not in gp.text("/")


@pytest.mark.filterwarnings("ignore:Session.login_data")
@pytest.mark.parametrize("server", ["trusted", "unknown", "plain"])
def test_a_password_goes_only_to_a_verified_server(
    send_to, gp, patient, settings, monkeypatch, tmp_path, server
):
    given, certificate = [], Certificate(tmp_path)

    def check(*arguments):
        given.append(arguments[-1].password)
        return AuthResult(success=True)

    settings.EMAIL_USE_TLS, settings.EMAIL_HOST_USER, settings.EMAIL_HOST_PASSWORD = True, "u", "p"
    if server == "trusted":
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate.authority))
    context = None if server == "plain" else certificate.context
    with Mailbox(tls_context=context, authenticator=check) as box:
        send_to(box)
        mail_link(gp, patient)
        runner.run_all()
    assert (given, len(box.mails)) == (([b"p"], 1) if server == "trusted" else ([], 0))
    assert ("Not sent" in gp.text("/")) == (server != "trusted")


def test_a_reset_does_the_same_work_for_any_address(box, gp, client):
    queries = []
    for address in ("first@example.org", gp.user.email.upper(), "nobody@example.org"):
        with CaptureQueriesContext(connection) as captured:
            assert client.post("/accounts/password/reset/", {"email": address}).status_code == 302
        queries.append([query["sql"] for query in captured])
    assert len(queries[1]) == len(queries[2])
    assert "accounts_user" not in str(queries[1])
    assert not box.mails
    runner.run_all()
    [mail] = box.mails
    assert mail.recipients == [gp.user.email]
    assert "nobody" not in str(list(Mail.objects.values()))
    form = client.get(urlsplit(mail.link).path)["Location"]
    client.post(form, {"password1": PASSWORD, "password2": PASSWORD})
    gp.user.refresh_from_db()
    assert gp.user.check_password(PASSWORD)


def test_staff_are_told_once_of_what_others_did(
    box, gp, specialist, outsider, study, refer, settings
):
    settings.PUBLIC_URL = "https://site.example.org"
    refer(study, question="Why so tired?")
    look(gp, specialist, outsider)
    look(gp, specialist, outsider)
    [mail] = box.mails
    assert mail.recipients == [specialist.user.email]
    assert "New referrals: 1" in mail.text
    assert mail.link == "https://site.example.org/"
    assert not re.search("Test|tired|Practice", mail.as_string())


def test_an_assignee_is_told_at_once_unless_they_took_it_themselves(
    box, specialist, sleep_clinic, study, refer
):
    colleague, page = Staff(sleep_clinic, "technician"), f"/triage/{refer(study).pk}/"
    for person in (specialist, colleague):
        specialist.post(page, {"assignee": person.user.pk})
        runner.run_all()
    assert not box.to(specialist.user.email, "assigned to you")
    assert box.to(colleague.user.email, "Referrals assigned to you: 1")


def test_a_failed_mail_leads_to_the_patient_after_a_merge(box, gp, patient):
    mail_link(gp, patient)
    Mail.objects.update(state="failed", error="Refused.")
    kept = Patient.objects.create(clinic=patient.clinic, name="Kept", born=patient.born)
    gp.post(f"{kept.get_absolute_url()}merge/{patient.pk}/", {"sure": "on"})
    [(_, _, row)] = gp.get("/worklist/mail/").context["section"]["rows"]
    assert row.url == kept.get_absolute_url()


def test_the_sweep_tells_of_what_the_clock_brought_about(box, specialist, study, refer):
    refer(study)
    look(specialist)
    study.sent_referrals.update(created_at=timezone.now() - timedelta(days=29))
    staff.sweep()
    runner.run_all()
    assert box.to(specialist.user.email, "Overdue referrals: 1")


def test_daily_mail_waits_for_the_morning(box, specialist, add_night, refer, monkeypatch):
    specialist.post("/mail/", {"when": "daily"})
    tomorrow = timezone.localdate() + timedelta(days=1)
    counts = []
    for hour in (None, 6, 7, 8):
        if hour != 7:
            refer(add_night(hours=1, seed=hour or 0))
        with monkeypatch.context() as clock:
            if hour:
                now = datetime.combine(tomorrow, time(hour), timezone.get_current_timezone())
                clock.setattr(timezone, "now", lambda now=now: now)
            look(specialist)
        counts.append(len(box.to(specialist.user.email)))
    assert counts == [0, 0, 1, 1]
    assert box.to(specialist.user.email, "New referrals: 2")


def test_nobody_is_mailed_who_chose_never_or_has_left(box, specialist, sleep_clinic, refer, study):
    left, stays = (Staff(sleep_clinic, role).user for role in ("clinician", "technician"))
    left.is_active = False
    left.save()
    specialist.post("/mail/", {"when": "never"})
    refer(study)
    look(specialist)
    assert [mail.recipients for mail in box.mails] == [[stays.email]]


def test_without_mail_the_link_is_a_qr_code_and_nothing_is_queued(gp, patient):
    page = gp.post(f"{patient.get_absolute_url()}link/").content.decode()
    assert "<svg" in page
    assert "Send the mail" not in page
    staff.tell(gp.user.clinic_id)
    assert not Task.objects.exists()
