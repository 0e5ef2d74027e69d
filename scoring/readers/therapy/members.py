"""The files of a card. None is unpacked until it is read."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from scoring.readers import limits
from scoring.readers.archive import Unpacker, is_clutter
from scoring.readers.contents import list_container
from scoring.readers.source import Source

# A whole day of flow is 9 MiB, and ten years of summary 1 MiB.
MAX_MEMBER_BYTES = 64 * limits.MIB


@dataclass(frozen=True)
class Member:
    """A file as it came, or a summary that was cut to some of its days."""

    name: PurePosixPath
    size: int
    read_start: Callable[[int], bytes]

    def read(self, count: int = MAX_MEMBER_BYTES) -> bytes:
        return self.read_start(min(count, self.size + 1))


def list_members(paths: Sequence[Path], names: Sequence[str], stack: ExitStack) -> list[Member]:
    """They can be read until `stack` is closed."""
    unpacker, members = Unpacker(stack), []
    for path, name in zip(paths, names, strict=True):
        container, sources = list_container(path, Source.of(path, name), unpacker)
        # A folder's own name can tell its maker.
        folder = PurePosixPath(name.lstrip("./") if container == "folder" else "")
        kept = (source for source in sources if not is_clutter(source))
        members += [Member(folder / one.path, one.size, one.read_start) for one in kept]
    return sorted(members, key=lambda member: member.name)
