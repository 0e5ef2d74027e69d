import numpy as np
import pytest

from scoring import Settings, score_files
from scoring.exports.wording import name_positions
from scoring.model.position import nearest_quarter
from scoring.readers.position import read_coding
from tests.reference import reference


@pytest.mark.parametrize("supine", [0, 5, 360])
def test_an_angle_gives_a_supine_index(supine):
    night = reference("awkward-nights/position-angle.edf")
    found = score_files(night, settings=Settings(supine_values=(supine,)))
    rates = [found.rates[name] for name in ("supine", "non_supine")]
    assert [(rate.count, round(rate.per_hour)) for rate in rates] == [(16, 32), (16, 32)]
    assert list(name_positions(found).values()) == ["Supine", "Side"]


def test_an_angle_is_not_taken_for_supine_unasked():
    found = score_files(reference("awkward-nights/position-angle.edf"))
    assert "supine" not in found.rates
    assert list(name_positions(found).values()) == ["Position A", "Position B"]


def test_either_way_of_counting_round_gives_the_same_quarters():
    angles = np.float32([-179, 179, 181, -44, 350, 46, 270, -91, np.nan])
    expected = [180, 180, 180, 0, 0, 90, -90, -90, np.nan]
    np.testing.assert_array_equal(nearest_quarter(angles), expected)


@pytest.mark.parametrize("text", ["1=supine 2=left 3=prone", "supine:1 left:2 prone:3"])
def test_a_header_names_the_positions(text):
    assert read_coding(text) == {1: "supine", 2: "left", 3: "prone"}
