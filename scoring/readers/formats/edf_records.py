"""The bytes and samples in an EDF's records, without the whole file in memory."""

import mmap
from collections.abc import Iterator
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from scoring.model.errors import InputError
from scoring.model.recording import Samples
from scoring.readers import limits
from scoring.readers.formats.edf_header import EXPORT_AGAIN, Header, SignalHeader
from scoring.readers.source import Source

Rows = NDArray[np.uint8]

# Mapping copies nothing of the other channels. A file of up to this size is mapped once.
WHOLE_BYTES = 32 * limits.MIB
# Of a larger one so much is mapped at a time, since what is mapped counts as memory in use.
WINDOW_BYTES = 4 * limits.MIB
BLOCK_BYTES = 65_536


# The window that was last mapped, while its file is in use. Most nights fit in one.
_last: "WeakKeyDictionary[Records, tuple[int, bytes | mmap.mmap]]" = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Records:
    source: Source
    header: Header
    count: int

    def windows(self, offset: int, width: int) -> Iterator[Rows]:
        """The same bytes of every record, one row a record, some records at a time."""
        size = self.header.record_bytes
        step = max(self.count if size * self.count <= WHOLE_BYTES else WINDOW_BYTES // size, 1)
        for first in range(0, self.count if width else 0, step):
            rows, begins = min(step, self.count - first), self.header.size + first * size
            before = begins % mmap.ALLOCATIONGRANULARITY
            content = self._map(begins - before, before + rows * size)
            yield np.ndarray((rows, width), np.uint8, content, before + offset, (size, 1))

    def _map(self, begins: int, length: int) -> bytes | mmap.mmap:
        at, content = _last.get(self, (-1, b""))
        if at == begins and len(content) == length:
            return content
        _last.clear()
        with self.source.open() as file:
            try:
                content = mmap.mmap(file.fileno(), length, access=mmap.ACCESS_READ, offset=begins)
            except (OSError, ValueError):
                # Some file systems cannot be mapped.
                file.seek(begins)
                content = file.read(length)
        if len(content) < length:
            raise InputError("The file changed while it was read. Try again.")
        _last[self] = (begins, content)
        return content

    def blocks(self, offset: int, width: int) -> Iterator[Rows]:
        """Those bytes end to end, in blocks of whole records that fit the processor's cache."""
        step = max(BLOCK_BYTES // max(width, 1), 1)
        for window in self.windows(offset, width):
            for first in range(0, len(window), step):
                yield _as_items(window[first : first + step]).ravel().view(np.uint8)

    def read_bytes(self, offset: int, width: int) -> Rows:
        rows, first = np.empty((self.count, width), dtype=np.uint8), 0
        for window in self.windows(offset, width):
            _as_items(rows[first : first + len(window)])[:] = _as_items(window)
            first += len(window)
        return rows


def read_signal(
    records: Records, signal: SignalHeader, sittings: list[tuple[int, float]]
) -> Samples:
    if signal.calibration is None:
        raise InputError(f"The channel {signal.label!r} has a broken calibration. {EXPORT_AGAIN}")
    header, per_record = records.header, signal.samples_per_record
    gain, shift = signal.calibration
    samples, at = np.empty(records.count * per_record, dtype=np.float32), 0
    for block in records.blocks(signal.offset, per_record * header.sample_bytes):
        # In single precision a code of 4 or a saturation of 90 could come out a hair beside it.
        # Counts beyond the declared range are kept: ring oximeters declare 80 and write 70.
        values = np.multiply(counts(block, header.sample_bytes), gain, dtype=np.float64)
        if shift:
            values += shift
        samples[at : at + len(values)] = values
        at += len(values)
    if len(sittings) == 1:
        return samples
    pieces = np.split(samples, [first * per_record for first, _ in sittings[1:]])
    places = [round(onset * per_record / header.record_seconds) for _, onset in sittings]
    placed = np.full(places[-1] + len(pieces[-1]), np.nan, dtype=np.float32)
    for place, piece in zip(places, pieces, strict=True):
        placed[place : place + len(piece)] = piece[: len(placed) - place]
    return placed


def _as_items(rows: Rows) -> NDArray[np.void]:
    """NumPy copies short rows several times faster as one item each."""
    return rows.view(f"V{rows.shape[-1]}")


def counts(stored: Rows, sample_bytes: int) -> NDArray[np.signedinteger]:
    if sample_bytes == 2:
        return stored.view("<i2").ravel()
    padded = np.zeros((stored.size // 3, 4), dtype=np.uint8)
    padded[:, 1:] = stored.reshape(-1, 3)
    return np.asarray(padded.view("<i4").ravel() >> 8)
