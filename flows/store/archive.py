"""The raw bytes of every file, in compressed chunks named by their checksum."""

import bisect
import hashlib
import io
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import IO, Any

import pyarrow as pa

from heliograph.flows.store import disk
from heliograph.flows.store.backends import Backend
from heliograph.flows.store.layout import Damaged, is_intact
from heliograph.flows.store.ledger import Chunk, Entry, Version
from heliograph.transforms.reading import containers

_CHUNK_BYTES = 8 << 20
# A last chunk below this size is merged with the next tail, so that small runs leave no trail of files.
_SMALL_CHUNK_BYTES = 1 << 20
_MOST_CHUNKS_IN_HAND = 12


@dataclass(frozen=True)
class Archive:
    backend: Backend
    folder: str
    scratch: Path
    keeps_in_hand: bool = False
    """The first chunks written stay in memory until they are read, which spares unpacking them."""
    _in_hand: dict[str, bytes] = field(default_factory=dict)

    def take_in(self, entry: Entry, file: IO[bytes]) -> Entry:
        """Return the entry with what is new in `file`: a tail to the last version, or else a new version."""
        if not entry.versions:
            return self._extended(entry, Version(number=1), file, known_bytes=0)
        *earlier, last = entry.versions
        if not last.is_lost:
            if begins_as_archived(entry, file):
                return self._extended(entry.but(versions=earlier), last, file, entry.size) if file.read(1) else entry
            if self._is_cut_copy(last, file):
                return entry
        return self._extended(entry, Version(number=last.number + 1), file, known_bytes=0)

    def appended(self, version: Version, data: bytes) -> Version:
        chunks = list(version.chunks)
        for start in range(0, len(data), _CHUNK_BYTES):
            self._append(chunks, data[start : start + _CHUNK_BYTES])
        return version.but(chunks=chunks)

    def mended(self, version: Version, file: IO[bytes]) -> Version:
        """Return the version, restored from `file` if damaged, or marked as lost if `file` no longer begins with it."""
        if self.holds(version):
            return version.but(is_lost=False)
        is_long_enough = file.seek(0, io.SEEK_END) >= version.size
        if not is_long_enough or _checksum_of_start(file, version.size).hexdigest() != version.sha256:
            return version.but(is_lost=True)
        file.seek(0)
        return version.but(is_lost=False, chunks=[self._write(file.read(chunk.size)) for chunk in version.chunks])

    def _extended(self, entry: Entry, version: Version, file: IO[bytes], known_bytes: int) -> Entry:
        """Return the entry with one more version: `version`, and what follows the file's known bytes."""
        checksum = _checksum_of_start(file, known_bytes)
        size, chunks = known_bytes, list(version.chunks)
        while data := file.read(_CHUNK_BYTES):
            checksum.update(data)
            size += len(data)
            self._append(chunks, data)
        extended = version.but(chunks=chunks, sha256=checksum.hexdigest())
        return entry.but(versions=[*entry.versions, extended], size=size)

    def _append(self, chunks: list[Chunk], data: bytes) -> None:
        if chunks and chunks[-1].size < _SMALL_CHUNK_BYTES:
            data = self.read(chunks.pop()) + data
        chunks.append(self._write(data))

    def _is_cut_copy(self, version: Version, file: IO[bytes]) -> bool:
        """Whether `file` is only the version's first bytes, and is empty or breaks off within a line."""
        if (size := file.seek(0, io.SEEK_END)) >= version.size:
            return False
        whole = self.open(version)
        if _checksum_of_start(file, size).digest() != _checksum_of_start(whole, size).digest():
            return False
        whole.seek(size - 1)
        return not size or not set(whole.read(2)) & set(b"\r\n")

    def _write(self, data: bytes) -> Chunk:
        packed = pa.Codec("zstd", 1).compress(data, asbytes=True)
        chunk = Chunk(f"{disk.digest(packed)}.zst", len(data))
        self.backend.write(f"{self.folder}/{chunk.name}", packed, self.scratch)
        if self.keeps_in_hand and len(self._in_hand) < _MOST_CHUNKS_IN_HAND:
            self._in_hand[chunk.name] = data
        return chunk

    def _packed(self, chunk: Chunk) -> bytes | None:
        packed = self.backend.read(f"{self.folder}/{chunk.name}") or b""
        return packed if is_intact(chunk.name, packed) else None

    def holds(self, version: Version) -> bool:
        return all(self._packed(chunk) for chunk in version.chunks)

    def read(self, chunk: Chunk) -> bytes:
        if data := self._in_hand.pop(chunk.name, None):
            return data
        packed = self._packed(chunk)
        if packed is None:
            raise Damaged(
                f"{self.backend.place(self.folder)}/{chunk.name} is damaged; run `heliograph verify --repair`"
            )
        return bytes(pa.Codec("zstd").decompress(packed, chunk.size, asbytes=True))

    def open(self, version: Version, size: int | None = None) -> IO[bytes]:
        """Return the version as a file, or as it was when it had `size` bytes."""
        return io.BufferedReader(_ChunkStream(self, version.chunks, version.size if size is None else size))


def begins_as_archived(entry: Entry, file: IO[bytes]) -> bool:
    """Whether `file` begins with the bytes that it had when last archived. It is left at their end."""
    return _checksum_of_start(file, entry.size).hexdigest() == entry.versions[-1].sha256


def members_of(version: Version, file: IO[bytes]) -> dict[str, containers.Pieces]:
    """Return the tables of a version that is open as `file`."""
    if version.excerpt:
        return {version.excerpt.member: partial(containers.pieces_from, file, 0)}
    return containers.members(file)


def _checksum_of_start(file: IO[bytes], size: int) -> "hashlib._Hash":
    file.seek(0)
    checksum = hashlib.sha256()
    while data := file.read(min(_CHUNK_BYTES, size)):
        checksum.update(data)
        size -= len(data)
    return checksum


class _ChunkStream(io.RawIOBase):
    """The chunks as one seekable file, with one of them in memory at a time."""

    def __init__(self, archive: Archive, chunks: Sequence[Chunk], size: int) -> None:
        self._archive, self._chunks, self._size = archive, tuple(chunks), size
        self._starts = [0, *itertools.accumulate(chunk.size for chunk in chunks)]
        self._position, self._held, self._data = 0, -1, b""

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = max(offset + (0, self._position, self._size)[whence], 0)
        return self._position

    def readinto(self, buffer: Any) -> int:
        if self._position >= self._size:
            return 0
        index = bisect.bisect_right(self._starts, self._position) - 1
        if index != self._held:
            self._held, self._data = index, self._archive.read(self._chunks[index])
        piece = memoryview(self._data)[self._position - self._starts[index] :][
            : min(len(buffer), self._size - self._position)
        ]
        buffer[: len(piece)] = piece
        self._position += len(piece)
        return len(piece)
