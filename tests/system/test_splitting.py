"""What a release of format 2 stored whole under one patient is split, and nothing is lost."""

import re
from datetime import timedelta
from types import SimpleNamespace

import pytest

from scoring.readers.therapy.card import read_card
from tests.cards import FIRST, session, summary
from tests.release import released
from tests.release.released import RELEASES, Program, ReleasedUser
from tests.running import Site, kill_tree, until
from tests.uploads import flow, oximetry, packed
from tests.webapp.intake.sending import unpacked

OWN = [flow(2), oximetry(2)]
RECORDER = packed(a=oximetry(1), b=OWN[0], c=OWN[1], d=oximetry(3), e=oximetry(4), f=b"%PDF")
CARD = {"STR.edf": summary([9, 9, 5, 6])} | session(FIRST) | session(FIRST + timedelta(2))
BATCH = r"/upload/[\da-f-]{36}/"


def fill(site):
    gp, clinic = ReleasedUser(site, "Practice"), ReleasedUser(site, "Sleep", takes_referrals="on")
    api, known = Program(site, gp.token), SimpleNamespace(gp=gp, clinic=clinic)
    known.first, known.second, known.third = (api.add_patient(name) for name in "ABC")
    known.night = api.upload(known.first, RECORDER, night=2)
    api.outcome(known.night)
    (moved,) = api.post(f"studies/{known.night}/nights-in-files", json={"nights": [3]}).json()
    known.moved = api.outcome(moved["id"])["id"]
    gp.submit(f"/studies/{known.moved}/move/{known.second}/", sure="on")
    (sleep,) = api.fetch("sleep-clinics").json()
    api.post(f"studies/{known.night}/referrals", json={"clinic_id": sleep["id"]}).raise_for_status()
    known.result = api.fetch(f"studies/{known.night}/result").json()
    known.unchosen = api.upload(known.third, packed(a=oximetry(11), b=oximetry(12)))
    known.whole = api.upload(known.third, packed(a=flow(20), b=oximetry(20), c=b"%PDF"))
    assert [api.outcome(one)["state"] for one in (known.unchosen, known.whole)] == [
        "failed",
        "done",
    ]

    def send_card(patient, files):
        cards = f"patients/{patient}/therapy/cards"
        card = api.post(cards, files={"files": ("card.zip", packed(**files))}).json()["id"]
        return f"{cards}/{card}"

    def state_of(card):
        return until(lambda: (state := api.fetch(card).json()["state"]) != "reading" and state)

    assert state_of(send_card(known.second, {"STR.edf": summary([9])})) == "stored"
    known.lent = send_card(known.first, CARD)
    assert state_of(known.lent) == "questioned"
    api.post(f"{known.lent}/confirm", data={"since": str(FIRST + timedelta(2))})
    assert state_of(known.lent) == "stored"
    known.questioned = send_card(known.third, CARD)
    assert state_of(known.questioned) == "questioned"
    return known, api, send_card


@pytest.fixture(scope="module")
def upgraded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    code = released.unpack(RELEASES[1], folder / "code")
    with Site(folder / "site") as site:
        with released.running(code, site):
            worker = site.start("web").spawn("worker", "--processes", 1)
            known, api, send_card = fill(site)
            kill_tree(worker.pid)
            known.queued = api.upload(known.third, packed(a=oximetry(14), b=oximetry(15)), night=2)
            known.unread = send_card(known.second, {"STR.edf": summary([7], serial="55")})
        site.start()
        known.gp, known.clinic = (
            site.visitor().sign_in(one.email) for one in (known.gp, known.clinic)
        )
        known.api, known.site = Program(site, api.headers["Authorization"].split()[1]), site
        # Of the recorder, of the queued night's archive, and of the lent machine.
        until(lambda: len(nobodys(known)) == 3)
        yield known


def nobodys(known):
    return set(re.findall(BATCH, known.gp.get("/worklist/unowned/").text))


def files_on(visitor, page):
    addresses = re.findall(r'href="([^"]+/files/[\da-f-]{36}/)"', visitor.get(page).text)
    return [one for address in addresses for one in unpacked(visitor.get(address).content)]


def exported(known, patient):
    return set(unpacked(known.gp.post(f"/patients/{patient}/export/").content))


def test_each_record_keeps_its_own_nights_and_no_other(upgraded):
    known, everything = upgraded, set(unpacked(RECORDER))
    assert files_on(known.clinic, f"/studies/{known.night}/") == OWN
    assert exported(known, known.first) & everything == set(OWN)
    assert exported(known, known.second) & everything == {oximetry(3)}
    assert files_on(known.gp, f"/studies/{known.whole}/") == [flow(20), oximetry(20), b"%PDF"]
    assert known.api.fetch(f"studies/{known.night}/result").json()["rei"] == known.result["rei"]
    known.gp.post(f"/studies/{known.night}/rescore/", data={"rule": 4})
    assert known.api.outcome(known.night)["version"] == 2
    again = known.api.fetch(f"studies/{known.night}/result").json()
    assert (again["start"], again["channels"]) == (known.result["start"], known.result["channels"])
    assert known.api.outcome(known.queued)["state"] == "done"
    assert files_on(known.gp, f"/studies/{known.queued}/") == [oximetry(15)]
    assert known.site.run("check").returncode == 0


def test_what_is_nobodys_waits_for_the_administrator(upgraded):
    kept = {one for batch in nobodys(upgraded) for one in files_on(upgraded.gp, batch)}
    nights = {oximetry(day) for day in (1, 4, 14)}
    assert kept == {*nights, b"%PDF", summary([9, 9])}
    assert all("kept until someone" in upgraded.gp.get(one).text for one in nobodys(upgraded))


def test_a_lent_machines_summary_is_cut_to_the_patients_days(upgraded, tmp_path):
    days = upgraded.api.fetch(f"patients/{upgraded.first}/therapy").json()["days"]
    (own,) = [one for one in exported(upgraded, upgraded.first) if b"MaskOn" in one]
    (tmp_path / "own").write_bytes(own)
    assert [day["usage_hours"] for day in days] == [5, 6]
    assert [day.usage_hours for day in read_card([tmp_path / "own"]).days] == [5, 6]


def test_the_questions_that_were_open_can_still_be_answered(upgraded):
    known, api = upgraded, upgraded.api
    nights = f"studies/{known.unchosen}/nights-in-files"
    assert [night["study_id"] for night in api.fetch(nights).json()] == [None, None]
    assert api.post(nights, json={"nights": [2]}).json()[0]["id"] == known.unchosen
    assert api.outcome(known.unchosen)["state"] == "done"
    assert files_on(known.gp, f"/studies/{known.unchosen}/") == [oximetry(12)]
    assert "overlap=true" in api.post(f"{known.questioned}/confirm").text
    for card in (known.unread, known.questioned):
        for _ in range(2):
            until(lambda card=card: api.fetch(card).json()["state"] != "reading")
            api.post(f"{card}/confirm", data={"overlap": True})
        until(lambda card=card: api.fetch(card).json()["state"] != "reading")
        assert api.fetch(card).json()["state"] == "stored", api.fetch(card).text
