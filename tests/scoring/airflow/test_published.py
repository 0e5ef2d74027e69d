"""Uddin's two methods keep their published rules, also where ours differs."""

import pytest

from tests.signals import breathing_events, breaths, kinds, oxygen, score

pytestmark = pytest.mark.parametrize("method", ["envelope", "per-sample"])


def test_an_apnea_and_a_confirmed_hypopnea_are_found(method):
    flow = breaths((600, 624, 0), (900, 924, 0.5), (1200, 1224, 0.5))
    result = score(flow, oxygen((940, 4)), settings={"method": method})
    assert kinds(result) == ["apnea", "hypopnea"]
    assert [event.start for event in breathing_events(result)] == pytest.approx([600, 900], abs=5)


def test_the_class_is_by_the_ahi_over_four_fifths_of_the_time(method):
    result = score(
        breaths((600, 624, 0), seconds=3600), oxygen(seconds=3600), settings={"method": method}
    )
    assert (result.severity_basis, result.sleep_hours, result.ahi) == (
        "ahi",
        pytest.approx(0.8),
        pytest.approx(1.25),
    )
    assert any("overcounts" in warning for warning in result.warnings)


def test_a_long_two_point_fall_makes_an_extra_hypopnea(method):
    spo2 = oxygen()
    spo2[620:626], spo2[626:660] = 95, 94
    flow = breaths((600, 660, 0.5))
    assert kinds(score(flow, spo2, settings={"method": method})) == ["hypopnea"]
    assert not kinds(score(flow, spo2))


def test_the_baseline_is_the_largest_breath_but_no_lone_sigh(method):
    settings, spo2 = {"method": method}, oxygen((650, 4))
    assert kinds(score(breaths((540, 600, 1.7)), spo2, settings=settings)) == ["hypopnea"]
    assert not kinds(score(breaths((596, 600, 3)), spo2, settings=settings))
