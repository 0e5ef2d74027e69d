"""From scored candidates to apneas, hypopneas and rejected candidates, under one desaturation rule.

The rules are the AASM's as Uddin (2020, chapter 1) gives them. `docs/scoring.md`
lists each departure from them with its reason.
"""

from collections.abc import Iterator
from itertools import compress
from typing import Any

import numpy as np

from scoring.airflow.candidates import Candidates
from scoring.airflow.falls import APNEA_DROP, FLOW_EXPONENTS, HYPOPNEA_DROP, MIN_EVENT_SECONDS
from scoring.airflow.links import MAX_NADIR_LAG_SECONDS, MIN_SECONDS_TO_NADIR, UNLINKED
from scoring.airflow.scores import Scores
from scoring.airflow.unexplained import describe_desaturations, find_likely, list_unexplained
from scoring.airflow.weights import WEIGHTS
from scoring.airflow.windows import Flags, Floats
from scoring.model.events import Confidence, Event, Evidence, Kind, MissReason, NearMiss, Origin
from scoring.model.recording import Sensor
from scoring.model.settings import ABOSA_LEAST_DEPTH_POINTS
from scoring.model.spans import Spans
from scoring.numerics.ranges import Indices

# In log odds. At 0 a hypopnea is as likely as not, and is scored.
SURE_SCORE = 1.5
SURE_IN_MOVEMENT_SCORE = 4.0
PLAUSIBLE_SCORE = -1.0
# Breathing wavers all night, so a fall without a desaturation is listed only from this score.
MIN_LISTED_SCORE = 0.9
# It counts in the hypoxic burden where the rest of its evidence makes up for the intercept.
MIN_REDUCTION_SCORE = -WEIGHTS.intercept
# Without a desaturation, a pause this near to the rule's 10 s could as well be timed under it.
MIN_SURE_PAUSE_SECONDS = 12.0
MAX_SURE_APNEA_MOVEMENT = -2.5
# Ordinary breaths waver by this much. A true apnea this long would have moved SpO2.
MAX_STEADY_BELT_FALL = 0.2
MIN_MOUTH_SECONDS = 20.0
# A fall without a desaturation is plausible when it is this deep, and ends in an arousal.
# Each is a share and a score.
DEEP_BY_PRESSURE = (0.5, 3.0)
DEEP_BY_THERMISTOR = (0.33, 1.5)
MIN_AROUSAL_PULSE_BPM = 8.0
MAX_ESTIMATED_DROP = 0.89


def apply_rule(scores: Scores, rule: int, hours: float) -> tuple[list[Event], list[NearMiss]]:
    """The apneas and hypopneas, and the candidates that came near to being one."""
    events = list_events(scores, rule)
    rejected, confirmed = scores.kept & ~_is_counted(scores, rule), scores.depth >= rule
    likely = find_likely(scores, scores.link[rejected & confirmed], rule, hours)
    plausible = np.where(
        confirmed,
        (scores.score >= PLAUSIBLE_SCORE) | np.append(likely, False)[scores.link],
        # The 4% rule counts no arousals, and the result already compares it with the 3% rule.
        ((rule == 3) & _is_arousal_or_nearly(scores)) | _is_mouth_breathing(scores),
    )
    reasons = _find_reasons(scores, confirmed)
    listed = _in_time_order(scores, rejected & (reasons != ""))
    near_misses = [
        NearMiss(reason=MissReason(reasons[index]), plausible=bool(plausible[index]), **described)
        for index, described in zip(listed.tolist(), _describe(scores, listed), strict=True)
    ]
    taken = [(one.start, one.end) for one in (*events, *(m for m in near_misses if m.plausible))]
    return events, near_misses + list_unexplained(scores, rule, likely, taken)


def find_counted(scores: Scores, rule: int) -> list[tuple[float, float]]:
    """Where `apply_rule` would put its events."""
    return _outline(scores, _in_time_order(scores, _is_counted(scores, rule)))


def find_flow_reductions(scores: Scores) -> list[tuple[float, float]]:
    """The events of the 3% rule, and the falls that lack nothing but its desaturation."""
    found, evidence = scores.candidates, scores.evidence
    falls = found.meets_rule & found.can_count & ~found.is_apnea
    falls &= scores.kept & (evidence.breathing + evidence.movement >= MIN_REDUCTION_SCORE)
    return _outline(scores, _in_time_order(scores, _is_counted(scores, 3) | falls))


def find_pauses(scores: Scores) -> Spans:
    """Each apnea's time without flow."""
    found = scores.candidates
    return found.pauses[_in_time_order(scores, scores.kept & found.is_apnea)]


def _in_time_order(scores: Scores, chosen: Flags) -> Indices:
    indices = np.flatnonzero(chosen)
    return indices[np.argsort(scores.candidates.stretches[indices, 0], kind="stable")]


def _is_counted(scores: Scores, rule: int) -> Flags:
    found = scores.candidates
    hypopnea = (scores.depth >= rule) & found.can_count & (scores.score >= 0)
    hypopnea |= (rule == 3) & _ends_in_arousal(scores)
    return scores.kept & ((found.is_apnea & ~_is_mouth_breathing(scores)) | hypopnea)


def _ends_in_arousal(scores: Scores) -> Flags:
    """A fall in airflow of 30% for 10 s, with an imported arousal."""
    found = scores.candidates
    return scores.aroused & found.meets_rule & found.can_count & ~found.is_apnea


def _is_in_the_nose_alone(scores: Scores) -> Flags:
    """Nasal pressure pauses, while a belt goes on as before and SpO2 holds."""
    found, oxygen = scores.candidates, scores.oxygen
    steady = (found.belt_falls <= MAX_STEADY_BELT_FALL).any(axis=1) & ~found.paradox
    nadirs = oxygen.stretches[oxygen.depth >= ABOSA_LEAST_DEPTH_POINTS, 1]
    reach = found.stretches + np.array([MIN_SECONDS_TO_NADIR, MAX_NADIR_LAG_SECONDS])
    unchanged = steady & scores.has_spo2 & (np.diff(nadirs.searchsorted(reach))[:, 0] == 0)
    return np.asarray(found.is_apnea & (found.sensor == Sensor.PRESSURE) & unchanged)


def _is_mouth_breathing(scores: Scores) -> Flags:
    pauses = np.diff(scores.candidates.pauses)[:, 0]
    return _is_in_the_nose_alone(scores) & (pauses >= MIN_MOUTH_SECONDS)


def _is_sure(scores: Scores) -> Flags:
    found, linked = scores.candidates, scores.link != UNLINKED
    clear = linked | (np.diff(found.pauses)[:, 0] >= MIN_SURE_PAUSE_SECONDS)
    apnea = clear & (scores.evidence.movement > MAX_SURE_APNEA_MOVEMENT)
    apnea &= ~_is_in_the_nose_alone(scores)
    shaken = np.append(scores.oxygen.in_movement, False)[scores.link]
    least = np.where(shaken, SURE_IN_MOVEMENT_SCORE, SURE_SCORE)
    # Whatever else speaks for it, the rules ask for a fall of 30%.
    hypopnea = (scores.score >= least) & (found.deepest_fall >= HYPOPNEA_DROP)
    hypopnea |= _ends_in_arousal(scores) & (scores.evidence.breathing >= MIN_LISTED_SCORE)
    return np.where(found.is_apnea, apnea, hypopnea)


def list_events(scores: Scores, rule: int) -> list[Event]:
    found, indices = scores.candidates, _in_time_order(scores, _is_counted(scores, rule))
    is_apnea, is_sure = found.is_apnea, _is_sure(scores)
    obstructed = ~is_apnea & (found.flattening | found.snoring | found.paradox)
    return [
        Event(
            kind=Kind.APNEA if is_apnea[index] else Kind.HYPOPNEA,
            origin=Origin.OBSTRUCTIVE if obstructed[index] else None,
            confidence=Confidence.SURE if is_sure[index] else Confidence.DOUBTFUL,
            **described,
        )
        for index, described in zip(indices.tolist(), _describe(scores, indices), strict=True)
    ]


def _find_reasons(scores: Scores, confirmed: Flags) -> np.ndarray:
    """The main thing against each candidate. Empty for one that is too slight to list."""
    found, evidence = scores.candidates, scores.evidence
    slight = np.where(
        found.can_count, evidence.breathing < MIN_LISTED_SCORE, found.drop < APNEA_DROP
    )
    # The first that holds.
    reasons = (
        (found.is_apnea, MissReason.MOUTH_BREATHING),
        (~confirmed & slight, ""),
        (found.cut_off, MissReason.UNUSABLE_SIGNAL),
        (~found.can_count, MissReason.TOO_SHORT),
        (~confirmed & (scores.link != UNLINKED), MissReason.SMALL_DESATURATION),
        (~confirmed & ~scores.has_spo2, MissReason.NO_SPO2),
        (~confirmed & scores.in_reach, MissReason.DESATURATION_TAKEN),
        (~confirmed, MissReason.NO_DESATURATION),
        (scores.score - evidence.movement >= 0, MissReason.MOVEMENT),
        (found.drop < HYPOPNEA_DROP, MissReason.TOO_SHALLOW),
        (found.deepest_fall < HYPOPNEA_DROP, MissReason.NO_RECOVERY),
    )
    holds, names = zip(*reasons, strict=True)
    return np.asarray(np.select(holds, names, MissReason.TOO_SLIGHT))


def _is_arousal_or_nearly(scores: Scores) -> Flags:
    """A scorer with an EEG would count an arousal, and may read a 2-point fall as 3."""
    found, evidence = scores.candidates, scores.evidence
    aroused = evidence.ends_in_movement | (evidence.pulse_rise >= MIN_AROUSAL_PULSE_BPM)
    fall, least = np.where(found.by_pressure[:, None], DEEP_BY_PRESSURE, DEEP_BY_THERMISTOR).T
    deep = (found.deepest_fall >= fall) & (evidence.breathing + evidence.movement >= least)
    in_a_run = np.append(scores.oxygen.in_a_run, False)[scores.link] & (scores.score >= 0)
    return np.asarray(found.can_count & scores.has_spo2 & ((aroused & deep) | in_a_run))


def _describe(scores: Scores, indices: Indices) -> Iterator[dict[str, Any]]:
    """For each of those candidates, the fields that events and rejected candidates share."""
    found, shown = scores.candidates, scores.evidence.shown | {Evidence.AROUSAL: scores.aroused}
    rows = zip(
        _outline(scores, indices),
        found.sensor[indices].tolist(),
        _stated_drop(found, indices).tolist(),
        found.baseline[indices].tolist(),
        np.column_stack(list(shown.values()))[indices].tolist(),
        describe_desaturations(scores.oxygen, scores.link[indices]),
        strict=True,
    )
    for (start, end), sensor, drop, baseline, flags, (by_oxygen, desaturation) in rows:
        yield {
            "start": start,
            "duration": round(end - start, 2),
            "sensor": sensor,
            "flow_drop_percent": round(100 * drop, 1),
            "flow_baseline": float(f"{baseline:.4g}"),
            "witnesses": (*compress(shown, flags), *by_oxygen),
            **desaturation,
        }


def _stated_drop(found: Candidates, indices: Indices) -> Floats:
    """An apnea's 90% is judged in the signal itself, so an estimate of flow must not claim it."""
    drop = found.drop[indices]
    exponents = np.array([FLOW_EXPONENTS.get(sensor, 1.0) for sensor in found.sensor[indices]])
    in_signal = 1 - (1 - drop) ** (1 / exponents)
    capped = np.minimum(drop, np.maximum(in_signal, MAX_ESTIMATED_DROP))
    return np.where(found.is_apnea[indices], drop, capped)


def _outline(scores: Scores, indices: Indices) -> list[tuple[float, float]]:
    """Smaller breaths beside an apnea join it only if they are a hypopnea in their own right."""
    found = scores.candidates
    beside = (found.pauses - found.stretches) * (1, -1) >= MIN_EVENT_SECONDS
    whole = ~found.is_apnea[:, None] | (
        beside & (scores.depth >= ABOSA_LEAST_DEPTH_POINTS)[:, None]
    )
    edges = np.where(whole, found.stretches, found.apneas)[indices].tolist()
    rounded = ((round(start, 2), end) for start, end in edges)
    return [(start, start + round(end - start, 2)) for start, end in rounded]
