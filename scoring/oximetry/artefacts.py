"""False readings that ABOSA's rules let through: lock-on, glitches and a loose probe.

Blood loses oxygen smoothly, by some 2 points a second at most. So a low reading is false only when
it came too abruptly, or straight after a dropout, and the signal around it shows nothing like it.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scoring.model import spans
from scoring.model.events import Fault
from scoring.model.spans import Spans
from scoring.numerics import morphology

Floats = NDArray[np.float64]

# A fall is abrupt when it loses this much in `ABRUPT_SECONDS`. Near a dropout less will do.
ABRUPT_SECONDS = 3
ABRUPT_POINTS = 8.0
ABRUPT_POINTS_NEAR_DROPOUT = 7.0
# Even in the middle of a desaturation.
VERY_ABRUPT_POINTS = 12.0
MAX_TRUE_POINTS_A_SECOND = 2.5
# A reading this far under the last half minute's highest is part of a desaturation.
FALLING_POINTS = 4.0
FALLING_SECONDS = 30

# No oximeter is made to read below 50, but a true desaturation can carry on there.
LOWEST_SURE_PERCENT = 50.0
LOWEST_POSSIBLE_PERCENT = 20.0

MAX_GLITCH_SECONDS = 21
MAX_SPIKE_SECONDS = 6
MIN_GLITCH_POINTS = 6.0
# Some oximeters hold a reading and then jump, so that a run of true desaturations looks like
# glitches. In this reach a run has so many falls of at least half the depth, and one
# nearly as deep.
RUN_REACH_SECONDS = 300
MIN_FALLS_IN_A_RUN = 4
# Such an oximeter holds a reading for this long, or longer.
HELD_SECONDS = 20

# How long after a dropout, or before it, readings can be false, and how long they can stay so.
DROPOUT_REACH_SECONDS = 60
MAX_LOCK_ON_SECONDS = 120
# They lie this far under nearly all the undisturbed readings in this reach.
MIN_OUTLYING_POINTS = 5.0
FLOOR_REACH_SECONDS = 600
FLOOR_PERCENTILE = 2

# A low plateau lies this far under the night's high readings, and under 90.
PLATEAU_DEPTH_POINTS = 6.0
HIGHEST_LOW_PERCENT = 89.0
MAX_PLATEAU_SPREAD_POINTS = 5.0
# Longer than any apnea.
MIN_PLATEAU_SECONDS = 180
MAX_PLATEAU_BREAK_SECONDS = 30
FLAT_WINDOW_SECONDS = 61
# It is reached, or left, within this time.
STEP_SECONDS = 20
# A probe that is loose drops out at least this often.
MAX_SECONDS_A_DROPOUT = 240
MIN_DROPOUTS = 3


@dataclass(frozen=True)
class Artefacts:
    false: dict[Fault, Spans]
    # A step down to a flat low, with no dropouts: a displaced probe, or true hypoxemia.
    plateaus: Spans


def find_artefacts(readings: Floats, step_seconds: float) -> Artefacts:
    """From one reading a second, with NaN for none. The oximeter stored one each `step_seconds`."""
    falls = _falls(readings, step_seconds)
    readings = _without_impossible(readings, falls)
    dropouts = spans.from_mask(np.isnan(readings), 1)
    if spans.total(dropouts) == len(readings):
        return Artefacts({Fault.SENSOR_OFF: dropouts}, spans.merge([]))
    loose, plateaus = _find_plateaus(readings, dropouts)
    readings[spans.to_mask(loose, 1, len(readings))] = np.nan
    glitches = _find_glitches(readings, falls, step_seconds)
    readings[spans.to_mask(glitches, 1, len(readings))] = np.nan
    lock_on = spans.subtract(_find_lock_on(readings, falls), plateaus)
    after_dropout = spans.overlap(dropouts, glitches[:, 0] - ABRUPT_SECONDS, glitches[:, 0]) > 0
    false = {
        Fault.LOOSE_PROBE: loose,
        Fault.SENSOR_OFF: spans.subtract(dropouts, loose),
        Fault.GLITCH: glitches[~after_dropout],
        Fault.LOCK_ON: spans.union(lock_on, glitches[after_dropout]),
    }
    return Artefacts(false, plateaus)


def _falls(readings: Floats, step_seconds: float) -> Floats:
    """How far each reading lies under the highest of the few before it."""
    highest = readings.copy()
    for back in range(1, ABRUPT_SECONDS + 1):
        np.fmax(highest[back:], readings[:-back], out=highest[back:])
    # Between two stored readings a true fall goes on unseen.
    seconds = math.ceil(round(ABRUPT_SECONDS / step_seconds, 6)) * step_seconds
    return np.nan_to_num(highest - readings) * (ABRUPT_SECONDS / seconds)


def _is_falling(readings: Floats, second: int) -> bool:
    before = readings[max(second - FALLING_SECONDS, 0) : second + 1]
    is_unbroken = np.isfinite(before[-MAX_SPIKE_SECONDS:]).all()
    return bool(is_unbroken and np.nanmax(before) - readings[second] >= FALLING_POINTS)


def _falls_abruptly(readings: Floats, is_abrupt: NDArray[np.bool_], first: int) -> bool:
    """In the seconds from `first`, and from a steady level: a true fall can end steeply."""
    before = max(first + int(is_abrupt.argmax()) - ABRUPT_SECONDS, 0)
    return bool(is_abrupt.any()) and not _is_falling(readings, before)


def _could_follow(readings: Floats, earlier: int, later: int) -> bool:
    """Whether a true fall could lead from the one reading to the other, across a brief dropout."""
    most = MAX_TRUE_POINTS_A_SECOND * (later - earlier) + ABRUPT_POINTS
    return later - earlier <= FALLING_SECONDS and bool(readings[earlier] - readings[later] <= most)


def _without_impossible(readings: Floats, falls: Floats) -> Floats:
    """Below 50, only a fall that came down smoothly from above it is true."""
    kept = readings.copy()
    for first, last in spans.runs(readings < LOWEST_SURE_PERCENT).tolist():
        recent = np.arange(max(first - FALLING_SECONDS, 0), first)
        known = recent[np.isfinite(kept[recent])]
        leads_on = len(known) and _could_follow(kept, known[-1], first)
        false = (falls[first:last] > VERY_ABRUPT_POINTS) | (
            kept[first:last] < LOWEST_POSSIBLE_PERCENT
        )
        false[0] |= not (leads_on and kept[known[-1]] <= HIGHEST_LOW_PERCENT)
        kept[first:last][np.maximum.accumulate(false)] = np.nan
    return kept


def _find_glitches(readings: Floats, falls: Floats, step_seconds: float) -> Spans:
    """Brief lows with an abrupt edge."""
    if falls.max() < MIN_GLITCH_POINTS:
        return spans.merge([])
    # A dropout counts as high, so that a low beside one has a rim there too.
    known = np.nan_to_num(readings, nan=100)
    depths = morphology.closing(known, MAX_GLITCH_SECONDS + 2) - known
    lows = spans.runs(depths > MIN_GLITCH_POINTS / 2)
    rises = _falls(readings[::-1], step_seconds)[::-1]
    found = []
    for first, last in lows[np.maximum.reduceat(depths, lows[:, 0]) >= MIN_GLITCH_POINTS].tolist():
        fall, rise = falls[first:last].max(), rises[first:last].max()
        if last - first <= MAX_SPIKE_SECONDS:
            is_glitch = fall >= MIN_GLITCH_POINTS and max(fall, rise) >= ABRUPT_POINTS
        else:
            is_glitch = _falls_abruptly(readings, falls[first:last] >= ABRUPT_POINTS, first)
            is_glitch |= min(fall, rise) >= VERY_ABRUPT_POINTS and last - first < HELD_SECONDS
        if is_glitch and not _is_in_a_run(readings, first, last):
            found.append((first, last))
    return spans.merge(found)


def _is_in_a_run(readings: Floats, first: int, last: int) -> bool:
    lowest = readings[first:last].min()
    before = readings[max(first - RUN_REACH_SECONDS, 0) : first]
    near = np.concatenate([before, readings[last : last + RUN_REACH_SECONDS]])
    near = near[np.isfinite(near)]
    if not len(near) or near.min() - lowest >= ABRUPT_POINTS:
        return False
    low = near <= (np.percentile(near, 90) + lowest) / 2
    return len(spans.at_least(spans.from_mask(low, 1), MAX_SPIKE_SECONDS)) >= MIN_FALLS_IN_A_RUN


def _find_lock_on(readings: Floats, falls: Floats) -> Spans:
    """Lows around a dropout or a glitch, while the oximeter loses the pulse or finds it again."""
    readings, length, reach = readings.copy(), len(readings), DROPOUT_REACH_SECONDS
    # Before the first reading the oximeter had no pulse either.
    gaps = spans.union(spans.from_mask(np.isnan(readings), 1), np.array([[-1.0, 0.0]]))
    disturbed = spans.merge(gaps + np.array([-reach, reach]))
    suspect = spans.merge(gaps + np.array([-reach, MAX_LOCK_ON_SECONDS]))
    calm = np.where(spans.to_mask(suspect, 1, length), np.nan, readings)
    found = []
    for start, end in disturbed.astype(np.intp).tolist():
        around = slice(max(start - FLOOR_REACH_SECONDS, 0), end + FLOOR_REACH_SECONDS)
        floor = _floor(calm[around], readings[around])
        at = max(start - MAX_LOCK_ON_SECONDS, 0)
        near = readings[at : end + MAX_LOCK_ON_SECONDS]
        for first, last in (spans.runs(near < floor - 1) + at).tolist():
            is_deep = floor - readings[first:last].min() >= MIN_OUTLYING_POINTS
            is_near = first < end and last > start and last - first <= MAX_LOCK_ON_SECONDS
            if is_deep and is_near and _begins_falsely(readings, falls, gaps, first, last):
                found.append((first, last))
                readings[first:last] = np.nan
    return spans.merge(found)


def _floor(calm: Floats, everything: Floats) -> float:
    calm = calm[np.isfinite(calm)]
    if len(calm) >= MAX_LOCK_ON_SECONDS:
        return float(np.percentile(calm, FLOOR_PERCENTILE))
    # With dropouts throughout, the false readings are among those that they are judged by.
    known = everything[np.isfinite(everything)]
    return float(np.percentile(known, 25)) if len(known) else 0.0


def _begins_falsely(readings: Floats, falls: Floats, gaps: Spans, first: int, last: int) -> bool:
    lost, found = gaps[gaps[:, 1] <= first][-1].astype(np.intp).tolist()
    # A true desaturation that a dropout interrupts had begun before it, goes on down after it, or
    # takes up where it left off.
    is_brief = lost > ABRUPT_SECONDS and _could_follow(readings, lost - 1, first)
    had_begun = is_brief and _is_falling(readings, lost - ABRUPT_SECONDS)
    start = readings[first:last][:MAX_SPIKE_SECONDS].min()
    goes_on = is_brief and start - readings[first:last].min() >= FALLING_POINTS / 2
    is_level = is_brief and readings[lost - 1] - readings[first] < MIN_OUTLYING_POINTS
    if first - found <= ABRUPT_SECONDS and not (had_begun or goes_on or is_level):
        return True
    return _falls_abruptly(readings, falls[first:last] >= ABRUPT_POINTS_NEAR_DROPOUT, first)


def _find_plateaus(readings: Floats, dropouts: Spans) -> tuple[Spans, Spans]:
    """Flat lows that begin or end with a step: those of a loose probe, and the others."""
    seconds = np.flatnonzero(np.isfinite(readings))
    values = readings[seconds]
    level = min(np.percentile(values, 90) - PLATEAU_DEPTH_POINTS, HIGHEST_LOW_PERCENT)
    # Dropouts take no place here, so they never break a plateau.
    highest = morphology.largest(values, FLAT_WINDOW_SECONDS)
    spread = highest - morphology.smallest(values, FLAT_WINDOW_SECONDS)
    middles = spans.from_mask((highest <= level) & (spread <= MAX_PLATEAU_SPREAD_POINTS), 1)
    reach = np.array([-1, 1]) * (FLAT_WINDOW_SECONDS // 2)
    lows = spans.merge(
        (middles + reach).clip(0, len(values)), gap_seconds=MAX_PLATEAU_BREAK_SECONDS
    )
    loose, others = [], []
    for first, last in lows.astype(np.intp).tolist():
        start, end, own = seconds[first], seconds[last - 1] + 1, values[first:last]
        high = np.median(own) + PLATEAU_DEPTH_POINTS
        steps_down = values[max(first - STEP_SECONDS, 0) : first].max(initial=0) >= high
        steps_up = values[last : last + STEP_SECONDS].max(initial=0) >= high
        is_flat = np.percentile(own, 90) - np.percentile(own, 10) <= MAX_PLATEAU_SPREAD_POINTS
        count = np.count_nonzero((dropouts[:, 1] >= start) & (dropouts[:, 0] <= end))
        is_loose = count >= max(MIN_DROPOUTS, len(own) / MAX_SECONDS_A_DROPOUT)
        if is_flat and is_loose and (steps_down or steps_up):
            loose.append((start, end))
        elif is_flat and steps_down and len(own) >= MIN_PLATEAU_SECONDS:
            others.append((start, end))
    return spans.merge(loose), spans.merge(others)
