"""What the upload page shows of a file before the bulk of it is sent. Nothing is kept."""

import io
import uuid
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

from django.utils.translation import gettext

from scoring.exports.wording import ROLE_NAMES
from scoring.model.errors import Cause, InputError
from scoring.model.inputs import Use
from scoring.model.reasons import spell_hours
from scoring.model.recording import UNKNOWN_DATE
from scoring.model.settings import Settings
from scoring.readers.accounting import list_signals
from scoring.readers.archive import ZIP_MAGIC
from scoring.readers.formats.edf_header import looks_like_edf
from scoring.readers.part import Device, Identity
from scoring.readers.preview import HEAD_BYTES, Preview, preview_file
from scoring.readers.roles import choose_channels
from webapp.accounts.models import User
from webapp.core import storage
from webapp.intake.identity import propose, spell_identity
from webapp.intake.refusals import for_patient
from webapp.intake.wording import spell_start
from webapp.tasks import waiting
from webapp.tasks.models import Task
from webapp.tasks.queue import enqueue
from webapp.tasks.registry import task
from webapp.uploads.models import ChannelChoice, device_key

# With every worker busy, the file is sent without a description.
WAIT_SECONDS = 4.0
MAX_UNUSED_LABELS = 24
MAX_NOTES = 8
# Whatever else the first bytes suggest, the whole file is read before it is refused.
NEVER_READ = (Cause.EMPTY, Cause.PICTURE, Cause.DOCUMENT, Cause.PACKED, Cause.PAST_A_LIMIT)
LATER = ("Contents", "They are read once the file has arrived.")


@dataclass
class Description:
    facts: list[tuple[str, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    identity: Identity = field(default_factory=Identity)
    device_key: str | None = None
    # For an EDF or BDF, whether to keep each signal. All stay where the choice may yet change.
    keep: list[bool] = field(default_factory=list)
    start: datetime | None = None
    refusal: str = ""
    code: Cause | None = None


def describe(user: User | None, ends: bytes, size: int, name: str = "") -> dict[str, Any]:
    """From a file's first and last bytes. Without a user, nothing of the clinic's is given away."""
    clinic_id = user.clinic_id if user else None
    # An EDF's header has a fixed size, and may name a patient whose name is not to be stored.
    if looks_like_edf(ends) or ends.startswith(ZIP_MAGIC):
        found = _read(ends, size, name, clinic_id)
    else:
        found = _read_by_worker(ends, size, name, clinic_id)
    if found.code in (Cause.SIDE_FILE, Cause.DAILY_SUMMARY):
        # It may be a part of what is sent with it.
        found = Description([LATER])
    is_sent = {"is_sent": found.code not in NEVER_READ}
    if user is None:
        dated = found.start and found.start.date() != UNKNOWN_DATE
        facts = [(gettext("Recorded from"), spell_start(found.start))] if dated else []
        refusal = found.refusal and for_patient(found.code)
        return vars(Description(facts, refusal=refusal)) | is_sent | {"patient": None}
    proposed = propose(user, found.identity)
    return (
        vars(found)
        | is_sent
        | {"patient": proposed and {"id": proposed.pk, "label": proposed.label}}
    )


def _read_by_worker(ends: bytes, size: int, name: str, clinic_id: uuid.UUID | None) -> Description:
    key = f"previews/{uuid.uuid4().hex}"
    storage.save(key, io.BytesIO(ends))
    try:
        read = waiting.poll(enqueue(read_ends, key, size, name, clinic_id), WAIT_SECONDS)
        Task.objects.filter(pk=read.pk).delete()
    finally:
        storage.delete(key)
    if read.state != Task.State.DONE:
        return Description([LATER])
    found: Description = read.value(Description)
    return found


@task("intake.preview", keep=timedelta(minutes=5))
def read_ends(key: str, size: int, name: str, clinic_id: uuid.UUID | None) -> Description:
    try:
        with storage.open_file(key) as file:
            ends = file.read()
    except FileNotFoundError:
        return Description([LATER])
    storage.delete(key)
    return _read(ends, size, name, clinic_id)


def _read(ends: bytes, size: int, name: str, clinic_id: uuid.UUID | None) -> Description:
    try:
        preview = preview_file(ends[:HEAD_BYTES], ends[HEAD_BYTES:], size, name)
        if preview:
            return _of_recording(preview, clinic_id)
    except InputError as refusal:
        return Description(refusal=str(refusal), code=refusal.code)
    return Description([LATER])


def _of_recording(preview: Preview, clinic_id: uuid.UUID | None) -> Description:
    part = preview.part
    key = device_key(signal.label for signal in part.signals)
    remembered = ChannelChoice.objects.filter(clinic=clinic_id, device_key=key).first()
    choices = remembered.applied_to(Settings()) if remembered else Settings()
    choice = choose_channels(part.signals, choices, inspect=False)
    used = [f"{ROLE_NAMES[role]}: {channel.label}" for role, channel in choice.channels.items()]
    signals = list_signals(part, choice)
    unused = [signal.label for signal in signals if signal.use is Use.PASSED_OVER]
    needed = preview.needed_labels | set(choices.channels.values())
    notes = [*part.warnings, *choice.warnings]
    notes += [
        f"{one.label!r} is left out. {one.note}" for one in signals if one.use is Use.LEFT_OUT
    ]
    if part.alternative_start:
        notes.append("Day and month could be the other way round. You can confirm the date later.")
    if part.signals and not used and not choice.problems:
        notes.append("No airflow or SpO2 channel is known by its label. You can choose them later.")
    if not part.signals:
        notes.append("It holds events or sleep stages alone. Send it with the night's recording.")
    more = f" and {len(unused) - MAX_UNUSED_LABELS} more" * (len(unused) > MAX_UNUSED_LABELS)
    facts = [
        ("Start", spell_start(part.start)),
        ("Length", spell_hours(part.duration_seconds / 3600) if part.signals else ""),
        ("Channels", "; ".join(used)),
        ("Not used", ", ".join(unused[:MAX_UNUSED_LABELS]) + more),
        ("Header names", spell_identity(part.identity)),
    ]
    is_of_a_card = part.device is Device.RESMED_PAP
    return Description(
        facts=[fact for fact in facts if fact[1]],
        notes=[] if is_of_a_card and not used else notes[:MAX_NOTES],
        identity=part.identity,
        device_key=key,
        keep=[not used or label in needed for label in preview.header_labels],
        start=part.start,
    )
