"""The result of several nights, in the form of one night's, so that all that reads one reads it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from operator import attrgetter
from typing import TypeVar

from scoring.indices import pooling
from scoring.indices.doubt import Doubt
from scoring.indices.pooling import Night, index_hours, sleep_hours, weigh, weigh_range
from scoring.indices.ranges import find_central_range
from scoring.model.oxygen import Oxygen, Screen
from scoring.model.recording import Role
from scoring.model.result import CheyneStokes, Pairs, Pulse, Result, Timeline, classify
from scoring.pipeline.advice import list_warnings

Value = TypeVar("Value")

monitoring_hours = attrgetter("monitoring_hours")


def pool(nights: Sequence[Night]) -> tuple[Result, list[str | None]]:
    """The pooled result, and why each night is left out of it. Events stay with their nights."""
    left_out = pooling.choose(nights)
    kept = [night for night, reason in zip(nights, left_out, strict=True) if reason is None]
    results = [night.result for night in kept]
    first = (results or [nights[0].result])[0]
    treated = any(night.treated for night in kept) or all(night.treated for night in nights)
    rates = pooling.pool_rates(results)
    odi = {n: rate.per_hour for n in (3, 4) if (rate := rates.get(f"desaturation{n}"))}
    index = weigh(results, attrgetter("severity_index"), index_hours)
    ends = weigh_range(results, attrgetter("severity_index_range"), index_hours)
    low, high = ends or (None, None)
    doubt = Doubt(index=index, odi=odi.get(first.settings.rule), low=low, high=high)
    verdict, verdict_reasons = pooling.judge(results)
    refusal = pooling.why_no_class(results, index, verdict, treated=treated)
    severity = classify(index) if index is not None and refusal is None else None
    most = index if high is None else high
    hidden = pooling.worse_left_out(nights, left_out, most) or pooling.outweighed(results, most)
    hypoxemia = pooling.low_oxygen(results)
    of_index = hidden or pooling.review_reason(results, doubt, has_class=severity is not None)
    review_reason = hypoxemia or of_index
    channels = _shared([night.result.channels for night in kept or nights])
    pooled = Result(
        recording_hours=sum(result.recording_hours for result in results),
        monitoring_hours=sum(map(monitoring_hours, results)),
        sleep_hours=sum(map(sleep_hours, results)) or None,
        sleep_estimated=any(night.result.sleep_estimated for night in kept or nights),
        rei=weigh(results, attrgetter("rei"), monitoring_hours),
        ahi=weigh(results, attrgetter("ahi"), sleep_hours),
        odi3=odi.get(3),
        odi4=odi.get(4),
        severity=severity,
        severity_basis=first.severity_basis if results else None,
        severity_index=index,
        no_class_reason=refusal,
        borderline=False,
        borderline_reasons=(),
        verdict=verdict,
        verdict_reasons=verdict_reasons,
        rates=rates,
        rei_range=weigh_range(results, attrgetter("rei_range"), monitoring_hours),
        severity_index_range=ends,
        severity_range=doubt.classes if severity else None,
        needs_review=review_reason is not None,
        review_reason=review_reason,
        central_range=find_central_range(rates),
        sustained_hypoxemia=any(result.sustained_hypoxemia for result in results),
        snoring_percent=weigh(results, attrgetter("snoring_percent"), monitoring_hours),
        device=", ".join(dict.fromkeys(filter(None, (result.device for result in results)))),
        belt_kind=first.belt_kind if all(r.belt_kind == first.belt_kind for r in results) else "",
        engine_version=", ".join(dict.fromkeys(n.result.engine_version for n in kept or nights)),
        settings=first.settings,
        checksums=tuple(dict.fromkeys(one for result in results for one in result.checksums)),
        method=first.method,
        start=first.start,
        alternative_start=None,
        # The pooled timeline has no positions, though its rates do.
        channels={role: name for role, name in channels.items() if role is not Role.POSITION},
        labels=(),
        doubts=(),
        sensors=_shared([night.result.sensors for night in kept or nights]),
        timeline=_end_to_end(results or [first], treated=treated),
        unusable=(),
        events=(),
        near_misses=(),
        other_rule_events=(),
        oxygen=_oxygen([result for result in results if result.oxygen]),
        screen=_screen([result.screen for result in results if result.screen]),
        apnea_minutes=None,
        pulse=_pulse([result for result in results if result.pulse]),
        cheyne_stokes=_cheyne_stokes([r.cheyne_stokes for r in results if r.cheyne_stokes]),
        position_hours=(),
        position_names=(),
        file_warnings=(),
        warnings=(),
    )
    disagreement = () if treated else pooling.disagreement(results)
    warnings = (*disagreement, *list_warnings(pooled), *filter(None, [of_index]))
    return replace(pooled, warnings=tuple(dict.fromkeys(warnings))), left_out


def _shared(tables: Sequence[dict[Role, Value]]) -> dict[Role, Value]:
    return {role: one for role, one in tables[0].items() if all(t.get(role) == one for t in tables)}


def _end_to_end(results: Sequence[Result], *, treated: bool) -> Timeline:
    timelines = [result.timeline for result in results]
    starts = [0.0, *accumulate(timeline.duration_seconds for timeline in timelines)]

    def joined(name: str) -> Pairs:
        parts = zip(starts, map(attrgetter(name), timelines), strict=False)
        return tuple((at + start, at + end) for at, pairs in parts for start, end in pairs)

    return Timeline(
        duration_seconds=starts[-1],
        analysed=joined("analysed"),
        breathing=joined("breathing"),
        spo2=joined("spo2"),
        on_treatment=treated,
    )


def _oxygen(results: Sequence[Result]) -> Oxygen | None:
    nights = [result.oxygen for result in results if result.oxygen]
    if not nights:
        return None

    def mean(name: str) -> float:
        def seconds(result: Result) -> float:
            return sum(end - start for start, end in result.timeline.spo2)

        return weigh(results, attrgetter(f"oxygen.{name}"), seconds) or 0.0

    histogram: dict[int, float] = defaultdict(float)
    for level, minutes in (pair for night in nights for pair in night.histogram):
        histogram[level] += minutes
    return Oxygen(
        mean=mean("mean"),
        nadir=min(night.nadir for night in nights),
        minutes_below_90=sum(night.minutes_below_90 for night in nights),
        percent_below_90=mean("percent_below_90"),
        minutes_below_88=sum(night.minutes_below_88 for night in nights),
        percent_below_88=mean("percent_below_88"),
        hypoxic_burden=weigh(results, attrgetter("oxygen.hypoxic_burden"), sleep_hours),
        histogram=tuple(sorted(histogram.items())),
        average_curve=None,
        abosa={},
    )


def _screen(screens: Sequence[Screen]) -> Screen | None:
    """One positive night makes it positive: the screen was never validated on pooled nights."""
    answers = {screen.positive for screen in screens}
    if not screens:
        return None
    return Screen(
        model=screens[0].model,
        labelled_minutes=sum(screen.labelled_minutes for screen in screens),
        apnea_minute_count=sum(screen.apnea_minute_count for screen in screens),
        m_ahi_tib=None,
        positive=any(answers) or (None if None in answers else False),
    )


def _pulse(results: Sequence[Result]) -> Pulse | None:
    nights = [result.pulse for result in results if result.pulse]
    mean = weigh(results, attrgetter("pulse.mean"), monitoring_hours)
    if mean is None:
        return None
    lowest, highest = min(n.lowest for n in nights), max(n.highest for n in nights)
    return Pulse(mean=mean, lowest=lowest, highest=highest)


def _cheyne_stokes(nights: Sequence[CheyneStokes]) -> CheyneStokes | None:
    if not nights:
        return None
    shown = max(nights, key=lambda night: (night.present, night.periodic))
    return replace(shown, episodes=(), percent_of_night=None)
