"""A command's or a query's rows as a table for people, or as CSV, JSON or Parquet."""

import csv
import itertools
import json
import math
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, Literal, TextIO

from heliograph.flows.results import user_files
from heliograph.flows.results.terminal import printable
from heliograph.schemas.errors import UsageError

if TYPE_CHECKING:
    from duckdb import DuckDBPyRelation

Format = Literal["table", "csv", "json"]
TextFormat = Literal["text"] | Format
"""For commands that speak in sentences unless asked for rows."""
Row = Sequence[Any]

_MOST_ROWS_ON_SCREEN = 1000
_NUMBER = re.compile(r"[-+]?[\d.]+(e[-+]\d+)?|NULL|")
_AS_TEXT = ("DATE", "TIME", "INTERVAL", "UUID", "BLOB")


def write(result: "DuckDBPyRelation", format: Format | None, path: Path | None) -> None:
    if path and path.suffix.lower() == ".parquet" and not format:
        with user_files.drafting(path) as draft:
            result.write_parquet(str(draft), use_tmp_file=False)
    else:
        write_rows(result.columns, _rows(result), format, path)


def print_rows(format: Format, names: Sequence[str], rows: Iterable[Row]) -> None:
    WRITERS[format](names, rows, sys.stdout)


def write_rows(names: Sequence[str], rows: Iterable[Row], format: Format | None, path: Path | None) -> None:
    """Write the rows to `path`, or else to standard output. Without a format, a file's suffix decides."""
    suffix = path.suffix.lower() if path else ""
    if suffix in (".xlsx", ".xls", ".ods"):
        raise UsageError(f"{path}: workbooks cannot be written; a spreadsheet opens .csv")
    writer = WRITERS[format or ("json" if suffix == ".json" else "csv" if path else "table")]
    # Fetch first, so that a query that fails prints no header.
    remaining = iter(rows)
    rows = itertools.chain(list(itertools.islice(remaining, 1)), remaining)
    if path:
        with user_files.drafting(path) as draft, draft.open("a", encoding="utf-8", newline="") as file:
            writer(names, rows, file)
    else:
        writer(names, rows, sys.stdout)


def _rows(result: "DuckDBPyRelation") -> Iterator[Row]:
    def shown(place: int, kind: str) -> str:
        if kind == "FLOAT":  # by way of text, so that 0.709 is not 0.7089999914
            return f"#{place}::VARCHAR::DOUBLE"
        return f"#{place}::VARCHAR" if kind.startswith(_AS_TEXT) and "[" not in kind else f"#{place}"

    if any(str(kind).startswith(("FLOAT", *_AS_TEXT)) for kind in result.types):
        result = result.project(", ".join(shown(place, str(kind)) for place, kind in enumerate(result.types, 1)))
    yield from result.iter_rows()


def inert(value: Any) -> Any:
    """Return the value for a CSV cell, with a ' before text that a spreadsheet would run as a formula."""
    if isinstance(value, str) and re.match(r"\s*[=+\-@]|[\t\r]", value) and not re.fullmatch(r"[-+]?[\d.]+", value):
        return f"'{value}"
    return str(value).lower() if isinstance(value, bool) else value


def _write_csv(names: Sequence[str], rows: Iterable[Row], out: TextIO) -> None:
    # Python 3.11 quotes only the line breaks in its own line ending; so that has both, and is then changed.
    lines = SimpleNamespace(write=lambda line: out.write(line.removesuffix("\r\n") + "\n"))
    writer = csv.writer(lines, lineterminator="\r\n")
    writer.writerow(map(inert, names))
    writer.writerows(map(inert, row) for row in rows)


def _for_json(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return list(map(_for_json, value))
    if isinstance(value, dict):
        return {str(key): _for_json(item) for key, item in value.items()}
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    return value


def _write_json(names: Sequence[str], rows: Iterable[Row], out: TextIO) -> None:
    keys = [
        f"{name}_{names[:place].count(name)}" if name in names[:place] else name for place, name in enumerate(names)
    ]
    out.write("[")
    for number, row in enumerate(rows):
        line = json.dumps(_for_json(dict(zip(keys, row, strict=True))), default=str, ensure_ascii=False)
        out.write(f"{',' if number else ''}\n{line}")
    out.write("\n]\n")


def _cell(value: Any) -> str:
    if value is None or isinstance(value, bool):
        return {None: "NULL", True: "true", False: "false"}[value]
    if isinstance(value, float):
        return f"{value:.6g}" if abs(value) < 1e5 else f"{value:.0f}"
    return printable(str(value))


def write_table(names: Sequence[str], rows: Iterable[Row], out: TextIO) -> None:
    """Write the rows as aligned columns. It never cuts a value short, however narrow the terminal."""
    import tabulate

    tabulate.MIN_PADDING = 0  # or each column is two wider than its name
    remaining, limit = iter(rows), _MOST_ROWS_ON_SCREEN if out.isatty() else None
    shown = [list(map(_cell, row)) for row in itertools.islice(remaining, limit)]
    sides = ["right" if all(map(_NUMBER.fullmatch, column)) else "left" for column in zip(*shown, strict=True)]
    headers = list(map(printable, names))
    print(tabulate.tabulate(shown, headers, disable_numparse=True, preserve_whitespace=True, colalign=sides), file=out)
    if next(remaining, None):
        out.write(f"... only the first {len(shown):,} rows; --format csv gives them all\n")


WRITERS = {"table": write_table, "csv": _write_csv, "json": _write_json}
