import time
from datetime import timedelta
from importlib import import_module

import pytest
from allauth.mfa.totp.internal import auth as totp
from django.apps import apps
from django.contrib.sessions.models import Session
from django.core.management import call_command
from django.test import Client
from django.utils import timezone

from tests.running import PASSWORD
from tests.webapp.staff import Staff
from webapp.accounts.actions import invite, invite_founder, make_reset_link
from webapp.accounts.models import AuditEntry, Invitation, User
from webapp.tasks.models import Task

JOINING = {"name": "New user", "email": "New@Example.org", "new_password": PASSWORD}


def sign_in(client, email, password=PASSWORD, **headers):
    return client.post("/accounts/login/", {"login": email, "password": password}, **headers)


def with_password(staff):
    staff.user.set_password(PASSWORD)
    staff.user.save()
    client = Client()
    assert sign_in(client, staff.user.email).status_code == 302
    return client


def set_password(link, password):
    client = Client()
    form = client.get(link)["Location"]
    client.post(form, {"password1": password, "password2": password})


def test_createsuperuser_founds_a_clinic(client, monkeypatch):
    monkeypatch.setenv("DJANGO_SUPERUSER_PASSWORD", PASSWORD)
    call_command("createsuperuser", interactive=False, email="a@example.org", verbosity=0)
    sign_in(client, "a@example.org")
    assert client.get("/clinic/").status_code == 200


def test_the_first_link_founds_a_clinic_once(client):
    link = invite_founder()
    assert client.post(link, JOINING | {"clinic_name": "First"}).status_code == 302
    user = User.objects.get()
    assert (user.email, user.role, user.clinic.name) == (
        "new@example.org",
        "administrator",
        "First",
    )
    assert user.clinic.risk_flags.count() == 6
    assert client.get("/patients/").status_code == 200
    assert Client().get(link).status_code == 404


def test_an_invitation_gives_its_role_and_address_and_is_stored_hashed(administrator, client):
    link = administrator.secret_from("/clinic/invite/", email="t@example.org", role="technician")
    assert link.split("/")[2] not in str(list(Invitation.objects.values()))
    client.post(link, JOINING | {"role": "administrator"})
    joined = User.objects.get(email="t@example.org")
    assert (joined.role, joined.clinic) == ("technician", administrator.user.clinic)


def test_an_expired_invitation_is_gone(client):
    link = invite_founder()
    Invitation.objects.update(expires_at=timezone.now())
    assert client.get(link).status_code == 404


def test_a_weak_password_does_not_use_up_the_link(client):
    link = invite_founder()
    assert b"too short" in client.post(link, JOINING | {"new_password": "short"}).content
    assert client.get(link).status_code == 200


def test_a_password_is_reset_without_mail(gp, administrator, client):
    assert b"Ask your clinic" in client.get("/accounts/password/reset/").content
    set_password(administrator.secret_from(f"/clinic/staff/{gp.user.pk}/reset/"), PASSWORD)
    assert sign_in(client, gp.user.email).status_code == 302


def test_a_reset_link_ends_with_the_administrator_who_made_it(gp, administrator, practice):
    leaver = Staff(practice, "administrator", "Leaver")
    link = leaver.secret_from(f"/clinic/staff/{gp.user.pk}/reset/")
    assert Client().get(link).status_code == 302
    set_colleague(administrator, leaver)
    assert "password1" not in Client().get(link, follow=True).text


def test_a_colleague_without_access_loses_session_and_token(gp, administrator):
    program = gp.api()
    administrator.post(f"/clinic/staff/{gp.user.pk}/", {"name": "Left", "role": "clinician"})
    assert gp.get("/patients/").status_code == 302
    assert program.get("/api/patients").status_code == 401


def test_an_administrator_cannot_lock_their_clinic_out(administrator):
    own = f"/clinic/staff/{administrator.user.pk}/"
    administrator.post(own, {"name": "Renamed", "role": "technician"})
    user = User.objects.get()
    assert (user.name, user.role, user.is_active) == ("Renamed", "administrator", True)


def test_a_clinic_can_require_a_second_step(gp, administrator, practice):
    client, program = with_password(gp), gp.api()
    administrator.post("/clinic/", {"name": practice.name, "requires_totp": "on"})
    assert client.get("/patients/")["Location"] == "/accounts/2fa/totp/activate/"
    assert program.get("/api/patients").status_code == 403

    client.post("/accounts/reauthenticate/", {"password": PASSWORD})
    assert client.get("/accounts/2fa/totp/activate/").status_code == 200
    secret = client.session[totp.SECRET_SESSION_KEY]
    code = totp.format_hotp_value(totp.hotp_value(secret, int(time.time()) // 30))
    client.post("/accounts/2fa/totp/activate/", {"code": code})
    assert b"You have 10 left" in client.get("/accounts/2fa/").content
    assert client.get("/patients/").status_code == 200

    later = Client()
    assert sign_in(later, gp.user.email)["Location"] == "/accounts/2fa/authenticate/"
    assert later.get("/patients/").status_code == 302


def test_work_renews_a_session_and_polling_does_not(gp, study):
    soon = timezone.now() + timedelta(minutes=1)
    Session.objects.update(expire_date=soon)
    assert gp.get(Task.objects.get(name="scoring").get_absolute_url()).status_code == 200
    assert Session.objects.get().expire_date == soon
    gp.get("/patients/")
    assert timedelta(minutes=29) < Session.objects.get().expire_date - timezone.now()
    assert Session.objects.get().expire_date - timezone.now() <= timedelta(minutes=30)
    Session.objects.update(expire_date=timezone.now())
    assert gp.get("/patients/").status_code == 302


def test_guessing_a_password_is_stopped(gp, client):
    with_password(gp)
    for _ in range(6):
        sign_in(client, gp.user.email, "a wrong guess")
    assert b"Too many" in sign_in(client, gp.user.email).content


def test_throttles_see_the_client_behind_the_proxy(client, settings):
    settings.ALLAUTH_TRUSTED_PROXY_COUNT = 1

    def tries(route, address, count):
        # The first address is the client's own claim, and the last is the proxy's word.
        claims = (f"198.51.100.{n}, {address}" for n in range(count))
        posts = (
            client.post(route, {"email": f"{hash(c)}@example.org"}, HTTP_X_FORWARDED_FOR=c)
            for c in claims
        )
        return [response.status_code for response in posts]

    routes = (
        "/r/x/",
        "/join/x/",
        "/send/x/begin/",
        "/accounts/login/",
        "/accounts/password/reset/",
    )
    for route in routes:
        assert tries(route, "192.0.2.1", 62)[-1] == 429, route
        assert tries(route, "192.0.2.2", 1) != [429], route


def test_a_second_click_on_joining_leads_to_signing_in(client):
    link = invite_founder()
    fields = JOINING | {"clinic_name": "Practice", "csrfmiddlewaretoken": "x" * 64}
    client.post(link, fields)
    assert b"has just been used" in Client().post(link, fields, follow=True).content
    assert User.objects.count() == 1


def test_a_second_click_on_signing_in_is_no_failure(gp):
    browser = Client(enforce_csrf_checks=True)
    assert browser.post("/accounts/login/").status_code == 403
    browser.force_login(gp.user)
    assert browser.post("/accounts/login/").status_code == 302


def set_colleague(administrator, colleague, **fields):
    fields = {"name": colleague.user.name, "role": "administrator"} | fields
    assert administrator.post(f"/clinic/staff/{colleague.user.pk}/", fields).status_code == 302


@pytest.mark.parametrize("before_the_upgrade", [False, True])
def test_removal_ends_sessions_tokens_and_invitations(administrator, practice, before_the_upgrade):
    leaver = Staff(practice, "administrator", "Leaver")
    session, program = with_password(leaver), leaver.api()
    link = invite(leaver.user, "friend@example.org", "administrator")
    kept = invite(administrator.user, "new@example.org", "administrator")
    assert program.get("/api/patients").status_code == 200
    assert session.get("/patients/").status_code == 200
    if before_the_upgrade:
        User.objects.filter(pk=leaver.user.pk).update(is_active=False)
        Invitation.objects.update(made_by=None)
        import_module("webapp.accounts.migrations.0007_end_what_the_removed_left").end(apps, None)
    else:
        set_colleague(administrator, leaver)
    set_colleague(administrator, leaver, is_active="on")
    assert session.get("/patients/").status_code == 302
    assert program.get("/api/patients").status_code == 401
    assert Client().get(link).status_code == 404
    for page in (administrator.text("/clinic/"), Client().get(kept).text):
        assert f"invited as administrator by <bdi>{administrator.user.name}" in page
    sign_in(session, leaver.user.email)
    assert session.get("/patients/").status_code == 200


def test_a_former_administrator_keeps_their_session_and_no_invitation(administrator, practice):
    former = Staff(practice, "administrator", "Former")
    link = invite(former.user, "friend@example.org", "administrator")
    set_colleague(administrator, former, role="clinician", is_active="on")
    assert (former.get("/patients/").status_code, Client().get(link).status_code) == (200, 404)


def test_signing_in_and_its_changes_are_audited(
    gp, administrator, monkeypatch, django_capture_on_commit_callbacks
):
    monkeypatch.setattr(totp, "validate_totp_code", lambda _, code: code == "123456")
    client, new = with_password(gp), f"another {PASSWORD}"
    twice = {"password1": new, "password2": new}
    sign_in(Client(), gp.user.email.upper(), "wrong")
    sign_in(Client(), "nobody@example.org")
    client.post("/accounts/reauthenticate/", {"password": PASSWORD})
    assert client.get("/accounts/2fa/totp/activate/").status_code == 200
    with django_capture_on_commit_callbacks(execute=True):
        client.post("/accounts/2fa/totp/activate/", {"code": "123456"})
        client.post("/accounts/2fa/recovery-codes/generate/")
    halfway = Client()
    sign_in(halfway, gp.user.email)
    halfway.post("/accounts/2fa/authenticate/", {"code": "654321"})
    client.post("/accounts/2fa/totp/deactivate/")
    client.post("/accounts/password/change/", {"oldpassword": PASSWORD} | twice)
    gp.user.refresh_from_db()
    locked_out = Client()
    locked_out.post(locked_out.get(make_reset_link(gp.user, None))["Location"], twice)
    set_colleague(administrator, gp)
    sign_in(Client(), gp.user.email, new)
    entries = AuditEntry.objects.filter(user=gp.user).order_by("id")
    assert [entry.action for entry in entries] == [
        "signed in with a password",
        "sign-in refused: wrong password",
        "set up two-step sign-in",
        "made recovery codes",
        "made new recovery codes",
        "sign-in refused: wrong two-step code",
        "turned off two-step sign-in",
        "changed their password",
        "changed their password by a reset link",
        "sign-in refused: access was removed",
    ]
    assert "Sign-in refused: wrong password" in administrator.text("/clinic/audit/")
