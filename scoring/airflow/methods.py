"""Score a night's breathing by the chosen method, and keep what lies in monitored time."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from itertools import compress
from typing import TypeVar

import numpy as np

from scoring.airflow.body import Body
from scoring.airflow.candidates import find_candidates
from scoring.airflow.clinical_rules import (
    apply_rule,
    find_counted,
    find_flow_reductions,
    find_pauses,
    list_events,
)
from scoring.airflow.effort import Effort, with_origins
from scoring.airflow.periodic import find_cheyne_stokes
from scoring.airflow.published.envelope import score_envelope
from scoring.airflow.published.per_sample import score_per_sample
from scoring.airflow.scores import Scores, score_candidates
from scoring.airflow.sources import BELT_ROLES, Signal, Source, keep_own
from scoring.airflow.weights import WEIGHTS
from scoring.indices.counted_time import Coverage, find_coverage, monitored_time, not_awake
from scoring.model import spans
from scoring.model.events import Confidence, Event, Finding, MissReason, NearMiss, outlines
from scoring.model.recording import Channel, Role, Samples
from scoring.model.result import CheyneStokes, Pairs, Timeline
from scoring.model.settings import Method, Settings, other_rule
from scoring.model.spans import Spans
from scoring.oximetry.desaturations import Desaturations

Found = TypeVar("Found", bound=Finding)


@dataclass(frozen=True)
class BreathingAnalysis:
    events: tuple[Event, ...] = ()
    near_misses: tuple[NearMiss, ...] = ()
    other_rule_events: Pairs = ()
    cheyne_stokes: CheyneStokes | None = None
    # These two are `breath`'s under any rule, so that neither the sleep time nor the hypoxic
    # burden changes with it.
    by_3_percent_rule: tuple[Event, ...] = ()
    flow_reductions: Pairs = ()


def score_breathing(
    signals: dict[Role, Signal],
    sources: Sequence[Source],
    oximetry: Desaturations | None,
    body: Body,
    timeline: Timeline,
    arousals: Pairs,
) -> Scores:
    paired = oximetry if find_coverage(timeline) is Coverage.BOTH else None
    found = find_candidates(sources, signals, body.movement)
    onsets = np.array([start for start, _ in arousals] if paired else [], dtype=np.float64)
    return score_candidates(found, paired, body, WEIGHTS, onsets)


def analyse_breathing(
    scores: Scores,
    signals: dict[Role, Signal],
    sources: Sequence[Source],
    oximetry: Desaturations | None,
    timeline: Timeline,
    settings: Settings,
) -> BreathingAnalysis:
    rules = (settings.rule, other_rule(settings.rule))
    monitored = monitored_time(timeline)
    events, near_misses = apply_rule(scores, settings.rule, spans.total(monitored) / 3600)
    by_3_percent_rule = events if settings.rule == 3 else list_events(scores, 3)
    if settings.method is Method.BREATH:
        others = find_counted(scores, rules[1])
        pauses = find_pauses(scores)
    else:
        flows = [(source, _usable_flow(source.signal)) for source in sources]
        trace = oximetry.trace if oximetry and find_coverage(timeline) is Coverage.BOTH else None
        score = score_envelope if settings.method is Method.ENVELOPE else score_per_sample
        published, by_other_rule = (
            keep_own([(source, score(flow, trace, rule=rule)) for source, flow in flows])
            for rule in rules
        )
        events, near_misses = _graded(published, events, near_misses)
        others, pauses = [(event.start, event.end) for event in by_other_rule], spans.merge([])

    counted = not_awake(timeline, monitored)
    events, unwatched = _split(events, monitored)
    events, awake = _split(events, counted)
    near_misses, outside = _split(near_misses, counted)
    near_misses += [replace(miss, plausible=False) for miss in outside]
    near_misses += [_as_near_miss(event, MissReason.NO_SPO2) for event in unwatched]
    near_misses += [_as_near_miss(event, MissReason.AWAKE) for event in awake]

    effort = Effort([signals[role] for role in BELT_ROLES if role in signals], events)
    events = with_origins(events, pauses, effort)
    return BreathingAnalysis(
        tuple(events),
        tuple(sorted(near_misses, key=lambda miss: miss.start)),
        _touching(others, counted),
        find_cheyne_stokes(events, sources, effort, timeline),
        tuple(_split(by_3_percent_rule, counted)[0]),
        _touching(find_flow_reductions(scores), counted),
    )


def _touching(pairs: Sequence[tuple[float, float]], time: Spans) -> Pairs:
    return tuple(compress(pairs, spans.overlap(time, *np.reshape(pairs, (-1, 2)).T) > 0))


def _graded(
    published: list[Event], own: list[Event], near_misses: list[NearMiss]
) -> tuple[list[Event], list[NearMiss]]:
    """The papers grade nothing. An event is sure where `breath` has a sure one too, and what
    that would count beside it is plausible."""
    sure = [event for event in own if event.confidence is Confidence.SURE]
    starts, ends = outlines(sure).T
    events, confirmed = [], set()
    for event in published:
        index = int(np.searchsorted(ends, event.start, side="right"))
        if index < len(sure) and starts[index] < event.end and index not in confirmed:
            confirmed.add(index)
            event = replace(event, confidence=Confidence.SURE, witnesses=sure[index].witnesses)
        events.append(replace(event, confidence=event.confidence or Confidence.DOUBTFUL))
    taken = spans.merge(outlines(events))
    missed = [
        replace(_as_near_miss(event, MissReason.OTHER_METHOD), plausible=True)
        for event in _split(own, taken)[1]
    ]
    return events, missed + _split([miss for miss in near_misses if miss.plausible], taken)[1]


def _usable_flow(signal: Signal) -> Channel:
    def read() -> Samples:
        samples = signal.channel.read()
        usable = spans.to_mask(signal.quality.usable, signal.channel.rate_hz, len(samples))
        return np.where(usable, samples, np.float32(np.nan))

    return replace(signal.channel, read=read)


def _split(found: Sequence[Found], time: Spans) -> tuple[list[Found], list[Found]]:
    """Those that touch `time`, and the rest."""
    touches = spans.overlap(time, *outlines(found).T) > 0
    return list(compress(found, touches)), list(compress(found, ~touches))


def _as_near_miss(event: Event, reason: MissReason) -> NearMiss:
    evidence = {field.name: getattr(event, field.name) for field in fields(Finding)}
    return NearMiss(reason=reason, **evidence)
