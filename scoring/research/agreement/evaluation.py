"""Compare scorings with a reference: night by night, and overall."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scoring.model import spans
from scoring.model.events import RESPIRATORY, Kind
from scoring.model.result import CLASS_STARTS_PER_HOUR, Basis, Result, Severity
from scoring.research.agreement.matching import Matches, match_events, touched
from scoring.research.agreement.reference import ReferenceNight
from scoring.research.agreement.statistics import (
    Confusion,
    Correlation,
    correlate,
    judge_table,
    tabulate,
)

CLASSES = list(Severity)


@dataclass(frozen=True, kw_only=True)
class NightAgreement:
    name: str
    # Why the night could not be scored.
    refusal: str | None = None
    reference_index: float | None = None
    index: float | None = None
    basis: Basis | None = None
    severity: Severity | None = None
    has_sleep_apnea: bool | None = None
    screen_positive: bool | None = None
    # Apneas and hypopneas together, then apneas alone.
    events: Matches | None = None
    apneas: Matches | None = None
    # Minutes that an event touches; and the oximetry classifier's minutes.
    minutes: Confusion | None = None
    screen_minutes: Confusion | None = None
    desaturation_seconds: Confusion | None = None
    index_range: tuple[float, float] | None = None
    # What reading the reference's scoring had to say.
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class RangeAgreement:
    """Over the nights that have a range: how often it held the reference's index, and its class."""

    nights: int
    held_index: int
    held_class: int
    median_width: float


@dataclass(frozen=True, kw_only=True)
class IndexAgreement:
    # Of the reference minus ours.
    correlation: Correlation
    classes: Confusion
    # By the index from which a night is positive.
    cut_offs: dict[int, Confusion]


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    nights: tuple[NightAgreement, ...]
    index: IndexAgreement | None
    events: Matches | None
    apneas: Matches | None
    minutes: Confusion | None
    screen_minutes: Confusion | None
    screen_nights: Confusion | None
    desaturation_seconds: Confusion | None
    ranges: RangeAgreement | None = None


def compare_night(reference: ReferenceNight, result: Result) -> NightAgreement:
    def ours(*kinds: Kind) -> list[tuple[float, float]]:
        return [(event.start, event.end) for event in result.events if event.kind in kinds]

    def theirs(*kinds: Kind) -> list[tuple[float, float]]:
        return [pair for kind in kinds for pair in reference.events.get(kind, ())]

    duration = result.timeline.duration_seconds
    # A list of desaturations alone says nothing about breathing.
    listed = reference.has_events and bool(theirs(*RESPIRATORY) or not reference.events)
    minutes = reference.minutes
    if minutes is None and listed:
        minutes = touched(theirs(*RESPIRATORY), int(duration // 60), 60).astype(np.float64)
    has_flow = bool(result.timeline.breathing)
    seconds = None
    if theirs(Kind.DESATURATION) and result.timeline.spo2:
        watched = spans.to_mask(spans.merge(result.timeline.spo2), 1, int(duration))
        marks = [touched(of(Kind.DESATURATION), int(duration), 1) for of in (theirs, ours)]
        seconds = tabulate(marks[0][watched], marks[1][watched])
    by_events = listed and has_flow
    return NightAgreement(
        name=reference.name,
        reference_index=reference.ahi,
        index=result.severity_index,
        basis=result.severity_basis,
        severity=result.severity,
        has_sleep_apnea=reference.has_sleep_apnea,
        screen_positive=result.screen.positive if result.screen else None,
        events=match_events(theirs(*RESPIRATORY), ours(*RESPIRATORY)) if by_events else None,
        apneas=match_events(theirs(Kind.APNEA), ours(Kind.APNEA)) if by_events else None,
        minutes=compare_minutes(minutes, touched(ours(*RESPIRATORY), len(minutes), 60))
        if minutes is not None and has_flow
        else None,
        screen_minutes=compare_minutes(minutes, np.array(result.apnea_minutes, dtype=np.float64))
        if minutes is not None and result.apnea_minutes
        else None,
        desaturation_seconds=seconds,
        index_range=result.severity_index_range,
    )


def compare_minutes(reference: np.ndarray, found: np.ndarray) -> Confusion:
    """Over the minutes that both label."""
    both = np.column_stack([reference[: len(found)], found[: len(reference)]])
    return tabulate(*both[np.isfinite(both).all(axis=1)].T)


def compare_indices(reference: Sequence[float], found: Sequence[float]) -> IndexAgreement:
    # The reference is classed as it stands: 4.96 is normal there, though we would print 5.0.
    starts = list(CLASS_STARTS_PER_HOUR.values())
    theirs, ours = (np.searchsorted(starts, side, side="right") for side in (reference, found))
    return IndexAgreement(
        correlation=correlate(reference, found),
        classes=tabulate(theirs, ours, len(CLASSES)),
        cut_offs={int(s): tabulate(theirs > i, ours > i) for i, s in enumerate(starts)},
    )


def summarise_agreement(nights: Sequence[NightAgreement]) -> Evaluation:
    pairs = [
        (night.reference_index, round(night.index, 1))
        for night in nights
        if night.reference_index is not None and night.index is not None
    ]
    screened = [
        (night.has_sleep_apnea, night.screen_positive)
        for night in nights
        if night.has_sleep_apnea is not None and night.screen_positive is not None
    ]
    return Evaluation(
        nights=tuple(nights),
        index=compare_indices(*zip(*pairs, strict=True)) if pairs else None,
        events=_pool_matches([night.events for night in nights]),
        apneas=_pool_matches([night.apneas for night in nights]),
        minutes=_pool([night.minutes for night in nights]),
        screen_minutes=_pool([night.screen_minutes for night in nights]),
        screen_nights=tabulate(*np.array(screened).T) if screened else None,
        desaturation_seconds=_pool([night.desaturation_seconds for night in nights]),
        ranges=_judge_ranges(nights),
    )


def _judge_ranges(nights: Sequence[NightAgreement]) -> RangeAgreement | None:
    rows = [
        (round(night.index_range[0], 1), night.reference_index, round(night.index_range[1], 1))
        for night in nights
        if night.index_range and night.reference_index is not None
    ]
    if not rows:
        return None
    indices = np.array(rows).T
    classes = np.searchsorted(list(CLASS_STARTS_PER_HOUR.values()), indices, side="right")
    held_index, held_class = (
        int(((low <= theirs) & (theirs <= high)).sum()) for low, theirs, high in (indices, classes)
    )
    width = float(np.median(indices[2] - indices[0]))
    return RangeAgreement(
        nights=len(rows), held_index=held_index, held_class=held_class, median_width=width
    )


def _pool_matches(matches: list[Matches | None]) -> Matches | None:
    known = [one for one in matches if one is not None]
    return sum(known, Matches()) if known else None


def _pool(tables: list[Confusion | None]) -> Confusion | None:
    known = [one.table for one in tables if one is not None]
    return judge_table(np.sum(known, axis=0)) if known else None
