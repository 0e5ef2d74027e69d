"""Snoring: runs of short bursts on the snore channel, at the pace of breaths."""

import numpy as np

from scoring.model import spans
from scoring.model.recording import Channel
from scoring.model.result import Snoring

# Over the night's quiet level, which is its median. Four times the amplitude is 12 dB.
BURST_FACTOR = 4.0
BURST_SECONDS = (0.25, 3.0)
MAX_PAUSE_SECONDS = 8.0
MIN_BURSTS = 3


def find_snoring(loudness: Channel) -> Snoring | None:
    """None where the channel has no quiet level to measure from."""
    values = loudness.read()
    is_known = np.isfinite(values)
    if not is_known.any() or not (quiet := float(np.median(values[is_known]))):
        return None
    loud = spans.from_mask(values > BURST_FACTOR * quiet, loudness.rate_hz)
    lengths, (shortest, longest) = loud[:, 1] - loud[:, 0], BURST_SECONDS
    bursts = loud[(lengths >= shortest) & (lengths <= longest)]
    breaks = np.flatnonzero(bursts[1:, 0] - bursts[:-1, 1] > MAX_PAUSE_SECONDS) + 1
    runs = [run for run in np.split(bursts, breaks) if len(run) >= MIN_BURSTS]
    recorded = spans.from_mask(is_known, loudness.rate_hz)
    return Snoring(
        runs=tuple((float(run[0, 0]), float(run[-1, 1])) for run in runs),
        recorded=tuple((start, end) for start, end in recorded.tolist()),
    )
