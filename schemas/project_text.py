"""From the bytes of heliograph.toml to a checked project, or to an error that names the place."""

import bisect
import codecs
import json
import re
import tomllib
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from heliograph.schemas.errors import UsageError
from heliograph.schemas.project import ProjectFile
from heliograph.schemas.sections import UnknownKey, suggest

FILE_NAME = "heliograph.toml"


def decode(data: bytes) -> str:
    """TOML is UTF-8, but Windows editors add a byte-order mark or save UTF-16."""
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise UsageError(f"{FILE_NAME}, line {line}: this is not UTF-8; save the file as UTF-8") from None


def parse(text: str, formats: tuple[str, ...]) -> ProjectFile:
    text = re.sub(r"\r+\n?", "\n", text)
    try:
        return ProjectFile.model_validate(tomllib.loads(text), context={"formats": formats})
    except tomllib.TOMLDecodeError as error:
        hint = "; in a path, write / for \\" if "\\" in str(error) or "hex" in str(error) else ""
        raise UsageError(f"{FILE_NAME}: not valid TOML: {error}{hint}") from None
    except ValidationError as error:
        raise UsageError(_explain(error.errors()[0], text)) from None


def with_station_renamed(text: str, old: str, new: str) -> str:
    """Changes the ID, also in `borrow_from`, and not a character else."""

    def renamed(name: str) -> str:
        return new if name == old else name

    def content(text: str) -> dict[str, Any]:
        return tomllib.loads(re.sub(r"\r+\n?", "\n", text))

    wanted = content(text)
    wanted["stations"] = {
        renamed(name): keys | ({"borrow_from": renamed(keys["borrow_from"])} if "borrow_from" in keys else {})
        for name, keys in wanted["stations"].items()
    }
    quoted = json.dumps(new, ensure_ascii=False)
    key = new if re.fullmatch(r"[A-Za-z0-9_-]+", new) else quoted
    spelled = "|".join(map(re.escape, (json.dumps(old, ensure_ascii=False), f"'{old}'", old)))
    text = re.sub(rf"(borrow_from\s*=\s*)(?:{spelled})(?=[\s,}}#]|$)", lambda found: found[1] + quoted, text)
    # The ID follows `stations.`; or else it begins a line or an inline entry under [stations].
    line_start = r"(?<![^\r\n])[ \t]*"
    after_stations = rf"""{line_start}[ \[]*["']?stations["']?\s*\.\s*"""
    for lead in (after_stations, f"{after_stations}|{line_start}", rf"{after_stations}|{line_start}|[{{,]\s*"):
        edited = re.sub(rf"({lead})(?:{spelled})(?=\s*[.=\]])", lambda found: found[1] + key, text)
        with suppress(tomllib.TOMLDecodeError):
            if content(edited) == wanted:
                return edited
    raise UsageError(f'cannot change "{old}" in {FILE_NAME} as it is written; change it there, and run `rename` again')


def complaint(error: ErrorDetails) -> str:
    if error["type"] == "missing":
        return "this key is required"
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    if error["type"] == "literal_error":
        valid = re.findall(r"'([^']*)'", error["ctx"]["expected"])
        return f'"{error["input"]}" is not valid; {suggest(str(error["input"]), valid)}'
    # An address may hold a password.
    given = "" if "://" in repr(error["input"]) else f", not {error['input']!r}"
    if error["type"] in ("model_type", "dict_type"):
        return f"expected a table, like {{ key = value }}{given}"
    return error["msg"].replace("Input should", "should") + given


def _explain(error: ErrorDetails, text: str) -> str:
    message = complaint(error)
    path = [part for part in error["loc"] if part != "[key]"]
    cause = error.get("ctx", {}).get("error")
    line = _line_of([*path, cause.key] if isinstance(cause, UnknownKey) else path, text)
    place = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")
    return f"{FILE_NAME}{f', line {line}' if line else ''}: {f'{place}: ' if place else ''}{message}"


def _line_of(path: Sequence[int | str], text: str) -> int:
    """The line that sets `path`, or as much of it as exists. tomllib keeps no positions."""
    lines = text.split("\n")

    def depth(line_count: int) -> int:
        for count in range(line_count, len(lines) + 1):
            try:
                node = tomllib.loads("\n".join(lines[:count]))
            except tomllib.TOMLDecodeError:
                continue  # cut inside a value of several lines
            for reached, part in enumerate(path):
                try:
                    node = node[part]  # type: ignore[index]
                except (LookupError, TypeError):
                    return reached
            break
        return len(path)

    deepest = depth(len(lines))
    return bisect.bisect_left(range(len(lines) + 1), deepest, key=depth)
