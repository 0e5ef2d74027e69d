"""Requests that meet, on a real server and PostgreSQL."""

import re
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from tests.cards import summary
from tests.running import Site, until
from tests.services import MigratedPostgres, needs
from tests.uploads import oximetry, packed

ROUNDS = 4


@pytest.fixture(scope="module")
def gp(tmp_path_factory):
    needs("initdb")
    with (
        MigratedPostgres() as database,
        Site(tmp_path_factory.mktemp("site"), **database.environment) as site,
    ):
        yield site.start().found_clinic("Practice")


def together(*requests):
    with ThreadPoolExecutor(len(requests)) as pool:
        return list(pool.map(lambda request: request(), requests))


def page_token(gp):
    return re.search(r'name="csrfmiddlewaretoken" value="(\w+)"', gp.get("/patients/new/").text)[1]


def test_a_double_click_makes_one_patient(gp):
    for turn in range(ROUNDS):
        fields = {"csrfmiddlewaretoken": page_token(gp), "name": f"Twice {turn}"}
        answers = together(*[partial(gp.post, "/patients/new/", data=fields)] * 3)
        assert len({one.headers["Location"] for one in answers}) == 1


def test_a_record_number_goes_to_one_of_those_who_ask_at_once(gp):
    for turn in range(ROUNDS):
        forms = [{"name": name, "record_number": f"R{turn}"} for name in ("Aa", "Bb", "Cc")]
        answers = together(*(partial(gp.post, "/patients/new/", data=one) for one in forms))
        statuses = [one.status_code for one in answers]
        assert (statuses.count(302), max(statuses) < 500) == (1, True)


@pytest.mark.parametrize("erased", ["patient", "night"])
@pytest.mark.parametrize("rival", ["erase", "upload", "choose", "move", "sign"])
def test_nothing_that_meets_an_erasure_is_a_server_error(gp, erased, rival):
    for _ in range(ROUNDS):
        patient, other = gp.add_patient("Erased"), gp.add_patient("Other")
        study = gp.upload(patient, oximetry(15))
        assert gp.outcome(study)["state"] == "done"
        sent = gp.send_chunks(patient, oximetry(16))
        asking = gp.upload_in_chunks(
            patient, packed(a=oximetry(15), b=oximetry(17), c=oximetry(18))
        )
        target = f"/patients/{patient}/" if erased == "patient" else study
        erase = partial(gp.post, f"{target}erase/", data={"sure": "on"})
        rivals = {
            "erase": erase,
            "upload": partial(gp.post, f"{sent}finish/"),
            "choose": partial(gp.post, asking, data={"patient": other, "night": [2, 3]}),
            "move": partial(gp.post, f"{study}move/{other}/", data={"sure": "on"}),
            "sign": partial(gp.post, f"{study}v/1/sign/", data={"interpretation": "As scored."}),
        }
        first, second = together(erase, rivals[rival])
        assert max(first.status_code, second.status_code) < 500
        assert gp.get(target).status_code == 404
        # These can meet the scoring of the upload.
        for one in (patient, other):
            assert gp.post(f"/patients/{one}/erase/", data={"sure": "on"}).status_code in (302, 404)


def studies_of(gp, patient):
    return gp.get(f"/api/patients/{patient}/studies", headers=gp.bearer).json()


def test_one_night_goes_to_one_of_two_patients_for_whom_it_is_chosen_at_once(gp):
    for turn in range(ROUNDS):
        pair = gp.add_patient("One"), gp.add_patient("Two")
        batch = gp.upload_in_chunks(pair[0], packed(a=oximetry(1 + turn), b=oximetry(9 + turn)))
        forms = [{"patient": one, "night": 1} for one in (*pair, *pair)]
        answers = together(*(partial(gp.post, batch, data=one) for one in forms))
        assert sorted(one.status_code for one in answers) == [302, 302, 400, 400]
        assert sorted(len(studies_of(gp, one)) for one in pair) == [0, 1]


def test_the_same_file_sent_three_times_at_once_is_one_study(gp):
    assert gp.bearer
    for turn in range(ROUNDS):
        patient = gp.add_patient("Thrice")
        made = together(*[partial(gp.upload, patient, oximetry(20 + turn))] * 3)
        assert (len(set(made)), gp.outcome(made[0])["state"]) == (1, "done")
        assert len(studies_of(gp, patient)) == 1


def test_a_card_that_is_confirmed_during_a_merge_is_stored(gp):
    for turn in range(ROUNDS):
        kept, gone = gp.add_patient("Kept"), gp.add_patient("Gone")
        batch = gp.upload_in_chunks(gone, summary([5] * 300, serial=f"7{turn}"))
        answers = together(
            partial(gp.post, batch, data={"confirm": ""}),
            partial(gp.post, f"/patients/{kept}/merge/{gone}/", data={"sure": "on"}),
        )
        assert [one.status_code for one in answers] == [302, 302]
        cards = partial(gp.get, f"/api/patients/{kept}/therapy/cards", headers=gp.bearer)
        until(lambda cards=cards: cards().json()[0]["state"] == "stored")
