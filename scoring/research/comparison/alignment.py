"""Put a test oximeter's readings on the reference's clock (Frisvold 2018, sections 5.5 and 9.3)."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import scipy  # Its parts load when used. Loading them here would cost each worker's start a second.

from scoring.readers.join import seconds_after
from scoring.research.comparison.readings import Floats, Readings, Series

STEPS_PER_SECOND = 5
SEARCH_SECONDS = 90
MAX_DRIFT = 0.003
MIN_DRIFT_SECONDS = 1800
# A drift must take this share off the mean square to be believed.
MIN_DRIFT_GAIN = 0.02
DRIFT_SEGMENTS = 48
DRIFT_CANDIDATES = 241
MIN_SPREAD_POINTS = 0.5
MIN_MARK_CORRELATION = 0.4
LOWEST_PERCENT, HIGHEST_PERCENT = 70, 100
NO_CLOCK = "With no shared clock or marks, the pattern of SpO2 alone gives the shift."
CLOCKS_APART = (
    "By their clocks the two recordings do not overlap, so the pattern of SpO2 alone gives the "
    "shift. Check that they are of one person and one session."
)


@dataclass(frozen=True, kw_only=True)
class Alignment:
    # "clock", "start" (neither has one), "marks" or "pattern"; or "user".
    by: str
    # Where the test's first sample lies in the reference, before any correction.
    unshifted_seconds: float
    # Added to the test's clock at its first sample: a test that lags gets a negative shift.
    shift_seconds: float = 0.0
    # Added for each further second.
    drift: float = 0.0

    def test_seconds(self, reference_seconds: Floats) -> Floats:
        return (reference_seconds - self.unshifted_seconds - self.shift_seconds) / (1 + self.drift)


def by_clock(reference: Series, test: Series) -> Alignment:
    by = "clock" if reference.start and test.start else "start"
    return Alignment(by=by, unshifted_seconds=seconds_after(test.start, reference.start))


def in_range(values: Floats) -> Floats:
    return np.where((values >= LOWEST_PERCENT) & (values <= HIGHEST_PERCENT), values, np.nan)


def align(reference: Readings, test: Readings) -> tuple[Alignment, list[str]]:
    """Roughly by marks or by the clock, and then by the least Arms."""
    rough, notes = by_clock(reference.spo2, test.spo2), []
    ours, theirs = in_range(_stepped(reference.spo2)), _stepped(test.spo2)
    begins = rough.unshifted_seconds
    shared = min(reference.spo2.duration, begins + test.spo2.duration) - max(begins, 0)
    marked = _by_marks(reference, test)
    if marked is not None:
        rough = replace(rough, by="marks", shift_seconds=marked - begins)
    if not np.isfinite(ours).any() or np.nanstd(ours) < MIN_SPREAD_POINTS:
        return rough, ["The reference hardly varies, so no shift can be found from SpO2."]
    if marked is None and (rough.by == "start" or shared < SEARCH_SECONDS):
        lags, squares, counts = _squares_by_lag(ours, theirs)
        best = lags[np.argmin(_means(squares, counts))] / STEPS_PER_SECOND
        notes.append(CLOCKS_APART if rough.by == "clock" else NO_CLOCK)
        rough = replace(rough, by="pattern", shift_seconds=float(best) - begins)

    steady, drifting = _search(ours, theirs, rough)
    found = _refine(reference.spo2, test.spo2, steady, ends=[(1, 1)])
    if drifting is not None:
        tilted = _refine(reference.spo2, test.spo2, drifting, ends=[(1, 1), (1, 0), (0, 1)])
        before, after = (_mean_square(reference.spo2, test.spo2, one) for one in (found, tilted))
        found = tilted if after < (1 - MIN_DRIFT_GAIN) * before else found
    if abs(found.shift_seconds - rough.shift_seconds) > SEARCH_SECONDS - 1 and not found.drift:
        notes.append("The shift is at the end of the range searched. Check the overlay.")
    return replace(found, shift_seconds=round(found.shift_seconds, 3) + 0.0), notes


def _stepped(series: Series) -> Floats:
    return series.at(np.arange(int(series.duration * STEPS_PER_SECOND) + 1) / STEPS_PER_SECOND)


def _squares_by_lag(ours: Floats, theirs: Floats) -> tuple[Floats, Floats, Floats]:
    """For each place of their first value in ours: the summed squared difference, and the pairs."""
    known_ours, known_theirs = np.isfinite(ours) * 1.0, np.isfinite(theirs) * 1.0
    # About a common level, so that the transforms lose no digits.
    a, b = np.nan_to_num(ours - 90), np.nan_to_num(theirs - 90)

    def along(first: Floats, second: Floats) -> Floats:
        return np.asarray(scipy.signal.correlate(first, second, method="fft"))

    squares = along(a**2, known_theirs) + along(known_ours, b**2) - 2 * along(a, b)
    lags = np.arange(1 - len(theirs), len(ours), dtype=np.float64)
    return lags, squares.clip(0), np.rint(along(known_ours, known_theirs))


def _means(squares: Floats, counts: Floats) -> Floats:
    """A shift that keeps under half of the pairs could win by luck."""
    return np.where((counts > 0) & (counts >= counts.max() / 2), squares / counts.clip(1), np.inf)


def _search(ours: Floats, theirs: Floats, rough: Alignment) -> tuple[Alignment, Alignment | None]:
    """The best shift without drift; and, in a long recording, the best with it."""
    centre = (rough.unshifted_seconds + rough.shift_seconds) * STEPS_PER_SECOND
    long = min(len(ours), len(theirs)) >= MIN_DRIFT_SECONDS * STEPS_PER_SECOND
    reach = SEARCH_SECONDS * STEPS_PER_SECOND
    # A rough shift that holds for the middle of a drifting night is off at its start.
    reach += int(MAX_DRIFT * len(theirs) / 2) if long and rough.by != "clock" else 0
    tried = round(centre) + np.array(sorted(range(-reach, reach + 1), key=abs))
    drifts = np.linspace(-MAX_DRIFT, MAX_DRIFT, DRIFT_CANDIDATES) if long else np.zeros(1)
    squares, counts = np.zeros((2, len(drifts), len(tried)))
    margin = reach + int(MAX_DRIFT * len(theirs)) + 2
    for indices in np.array_split(np.arange(len(theirs)), DRIFT_SEGMENTS if long else 1):
        first, last = (round(centre) + int(index) for index in indices[[0, -1]])
        near = ours[max(first - margin, 0) : max(last + margin, 0)]
        if len(near):
            lags, own_squares, own_counts = _squares_by_lag(near, theirs[indices])
            wanted = tried + drifts[:, None] * indices.mean() + indices[0] - max(first - margin, 0)
            squares += np.interp(wanted, lags, own_squares, 0, 0)
            counts += np.interp(wanted, lags, own_counts, 0, 0)
    means = _means(squares, counts).round(9)

    def at(row: int) -> Alignment:
        shift = tried[np.argmin(means[row])] / STEPS_PER_SECOND - rough.unshifted_seconds
        return replace(rough, shift_seconds=float(shift), drift=round(float(drifts[row]), 9))

    return at(len(drifts) // 2), at(int(np.argmin(means.min(axis=1)))) if long else None


def _mean_square(reference: Series, test: Series, alignment: Alignment) -> float:
    errors = test.at(alignment.test_seconds(reference.seconds)) - in_range(reference.values)
    return float(np.nanmean(errors**2)) if np.isfinite(errors).any() else np.inf


def _refine(
    reference: Series, test: Series, alignment: Alignment, ends: list[tuple[int, int]]
) -> Alignment:
    """Move the test's first and last sample by steps, for as long as that lowers the Arms."""
    least = _mean_square(reference, test, alignment)
    for _ in range(SEARCH_SECONDS):
        before = alignment
        for (first, last), step in product(ends, (-1 / STEPS_PER_SECOND, 1 / STEPS_PER_SECOND)):
            moved = replace(
                alignment,
                shift_seconds=alignment.shift_seconds + first * step,
                drift=alignment.drift + (last - first) * step / test.duration,
            )
            if (square := _mean_square(reference, test, moved)) < least - 1e-9:
                alignment, least = moved, square
        if alignment == before:
            break
    return alignment


def _by_marks(reference: Readings, test: Readings) -> float | None:
    """Where the test's first sample lies in the reference, if both show the same jolts."""
    if reference.motion is None or test.motion is None:
        return None
    ours, theirs = _jolts(reference.motion), _jolts(test.motion)
    if not ours.any() or not theirs.any():
        return None
    likeness = scipy.signal.correlate(ours, theirs, method="fft")
    if likeness.max() < MIN_MARK_CORRELATION * np.linalg.norm(ours) * np.linalg.norm(theirs):
        return None
    lag = (int(np.argmax(likeness)) + 1 - len(theirs)) / STEPS_PER_SECOND
    own, other = (
        seconds_after(r.motion.start if r.motion else None, r.spo2.start) for r in (reference, test)
    )
    return lag + own - other


def _jolts(motion: Series) -> Floats:
    """How sharply the device moved in each step, whatever its unit and its axis."""
    changes = np.nan_to_num(np.abs(np.diff(motion.values, prepend=motion.values[:1])))
    steps = np.bincount((motion.seconds * STEPS_PER_SECOND).astype(np.intp), changes)
    standing_out = np.where(steps > max(5 * np.median(steps), steps.max() / 5), 1.0, 0.0)
    return np.convolve(standing_out, np.hanning(2 * STEPS_PER_SECOND + 1), "same")
