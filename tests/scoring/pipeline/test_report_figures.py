from dataclasses import replace

import numpy as np
import pytest

from scoring import Settings, score_files, score_recording
from scoring.exports.edf import write_edf
from scoring.exports.excerpt import SECONDS, find_typical
from scoring.indices.pooling import pool_rates
from scoring.model.events import Kind
from scoring.model.position import Position
from scoring.model.recording import Channel, Role
from scoring.readers.labels import find_belt_kind, interpret
from scoring.simulate import Scenario, simulate_night

HOURS, RATE_HZ = 1, 100


@pytest.fixture(scope="module")
def night():
    return simulate_night(Scenario(hours=HOURS, rate_hz=8, events_per_hour=30), seed=1).recording


def with_channel(night, role, channel, **changes):
    return replace(night, channels={**night.channels, role: channel}, **changes)


@pytest.mark.parametrize("form", ["sound", "level", "decibels"])
def test_snoring_is_the_share_of_time_in_runs_of_bursts(night, form, tmp_path):
    seconds, noise = np.arange(HOURS * 3600 * RATE_HZ) / RATE_HZ, np.random.default_rng(0)
    # A quarter of the night snores. A lone cough and a long noise are no snoring.
    is_loud = (seconds % 4 < 1) & (seconds < 900) | (np.abs(seconds - 2000) < 0.5)
    level = np.where(is_loud | (np.abs(seconds - 3000) < 60), 20.0, 1.0)
    samples = {
        "sound": level * noise.normal(size=len(level)),
        "level": level * noise.uniform(0.9, 1.1, len(level)),
        "decibels": 40 + 20 * np.log10(level),
    }[form]
    channel = Channel.from_samples(
        samples, RATE_HZ, label="Snore", unit="dB" * (form == "decibels")
    )
    write_edf(with_channel(night, Role.SNORE, channel), tmp_path / "snoring.edf")
    write_edf(night, tmp_path / "plain.edf")
    found, plain = (score_files(tmp_path / name) for name in ("snoring.edf", "plain.edf"))
    assert found.snoring_percent == pytest.approx(25, abs=1.5)
    assert (plain.snoring_percent, found.events) == (None, plain.events)
    assert (
        score_files(tmp_path / "snoring.edf", Settings(channels={Role.SNORE: ""})).rei == plain.rei
    )


def test_the_positions_add_up_to_the_night(night):
    codes = np.repeat([1, 2, 3, 2], 900)
    coding = {1.0: Position.SUPINE, 2.0: Position.LEFT, 3.0: Position.PRONE}
    position = Channel.from_samples(codes, 1, label="Position")
    result = score_recording(with_channel(night, Role.POSITION, position, position_coding=coding))
    parts = [result.rates[name] for name in ("supine", "left", "prone")]
    assert sum(one.hours for one in parts) == pytest.approx(result.monitoring_hours)
    assert sum(one.count for one in parts) == sum(
        result.rates[k].count for k in ("apnea", "hypopnea")
    )
    assert result.rates["prone"].per_hour is None
    assert "right" not in result.rates


def test_lengths_are_of_the_counted_events_and_pool_by_count(night):
    first = score_recording(night)
    second = score_recording(night, Settings(stop_seconds=1200))
    lengths = [[e.duration for e in one.events if e.kind is Kind.APNEA] for one in (first, second)]
    assert first.rates["apnea"].mean_seconds == pytest.approx(np.mean(lengths[0]))
    pooled = pool_rates([first, second])["apnea"]
    assert pooled.mean_seconds == pytest.approx(np.mean(lengths[0] + lengths[1]))
    assert pooled.longest_seconds == pytest.approx(max(lengths[0] + lengths[1]))


def test_typical_minutes_hold_events_and_need_usable_time(night):
    result = score_recording(night)
    start = find_typical(result)
    assert any(start < event.end < start + SECONDS for event in result.events)
    brief = replace(result.timeline, breathing=((0, 200),), spo2=((0, 200),))
    assert find_typical(replace(result, timeline=brief)) is None


def test_labels_tell_the_belts_kind_and_a_pap_machines_snore_index_is_no_sensor():
    labels = (("RIP Thorax", ""), ("Thorax", "Piezo belt"), ("Thorax", "Strip"))
    assert [find_belt_kind(*one) for one in labels] == ["inductance", "piezo", ""]
    assert (interpret("Snore.2s"), interpret("Schnarchen")) == (None, "snore sensor")
