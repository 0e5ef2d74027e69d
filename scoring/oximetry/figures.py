"""The oximetry parts of a result."""

from dataclasses import dataclass

from scoring.settings import ScreenModel


@dataclass(frozen=True, kw_only=True)
class AverageCurve:
    """Mean SpO2 around the ends of the night's events."""

    # "respiratory events", or "desaturations" when the night has no airflow.
    aligned_on: str
    event_count: int
    seconds: tuple[float, ...]
    spo2: tuple[float | None, ...]
    # The stretch of `seconds` that the hypoxic burden is summed over.
    window: tuple[float, float] | None


@dataclass(frozen=True, kw_only=True)
class Oxygen:
    mean: float
    nadir: float
    minutes_below_90: float
    percent_below_90: float
    minutes_below_88: float
    percent_below_88: float
    # In % min/h. It needs apneas and hypopneas, so SpO2 alone gives none.
    hypoxic_burden: float | None
    # Pairs of a whole SpO2 percent and the minutes spent at it.
    histogram: tuple[tuple[int, float], ...]
    average_curve: AverageCurve | None
    # Under ABOSA's column names.
    abosa: dict[str, float | None]


@dataclass(frozen=True, kw_only=True)
class Screen:
    """The verdict of the minute classifier, from SpO2 alone."""

    model: ScreenModel
    labelled_minutes: int
    apnea_minute_count: int
    # Apnea minutes per hour in bed, as published. None with too few labelled minutes.
    m_ahi_tib: float | None
    positive: bool | None
