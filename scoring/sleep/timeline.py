"""Lay out what can be used within the analysed time."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from scoring.airflow.sources import Source
from scoring.indices.counted_time import Coverage, find_coverage
from scoring.model import spans
from scoring.model.errors import InputError
from scoring.model.position import Coding, Position, name_positions, values_of
from scoring.model.recording import Recording, Role, Sensor
from scoring.model.result import Pairs, Timeline
from scoring.model.settings import Settings
from scoring.model.spans import Spans
from scoring.oximetry.sustained import find_sustained_lows
from scoring.oximetry.trace import Spo2Trace
from scoring.sleep.body import split_positions
from scoring.sleep.snoring import find_snoring


def build_timeline(
    recording: Recording,
    settings: Settings,
    analysed: Spans,
    in_bed: Spans,
    sources: Sequence[Source],
    trace: Spo2Trace | None,
    positions: dict[float, Spans],
) -> Timeline:
    def read_from(*sensors: Sensor) -> Pairs:
        times = (one.time for one in sources if one.signal.channel.sensor in sensors)
        return as_pairs(spans.union(*times))

    timeline = Timeline(
        duration_seconds=recording.duration_seconds,
        analysed=as_pairs(analysed),
        breathing=read_from(*Sensor),
        from_belts=read_from(Sensor.BELTS),
        from_pressure=read_from(Sensor.PRESSURE),
        spo2=as_pairs(spans.intersect(trace.usable, in_bed)) if trace else (),
        sustained_low=as_pairs(find_sustained_lows(trace)) if trace else (),
        low_plateaus=as_pairs(trace.plateaus) if trace else (),
        hypnogram=recording.hypnogram,
        snoring=find_snoring(snore) if (snore := recording.channels.get(Role.SNORE)) else None,
    )
    if not timeline.breathing and not timeline.spo2:
        raise InputError(
            "No channel has a usable signal: the sensors were off, flat or noisy throughout the "
            "analysed time. Check the choice of channels. If it is right, the test is inadequate."
        )
    if find_coverage(timeline) is Coverage.SPO2_ONLY:
        timeline = replace(timeline, breathing=(), from_belts=(), from_pressure=())
    if positions and (
        settings.supine_values or Position.SUPINE in recording.position_coding.values()
    ):
        coding = position_coding(recording, settings, positions)
        supine, non_supine = split_positions(positions, values_of(coding, Position.SUPINE))
        named = {one: split_positions(positions, values_of(coding, one))[0] for one in Position}
        timeline = replace(
            timeline,
            supine=as_pairs(supine),
            non_supine=as_pairs(non_supine),
            positions=tuple((one, as_pairs(time)) for one, time in named.items() if len(time)),
        )
    return timeline


def position_coding(recording: Recording, settings: Settings, values: Collection[float]) -> Coding:
    unit = recording.channels[Role.POSITION].unit if values else ""
    return name_positions(values, recording.position_coding, settings.supine_values, unit)


def as_pairs(stretches: Spans) -> Pairs:
    return tuple((start, end) for start, end in stretches.tolist())
