"""JSON, JSON Lines and Parquet as tab-separated text: a header, then a line for each record."""

import itertools
import json
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from heliograph.schemas.errors import UnreadableFile
from heliograph.transforms.reading import limits, text
from heliograph.transforms.reading.containers import Pieces

_PARQUET = b"PAR1"
_JSON = re.compile(rb'(?:\xef\xbb\xbf)?\s*(?:\{\s*["}]|\[\s*(?:\{\s*"|\[\s*["\d]|\]\s*\Z))')
_UNFIT_IN_A_CELL = r'[\t\r\n"\x00]'
_ROWS_AT_ONCE = 20_000
_DEEPEST_NESTING = 8

Record = dict[str, Any]


def as_text(pieces: Pieces) -> Pieces | None:
    """Return a JSON or Parquet file as text, or None for any other file.

    A record's number, or its line in JSON Lines, is one less than its line in the text.
    """
    start = next(pieces(), b"")
    convert: Callable[[Pieces], Iterator[str]]
    if start.startswith(_PARQUET):
        convert = _parquet
    elif _JSON.match(start):
        convert = _json_lines if _is_json_lines(start) else _json
    else:
        return None
    return partial(_encoded, convert, pieces)


def _encoded(convert: Callable[[Pieces], Iterator[str]], pieces: Pieces) -> Iterator[bytes]:
    """Yield the text as bytes. The header comes with the first rows, as the first piece of any file does."""
    stretches = convert(pieces)
    for stretch in itertools.chain(["".join(itertools.islice(stretches, 2))], stretches):
        yield stretch.encode(errors="replace")


def _whole(pieces: Pieces, what: str, remedy: str) -> bytes:
    data = bytearray()
    for piece in pieces():
        data += piece
        if len(data) > limits.MAX_WHOLE_FILE_BYTES:
            raise UnreadableFile(f"it is {what} of over {limits.MAX_WHOLE_FILE_BYTES >> 20} MB; {remedy}")
    return bytes(data)


def _line(cells: Iterable[Any]) -> str:
    texts = ("" if cell is None else str(cell) for cell in cells)
    return "\t".join(re.sub(_UNFIT_IN_A_CELL, " ", cell) for cell in texts) + "\n"


def _parquet(pieces: Pieces) -> Iterator[str]:
    from pyarrow import parquet

    data = _whole(pieces, "Parquet", "split it by year")
    left = limits.unpacked_allowance(len(data))
    try:
        file = parquet.ParquetFile(pa.BufferReader(data))
        plain = [one for one in file.schema_arrow if not pa.types.is_nested(one.type) and "binary" not in str(one.type)]
        # pandas stores its index last.
        names = [one.name for one in sorted(plain, key=lambda one: not pa.types.is_temporal(one.type))]
        yield _line(names)
        for batch in file.iter_batches(_ROWS_AT_ONCE, columns=names):
            lines = pc.binary_join_element_wise(*(_texts(batch[name]) for name in names), "\t")
            stretch = "".join(line + "\n" for line in lines.to_pylist())
            if (left := left - len(stretch)) < 0:
                raise UnreadableFile(f"it is Parquet that unpacks to over {limits.MAX_PACKING_RATIO} times its size")
            yield stretch
    except (pa.ArrowException, OSError, KeyError) as error:
        raise UnreadableFile(f"it is damaged Parquet ({str(error)[:100]}); fetch the file again") from error


def _texts(column: pa.Array) -> pa.Array:
    if pa.types.is_timestamp(column.type):
        seconds = pc.round_temporal(column, unit="second").cast(pa.timestamp("s", column.type.tz))
        column = pc.strftime(seconds, "%Y-%m-%d %H:%M:%S" + "%z" * bool(column.type.tz))
    return pc.replace_substring_regex(column.cast(pa.string()), _UNFIT_IN_A_CELL, " ").fill_null("")


def _is_json_lines(start: bytes) -> bool:
    lines = start.strip().split(b"\n", 2)
    first = _record_in(lines[0])
    return first is not None and (len(lines) > 1 or not any(_tables(first, 0)))


def _record_in(line: bytes) -> Record | None:
    try:
        record = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) else None


def _json_lines(pieces: Pieces) -> Iterator[str]:
    def lines() -> Iterator[bytes]:
        for block in text.blocks(pieces()):
            yield from block.data.split(b"\n")[:-1]

    names = _names(_flat(record) for line in lines() if (record := _record_in(line)))

    def row(line: bytes) -> str:
        if (record := _record_in(line)) is not None:
            return _line(map(_flat(record).get, names))
        # It has no date, and so is rejected with its text.
        return _line([line.strip().decode(errors="replace"), *[None] * (len(names) - 1)])

    yield _line(names)
    yield from _in_stretches(map(row, lines()))


def _json(pieces: Pieces) -> Iterator[str]:
    try:
        document = json.loads(_whole(pieces, "JSON", "save it as JSON Lines, or split it"))
    except json.JSONDecodeError as error:
        raise UnreadableFile(f"broken JSON ({error.msg})", "fetch the file again", error.lineno) from None
    except (ValueError, RecursionError):
        raise UnreadableFile("it is JSON that cannot be read; export the table as CSV") from None
    tables = list(_tables(document, 0))
    if not tables:
        if document:
            raise UnreadableFile("it is JSON without a list of records; export the table as CSV")
        return
    records = [_flat(record) for record in max(tables, key=len)]
    if sum(len(table) == len(records) for table in tables) > 1:
        raise UnreadableFile("it is JSON with several lists of records; save the station's own, or export it as CSV")
    names = _names(records)
    yield _line(names)
    yield from _in_stretches(_line(map(record.get, names)) for record in records)


def _tables(value: Any, depth: int) -> Iterator[list[Record]]:
    """Yield every list of records in a document, be it written by row, by column or under its times."""
    if depth > _DEEPEST_NESTING or not value:
        return
    if isinstance(value, list):
        inner = [table for item in value[:100] for table in _tables(item, depth + 1) if len(table) > len(value)]
        if inner:
            yield from inner
        elif all(isinstance(item, dict) for item in value):
            yield value
        elif all(isinstance(item, list) for item in value):
            yield [{f"column {place}": cell for place, cell in enumerate(row, 1)} for row in value]
    elif isinstance(value, dict):
        columns = {name: cells for name, cells in value.items() if _is_column(cells)}
        if len(columns) > 1 and len(set(map(len, columns.values()))) == 1:
            yield [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        elif all(re.match(r"\d{4}", key) for key in value):
            yield [{"time": key} | (item if isinstance(item, dict) else {"value": item}) for key, item in value.items()]
        else:
            for item in value.values():
                yield from _tables(item, depth + 1)


def _is_column(value: Any) -> bool:
    return isinstance(value, list) and len(value) > 1 and not any(isinstance(cell, dict | list) for cell in value)


def _flat(record: Record, depth: int = 0) -> Record:
    flat: Record = {}
    for name, value in record.items():
        if isinstance(value, dict) and depth < _DEEPEST_NESTING:
            flat |= {f"{name}.{inner}": cell for inner, cell in _flat(value, depth + 1).items()}
        elif not isinstance(value, dict | list):
            flat[name] = value
    return flat


def _names(records: Iterable[Record]) -> list[str]:
    names: Record = {}
    for record in records:
        names |= record
        if len(names) >= limits.MAX_COLUMNS:
            raise UnreadableFile(f"not a station table: its records have over {limits.MAX_COLUMNS:,} keys")
    return list(names)


def _in_stretches(lines: Iterator[str]) -> Iterator[str]:
    while stretch := "".join(itertools.islice(lines, _ROWS_AT_ONCE)):
        yield stretch
