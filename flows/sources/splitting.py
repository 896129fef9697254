"""A file that holds many stations is read once, and each station gets only its own lines to archive and parse.

The first station to open it sorts the lines into a scratch file, from which the others, in any process, take theirs.
"""

import hashlib
import io
import json
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import IO

import numpy as np
import pyarrow as pa
from filelock import FileLock

from heliograph.flows.sources.found import Found
from heliograph.flows.store import disk
from heliograph.schemas.errors import UnreadableFile
from heliograph.transforms.arrays import Ints
from heliograph.transforms.reading import containers, stations, text
from heliograph.transforms.reading.stations import Lines, StationColumn

Stretches = dict[str, list[tuple[int, int, int, int]]]
"""By station: each stretch's offset, packed size, size and count of lines."""
Index = dict[str, tuple[str, Stretches]]
"""By member, with its encoding."""

_INDEX_SIZE_BYTES = _NUMBER_BYTES = 8


@dataclass(frozen=True)
class Share:
    """One station's lines of a file."""

    origin: str
    """The file's name, and what tells it from another station's file of that name."""
    whole: Found
    where: StationColumn
    values: Sequence[str]
    folder: Path

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Open the station's lines, or the whole file if it cannot be split.

        The reader then picks the rows, or says what is wrong.
        """
        if tables := self._tables():
            yield _as_one_file({member: data for member, (_, data) in tables.items()})
        else:
            with self.whole.open() as file:
                yield file

    def line_numbers(self, member: str) -> list[int]:
        with suppress(OSError, KeyError):
            return list(self._tables()[member][0].tolist())
        return []

    def _tables(self) -> dict[str, tuple[Ints, bytes]]:
        name = disk.digest(f"{self.origin} {tuple(self.where)}".encode())
        sorted_file = self.folder / f"{name}.{disk.digest(self._state().encode())}.lines"
        with FileLock(self.folder / f"{name}.lock"):
            if not sorted_file.exists():
                for older in self.folder.glob(f"{name}.*.lines"):
                    older.unlink()
                self._sort_into(sorted_file)
            with sorted_file.open("rb") as file:
                tables = {}
                for member, (encoding, by_station) in _index(sorted_file, sorted_file.stat().st_mtime_ns).items():
                    if not self.where.encoding and text.words_against(encoding, " ".join(by_station), self.values):
                        return {}
                    own = stations.named_among(list(by_station), self.values)
                    tables[member] = stations.in_order(_read(file, *one) for name in own for one in by_station[name])
                return tables

    def _state(self) -> str:
        if self.whole.signature is not None:
            return self.whole.signature
        checksum = hashlib.sha256()
        with self.whole.open() as file:
            for piece in containers.pieces_from(file, 0):
                checksum.update(piece)
        return checksum.hexdigest()

    def _sort_into(self, sorted_file: Path) -> None:
        draft = sorted_file.with_suffix(".draft.lines")
        with self.whole.open() as file, draft.open("wb") as out:
            try:
                index = _sort(file, self.where, out)
            except UnreadableFile:
                index = {}
            encoded = json.dumps(index).encode()
            out.write(encoded + len(encoded).to_bytes(_INDEX_SIZE_BYTES))
        disk.replace(draft, sorted_file)


def _sort(file: IO[bytes], where: StationColumn, out: IO[bytes]) -> Index:
    index: Index = {}
    # A packed file is complete, even if its last line has no end.
    is_packed, members = containers.is_packed(file), containers.members(file)
    for member, pieces in members.items():
        by_station: Stretches = {}
        index[member] = "utf-8", by_station
        try:
            for lines in stations.lines_by_station(pieces, where, is_finished=is_packed):
                by_station.setdefault(lines.station, []).append(_write(out, lines))
                index[member] = lines.encoding, by_station
        except UnreadableFile:
            if len(members) == 1:
                raise
            # A description beside the data, or a table for the reader to refuse.
            data = b"".join(pieces())
            whole = Lines(stations.EVERYBODY, np.arange(len(data.splitlines())) + 1, data)
            index[member] = whole.encoding, {whole.station: [_write(out, whole)]}
    return index


def _write(out: IO[bytes], lines: Lines) -> tuple[int, int, int, int]:
    data = np.diff(lines.numbers, prepend=0).astype(np.int64).tobytes() + lines.data
    return out.tell(), out.write(pa.Codec("zstd", 1).compress(data, asbytes=True)), len(data), len(lines.numbers)


def _read(file: IO[bytes], offset: int, packed_size: int, size: int, count: int) -> Lines:
    file.seek(offset)
    data = pa.Codec("zstd").decompress(file.read(packed_size), size, asbytes=True)
    return Lines("", np.cumsum(np.frombuffer(data, np.int64, count)), data[count * _NUMBER_BYTES :])


@lru_cache(maxsize=64)
def _index(sorted_file: Path, modified_ns: int) -> Index:
    with sorted_file.open("rb") as file:
        end = file.seek(-_INDEX_SIZE_BYTES, io.SEEK_END)
        size = int.from_bytes(file.read())
        file.seek(end - size)
        index: Index = json.loads(file.read(size))
    return index


def _as_one_file(members: dict[str, bytes]) -> IO[bytes]:
    """Return the plain file, or a zip of the members.

    The same lines always make the same bytes, so that the archive sees what is new.
    """
    if "" in members:
        return io.BytesIO(members[""])
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as bundle:
        for name, data in members.items():
            bundle.writestr(zipfile.ZipInfo(name), data)
    file.seek(0)
    return file
