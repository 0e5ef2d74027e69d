"""Relative EEG band powers at the ends of apneas (Uddin 2020, chapter 3). No index uses them.

The thesis picks clean epochs by eye. We leave out an apnea whose epochs are missing, flat or
clipped, or run into the next event. It gives no Welch window: ours is 4 s, Hann, half overlapped.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, product
from pathlib import Path

import numpy as np
import scipy  # Its parts load when used. Loading them here would cost each worker's start a second.
from numpy.typing import NDArray

from scoring.exports.sheets import Cell, Sheet, rounded
from scoring.model.errors import InputError
from scoring.model.events import RESPIRATORY, Kind
from scoring.model.result import Result
from scoring.readers.join import part_seconds_after
from scoring.readers.labels import EEG_MEANINGS
from scoring.readers.opening import open_contents
from scoring.readers.part import RawSignal

BANDS_HZ = {
    "delta": (0.5, 4),
    "theta": (4, 8),
    "alpha": (8, 12),
    "sigma": (12, 14),
    "beta": (14, 30),
}
GROUPS_SECONDS = {"short": (10, 20), "moderate": (20, 30), "long": (30, 40)}
EPOCHS = ("before", "after")
SMALL_P = 0.001
EPOCH_SECONDS = 10
WELCH_SECONDS = 4
LOW_PASS_HZ = 32
MIN_RATE_HZ = 64
MAX_CLIPPED_SHARE = 0.02
# Below this the chi-squared approximation of H does not hold.
MIN_GROUP_APNEAS = 5
CAUTION = (
    "A research view: it changes no index. The tests take each apnea as independent, which those "
    f"of one night are not, and use only the groups with {MIN_GROUP_APNEAS} apneas or more."
)


@dataclass(frozen=True)
class Epoch:
    channel: str
    epoch: str
    apnea_start: float
    group: str
    # Percent of the five bands' sum.
    powers: dict[str, float]


@dataclass(frozen=True)
class BandTest:
    channel: str
    epoch: str
    band: str
    counts: dict[str, int]
    medians: dict[str, float]
    kruskal_h: float | None
    kruskal_p: float | None
    # With Bonferroni's correction, by pair of groups, such as "short-long".
    dunn_p: dict[str, float]


@dataclass(frozen=True)
class EegAnalysis:
    apneas: int
    epochs: list[Epoch]
    tests: list[BandTest]

    def sheets(self) -> list[Sheet]:
        pairs = ["-".join(pair) for pair in combinations(GROUPS_SECONDS, 2)]
        columns = (
            *("channel", "epoch", "band"),
            *(f"{what} {group}" for what in ("n", "median %") for group in GROUPS_SECONDS),
            *("H", "p", *(f"Dunn p {pair}" for pair in pairs)),
        )
        tests: list[tuple[Cell, ...]] = [
            (
                *(test.channel, test.epoch, test.band),
                *(test.counts.get(group, 0) for group in GROUPS_SECONDS),
                *(rounded(test.medians.get(group), 2) for group in GROUPS_SECONDS),
                rounded(test.kruskal_h, 3),
                *map(_rounded_p, (test.kruskal_p, *map(test.dunn_p.get, pairs))),
            )
            for test in self.tests
        ]
        epochs: list[tuple[Cell, ...]] = [
            (e.channel, e.epoch, e.apnea_start, e.group, *e.powers.values()) for e in self.epochs
        ]
        return [
            Sheet("Tests", columns, tests),
            Sheet(
                "Epochs", ("channel", "epoch", "apnea_start_seconds", "group", *BANDS_HZ), epochs
            ),
            Sheet("Notes", ("Note",), [(CAUTION,)]),
        ]


def analyse_eeg(
    paths: Sequence[Path], result: Result, names: Sequence[str] | None = None
) -> EegAnalysis:
    """`result` is a scoring of the same files."""
    events = [event for event in result.events if event.kind in RESPIRATORY]
    starts = np.array([event.start for event in events])
    apneas = [
        (event.start, event.end, group)
        for event in events
        if event.kind is Kind.APNEA
        and not ((starts > event.start) & (starts < event.end + EPOCH_SECONDS)).any()
        for group, (shortest, longest) in GROUPS_SECONDS.items()
        if shortest <= event.duration < longest
    ]
    epochs: list[Epoch] = []
    with open_contents(paths, result.settings, names) as contents:
        found = [
            (raw, part_seconds_after(part, result.start) + offset)
            for part, offset in contents.parts
            for meaning in EEG_MEANINGS
            for raw in [s for s in part.signals if s.meaning is meaning and _can_read(s)][:1]
        ]
        if not found:
            raise InputError(f"The recording has no C3 or C4 channel at {MIN_RATE_HZ} Hz or more.")
        for raw, begins in found:
            epochs += _measure_channel(raw, begins, apneas)
    if not epochs:
        raise InputError(
            "There is no apnea of 10 to 40 s with usable EEG on both sides of its end."
        )
    return EegAnalysis(len({epoch.apnea_start for epoch in epochs}), epochs, compare_groups(epochs))


def band_powers(samples: NDArray[np.floating], rate_hz: float) -> dict[str, float]:
    taps = scipy.signal.firwin(int(rate_hz) | 1, min(LOW_PASS_HZ, 0.49 * rate_hz), fs=rate_hz)
    filtered = scipy.signal.oaconvolve(samples - samples.mean(), taps, "same")
    frequencies, density = scipy.signal.welch(
        filtered, rate_hz, nperseg=round(WELCH_SECONDS * rate_hz)
    )
    areas = {}
    for name, (low, high) in BANDS_HZ.items():
        within = (frequencies > low - 0.01) & (frequencies < high + 0.01)
        areas[name] = float(scipy.integrate.simpson(density[within], x=frequencies[within]))
    return {name: 100 * area / sum(areas.values()) for name, area in areas.items()}


def compare_groups(epochs: Sequence[Epoch]) -> list[BandTest]:
    tests = []
    for channel, side, band in product(dict.fromkeys(e.channel for e in epochs), EPOCHS, BANDS_HZ):
        own = [epoch for epoch in epochs if (epoch.channel, epoch.epoch) == (channel, side)]
        groups = {name: [e.powers[band] for e in own if e.group == name] for name in GROUPS_SECONDS}
        large = {name: values for name, values in groups.items() if len(values) >= MIN_GROUP_APNEAS}
        testable = len(large) > 1 and len({v for values in large.values() for v in values}) > 1
        h, p = map(float, scipy.stats.kruskal(*large.values())) if testable else (None, None)
        counts = {name: len(values) for name, values in groups.items()}
        medians = {name: float(np.median(values)) for name, values in groups.items() if values}
        tests.append(
            BandTest(channel, side, band, counts, medians, h, p, dunn(large) if testable else {})
        )
    return tests


def dunn(groups: dict[str, list[float]]) -> dict[str, float]:
    """Dunn's test of each pair, corrected for ties and by Bonferroni."""
    ranks = scipy.stats.rankdata(np.concatenate(list(groups.values())))
    variance = len(ranks) * (len(ranks) + 1) / 12 * float(scipy.stats.tiecorrect(ranks))
    split = np.split(ranks, np.cumsum([len(values) for values in groups.values()])[:-1])
    pairs = list(combinations(zip(groups, split, strict=True), 2))
    found = {}
    for (first, a), (second, b) in pairs:
        z = abs(a.mean() - b.mean()) / np.sqrt(variance * (1 / len(a) + 1 / len(b)))
        found[f"{first}-{second}"] = min(float(2 * scipy.stats.norm.sf(z)) * len(pairs), 1.0)
    return found


def _can_read(raw: RawSignal) -> bool:
    return not raw.fault and raw.rate_hz >= MIN_RATE_HZ


def _measure_channel(
    raw: RawSignal, begins: float, apneas: list[tuple[float, float, str]]
) -> list[Epoch]:
    samples, length, epochs = raw.read(), round(EPOCH_SECONDS * raw.rate_hz), []
    for start, end, group in apneas:
        first = round((end - begins) * raw.rate_hz) - length
        if first < 0 or first + 2 * length > len(samples):
            continue
        sides = samples[first : first + 2 * length].astype(np.float64).reshape(2, -1)
        if all(map(_is_clean, sides)):
            epochs += [
                Epoch(raw.label, name, start, group, band_powers(side, raw.rate_hz))
                for name, side in zip(EPOCHS, sides, strict=True)
            ]
    return epochs


def _is_clean(samples: NDArray[np.float64]) -> bool:
    at_an_end = (samples == samples.min()) | (samples == samples.max())
    stuck = at_an_end[1:] & (np.diff(samples) == 0)
    return bool(np.isfinite(samples).all() and stuck.mean() <= MAX_CLIPPED_SHARE)


def _rounded_p(p: float | None) -> Cell:
    """A small p keeps its first digits, since 0 would claim certainty."""
    return float(f"{p:.1e}") if p is not None and p < SMALL_P else rounded(p, 3)
