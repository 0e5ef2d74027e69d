"""The sentences that go with a result."""

from scoring.exports.wording import imported_index, is_imported
from scoring.indices.doubt import find_unwatched
from scoring.model import spans
from scoring.model.events import Evidence, Fault, Kind, MissReason
from scoring.model.oxygen import Screen
from scoring.model.reasons import spell_hours
from scoring.model.recording import Role
from scoring.model.result import (
    TO_TREAT,
    CheyneStokes,
    Result,
    Severity,
    Summary,
    TreatedPart,
    Verdict,
)
from scoring.model.settings import Method

CENTRAL_PER_HOUR = 5.0
# The share of time below 90% that calls for a look whatever the index.
HYPOXEMIA_PERCENT = 10.0
MIN_UNWATCHED_EVENTS = 10
MIN_OUT_OF_BED_MINUTES = 20
MIN_LOOSE_PROBE_MINUTES = 5
MIN_MOUTH_BREATHING_SPELLS = 3


def list_warnings(result: Result) -> tuple[str, ...]:
    """The summary's reasons and what else stands out, then the files' warnings."""
    sentences = [
        *_whose(result),
        *result.time_notes,
        _treated_part(result.treated_part),
        *result.verdict_reasons,
        result.no_class_reason,
        result.review_reason,
        *(reason.sentence for reason in result.reasons),
        *result.borderline_reasons,
        _other_hours(result),
        _screen_disagrees(result, result.screen),
        _low_oxygen(result),
        _loose_probe(result),
        _unwatched(result),
        _mouth_breathing(result),
        _out_of_bed(result),
        _desaturations_in_movement(result),
        describe_central(result),
        _periodic(result.cheyne_stokes),
        _by_arousal(result),
        _method(result),
        _treatment(result),
        _position(result),
        *result.doubts,
        *result.file_warnings,
    ]
    if result.severity is Severity.NORMAL:
        sentences.append("A normal home test does not rule out sleep apnea.")
    sentences.append(_next_step(result))
    return tuple(dict.fromkeys(sentence for sentence in sentences if sentence))


def _whose(result: Result) -> list[str]:
    if imported := result.imported:
        said = f"This is an imported scoring, from {imported.source}, and not Eupnea's own."
        if not imported.gives_index:
            said = f"This is Eupnea's own index, with events imported from {imported.source}."
        elif imported.counts["hypopnea"]:
            said += " Its hypopneas count as they were scored, by whichever rule."
        return [said, *imported.warnings, *imported.notes]
    if (carried := result.carried) is None:
        return []
    said = f"The night's files carry another scoring, from {carried.source}"
    if index := imported_index(carried, result.settings.rule):
        return [f"{said}: {index}. The index here is not of its events.", *carried.warnings]
    return [f"{said}, which gives no index of its own.", *carried.warnings]


def _by_arousal(result: Result) -> str | None:
    count = sum(
        event.kind is Kind.HYPOPNEA
        and Evidence.AROUSAL in event.witnesses
        and (event.spo2_change or 0) < result.settings.rule
        for event in result.events
    )
    if not count or result.settings.rule != 3:
        return None
    return f"Hypopneas that have an imported arousal in place of a desaturation: {count}."


def _next_step(result: Result) -> str | None:
    """Kapur 2017: one home test that fails to answer is not followed by another."""
    if result.timeline.on_treatment or result.timeline.is_split:
        return None
    low = result.severity_range[0] if result.severity_range else result.severity
    if result.verdict is not Verdict.INADEQUATE and low not in (None, Severity.NORMAL):
        return None
    return (
        "If sleep apnea is still suspected after a negative, inconclusive or inadequate home "
        "test, the next step is polysomnography."
    )


def _other_hours(result: Result) -> str | None:
    if result.timeline.odi_left_out is None:
        return None
    return "To take other hours, score the night again with a start and a stop."


def _screen_disagrees(summary: Summary, screen: Screen | None) -> str | None:
    if screen is None or screen.positive is None or summary.rei is None:
        return None
    opposed = (Severity.NORMAL,) if screen.positive else TO_TREAT
    if summary.severity not in opposed:
        return None
    return (
        f"Airflow and oximetry disagree: the class is {summary.severity}, but the oximetry screen "
        f"is {'positive' if screen.positive else 'negative'}. Check the traces."
    )


def _low_oxygen(result: Result) -> str | None:
    if result.oxygen is None or result.oxygen.percent_below_90 < HYPOXEMIA_PERCENT:
        return None
    if result.severity in TO_TREAT or result.sustained_hypoxemia:
        return None
    low = f"SpO2 was below 90% for {result.oxygen.percent_below_90:.0f}% of the time"
    return f"{low}, which the class does not reflect." if result.severity else f"{low}."


def _unwatched(result: Result) -> str | None:
    found = find_unwatched(result.timeline, result.near_misses)
    if found.count < MIN_UNWATCHED_EVENTS:
        return None
    return (
        f"Breathing paused or fell clearly {found.count} times in the {found.seconds / 60:.0f} "
        "minutes without usable SpO2. The index leaves them out: check the traces."
    )


def _treated_part(part: TreatedPart | None) -> str | None:
    if part is None:
        return None
    apneas = part.rates.get("apnea")
    index = part.severity_index if part.rei is not None else apneas and apneas.per_hour
    if index is None:
        return "The part on PAP has too little usable signal for an index."
    counted = "apneas" if part.rei is None else "apneas and hypopneas"
    low = " SpO2 stayed below 90% on PAP." if part.sustained_hypoxemia else ""
    time = spell_hours(part.monitoring_hours)
    return f"On PAP there were {index:.1f} {counted} an hour, over {time}.{low}"


def _mouth_breathing(result: Result) -> str | None:
    count = sum(m.reason is MissReason.MOUTH_BREATHING and m.plausible for m in result.near_misses)
    if count < MIN_MOUTH_BREATHING_SPELLS:
        return None
    return (
        f"Nasal pressure was lost {count} times while the belts and SpO2 went on unchanged. The "
        "likely cause is breathing through the mouth, so only the range's high end counts them."
    )


def _minutes_with(fault: Fault, result: Result) -> float:
    time = spans.merge([(one.start, one.end) for one in result.unusable if one.fault is fault])
    return spans.total(spans.intersect(time, spans.merge(result.timeline.analysed))) / 60


def _loose_probe(result: Result) -> str | None:
    minutes = _minutes_with(Fault.LOOSE_PROBE, result)
    if minutes < MIN_LOOSE_PROBE_MINUTES:
        return None
    return (
        f"For {minutes:.0f} minutes SpO2 was low and flat among many dropouts, as with a loose "
        "probe. That time is left out."
    )


def _out_of_bed(result: Result) -> str | None:
    minutes = _minutes_with(Fault.OUT_OF_BED, result)
    if minutes < MIN_OUT_OF_BED_MINUTES:
        return None
    return f"By the movement, the patient was up for {minutes:.0f} minutes, which are left out."


def _desaturations_in_movement(result: Result) -> str | None:
    """With breathing beside them, the false ones are already out of the ODI."""
    if result.timeline.breathing or result.severity in (None, Severity.NORMAL):
        return None
    falls = [event for event in result.events if event.kind is Kind.DESATURATION]
    moved = spans.overlap(
        spans.merge(result.timeline.movement), [e.start for e in falls], [e.end for e in falls]
    )
    if 2 * (moved > 0).sum() <= len(falls):
        return None
    return (
        "The body moved in most of the desaturations. Oximetry alone cannot tell a shaken probe "
        "from an arousal, so the ODI may be too high."
    )


def describe_central(summary: Summary) -> str | None:
    if (central := summary.rates.get("central")) is None:
        return None
    # An older result has neither the range nor unclassified apneas.
    _, high = summary.central_range or (0, central.per_hour or 0)
    if high < CENTRAL_PER_HOUR:
        return None
    unclassified = summary.rates["unclassified"].count if summary.central_range else 0
    more = f" With the {unclassified} unclassified apneas, it could be {high:.1f} an hour."
    if (central.per_hour or 0) >= CENTRAL_PER_HOUR:
        said = f"{central.per_hour:.1f} apneas an hour are central, with no effort on the belts."
    else:
        said = f"The central index is {central.per_hour:.1f} an hour."
    return said + more * (unclassified > 0)


def _periodic(found: CheyneStokes | None) -> str | None:
    if found is None or not (found.present or found.periodic):
        return None
    share = found.percent_of_night
    length = "" if share is None else f" It fills {share:.0f}% of the monitoring time."
    if found.present:
        return f"The night shows Cheyne-Stokes breathing.{length}"
    return f"There is periodic breathing, with too few sure central apneas to say more.{length}"


def _method(result: Result) -> str | None:
    if result.method is Method.BREATH or not result.timeline.breathing or is_imported(result):
        return None
    return (
        f"The {result.method} method follows its publication and overcounts on healthy nights. "
        "Use the breath method for a clinical decision."
    )


def _treatment(result: Result) -> str | None:
    if not result.timeline.on_treatment:
        return None
    return "The flow is a PAP machine's, so the figures describe a night on treatment."


def _position(result: Result) -> str | None:
    if Role.POSITION not in result.channels or result.timeline.supine is not None:
        return None
    if not result.timeline.breathing:
        return None
    if not result.position_hours:
        return "The position channel holds no position codes, so there is no supine index."
    return (
        "The position channel's coding is unknown. Say which value is supine to get a supine index."
    )
