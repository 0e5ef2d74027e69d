"""A comparison as a table, as plots, and as files."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from scoring.exports.chart import Chart, Points, draw_chart
from scoring.exports.sheets import Cell, Sheet, rounded
from scoring.exports.typeset import typeset
from scoring.model.errors import InputError
from scoring.research.comparison.accuracy import (
    BANDS,
    Comparison,
    Counts,
    Findings,
    pool,
    why_not_pooled,
)

MAX_OVERLAY_POINTS = 3000
MAX_SHEET_ROWS = 1_000_000
SUBJECTS_A_TABLE = 6
GAP_SECONDS = 15


@dataclass
class Report:
    title: str
    subjects: Sequence[tuple[str, Comparison]]
    reference_arms: float
    pooled: Findings = field(init=False)
    each: list[Findings] = field(init=False)

    def __post_init__(self) -> None:
        for place, (name, subject) in enumerate(self.subjects):
            if why := why_not_pooled(subject, self.subjects[:place]):
                raise InputError(f"{name}: {why}")
        self.pooled = pool([subject for _, subject in self.subjects], self.reference_arms)
        self.each = [pool([subject], self.reference_arms) for _, subject in self.subjects]

    def table(self) -> Sheet:
        """A row a figure, and a column a subject."""
        columns = [(name, found) for (name, _), found in zip(self.subjects, self.each, strict=True)]
        columns = [("Pooled", self.pooled), *columns] if len(columns) > 1 else columns
        figures = [_figures(found) for _, found in columns]
        rows = [(name, *(column[name] for column in figures)) for name in figures[0]]
        filled = [row for row in rows if any(cell is not None for cell in row[1:])]
        return Sheet("Figures", ("Figure", *(name for name, _ in columns)), filled)

    def sheets(self) -> list[Sheet]:
        notes = [(text,) for text in (self.title, self.pooled.verdict_text, *self.pooled.warnings)]
        pairs = [
            (name, *pair)
            for name, subject in self.subjects
            for pair in zip(*vars(subject.aligned).values(), strict=True)
        ]
        if len(pairs) > MAX_SHEET_ROWS:
            notes.append((f"The sheet of pairs holds only the first {MAX_SHEET_ROWS:,}.",))
        return [
            self.table(),
            Sheet("Verdict", ("Verdict",), notes),
            Sheet("Pairs", ("subject", "seconds", "reference", "test"), pairs[:MAX_SHEET_ROWS]),
        ]

    def agreement_charts(self) -> list[Chart]:
        reference, test = (
            np.concatenate([getattr(subject.aligned, name) for _, subject in self.subjects])
            for name in ("reference", "test")
        )
        found, ends = self.pooled, [float(min(reference.min(), test.min())), 100.0]
        levels = {
            "Bias": found.bias,
            "Lower limit": found.lower_limit,
            "Upper limit": found.upper_limit,
        }
        limits = [Points(name, ends, [level] * 2, "dashes") for name, level in levels.items()]
        differences = _cloud((reference + test) / 2, test - reference)
        relation = [_cloud(reference, test), Points("Equal", ends, list(ends), "dashes")]
        return [
            Chart(
                "Bland-Altman", "Mean of both, %", "Test minus reference", [differences, *limits]
            ),
            Chart("Relation", "Reference, %", "Test, %", relation),
        ]

    def overlays(self) -> list[Chart]:
        return [_overlay(name, subject) for name, subject in self.subjects]

    def pdf(self, font_folder: Path) -> bytes:
        table = self.table()
        rows = [[as_text(cell) for cell in row] for row in (table.columns, *table.rows)]
        content = {
            "title": self.title,
            "verdict": self.pooled.verdict_text,
            "warnings": self.pooled.warnings,
            "tables": [
                [[row[0], *row[first : first + SUBJECTS_A_TABLE]] for row in rows]
                for first in range(1, len(table.columns), SUBJECTS_A_TABLE)
            ],
            "agreement": [(c.title, draw_chart(c, 340, 260)) for c in self.agreement_charts()],
            "overlays": [(c.title, draw_chart(c, 700, 190)) for c in self.overlays()],
        }
        return typeset("comparison.typ", content, font_folder)


def as_text(cell: Cell) -> str:
    return "\N{EN DASH}" if cell is None else str(cell)


def _figures(found: Findings) -> dict[str, Cell]:
    def counted(name: str, counts: Counts | None) -> dict[str, Cell]:
        return {
            f"{name}: found": counts.found if counts else None,
            f"{name}: missed": counts.missed if counts else None,
            f"{name}: false": counts.false if counts else None,
            f"{name}: found, % of the reference's": rounded(counts.found_percent, 1)
            if counts
            else None,
            f"{name}: false, % of the test's": rounded(counts.false_percent, 1) if counts else None,
        }

    bands = [f"{low}-{high}" for low, high in BANDS]
    return {
        "Against the 4% limit": found.verdict,
        "Pairs": found.pairs,
        "Arms (root mean square error)": rounded(found.arms),
        **{f"Arms at {band}%": rounded(found.arms_by_band.get(band)) for band in bands},
        "Bias (test minus reference)": rounded(found.bias),
        "Precision (1.96 SD)": rounded(found.precision),
        "Lower limit of agreement": rounded(found.lower_limit),
        "Upper limit of agreement": rounded(found.upper_limit),
        "Lowest reference, %": rounded(found.lowest_reference, 1),
        "Share of 70-100% covered, %": rounded(found.coverage_percent, 1),
        "Aligned by": found.aligned_by,
        "Seconds added to the test's clock": rounded(found.shift_seconds, 1),
        "Drift corrected, %": rounded(found.drift_percent, 3),
        "Unshifted pairs": found.unshifted.pairs,
        "Unshifted Arms": rounded(found.unshifted.arms),
        "Unshifted bias": rounded(found.unshifted.bias),
        "Unshifted precision": rounded(found.unshifted.precision),
        **counted("Desaturations", found.desaturations),
        "Steps on a slow fall, by the reference": found.desaturations.reference_left_out or None,
        "Steps on a slow fall, by the test": found.desaturations.test_left_out or None,
        **counted("After breath holds", found.after_holds),
        "ODI 3% by the reference": rounded(found.reference_odi, 1),
        "ODI 3% by the test": rounded(found.test_odi, 1),
    }


def _cloud(x: np.ndarray, y: np.ndarray) -> Points:
    """Pairs that fall on one spot are one mark, with their number."""
    spots, counts = np.unique(np.round(2 * np.column_stack([x, y])) / 2, axis=0, return_counts=True)
    return Points("Pairs", spots[:, 0].tolist(), spots[:, 1].tolist(), "dots", counts.tolist())


def _overlay(name: str, subject: Comparison) -> Chart:
    seconds = np.array(subject.aligned.seconds)
    firsts = np.arange(0, len(seconds), -(-len(seconds) // MAX_OVERLAY_POINTS))
    longest = np.maximum.reduceat(np.diff(seconds, append=seconds[-1]), firsts)
    breaks = np.flatnonzero(longest > GAP_SECONDS) + 1
    minutes = np.insert(seconds[firsts], breaks, seconds[firsts][breaks - 1]) / 60
    lines = []
    for label, values in (("Reference", subject.aligned.reference), ("Test", subject.aligned.test)):
        # The lowest of each stretch, so that no nadir is lost.
        lowest = np.insert(np.minimum.reduceat(values, firsts), breaks, np.nan).tolist()
        lines.append(
            Points(
                label, minutes.round(3).tolist(), [v if v == v else None for v in lowest], "line"
            )
        )
    holds = [(start / 60, end / 60) for start, end in subject.holds]
    return Chart(name, "Minutes", "SpO2, %", lines, holds)
