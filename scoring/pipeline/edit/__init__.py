"""A reviewer's changes to a result. The figures are made again, the way scoring makes them."""

from dataclasses import replace
from functools import cache

from scoring.airflow.periodic import recount_cheyne_stokes
from scoring.exports.traces import Traces
from scoring.indices.imported import beside_carried
from scoring.indices.summary import summarise
from scoring.model.events import RESPIRATORY
from scoring.model.recording import Role
from scoring.model.result import Result
from scoring.pipeline.advice import list_warnings
from scoring.pipeline.edit.asked import Artefact, Edits, NewEvent, Refuse, refuse_all
from scoring.pipeline.edit.breathing import (
    edit_breathing,
    edit_near_misses,
    flow_reductions,
    other_rule_events,
)
from scoring.pipeline.edit.left_out import edit_time, remaining_minutes
from scoring.pipeline.edit.oxygen import edit_desaturations, in_order, marked_spo2, with_oximetry
from scoring.sleep.body import read_settled_pulse, summarise_pulse

__all__ = ["Artefact", "Edits", "NewEvent", "apply_edits", "recount"]


def recount(base: Result, edits: Edits, traces: Traces, refuse: Refuse = refuse_all) -> Result:
    """The events, the time and the summary alone, quickly. Never store this: the rest is stale."""
    result = edit_time(base, edits)
    timeline = result.timeline
    trace = cache(lambda: marked_spo2(result, traces.channel(Role.SPO2)))
    dips = edit_desaturations(base, result, edits, trace, refuse)
    breathing = edit_breathing(base, timeline, edits, dips, refuse)
    misses = edit_near_misses(base, timeline, edits, breathing, dips)
    others = other_rule_events(base, timeline, breathing)
    events = in_order(*breathing, *dips.kept)
    graded = misses if base.severity_index_range else None
    minutes = remaining_minutes(base, timeline)
    summary = summarise(events, timeline, result.settings, others, graded, minutes)
    return replace(
        result,
        **vars(beside_carried(summary, base.carried)),
        events=events,
        near_misses=misses,
        other_rule_events=others,
        apnea_minutes=minutes,
    )


def apply_edits(base: Result, edits: Edits, traces: Traces, refuse: Refuse = refuse_all) -> Result:
    """A new result. Raises InputError for an edit that the rules do not allow."""
    result = recount(base, edits, traces, refuse)
    timeline = result.timeline
    trace = marked_spo2(result, traces.channel(Role.SPO2)) if timeline.spo2 else None
    breathing = [event for event in result.events if event.kind in RESPIRATORY]
    result = replace(result, flow_reductions=flow_reductions(base, timeline, breathing))
    result = with_oximetry(result, base, trace)
    periodic = recount_cheyne_stokes(base.cheyne_stokes, breathing, timeline)
    result = replace(result, cheyne_stokes=periodic if timeline.breathing else None)
    if base.pulse and timeline != base.timeline:
        beats = read_settled_pulse(traces.channel(Role.PULSE))
        result = replace(result, pulse=summarise_pulse(beats, timeline))
    return replace(result, warnings=list_warnings(result))
