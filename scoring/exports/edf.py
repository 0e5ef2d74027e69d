"""Write a recording as EDF+."""

from datetime import datetime, time
from pathlib import Path
from typing import Any

import numpy as np
import pyedflib

from scoring.recording import UNKNOWN_DATE, Channel, Recording, Role, Samples

DIGITAL_LIMIT = 32767


def write_edf(recording: Recording, path: Path) -> None:
    """Write every channel. EDF has no mark for missing samples, so they are refused."""
    signals = {role: channel.read() for role, channel in recording.channels.items()}
    if not all(np.isfinite(samples).all() for samples in signals.values()):
        raise ValueError("EDF cannot hold missing samples")
    headers = [_describe(role, recording.channels[role], signals[role]) for role in signals]
    with pyedflib.EdfWriter(str(path), len(headers), pyedflib.FILETYPE_EDFPLUS) as writer:
        writer.setSignalHeaders(headers)
        writer.setStartdatetime(recording.start or datetime.combine(UNKNOWN_DATE, time()))
        writer.writeSamples([samples.astype(np.float64) for samples in signals.values()])


def _describe(role: Role, channel: Channel, samples: Samples) -> dict[str, Any]:
    if role in (Role.SPO2, Role.PULSE, Role.POSITION):
        # Steps of 0.01 keep whole numbers exact.
        limit = DIGITAL_LIMIT / 100
    else:
        limit = float(f"{float(np.abs(samples).max()) * 1.01 or 1.0:.3g}")
    return {
        "label": channel.label,
        "dimension": channel.unit,
        "sample_frequency": channel.rate_hz,
        "physical_min": -limit,
        "physical_max": limit,
        "digital_min": -DIGITAL_LIMIT,
        "digital_max": DIGITAL_LIMIT,
        "transducer": "",
        "prefilter": "",
    }
