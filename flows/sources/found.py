"""Files as a folder or a server lists them."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import IO


@dataclass(frozen=True)
class Found:
    signature: str | None
    """Changes with the content. None if there is no telling."""
    size: int | None
    """None on a server, where it is part of the signature."""
    modified_s: float
    open: Callable[[], AbstractContextManager[IO[bytes]]]
    line_numbers: Callable[[str], Sequence[int]] | None = None
    """If `open` gives only one station's lines: where those of a member stand in the whole."""


@dataclass
class Listing:
    files: dict[str, Found] = field(default_factory=dict)
    problems: dict[str, str] = field(default_factory=dict)
    """Why a pattern could not be listed, by pattern."""
    unmatched: list[str] = field(default_factory=list)
    gone: list[str] = field(default_factory=list)
    """Of the unmatched, those whose very file or folder the server lacks."""
