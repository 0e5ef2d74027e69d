"""The result of an imported scoring: its events, over the time that Eupnea finds usable."""

from collections.abc import Sequence
from dataclasses import replace

from scoring.airflow.periodic import recount_cheyne_stokes
from scoring.indices.counted_time import Coverage, asleep_within, find_coverage, monitored_time
from scoring.indices.imported import find_clock_error
from scoring.indices.summary import summarise
from scoring.model import spans
from scoring.model.events import RESPIRATORY, Confidence, Event, Kind, Origin, outlines
from scoring.model.imported import BREATHING_TYPES, EventType, ScoredEvent, Scoring
from scoring.model.reasons import Code, because
from scoring.model.result import ImportedScoring, Result, Severity, Timeline, classify
from scoring.model.spans import Spans
from scoring.oximetry.findings import measure_burden
from scoring.oximetry.trace import Spo2Trace
from scoring.sleep.timeline import as_pairs

# Eupnea's own exports round a length to a tenth of a second.
ROUNDING_SECONDS = 0.06
# A scorer's mark seldom begins on the top and ends on the nadir.
DESATURATION_MARGIN_SECONDS = 5.0
AT_ODDS = (Code.EVENTS_MISSED, Code.EVENTS_OVERCOUNTED)


def apply_scoring(
    automatic: Result, scoring: Scoring, trace: Spo2Trace | None, other_part: Spans
) -> Result:
    """What the scoring does not list stays Eupnea's. `other_part` is the rest of a split night."""
    listed = [one for one in scoring.events if not spans.contains(other_part, one.start)]
    own_breathing = _breathing_of(automatic)
    own_dips = [event for event in automatic.events if event.kind is Kind.DESATURATION]
    breathing, dips = own_breathing, own_dips
    if has_breathing := _scores_breathing(scoring, automatic.timeline):
        breathing = _as_events([e for e in listed if e.type in BREATHING_TYPES], breathing, trace)
    if has_dips := bool(scoring.of(EventType.DESATURATION) and trace):
        dips = _as_events([e for e in listed if e.type is EventType.DESATURATION], dips, trace)

    result = automatic
    # Eupnea's own scoring, exported and imported, keeps its evidence and its range.
    if breathing != own_breathing:
        result = _with_breathing(result, breathing, dips, trace)
    nadirs = {dip.end for dip in dips}
    recoveries = [
        event
        for event in automatic.events
        if event.kind is Kind.RECOVERY and (dips == own_dips or event.start in nadirs)
    ]
    events = tuple(sorted((*breathing, *dips, *recoveries), key=lambda event: event.start))
    summary = summarise(
        events,
        result.timeline,
        result.settings,
        result.other_rule_events,
        result.near_misses if result is automatic else None,
        result.apnea_minutes,
    )
    result = replace(result, **vars(summary), events=events)

    warnings = [*scoring.doubts, *_doubt_the_clock(breathing if has_breathing else [], own_dips)]
    notes, doubts = [], [*warnings]
    if has_breathing:
        notes += _notes_on_breathing(automatic, result, breathing)
        doubts += _doubts_of_breathing(automatic, result, breathing)
    elif result.timeline.breathing:
        notes.append("The imported scoring lists no apneas or hypopneas, so these are Eupnea's.")
    notes += _notes_on_dips(dips if has_dips else None, scoring, trace)
    if (
        has_dips
        and 2 * (result.odi3 or 0) < (own := automatic.odi3 or 0)
        and classify(own) is not Severity.NORMAL
    ):
        doubts.append(
            f"The imported desaturations give an ODI 3% of {result.odi3:.1f}, and Eupnea measures "
            f"{own:.1f}. Check that the scoring lists them all."
        )
    imported = ImportedScoring(
        source=scoring.source,
        files=scoring.files,
        counts={one.value: len(scoring.of(one)) for one in EventType},
        unknown=scoring.unknown,
        gives_index=has_breathing if result.timeline.breathing else has_dips,
        severity=result.severity,
        severity_basis=result.severity_basis,
        severity_index=result.severity_index,
        warnings=(*warnings, *scoring.warnings),
        notes=(*doubts[len(warnings) :], *notes),
    )
    reasons = [because(Code.IMPORT_IN_DOUBT, why=doubt) for doubt in doubts[:1]]
    return replace(
        result,
        imported=imported,
        needs_review=result.needs_review or bool(doubts),
        review_reason=result.review_reason or next(iter(doubts), None),
        reasons=(*result.reasons, *reasons),
    )


def _breathing_of(result: Result) -> list[Event]:
    return [event for event in result.events if event.kind in RESPIRATORY]


def _scores_breathing(scoring: Scoring, timeline: Timeline) -> bool:
    """An empty list says nothing of a night whose breathing was not recorded."""
    return scoring.scores_breathing and bool(timeline.breathing or scoring.of(*BREATHING_TYPES))


def _as_events(
    listed: Sequence[ScoredEvent], automatic: Sequence[Event], trace: Spo2Trace | None
) -> list[Event]:
    found = {round(event.start, 2): event for event in automatic}
    events = []
    for one in listed:
        kind, origin = Kind(one.type), Origin(one.origin) if one.origin else None
        same = found.get(round(one.start, 2))
        if same and (same.kind, same.origin) == (kind, origin):
            stated = same.spo2_change if one.spo2_change is None else one.spo2_change
            is_as_deep = abs((stated or 0) - (same.spo2_change or 0)) < 0.1
            if is_as_deep and abs(same.duration - one.duration) < ROUNDING_SECONDS:
                events.append(same)
                continue
        change, nadir = one.spo2_change, one.spo2_nadir
        if kind is Kind.DESATURATION and trace and None in (change, nadir):
            margin = DESATURATION_MARGIN_SECONDS
            fall = trace.deepest_fall(max(one.start - margin, 0), one.end + margin)
            top, low = trace.values[list(fall)].tolist()
            change, nadir = change or round(top - low, 2), nadir or round(low, 2)
        events.append(
            Event(
                kind=kind,
                origin=origin,
                origin_doubtful=one.origin_doubtful,
                start=one.start,
                duration=one.duration,
                spo2_change=change,
                spo2_nadir=nadir,
                confidence=Confidence.SURE,
            )
        )
    return events


def _with_breathing(
    automatic: Result, breathing: list[Event], dips: list[Event], trace: Spo2Trace | None
) -> Result:
    """All that follows from the apneas and hypopneas, but the summary."""
    timeline, oxygen = automatic.timeline, automatic.oxygen
    # The scorer saw a breathing signal that these files lack.
    timeline = replace(timeline, breathing=timeline.breathing or timeline.spo2)
    pairs = as_pairs(outlines(breathing))
    reductions = pairs if find_coverage(timeline) is Coverage.BOTH else None
    if oxygen and trace:
        curve, burden = measure_burden(trace, timeline, reductions, [dip.end for dip in dips])
        oxygen = replace(oxygen, average_curve=curve, hypoxic_burden=burden)
    return replace(
        automatic,
        timeline=timeline,
        oxygen=oxygen,
        near_misses=(),
        # Its scorer chose the rule, so no other rule puts the class in doubt.
        other_rule_events=pairs,
        flow_reductions=reductions,
        cheyne_stokes=recount_cheyne_stokes(automatic.cheyne_stokes, breathing, timeline),
        lag_seconds=None,
    )


def _notes_on_breathing(automatic: Result, result: Result, breathing: list[Event]) -> list[str]:
    notes = []
    if not automatic.timeline.breathing:
        notes.append(
            "The files hold no usable breathing signal, so the imported events cannot be checked "
            "against one. They are counted over the time with usable SpO2."
        )
    monitored, edges = monitored_time(result.timeline), outlines(breathing).T
    unwatched = int((spans.overlap(monitored, *edges) == 0).sum())
    awake = int((spans.overlap(asleep_within(result.timeline, monitored), *edges) == 0).sum())
    for count, where, index in (
        (unwatched, "in time that is not analysed or has no usable signal", "any index"),
        (awake - unwatched, "outside the hypnogram's sleep", "the AHI"),
    ):
        if count:
            notes.append(
                f"Imported apneas and hypopneas {where}: {count} of {len(breathing)}. They are "
                f"listed, but do not count in {index}."
            )
    return notes


def _doubt_the_clock(breathing: list[Event], own_dips: list[Event]) -> list[str]:
    if (shift := find_clock_error(breathing, own_dips)) is None:
        return []
    return [
        "The night's desaturations would follow the imported events if those were about "
        f"{abs(shift) / 60:.0f} min {'later' if shift > 0 else 'earlier'}. Check that the two "
        "clocks agree."
    ]


def _doubts_of_breathing(automatic: Result, result: Result, breathing: list[Event]) -> list[str]:
    doubts = []
    if not breathing and classify(automatic.severity_index or 0) is not Severity.NORMAL:
        doubts.append(
            "The imported scoring lists no apnea or hypopnea, though Eupnea finds many. Check that "
            "they were exported."
        )
    counted = sum(result.rates[kind].count for kind in RESPIRATORY if kind in result.rates)
    if result.severity and result.severity_index and not result.severity_index_range:
        with_all = classify(result.severity_index * len(breathing) / counted)
        if with_all is not result.severity:
            doubts.append(
                f"Of the {len(breathing)} imported apneas and hypopneas, {counted} lie in the time "
                f"that counts. With all of them the night would be {with_all}."
            )
    # Where it is Eupnea's own, the summary has weighed this already.
    if not result.severity_index_range:
        doubts += [reason.sentence for reason in result.reasons if reason.code in AT_ODDS]
    return doubts


def _notes_on_dips(
    dips: list[Event] | None, scoring: Scoring, trace: Spo2Trace | None
) -> list[str]:
    if dips is None:
        if trace is None and scoring.of(EventType.DESATURATION):
            return ["The files hold no SpO2, so the imported desaturations give no ODI."]
        return ["The imported scoring lists no desaturations, so the ODI is Eupnea's."] * bool(
            trace
        )
    depths = [dip.spo2_change or 0 for dip in dips]
    if shallow := sum(depth < 3 for depth in depths):
        return [f"Imported desaturations of under 3 points do not count in the ODI: {shallow}."]
    if depths and min(depths) >= 4:
        return ["No imported desaturation is under 4 points, so the ODI 3% may be too low."]
    return []
