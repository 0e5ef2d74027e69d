"""What a comparison of two oximeters gives, and how subjects are pooled."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields

import numpy as np

from scoring.indices.summary import MIN_INDEX_HOURS
from scoring.research.agreement.statistics import LIMITS_OF_AGREEMENT_SPREADS

FORMAT_VERSION = 1
LIMIT_POINTS = 4.0
USUAL_REFERENCE_ARMS = 2.0
BANDS = ((70, 80), (80, 90), (90, 100))
MIN_PAIRS = 30
MIN_PAIRS_AT_A_LEVEL = 5
ONE_RECORDING = "The reference and the test are the same recording. Give each oximeter's own file."
NO_CERTIFICATION = (
    "This is no certification, which needs arterial blood samples and controlled desaturation."
)


@dataclass(frozen=True)
class Paired:
    """Readings of the same moments, where the reference is from 70 to 100."""

    seconds: list[float]
    reference: list[float]
    test: list[float]


@dataclass(frozen=True, kw_only=True)
class Agreement:
    """Test minus reference. With under 30 pairs there are no figures."""

    pairs: int
    arms: float | None = None
    bias: float | None = None
    # 1.96 standard deviations, as in the thesis.
    precision: float | None = None
    lower_limit: float | None = None
    upper_limit: float | None = None
    # By the reference's value, such as "70-80".
    arms_by_band: dict[str, float | None] = field(default_factory=dict)
    pairs_by_band: dict[str, int] = field(default_factory=dict)
    lowest_reference: float | None = None
    # The share of the whole percents from 70 to 100 that have 5 pairs or more.
    coverage_percent: float | None = None


@dataclass(frozen=True, kw_only=True)
class Counts:
    found: int
    missed: int
    false: int
    # More than found plus false, where the test splits one desaturation in two.
    test_events: int
    # Each oximeter's, on a slow fall that both show. They are in none of the above.
    reference_left_out: int = 0
    test_left_out: int = 0

    @property
    def found_percent(self) -> float | None:
        return 100 * self.found / (self.found + self.missed) if self.found + self.missed else None

    @property
    def false_percent(self) -> float | None:
        return 100 * self.false / self.test_events if self.test_events else None


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """One subject."""

    format_version: int = FORMAT_VERSION
    aligned_by: str
    shift_seconds: float
    drift_percent: float
    aligned: Paired
    unshifted: Paired
    # The time in which both oximeters gave readings.
    hours: float
    desaturations: Counts
    after_holds: Counts | None
    holds: list[tuple[float, float]]
    warnings: list[str]
    # Of each oximeter's readings, whatever file they came in.
    checksums: frozenset[str] = frozenset()


@dataclass(frozen=True, kw_only=True)
class Findings(Agreement):
    """One subject's figures, or those of many."""

    shift_seconds: float | None
    drift_percent: float | None
    aligned_by: str | None
    unshifted: Agreement
    desaturations: Counts
    after_holds: Counts | None
    reference_odi: float | None
    test_odi: float | None
    # "within", "uncertain" or "outside".
    verdict: str | None
    verdict_text: str
    warnings: list[str]


def measure(paired: Sequence[Paired]) -> Agreement:
    reference = np.concatenate([one.reference for one in paired])
    errors = np.concatenate([one.test for one in paired]) - reference
    if len(errors) < MIN_PAIRS:
        return Agreement(pairs=len(errors))
    bias, precision = float(errors.mean()), LIMITS_OF_AGREEMENT_SPREADS * float(errors.std(ddof=1))
    bands = {
        f"{low}-{high}": errors[(reference >= low) & ((reference < high) | (high == 100))]
        for low, high in BANDS
    }
    levels = np.bincount(np.rint(reference).astype(np.intp), minlength=101)[70:]
    return Agreement(
        pairs=len(errors),
        arms=float(np.sqrt(np.mean(errors**2))),
        bias=bias,
        precision=precision,
        lower_limit=bias - precision,
        upper_limit=bias + precision,
        arms_by_band={
            name: float(np.sqrt(np.mean(band**2))) if len(band) >= MIN_PAIRS else None
            for name, band in bands.items()
        },
        pairs_by_band={name: len(band) for name, band in bands.items()},
        lowest_reference=float(reference.min()),
        coverage_percent=100 * float(np.mean(levels >= MIN_PAIRS_AT_A_LEVEL)),
    )


def pool(subjects: Sequence[Comparison], reference_arms: float = USUAL_REFERENCE_ARMS) -> Findings:
    agreement = measure([subject.aligned for subject in subjects])
    counts = _add([subject.desaturations for subject in subjects])
    held = [subject.after_holds for subject in subjects if subject.after_holds]
    hours = sum(subject.hours for subject in subjects)
    alone = subjects[0] if len(subjects) == 1 else None
    verdict, text = judge(agreement, reference_arms)
    enough = hours >= MIN_INDEX_HOURS
    return Findings(
        **vars(agreement),
        shift_seconds=alone.shift_seconds if alone else None,
        drift_percent=alone.drift_percent if alone else None,
        aligned_by=alone.aligned_by if alone else None,
        unshifted=measure([subject.unshifted for subject in subjects]),
        desaturations=counts,
        after_holds=_add(held) if held else None,
        reference_odi=(counts.found + counts.missed + counts.reference_left_out) / hours
        if enough
        else None,
        test_odi=(counts.test_events + counts.test_left_out) / hours if enough else None,
        verdict=verdict,
        verdict_text=f"{text} {NO_CERTIFICATION}",
        warnings=[
            *dict.fromkeys(note for subject in subjects for note in subject.warnings),
            *_note_slow_falls(counts),
        ],
    )


def _note_slow_falls(counts: Counts) -> list[str]:
    note = (
        f"{counts.reference_left_out} of the reference's desaturations and {counts.test_left_out} "
        "of the test's are steps on a slow fall that both oximeters follow, as in induced "
        "hypoxemia. Rounding and smoothing decide whether such a step is seen, so they count as "
        "neither found, missed nor false."
    )
    return [note] if counts.reference_left_out or counts.test_left_out else []


def why_not_pooled(subject: Comparison, earlier: Sequence[tuple[str, Comparison]]) -> str | None:
    """`earlier` are the subjects before it, with their names."""
    pairs = subject.unshifted
    if len(set(pairs.reference)) > 1 and pairs.reference == pairs.test:
        return ONE_RECORDING
    for name, other in earlier:
        is_same = subject.checksums & other.checksums
        # Comparisons of an earlier release have no checksums.
        if (
            is_same
            or subject.aligned == other.aligned
            or (pairs.seconds and pairs == other.unshifted)
        ):
            return f"These hold a recording of {name} again. Each recording counts once."
    return None


def judge(agreement: Agreement, reference_arms: float) -> tuple[str | None, str]:
    """The true error lies within the reference's own error of what was measured."""
    if agreement.arms is None:
        return None, "There are too few pairs for a verdict."
    best, worst = max(agreement.arms - reference_arms, 0), agreement.arms + reference_arms
    if round(worst, 2) <= LIMIT_POINTS:
        verdict, words = "within", "Within the 4% limit"
    elif round(best, 2) > LIMIT_POINTS:
        verdict, words = "outside", "Outside the 4% limit"
    else:
        verdict, words = "uncertain", "Not shown to be within the 4% limit"
    text = (
        f"{words}: the Arms is {agreement.arms:.2f}, and with the reference's own error of "
        f"{reference_arms:g} the true figure lies between {best:.2f} and {worst:.2f}."
    )
    if untested := [name for name, arms in agreement.arms_by_band.items() if arms is None]:
        text += f" It says nothing about {' or '.join(untested)}%, where there are too few pairs."
    return verdict, text


def _add(counts: Sequence[Counts]) -> Counts:
    return Counts(**{f.name: sum(getattr(one, f.name) for one in counts) for f in fields(Counts)})
