"""A card's files, each kept once and byte for byte, however often the card comes back."""

import hashlib
import shutil
import zipfile
from collections.abc import Callable, Collection, Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from typing import IO

from scoring.readers.therapy.lending import split_by_days
from scoring.readers.therapy.members import Member
from webapp.core import storage
from webapp.therapy.models import Card, CardFile, MachineDay
from webapp.uploads import receiving
from webapp.uploads.models import Upload

# Stores a file under a name.
Keep = Callable[[IO[bytes], str], Upload]


def pack_new(
    members: Iterable[Member], held: Collection[str], target: IO[bytes]
) -> tuple[dict[Member, str], dict[str, str]]:
    """Each member's checksum, and by checksum the names of those that were packed."""
    checksums: dict[Member, str] = {}
    packed: dict[str, str] = {}
    taken = set()
    with zipfile.ZipFile(target, "w") as archive:
        for member in members:
            content = member.read()
            checksum = checksums[member] = hashlib.sha256(content).hexdigest()
            if checksum not in held and checksum not in packed:
                name = "".join(c if c.isprintable() else "_" for c in str(member.name)[-200:])
                name = f"{checksum}/{name}" if name in taken else name.lstrip("/")
                taken.add(name)
                packed[checksum] = name
                archive.writestr(zipfile.ZipInfo(name), content)
    return checksums, packed


def pack_day(day: MachineDay, target: IO[bytes]) -> None:
    """Its files may lie in the ZIPs of several cards."""
    wanted = {checksum for checksum, _ in day.files.values()}
    with ExitStack() as stack, zipfile.ZipFile(target, "w") as archive:
        for card in day.card.patient.cards.filter(state=Card.State.STORED).defer("packed_days"):
            if found := sorted(wanted & card.manifest.keys()):
                stored = stack.enter_context(storage.open_file(card.uploads.get().key))
                source = stack.enter_context(zipfile.ZipFile(stored))
                for checksum in found:
                    name = card.manifest[checksum]
                    copy = zipfile.ZipInfo(f"{checksum[:8]}/{name.rpartition('/')[2]}")
                    with source.open(name) as member, archive.open(copy, "w") as written:
                        shutil.copyfileobj(member, written, storage.COPY_BYTES)
                wanted -= set(found)
    if wanted:
        raise FileNotFoundError("A card's file is in none of the patient's ZIPs")


@dataclass(frozen=True)
class Packed:
    """A card's files as two stored ZIPs, either of which may be missing."""

    own: Upload | None
    # Of the days that are not the patient's.
    rest: Upload | None
    manifest: dict[str, str]
    checksums: dict[Member, str]


def pack(card: Card, members: Iterable[Member], held: Collection[str], keep: Keep) -> Packed:
    own, rest = split_by_days(members, card.own_from, card.own_to)
    with storage.draft() as packed, storage.draft() as left:
        checksums, manifest = pack_new(own, held, packed)
        pack_new(rest, (), left)
        return Packed(
            own=keep(packed, "card.zip") if manifest else None,
            rest=keep(left, "other-days.zip") if rest else None,
            manifest=manifest,
            checksums=checksums,
        )


def replace_files(card: Card, own: Upload | None) -> None:
    """Call it in a transaction."""
    receiving.delete_uploads(card.uploads)
    if own:
        Upload.objects.filter(pk=own.pk).update(batch=None, is_draft=False, user=None, link=None)
        CardFile.objects.create(card=card, upload=own)
