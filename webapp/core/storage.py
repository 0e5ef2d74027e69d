"""Patients' files: in a private folder or in S3, under keys that say nothing about them."""

import errno
import hashlib
import io
import os
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, cast

from django.conf import settings
from django.core.files.storage import FileSystemStorage, default_storage
from django.core.files.uploadedfile import TemporaryUploadedFile
from django.core.files.uploadhandler import TemporaryFileUploadHandler

STORAGE_ERRORS = (OSError,)
# gunicorn reads a body this far ahead, and copies all the rest again at each smaller read.
COPY_BYTES = 2**20
# With less than this free, not even one piece of an upload can be taken and stored.
LEAST_ROOM_BYTES = 8 * 2**20

# A FolderStorage, or a bucket.BucketStorage, which only a site that has S3 imports.
_store = cast(Any, default_storage)


class StoreAway(OSError):
    """The bucket is silent, full or refusing, so asking it for more would be in vain."""


class Draft(io.BufferedRandom):
    """A scratch file that a folder takes over without copying it."""


class UploadHandler(TemporaryFileUploadHandler):
    chunk_size = COPY_BYTES


class FolderStorage(FileSystemStorage):
    def put(self, key: str, content: IO[bytes]) -> None:
        """The file is whole and on disk, so that what was acknowledged survives a power cut."""
        if not isinstance(content, Draft | TemporaryUploadedFile):
            with draft() as copy:
                shutil.copyfileobj(content, copy, COPY_BYTES)
                self.put(key, copy)
            return
        target = Path(self.path(key))
        content.flush()
        os.fsync(content.fileno())
        target.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        path = content.name if isinstance(content, Draft) else content.temporary_file_path()
        shutil.move(path, target)
        directory = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(directory)
        finally:
            os.close(directory)

    def reader(self, key: str) -> IO[bytes]:
        return Path(self.path(key)).open("rb")

    def delete_folder(self, prefix: str) -> None:
        with suppress(FileNotFoundError):
            shutil.rmtree(self.path(prefix))


def is_full(error: BaseException) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def check_room() -> None:
    """Raises what a write to this machine's disk would raise, without filling it."""
    folders = [Path(settings.FILE_UPLOAD_TEMP_DIR), Path(settings.MEDIA_ROOT)]
    if min(shutil.disk_usage(folder).free for folder in folders) < LEAST_ROOM_BYTES:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    with scratch_file() as file:
        os.pwrite(file.fileno(), b"x", LEAST_ROOM_BYTES)


def lacks_room() -> bool:
    try:
        check_room()
    except OSError as error:
        return is_full(error)
    return False


def check_store() -> None:
    """Raises if a file cannot be stored, or does not come back as it was."""
    check_room()
    # Its own key, since another process may be deleting its probe.
    key = f"probe-{uuid.uuid4().hex}"
    save(key, io.BytesIO(key.encode()))
    try:
        with suppress(FileNotFoundError), open_file(key) as file:
            if file.read() == key.encode():
                return
        raise StoreAway(errno.EIO, "The file store does not give back what it was given")
    finally:
        delete(key)


def is_away() -> bool:
    """Whether the bucket fails every file, and not for lack of room."""
    try:
        check_store()
    except OSError as error:
        return isinstance(error, StoreAway) and not is_full(error)
    return False


def scratch_file() -> IO[bytes]:
    return tempfile.TemporaryFile(dir=settings.FILE_UPLOAD_TEMP_DIR)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(dir=settings.FILE_UPLOAD_TEMP_DIR) as folder:
        yield Path(folder)


@contextmanager
def draft() -> Iterator[Draft]:
    """For a file that is written in order to be saved, once."""
    with scratch_folder() as folder, Draft(io.FileIO(str(folder / "file"), "w+")) as file:
        yield file


def digest(content: Any) -> str:
    content.seek(0)
    return hashlib.file_digest(content, "sha256").hexdigest()


def save(key: str, content: IO[bytes]) -> None:
    content.seek(0)
    _store.put(key, content)


def delete(key: str) -> None:
    _store.delete(key)


def delete_folder(prefix: str) -> None:
    """With all that lies under it."""
    _store.delete_folder(prefix)


def open_file(key: str) -> IO[bytes]:
    """A seekable file. From S3 only the parts that are read are fetched."""
    return cast(IO[bytes], _store.reader(key))


def local_path(key: str, scratch: Path) -> Path:
    """The file on this machine's disk, fetched into `scratch` if need be."""
    if isinstance(default_storage, FileSystemStorage):
        path = Path(default_storage.path(key))
        path.stat()
        return path
    path = scratch / key.replace("/", "-")
    with open_file(key) as source, path.open("wb") as target:
        shutil.copyfileobj(source, target, 16 * COPY_BYTES)
    return path
