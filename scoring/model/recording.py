"""A night's signals, whatever files they came from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from enum import StrEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scoring.model.hypnogram import Hypnogram
from scoring.model.imported import Scoring
from scoring.model.inputs import Input
from scoring.model.position import Coding

Samples = NDArray[np.float32]

# EDF's mark for a date that is unknown or withheld. The time of day still holds.
UNKNOWN_DATE = date(1985, 1, 1)
WRONG_CLOCK = "The device's clock gives a date"


class Role(StrEnum):
    AIRFLOW = "airflow"
    AIRFLOW_2 = "airflow2"
    THORAX = "thorax"
    ABDOMEN = "abdomen"
    SPO2 = "spo2"
    PULSE = "pulse"
    POSITION = "position"
    # 0 at rest, and more with movement: in g for an accelerometer, or else the device's own count.
    MOTION = "motion"
    # The loudness at a snore sensor, on the device's own scale.
    SNORE = "snore"


# They tell of a night, and neither make one nor lengthen it.
ACCESSORY_ROLES = frozenset({Role.MOTION, Role.SNORE})

# Oximeters write codes such as 0, 127 and 511 for "no reading".
READING_RANGES = {Role.SPO2: (1.0, 100.5), Role.PULSE: (1.0, 254.5)}
# They skip a second now and then. A longer silence is a gap.
MAX_HOLD_SECONDS = 5.0


AIRFLOW_ROLES = (Role.AIRFLOW, Role.AIRFLOW_2)


class Sensor(StrEnum):
    """What measures breathing. Each kind answers differently to the same fall in flow."""

    PRESSURE = "pressure"
    THERMISTOR = "thermistor"
    PAP = "pap"
    BELTS = "belts"
    UNKNOWN = "unknown"


@dataclass(frozen=True, kw_only=True)
class Channel:
    """One signal at its own rate. Sample 0 is the recording's start and NaN is missing signal.

    `read` goes to the file on each call, so that a large recording is never in memory at once.
    Its array is not to be changed, and may end before the recording does. SpO2 is in percent.
    """

    label: str
    rate_hz: float
    read: Callable[[], Samples]
    unit: str = ""
    sensor: Sensor = Sensor.UNKNOWN

    @classmethod
    def from_samples(
        cls,
        samples: ArrayLike,
        rate_hz: float,
        *,
        label: str = "",
        unit: str = "",
        sensor: Sensor = Sensor.UNKNOWN,
    ) -> "Channel":
        values = np.asarray(samples, dtype=np.float32)
        return cls(label=label, rate_hz=rate_hz, read=lambda: values, unit=unit, sensor=sensor)


@dataclass(frozen=True, kw_only=True)
class Recording:
    duration_seconds: float
    channels: Mapping[Role, Channel]
    # The device's own clock, with no time zone.
    start: datetime | None = None
    # The start with day and month swapped, where the file allows both.
    alternative_start: datetime | None = None
    hypnogram: Hypnogram | None = None
    # The one that its files carry, or that was given with them.
    scoring: Scoring | None = None
    # What the position channel's values mean, where the file or its device tells.
    position_coding: Coding = field(default_factory=dict)
    # The times of the files' marks.
    lights_off: tuple[float, ...] = ()
    lights_on: tuple[float, ...] = ()
    age_years: float | None = None
    # The recorder, and how its belts measure, as far as the files tell.
    device: str = ""
    belt_kind: str = ""
    warnings: tuple[str, ...] = ()
    # Every label in the files, to choose other channels from.
    labels: tuple[str, ...] = ()
    # Questions about the choice of channels that only the user can answer.
    doubts: tuple[str, ...] = ()
    # SHA-256 of each file, in the order given.
    checksums: Sequence[str] = ()
    inputs: tuple[Input, ...] = ()

    def starting_at(self, start: datetime | None) -> "Recording":
        """With the start that a person has given, in place of the device's clock."""
        if start is None or start == self.start:
            return self
        warnings = [one for one in self.warnings if not one.startswith(WRONG_CLOCK)]
        warnings.append("The start was set by hand, and is not that of the device's clock.")
        return replace(self, start=start, alternative_start=None, warnings=tuple(warnings))

    def without_date(self, why: str) -> "Recording":
        """For a clock that cannot be right. Its time of day may still be."""
        if self.start is None:
            return self
        warning = f"{WRONG_CLOCK} {why}, so the date is taken as unknown."
        return replace(
            self,
            start=datetime.combine(UNKNOWN_DATE, self.start.time()),
            alternative_start=None,
            warnings=(*self.warnings, warning),
        )
