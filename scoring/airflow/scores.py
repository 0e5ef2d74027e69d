"""The additive score: the intercept, plus the weights of a candidate and of its desaturation."""

from dataclasses import dataclass

import numpy as np

from scoring.airflow.body import Body
from scoring.airflow.candidates import Candidates
from scoring.airflow.evidence import (
    BreathingEvidence,
    OxygenEvidence,
    weigh_breathing,
    weigh_oxygen,
)
from scoring.airflow.links import UNLINKED, Occupancy, link_desaturations
from scoring.airflow.thermistor import weigh_thermistor
from scoring.airflow.weights import Weights
from scoring.airflow.windows import Flags, Floats
from scoring.model import spans
from scoring.model.settings import ABOSA_LEAST_DEPTH_POINTS
from scoring.model.spans import Spans
from scoring.numerics.ranges import Indices
from scoring.oximetry.desaturations import Desaturations

SPO2_NEEDED_AFTER_SECONDS = 30.0
# A desaturation in movement is artefact, unless a candidate before it scores this much.
MIN_TRUE_DESATURATION_SCORE = -1.5
RECOVERY_SECONDS = 10.0
# A priority outweighs any evidence: a desaturation goes to an apnea first, and to a fall that
# cannot count last.
PRIORITY = 20.0
# Of two outlines of one fall, airflow's own is the one that the rules describe.
OWN_OUTLINE_PRIORITY = 0.5
# An arousal belongs to a fall when it begins from the fall's middle to this long after its end.
MAX_AROUSAL_LAG_SECONDS = 5.0


@dataclass(frozen=True, kw_only=True)
class Scores:
    """The same under both desaturation rules. Arrays have one value a candidate."""

    candidates: Candidates
    evidence: BreathingEvidence
    oxygen: OxygenEvidence
    # No better candidate overlaps it.
    kept: Flags
    # The index of its desaturation in `oxygen`, or UNLINKED.
    link: Indices
    # In log odds. NaN without a desaturation.
    score: Floats
    # It had a desaturation in reach, whether or not it got it.
    in_reach: Flags
    # SpO2 is usable where its desaturation would be.
    has_spo2: Flags
    # The indices in `oxygen` of the true desaturations with no candidate before them.
    unlinked: Indices
    # The desaturations that movement made, with their recoveries.
    artefacts: Spans
    lag_seconds: float
    # An imported arousal ends it.
    aroused: Flags

    @property
    def depth(self) -> Floats:
        """Of its desaturation, or 0."""
        return np.append(self.oxygen.depth, 0)[self.link]


def score_candidates(
    found: Candidates,
    desaturations: Desaturations | None,
    body: Body,
    weights: Weights,
    arousals: Floats,
) -> Scores:
    """`arousals` are their starts, in time order."""
    evidence = weigh_breathing(found, body, weights)
    oxygen = weigh_oxygen(desaturations, body, weights)
    priority = (
        PRIORITY * found.is_apnea
        - PRIORITY * (~found.is_apnea & ~found.can_count)
        + OWN_OUTLINE_PRIORITY * found.own_outline
    )
    own = weights.intercept + evidence.breathing + evidence.movement
    links = link_desaturations(found.stretches, own, priority, oxygen, weights.timing)
    linked = links.desaturation != UNLINKED
    deep = np.append(oxygen.depth, 0)[links.desaturation] >= ABOSA_LEAST_DEPTH_POINTS
    score = links.score + weigh_thermistor(found, evidence.breathing, deep, weights)

    indices = np.arange(len(oxygen.depth))
    explained = links.desaturation[found.is_apnea | (score >= MIN_TRUE_DESATURATION_SCORE)]
    false = oxygen.in_movement & ~np.isin(indices, explained, kind="sort")
    usable = desaturations.trace.usable if desaturations else spans.merge([])
    ends = found.stretches[:, 1]
    watched = spans.overlap(usable, ends, ends + SPO2_NEEDED_AFTER_SECONDS)
    best_first = np.lexsort((-evidence.breathing - priority, ~linked, ~found.is_apnea))
    return Scores(
        candidates=found,
        evidence=evidence,
        oxygen=oxygen,
        kept=_without_overlaps(found.stretches, best_first),
        link=np.where(np.append(false, True)[links.desaturation], UNLINKED, links.desaturation),
        score=score,
        in_reach=links.in_reach,
        has_spo2=2 * watched >= SPO2_NEEDED_AFTER_SECONDS,
        unlinked=np.setdiff1d(indices[~false], links.desaturation),
        artefacts=_with_recoveries(oxygen, false & (oxygen.depth >= ABOSA_LEAST_DEPTH_POINTS)),
        lag_seconds=links.lag_seconds,
        aroused=arousals.searchsorted(ends + MAX_AROUSAL_LAG_SECONDS, side="right")
        > arousals.searchsorted(found.stretches.mean(axis=1)),
    )


def _without_overlaps(stretches: Spans, best_first: Indices) -> Flags:
    occupancy, kept = Occupancy(stretches), np.zeros(len(stretches), dtype=bool)
    kept[best_first] = [occupancy.take(index) for index in best_first.tolist()]
    return kept


def _with_recoveries(oxygen: OxygenEvidence, chosen: Flags) -> Spans:
    starts, nadirs = oxygen.stretches.T
    following = np.append(starts, np.inf)[1:]
    ends = np.maximum(nadirs, np.minimum(nadirs + RECOVERY_SECONDS, following))
    return spans.merge(np.column_stack([starts, ends])[chosen])
