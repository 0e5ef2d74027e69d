"""What one scoring of a night says of another."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from scoring.indices import hypoxemia
from scoring.model.events import Event, outlines
from scoring.model.reasons import Code, because
from scoring.model.result import ImportedScoring, Summary, classify

Summarised = TypeVar("Summarised", bound=Summary)

# A nadir follows its event's end within this, on a clock that is right.
NADIR_WINDOW_SECONDS = (0.0, 45.0)
SHIFT_STEP_SECONDS = 10.0
MAX_SHIFT_SECONDS = 7200.0
MIN_SHIFT_SECONDS = 60.0
# A shift is believed when so many of the events then have a nadir, and so many more than without.
MIN_EVENTS_TO_ALIGN = 20
MIN_ALIGNED_SHARE = 0.5
MIN_GAINED_SHARE = 0.15


def beside_carried(summary: Summarised, carried: ImportedScoring | None) -> Summarised:
    """The night needs review where the scoring that it carries falls in another class."""
    own = summary.severity_index
    if carried is None or not carried.gives_index or carried.severity_index is None or own is None:
        return summary
    if not (summary.severity or carried.severity):
        return summary
    if classify(own) is classify(carried.severity_index):
        return summary
    reason = because(Code.SCORINGS_DIFFER, index=own, other_index=carried.severity_index)
    is_oxygen_first = any(one.code in hypoxemia.CODES for one in summary.reasons)
    return replace(
        summary,
        needs_review=True,
        review_reason=summary.review_reason if is_oxygen_first else reason.sentence,
        reasons=(*summary.reasons, reason),
    )


def find_clock_error(breathing: Sequence[Event], dips: Sequence[Event]) -> float | None:
    """The seconds to add to the events so that the night's desaturations follow them, if any."""
    if len(breathing) < MIN_EVENTS_TO_ALIGN:
        return None
    nadirs, ends = np.sort(outlines(dips)[:, 1]), outlines(breathing)[:, 1]
    shifts = np.arange(-MAX_SHIFT_SECONDS, MAX_SHIFT_SECONDS + 1, SHIFT_STEP_SECONDS)
    shares = np.array(
        [
            np.mean(np.diff(nadirs.searchsorted(ends[:, None] + shift + NADIR_WINDOW_SECONDS)) > 0)
            for shift in shifts
        ]
    )
    as_given = shares[np.abs(shifts) < MIN_SHIFT_SECONDS].max()
    # Among a few events, chance gains more.
    gain = max(MIN_GAINED_SHARE, 2 / len(ends) ** 0.5)
    if shares.max() < max(MIN_ALIGNED_SHARE, as_given + gain):
        return None
    return float(shifts[shares.argmax()])
