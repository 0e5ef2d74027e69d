"""What ResMed's devices put into their EDF files: PAP machines, and the ApneaLink Air."""

from dataclasses import replace

from scoring.model.position import Coding, Position
from scoring.readers.part import Device, Part

# A PAP machine ends each record of every file with this.
CHECKSUM_LABEL = "Crc16"
APNEALINK_LABELS = frozenset({"Resp nasal", "Pulse", "SaO2", "Position"})
APNEALINK_OTHER_LABELS = frozenset(
    {"Resp thorax", "Battery", "Acc x-axis", "Acc y-axis", "Acc z-axis"}
)
# The codes go round the body in steps of 45 degrees, going by the device's accelerometer.
APNEALINK_POSITIONS: Coding = {
    4: Position.SUPINE,
    **dict.fromkeys((3, 5), Position.HALF_SUPINE),
    **dict.fromkeys((2, 6), Position.SIDE),
    **dict.fromkeys((0, 1, 7), Position.PRONE),
    **dict.fromkeys((8, 9), Position.UPRIGHT),
}


def apply_device(part: Part) -> Part:
    """The part, with what is known of the device whose labels it has."""
    labels = {signal.label for signal in part.signals} - {CHECKSUM_LABEL}
    complete = labels >= APNEALINK_LABELS | APNEALINK_OTHER_LABELS
    if not complete and labels - APNEALINK_OTHER_LABELS != APNEALINK_LABELS:
        return part
    return replace(
        part,
        device=Device.APNEALINK,
        equipment="ResMed ApneaLink",
        position_coding=APNEALINK_POSITIONS,
    )
