"""The most that Eupnea reads. docs/formats.md states each of these."""

from scoring.model.errors import Cause, InputError

MIB = 2**20
GIB = 2**30

MAX_FILE_BYTES = 4 * GIB
MAX_TEXT_BYTES = 256 * MIB
MAX_ROWS = 12_000_000
MAX_HOURS = 96
MAX_SIGNALS = 1024
MAX_ARCHIVE_FILES = 500
# In ZIPs and folders. A PAP card has about ten files a night, and holds years.
MAX_MEMBERS = 20_000
MAX_UNPACKED_BYTES = 8 * GIB
# A channel is held in memory whole, gaps included. This is 96 hours at 256 Hz, with room.
MAX_CHANNEL_SAMPLES = 100_000_000
MAX_LINE_CHARACTERS = 65_536
MAX_SHEET_CELLS = 10_000_000
MAX_OXIMETER_STEP_SECONDS = 10.0
RECORD_OFTENER = "Record the night with an oximeter that stores a reading at least every 4 s."


class LimitError(InputError):
    """Past a limit. Unlike an unreadable file, this stops a night whatever was sent with it."""

    code = Cause.PAST_A_LIMIT


def check_file_size(size: int) -> None:
    if size == 0:
        raise InputError(
            "The file is empty. Copy or export the recording again, and send that.",
            code=Cause.EMPTY,
        )
    if size > MAX_FILE_BYTES:
        raise LimitError(
            f"The file is larger than {MAX_FILE_BYTES // GIB} GiB. Export only the breathing and "
            "oximetry channels, and send that."
        )


def check_text_size(size: int) -> None:
    if size > MAX_TEXT_BYTES:
        raise LimitError(
            f"The table holds more than {MAX_TEXT_BYTES // MIB} MiB of text. Export one night, "
            "or export it as EDF."
        )


def check_rows(count: int) -> None:
    if count > MAX_ROWS:
        raise LimitError(
            f"The table has over {MAX_ROWS:,} rows. Export one night, or export it as EDF."
        )


def check_duration(seconds: float) -> None:
    if not seconds <= MAX_HOURS * 3600:
        raise LimitError(
            f"The recording spans more than {MAX_HOURS} hours from start to end. Export one night "
            "at a time. If it is one night, the device's clock was changed during it."
        )


def too_few_readings(step_seconds: float) -> str:
    """The end of a sentence about a channel."""
    return f"has one reading in {step_seconds:.0f} s, too few to show desaturations"
