"""The whole night as one SVG, for a screen, for paper and for a phone."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from scoring.exports.lanes import GRID, INK, Lanes, Stretches
from scoring.exports.strips import find_scale
from scoring.exports.traces import Traces
from scoring.indices.counted_time import monitored_time
from scoring.model import spans
from scoring.model.events import Kind, Origin
from scoring.model.position import Position
from scoring.model.recording import Role
from scoring.model.result import Result

UNUSED = "#dfe3e5"
COLOURS = {
    "spo2": "#0b6478",
    "pulse": "#9c2a1c",
    "position": "#52626b",
    Kind.APNEA: "#c24e00",
    Kind.HYPOPNEA: "#0072b2",
    Kind.DESATURATION: "#8a4d9e",
}
BRIEF_NAMES = {
    "spo2": "SpO2 (%)",
    "apnea": "Apneas",
    "hypopnea": "Hypopneas",
    "desaturation": "Desaturations",
    "treated": "On PAP, scored apart",
    "not_analysed": "Not analysed",
    "unused": "Unusable time",
}
NAMES = BRIEF_NAMES | {
    "pulse": "Pulse (/min)",
    **{origin.value: f"{origin.capitalize()} apneas" for origin in Origin},
    "unclassified": "Unclassified apneas",
    "snoring": "Snoring",
    "position": "Position, unnamed",
    **{position.value: position.capitalize() for position in Position},
}


def draw_night(
    result: Result,
    traces: Traces,
    *,
    width: int,
    names: Mapping[str, str] = NAMES,
    spo2_height: int = 72,
) -> str:
    """A row that has no name among `names` is left out."""
    timeline = result.timeline
    lanes = Lanes(width, 0, timeline.duration_seconds)
    whole = spans.merge([(0, timeline.duration_seconds)])
    if timeline.spo2:
        window = traces.night_of_spo2(result, max_points=4 * width)
        floor = 10 * math.floor(np.fmin.reduce(window.values, initial=80) / 10)
        step = 10 * math.ceil((100 - floor) / 10 / (spo2_height // 13))
        unused = spans.subtract(whole, spans.merge(timeline.spo2)).tolist()
        lanes.trace(
            names["spo2"],
            window,
            (floor, 100),
            height=spo2_height,
            colour=COLOURS["spo2"],
            levels=range(100, floor - 1, -step),
            shaded=[(unused, UNUSED)],
        )
    if result.pulse and "pulse" in names and Role.PULSE in traces.channels:
        # It shares a probe with SpO2.
        hidden = spans.subtract(whole, spans.merge(timeline.spo2 or timeline.analysed))
        end, most = timeline.duration_seconds, 3 * width
        window = traces.window(Role.PULSE, 0, end, max_points=most, hidden=hidden)
        low, high = find_scale(traces, Role.PULSE, result)
        ends = (int(low), int(high))
        lanes.trace(names["pulse"], window, ends, height=36, colour=COLOURS["pulse"], levels=ends)
    if result.position_hours and timeline.supine is None and "position" in names:
        window = traces.window(Role.POSITION, 0, timeline.duration_seconds, max_points=3 * width)
        codes = [code for code, _ in result.position_hours]
        span = (min(codes) - 0.5, max(codes) + 0.5)
        lanes.trace(names["position"], window, span, height=18, colour=COLOURS["position"])
    for key, colour, stretches in (*_events(result, names), *_states(result)):
        if key in names:
            lanes.marks(names[key], (stretches, colour))
    return lanes.finish(result.start)


Row = tuple[str, str, Stretches]


def _events(result: Result, names: Mapping[str, str]) -> Iterator[Row]:
    def marks(kind: Kind) -> Stretches:
        return [(event.start, event.end) for event in result.events if event.kind is kind]

    if "central" in result.rates and "central" in names:
        apneas = [event for event in result.events if event.kind is Kind.APNEA]
        for origin in (*Origin, None):
            own = [(event.start, event.end) for event in apneas if event.origin is origin]
            if own or origin:
                yield origin or "unclassified", COLOURS[Kind.APNEA], own
    elif "apnea" in result.rates:
        yield "apnea", COLOURS[Kind.APNEA], marks(Kind.APNEA)
    if "hypopnea" in result.rates:
        yield "hypopnea", COLOURS[Kind.HYPOPNEA], marks(Kind.HYPOPNEA)
    if result.timeline.spo2 and (names is NAMES or not result.timeline.breathing):
        yield "desaturation", COLOURS[Kind.DESATURATION], marks(Kind.DESATURATION)


def _states(result: Result) -> Iterator[Row]:
    timeline = result.timeline
    if timeline.snoring:
        yield "snoring", INK, timeline.snoring.runs
    # An older result tells supine from the rest, and no more.
    two = ((Position.SUPINE, timeline.supine), (Position.NOT_SUPINE, timeline.non_supine))
    for position, stretches in timeline.positions or two:
        if stretches is not None:
            yield position, COLOURS["position"], stretches
    whole = spans.merge([(0, timeline.duration_seconds)])
    analysed = spans.merge(timeline.analysed)
    treated = spans.merge(result.treated_part.analysed if result.treated_part else ())
    for key, colour, time in (
        ("treated", COLOURS["spo2"], treated),
        ("not_analysed", GRID, spans.subtract(whole, spans.union(analysed, treated))),
        ("unused", "#77848b", spans.subtract(analysed, monitored_time(timeline))),
    ):
        if spans.total(time) >= 60:
            yield key, colour, time.tolist()
