import html
import re
from urllib.parse import parse_qs, urlsplit

import pytest
from allauth.mfa.totp.internal import auth as totp
from django.test import Client
from django.utils import timezone

from scoring.model.errors import InputError
from tests.providers import Provider, other_issuer, refusing_tokens
from tests.running import PASSWORD, free_port
from webapp.accounts import actions, openid, sign_on
from webapp.accounts.models import AuditEntry, Clinic, Invitation, User
from webapp.core.addresses import check_address


@pytest.fixture(scope="module")
def provider():
    with Provider() as running:
        yield running


@pytest.fixture
def enter(provider, practice):
    sign_on.set_provider(practice, "Hospital", provider.issuer, "eupnea", "secret")

    def through(subject, clinic=practice, client=None, query=""):
        client = client or Client()
        there = client.get(f"/sso/{clinic.pk}/{query}")["Location"]
        assert parse_qs(urlsplit(there).query)["code_challenge_method"] == ["S256"]
        client.back = provider.post(there, data={"sub": subject}).headers["Location"]
        client.answer = client.get(client.back)
        return client

    return through


def is_in(client):
    return client.get("/patients/").status_code == 200


def refusal(client):
    assert client.answer.status_code == 403
    assert not is_in(client)
    return html.unescape(client.answer.content.decode())


def by_password(user):
    user.set_password(PASSWORD)
    user.save(update_fields=["password"])
    client = Client()
    client.post("/accounts/login/", {"login": user.email, "password": PASSWORD})
    return client


def test_an_invited_address_joins_with_its_role_and_no_password(enter, provider, administrator):
    link = actions.invite(administrator.user, "New@Example.org", "technician")
    client = enter(provider.knows("new", "new@example.ORG"), query="?next=/upload/")
    assert client.answer["Location"] == "/upload/"
    user = User.objects.get(email="new@example.org")
    assert (user.role, user.name) == ("technician", "Signed On")
    assert (user.clinic, user.has_usable_password()) == (administrator.user.clinic, False)
    assert is_in(client)
    assert Client().get(link).status_code == 404
    assert client.get("/accounts/password/change/")["Location"] == "/account/"


@pytest.mark.parametrize("verified", [False, None, "false"])
def test_an_unverified_address_stays_out(enter, provider, gp, verified):
    subject = provider.knows("unverified", gp.user.email, email_verified=verified)
    assert sign_on.UNVERIFIED in refusal(enter(subject))


@pytest.mark.parametrize(
    ("claims", "declared", "admitted"),
    [
        # Entra ID, with its optional claim.
        ({"xms_edov": True}, False, True),
        ({"xms_edov": False}, True, False),
        # NHS CIS2, which sends the address alone.
        ({}, True, True),
        ({"email_verified": False}, True, False),
    ],
)
def test_other_ways_to_verify_an_address(enter, provider, practice, gp, claims, declared, admitted):
    sign_on.set_provider(
        practice, "Hospital", provider.issuer, "eupnea", "secret", addresses_verified=declared
    )
    subject = provider.knows("hospital", gp.user.email, **{"email_verified": None} | claims)
    assert is_in(enter(subject)) == admitted


def test_a_tied_subject_needs_no_address_and_each_try_is_audited(enter, provider, gp):
    refusal(enter(provider.knows("tied", gp.user.email, email_verified=None)))
    assert is_in(enter(provider.knows("tied", gp.user.email)))
    assert is_in(enter(provider.knows("tied", None, email_verified=None)))
    refusal(enter(provider.knows("another", gp.user.email)))
    entries = AuditEntry.objects.filter(action__startswith="sign").order_by("id")
    assert list(entries.values_list("user", "action")) == [
        (None, "sign-in refused: no verified address"),
        *[(gp.user.pk, "signed in by single sign-on")] * 2,
        (gp.user.pk, "sign-in refused: another identity at the provider"),
    ]


@pytest.mark.parametrize(
    ("status", "error", "message"),
    [
        # As Entra ID answers to an expired secret.
        (401, "invalid_client", openid.SECRET_REFUSED),
        (400, "invalid_grant", openid.UNFINISHED),
        (503, "temporarily_unavailable", openid.AWAY),
    ],
)
def test_a_refused_token_is_not_blamed_on_the_issuer(enter, provider, gp, status, error, message):
    with refusing_tokens(provider, status, error) as issuer:
        sign_on.set_provider(gp.user.clinic, "Hospital", issuer, "eupnea", "secret")
        assert message in refusal(enter(provider.knows("gp", gp.user.email)))


def test_strangers_and_lapsed_invitations_stay_out(enter, provider, administrator, outsider):
    actions.invite(administrator.user, "late@example.org", "clinician")
    Invitation.objects.update(expires_at=timezone.now())
    actions.invite(outsider.user, "elsewhere@example.org", "clinician")
    actions.invite_founder()
    users = User.objects.count()
    for email in ("late@example.org", "elsewhere@example.org", outsider.user.email, "x@y.org", ""):
        assert sign_on.NOT_INVITED in refusal(enter(provider.knows("stranger", email)))
    assert User.objects.count() == users


def test_a_removed_colleague_stays_out_even_if_invited_again(enter, provider, administrator, gp):
    subject = provider.knows("leaver", gp.user.email)
    earlier = enter(subject)
    assert is_in(earlier)
    administrator.post(f"/clinic/staff/{gp.user.pk}/", {"name": "Gone", "role": "clinician"})
    actions.invite(administrator.user, gp.user.email, "clinician")
    assert not is_in(earlier)
    assert sign_on.NOT_INVITED in refusal(enter(subject))


def test_an_address_that_is_given_to_another_does_not_pass_on(enter, provider, administrator, gp):
    assert is_in(enter(provider.knows("first", gp.user.email)))
    assert is_in(enter(provider.knows("first", "renamed@example.org")))
    second = provider.knows("second", gp.user.email)
    assert sign_on.OTHER_IDENTITY in refusal(enter(second))
    administrator.post(f"/clinic/staff/{gp.user.pk}/untie/")
    assert is_in(enter(second))


def test_a_token_of_another_issuer_is_refused(enter, provider, practice, gp):
    with other_issuer(provider) as issuer:
        assert provider.issuer in openid.check_issuer(issuer)
        sign_on.set_provider(practice, "Hospital", issuer, "eupnea", "secret")
        assert openid.NOT_ACCEPTED in refusal(enter(provider.knows("gp", gp.user.email)))
    assert openid.check_issuer(provider.issuer) is None


def test_an_answer_counts_once_and_only_where_it_was_asked_for(enter, provider, gp):
    first = enter(provider.knows("gp", gp.user.email))
    other = Client()
    other.answer = other.get(first.back)
    assert "Start it again" in refusal(other)
    start = f"/sso/{gp.user.clinic_id}/"
    state = parse_qs(urlsplit(other.get(start)["Location"]).query)["state"]
    other.answer = other.get(f"{start}callback/", {"error": "access_denied", "state": state})
    assert "declined" in refusal(other)


def test_a_provider_that_is_away_is_named(practice, client):
    sign_on.set_provider(practice, "Hospital", f"http://127.0.0.1:{free_port()}", "a", "b")
    answer = client.get(f"/sso/{practice.pk}/")
    assert (answer.status_code, b"could not be reached" in answer.content) == (502, True)


def test_a_clinic_requires_it_and_the_operator_recovers(enter, provider, administrator, gp):
    clinic, with_password = gp.user.clinic, by_password(gp.user)
    assert administrator.post("/clinic/sign-on/", {"required": "yes"}).status_code == 400
    signed_on = enter(provider.knows("admin", administrator.user.email))
    signed_on.post("/clinic/sign-on/", {"required": "yes"})
    assert is_in(signed_on)
    assert not is_in(with_password)
    assert not is_in(by_password(gp.user))
    link = actions.invite(administrator.user, "new@example.org", "clinician")
    Client().post(link, {"name": "New", "new_password": PASSWORD})
    assert not User.objects.filter(email="new@example.org").exists()
    sign_on.require(clinic, None, required=False)
    assert is_in(by_password(gp.user))
    assert AuditEntry.objects.filter(action="the operator allowed passwords again").exists()


def test_two_step_sign_in_is_set_up_and_asked_without_a_password(
    enter, provider, administrator, monkeypatch
):
    Clinic.objects.update(requires_totp=True)
    actions.invite(administrator.user, "new@example.org", "clinician")
    client = enter(provider.knows("two-step", "new@example.org"))
    page = client.get("/patients/", follow=True)
    assert page.request["PATH_INFO"] == "/accounts/2fa/totp/activate/"
    with monkeypatch.context() as later:
        later.setattr("webapp.accounts.adapter.FRESH_SECONDS", 0)
        assert re.match("/sso/.*next=", client.get("/accounts/2fa/totp/activate/")["Location"])
    secret = totp.generate_totp_secret()
    totp.TOTP.activate(User.objects.get(email="new@example.org"), secret)
    Clinic.objects.update(requires_sso=True)
    client = enter("two-step")
    assert client.answer["Location"] == "/accounts/2fa/authenticate/"
    monkeypatch.setattr(totp, "validate_totp_code", lambda _, code: code == "123456")
    client.post("/accounts/2fa/authenticate/", {"code": "123456"})
    assert is_in(client)


@pytest.mark.parametrize(
    "address",
    ["http://example.org", "https://", "ftp://a", "https://a:b@c", "https://a?b", "https://a:x"],
)
def test_an_address_is_private_and_plain(address):
    with pytest.raises(InputError):
        check_address(address)
