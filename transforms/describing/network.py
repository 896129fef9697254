"""The stations in a network's files: where they stand, and which channels each really has."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from heliograph.schemas.errors import UnreadableFile
from heliograph.schemas.source_keys import Source
from heliograph.transforms.describing import position
from heliograph.transforms.describing.given import POSITION_KEYS, Keys
from heliograph.transforms.describing.kinds import preset_of
from heliograph.transforms.describing.sample import Cells, Sample
from heliograph.transforms.reading import channels, numbers, stations, structured, text
from heliograph.transforms.reading.layout import ColumnRef, header_cells, split
from heliograph.transforms.reading.stations import StationColumn

_MOST_COLUMNS = 200
# A column with so many different values at a station is a working instrument's, and no code's.
_VARIED = 8
# About 5 km.
MOVED_DEG = 0.05
_NAME = r"(?i)(?:station|site|stations)?[ _]?(?:name|nom|nombre|nome|naam)|站名"
_PIECE_BYTES = 1 << 20


@dataclass
class Member:
    """One station, in files that look alike."""

    value: str
    samples: list[Sample] = field(default_factory=list)
    rows: int = 0
    varied_columns: set[int] = field(default_factory=set)
    keys: Keys = field(default_factory=dict)
    """Of its table in the project file: the name and the position, where the files state them."""
    has_moved: bool = False


def identity(value: str) -> str:
    """As for `station_value`, 007 and 7.0 are one station."""
    return str(float(value)) if re.fullmatch(r"[-+]?\d+(\.\d*)?", value) else value


def spelt_alike(names: Iterable[str]) -> list[str]:
    """Those that differ from another only in case, spaces, punctuation or the coding of accents."""
    plain = {name: re.sub(r"\W|_", "", unicodedata.normalize("NFKC", name)).casefold() for name in names}
    counts = Counter(plain.values())
    # 1.10 and 11.0 are two numbers.
    return [name for name, letters in plain.items() if counts[letters] > 1 and not letters.isdigit()]


def members(samples: Sequence[Sample], column: ColumnRef) -> dict[str, Member]:
    """By identity, in the order of their first rows."""
    found: dict[str, Member] = {}
    for sample in samples:
        own, held = sample.light(), []
        for row, varied in _summaries(own, own.position(column)):
            member = found.setdefault(identity(row["station"]), Member(row["station"]))
            member.rows += row["count_all"]
            member.varied_columns |= varied
            keys = _station_keys(own.layout.names, row)
            moves = [abs(keys[key] - member.keys[key]) for key in POSITION_KEYS[:2] if key in keys.keys() & member.keys]
            member.has_moved |= max(moves, default=0) > MOVED_DEG
            member.keys |= keys
            if not member.samples or member.samples[-1] is not sample:
                member.samples.append(sample)
                held.append(member)
        if len(held) == 1 and "latitude" not in held[0].keys:
            held[0].keys |= position.stated_position(own, preset_of(own))
    return found


def _summaries(sample: Sample, place: int) -> Iterator[tuple[dict[Any, Any], set[int]]]:
    """For each block and station: its last cells that are not blank, by place, and the columns that vary."""
    places = [one for one in range(min(sample.layout.width, _MOST_COLUMNS)) if one != place]
    for cells in sample.all_cells([place, *places]):
        filled = {str(one): pc.if_else(pc.equal(cells[one], ""), None, cells[one]) for one in places}
        measures = [([], "count_all"), *((name, how) for name in filled for how in ("last", "count_distinct"))]
        table = pa.table({"station": cells[place], **filled}).group_by("station", use_threads=False).aggregate(measures)
        for row in table.to_pylist():
            if row["station"] not in ("", sample.name(place), *sample.layout.unit_row[place : place + 1]):
                last = {one: row[f"{one}_last"] or "" for one in places}
                yield row | last, {one for one in places if row[f"{one}_count_distinct"] >= _VARIED}


def _station_keys(names: Sequence[str], cells: dict[Any, Any]) -> Keys:
    titles = (cells.get(place) for place, name in enumerate(names) if re.fullmatch(_NAME, name))
    keys: Keys = {"name": next(titles, None) or None}
    for key, (place, unit) in position.coordinate_columns(names).items():
        keys[key] = position.coordinate(key, cells.get(place, ""), unit)
    return {key: keys[key] for key in ("name", *POSITION_KEYS) if keys.get(key) is not None}


def listed_positions(table: Sample, column: ColumnRef, wanted: Collection[str]) -> dict[str, Keys]:
    """By identity, from a table with a row for each station. Their column is the one that names most of them."""
    data = b"".join(block.data for block in text.blocks((structured.as_text(table.pieces) or table.pieces)()))
    lines = data.decode(table.encoding, "replace").splitlines()
    headers = ((number, mark, header_cells(line, mark)) for number, line in enumerate(lines) for mark in "\t;,| ")
    for number, mark, names in headers:
        coordinates = position.coordinate_columns(names)
        if not {"latitude", "longitude"} <= coordinates.keys():
            continue
        rows = [dict(enumerate(split(line, mark))) for line in lines[number + 1 :]]
        others = set(range(len(names))) - {place for place, _ in coordinates.values()}
        counts = {place: len({identity(row.get(place, "")) for row in rows} & set(wanted)) for place in sorted(others)}
        if not any(counts.values()):
            raise UnreadableFile("no column of it names the stations as the data do")
        best = max(counts, key=lambda place: (counts[place], names[place] == column))
        return {identity(row[best]): _station_keys(names, row | {best: ""}) for row in rows if best in row}
    raise UnreadableFile("it has no header with `latitude` and `longitude`")


def only_of(sample: Sample, column: ColumnRef, value: str, share: float) -> Sample:
    """As ingestion will hand it to the station, which has about that share of its rows."""
    where = StationColumn(column, *map(sample.keys.get, StationColumn._fields[1:]))

    @cache
    def data() -> bytes:
        parts = stations.lines_by_station(sample.pieces, where, is_finished=True)
        own = (one for one in parts if identity(one.station) in (identity(value), stations.EVERYBODY))
        return stations.in_order(own)[1]

    def pieces() -> Iterator[bytes]:
        return (data()[start : start + _PIECE_BYTES] for start in range(0, len(data()), _PIECE_BYTES))

    return replace(sample, size=round(sample.size * share), pieces=pieces)


def channels_in_use(
    samples: Sequence[Sample], column: ColumnRef, source: Source
) -> tuple[dict[str, set[str]], list[str]]:
    """For each channel the stations that have a value; and the codes that the source does not know yet."""
    having, codes = {name: set[str]() for name in source.all_channels}, set[str]()
    for sample in map(Sample.light, samples):
        references = [part.column for one in source.all_channels.values() for part in (one, one.keep_if) if part]
        places = {one: sample.position(one) for one in (column, *references)}
        for cells in sample.all_cells(list(places.values())):
            station = cells[places[column]]
            is_row = np.asarray(pc.not_equal(station, sample.name(places[column])))
            for name, (values, unreadable, own) in _values(cells, places, source).items():
                # Where there is no instrument, a logger may still write 0.
                has_value = np.nan_to_num(values) > 0 if name in source.channels else ~np.isnan(values)
                having[name] |= set(map(identity, station.filter(has_value).unique().to_pylist()))
                if name in source.channels:
                    codes |= set(own.filter(unreadable & is_row).unique().to_pylist()) - set(sample.layout.unit_row)
    # A cell with a digit may be a spoilt reading, and deserves to be rejected aloud.
    return having, sorted(code for code in codes if not re.search(r"\d", code))


def _values(cells: Cells, places: dict[ColumnRef, int], source: Source) -> dict[str, tuple[Any, Any, pa.Array]]:
    found = {}
    for name, channel in source.all_channels.items():
        own, flags = cells[places[channel.column]], cells[places[channel.keep_if.column]] if channel.keep_if else None
        decimal = source.decimal or numbers.decimal_evidence(own.unique()[:200].to_pylist())
        found[name] = *channels.read_values(own, flags, channel, source.missing, decimal), own
    return found
