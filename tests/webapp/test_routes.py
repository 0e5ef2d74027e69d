"""Every route, as everyone. A new route fails here until its app's `routes.py` says who may use it.

Such a file gives `ROUTES`. Its `values(scene)`, if it has one, makes what the routes' parameters
name. A key such as "send/token" holds only for routes that start with "send/".
"""

import re
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import pytest
from django.db import transaction
from django.test import Client
from django.urls import URLResolver, get_resolver

from tests.webapp.route_table import EVERYONE
from tests.webapp.staff import Staff
from webapp.accounts.models import Clinic

APPS = [
    import_module(f"tests.webapp.{path.parent.name}.routes")
    for path in sorted(Path(__file__).parent.glob("*/routes.py"))
]
TABLE = {route: who for app in APPS for route, who in app.ROUTES.items()}


def list_routes(patterns=None, prefix=""):
    for entry in get_resolver().url_patterns if patterns is None else patterns:
        if isinstance(entry, URLResolver):
            yield from list_routes(entry.url_patterns, prefix + str(entry.pattern))
        else:
            yield prefix + str(entry.pattern).replace("uuidstr", "uuid")


def test_each_route_is_in_one_table():
    assert sorted(set(list_routes())) == sorted(route for app in APPS for route in app.ROUTES)


@pytest.fixture
def address_of(gp, study, refer, practice, sleep_clinic):
    gp.sign(study)
    study.refresh_from_db()
    scene = SimpleNamespace(
        gp=gp, study=study, refer=refer, practice=practice, sleep_clinic=sleep_clinic
    )
    values = {}
    for app in APPS:
        made = app.values(scene) if hasattr(app, "values") else {}
        assert not made.keys() & values.keys(), "Start the key with the route's first part."
        values |= made

    def fill(route):
        def value(match):
            own = f"{route.split('/')[0]}/{match[1]}"
            return str(values[own if own in values else match[1]])

        plain = re.sub(r"\(\?P<\w+>[^)]*\)", "1", route).replace("^", "").replace("$", "")
        return "/" + re.sub(r"<(?:\w+:)?(\w+)>", value, plain)

    return fill


def write(client, address):
    """The API checks a body before it looks anything up, so it gets one that fits every route."""
    if not address.startswith("/api/"):
        return client.post(address)
    body = {"version": 1, "diagnosis": "inconclusive", "adequate": False, "next_step": "gp"}
    body |= {"clinic_id": Clinic.objects.filter(takes_referrals=True).first().pk}
    body |= {"study_ids": [], "pooling": ""}
    response = client.post(address, body, "application/json")
    return (
        client.put(address, body, "application/json") if response.status_code == 405 else response
    )


def outcome(client, address):
    with transaction.atomic():
        response = client.get(address)
        if response.status_code == 405:
            response = write(client, address)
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


def test_a_withdrawal_before_acceptance_leaves_the_clinic_nothing(address_of, gp, specialist):
    gp.post(address_of("referrals/<uuid:referral_id>/withdraw/"))
    program = specialist.api()
    for route in (route for route in TABLE if "study_id" in route or "referral_id" in route):
        client = program if route.startswith("api/") else specialist
        assert outcome(client, address_of(route)) == "not found", route


def test_a_browser_session_does_not_open_the_api(gp):
    assert gp.get("/api/patients").status_code == 401
