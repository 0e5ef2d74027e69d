"""Pulse and body position."""

import numpy as np
import scipy

from scoring.model import spans
from scoring.model.recording import Channel, Samples
from scoring.model.result import Pulse, Timeline
from scoring.model.spans import Spans

# Oximeters write 0, 255 or 511 when they have no pulse.
PULSE_RANGE_BPM = (25, 250)
PULSE_MEDIAN_SECONDS = 9
# After a dropout the pulse can climb from about 25 to the true rate in some 15 s.
PULSE_SETTLING_SECONDS = 20
MAX_SETTLED_CHANGE_BPM = 10.0
MAX_POSITION_CODES = 12
POSITION_DECIMALS = 1
# Rarer values are the filter's steps between two codes.
MIN_POSITION_SHARE = 0.002
MIN_CODED_SHARE = 0.9


def read_pulse(channel: Channel) -> Samples:
    """Each second, with NaN for none."""
    beats, (low, high) = _each_second(channel), PULSE_RANGE_BPM
    return np.where((beats >= low) & (beats <= high), beats, np.float32(np.nan))


def read_settled_pulse(channel: Channel) -> Samples:
    """With NaN too while the oximeter finds the pulse again after a dropout."""
    beats = read_pulse(channel)
    known = np.flatnonzero(np.isfinite(beats))
    after_gap = np.flatnonzero(np.diff(known, prepend=-2) > 1)
    places = np.add.outer(after_gap, np.arange(PULSE_SETTLING_SECONDS + 1))
    following = beats[known.take(places, mode="clip")]
    change = np.abs(following - following[:, -1:]).max(axis=1)
    found = known[after_gap[change > MAX_SETTLED_CHANGE_BPM]]
    settling = spans.merge(np.column_stack([found, found + PULSE_SETTLING_SECONDS]))
    return np.where(spans.to_mask(settling, 1, len(beats)), np.float32(np.nan), beats)


def summarise_pulse(beats: Samples, timeline: Timeline) -> Pulse | None:
    """From `read_settled_pulse`. It shares a probe with SpO2, and settles after that has."""
    time = spans.merge(timeline.spo2 or timeline.analysed)
    time = spans.merge(time + np.array([PULSE_SETTLING_SECONDS, 0]))
    beats = beats[spans.to_mask(time, 1, len(beats)) & np.isfinite(beats)]
    if len(beats) < PULSE_MEDIAN_SECONDS:
        return None
    # A moment's glitch must not become the night's highest or lowest.
    steady = scipy.ndimage.median_filter(beats, PULSE_MEDIAN_SECONDS, mode="mirror")
    mean, lowest, highest = (
        round(float(x), 1) for x in (steady.mean(), steady.min(), steady.max())
    )
    return Pulse(mean=mean, lowest=lowest, highest=highest)


def find_positions(channel: Channel) -> dict[float, Spans]:
    """The time at each code. A channel that has no few codes gives nothing."""
    values = np.round(_each_second(channel).astype(np.float64), POSITION_DECIMALS) + 0.0
    known = values[np.isfinite(values)]
    codes, counts = np.unique(known, return_counts=True)
    common = counts >= MIN_POSITION_SHARE * len(known)
    if common.sum() > MAX_POSITION_CODES or counts[common].sum() < MIN_CODED_SHARE * len(known):
        return {}
    return {code: spans.from_mask(values == code, 1) for code in codes[common].tolist()}


def split_positions(
    positions: dict[float, Spans], values: tuple[float, ...]
) -> tuple[Spans, Spans]:
    """The time at those values, and the time at any other."""
    codes = {round(value, POSITION_DECIMALS) for value in values}
    there = spans.union(*(time for code, time in positions.items() if code in codes))
    return there, spans.subtract(spans.union(*positions.values()), there)


def _each_second(channel: Channel) -> Samples:
    samples = channel.read()
    if channel.rate_hz == 1:
        return samples
    seconds = np.arange(int(len(samples) / channel.rate_hz))
    return samples[(seconds * channel.rate_hz).astype(np.intp)]
