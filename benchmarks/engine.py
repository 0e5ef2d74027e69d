"""The engine's speed and memory: `python -m benchmarks.engine [DATA_FOLDER] [--peer-only]`."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np
import pyedflib

from benchmarks.measure import median_seconds, print_machine, print_table, seconds_of
from benchmarks.peer import PROFILES, channel_map, score_with_peer
from scoring import Channel, Recording, Settings, score_files, score_recording
from scoring.exports.edf import write_edf
from scoring.model.recording import Role, Sensor
from scoring.readers.opening import open_recording
from scoring.simulate import Scenario, simulate_night

# Run by a small parent, since a child's peak counts what its parent held when it forked.
PEAK_MEMORY = (
    "import resource, subprocess, sys;"
    "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024)"
)
EUPNEA = [sys.executable, "-m", "webapp.cli"]
IMPORTS = [sys.executable, "-c", "import numpy, scipy.signal"]
REAL_AIRFLOW = ("apnea-ecg/*.edf", "pap-flow/*.edf", "psg-excerpt/excerpt.edf")
# The signals for which there are aims. The reference data has no whole night of either.
SIMULATED = ((Sensor.PRESSURE, 100), (Sensor.THERMISTOR, 32))


def write_polysomnogram(path: Path, sensor: Sensor, hours: float = 8.2) -> None:
    """Twenty channels at 256 Hz, of which five are needed."""
    night = simulate_night(Scenario(hours=hours, rate_hz=256, sensor=sensor)).recording
    labels = [channel.label for channel in night.channels.values()]
    signals = [np.repeat(c.read(), round(256 / c.rate_hz)) for c in night.channels.values()]
    noise = np.random.default_rng(0).normal(0, 20, len(signals[0]))
    labels += [f"EEG F{number}" for number in range(15)]
    signals += [noise] * 15
    limits = [4, 4, 4, 327.67, 327.67, *[200] * 15]
    headers = [
        pyedflib.highlevel.make_signal_header(label, "", 256, -limit, limit, -32767, 32767)
        for label, limit in zip(labels, limits, strict=True)
    ]
    with pyedflib.EdfWriter(str(path), len(labels)) as writer:
        writer.setSignalHeaders(headers)
        writer.writeSamples([np.asarray(signal, dtype=np.float64) for signal in signals])


def mean_seconds(score: Callable[[Path], object], path: Path) -> float:
    """Over about as long as one run of the peer, which meets the machine's slow moments too."""
    return fmean(seconds_of(partial(score, path)) for _ in range(100))


def in_turns(*timings: Callable[[], float]) -> list[float]:
    """The median of each over 3 rounds, so that a change in the machine's speed meets them all."""
    return np.median([[timing() for timing in timings] for _ in range(3)], axis=0).tolist()


def side_by_side(*commands: list) -> list[float]:
    """With Python's compiled files kept as an install keeps them."""
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    runs = [partial(subprocess.check_output, command, env=environment) for command in commands]
    return in_turns(*(partial(median_seconds, run, 1) for run in runs))


def against_peer(name: str, path: Path) -> list[str]:
    """Both read and score the file, in turns."""
    with open_recording([path]) as recording:
        flow, hours = recording.channels[Role.AIRFLOW], recording.duration_seconds / 3600
    by_peer = partial(score_with_peer, path, channel_map(path), PROFILES[0])
    score_files(path)
    rounds = []
    for _ in range(3):
        began = time.perf_counter()
        by_peer()
        between = time.perf_counter()
        for _ in range(10):
            score_files(path)
        rounds.append((between - began, (time.perf_counter() - between) / 10))
    peer, own = np.median(rounds, axis=0)
    ratios = sorted(theirs / ours for theirs, ours in rounds)
    return [
        name,
        f"{hours:.1f} h, {flow.sensor} at {flow.rate_hz:g} Hz",
        f"{own * 1000:.0f} ms",
        f"{peer:.2f} s",
        f"{ratios[1]:.0f} ({ratios[0]:.0f} to {ratios[2]:.0f})",
    ]


def compare_nights(folder: Path, data: Path | None) -> Iterator[list[str]]:
    path = folder / "night.edf"
    # The peer's first run also pays for imports.
    write_edf(simulate_night(Scenario(hours=1)).recording, path)
    score_with_peer(path, channel_map(path), PROFILES[0])
    for pattern in REAL_AIRFLOW:
        for real in sorted(data.glob(pattern)) if data else ():
            yield against_peer(f"`{real.parent.name}/{real.stem}`", real)
    for sensor, rate_hz in SIMULATED:
        night = simulate_night(Scenario(hours=8, rate_hz=rate_hz, sensor=sensor)).recording
        write_edf(night, path)
        yield against_peer("Simulated, two belts at the same rate", path)
        if sensor is Sensor.PRESSURE:
            write_edf(with_one_slow_belt(night), path)
            yield against_peer("Simulated, one belt at 10 Hz", path)


def with_one_slow_belt(night: Recording) -> Recording:
    """The channels that an ApneaLink Air records."""
    channels = {role: one for role, one in night.channels.items() if role is not Role.ABDOMEN}
    belt = channels[Role.THORAX]
    samples = belt.read()[:: round(belt.rate_hz / 10)]
    channels[Role.THORAX] = Channel.from_samples(samples, 10, label=belt.label, unit=belt.unit)
    return replace(night, channels=channels)


def measure(folder: Path, data: Path | None) -> list[tuple[str, str]]:
    night = simulate_night(Scenario(hours=8)).recording
    short, long, large = (folder / name for name in ("8h.edf", "80h.edf", "psg.edf"))
    write_edf(night, short)
    write_edf(simulate_night(Scenario(hours=80)).recording, long)

    channels = channel_map(short)
    by_peer = partial(score_with_peer, short, channels, PROFILES[0])
    # Its first run also pays for imports.
    by_peer()
    peer, own = in_turns(partial(seconds_of, by_peer), partial(mean_seconds, score_files, short))
    # With a start, all of it is scored, and not the night in it.
    eighty = median_seconds(lambda: score_files(long, settings=Settings(start_seconds=0)), 3)
    oximeter = replace(night, channels={Role.SPO2: night.channels[Role.SPO2]})
    oximetry = median_seconds(lambda: score_recording(oximeter), 31)
    command, imports = side_by_side([*EUPNEA, "score", short], IMPORTS)
    rows = [
        ("8 hours at 32 Hz, read and scored", f"{own * 1000:.0f} ms"),
        ("psgscoring on the same file", f"{peer:.1f} s, {peer / own:.0f} times as long"),
        ("80 hours", f"{eighty:.2f} s, {eighty / own:.1f} times as long"),
        (
            "A whole `eupnea score`",
            f"{command:.2f} s, {command / imports:.1f} times importing NumPy and SciPy",
        ),
        ("All the oximetry of 8 hours", f"{oximetry * 1000:.0f} ms"),
    ]
    for sensor in (Sensor.THERMISTOR, Sensor.PRESSURE):
        write_polysomnogram(large, sensor)
        peak = subprocess.check_output([sys.executable, "-c", PEAK_MEMORY, *EUPNEA, "score", large])
        work = f"Peak memory on a {large.stat().st_size / 1e6:.0f} MB, 20-channel file, {sensor}"
        rows.append((work, f"{int(peak) / 1e6:.0f} MB"))
    if data:
        began = time.perf_counter()
        batch = [*EUPNEA, "batch", data / "hugcdn", "--out", folder / "out"]
        subprocess.run(batch, check=True, capture_output=True)
        count = len(list((folder / "out" / "events").iterdir()))
        rows.append((f"`batch` on {count} nights", f"{time.perf_counter() - began:.1f} s"))
    return rows


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("data", nargs="?", type=Path)
    parser.add_argument("--peer-only", action="store_true", help="only the table of nights")
    options = parser.parse_args()
    print_machine()
    with tempfile.TemporaryDirectory() as scratch:
        columns = ["Night", "Airflow", "Eupnea", "psgscoring", "Ratio"]
        print_table(columns, list(compare_nights(Path(scratch), options.data)))
        if not options.peer_only:
            print_table(["Work", "Measured"], measure(Path(scratch), options.data))
