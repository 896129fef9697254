"""A table whose header comes again, perhaps with other columns."""

from collections.abc import Iterator
from typing import NamedTuple

from heliograph.schemas.errors import UnreadableFile
from heliograph.transforms.reading import headers
from heliograph.transforms.reading.layout import Layout, find_layout, find_name, header_cells


class Section(NamedTuple):
    data: bytes
    first_line: int
    layout: Layout


def sections(data: bytes, line: int, layout: Layout, name: str | None) -> Iterator[Section]:
    """Yield the stretches between repeated headers. A header is a line that holds the column `name`."""
    start = 0
    if name:
        needle = max(layout.names[layout.position(name)].split() or [name], key=len).encode().lower()
        may_recur = all(bytes([letter]) in data or bytes([letter]).upper() in data for letter in needle)
        lowered, at = data.lower() if may_recur else b"", 0
        while (at := lowered.find(needle, at)) >= 0:
            begins, at = data.rfind(b"\n", 0, at) + 1, data.find(b"\n", at) + 1
            if len(find_name(header_cells(data[begins : at - 1].decode(), layout.delimiter), name)) != 1:
                continue
            if renewed := _renewed(layout, data[begins : begins + 100_000], line + data.count(b"\n", start, begins)):
                yield Section(data[start:begins], line, layout)
                layout, line, start = renewed, renewed.header_line + 1, at
    yield Section(data[start:], line, layout)


def _renewed(old: Layout, data: bytes, line: int) -> Layout | None:
    """Return the layout under the header with which `data` begins, or None if that is no header."""
    lines = data.decode(errors="replace").split("\n", 50)[:-1]
    try:
        new = find_layout(lines, [], old.delimiter, header=1) if len(lines) > 1 else None
    except UnreadableFile:
        new = None
    names = header_cells(lines[0], old.delimiter) if lines else []
    if len(names) < 2:
        return None
    update: dict[str, object] = {"names": names, "header_line": line, "first_data_line": line + 1}
    if new:
        unit_row = headers.with_unit_row(new, lines).unit_row
        update |= {"unit_row": unit_row, "furniture": list(dict.fromkeys(old.furniture + new.furniture))}
    if names != old.names:
        update |= {"width": len(names), "most_values": len(names), "spans": new.spans if new else []}
    return old.model_copy(update=update)
