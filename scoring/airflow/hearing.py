"""Bring breathing and oxygen together: from each fall forward, and from each desaturation back."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from msgspec import Struct

from scoring.airflow import weights
from scoring.airflow.candidates import Candidates
from scoring.airflow.context import weigh_context
from scoring.airflow.links import NO_DIP, Claims, Links, link_desaturations
from scoring.airflow.weights import Body, Testimony, hear_witnesses, is_sharp, weigh
from scoring.airflow.windows import Floats
from scoring.model import spans
from scoring.model.events import Witness
from scoring.model.recording import Sensor
from scoring.model.settings import ABOSA_LEAST_DEPTH_POINTS
from scoring.model.spans import Spans
from scoring.oximetry.desaturations import Desaturations, find_desaturations
from scoring.oximetry.screen import chance_of_apnea

# Shallower than any rule asks. These only explain near misses.
WOBBLE_POINTS = 2.0
SPO2_NEEDED_AFTER_SECONDS = 30.0
# The classifier labels the minute of the event, which lies this long before the nadir.
EVENT_BEFORE_NADIR_SECONDS = 25.0
MIN_RUN_CHANCE = 0.4
# A desaturation is in movement when this share of it is, alone or with its lead-in.
MOVEMENT_LEAD_SECONDS = 10.0
MIN_MOVEMENT_SHARE = 0.35
# It is then artefact, unless the case for an event before it weighs this much.
ARTEFACT_WEIGHT = -1.5
RECOVERY_SECONDS = 10.0
# Ranks outweigh any evidence: a desaturation goes to an apnea first, and to a flawed fall last.
RANK = 20.0
# Of two outlines of one fall, airflow's own is the one that the rules describe.
OWN_OUTLINE = 0.5


# Structs, since a night has a thousand of these and a frozen dataclass is slow to make.
class Dip(Struct, frozen=True):
    start: float
    end: float
    depth: float
    nadir: float
    # What it is worth alone, in log odds.
    weight: float
    in_a_run: bool
    in_movement: bool

    @property
    def witnesses(self) -> tuple[Witness, ...]:
        return (Witness.DESATURATION, Witness.RHYTHM) if self.in_a_run else (Witness.DESATURATION,)


class Case(Struct, frozen=True):
    """A candidate that no better one overlaps. See `Candidates` and `Testimony` for the fields."""

    start: float
    end: float
    sensor: Sensor
    pause: tuple[float, float] | None
    apnea: tuple[float, float] | None
    drop: float
    baseline: float
    deepest_fall: float
    cut_off: bool
    # It lasts 10 s, in usable signal.
    can_count: bool
    breathing: float
    movement: float
    pulse_rise: float
    stirs: bool
    witnesses: tuple[Witness, ...]
    dip: Dip | None
    dip_in_reach: bool
    spo2_watched: bool
    # All the evidence together, in log odds. NaN without a desaturation.
    weight: float


@dataclass(frozen=True)
class Hearing:
    """The same under both rules."""

    cases: list[Case]
    # Desaturations with no candidate before them.
    lone_dips: list[Dip]
    # The desaturations that movement made.
    artefacts: Spans
    lag_seconds: float
    hours: float
    # Most of the breathing is from a sensor that shows every hypopnea.
    sharp: bool


def hold_hearing(
    found: Candidates, desaturations: Desaturations | None, body: Body, monitored: Spans
) -> Hearing:
    testimony = hear_witnesses(found, body)
    dips = _describe_dips(desaturations, body) if desaturations else []
    links = _link(found, testimony, dips)
    weight_of_dip = dict(zip(links.dip.tolist(), links.weight.tolist(), strict=True))
    apnea_dips = set(links.dip[found.is_apnea].tolist())
    false = {
        index
        for index, dip in enumerate(dips)
        if dip.in_movement
        and index not in apnea_dips
        and not weight_of_dip.get(index, np.nan) >= ARTEFACT_WEIGHT
    }
    real = {index: dip for index, dip in enumerate(dips) if index not in false}
    usable_spo2 = desaturations.trace.usable if desaturations else spans.merge([])
    return Hearing(
        cases=_cases(found, testimony, links, real, usable_spo2),
        lone_dips=[dip for index, dip in real.items() if index not in weight_of_dip],
        artefacts=_with_recoveries(dips, false),
        lag_seconds=links.lag_seconds,
        hours=spans.total(monitored) / 3600,
        sharp=2 * int(is_sharp(found).sum()) > len(found.sensor),
    )


def _with_recoveries(dips: list[Dip], false: set[int]) -> Spans:
    following = [dip.start for dip in dips[1:]] + [np.inf]
    return spans.merge(
        [
            (dip.start, max(dip.end, min(dip.end + RECOVERY_SECONDS, following[index])))
            for index in false
            if (dip := dips[index]).depth >= ABOSA_LEAST_DEPTH_POINTS
        ]
    )


def _describe_dips(deep: Desaturations, body: Body) -> list[Dip]:
    """The night's desaturations, with the wobbles between them."""
    slight = find_desaturations(deep.trace, min_depth_points=WOBBLE_POINTS, turns=deep.turns)
    taken = spans.merge(np.column_stack([deep.start, deep.end]))
    apart = spans.overlap(taken, slight.start, slight.end) == 0
    wobbles = slight.select(apart & (slight.depth < ABOSA_LEAST_DEPTH_POINTS))
    table = np.concatenate(
        [np.column_stack([c.start, c.end, c.depth, c.nadir.round(2)]) for c in (deep, wobbles)]
    )
    table = table[np.argsort(table[:, 1], kind="stable")]
    starts, ends, depths, _ = table.T
    chance = chance_of_apnea(deep.trace, ends - EVENT_BEFORE_NADIR_SECONDS)
    moving = np.maximum(*(body.moving(starts - lead, ends) for lead in (0, MOVEMENT_LEAD_SECONDS)))
    weight = (
        weigh(weights.DESATURATION, depths)
        + weigh(weights.RHYTHM, chance)
        + weigh(weights.MOVING_IN_DESATURATION, moving)
    )
    flags = np.column_stack([chance >= MIN_RUN_CHANCE, moving >= MIN_MOVEMENT_SHARE]).tolist()
    rows = np.column_stack([table, weight]).tolist()
    return [Dip(*row, *own) for row, own in zip(rows, flags, strict=True)]


def _link(found: Candidates, testimony: Testimony, dips: list[Dip]) -> Links:
    table = np.array([(dip.start, dip.end, dip.weight) for dip in dips]).reshape(-1, 3)
    weight = weights.PRIOR + testimony.breathing + testimony.movement
    links = link_desaturations(found.stretches, weight, _ranks(found), table[:, :2], table[:, 2])
    deep = np.array([dip.depth >= ABOSA_LEAST_DEPTH_POINTS for dip in dips] + [False])[links.dip]
    return replace(links, weight=links.weight + weigh_context(found, testimony, deep))


def _ranks(found: Candidates) -> Floats:
    flawed = ~found.is_apnea & (found.cut_off | ~found.lasts)
    return np.asarray(RANK * found.is_apnea - RANK * flawed + OWN_OUTLINE * found.own_outline)


def _cases(
    found: Candidates, testimony: Testimony, links: Links, dips: dict[int, Dip], usable_spo2: Spans
) -> list[Case]:
    linked = links.dip != NO_DIP
    order = np.lexsort((-testimony.breathing - _ranks(found), ~linked, ~found.is_apnea))
    claims = Claims(found.stretches)
    kept = np.array([index for index in order.tolist() if claims.take(index)], dtype=np.intp)
    kept = kept[np.argsort(found.stretches[kept, 0], kind="stable")]

    starts, ends = found.stretches.T
    watched = spans.overlap(usable_spo2, ends, ends + SPO2_NEEDED_AFTER_SECONDS)
    columns = {
        "start": starts,
        "end": ends,
        "sensor": found.sensor,
        "drop": found.drop,
        "baseline": found.baseline,
        "deepest_fall": np.fmax(found.flow_fall, np.fmax.reduce(found.belt_falls, axis=1)),
        "cut_off": found.cut_off,
        "can_count": found.lasts & ~found.cut_off,
        "breathing": testimony.breathing,
        "movement": testimony.movement,
        "pulse_rise": testimony.pulse_rise,
        "stirs": testimony.stirs,
        "dip_in_reach": links.in_reach,
        "spo2_watched": 2 * watched >= SPO2_NEEDED_AFTER_SECONDS,
        "weight": links.weight,
    }
    lists = {name: column[kept].tolist() for name, column in columns.items()}
    is_apnea = found.is_apnea[kept].tolist()
    for name, pairs in (("pause", found.pauses), ("apnea", found.apneas)):
        own = zip(is_apnea, pairs[kept].tolist(), strict=True)
        lists[name] = [tuple(pair) if has_one else None for has_one, pair in own]
    lists["dip"] = [dips.get(index) for index in links.dip[kept].tolist()]
    heard = np.column_stack(list(testimony.witnesses.values()))[kept].tolist()
    lists["witnesses"] = [
        (*compress(testimony.witnesses, flags), *(dip.witnesses if dip else ()))
        for flags, dip in zip(heard, lists["dip"], strict=True)
    ]
    return list(map(Case, *(lists[name] for name in Case.__struct_fields__)))
