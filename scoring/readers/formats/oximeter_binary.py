"""What the oximeters' binary files have in common."""

from collections.abc import Mapping, Sequence
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from scoring.model.errors import Cause, InputError
from scoring.model.recording import Samples
from scoring.readers.labels import interpret
from scoring.readers.part import Part, RawSignal

Records = NDArray[np.uint8]

DOWNLOAD_AGAIN = "Download it from the oximeter again."


def as_clock(numbers: Sequence[int]) -> datetime | None:
    year, month, day, hour, minute, second = numbers
    try:
        return datetime(year, month, day, hour, minute, second) if 2000 <= year < 2100 else None
    except (ValueError, OverflowError):
        return None


def as_records(data: bytes, width: int) -> Records:
    return np.frombuffer(data, np.uint8, len(data) // width * width).reshape(-1, width)


def oximeter_part(
    maker: str,
    start: datetime | None,
    signals: Mapping[str, Samples],
    step: int,
    claimed: int,
    warnings: Sequence[str] = (),
) -> Part:
    held = len(signals["SpO2"])
    if not held:
        raise InputError(
            f"The {maker} file has a header but no data. {DOWNLOAD_AGAIN}", code=Cause.NO_DATA
        )
    cut_off = (
        f"The file is cut off: it holds {held} of the {claimed} readings that its header "
        "states. It is scored as far as it goes."
    )
    return Part(
        format=f"{maker} oximeter",
        equipment=f"{maker} oximeter",
        start=start,
        duration_seconds=float(held * step),
        signals=tuple(
            RawSignal(label=label, meaning=interpret(label), rate_hz=1 / step, read=values.view)
            for label, values in signals.items()
        ),
        warnings=(*warnings, *([cut_off] if held < claimed else [])),
    )
