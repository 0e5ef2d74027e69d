"""Simulated nights as files."""

import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

from scoring.exports.edf import write_edf
from scoring.recording import Role
from scoring.simulate import Scenario, simulate_night


@cache
def night_file(*, seed=0, roles=tuple(Role), hours=4.5, rate_hz=8, **scenario):
    night = simulate_night(Scenario(hours=hours, rate_hz=rate_hz, **scenario), seed=seed).recording
    channels = {role: channel for role, channel in night.channels.items() if role in roles}
    with tempfile.TemporaryDirectory() as folder:
        write_edf(replace(night, channels=channels), Path(folder) / "night.edf")
        return (Path(folder) / "night.edf").read_bytes()


def with_header(content, *, patient=None, recording=None):
    """The same EDF with other identity fields."""
    changed = bytearray(content)
    for start, text in ((8, patient), (88, recording)):
        if text is not None:
            changed[start : start + 80] = text.encode().ljust(80)[:80]
    return bytes(changed)
