"""Periodic breathing: events without obstruction, with waxing and waning breaths between them.

It is Cheyne-Stokes breathing only with sure central apneas, at ICSD-3's rate over the night.
"""

from bisect import bisect_left
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from statistics import median

import numpy as np

from scoring.airflow.effort import Effort
from scoring.airflow.obstruction import MAX_PARADOX_AGREEMENT
from scoring.airflow.sources import Source, belts_agree
from scoring.airflow.waveform import RATE_HZ
from scoring.airflow.windows import mean_between
from scoring.indices.counted_time import asleep_within, monitored_time
from scoring.model import spans
from scoring.model.events import Event, Kind, Origin, outlines
from scoring.model.result import CheyneStokes, Timeline
from scoring.model.spans import Spans

MIN_EVENTS_IN_A_ROW = 3
MIN_CYCLE_SECONDS = 40.0
MAX_CYCLE_SECONDS = 150.0
MIN_EVENTS_PER_HOUR = 5.0
# Neither is judged in less time. Periodic breathing needs the rate in any stretch this long.
WINDOW_HOURS = 2.0
# Of a chain's cycles, so many must swell and fade for all of it to count.
MIN_SWELLING_SHARE = 0.5
# Between the quietest points of two cycles: breathing swells for this long, and then fades.
MIN_SWELL_BREATHS = 1.5
SWELL_SHARES = (0.25, 0.9)
# Less of a swing than this is ordinary wavering, whatever its shape.
MAX_TROUGH_SHARE = 0.5
# A hypopnea takes part when effort falls as the rules ask of airflow, and in step with it.
MAX_CENTRAL_EFFORT_SHARE = 0.7
MAX_EFFORT_PER_FLOW = 1.5


def find_cheyne_stokes(
    events: Sequence[Event], sources: Sequence[Source], effort: Effort, timeline: Timeline
) -> CheyneStokes | None:
    """None where it cannot be judged: without belts, or in under two hours."""
    belted = spans.union(*(belt.quality.usable for belt in effort.belts))
    if min(spans.total(monitored_time(timeline)), spans.total(belted)) < WINDOW_HOURS * 3600:
        return None
    time = outlines(events)
    opposed, measured = _belts_opposed(time, effort), effort.measure(time)

    @cache
    def may_be_central(index: int) -> bool:
        event = events[index]
        if event.kind is Kind.APNEA or event.origin:
            return event.origin is Origin.CENTRAL or event.origin_doubtful
        if opposed[index] or not measured.belt_counts[index]:
            return False
        flow_left = 1 - (event.flow_drop_percent or 0) / 100
        most = min(MAX_CENTRAL_EFFORT_SHARE, MAX_EFFORT_PER_FLOW * flow_left)
        return bool(median(measured.shares[measured.parts[index]].tolist()) <= most)

    chained, swelling = np.zeros((2, len(events) + 1), dtype=bool)
    cycles = np.diff(time[:, 0])
    in_step = (cycles >= MIN_CYCLE_SECONDS) & (cycles <= MAX_CYCLE_SECONDS)
    for index in in_step.nonzero()[0].tolist():
        if may_be_central(index) and may_be_central(index + 1):
            chained[index] = True
            swelling[index] = _waxes_and_wanes(events[index], events[index + 1], sources)
    # One ragged cycle between two clear ones does not end an episode.
    periodic = swelling | (chained & np.roll(swelling, 1) & np.roll(swelling, -1))
    for first, last in spans.runs(chained).tolist():
        periodic[first:last] |= swelling[first:last].mean() > MIN_SWELLING_SHARE
    runs = [events[first : last + 1] for first, last in spans.runs(periodic)]
    return _judge(runs, events, timeline)


def recount_cheyne_stokes(
    found: CheyneStokes | None, events: Sequence[Event], timeline: Timeline
) -> CheyneStokes | None:
    """After a review, which can take events out of the episodes but finds no new episode."""
    if found is None or spans.total(monitored_time(timeline)) < WINDOW_HOURS * 3600:
        return None
    open_airway = [event for event in events if event.origin in (Origin.CENTRAL, None)]
    starts = [event.start for event in open_airway]
    runs = [open_airway[bisect_left(starts, a) : bisect_left(starts, b)] for a, b in found.episodes]
    return _judge(runs, events, timeline)


def _judge(
    runs: Sequence[Sequence[Event]], events: Sequence[Event], timeline: Timeline
) -> CheyneStokes:
    monitored = monitored_time(timeline)
    episodes = [run for run in runs if len(run) >= MIN_EVENTS_IN_A_ROW]
    within = [event for episode in episodes for event in episode]
    starts = np.array([event.start for event in within])
    in_window = np.searchsorted(starts, starts + WINDOW_HOURS * 3600) - np.arange(len(starts))
    periodic = bool(in_window.max(initial=0) >= MIN_EVENTS_PER_HOUR * WINDOW_HOURS)
    # A belt cannot prove a hypopnea central, so the rates are of apneas alone.
    apneas = sum(event.kind is Kind.APNEA for event in within)
    central = sum(event.kind is Kind.APNEA and event.origin is Origin.CENTRAL for event in events)
    least = MIN_EVENTS_PER_HOUR * spans.total(asleep_within(timeline, monitored)) / 3600
    cycles = [b.start - a.start for episode in episodes for a, b in pairwise(episode)]
    stretches = tuple((episode[0].start, episode[-1].end) for episode in episodes)
    seconds = spans.total(spans.intersect(spans.merge(stretches), monitored))
    return CheyneStokes(
        present=periodic and min(apneas, central) >= least,
        episodes=stretches,
        cycle_seconds=round(float(np.median(cycles)), 1) if cycles else None,
        percent_of_night=100 * seconds / spans.total(monitored),
        periodic=periodic,
    )


def _belts_opposed(time: Spans, effort: Effort) -> list[bool]:
    """All night long that may be the wiring and not paradox, but nobody can tell which."""
    if len(effort.belts) < 2:
        return [False] * len(time)
    return list(mean_between(belts_agree(*effort.belts), *time.T) <= MAX_PARADOX_AGREEMENT)


def _waxes_and_wanes(first: Event, second: Event, sources: Sequence[Source]) -> bool:
    """An obstruction ends in a gasp; here breathing takes some breaths to swell and to fade."""
    signal = sources[0].signal
    if len(sources) > 1:
        shares = [spans.overlap(source.time, first.end, second.end) for source in sources]
        signal = sources[int(np.argmax(shares))].signal
    middles = [int((event.start + event.end) / 2 * RATE_HZ) for event in (first, second)]
    sizes = signal.breaths.excursion[middles[0] : middles[1]]
    low, high = sizes.min(), sizes.max()
    if low > MAX_TROUGH_SHARE * high:
        return False
    begun, full = ((sizes >= low + share * (high - low)).nonzero()[0] for share in SWELL_SHARES)
    least = MIN_SWELL_BREATHS * signal.breaths.breath_seconds * RATE_HZ
    return bool(full[0] - begun[0] >= least and begun[-1] - full[-1] >= least)
