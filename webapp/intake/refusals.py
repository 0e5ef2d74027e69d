"""Refusals in a patient's words: what is wrong, and what to do."""

from django.utils.translation import gettext_lazy as _

from scoring.model.errors import Cause

UNREADABLE = _(
    "We could not read this file. It may be damaged. Please save it from your device again, "
    "and send the new file."
)
SENTENCES = {
    Cause.EMPTY: _(
        "This file is empty. Please save it from your device again, and send the new file."
    ),
    Cause.PICTURE: _(
        "This is a photo or a picture. We need the file of readings that your device saves. "
        "Choose your device on this page to see how to get it."
    ),
    Cause.DOCUMENT: _(
        "This is a report or a letter. We need the file of readings that your device saves. "
        "Choose your device on this page to see how to get it."
    ),
    Cause.PACKED: _("We cannot open this packed file. Please send the files that are inside it."),
    Cause.NOT_A_RECORDING: _(
        "We found no recording of a night in this. Choose your device on this page to see how to "
        "get the right file."
    ),
    Cause.NEEDS_EXPORT: _(
        "We cannot read this kind of file. Please open the night in your device's app, export it "
        "as CSV, and send that file."
    ),
    Cause.NO_DATA: _(
        "This recording stopped as soon as it began, so it holds no readings. Look for a larger "
        "file from the same night. If there is none, please record another night."
    ),
    Cause.TOO_SHORT: _(
        "This recording lasts only a few minutes or seconds, which is too short to use. Look for a "
        "larger file from the same night. If there is none, please record another night."
    ),
    Cause.SIDE_FILE: _(
        "This file holds only the device's notes, and not the night itself. Please send all the "
        "files from your device together."
    ),
    Cause.SPOT_READINGS: _(
        "This device measured your oxygen only now and then. We need a reading every few seconds. "
        "Please ask your practice for a suitable device."
    ),
    Cause.SENSOR_OFF: _(
        "The sensor recorded nothing. It may have slipped off. Please record another night."
    ),
    Cause.UNKNOWN_CHANNELS: _(
        "We found no breathing or oxygen readings in this file. Look for another file from the "
        "same night, or ask your practice."
    ),
    Cause.SEVERAL_NIGHTS: _("No night was chosen, so nothing was sent to your practice."),
    Cause.PAST_A_LIMIT: _(
        "This is more than we can take at once. Please send one night at a time, or ask your "
        "practice."
    ),
    Cause.NO_ROOM: _("Your practice cannot take more files at the moment. Please tell them."),
    Cause.IN_TRANSIT: _("The file did not arrive whole. Please send it again."),
}


def for_patient(code: str | None) -> str:
    return str(SENTENCES.get(Cause(code), UNREADABLE) if code else UNREADABLE)
