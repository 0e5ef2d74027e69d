"""What the viewer's script asks for: the night's events, and windows of signal."""

import math
from typing import Any
from uuid import UUID

from django.http import HttpResponse

from scoring.exports.traces import Traces
from scoring.exports.wording import ROLE_NAMES, SENSOR_NAMES, name_positions
from scoring.model.errors import InputError
from scoring.model.events import EVIDENCE_EXPLANATIONS, MISS_EXPLANATIONS, RESPIRATORY, Kind
from scoring.model.recording import Role
from scoring.model.result import Result
from webapp.accounts.access import UserRequest
from webapp.core.web import traces_response
from webapp.studies import versions
from webapp.studies.access import get_version
from webapp.studies.models import Version

OVERVIEW_POINTS = 3000
# 5 minutes at 32 Hz, or 1 minute at 160 Hz, come whole.
DETAIL_POINTS = 10_000
WIDE_POINTS = 4500
WIDE_SECONDS = 900
FIRST_WINDOW_SECONDS = 300


def night(request: UserRequest, study_id: UUID, number: int) -> HttpResponse:
    version = get_version(request.user, study_id, number)
    with versions.open_traces(version) as traces:
        # With the first window, which spares the page a second request. Thinned, it still has
        # each peak and trough, and two points a pixel.
        start, end = _first_window(version.result)
        window = {"range": (start, end), "signals": _windows(traces, start, end, WIDE_POINTS)}
        described = _describe(version, version.result, traces)
    return traces_response(request, described | {"first_window": window})


def _first_window(result: Result) -> tuple[float, float]:
    """Around the step down to a low plateau, or else the night's middle event."""
    duration, has_breathing = result.timeline.duration_seconds, bool(result.timeline.breathing)
    width = min(FIRST_WINDOW_SECONDS if has_breathing else WIDE_SECONDS, duration)
    kinds = RESPIRATORY if has_breathing else {Kind.DESATURATION}
    ends = [event.end for event in result.events if event.kind in kinds]
    middle = ends[len(ends) // 2] if ends else duration / 2
    middle = next((start for start, _ in result.timeline.low_plateaus), middle)
    start = min(max(middle - width / 2, 0), duration - width)
    return start, start + width


def _windows(traces: Traces, start: float, end: float, points: int) -> dict[Role, object]:
    return {
        role: traces.window(role, start, end, max_points=points).as_lists()
        for role in traces.channels
    }


def signals(request: UserRequest, study_id: UUID, number: int) -> HttpResponse:
    version = get_version(request.user, study_id, number)
    try:
        start, end = float(request.GET["start"]), float(request.GET["end"])
    except (KeyError, ValueError):
        start = end = math.nan
    if not 0 <= start < end < 1e7:
        raise InputError("Give a start and a later end, in seconds.")
    points = DETAIL_POINTS if end - start <= WIDE_SECONDS else WIDE_POINTS
    with versions.open_traces(version) as traces:
        return traces_response(request, _windows(traces, start, end, points))


def describe_setting(version: Version) -> dict[str, Any]:
    """What both the viewer and the workspace draw around the events."""
    result, study = version.result, version.study
    timeline, start = result.timeline, result.start
    machine_day = getattr(study, "machine_day", None)
    return {
        "duration": timeline.duration_seconds,
        "clock": start
        and start.hour * 3600 + start.minute * 60 + start.second + start.microsecond / 1e6,
        "has_breathing": bool(timeline.breathing),
        "rule": result.settings.rule,
        "reasons": MISS_EXPLANATIONS,
        "witnesses": EVIDENCE_EXPLANATIONS,
        "stages": timeline.hypnogram.runs if timeline.hypnogram else [],
        "movement": timeline.movement,
        "stays_low": sorted({*timeline.sustained_low, *timeline.low_plateaus}),
        "estimated_wake": None if timeline.hypnogram else timeline.estimated_wake,
        "machine_events": machine_day and machine_day.events_from(start),
    }


def _describe(version: Version, result: Result, traces: Traces) -> dict[str, Any]:
    timeline, oxygen = result.timeline, result.oxygen
    spo2 = traces.night_of_spo2(result, max_points=OVERVIEW_POINTS) if timeline.spo2 else None
    channels = {
        role: {"name": ROLE_NAMES[role], "label": stored.label, "unit": stored.unit}
        for role, stored in traces.channels.items()
    }
    return describe_setting(version) | {
        "analysed": (timeline.analysed[0][0], timeline.analysed[-1][1]),
        "method": result.method,
        "channels": channels,
        "positions": list(name_positions(result).items()),
        "spo2": spo2 and spo2.as_lists(),
        "events": [event for event in result.events if event.kind is not Kind.RECOVERY],
        "near_misses": result.near_misses,
        "sensors": SENSOR_NAMES,
        "unusable": result.unusable,
        "marked_awake": timeline.marked_awake,
        "on_pap": result.treated_part.analysed if result.treated_part else (),
        "apnea_minutes": result.apnea_minutes,
        "histogram": oxygen and oxygen.histogram,
        "curve": oxygen and oxygen.average_curve,
    }
