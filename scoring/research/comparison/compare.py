"""Compare one subject's test oximeter with the reference (Frisvold 2018)."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from scoring.model import spans
from scoring.model.errors import InputError
from scoring.model.recording import Channel
from scoring.oximetry.desaturations import find_desaturations
from scoring.oximetry.trace import RATE_HZ, Spo2Trace, clean_spo2
from scoring.research.comparison.accuracy import (
    MIN_PAIRS,
    ONE_RECORDING,
    Comparison,
    Counts,
    Paired,
)
from scoring.research.comparison.alignment import Alignment, align, by_clock, in_range
from scoring.research.comparison.readings import Floats, Readings, Series

# Two fingers, and two ways of averaging, do not fall in the very same second.
MATCH_SECONDS = 5.0
AFTER_HOLD_SECONDS = 60.0
# A slow fall lowers the level, which is the median of this long, from one stretch to the next.
LEVEL_SECONDS = 120.0
MIN_SLOW_FALL_POINTS = 2.0


def compare_oximeters(
    reference: Readings,
    test: Readings,
    *,
    shift_seconds: float | None = None,
    drift_percent: float = 0.0,
    holds: Sequence[tuple[float, float]] = (),
) -> Comparison:
    """A given shift replaces the search. `holds` are in seconds from the reference's start."""
    checksums = frozenset(map(_checksum, (reference.spo2, test.spo2)))
    if len(checksums) == 1:
        raise InputError(ONE_RECORDING)
    unshifted, notes = by_clock(reference.spo2, test.spo2), list[str]()
    if shift_seconds is None:
        alignment, notes = align(reference, test)
    elif not np.isfinite(shift_seconds) or not abs(drift_percent) <= 5:
        raise InputError("The shift must be a number, and the drift at most 5%.")
    else:
        by = "user" if shift_seconds or drift_percent else unshifted.by
        alignment = replace(
            unshifted, by=by, shift_seconds=shift_seconds, drift=drift_percent / 100
        )
    aligned = _pair(reference.spo2, test.spo2, alignment)
    if len(aligned.seconds) < MIN_PAIRS:
        raise InputError(
            f"The recordings share under {MIN_PAIRS} readings with the reference at 70 to 100%. "
            "Check that they were made at the same time, and check the clocks or the shift."
        )
    traces = [
        _trace(reference.spo2, reference.spo2, None),
        _trace(test.spo2, reference.spo2, alignment),
    ]
    shared = spans.intersect(traces[0].usable, traces[1].usable)
    ours, theirs = (_falls(trace, shared) for trace in traces)
    our_steps, their_steps = (_on_a_slow_fall(falls, aligned) for falls in (ours, theirs))
    counts = replace(
        count_desaturations(ours[~our_steps], theirs[~their_steps]),
        reference_left_out=int(our_steps.sum()),
        test_left_out=int(their_steps.sum()),
    )
    after = spans.merge([(start, end + AFTER_HOLD_SECONDS) for start, end in holds])
    return Comparison(
        aligned_by=alignment.by,
        shift_seconds=alignment.shift_seconds,
        drift_percent=round(100 * alignment.drift, 5) + 0.0,
        aligned=aligned,
        unshifted=_pair(reference.spo2, test.spo2, unshifted),
        hours=spans.total(shared) / 3600,
        desaturations=counts,
        after_holds=count_desaturations(ours, theirs, within=after) if holds else None,
        holds=list(holds),
        checksums=checksums,
        warnings=[
            *(f"Reference: {warning}" for warning in reference.warnings),
            *(f"Test: {warning}" for warning in test.warnings),
            *notes,
        ],
    )


def count_desaturations(
    reference: Floats, test: Floats, within: spans.Spans | None = None
) -> Counts:
    """From rows of start and end. Several test events in one reference event count once, and one
    test event finds one reference event."""
    starts, ends = reference[:, :1] - MATCH_SECONDS, reference[:, 1:] + MATCH_SECONDS
    near = (test[:, 0] < ends) & (test[:, 1] > starts)
    found, used = np.zeros(len(reference), bool), np.zeros(len(test), bool)
    for row, candidates in enumerate(near):
        if len(free := np.flatnonzero(candidates & ~used)):
            found[row] = used[free[0]] = True
    ours, theirs = np.ones(len(reference), bool), np.ones(len(test), bool)
    if within is not None:
        ours = spans.overlap(within, *reference.T) > 0
        theirs = np.where(
            near.any(axis=0), near[ours].any(axis=0), spans.overlap(within, *test.T) > 0
        )
    return Counts(
        found=int((found & ours).sum()),
        missed=int((~found & ours).sum()),
        false=int((~near.any(axis=0) & theirs).sum()),
        test_events=int(theirs.sum()),
    )


def _on_a_slow_fall(falls: Floats, aligned: Paired) -> NDArray[np.bool_]:
    """Where both oximeters' levels sink before a desaturation, or stay lower after it."""
    seconds, both = np.array(aligned.seconds), np.column_stack([aligned.reference, aligned.test])

    def level(start: float) -> Floats:
        first, end = np.searchsorted(seconds, (start, start + LEVEL_SECONDS))
        return np.median(both[first:end], axis=0) if end > first else np.full(2, np.nan)

    def sinks(start: float, end: float) -> bool:
        levels = [level(at) for at in (start - 2 * LEVEL_SECONDS, start - LEVEL_SECONDS, end)]
        return bool((-np.diff(levels, axis=0) >= MIN_SLOW_FALL_POINTS).all(axis=1).any())

    return np.array([sinks(*fall) for fall in falls.tolist()], dtype=bool)


def _checksum(series: Series) -> str:
    return hashlib.sha256(np.nan_to_num(series.values).round(1).tobytes()).hexdigest()


def _pair(reference: Series, test: Series, alignment: Alignment) -> Paired:
    ours, theirs = in_range(reference.values), test.at(alignment.test_seconds(reference.seconds))
    both = np.isfinite(ours + theirs)
    return Paired(*(column[both].round(3).tolist() for column in (reference.seconds, ours, theirs)))


def _trace(series: Series, reference: Series, alignment: Alignment | None) -> Spo2Trace:
    """Each reading holds until the next, so that the desaturations are those of a scoring."""
    seconds = np.arange(int(reference.duration * RATE_HZ)) / RATE_HZ
    places = np.floor(
        (alignment.test_seconds(seconds) if alignment else seconds) * series.rate_hz + 1e-6
    )
    held = series.at(places / series.rate_hz)
    # An oximeter's false lows are among what a test of it must show.
    return clean_spo2(Channel.from_samples(held, RATE_HZ), reference.duration).abosa


def _falls(trace: Spo2Trace, time: spans.Spans) -> Floats:
    falls = find_desaturations(trace)
    watched = spans.overlap(time, falls.start, falls.end) >= falls.duration - 1
    return np.column_stack([falls.start, falls.end])[watched]
