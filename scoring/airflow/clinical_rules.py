"""Eupnea's own method: the clinical rules, with every witness heard where one sensor is unsure.

The rules are the AASM's as Uddin (2020, chapter 1) gives them. `docs/scoring.md`
lists each departure from them with its reason.
"""

import math
from bisect import bisect_left, insort
from typing import Any

from scoring.airflow.falls import APNEA_DROP, FLOW_EXPONENTS, HYPOPNEA_DROP, MIN_EVENT_SECONDS
from scoring.airflow.hearing import Case, Dip, Hearing
from scoring.airflow.links import MAX_NADIR_LAG_SECONDS
from scoring.airflow.weights import MEETS_RULE, SHARP_SENSORS
from scoring.model.events import (
    OBSTRUCTION_SIGNS,
    Confidence,
    Event,
    Kind,
    MissReason,
    NearMiss,
    Origin,
    Witness,
)

Pair = tuple[float, float]

# In log odds. At 0 a hypopnea is as likely as not, and is scored.
SURE_WEIGHT = 1.5
SURE_IN_MOVEMENT_WEIGHT = 4.0
PLAUSIBLE_WEIGHT = -1.0
# Without a desaturation, a pause this near to the rule's 10 s could as well be timed under it.
MIN_SURE_PAUSE_SECONDS = 12.0
MAX_SURE_APNEA_MOVEMENT = -2.5
# A fall without a desaturation is plausible when it is this deep, and ends in an arousal.
# Each is a share and a weight: by nasal pressure, and by a sensor that shows less of a fall.
DEEP_BY_PRESSURE = (0.5, 3.0)
DEEP = (0.33, 1.5)
MIN_AROUSAL_PULSE_BPM = 8.0
# A desaturation with no fall before it is plausible when deep or in a run, and not when it is a
# lone 3-point wobble, unless the night is full of those.
PLAUSIBLE_DIP_WEIGHT = -0.3
# Nasal pressure would most likely have shown its fall.
PLAUSIBLE_DIP_WEIGHT_BY_PRESSURE = 0.7
MANY_UNEXPLAINED_PER_HOUR = 10.0
# Where a desaturation has no fall, this long a stretch stands in for it.
STAND_IN_SECONDS = 15.0
MAX_ESTIMATED_DROP = 0.89


def apply_rule(hearing: Hearing, rule: int) -> tuple[list[Event], list[NearMiss]]:
    """The apneas and hypopneas, and what came near to being one."""
    events = [_event(case) for case in hearing.cases if _counts(case, rule)]
    passed = [case for case in hearing.cases if not _counts(case, rule)]
    dips = [case.dip for case in passed if case.dip] + list(hearing.lone_dips)
    unexplained = sum(dip.depth >= rule for dip in dips)
    many = unexplained >= MANY_UNEXPLAINED_PER_HOUR * hearing.hours

    least = PLAUSIBLE_DIP_WEIGHT_BY_PRESSURE if hearing.sharp else PLAUSIBLE_DIP_WEIGHT

    def is_telling(dip: Dip) -> bool:
        return not dip.in_movement and (many or dip.weight >= least)

    near_misses = []
    for case in passed:
        if case.dip and case.dip.depth >= rule:
            plausible = case.weight >= PLAUSIBLE_WEIGHT or is_telling(case.dip)
            near_misses.append(NearMiss(reason=_flaw(case), plausible=plausible, **_evidence(case)))
        elif reason := _lack(case):
            # The 4% rule counts no arousals, and the result already compares it with the 3% rule.
            plausible = rule == 3 and _is_arousal_or_nearly(case)
            near_misses.append(NearMiss(reason=reason, plausible=plausible, **_evidence(case)))
    counted = (*events, *(miss for miss in near_misses if miss.plausible))
    taken = sorted((one.start, one.end) for one in counted)
    for dip in hearing.lone_dips:
        if dip.depth >= rule:
            end = max(dip.end - hearing.lag_seconds, STAND_IN_SECONDS)
            room = _find_room(end, dip, taken) if is_telling(dip) else None
            if room:
                insort(taken, room)
            outline = room or (end - STAND_IN_SECONDS, end)
            near_misses.append(_stand_in(dip, *outline, plausible=room is not None))
    return events, near_misses


def find_counted(hearing: Hearing, rule: int) -> list[Pair]:
    """Where `apply_rule` would put its events."""
    return [_outline(case) for case in hearing.cases if _counts(case, rule)]


def _counts(case: Case, rule: int) -> bool:
    confirmed = case.dip is not None and case.dip.depth >= rule
    return case.pause is not None or (confirmed and case.can_count and case.weight >= 0)


def _event(case: Case) -> Event:
    if case.pause:
        clear = case.dip is not None or case.pause[1] - case.pause[0] >= MIN_SURE_PAUSE_SECONDS
        sure = clear and case.movement > MAX_SURE_APNEA_MOVEMENT
    else:
        # Whatever else speaks for it, the rules ask for a fall of 30%.
        sure = case.weight >= SURE_WEIGHT and case.deepest_fall >= HYPOPNEA_DROP
        shaken = case.dip is not None and case.dip.in_movement
        sure &= not shaken or case.weight >= SURE_IN_MOVEMENT_WEIGHT
    obstructed = not case.pause and not OBSTRUCTION_SIGNS.isdisjoint(case.witnesses)
    return Event(
        kind=Kind.APNEA if case.pause else Kind.HYPOPNEA,
        origin=Origin.OBSTRUCTIVE if obstructed else None,
        confidence=Confidence.SURE if sure else Confidence.DOUBTFUL,
        **_evidence(case),
    )


def _flaw(case: Case) -> MissReason:
    """The main thing against a fall that has its desaturation."""
    if case.cut_off:
        return MissReason.UNUSABLE_SIGNAL
    if not case.can_count:
        return MissReason.TOO_SHORT
    if case.weight - case.movement >= 0:
        return MissReason.MOVEMENT
    if case.drop < HYPOPNEA_DROP:
        return MissReason.TOO_SHALLOW
    return MissReason.NO_RECOVERY if case.deepest_fall < HYPOPNEA_DROP else MissReason.TOO_SLIGHT


def _lack(case: Case) -> MissReason | None:
    """What a fall lacks in oxygen. Breathing wavers all night, so a slight one is not listed."""
    if not case.can_count:
        return _flaw(case) if case.drop >= APNEA_DROP else None
    if case.breathing < MEETS_RULE:
        return None
    if case.dip:
        return MissReason.SMALL_DESATURATION
    if not case.spo2_watched:
        return MissReason.NO_SPO2
    return MissReason.DESATURATION_TAKEN if case.dip_in_reach else MissReason.NO_DESATURATION


def _is_arousal_or_nearly(case: Case) -> bool:
    """A scorer with an EEG would count an arousal, and may read a 2-point fall as 3."""
    aroused = case.stirs or case.pulse_rise >= MIN_AROUSAL_PULSE_BPM
    fall, weight = DEEP_BY_PRESSURE if case.sensor in SHARP_SENSORS else DEEP
    deep, strong = case.deepest_fall >= fall, case.breathing + case.movement >= weight
    in_a_run = Witness.RHYTHM in case.witnesses and case.weight >= 0
    return case.can_count and case.spo2_watched and ((aroused and deep and strong) or in_a_run)


def _find_room(likeliest_end: float, dip: Dip, taken: list[Pair]) -> Pair | None:
    """Where an event could have caused it, clear of all that the range counts already."""
    earliest, latest = max(dip.end - MAX_NADIR_LAG_SECONDS, 0), max(dip.end, likeliest_end)
    near = taken[max(bisect_left(taken, (earliest,)) - 1, 0) : bisect_left(taken, (latest,))]
    edges = [earliest, *(edge for pair in near for edge in pair), latest]
    rooms = []
    for opens, closes in zip(edges[::2], edges[1::2], strict=True):
        opens = max(opens, earliest)
        if closes - opens >= MIN_EVENT_SECONDS:
            end = min(max(likeliest_end, opens + STAND_IN_SECONDS), closes)
            rooms.append((max(end - STAND_IN_SECONDS, opens), end))
    return min(rooms, key=lambda room: abs(room[1] - likeliest_end), default=None)


def _stand_in(dip: Dip, start: float, end: float, *, plausible: bool) -> NearMiss:
    return NearMiss(
        start=round(start, 2),
        duration=round(round(end, 2) - round(start, 2), 2),
        reason=MissReason.NO_FALL,
        plausible=plausible,
        witnesses=dip.witnesses,
        **_oxygen(dip),
    )


def _evidence(case: Case) -> dict[str, Any]:
    start, end = _outline(case)
    return {
        "start": start,
        "duration": round(end - start, 2),
        "sensor": case.sensor,
        "flow_drop_percent": round(100 * _stated_drop(case), 1),
        "flow_baseline": float(f"{case.baseline:.4g}"),
        "witnesses": case.witnesses,
        **(_oxygen(case.dip) if case.dip else {}),
    }


def _stated_drop(case: Case) -> float:
    """An apnea's 90% is judged in the signal itself, so an estimate of flow must not claim it."""
    if case.pause or case.drop <= MAX_ESTIMATED_DROP:
        return case.drop
    in_signal = 1 - math.pow(1 - case.drop, 1 / FLOW_EXPONENTS.get(case.sensor, 1.0))
    return max(min(in_signal, case.drop), MAX_ESTIMATED_DROP)


def _outline(case: Case) -> Pair:
    """Smaller breaths beside an apnea join it only if they are a hypopnea in their own right."""
    start, end = case.apnea or (case.start, case.end)
    if case.pause and case.dip and case.dip.depth >= 3:
        start = case.start if case.pause[0] - case.start >= MIN_EVENT_SECONDS else start
        end = case.end if case.end - case.pause[1] >= MIN_EVENT_SECONDS else end
    start = round(start, 2)
    return start, start + round(end - start, 2)


def _oxygen(dip: Dip) -> dict[str, Any]:
    return {"desaturation_start": dip.start, "spo2_change": dip.depth, "spo2_nadir": dip.nadir}
