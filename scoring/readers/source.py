"""A file to read, on disk or still inside a ZIP."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path, PurePosixPath
from typing import IO

from scoring.model.errors import InputError

HEAD_BYTES = 66_000


@dataclass(frozen=True, kw_only=True)
class Source:
    """A card holds hundreds of nights, so a member is unpacked only when its head will not do."""

    # It can name a patient, so it never goes into a message.
    name: str
    size: int
    # Gives so many of the first bytes.
    read_start: Callable[[int], bytes]
    # Gives the file's place on disk, unpacking it the first time.
    locate: Callable[[], Path]

    @classmethod
    def of(cls, path: Path, name: str | None = None) -> "Source":
        try:
            size = path.stat().st_size
        except OSError as error:
            raise cannot_open(error) from None
        return cls(
            name=path.name if name is None else name,
            size=size,
            read_start=partial(_read_start, path),
            locate=lambda: path,
        )

    @cached_property
    def path(self) -> PurePosixPath:
        """Its name, with whichever slashes it came."""
        parts = self.name.replace("\\", "/").split("/")
        return PurePosixPath(*(part for part in parts if part not in ("", ".", "..")))

    @property
    def base_name(self) -> str:
        return self.path.name

    def head(self) -> bytes:
        return self.read_start(HEAD_BYTES)

    def open(self) -> IO[bytes]:
        return self.locate().open("rb")


def cannot_open(error: OSError) -> InputError:
    return InputError(f"The file cannot be opened: {error.strerror}. Check its path.")


def _read_start(path: Path, count: int) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise cannot_open(error) from None


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
