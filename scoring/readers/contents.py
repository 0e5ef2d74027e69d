"""Every file that was given, with what it holds or why it cannot be read."""

import filecmp
import hashlib
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from scoring.model.errors import InputError
from scoring.model.settings import Settings
from scoring.readers import limits
from scoring.readers.archive import Unpacker, is_clutter
from scoring.readers.detect import is_archive, read_part
from scoring.readers.part import Housekeeping, NotARecording, Part, printable
from scoring.readers.source import Source

# These decide only whether a file that is no recording earns a warning, never how one is read.
DEVICE_FILES = re.compile(
    r".*\.(crc|tgt|pat|parameters|jnl)|(journal|sig)\.dat|(identification|currentsettings)\.json"
    r"|(?P<log>[a-z]{3}\.log)",
    re.IGNORECASE,
)
NOT_A_NIGHT = "The file is a device's own housekeeping, and holds no night. Send the whole card."
MAX_NAME_CHARACTERS = 255
MAX_CHECKSUM_BYTES = 8


@dataclass(frozen=True, kw_only=True, eq=False)
class Entry:
    """A file, a ZIP or folder, or a member of one."""

    file: int
    member: int | None = None
    name: str
    source: Source | None = None
    # The seconds that the user adds to its clock.
    offset: float = 0.0
    # One of these three is set.
    part: Part | None = None
    refusal: InputError | None = None
    container: str | None = None

    @property
    def number(self) -> str:
        """As `Input.number` has it."""
        return f"{self.file}.{self.member}" if self.member else str(self.file)


@contextmanager
def open_entries(
    paths: Sequence[Path], settings: Settings, names: Sequence[str] | None = None
) -> Iterator[list[Entry]]:
    """`names` are the files' own, where they are stored under others."""
    if not 0 < len(paths) <= limits.MAX_ARCHIVE_FILES:
        raise InputError(
            f"Give from 1 to {limits.MAX_ARCHIVE_FILES} files. More can go in a folder or a ZIP."
        )
    if settings.offsets_seconds and len(settings.offsets_seconds) != len(paths):
        raise InputError(f"Give one offset for each of the {len(paths)} files, or none.")
    offsets = settings.offsets_seconds or [0.0] * len(paths)
    with ExitStack() as stack:
        unpacker = Unpacker(stack)
        entries: list[Entry] = []
        seen: dict[object, Source] = {}
        for index, (path, offset) in enumerate(zip(paths, offsets, strict=True)):
            source = Source.of(path, names[index] if names else None)
            given = Entry(file=index + 1, name=_tidy(source.name), source=source, offset=offset)
            container, members = list_container(path, source, unpacker)
            if container is None:
                entries.append(_read(replace(given, source=members[0]), members[0], settings, seen))
                continue
            entries.append(replace(given, container=container))
            for number, member in enumerate(members, start=1):
                entry = replace(given, member=number, name=_tidy(member.name), source=member)
                entries.append(_read(entry, member, settings, seen))
        yield entries


def list_container(
    path: Path, source: Source, unpacker: Unpacker
) -> tuple[str | None, list[Source]]:
    """The kind of container with its files, or None with the file itself."""
    if path.is_dir():
        return "folder", list(_with_inner_zips(unpacker.list_folder(path), unpacker))
    if is_archive(source):
        return "ZIP", list(_with_inner_zips(unpacker.list_zip(path), unpacker))
    return None, [unpacker.gunzip(source)]


def _tidy(name: str) -> str:
    return printable(name[-MAX_NAME_CHARACTERS:])


def _with_inner_zips(members: list[Source], unpacker: Unpacker) -> Iterator[Source]:
    """One level deep, for an ApneaLink's file in a folder or a ZIP."""
    for member in members:
        try:
            packed = not is_clutter(member) and is_archive(member)
            inner = unpacker.list_zip(member.locate()) if packed else []
        except limits.LimitError:
            raise
        except InputError:
            # Reading the member gives the cause.
            inner = []
        yield from [replace(one, name=f"{member.name}/{one.name}") for one in inner] or [member]


def _read(entry: Entry, source: Source, settings: Settings, seen: dict[object, Source]) -> Entry:
    if entry.member and is_clutter(source):
        return replace(entry, refusal=Housekeeping(NOT_A_NIGHT, "A computer's hidden file."))
    own_file = Housekeeping(NOT_A_NIGHT, "The device's own housekeeping.")
    is_own = DEVICE_FILES.fullmatch(source.base_name)
    if is_own and source.size <= MAX_CHECKSUM_BYTES:
        return replace(entry, refusal=own_file)
    try:
        part = read_part(source, settings.day_first)
    except InputError as refusal:
        # One bad file on a card must not cost its other nights.
        if isinstance(refusal, limits.LimitError) and not entry.member:
            raise
        # Without its traceback, which would keep the file's rows in memory.
        refusal.__traceback__ = refusal.__context__ = None
        # A journal's bytes can look like anything. Only a log may be a damaged recording.
        passed = is_own and (isinstance(refusal, NotARecording) or not is_own["log"])
        return replace(entry, refusal=own_file if passed else refusal)
    if is_own and not part.stages and not any(signal.meaning for signal in part.signals):
        return replace(entry, refusal=own_file)
    likeness = (source.size, part.start, entry.offset, hashlib.sha256(source.head()).digest())
    first = seen.setdefault(likeness, source)
    if first is not source and part.signals and filecmp.cmp(first.locate(), source.locate(), False):
        return replace(entry, refusal=Housekeeping(NOT_A_NIGHT, "A copy of another file."))
    return replace(entry, part=part)
