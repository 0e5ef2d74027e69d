from enum import StrEnum


class Cause(StrEnum):
    """The kinds of refusal that a patient can act on, so that the site can word them anew."""

    EMPTY = "empty"
    PICTURE = "picture"
    DOCUMENT = "document"
    PACKED = "packed"
    NOT_A_RECORDING = "not-a-recording"
    NEEDS_EXPORT = "needs-export"
    NO_DATA = "no-data"
    TOO_SHORT = "too-short"
    SIDE_FILE = "side-file"
    DAILY_SUMMARY = "daily-summary"
    SPOT_READINGS = "spot-readings"
    SENSOR_OFF = "sensor-off"
    UNKNOWN_CHANNELS = "unknown-channels"
    SEVERAL_NIGHTS = "several-nights"
    PAST_A_LIMIT = "past-a-limit"
    NO_ROOM = "no-room"
    IN_TRANSIT = "in-transit"


class InputError(ValueError):
    """Input that cannot be scored. The message is one line: the cause, then what to do.

    It may quote a channel label or a cell, so it is shown to the user but never logged.
    """

    code: Cause | None = None

    def __init__(self, *message: object, code: Cause | None = None) -> None:
        super().__init__(*message)
        self.code = code or self.code
