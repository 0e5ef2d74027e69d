"""Stand-ins for real devices' files, and a real ResMed card."""

import csv
import shutil
import zipfile
from datetime import datetime

import numpy as np
import pytest

from scoring import InputError, Settings, score_files
from scoring.readers.nights import SeveralNights
from scoring.readers.opening import list_nights
from tests.reference import DATA, reference

TABLE = DATA / "device-files" / "expected.csv"
ROWS = list(csv.DictReader(TABLE.read_text().splitlines())) if TABLE.exists() else [None]
REFUSALS = {
    "oxysmart/1710459000.dat": "ViHealth app, export it as CSV",
    "apple-health.csv": "one reading in 900 s",
    "resmed-card/STR.edf": "daily summary .* holds no night",
}
WARNED = {"viatom-below-61", "apnealink-trial-run.mmrx", "hypnogram-per-second.txt"}


def device(name):
    return reference("device-files") / name


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row and (row["hypnogram"] or row["file"]))
def test_each_file_gives_its_right_answer(read, row):
    reference("device-files")
    path, stages = device(row["file"]), device(row["hypnogram"]) if row["hypnogram"] else None
    if row["file"] in REFUSALS:
        with pytest.raises(InputError, match=REFUSALS[row["file"]]):
            read(path)
        return
    night = read(path, hypnogram=stages, night=1)
    assert night.duration_seconds / 3600 == pytest.approx(float(row["hours"]), abs=1e-4)
    assert bool(night.warnings) == bool(WARNED & {row["file"], row["hypnogram"]})
    if row["start"]:
        assert night.start.isoformat() == row["start"]
    if row["valid_samples"]:
        spo2 = night.channels["spo2"].read()
        assert np.isfinite(spo2).sum() == int(row["valid_samples"])
        mean = np.nanmean(spo2)
        if stages:
            result = score_files(path, hypnogram=stages)
            # Scoring takes 2 s of this night for artefact.
            assert result.sleep_hours == pytest.approx(float(row["sleep_hours"]), abs=3 / 3600)
            mean = result.oxygen.mean
        assert mean == pytest.approx(float(row["mean_spo2"]), abs=1e-3)


@pytest.mark.parametrize("stages", ["remlogic.txt", "noxturnal.csv", "compumedics.xml"])
def test_a_hypnogram_among_the_files_is_found(read, stages):
    given = read(device("night.edf"), hypnogram=device("hypnogram-plain.txt")).hypnogram
    assert read(device("night.edf"), device(f"hypnogram-{stages}")).hypnogram == given


def test_records_written_twice_give_the_odi_of_the_same_readings_written_once():
    once = score_files(device("nonin-numeric-heading.csv")).odi3
    assert score_files(device("viatom-doubled")).odi3 == once > 0


def test_a_desaturation_below_the_rings_range_is_counted():
    result = score_files(device("viatom-below-61"))
    assert sum(one.spo2_nadir < 61 for one in result.events if one.kind == "desaturation") == 1
    assert any("true nadir" in warning for warning in result.warnings)


def test_a_start_that_is_not_in_the_file_is_not_made_up(read):
    assert read(device("contec-no-date.SpO2")).start == datetime(1985, 1, 1, 23, 30)
    assert read(device("o2ring-s/20240314233000").read_bytes()).start is None


def test_dominos_files_are_one_night(read):
    channels = read(device("domino")).channels
    assert (channels["airflow"].sensor, channels["spo2"].label) == ("thermistor", "SPO2")


def test_a_card_scores_as_its_night_does():
    card, night = (score_files(device(name)) for name in ("resmed-card", "resmed-night"))
    assert (card.events, card.warnings) == (night.events, night.warnings)
    assert list(card.channels) == ["airflow"]
    assert {one.use for one in card.inputs} == {"used", "passed over"}


def test_an_apnealink_has_a_supine_time_and_no_pulse_just_after_a_gap(read):
    night = read(device("apnealink-trial-run.mmrx"))
    assert [night.position_coding[code] for code in (4, 6, 8)] == ["supine", "side", "upright"]
    assert np.nanmin(night.channels["pulse"].read()) > 40
    (trial,) = [one for one in night.inputs if one.use == "left out"]
    assert "trial run of 28 s" in trial.note


def test_nights_weeks_apart_are_listed_and_never_chosen_unasked(read):
    with pytest.raises(SeveralNights) as asked:
        read(device("apnealink-weeks.mmrx"))
    assert [night.when for night in asked.value.nights] == ["2024-03-14 23:30", "2024-05-31 23:30"]
    with pytest.raises(InputError, match="no night 3"):
        read(device("apnealink-weeks.mmrx"), night=3)


def test_a_real_card_holds_four_nights_however_it_is_given(tmp_path):
    card = reference("resmed/four-nights")
    packed = shutil.make_archive(tmp_path / "card", "zip", card)
    with zipfile.ZipFile(packed, "a") as archive:
        archive.write(reference("resmed/summary-airsense11/STR.edf"), "STR.edf")
    for files in ([card], [tmp_path / "card.zip"], sorted(card.rglob("*.edf"), reverse=True)):
        nights = list_nights(files).nights
        assert [round(night.hours, 1) for night in nights] == [6.0, 5.4, 6.5, 8.3]
        assert {night.signals for night in nights} == {("airflow",)}
    third = score_files(packed, Settings(night=3))
    assert third.file_warnings == ()
    assert third.events == score_files(card / "DATALOG" / "20250620").events


def test_a_card_with_only_its_summary_is_not_told_to_send_the_card(read):
    with pytest.raises(InputError, match=r"daily summary, but no night.*therapy"):
        read(reference("resmed/summary-asv"))


def test_two_oximeters_in_one_folder_are_two_nights_though_one_has_no_movement(tmp_path):
    for name in ("viatom-doubled", "emay.ods"):
        shutil.copy(device(name), tmp_path)
    assert len(list_nights([tmp_path]).nights) == 2


def test_a_chosen_channel_that_holds_nothing_is_not_used(read):
    assert list(read(device("resmed-night"), channels={"pulse": "Pulse.1s"}).channels) == [
        "airflow"
    ]


def test_a_stray_cell_is_named():
    with pytest.raises(InputError, match="stray cell"):
        score_files(device("stray-cell.xlsx"))
