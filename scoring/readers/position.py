"""A position channel: codes that its header may explain, or an angle."""

import re
from dataclasses import replace

from scoring.model.position import DEGREES, Coding, Position, nearest_quarter
from scoring.readers.labels import fold
from scoring.readers.part import RawSignal

WORDS = {
    Position.SUPINE: "supine|back",
    Position.LEFT: "left",
    Position.RIGHT: "right",
    Position.SIDE: "side|lateral",
    Position.PRONE: "prone|front",
    Position.UPRIGHT: "upright|up|sitting|standing",
}
ANGLE_UNIT = re.compile(r"[°º]|deg(rees?)?\.?|grad", re.IGNORECASE)


def read_coding(text: str) -> Coding:
    """From a text such as "1=supine 2=left" or "supine:1 left:2"."""
    for layout in (r"(-?\d+) ?[=:] ?(?:{})\b", r"\b(?:{}) ?[=:] ?(-?\d+)"):
        coding = {
            float(number): position
            for position, words in WORDS.items()
            for number in re.findall(layout.format(words), text, re.IGNORECASE)
        }
        if coding:
            return coding
    return {}


def is_angle(signal: RawSignal) -> bool:
    return bool(ANGLE_UNIT.fullmatch(signal.unit)) or "angle" in fold(signal.label)


def as_quarters(angle: RawSignal) -> RawSignal:
    """Back, side, front and side each take a quarter of the circle."""
    return replace(angle, read=lambda: nearest_quarter(angle.read()), unit=DEGREES)
