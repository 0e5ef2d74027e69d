"""Every route, as everyone. A new route fails here until the table says who may use it."""

import re
import uuid
from datetime import timedelta

import pytest
from django.db import transaction
from django.test import Client
from django.urls import URLResolver, get_resolver
from django.utils import timezone

from tests.nights import night_file
from tests.webapp.staff import Staff
from webapp.accounts.models import ApiToken, Invitation
from webapp.devices.models import LiveNight, OximeterTest, Subject
from webapp.operations.views import PLOTLY_ROUTE
from webapp.reports.models import ShareLink
from webapp.uploads import receiving
from webapp.uploads.models import UploadLink

PRACTICE = {"technician", "clinician", "administrator"}
SLEEP_CLINIC = {"specialist", "sleep technician"}
SIGNED_IN = PRACTICE | SLEEP_CLINIC | {"outsider"}
EVERYONE = SIGNED_IN | {"anonymous"}
READERS = PRACTICE | SLEEP_CLINIC
TECHNICIANS = {"technician", "sleep technician"}
ADMINISTRATORS = {"administrator", "specialist", "outsider"}

STUDY = "studies/<uuid:study_id>/"
VERSION = f"{STUDY}v/<int:number>/"
PATIENT = "patients/<uuid:patient_id>/"
TEST = "oximeters/<uuid:test_id>/"
SUBJECT = f"{TEST}subjects/<uuid:subject_id>/"
STEPS = ["preview/<int:size>/", "begin/", "study/"]
OWN_STEPS = [f"<uuid:upload_id>/{step}/" for step in ("chunk/<int:offset>", "finish", "cancel")]


def rows(routes, sees, barred=frozenset()):
    """Those who see the object get in, unless their role bars them (403). The rest get 404."""
    return dict.fromkeys(routes, (set(sees), set(barred)))


def under(prefix, *routes):
    return [prefix + route for route in routes]


TABLE = {
    **rows(["health/", "ready/", PLOTLY_ROUTE, "sent/", "api/openapi.json"], EVERYONE),
    **rows(["join/<str:token>/", "r/<str:token>/", "r/<str:token>/report.pdf"], EVERYONE),
    **rows(under("send/<str:token>/", "", *STEPS, *OWN_STEPS), EVERYONE),
    **rows(under("accounts/", "login/", "logout/", "inactive/", "2fa/authenticate/"), EVERYONE),
    **rows(under("accounts/password/reset/", "", "done/", "key/done/"), EVERYONE),
    **rows(["accounts/^password/reset/key/(?P<uidb36>[0-9A-Za-z]+)-(?P<key>.+)/$"], EVERYONE),
    **rows(under("accounts/", "reauthenticate/", "password/change/"), SIGNED_IN),
    **rows(under("accounts/2fa/", "", "reauthenticate/", "totp/activate/"), SIGNED_IN),
    **rows(under("accounts/2fa/recovery-codes/", "generate/"), SIGNED_IN),
    # Nobody here has two-step sign-in.
    **rows(under("accounts/2fa/", "totp/deactivate/", "recovery-codes/"), set()),
    **rows(["accounts/2fa/recovery-codes/download/"], set()),
    **rows(["", "account/", "studies/", "studies/export/", "triage/", "oximeters/"], SIGNED_IN),
    **rows(under("patients/", "", "new/", "find/"), SIGNED_IN),
    **rows(under("upload/", "", "sample/", *STEPS), SIGNED_IN),
    **rows(
        [*under("upload/", *OWN_STEPS), "account/tokens/<uuid:token_id>/revoke/"], {"clinician"}
    ),
    **rows(
        ["status/", "triage/rules/", *under("clinic/", "", "invite/", "audit/")],
        SIGNED_IN,
        SIGNED_IN - ADMINISTRATORS,
    ),
    **rows(
        [
            *under("clinic/staff/<int:user_id>/", "", "reset/"),
            "clinic/invitations/<uuid:invitation_id>/revoke/",
            f"{PATIENT}erase/",
            f"{STUDY}erase/",
        ],
        PRACTICE,
        {"technician", "clinician"},
    ),
    **rows(under(PATIENT, "", "edit/", "link/", "upload/", "monitor/"), PRACTICE),
    **rows(under(f"{PATIENT}live/<uuid:night_id>/", "", "<int:first>/"), PRACTICE),
    **rows([f"{PATIENT}export/", f"{TEST}erase/", f"{SUBJECT}erase/"], PRACTICE, TECHNICIANS),
    **rows(under(TEST, "", "as/<str:kind>", "subjects/new/"), PRACTICE),
    **rows(under(SUBJECT, "", "protocol/", "log/"), PRACTICE),
    **rows(under(STUDY, "clinical/", "refer/", "refer/<uuid:clinic_id>/"), PRACTICE),
    **rows([f"{STUDY}withdraw/<uuid:referral_id>/"], PRACTICE),
    **rows(under(STUDY, "", "status/", "rescore/", "files/<uuid:upload_id>/"), READERS),
    **rows([f"{STUDY}links/<uuid:link_id>/revoke/"], READERS),
    **rows(under(VERSION, "", "night/", "signals/", "try/", "save/", "as/<str:name>"), READERS),
    **rows(
        under(VERSION, "eeg/", "eeg.xlsx", "compare/<int:other>/", "restore/<int:seen>/"), READERS
    ),
    **rows(under(VERSION, "sign/", "share/"), READERS, TECHNICIANS),
    **rows(["triage/<uuid:referral_id>/"], SLEEP_CLINIC),
    **rows(["api/"], set()),
    **rows(under("api/", "patients", "patients/search", "studies"), SIGNED_IN),
    **rows(under("api/patients/<uuid:patient_id>", "", "/studies"), PRACTICE),
    **rows(under("api/studies/<uuid:study_id>", "", "/result", "/exports/<name>"), READERS),
    # A monitor's token alone.
    **rows(["api/live/<uuid:night_key>"], set()),
}


def list_routes(patterns=None, prefix=""):
    for entry in get_resolver().url_patterns if patterns is None else patterns:
        if isinstance(entry, URLResolver):
            yield from list_routes(entry.url_patterns, prefix + str(entry.pattern))
        else:
            yield prefix + str(entry.pattern).replace("uuidstr", "uuid")


def test_the_table_holds_every_route():
    assert set(list_routes()) == set(TABLE)


@pytest.fixture
def address_of(gp, study, refer, practice, sleep_clinic):
    gp.sign(study)
    study.refresh_from_db()
    share = ShareLink(signature=study.current.signature, user=gp.user)
    link, token = UploadLink(patient=study.patient), ApiToken(user=gp.user)
    invitation = Invitation(clinic=practice, expires_at=timezone.now() + timedelta(1))
    secrets = {"r": share.issue(), "send": link.issue(), "join": invitation.issue()}
    token.issue()
    test = OximeterTest.objects.create(clinic=practice)
    gp.compare(test, night_file(hours=0.3), night_file(hours=0.3))
    senders = {
        "upload": receiving.Sender.of(gp.user),
        "send": receiving.Sender(practice.pk, None, link),
    }
    uploads = {key: receiving.begin(sender, "n", 9, "0" * 64).pk for key, sender in senders.items()}
    values = {
        **dict.fromkeys(("number", "other", "seen", "size"), 1),
        **dict.fromkeys(("offset", "first"), 0),
        "study_id": study.pk,
        "patient_id": study.patient_id,
        "referral_id": refer(study).pk,
        "clinic_id": sleep_clinic.pk,
        "user_id": gp.user.pk,
        "invitation_id": invitation.pk,
        "link_id": share.pk,
        "token_id": token.pk,
        "test_id": test.pk,
        "subject_id": Subject.objects.get().pk,
        "night_id": LiveNight.objects.create(patient=study.patient, key=uuid.uuid4()).pk,
        "night_key": uuid.uuid4(),
        "name": "summary.csv",
        "kind": "xlsx",
    }

    def fill(route):
        first = route.split("/")[0]
        own = {"token": secrets.get(first), "upload_id": uploads.get(first, study.files.get().pk)}
        route = re.sub(r"\(\?P<\w+>[^)]*\)", "1", route).replace("^", "").replace("$", "")
        return "/" + re.sub(r"<(?:\w+:)?(\w+)>", lambda match: str((values | own)[match[1]]), route)

    return fill


def outcome(client, address):
    with transaction.atomic():
        response = client.get(address)
        if response.status_code == 405:
            response = client.post(address)
        if response.streaming:
            b"".join(response.streaming_content)
        transaction.set_rollback(True)
    assert response.status_code < 500
    if response.status_code == 401 or "/login/?next=" in response.headers.get("Location", ""):
        return "sign in"
    return {403: "barred", 404: "not found"}.get(response.status_code, "let in")


@pytest.mark.parametrize("who", sorted(EVERYONE))
def test_each_route_lets_in_only_whom_it_should(who, address_of, request, sleep_clinic):
    if who == "anonymous":
        browser = program = Client()
    else:
        fixture = {"clinician": "gp"}.get(who, who)
        browser = (
            Staff(sleep_clinic, "technician") if " " in who else request.getfixturevalue(fixture)
        )
        program = browser.api()
    wrong = {}
    for route, (sees, barred) in TABLE.items():
        expected = "not found" if who not in sees else "barred" if who in barred else "let in"
        if who not in sees and route != "api/" and (who == "anonymous" or "api/live" in route):
            expected = "sign in"
        found = outcome(program if route.startswith("api/") else browser, address_of(route))
        if found != expected:
            wrong[route] = (found, expected)
    assert not wrong


def test_a_withdrawn_referral_leaves_the_clinic_nothing(address_of, gp, specialist):
    gp.post(address_of(f"{STUDY}withdraw/<uuid:referral_id>/"))
    program = specialist.api()
    for route in (route for route in TABLE if "study_id" in route or "referral_id" in route):
        client = program if route.startswith("api/") else specialist
        assert outcome(client, address_of(route)) == "not found", route


def test_a_browser_session_does_not_open_the_api(gp):
    assert gp.get("/api/patients").status_code == 401
