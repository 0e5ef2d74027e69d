"""Take in files, whole or in chunks."""

import os
import shutil
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import IO, Any
from uuid import UUID

from django.conf import settings
from django.core.files.uploadedfile import UploadedFile
from django.db import transaction
from django.db.models import QuerySet, Sum
from django.http import Http404
from django.utils import timezone

from scoring.model.errors import Cause, InputError
from scoring.readers import limits
from scoring.readers.part import printable
from webapp.accounts.models import Clinic, User
from webapp.core import storage
from webapp.tasks import cleanup, progress
from webapp.uploads.models import Upload, UploadLink, UploadQuerySet, sharing_bytes

CHUNK_BYTES = 4 * limits.MIB
ABANDONED_AFTER = timedelta(days=2)
MAX_NAME_CHARACTERS = 255


@dataclass(frozen=True)
class Sender:
    """A signed-in user, a patient with a link, or with neither a bedside monitor."""

    clinic_id: UUID
    user: User | None = None
    link: UploadLink | None = None

    @classmethod
    def of(cls, user: User) -> "Sender":
        return cls(user.clinic_id, user)

    @property
    def uploads(self) -> UploadQuerySet:
        own = Upload.objects.filter(clinic=self.clinic_id, user=self.user, link=self.link)
        return own.filter(subject=None)


def bytes_used(clinic_id: UUID) -> int:
    own = Upload.objects.filter(clinic=clinic_id)
    orphans = own.filter(copy_of__isnull=False).exclude(copy_of__in=own.values("pk"))
    outliving = sum(
        size for _, size in orphans.order_by().values_list("copy_of", "size").distinct()
    )
    return outliving + (own.filter(copy_of=None).aggregate(total=Sum("size"))["total"] or 0)


def check_quota(sender: Sender, sizes: Sequence[int]) -> None:
    """Call it in the transaction that reserves the files, before any other lock."""
    for size in filter(None, sizes):
        limits.check_file_size(size)
    Clinic.objects.select_for_update(no_key=True).get(pk=sender.clinic_id)
    if bytes_used(sender.clinic_id) + sum(sizes) > settings.CLINIC_QUOTA_BYTES:
        raise InputError(
            "The clinic's storage is full, so the file was not taken. Erase nights that are no "
            "longer needed, or ask whoever runs Eupnea for more room.",
            code=Cause.NO_ROOM,
        )
    sent = sender.uploads.filter(copy_of=None, batch_night=None)
    if sender.link and sent.count() + len(sizes) > limits.MAX_ARCHIVE_FILES:
        raise InputError(
            f"A link takes at most {limits.MAX_ARCHIVE_FILES} files.", code=Cause.PAST_A_LIMIT
        )


def reserve(sender: Sender, name: str, size: int, **fields: Any) -> Upload:
    """The row of a file whose bytes are still to come."""
    return Upload.objects.create(
        clinic_id=sender.clinic_id,
        user=sender.user,
        link=sender.link,
        name=printable(name)[:MAX_NAME_CHARACTERS] or "recording",
        size=size,
        **fields,
    )


def add_chunk(upload: Upload, offset: int, body: Any) -> None:
    """A chunk that is not the next one is passed over: `received` tells the sender where to go."""
    if upload.is_whole or offset != upload.received or offset >= upload.size:
        return
    length = min(CHUNK_BYTES, upload.size - offset)
    with storage.draft() as chunk:
        shutil.copyfileobj(body, chunk, storage.COPY_BYTES)
        if chunk.tell() != length:
            raise InputError(
                f"The chunk has {chunk.tell()} bytes, and should have {length}.",
                code=Cause.IN_TRANSIT,
            )
        storage.save(f"{upload.chunk_folder}/{offset}", chunk)
    unchanged = Upload.objects.filter(pk=upload.pk, received=offset)
    unchanged.update(received=offset + length, touched_at=timezone.now())
    try:
        upload.refresh_from_db(fields=["received"])
    except Upload.DoesNotExist:
        storage.delete_folder(upload.chunk_folder)
        raise Http404 from None


def join(upload: Upload) -> None:
    """Store it whole, once all its chunks have come."""
    with storage.draft() as whole:
        if upload.folder:
            _pack_folder(upload, whole)
        else:
            whole.writelines(_chunks(upload))
        store(upload, whole)
    storage.delete_folder(upload.chunk_folder)


def _chunks(upload: Upload) -> Iterator[bytes]:
    for offset in range(0, upload.size, CHUNK_BYTES):
        progress.report(offset / upload.size)
        with storage.open_file(f"{upload.chunk_folder}/{offset}") as chunk:
            yield chunk.read()


def _pack_folder(upload: Upload, target: IO[bytes]) -> None:
    """Its files came one after another."""
    chunks, held = _chunks(upload), memoryview(b"")
    with zipfile.ZipFile(target, "w") as archive:
        for path, size in upload.folder:
            info = zipfile.ZipInfo(path)
            info.file_size = lacking = size
            with archive.open(info, "w") as member:
                while lacking:
                    held = held or memoryview(next(chunks))
                    piece, held = held[:lacking], held[lacking:]
                    member.write(piece)
                    lacking -= len(piece)


def copy(sender: Sender, upload: Upload) -> Upload:
    """A row for another study of the same stored file. Call it in a transaction."""
    locked = Upload.objects.select_for_update().filter(pk=upload.pk, is_whole=True).first()
    if locked is None:
        raise InputError("The file has just been erased. Send it again.", code=Cause.IN_TRANSIT)
    return Upload.objects.create(
        clinic_id=sender.clinic_id,
        user=sender.user,
        link=sender.link,
        name=upload.name,
        size=upload.size,
        received=upload.size,
        sha256=upload.sha256,
        is_whole=True,
        copy_of=upload.stored_as,
        recording_sha256=upload.recording_sha256,
    )


def receive(sender: Sender, file: UploadedFile) -> Upload:
    """A file that came in one piece. An empty one is kept too, and fails with its cause."""
    with transaction.atomic():
        check_quota(sender, [file.size or 0])
        upload = reserve(sender, file.name or "", file.size or 0)
    try:
        store(upload, file)
    except storage.STORAGE_ERRORS:
        upload.delete()
        raise
    return upload


def store(upload: Upload, content: Any, sha256: str = "") -> None:
    upload.sha256 = sha256 or storage.digest(content)
    upload.recording_sha256 = upload.recording_sha256 or upload.sha256
    upload.size = upload.received = content.seek(0, os.SEEK_END)
    storage.save(upload.key, content)
    upload.is_whole, upload.folder, upload.touched_at = True, [], timezone.now()
    names = ("sha256", "recording_sha256", "size", "received", "is_whole", "folder", "touched_at")
    if not Upload.objects.filter(pk=upload.pk).update(**{n: getattr(upload, n) for n in names}):
        storage.delete(upload.key)
        raise Http404


def fetch(uploads: Sequence[Upload], scratch: Path) -> list[Path]:
    """The files on this machine's disk."""
    return [storage.local_path(upload.key, scratch) for upload in uploads]


def discard(upload: Upload) -> None:
    """Remove an upload, unless something holds it."""
    with transaction.atomic():
        loose = Upload.objects.loose().filter(pk=upload.pk)
        if loose.select_for_update(of=("self",)):
            delete_files(upload)
            Upload.objects.filter(pk=upload.pk).delete()


@transaction.atomic
def delete_files(upload: Upload) -> None:
    """Before its row is deleted. The stored file stays while another night needs it."""
    rows = list(sharing_bytes([upload]).select_for_update().order_by("pk"))
    Upload.objects.filter(pk=upload.pk).update(is_whole=False)
    needed = any(row.is_whole and row.pk != upload.pk for row in rows)
    cleanup.discard(*([] if needed else [upload.key]), folders=[upload.chunk_folder])


@transaction.atomic
def delete_uploads(uploads: Iterable[Upload]) -> None:
    for upload in list(uploads):
        delete_files(upload)
        Upload.objects.filter(pk=upload.pk).delete()


def delete_batches(batches: QuerySet[Any]) -> None:
    """With the files that they still hold. Call it in a transaction."""
    locked = list(batches.select_for_update(of=("self",)).order_by("pk"))
    delete_uploads(Upload.objects.filter(batch__in=locked))
    for batch in locked:
        batch.delete()


def clear_abandoned() -> None:
    for upload in Upload.objects.loose().filter(touched_at__lt=timezone.now() - ABANDONED_AFTER):
        discard(upload)
