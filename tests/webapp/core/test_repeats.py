"""A form that is sent twice acts once."""

import re
from base64 import b64decode

import pytest
from django.db import connection

from tests.webapp.staff import CONCLUSION
from webapp.accounts.models import ApiToken
from webapp.patients.models import Patient
from webapp.uploads.models import UploadLink


def form(staff, page="/patients/new/", **fields):
    token = re.search(r'name="csrfmiddlewaretoken" value="(\w+)"', staff.text(page))[1]
    return {"csrfmiddlewaretoken": token, **fields}


def twice(staff, address, **fields):
    sent = form(staff, **fields)
    first, second = staff.post(address, sent), staff.post(address, sent)
    assert first.status_code in (200, 302)
    assert (second.status_code, second.content) == (first.status_code, first.content)
    assert second.get("Location") == first.get("Location")
    return second


def test_each_step_of_a_night_is_done_once_and_reported_as_done(gp, study, sleep_clinic):
    address = study.get_absolute_url()
    twice(gp, f"{address}refer/{sleep_clinic.pk}/")
    twice(gp, f"{address}v/1/sign/", **CONCLUSION, unreviewed="on")
    twice(gp, f"{address}note/", text="Phoned.")
    assert (study.sent_referrals.count(), study.versions.count(), study.notes.count()) == (1, 1, 1)


def test_an_erasure_is_not_reported_as_a_failure(administrator, patient):
    twice(administrator, f"{patient.get_absolute_url()}erase/", sure="on")
    assert not Patient.objects.exists()


def test_a_reload_shows_the_same_secret_which_the_database_does_not_hold(gp, patient):
    page = twice(gp, "/account/", name="Lab").content.decode()
    twice(gp, f"{patient.get_absolute_url()}link/")
    assert (ApiToken.objects.count(), UploadLink.objects.count()) == (1, 1)
    secret = re.search(r'id="secret" readonly value="([^"]+)"', page)[1]
    with connection.cursor() as cursor:
        cursor.execute("SELECT value FROM cache")
        kept = b"".join(b64decode(value) for (value,) in cursor.fetchall())
    assert len(kept) > len(page)
    assert secret.encode() not in kept


@pytest.mark.parametrize("how", ["another page", "other words"])
def test_another_sending_is_no_repeat(gp, how):
    first = form(gp, name="One")
    second = form(gp, name="One") if how == "another page" else first | {"name": "Two"}
    for fields in (first, second):
        gp.post("/patients/new/", fields)
    assert Patient.objects.count() == 2


def test_a_refused_form_can_be_sent_again(gp, patient):
    Patient.objects.update(record_number="A1")
    fields = form(gp, name="Other", record_number="a1")
    assert gp.post("/patients/new/", fields).status_code == 200
    Patient.objects.update(record_number="")
    assert gp.post("/patients/new/", fields).status_code == 302


def test_a_script_that_adds_a_patient_twice_adds_one(gp):
    fields = form(gp, name="One")
    first, second = (
        gp.post("/patients/new/", fields, HTTP_ACCEPT="application/json") for _ in range(2)
    )
    assert first.json() == second.json()
    assert Patient.objects.count() == 1


def test_a_programs_key_makes_a_retry_act_once(gp, outsider):
    def add(api, key, name="One"):
        headers = {"Idempotency-Key": key}
        return api.post("/api/patients", {"name": name}, "application/json", headers=headers)

    ours, theirs = gp.api(), outsider.api()
    first, again = add(ours, "a"), add(ours, "a")
    assert (again.status_code, again.json()) == (201, first.json())
    others = [add(ours, "b"), add(ours, "a", "Two"), add(theirs, "a")]
    assert len({one.json()["id"] for one in (first, *others)}) == Patient.objects.count() == 4
