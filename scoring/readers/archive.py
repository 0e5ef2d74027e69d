"""The files in a ZIP or a folder, and the file in a gzip."""

import gzip
import struct
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from itertools import islice
from pathlib import Path
from typing import IO, cast
from uuid import uuid4

from scoring.model.errors import Cause, InputError
from scoring.readers import limits
from scoring.readers.source import Source

ZIP_MAGIC = (b"PK\3\4", b"PK\5\6")
GZIP_MAGIC = b"\x1f\x8b\x08"
ZIP_ERRORS = (
    gzip.BadGzipFile,
    zipfile.BadZipFile,
    zlib.error,
    struct.error,
    EOFError,
    NotImplementedError,
    OverflowError,
    RuntimeError,
    ValueError,
)
DAMAGED = "The ZIP is damaged or cut off. Pack the files again, or send them as they are."
DAMAGED_GZIP = "A file that is packed with gzip is damaged or cut off. Copy it again, or unpack it."
SYSTEM_NAMES = ("__macosx", "thumbs.db", "desktop.ini", "system volume information")
SEND_LESS = "Send only the nights that are wanted, or a PAP card's STR.edf with its last year."
# Deflate cannot pack tighter than this.
MAX_GZIP_RATIO = 1032
END_RECORD_SEARCH_BYTES = 66_000
# Room for the most files allowed, with long names, and their folders.
MAX_DIRECTORY_BYTES = 6 * limits.MIB

Opener = Callable[[], IO[bytes]]


@contextmanager
def open_zip(path: Path) -> Iterator[zipfile.ZipFile]:
    with path.open("rb") as file:
        # Opening builds an object for every entry, so the directory's size is checked first.
        file.seek(max(path.stat().st_size - END_RECORD_SEARCH_BYTES, 0))
        tail = file.read()
        for magic, layout in ((b"PK\5\6", "<12xI"), (b"PK\6\6", "<40xQ")):
            at = tail.rfind(magic)
            if at >= 0 and len(tail) - at >= struct.calcsize(layout):
                (size,) = struct.unpack_from(layout, tail, at)
                if MAX_DIRECTORY_BYTES < size != 0xFFFFFFFF:
                    raise _too_many()
        try:
            archive = zipfile.ZipFile(file)
        except (*ZIP_ERRORS, OSError):
            raise InputError(DAMAGED) from None
        with archive:
            yield archive


@dataclass
class Unpacker:
    """Lists what one request's ZIPs and folders hold, within the limits for all of them."""

    # Whatever is opened or unpacked lasts as long as this.
    stack: ExitStack
    _files: int = 0
    _bytes: int = 0

    def list_zip(self, path: Path) -> list[Source]:
        archive = self.stack.enter_context(open_zip(path))
        members = [
            member
            for member in sorted(archive.infolist(), key=lambda member: member.filename)
            if member.filename and not member.is_dir()
        ]
        self._count([member.file_size for member in members])
        if any(member.flag_bits & 1 for member in members):
            raise InputError("The ZIP has a password. Pack it without one.", code=Cause.PACKED)
        # Other methods have no bound on what one read unpacks to.
        methods = {member.compress_type for member in members}
        if methods - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
            raise InputError(
                "The ZIP uses an unusual compression. Pack it with Deflate.", code=Cause.PACKED
            )
        if any(member.header_offset < 0 for member in members):
            raise InputError(DAMAGED)
        found = (
            self._packed(one.filename, one.file_size, partial(archive.open, one), DAMAGED)
            for one in members
        )
        return [self.gunzip(source) for source in found]

    def list_folder(self, folder: Path) -> list[Source]:
        found = (path for path in folder.rglob("*") if path.is_file())
        files = [
            Source.of(path, path.relative_to(folder).as_posix())
            for path in sorted(islice(found, limits.MAX_MEMBERS + 1))
        ]
        self._count([file.size for file in files])
        return [self.gunzip(file) for file in files]

    def gunzip(self, source: Source) -> Source:
        """What a gzip holds, as in a card's backup. Any other file is given back as it is."""
        try:
            if not source.read_start(len(GZIP_MAGIC)).startswith(GZIP_MAGIC):
                return source
            with source.open() as file:
                file.seek(max(source.size - 4, 0))
                size = int.from_bytes(file.read(), "little")
        except InputError:
            # Reading it gives the cause.
            return source
        # The last bytes of a cut-off file are no size. Reading it then finds that it is short.
        size = min(size, MAX_GZIP_RATIO * source.size)
        self._count([size], is_new=False)

        def open_packed() -> IO[bytes]:
            return cast(IO[bytes], gzip.open(source.locate()))

        inner = self._packed(source.name, size, open_packed, DAMAGED_GZIP)
        return replace(inner, name=source.name.removesuffix(".gz"))

    @cached_property
    def _folder(self) -> Path:
        return Path(self.stack.enter_context(tempfile.TemporaryDirectory(prefix="eupnea-")))

    def _packed(self, name: str, size: int, opener: Opener, damaged: str) -> Source:
        def unpack() -> Path:
            # Under a name of our own, so that none in the archive can lead outside the folder.
            return _unpack(opener, size, damaged, self._folder / uuid4().hex)

        read_start = partial(_read_start, opener, size, damaged)
        return Source(name=name, size=size, read_start=read_start, locate=cache(unpack))

    def _count(self, sizes: list[int], *, is_new: bool = True) -> None:
        self._files += len(sizes) * is_new
        self._bytes += sum(sizes)
        if self._files > limits.MAX_MEMBERS:
            raise _too_many()
        if self._bytes > limits.MAX_UNPACKED_BYTES:
            raise limits.LimitError(
                f"The files come to more than {limits.MAX_UNPACKED_BYTES // limits.GIB} GiB "
                f"unpacked. {SEND_LESS}"
            )


def is_clutter(source: Source) -> bool:
    """What macOS and Windows add to a folder or a card."""
    return any(part.startswith(".") or part.lower() in SYSTEM_NAMES for part in source.path.parts)


def _read_start(opener: Opener, size: int, damaged: str, count: int) -> bytes:
    try:
        with opener() as packed:
            start = packed.read(min(count, size + 1))
    except ZIP_ERRORS:
        raise InputError(damaged) from None
    if len(start) != min(count, size):
        raise InputError(damaged)
    return start


def _unpack(opener: Opener, size: int, damaged: str, target: Path) -> Path:
    try:
        with opener() as packed, target.open("wb") as unpacked:
            while unpacked.tell() <= size and (piece := packed.read(limits.MIB)):
                unpacked.write(piece)
    except ZIP_ERRORS:
        raise InputError(damaged) from None
    if target.stat().st_size != size:
        raise InputError(damaged)
    return target


def _too_many() -> InputError:
    return limits.LimitError(f"There are more than {limits.MAX_MEMBERS:,} files. {SEND_LESS}")
