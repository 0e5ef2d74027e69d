"""Two scorings of one night against each other, over the time that both count."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from scoring.model import spans
from scoring.model.events import RESPIRATORY, Event, Kind, outlines
from scoring.model.result import Result
from scoring.pipeline.edit.left_out import scorable, touching
from scoring.research.agreement.matching import Matches, match_events, pair_events, touched
from scoring.research.agreement.statistics import Confusion, judge_table, tabulate

EPOCH_SECONDS = 30


@dataclass(frozen=True, kw_only=True)
class PairAgreement:
    nights: int = 1
    # Whether an apnea or a hypopnea touches each epoch.
    epochs: Confusion
    events: Matches
    # The second's index minus the first's, on each night on which both have one.
    differences: tuple[float, ...]

    @property
    def mean_difference(self) -> float | None:
        return fmean(self.differences) if self.differences else None

    @property
    def mean_absolute_difference(self) -> float | None:
        return fmean(map(abs, self.differences)) if self.differences else None


@dataclass(frozen=True)
class Disagreement:
    """An event that one scoring lacks, or that the two type differently."""

    first: Event | None
    second: Event | None

    @property
    def stretch(self) -> tuple[float, float]:
        events = [one for one in (self.first, self.second) if one]
        return min(one.start for one in events), max(one.end for one in events)


def breathing_events(result: Result) -> list[Event]:
    return [event for event in result.events if event.kind in RESPIRATORY]


def compare_scorings(first: Result, second: Result) -> PairAgreement:
    time = spans.intersect(scorable(first.timeline), scorable(second.timeline))
    count = int(first.timeline.duration_seconds // EPOCH_SECONDS)
    starts = EPOCH_SECONDS * np.arange(count, dtype=np.float64)
    is_counted = spans.overlap(time, starts, starts + EPOCH_SECONDS) >= EPOCH_SECONDS / 2
    both = [outlines(breathing_events(one)) for one in (first, second)]
    both = [own[np.array(touching(time, own.tolist()), dtype=bool)] for own in both]
    one, other = (touched(own, count, EPOCH_SECONDS)[is_counted] for own in both)
    indices = first.severity_index, second.severity_index
    differences: tuple[float, ...] = ()
    if None not in indices and first.severity_basis is second.severity_basis:
        differences = (round(indices[1] or 0, 1) - round(indices[0] or 0, 1),)
    return PairAgreement(
        epochs=tabulate(one, other), events=match_events(*both), differences=differences
    )


def pool_pairs(nights: Sequence[PairAgreement]) -> PairAgreement:
    return PairAgreement(
        nights=len(nights),
        epochs=judge_table(np.sum([night.epochs.table for night in nights], axis=0)),
        events=sum((night.events for night in nights), Matches()),
        differences=tuple(one for night in nights for one in night.differences),
    )


def find_disagreements(first: Result, second: Result) -> list[Disagreement]:
    """In time order. An origin that one scoring leaves open is no disagreement."""
    ones, others = breathing_events(first), breathing_events(second)
    pairs = dict(pair_events(outlines(ones), outlines(others)))
    unpaired = set(range(len(others))) - set(pairs.values())
    found = [Disagreement(None, others[place]) for place in unpaired]
    for place, one in enumerate(ones):
        other = others[pairs[place]] if place in pairs else None
        if other is None or _differ(one, other):
            found.append(Disagreement(one, other))
    return sorted(found, key=lambda one: one.stretch)


def _differ(one: Event, other: Event) -> bool:
    have_origins = one.kind is Kind.APNEA and one.origin and other.origin
    return one.kind is not other.kind or bool(have_origins and one.origin is not other.origin)
