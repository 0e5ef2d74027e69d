"""When the body moves, and when it is out of bed."""

from collections.abc import Mapping

import numpy as np
import scipy
from numpy.typing import NDArray

from scoring.airflow.body import Body
from scoring.airflow.sources import BELT_ROLES, Signal
from scoring.airflow.waveform import RATE_HZ
from scoring.model import spans
from scoring.model.position import Position, values_of
from scoring.model.recording import Channel, Recording, Role, Samples
from scoring.model.spans import Spans
from scoring.sleep.body import read_settled_pulse, split_positions

# In a belt's usual breaths: a swing, a shift of its resting level, and a fast tremor.
JOLT_BREATHS = 3.0
SHIFT_BREATHS = 1.0
TREMOR_BREATHS = 0.2
USUAL_STEP_SECONDS = 4
USUAL_STEPS = 45
MAX_CALM_BREATHS = 2
SHIFT_WINDOW_SECONDS = 31
TREMOR_WINDOW_SECONDS = 3
# A noisy belt, or an accelerometer that feels breathing, must also stand this far above its median.
ABOVE_USUAL = 6.0
# In g a sample for an accelerometer, and in counts for a ring.
LEAST_MOTION = {"g": 0.02}
LEAST_MOTION_COUNT = 2.0
# No heart changes its rate so much in two seconds: the probe was shaken.
PULSE_LEAP_BPM = 25.0
HELD_POSITION_SECONDS = 30.0
TURN_SECONDS = 4.0
JOINED_SECONDS = 3.0

# Someone who is up keeps moving. Someone who sleeps sitting up does not.
UP_WINDOW_SECONDS = 181
UP_MOVING_SHARE = 0.7
# More than the arousals of severe apnea fill.
UP_MOVING_SHARE_WHEN_UPRIGHT = 0.55
MIN_UP_SECONDS = 60.0


def watch_body(
    recording: Recording, signals: Mapping[Role, Signal], positions: dict[float, Spans]
) -> tuple[Body, Spans]:
    """Its movement and pulse, and the time out of bed."""
    channels, nothing = recording.channels, spans.merge([])
    pulse = (
        read_settled_pulse(channels[Role.PULSE])
        if Role.PULSE in channels
        else np.empty(0, np.float32)
    )
    shaken = _find_shaking(channels[Role.MOTION]) if Role.MOTION in channels else nothing
    belts = (_in_belt(signals[role]) for role in BELT_ROLES if role in signals)
    found = spans.union(*belts, shaken, _in_pulse(pulse), _turns(positions))
    movement = spans.merge(found, gap_seconds=JOINED_SECONDS)
    upright = split_positions(positions, values_of(recording.position_coding, Position.UPRIGHT))[0]
    out_of_bed = _find_out_of_bed(shaken, movement, upright, recording.duration_seconds)
    return Body(movement, pulse), out_of_bed


def _find_shaking(motion: Channel) -> Spans:
    """Where an accelerometer, or a ring's count of activity, shows movement."""
    samples, step = np.nan_to_num(motion.read()), max(round(motion.rate_hz), 1)
    levels = samples[: len(samples) // step * step].reshape(-1, step).mean(axis=1)
    least = LEAST_MOTION.get(motion.unit, LEAST_MOTION_COUNT)
    return spans.from_mask(_stands_out(levels, least), motion.rate_hz / step)


def _find_out_of_bed(shaken: Spans, movement: Spans, upright: Spans, duration: float) -> Spans:
    """Belts alone never show it: a restless sleeper's move as much."""

    def share(time: Spans) -> Samples:
        moving = spans.to_mask(time, 1, int(duration)).astype(np.float32)
        return scipy.ndimage.uniform_filter1d(moving, UP_WINDOW_SECONDS)

    if not len(shaken) and not len(upright):
        return spans.merge([])
    busy = spans.from_mask(share(movement) >= UP_MOVING_SHARE_WHEN_UPRIGHT, 1)
    walking = spans.from_mask(share(shaken) >= UP_MOVING_SHARE, 1)
    return spans.at_least(spans.union(spans.intersect(upright, busy), walking), MIN_UP_SECONDS)


def _in_belt(belt: Signal) -> Spans:
    # Not the baseline, which jolts raise when they come often.
    step = USUAL_STEP_SECONDS * RATE_HZ
    around = scipy.ndimage.percentile_filter(belt.breaths.excursion[::step], 70, USUAL_STEPS)
    least = np.float32(max(belt.quality.typical_breath, 1e-30))
    usual = np.repeat(np.maximum(around, least), step)[: len(belt.usable)]
    breath_samples = round(belt.breaths.breath_seconds * RATE_HZ)
    resting = scipy.ndimage.uniform_filter1d(belt.waveform.smooth, breath_samples)
    shift = resting - scipy.ndimage.uniform_filter1d(resting, SHIFT_WINDOW_SECONDS * RATE_HZ)
    power = scipy.ndimage.uniform_filter1d(belt.waveform.hiss, TREMOR_WINDOW_SECONDS * RATE_HZ)
    # Someone who is up for minutes must not become the usual.
    calm = np.minimum(usual, MAX_CALM_BREATHS * least)
    moving = (
        (belt.breaths.excursion > JOLT_BREATHS * usual)
        | _stands_out(np.abs(shift) / calm, SHIFT_BREATHS)
        | _stands_out(np.sqrt(power.clip(min=0)) / calm, TREMOR_BREATHS)
    )
    # A belt that shakes too hard to be used still shows movement. One that is off does not.
    return spans.intersect(spans.from_mask(moving, RATE_HZ), belt.quality.attached)


def _stands_out(levels: Samples, least: float) -> NDArray[np.bool_]:
    usual = np.median(levels[::31]) if len(levels) else 0.0
    return np.asarray(levels > max(least, ABOVE_USUAL * usual))


def _in_pulse(pulse: Samples) -> Spans:
    leaps = np.nan_to_num(np.abs(pulse[2:] - pulse[:-2]))
    return spans.from_mask(_stands_out(leaps, PULSE_LEAP_BPM), 1)


def _turns(positions: Mapping[float, Spans]) -> Spans:
    """A sensor that flickers between two codes holds neither, and so shows no turn."""
    held = sorted(
        (start, end, code)
        for code, time in positions.items()
        for start, end in spans.at_least(time, HELD_POSITION_SECONDS).tolist()
    )
    starts, _, codes = np.array(held).reshape(-1, 3).T
    turns = starts[1:][codes[1:] != codes[:-1]]
    return spans.merge(np.column_stack([turns - TURN_SECONDS, turns + TURN_SECONDS]))
