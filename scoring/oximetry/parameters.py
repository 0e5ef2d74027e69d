"""ABOSA's parameters (Karhu 2022, Table 1), under its names. docs/oximetry.md defines them."""

from dataclasses import dataclass

import numpy as np

from scoring.model import spans
from scoring.model.errors import InputError
from scoring.model.hypnogram import ASLEEP
from scoring.model.oxygen import ABOSA_COLUMNS, RATIOS, THRESHOLDS
from scoring.model.result import Timeline
from scoring.model.settings import AbosaOptions, SleepTime
from scoring.model.spans import Spans
from scoring.oximetry.desaturations import EPSILON, Changes
from scoring.oximetry.trace import RATE_HZ, Floats, Spo2Trace


@dataclass(frozen=True)
class AbosaEvents:
    """The events that the options let through, with their metrics."""

    desaturations: Changes
    recoveries: Changes
    # Which desaturations have a recovery.
    paired: np.ndarray
    des: dict[str, Floats]
    reco: dict[str, Floats]
    ratios: dict[str, Floats]
    # The time that the options count, artefacts included.
    time: Spans


def measure_events(
    desaturations: Changes, recoveries: Changes, timeline: Timeline, options: AbosaOptions
) -> AbosaEvents:
    time = _sleep_time(timeline, options.sleep_time)
    desaturations = desaturations.select(
        (desaturations.depth >= options.min_depth_points - EPSILON)
        & (desaturations.duration >= options.min_duration_seconds)
        & spans.contains(time, desaturations.start)
    )
    recoveries = recoveries.select(np.isin(recoveries.first, desaturations.last, kind="sort"))
    paired = np.isin(desaturations.last, recoveries.first, kind="sort")
    des, reco = _metrics(desaturations), _metrics(recoveries)
    ratios = {name: des[m][paired] / np.maximum(reco[m], EPSILON) for name, m in RATIOS.items()}
    return AbosaEvents(desaturations, recoveries, paired, des, reco, ratios, time)


def compute_parameters(
    trace: Spo2Trace, events: AbosaEvents, options: AbosaOptions
) -> dict[str, float | None]:
    watched = spans.intersect(events.time, trace.usable)
    seconds = spans.total(events.time if options.artefact_in_time else watched)
    values = trace.values[trace.mask(watched)]
    found: dict[str, float | None] = dict.fromkeys(ABOSA_COLUMNS)
    found["TST"] = seconds / 3600
    if len(values) < 2:
        return found
    des, reco = events.des, events.reco
    found |= {"n_desat": len(des["dur"]), "n_reco": len(reco["dur"])}
    for index, prefix, metrics in (("ODI", "Des", des), ("RI", "Rec", reco)):
        found[index] = len(metrics["dur"]) * 3600 / seconds
        found[f"{prefix}Sev"] = metrics["area"].sum() / seconds
        found[f"{prefix}Sev100"] = metrics["area100"].sum() / seconds
        found[f"{prefix}Dur"] = 100 * metrics["dur"].sum() / seconds
    series = {f"des_{name}": column for name, column in des.items()}
    series |= {f"reco_{name}": column for name, column in reco.items()}
    series |= {f"{name}_ratio": column for name, column in events.ratios.items()}
    for name, column in series.items():
        if len(column):
            found[f"avg_{name}"], found[f"med_{name}"] = (
                column.sum() / len(column),
                np.median(column),
            )

    under_start = events.recoveries.area_below(des["max"][events.paired])
    found["TotalSev_integrated"] = (des["area"].sum() + under_start.sum()) / seconds
    found["TotalSev_block"] = (des["area"].sum() + reco["area"].sum()) / seconds
    found["TotalSev100"] = (des["area100"].sum() + reco["area100"].sum()) / seconds
    found["TotalDur"] = 100 * (des["dur"].sum() + reco["dur"].sum()) / seconds
    found["total_area_below100"] = (100 - values).sum() / RATE_HZ
    found |= {"avg_spO2": values.mean(), "med_spO2": np.median(values)}
    found |= {"max_spO2": values.max(), "nadir_spO2": values.min()}
    found["variance_spO2"] = values.var(ddof=1)
    ordered = np.sort(values)
    for threshold, below in zip(THRESHOLDS, ordered.searchsorted(THRESHOLDS).tolist(), strict=True):
        found[f"t{threshold}"] = 100 * below / RATE_HZ / seconds
    return {name: None if value is None else float(value) for name, value in found.items()}


def _metrics(changes: Changes) -> dict[str, Floats]:
    return {
        "dur": changes.duration,
        "area": changes.area_below(changes.top),
        "area100": changes.area_below(100.0),
        "slope": changes.depth / changes.duration,
        "depth": changes.depth,
        "max": changes.top,
        "nadir": changes.nadir,
    }


def _sleep_time(timeline: Timeline, definition: SleepTime | None) -> Spans:
    analysed = spans.merge(timeline.analysed)
    if definition is SleepTime.WHOLE_RECORDING:
        return spans.merge([(0, timeline.duration_seconds)])
    if definition is SleepTime.START_STOP or (definition is None and timeline.hypnogram is None):
        return analysed
    if timeline.hypnogram is None:
        raise InputError(
            f"The sleep time '{definition}' needs a hypnogram. Give one, or choose another."
        )
    asleep = timeline.hypnogram.time_in(ASLEEP)
    if definition is SleepTime.ONSET_TO_OFFSET and len(asleep):
        asleep = spans.merge([(asleep[0, 0], asleep[-1, 1])])
    return spans.intersect(asleep, analysed)
