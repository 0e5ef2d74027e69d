"""Movement, time out of bed and the estimate of sleep."""

from dataclasses import replace

import numpy as np
import pytest

from scoring import Channel, Settings, score_files, score_recording
from scoring.model import spans
from scoring.model.position import Position
from scoring.model.recording import Role
from scoring.simulate import Scenario, simulate_night
from tests.reference import reference
from tests.signals import RATE_HZ, SECONDS, breaths, kinds, make_night, oxygen, score

SHAKING = np.random.default_rng(0).normal(0, 1, SECONDS * RATE_HZ)


def shaken(*stretches):
    return SHAKING * spans.to_mask(spans.merge(stretches), RATE_HZ, len(SHAKING))


def faults(result):
    return {stretch.fault for stretch in result.unusable}


def test_a_desaturation_that_movement_makes_is_artefact():
    still = score(breaths(), oxygen((640, 6)), thorax=breaths())
    moved = score(breaths(), oxygen((640, 6)), thorax=breaths((620, 640, 6)))
    assert (still.rates["desaturation3"].count, moved.rates["desaturation3"].count) == (1, 0)
    assert (faults(moved), moved.oxygen.nadir >= 95) == ({"movement"}, True)


def test_the_arousal_that_ends_an_apnea_leaves_its_desaturation_true():
    belt = breaths((620, 640, 6))
    result = score(breaths((600, 620, 0)), oxygen((640, 6)), thorax=belt)
    assert (kinds(result), result.rates["desaturation3"].count) == (["apnea"], 1)


@pytest.mark.parametrize(("moving", "minutes_lost"), [([(600, 1200)], 10), ([(600, 610)], 0)])
def test_time_upright_is_out_of_bed_only_while_the_body_keeps_moving(moving, minutes_lost):
    night = make_night(breaths(), oxygen(), thorax=breaths() + 5 * shaken(*moving))
    position = Channel.from_samples(np.repeat([4, 8, 4], 600), 1)
    night = replace(night, channels={**night.channels, Role.POSITION: position})
    result = score_recording(replace(night, position_coding={8: Position.UPRIGHT}))
    assert result.monitoring_hours * 60 == pytest.approx(30 - minutes_lost, abs=1)
    assert ("out-of-bed" in faults(result)) == bool(minutes_lost)


def test_the_arousals_of_a_sitting_sleeper_are_neither_time_up_nor_wake_nor_doubt():
    seconds, starts = 2 * 3600, range(120, 7100, 48)
    flow = breaths(*((start, start + 24, 0) for start in starts), seconds=seconds)
    spo2 = oxygen(*((start + 40, 8) for start in starts), seconds=seconds)
    motion = spans.to_mask(spans.merge([(s + 24, s + 39) for s in starts]), 1, seconds) * 0.05
    night = make_night(flow, spo2)
    more = {
        Role.POSITION: Channel.from_samples(np.full(seconds, 8), 1),
        Role.MOTION: Channel.from_samples(motion, 1, unit="g"),
    }
    result = score_recording(
        replace(night, channels=night.channels | more, position_coding={8: Position.UPRIGHT})
    )
    assert (len(kinds(result)), result.severity_range) == (len(starts), ("severe", "severe"))
    assert result.sleep_hours > 1.6


def test_oximetry_alone_says_when_movement_may_have_made_its_desaturations():
    nadirs = range(100, 1700, 100)
    night = make_night(None, oxygen(*((nadir, 6) for nadir in nadirs)))
    motion = Channel.from_samples(20 * np.abs(shaken(*((n - 16, n - 8) for n in nadirs))), RATE_HZ)
    moved = score_recording(replace(night, channels={**night.channels, Role.MOTION: motion}))
    said = set(moved.warnings) - set(score_recording(night).warnings)
    assert ["shaken probe" in warning for warning in said] == [True]


def test_an_accelerometer_shows_walking():
    night = make_night(None, oxygen())
    motion = Channel.from_samples(0.2 * np.abs(shaken((600, 900))), RATE_HZ, unit="g")
    result = score_recording(replace(night, channels={**night.channels, Role.MOTION: motion}))
    assert np.ravel(result.timeline.movement) == pytest.approx([600, 900], abs=2)
    assert result.monitoring_hours * 60 == pytest.approx(25.5, abs=1)


def night(**options):
    return simulate_night(Scenario(hours=5, rate_hz=8, events_per_hour=3, **options)).recording


def test_restless_wake_lowers_the_sleep_estimate_and_makes_no_disease():
    calm, restless = score_recording(night()), score_recording(night(restless_share=0.3))
    assert restless.sleep_hours < calm.sleep_hours - 0.7
    assert (restless.severity, restless.odi3 < 5) == ("normal", True)
    assert restless.ahi == pytest.approx(
        restless.rei * restless.monitoring_hours / restless.sleep_hours
    )


def test_the_published_methods_keep_their_fixed_share():
    result = score_recording(night(restless_share=0.3), Settings(method="per-sample"))
    assert result.sleep_hours == pytest.approx(0.8 * result.monitoring_hours)


def test_a_real_night_of_oximetry_alone_has_a_sleep_estimate_and_keeps_its_events():
    path = reference("ucddb/027.edf")
    result, no_pulse = score_files(path), score_files(path, Settings(channels={Role.PULSE: ""}))
    awake = spans.total(spans.merge(result.timeline.estimated_wake)) / 3600
    assert result.sleep_hours == pytest.approx(result.monitoring_hours - awake)
    assert 0.05 < awake / result.monitoring_hours < 0.35
    assert (no_pulse.timeline.estimated_wake, no_pulse.odi3) == (None, result.odi3)


@pytest.mark.parametrize("name", ["a01", "a03"])
def test_a_run_of_sure_apneas_is_never_estimated_wake(name):
    result = score_files(reference(f"apnea-ecg/{name}.edf"))
    sure = [(e.start, e.end) for e in result.events if (e.kind, e.confidence) == ("apnea", "sure")]
    runs = spans.at_least(spans.merge(sure, gap_seconds=60), 300)
    assert len(runs) > 3
    assert not len(spans.intersect(runs, spans.merge(result.timeline.estimated_wake)))


def test_a_racing_pulse_does_not_make_a_run_of_apneas_wake():
    seconds, starts = 4 * 3600, range(120, 7100, 48)
    flow = breaths(*((start, start + 24, 0) for start in starts), seconds=seconds)
    spo2 = oxygen(*((start + 40, 20) for start in starts), seconds=seconds)
    times = np.arange(seconds * RATE_HZ) / RATE_HZ
    result = score(flow, spo2, pulse=60 + (times < 7200) * (25 + 10 * np.sin(times / 8)))
    assert not spans.overlap(spans.merge(result.timeline.estimated_wake), starts[0], starts[-1])
    assert result.ahi < 50
