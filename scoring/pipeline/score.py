"""The pipeline: files, recording, usable time, events, result."""

import os
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, fields, replace
from pathlib import Path

import numpy as np

from scoring.airflow.body import Body
from scoring.airflow.methods import BreathingAnalysis, analyse_breathing, score_breathing
from scoring.airflow.quality import OxygenCheck
from scoring.airflow.sources import (
    Signal,
    choose_sources,
    list_faults,
    measure_signals,
)
from scoring.indices.counted_time import Coverage, find_coverage
from scoring.indices.imported import beside_carried
from scoring.indices.summary import summarise
from scoring.model import spans
from scoring.model.errors import InputError
from scoring.model.events import RESPIRATORY, Fault, UnusableStretch
from scoring.model.imported import EventType, Scoring
from scoring.model.reasons import spell_hours
from scoring.model.recording import AIRFLOW_ROLES, Recording, Role, Sensor
from scoring.model.result import Pairs, Result, Summary, TreatedPart
from scoring.model.settings import Settings
from scoring.model.spans import Spans
from scoring.oximetry.desaturations import Desaturations, find_desaturations
from scoring.oximetry.findings import analyse_oximetry
from scoring.oximetry.trace import clean_spo2
from scoring.pipeline.advice import list_warnings
from scoring.pipeline.imported import apply_scoring
from scoring.readers.opening import checksums, open_recording
from scoring.sleep.analysed import choose_analysed_time, spell_stretch
from scoring.sleep.body import find_positions, summarise_pulse
from scoring.sleep.estimate import estimate_sleep
from scoring.sleep.movement import watch_body
from scoring.sleep.timeline import as_pairs, build_timeline, position_coding
from scoring.sleep.treatment import split_by_treatment
from scoring.version import VERSION

FilePath = str | os.PathLike[str]
# For `events`: the scoring that the night's own files carry.
OWN = "own"

# Once glibc has freed a block this large, it reuses smaller ones. Otherwise it gives each array's
# pages back to the kernel, which must clear them again for the next. This one is never touched.
REUSED_BYTES = 2**24
np.empty(REUSED_BYTES, dtype=np.uint8)


@dataclass(frozen=True, kw_only=True)
class Measured:
    """What the whole recording shows, whichever part of it is scored."""

    recording: Recording
    desaturations: Desaturations | None
    check: OxygenCheck | None
    signals: dict[Role, Signal]
    positions: dict[float, Spans]
    body: Body
    out_of_bed: Spans
    arousals: Pairs


@dataclass(frozen=True)
class Automatic:
    """Eupnea's own scoring, before its warnings."""

    night: Measured
    result: Result
    # Of a split night.
    treated: Result | None


def score_files(
    paths: FilePath | Iterable[FilePath],
    settings: Settings | None = None,
    *,
    hypnogram: FilePath | None = None,
    events: FilePath | Iterable[FilePath] | None = None,
) -> Result:
    """Score one night from its files. Raises InputError, with the cause, if it cannot be.

    With `events`, the result is that of the scoring in those files, or for "own" in the night's.
    """
    stages = None if hypnogram is None else Path(hypnogram)
    given = [] if events is None or events == OWN else _as_paths(events)
    files = _as_paths(paths)
    opened = open_recording(files, settings, hypnogram=stages, events=given, with_checksums=False)
    with opened as recording, ThreadPoolExecutor(1) as pool:
        # Hashing a polysomnogram takes longer than scoring it, and needs no interpreter lock.
        sums = pool.submit(checksums, *files, stages, *given)
        result = (score_recording if events is None else score_imported)(recording, settings)
        return replace(result, checksums=tuple(sums.result()))


def score_recording(recording: Recording, settings: Settings | None = None) -> Result:
    """Score one night from its signals. A scoring that it carries is set beside the result."""
    automatic = _score_automatically(recording, settings)
    result, scoring = automatic.result, recording.scoring
    # An oximeter's own alarms are desaturations too, and are no scoring to compare with.
    if scoring and (scoring.scores_breathing or scoring.of(EventType.AROUSAL)):
        carried = _import(automatic, scoring).imported
        result = beside_carried(replace(result, carried=carried), carried)
    elif scoring and scoring.refusal:
        warning = f"The scoring that the night's files carry cannot be used. {scoring.refusal}"
        if not any(str(scoring.refusal) in one for one in result.file_warnings):
            result = replace(result, file_warnings=(*result.file_warnings, warning))
    return _finish(result, automatic.treated)


def score_imported(recording: Recording, settings: Settings | None = None) -> Result:
    """The result of `recording.scoring`. Raises InputError where there is none that fits."""
    scoring = recording.scoring
    if scoring is None:
        raise InputError(
            "The night's files carry no apneas, hypopneas, desaturations or arousals that Eupnea "
            "can read. Give the file of the scoring itself."
        )
    if scoring.refusal:
        raise InputError(scoring.refusal)
    automatic = _score_automatically(recording, settings)
    treated = automatic.treated and _import(automatic, scoring, treated=automatic.treated)
    return _finish(_import(automatic, scoring), treated)


def _as_paths(paths: FilePath | Iterable[FilePath]) -> list[Path]:
    return [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(p) for p in paths]


def _import(automatic: Automatic, scoring: Scoring, treated: Result | None = None) -> Result:
    """For the night, or for its `treated` part."""
    found, other = automatic.night.desaturations, automatic.result if treated else automatic.treated
    other_part = spans.merge(other.timeline.analysed if other else ())
    trace = found.trace if found else None
    return apply_scoring(treated or automatic.result, scoring, trace, other_part)


def _finish(result: Result, treated: Result | None) -> Result:
    result = replace(result, treated_part=_as_treated_part(treated) if treated else None)
    return replace(result, warnings=list_warnings(result))


def _score_automatically(recording: Recording, settings: Settings | None) -> Automatic:
    settings = settings or Settings()
    if settings.age_years is None:
        settings = replace(settings, age_years=recording.age_years)
    if settings.airflow_sensor and Role.AIRFLOW in recording.channels:
        flow = replace(recording.channels[Role.AIRFLOW], sensor=settings.airflow_sensor)
        recording = replace(recording, channels={**recording.channels, Role.AIRFLOW: flow})
    night = _measure(recording)
    trace = night.desaturations.trace if night.desaturations else None
    chosen = choose_analysed_time(recording, settings, trace, night.body)
    analysed, notes = chosen.time, chosen.notes
    parts = split_by_treatment(night.signals, analysed, recording.hypnogram)

    treated = None
    if not len(parts.untreated):
        result = _score_part(night, settings, parts.treated, on_treatment=True)
    else:
        is_split = bool(len(parts.treated))
        result = _score_part(night, settings, parts.untreated, is_split=is_split, rest=chosen.rest)
        if is_split:
            treated = _score_part(night, settings, parts.treated, on_treatment=True)
            notes.append(
                "This is a split night. The class and the figures are of its untreated part, "
                f"{spell_stretch(recording, parts.untreated)}. The part on PAP, "
                f"{spell_stretch(recording, parts.treated)}, is scored apart."
            )
    mask_off = spans.total(spans.subtract(analysed, spans.union(parts.untreated, parts.treated)))
    if mask_off >= 60:
        notes.append(f"With the mask off, {spell_hours(mask_off / 3600)} of the night is left out.")
    return Automatic(night, replace(result, time_notes=tuple(notes)), treated)


def _measure(recording: Recording) -> Measured:
    channels, desaturations, check = recording.channels, None, None
    if Role.SPO2 in channels:
        trace = clean_spo2(channels[Role.SPO2], recording.duration_seconds)
        desaturations = find_desaturations(trace)
        check = OxygenCheck(trace.usable, desaturations.end, desaturations.depth)
    signals = measure_signals(recording, check)
    positions = find_positions(channels[Role.POSITION]) if Role.POSITION in channels else {}
    body, out_of_bed = watch_body(recording, signals, positions)
    arousals = recording.scoring.of(EventType.AROUSAL) if recording.scoring else []
    return Measured(
        recording=recording,
        desaturations=desaturations,
        check=check,
        signals=signals,
        positions=positions,
        body=body,
        out_of_bed=out_of_bed,
        arousals=tuple((one.start, one.end) for one in arousals),
    )


def _score_part(
    night: Measured,
    settings: Settings,
    analysed: Spans,
    *,
    on_treatment: bool = False,
    is_split: bool = False,
    rest: Spans | None = None,
) -> Result:
    recording, desaturations, body = night.recording, night.desaturations, night.body
    channels, trace = recording.channels, desaturations.trace if desaturations else None
    signals = {
        role: signal
        for role, signal in night.signals.items()
        if on_treatment or signal.channel.sensor is not Sensor.PAP
    }
    positions = {code: spans.intersect(time, analysed) for code, time in night.positions.items()}
    in_bed = spans.subtract(analysed, night.out_of_bed)
    sources = choose_sources(signals, in_bed, night.check)
    timeline = replace(
        build_timeline(recording, settings, analysed, in_bed, sources, trace, positions),
        movement=as_pairs(spans.intersect(body.movement, analysed)),
        on_treatment=on_treatment,
        is_split=is_split,
        odi_left_out=_odi_within(rest, desaturations, settings.rule),
    )
    unusable = [*list_faults(signals), *(trace.unusable if trace else ())]
    for role in filter(channels.get, (Role.AIRFLOW, Role.SPO2)):
        unusable += _faults(role, night.out_of_bed, Fault.OUT_OF_BED)

    breathing, lag_seconds = BreathingAnalysis(), None
    if timeline.breathing:
        scores = score_breathing(signals, sources, desaturations, body, timeline, night.arousals)
        true_spo2 = spans.subtract(spans.merge(timeline.spo2), scores.artefacts)
        timeline, lag_seconds = replace(timeline, spo2=as_pairs(true_spo2)), scores.lag_seconds
        unusable += _faults(Role.SPO2, scores.artefacts, Fault.MOVEMENT)
        breathing = analyse_breathing(scores, signals, sources, desaturations, timeline, settings)
    timeline, breathing = estimate_sleep(
        timeline, breathing, body, sources, desaturations, settings
    )
    reductions = breathing.flow_reductions if find_coverage(timeline) is Coverage.BOTH else None
    oxygen = None
    if desaturations and timeline.spo2:
        oxygen = analyse_oximetry(desaturations, timeline, reductions, settings)
    events = sorted((*breathing.events, *(oxygen.events if oxygen else ())), key=lambda e: e.start)
    minutes = oxygen.apnea_minutes if oxygen else None
    summary = summarise(
        events, timeline, settings, breathing.other_rule_events, breathing.near_misses, minutes
    )

    return Result(
        **vars(summary),
        engine_version=VERSION,
        settings=settings,
        checksums=tuple(recording.checksums),
        method=settings.method,
        start=recording.start,
        alternative_start=recording.alternative_start,
        labels=recording.labels,
        doubts=recording.doubts,
        channels={role: channel.label for role, channel in channels.items()},
        sensors={role: channels[role].sensor for role in AIRFLOW_ROLES if role in channels},
        timeline=timeline,
        unusable=tuple(unusable),
        events=tuple(events),
        near_misses=breathing.near_misses,
        other_rule_events=breathing.other_rule_events,
        flow_reductions=reductions,
        oxygen=oxygen.oxygen if oxygen else None,
        screen=oxygen.screen if oxygen else None,
        apnea_minutes=minutes,
        pulse=summarise_pulse(body.pulse, timeline),
        cheyne_stokes=breathing.cheyne_stokes,
        position_hours=tuple((code, spans.total(time) / 3600) for code, time in positions.items()),
        position_names=tuple(position_coding(recording, settings, positions).items()),
        file_warnings=recording.warnings,
        warnings=(),
        inputs=recording.inputs,
        device=recording.device,
        belt_kind=recording.belt_kind,
        arousals=night.arousals,
        lag_seconds=lag_seconds if summary.rei is not None else None,
    )


def _odi_within(time: Spans | None, found: Desaturations | None, rule: int) -> float | None:
    if time is None or found is None:
        return None
    count = int(spans.contains(time, found.end[found.depth >= rule]).sum())
    return count * 3600 / spans.total(time)


def _as_treated_part(result: Result) -> TreatedPart:
    return TreatedPart(
        **{field.name: getattr(result, field.name) for field in fields(Summary)},
        analysed=result.timeline.analysed,
        events=tuple(event for event in result.events if event.kind in RESPIRATORY),
        oxygen=result.oxygen,
    )


def _faults(role: Role, time: Spans, fault: Fault) -> list[UnusableStretch]:
    return [UnusableStretch(role=role, start=a, end=b, fault=fault) for a, b in time.tolist()]
