from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest

from scoring import InputError
from scoring.research.comparison.accuracy import Agreement, Counts, Paired, judge, measure, pool
from scoring.research.comparison.compare import compare_oximeters, count_desaturations
from scoring.research.comparison.readings import Readings, Series, drop_outliers, read_oximeter
from tests.reference import reference
from tests.signals import oxygen

START = datetime(2024, 1, 15, 11, 17)
DIPS = oxygen((200, 8), (340, 5), (500, 12), (690, 6), (820, 9), seconds=1000)


def read(name):
    return read_oximeter(reference(name))


def late(readings, seconds, drift=0.0):
    """As a device would store it whose clock is ahead by `seconds`, and runs fast by `drift`."""
    true = readings.spo2
    values = true.at(np.round(true.seconds / (1 + drift))) + np.random.default_rng(0).normal(
        0, 0.7, len(true.values)
    )
    return Readings(
        Series(values.round().clip(max=100), true.rate_hz, true.start + timedelta(seconds=seconds))
    )


@pytest.mark.parametrize(
    ("device", "bias", "arms"), [("a", -0.282, 1.883), ("b", 0.215, 2.529), ("c", -0.257, 1.691)]
)
def test_the_paired_oximeters_give_their_known_unshifted_figures(device, bias, arms):
    names = ("reference", f"device-{device}")
    found = pool(
        [
            compare_oximeters(*(read(f"paired-oximeters/subject{n}.{name}.csv") for name in names))
            for n in range(1, 5)
        ]
    )
    assert (
        found.unshifted.pairs,
        round(found.unshifted.bias, 3),
        round(found.unshifted.arms, 3),
    ) == (4174, bias, arms)
    assert found.arms < arms


@pytest.mark.parametrize("seconds", [-60, -7.4, 0, 33, 60])
@pytest.mark.parametrize(
    ("name", "drift"),
    [
        ("paired-oximeters/subject2.reference.csv", 0),
        ("ucddb/020.edf", 0),
        ("ucddb/020.edf", 0.001),
        ("ucddb/027.edf", -0.001),
    ],
)
def test_a_known_shift_and_drift_are_recovered_within_a_second(name, drift, seconds):
    true = read(name)
    found = compare_oximeters(true, late(true, seconds, drift))
    assert found.shift_seconds == pytest.approx(-seconds, abs=1)
    at_the_end = found.shift_seconds + found.drift_percent / 100 * true.spo2.duration
    assert at_the_end == pytest.approx(-seconds - drift / (1 + drift) * true.spo2.duration, abs=1)


def test_clocks_hours_apart_are_aligned_by_the_pattern_and_it_is_said():
    true = Readings(Series(DIPS, 1, START))
    found = compare_oximeters(true, late(true, 7200))
    assert (found.aligned_by, round(found.shift_seconds)) == ("pattern", -7200)
    assert pool([found]).unshifted == Agreement(pairs=0)
    with pytest.raises(InputError, match="share under 30 readings"):
        compare_oximeters(true, late(true, 7200), shift_seconds=0)


def test_a_flat_reference_gets_no_shift():
    true = Readings(Series(oxygen(), 1, START))
    found = compare_oximeters(true, late(true, 20))
    assert (found.shift_seconds, "hardly varies" in found.warnings[0]) == (0, True)


def test_the_thesiss_raw_logs_are_read_and_aligned_by_their_marks(tmp_path):
    def stamped(times, values):
        rows = zip(times, values, strict=True)
        stamps = ((START + timedelta(seconds=at), value) for at, value in rows)
        return "".join(
            f"{at:%H:%M:%S}:{at.microsecond // 1000:03}\t{v:g}\n".replace(".", ",")
            for at, v in stamps
        )

    def flips(times):
        return 0.01 + np.isin(times.astype(int), (140, 144, 151)) * 0.9

    def true(times):
        return np.interp(times, np.arange(1000), DIPS).round()

    thirds, tenths = np.arange(3000) / 3, np.arange(10, 10_000) / 10
    (tmp_path / "nox").write_text(stamped(thirds, true(thirds)))
    (tmp_path / "marks").write_text(stamped(tenths, flips(tenths)))
    # The logs begin 125 s later, and their oximeters lag by 6 s.
    times = np.arange(125, 990, 0.182)
    logged = np.where(np.arange(len(times)) % 4 == 3, np.arange(len(times)) % 97, true(times - 6))
    columns = {
        "hacks": [logged, 0 * times + 64],
        "bitalino": [np.rint((true(times - 6) + 0.8) * 4)],
    }
    nox = read_oximeter(tmp_path / "nox", tmp_path / "marks")
    for name, values in columns.items():
        table = np.column_stack([191_769 + 1000 * (times - 125), *values, flips(times)])
        np.savetxt(tmp_path / name, table, fmt="%g", delimiter="\t")
        found = pool([compare_oximeters(nox, read_oximeter(tmp_path / name))])
        assert (found.aligned_by, found.shift_seconds) == ("marks", pytest.approx(119, abs=1))
        assert found.arms < 0.4
        assert found.desaturations == Counts(found=5, missed=0, false=0, test_events=5)
    (tmp_path / "clocked").write_text(stamped(thirds, np.rint((true(thirds) + 0.8) * 4)))
    assert np.nanmedian(read_oximeter(tmp_path / "clocked").spo2.values) == pytest.approx(
        96, abs=0.1
    )


def test_a_log_that_went_through_a_spreadsheet_reads_the_same(tmp_path):
    rows = "".join(f"{182 * n}\t97\t65\t\N{MINUS SIGN}0,25\r\n" for n in range(99))
    (tmp_path / "log").write_text(f"Subject 3\t\t\t\r\n{rows}", "utf-16")
    found = read_oximeter(tmp_path / "log")
    assert (set(found.spo2.values), set(found.motion.values)) == ({97}, {-0.25})


def test_the_outlier_filter_holds_only_above_3_hz():
    values = np.array([97, 97, 14, 24, 97, 90, 97, 96, 120, 96, 96, 96], float)
    assert np.flatnonzero(np.isnan(drop_outliers(values, 5.5))).tolist() == [2, 3, 5, 8]
    assert np.flatnonzero(np.isnan(drop_outliers(values, 1))).tolist() == [2, 3, 8]


def test_the_figures_by_hand():
    found = measure([Paired([], [75] * 40 + [95] * 40, [78] * 40 + [94] * 40)])
    assert (found.arms, found.bias) == pytest.approx((5**0.5, 1))
    assert (found.precision, found.upper_limit - 1) == pytest.approx(
        [1.96 * 2 * (80 / 79) ** 0.5] * 2
    )
    assert found.arms_by_band == {"70-80": 3, "80-90": None, "90-100": 1}
    assert found.coverage_percent == pytest.approx(200 / 31)
    assert "nothing about 80-90%" in judge(found, 2)[1]
    assert [judge(replace(found, arms=arms), 2)[0] for arms in (2, 2.1, 6, 6.1)] == [
        "within",
        "uncertain",
        "uncertain",
        "outside",
    ]


def test_the_thesiss_counts_give_its_percentages():
    ours = np.array([(100 * n, 100 * n + 20) for n in range(71)], float)
    # 63 are met, 4 of them by two halves, and 12 stand alone: 79 in all.
    halves = [(start + at, start + at + 9) for start, _ in ours[:4] for at in (0, 11)]
    theirs = np.array(sorted([*halves, *map(tuple, ours[4:63]), *map(tuple, ours[:12] + 50)]))
    counts = count_desaturations(ours, theirs)
    assert counts == Counts(found=63, missed=8, false=12, test_events=79)
    assert (round(counts.found_percent, 1), round(counts.false_percent, 1)) == (88.7, 15.2)


def test_desaturations_after_holds_are_counted_apart_and_move_the_odi():
    other = oxygen((200, 8), (500, 12), (690, 6), (820, 9), (920, 4), (960, 4), seconds=1000)
    pair = (Readings(Series(values, 1, START)) for values in (DIPS, other))
    found = pool([compare_oximeters(*pair, holds=[(160, 180), (300, 320)])])
    assert found.desaturations == Counts(found=4, missed=1, false=2, test_events=6)
    assert found.after_holds == Counts(found=1, missed=1, false=0, test_events=1)
    assert (found.reference_odi, found.test_odi) == pytest.approx((18, 21.6), abs=0.1)


def test_steps_on_an_induced_slow_fall_are_not_missed_desaturations():
    pair = [read(f"paired-oximeters/subject2.{name}.csv") for name in ("reference", "device-a")]
    found = pool([compare_oximeters(*pair)])
    assert found.desaturations.missed <= 1
    assert found.desaturations.reference_left_out >= 6
    assert "steps on a slow fall" in found.warnings[-1]


def test_a_fall_that_the_test_does_not_follow_is_still_missed():
    true = read("paired-oximeters/subject2.reference.csv")
    flat = Readings(replace(true.spo2, values=97 + np.arange(len(true.spo2.values)) // 60 % 2))
    counts = compare_oximeters(true, flat, shift_seconds=0).desaturations
    assert (counts.missed, counts.reference_left_out) == (7, 0)
