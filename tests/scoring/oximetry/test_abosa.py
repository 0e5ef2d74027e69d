"""Each of ABOSA's rules, on straight lines between given corners."""

import numpy as np
import pytest

from scoring import InputError
from scoring.model.hypnogram import Hypnogram, Stage, StageRun
from scoring.model.oxygen import ABOSA_COLUMNS
from scoring.model.recording import Channel, Recording, Role
from scoring.model.settings import AbosaOptions, Settings
from scoring.oximetry.desaturations import find_desaturations
from scoring.oximetry.recoveries import find_recoveries
from scoring.oximetry.trace import clean_spo2
from scoring.pipeline.score import score_recording

SECONDS = 1200
# Down 8 points in 20 s, and up again in 10 s.
DIP = {100: 96, 120: 88, 130: 96}


def line(corners, off=()):
    values = np.interp(np.arange(4 * SECONDS) / 4, list(corners), list(corners.values()))
    # These tenths show that the oximeter has them, so that nothing is rounded to whole points.
    values[-40:] += 0.2
    for start, end in off:
        values[int(4 * start) : int(4 * end)] = 0
    return Channel.from_samples(values, 4)


def falls(corners, off=()):
    return find_desaturations(clean_spo2(line(corners, off), SECONDS))


def rows(changes):
    return np.column_stack([changes.start, changes.end, changes.depth]).tolist()


def near(*expected):
    return [pytest.approx(row, abs=0.8) for row in expected]


def parameters(corners, off=(), hypnogram=None, abosa=None, **settings):
    channels = {Role.SPO2: line(corners, off)}
    recording = Recording(duration_seconds=SECONDS, channels=channels, hypnogram=hypnogram)
    return score_recording(
        recording, Settings(abosa=AbosaOptions(**abosa or {}), **settings)
    ).oxygen.abosa


def test_a_desaturation_runs_from_its_last_high_to_its_nadir_and_the_recovery_on():
    assert rows(falls(DIP)) == near((100, 120, 8))
    assert rows(find_recoveries(falls(DIP))) == near((120, 130, 8))


@pytest.mark.parametrize(
    ("depth", "seconds", "counts"),
    [
        (3, 20, True),
        (2.9, 20, False),
        (20, 170, True),
        (20, 200, False),
        (5, 80, True),
        (4, 100, False),
    ],
    ids=["3 points", "under 3", "170 s", "over 180 s", "0.06 a second", "under 0.05 a second"],
)
def test_depth_duration_and_rate_have_their_limits(depth, seconds, counts):
    assert len(falls({100: 96, 100 + seconds: 96 - depth, 120 + seconds: 96}).start) == counts


def test_a_fall_faster_than_4_points_a_second_is_no_desaturation():
    assert not rows(falls({100: 96, 103: 80, 115: 80, 135: 96}))


def test_a_plateau_of_30_seconds_cuts_a_fall_and_a_shorter_one_does_not():
    assert rows(falls({100: 96, 110: 94, 160: 94, 175: 88, 190: 96})) == near((160, 175, 6))
    assert rows(falls({100: 96, 110: 94, 125: 94, 140: 88, 155: 96})) == near((100, 140, 8))


def test_a_flat_bottom_is_not_part_of_the_fall():
    assert rows(falls({100: 96, 120: 88, 140: 88, 150: 96})) == near((100, 120, 8))


def test_two_falls_with_a_rise_between_are_two():
    assert rows(falls({100: 96, 120: 90, 130: 94, 150: 88, 165: 96})) == near(
        (100, 120, 6), (130, 150, 6)
    )


def test_a_small_rebound_does_not_end_a_fall():
    assert rows(falls({100: 96, 120: 90, 128: 91.2, 140: 89, 155: 96})) == near((100, 140, 7))


def test_a_recovery_needs_2_points():
    assert not rows(find_recoveries(falls({100: 96, 120: 88, 130: 89.5})))
    assert rows(find_recoveries(falls({100: 96, 120: 88, 130: 90.5, 200: 89}))) == near(
        (120, 130, 2.5)
    )


def test_a_recovery_lasts_at_most_twice_the_fall_and_120_seconds():
    for fall, longest in ((20, 40), (90, 120)):
        rises = find_recoveries(falls({100: 96, 100 + fall: 76, 300 + fall: 96, 400 + fall: 93.5}))
        assert rises.duration.max(initial=0) <= longest


def test_an_artefact_of_up_to_5_seconds_with_its_margins_is_bridged():
    assert rows(falls(DIP, off=[(108, 111)])) == near((100, 120, 8))
    assert clean_spo2(line(DIP, [(508, 511)]), SECONDS).usable.tolist() == [[0, SECONDS]]
    assert clean_spo2(line(DIP, [(508, 512)]), SECONDS).usable.tolist() == [
        [0, 507],
        [513, SECONDS],
    ]


def test_no_event_spans_a_longer_artefact():
    assert not rows(falls({100: 96, 120: 91, 130: 96}, off=[(105, 115)]))


@pytest.mark.parametrize("spike", [49, 65, 101])
def test_impossible_values_and_jumps_are_artefact(spike):
    trace = clean_spo2(line(DIP | {500: 96, 500.25: spike, 500.75: spike, 501: 96}), SECONDS)
    assert set(trace.values[4 * 490 : 4 * 510]) == {96}


def test_a_scaling_error_does_not_hide_a_3_point_fall():
    stored = np.round(line({100: 96, 120: 93, 125: 93, 135: 96}).read()[::4]) * 0.99989
    assert find_desaturations(
        clean_spo2(Channel.from_samples(stored, 1), SECONDS)
    ).depth.tolist() == [3]


def test_every_parameter_of_two_triangles():
    # The second falls 4 points in 20 s, and rises in 20 s.
    found = parameters(DIP | {300: 96, 320: 92, 340: 96})
    means = {
        "des": {
            "dur": 20,
            "area": 60,
            "area100": 140,
            "slope": 0.3,
            "depth": 6,
            "max": 96,
            "nadir": 90,
        },
        "reco": {
            "dur": 15,
            "area": 40,
            "area100": 100,
            "slope": 0.5,
            "depth": 6,
            "max": 96,
            "nadir": 90,
        },
    }
    ratios = {"duration": 1.5, "depth": 1, "area": 1.5, "area100": 1.5, "slope": 0.75}
    # A level d points down is passed for (1 - d / depth) of a triangle's length.
    below = {100: 1200, 98: 1200, 95: 30 * 7 / 8 + 40 * 3 / 4, 92: 15, 90: 7.5}
    expected = {
        "TST": 1 / 3, "n_desat": 2, "n_reco": 2, "ODI": 6, "RI": 6,
        "DesSev": 120 / 1200, "DesSev100": 280 / 1200, "DesDur": 4000 / 1200,
        "RecSev": 80 / 1200, "RecSev100": 200 / 1200, "RecDur": 3000 / 1200,
        "TotalSev_integrated": 200 / 1200, "TotalSev_block": 200 / 1200,
        "TotalSev100": 480 / 1200, "TotalDur": 7000 / 1200, "total_area_below100": 4 * 1200 + 200,
        "avg_spO2": 96 - 200 / 1200, "med_spO2": 96, "max_spO2": 96, "nadir_spO2": 88,
        "variance_spO2": (30 * 64 / 3 + 40 * 16 / 3) / 1200 - (200 / 1200) ** 2,
    }  # fmt: skip
    for of in ("avg", "med"):
        expected |= {f"{of}_{kind}_{name}": v for kind in means for name, v in means[kind].items()}
        expected |= {f"{of}_{name}_ratio": value for name, value in ratios.items()}
    expected |= {name: below.get(int(name[1:]), 0) / 12 for name in ABOSA_COLUMNS[-14:]}
    assert set(expected) == set(found)
    assert found == pytest.approx(expected, rel=0.04)


def test_a_recovery_that_falls_short_parts_the_two_totals():
    found = parameters({100: 96, 120: 88, 130: 92, 200: 91})
    # The recovery's area is 20 under its own top, and 60 under the fall's start.
    assert (found["TotalSev_block"], found["TotalSev_integrated"]) == pytest.approx(
        (100 / 1200, 140 / 1200), rel=0.03
    )


@pytest.mark.parametrize(
    ("options", "count"), [({}, 2), ({"min_depth_points": 5}, 1), ({"min_duration_seconds": 25}, 0)]
)
def test_the_least_depth_and_duration_can_be_raised(options, count):
    assert parameters(DIP | {300: 96, 320: 92, 340: 96}, abosa=options)["n_desat"] == count


@pytest.mark.parametrize(("in_time", "seconds"), [(False, 900), (True, 1200)])
def test_artefact_is_in_or_out_of_the_time(in_time, seconds):
    found = parameters(DIP, off=[(501, 799)], abosa={"artefact_in_time": in_time})
    assert (found["TST"], found["ODI"]) == pytest.approx((seconds / 3600, 3600 / seconds))


@pytest.mark.parametrize(
    ("definition", "seconds", "count"),
    [
        ("whole-recording", 1200, 3),
        ("start-stop", 1000, 2),
        ("onset-to-offset", 600, 2),
        ("sleep-only", 400, 1),
    ],
)
def test_the_four_definitions_of_sleep_time(definition, seconds, count):
    runs = (
        StageRun(300, 500, Stage.N2),
        StageRun(500, 700, Stage.WAKE),
        StageRun(700, 900, Stage.REM),
    )
    corners = {start + at: value for start in (0, 300, 500) for at, value in DIP.items()}
    found = parameters(corners, (), Hypnogram(runs), {"sleep_time": definition}, start_seconds=200)
    assert (found["TST"], found["n_desat"]) == (pytest.approx(seconds / 3600), count)


def test_sleep_only_needs_a_hypnogram():
    with pytest.raises(InputError, match="needs a hypnogram"):
        parameters(DIP, abosa={"sleep_time": "sleep-only"})
