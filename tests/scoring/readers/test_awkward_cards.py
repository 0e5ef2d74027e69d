import gzip
from datetime import date, datetime, time, timedelta

import pytest

from scoring import InputError, Settings, score_files
from scoring.indices.therapy import overview
from scoring.readers.opening import list_nights
from scoring.readers.therapy.card import read_card
from tests.cards import FIRST, packed, session, summary, write_card
from tests.nights import night_file
from tests.reference import reference


def awkward(name):
    return reference(f"awkward-nights/{name}")


@pytest.mark.parametrize("days", [3, 6])
def test_sleep_past_noon_joins_no_nights(days):
    card = awkward(f"noon-{days}-days.zip")
    assert [round(night.hours * 60) for night in list_nights([card]).nights] == [11] * days
    assert score_files(card, settings=Settings(night=days)).recording_hours < 0.2


def test_naps_around_the_clock_make_no_night_of_over_24_hours(tmp_path):
    files = {}
    for hours in range(0, 72, 3):
        at = datetime.combine(FIRST, time(13)) + timedelta(hours=hours)
        files |= session(at.date(), 11, at=at.time())
    hours = [night.hours for night in list_nights([write_card(tmp_path, files)]).nights]
    assert len(hours) == 3
    assert max(hours) <= 24


def test_the_kinds_of_apnea_add_up_when_the_machine_stops_telling_them():
    found = overview(read_card([awkward("kinds-stop")]).days).recent
    names = ("apnea", "central", "obstructive", "unclassified")
    assert [round(getattr(found, f"{name}_index"), 2) for name in names] == [2, 1.33, 0.17, 0.5]
    assert round(found.ahi, 2) == 2.5


def test_a_backup_of_gzipped_files_is_a_card():
    card = awkward("gzipped-card.zip")
    (night,) = list_nights([card]).nights
    assert (night.start, night.hours) == (datetime(2024, 3, 14, 23), 0.25)
    found = read_card([card])
    assert date(2024, 3, 14) in [day.date for day in found.days]
    assert not any("Left out" in warning for warning in found.warnings)


def test_a_gzipped_night_scores_the_same_and_a_cut_off_one_is_refused(tmp_path):
    whole = gzip.compress(night := night_file(hours=1))
    write_card(tmp_path, {"plain": night, "whole": whole, "cut": whole[:9000]})
    assert score_files(tmp_path / "whole").events == score_files(tmp_path / "plain").events
    with pytest.raises(InputError, match="gzip is damaged or cut off"):
        score_files(tmp_path / "cut")


def test_a_gzip_unpacks_to_no_more_than_it_states(tmp_path):
    content = gzip.compress(night_file(hours=1))
    (tmp_path / "night").write_bytes(content[:-4] + (70_000).to_bytes(4, "little"))
    with pytest.raises(InputError, match="gzip is damaged"):
        score_files(tmp_path / "night")


@pytest.mark.parametrize(
    "read", [score_files, lambda card: list_nights([card]), lambda card: read_card([card])]
)
@pytest.mark.parametrize(("name", "maker"), [("philips", "Philips"), ("bmc-g3x", "BMC")])
def test_another_makers_card_is_named_by_every_command(read, name, maker):
    with pytest.raises(InputError, match=f"from a {maker}"):
        read(awkward(f"{name}-card.zip"))


def test_nights_and_days_are_found_in_the_same_members(tmp_path):
    card = packed({"STR.edf": summary([5]), "THUMBS.DB": b"1"} | session(FIRST))
    (tmp_path / "outer.zip").write_bytes(packed({"card.zip": card}))
    assert read_card([tmp_path / "outer.zip"]).warnings == ()
    listing = list_nights([tmp_path / "outer.zip"])
    assert (len(listing.nights), {one.use for one in listing.inputs} & {"left out"}) == (1, set())
