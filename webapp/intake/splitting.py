"""Cut an archive that holds several nights into a stored file for each, and one for the rest."""

import shutil
from collections.abc import Sequence
from datetime import datetime
from itertools import groupby

import msgspec

from scoring.model.errors import InputError
from scoring.model.inputs import Input, Use
from scoring.model.recording import UNKNOWN_DATE
from scoring.readers import sharing
from scoring.readers.contents import Entry
from scoring.readers.sharing import Share
from scoring.readers.source import checksum
from webapp.core import storage
from webapp.intake import batches
from webapp.intake.models import BatchNight, LeftOut, UploadBatch
from webapp.uploads.models import Upload

MAX_LEFT_OUT = 200


def describe(batch: UploadBatch, share: Share) -> BatchNight:
    night = share.night
    return BatchNight(
        batch=batch,
        number=night.number,
        start_text=night.start.isoformat() if night.start else "",
        hours=night.hours,
        signals=list(night.signals),
        stored_identity=msgspec.to_builtins(share.identity),
    )


def by_file(entries: Sequence[Entry]) -> dict[int, list[Entry]]:
    """By the index of the file that each came in."""
    return {file - 1: list(found) for file, found in groupby(entries, lambda entry: entry.file)}


def recording_checksum(share: Share, entries: Sequence[Entry], source: Upload) -> str:
    """Of the night's largest recording among these entries of one file."""
    found = [span.entry.source for span in share.spans if span.entry.file == entries[0].file]
    if not found or not (entries[0].member or entries[0].container):
        return source.sha256
    return checksum(max(filter(None, found), key=lambda one: one.size).locate())


def cut_out(
    batch: UploadBatch, entries: Sequence[Entry], start: datetime | None = None, **fields: object
) -> Upload:
    """One entry as the file that it is, or several as a ZIP. The archive's name stays behind."""
    with storage.draft() as content:
        if len(entries) > 1:
            sharing.pack(entries, content)
            name = (
                f"night-{start:%F}.zip" if start and start.date() != UNKNOWN_DATE else "files.zip"
            )
        else:
            source = entries[0].source
            assert source
            with source.open() as member:
                shutil.copyfileobj(member, content, storage.COPY_BYTES)
            name = source.base_name
        return batches.keep(batch, content, name, **fields)


def is_readable(entry: Entry) -> bool:
    """A member of a damaged ZIP cannot be copied."""
    try:
        return bool(entry.source and entry.source.locate())
    except InputError:
        return False


def matters(entry: Entry, account: Input) -> bool:
    """Unlike what a device or a computer keeps for itself."""
    return bool(entry.part or sharing.is_summary(entry) or account.use is Use.LEFT_OUT)


def list_left_out(rest: Sequence[tuple[Entry, Input]]) -> list[LeftOut]:
    found = [
        LeftOut(entry.name, account.note, entry.refusal.code if entry.refusal else None)
        for entry, account in rest
        if account.use is Use.LEFT_OUT or sharing.is_summary(entry) or not entry.member
    ]
    if (more := len(found) - MAX_LEFT_OUT) > 0:
        return [*found[:MAX_LEFT_OUT], LeftOut(f"{more:,} more files", "They are not listed.")]
    return found
