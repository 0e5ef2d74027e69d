"""Five minutes of traces that are typical of a night."""

from collections import Counter

import numpy as np

from scoring.exports.lanes import INK, Lanes, clock_time
from scoring.exports.picture import COLOURS
from scoring.exports.strips import find_scale
from scoring.exports.traces import Traces
from scoring.exports.wording import ROLE_NAMES
from scoring.indices.counted_time import asleep_within, monitored_time
from scoring.model import spans
from scoring.model.events import RESPIRATORY, Kind, outlines
from scoring.model.recording import Role
from scoring.model.result import CLASS_STARTS_PER_HOUR, Result, Severity

SECONDS, STEP_SECONDS = 300, 30
SHADES = {Kind.APNEA: "#f9dcc8", Kind.HYPOPNEA: "#cfe5f3", Kind.DESATURATION: "#e9dcee"}
HEIGHTS = {Role.AIRFLOW: 40, Role.THORAX: 26, Role.ABDOMEN: 26, Role.SNORE: 14}


def find_typical(result: Result) -> float | None:
    """The start of usable time with the median count of the night's commonest kind of event.

    Where the index is raised, only stretches that hold such an event are compared.
    """
    timeline = result.timeline
    usable = asleep_within(timeline, monitored_time(timeline))
    starts = np.arange(0, timeline.duration_seconds - SECONDS, STEP_SECONDS, dtype=np.float64)
    starts = starts[spans.overlap(usable, starts, starts + SECONDS) >= 0.98 * SECONDS]
    if not len(starts):
        return None
    kinds = RESPIRATORY if timeline.breathing else {Kind.DESATURATION}
    events = [event for event in result.events if event.kind in kinds]
    commonest = Counter((event.kind, event.origin) for event in events).most_common(1)
    own = outlines([one for one in events if (one.kind, one.origin) == commonest[0][0]])
    ends = np.sort(own[:, 1])
    counts = np.searchsorted(ends, starts + SECONDS) - np.searchsorted(ends, starts + STEP_SECONDS)
    is_raised = len(events) / (result.monitoring_hours or 1) >= CLASS_STARTS_PER_HOUR[Severity.MILD]
    if is_raised and counts.any():
        starts, counts = starts[counts > 0], counts[counts > 0]
    alike = starts[counts == np.sort(counts)[len(counts) // 2]]
    return float(alike[len(alike) // 2])


def draw_excerpt(result: Result, traces: Traces, *, width: int) -> tuple[str, str] | None:
    """Its caption and its picture. None where no five minutes are usable."""
    if (start := find_typical(result)) is None:
        return None
    end = start + SECONDS
    lanes = Lanes(width, start, end)

    def shade(kind: Kind) -> tuple[list[tuple[float, float]], str]:
        return [(one.start, one.end) for one in result.events if one.kind is kind], SHADES[kind]

    for role in filter(traces.channels.get, HEIGHTS if result.timeline.breathing else ()):
        window = traces.window(role, start, end, max_points=5 * width)
        known = window.values[np.isfinite(window.values)]
        if len(known):
            low, high = np.percentile(known, (0.5, 99.5)).tolist()
            bottom, top = find_scale(traces, role, result)
            # Never louder than the night's own scale, so that a flat line looks flat.
            margin = max(0.0, (top - bottom) / 1.6 - (high - low)) / 2 + 0.05 * (high - low)
            ends = (low - margin, high + margin + (high == low))
            shaded = [shade(kind) for kind in (Kind.APNEA, Kind.HYPOPNEA)]
            name = ROLE_NAMES[role]
            lanes.trace(name, window, ends, height=HEIGHTS[role], colour=INK, shaded=shaded)
    if result.timeline.spo2:
        window = traces.window(Role.SPO2, start, end, max_points=2 * width)
        levels = (5 * int(np.fmin.reduce(window.values, initial=90) // 5), 100)
        shaded, colour = [shade(Kind.DESATURATION)], COLOURS["spo2"]
        lanes.trace(
            "SpO2 (%)", window, levels, height=40, colour=colour, levels=levels, shaded=shaded
        )
    key = "Apneas are shaded orange, hypopneas blue" if result.timeline.breathing else ""
    key = f"{key} and desaturations violet" if key else "Desaturations are shaded"
    since = clock_time(result.start, int(start))
    return f"Five typical minutes, from {since}. {key}.", lanes.finish(result.start)
