"""Following a logger's folder to its new name, so that the files which only the archive still has keep counting."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from heliograph.flows.sources.credentials import is_url
from heliograph.flows.sources.labels import EARLIER
from heliograph.flows.sources.patterns import names_file, sources_for, split_address, split_pattern
from heliograph.flows.steps.inventory import Inventory
from heliograph.flows.store import ledger
from heliograph.flows.store.archive import begins_as_archived
from heliograph.flows.store.ledger import Files

_FILES_COMPARED = 3


class _Match(NamedTuple):
    """How well a pattern of today fits a folder that no pattern names any more. The highest wins."""

    has_same_file: bool
    files_listed: int
    names_in_common: int


def with_moved_files(inventory: Inventory, files: Files) -> Files:
    """Return the files, with those of a folder that was renamed under their new paths."""
    station, by_folder = inventory.described, dict[str, list[str]]()
    # An address that was removed from among its like has not moved.
    for path in (path for path in files if not sources_for(station, path) and EARLIER not in path):
        by_folder.setdefault(split_address(path)[0].rpartition("/")[0], []).append(path)
    moves = {old: new for paths in by_folder.values() for old, new in _moves(inventory, files, paths).items()}
    moved = {path: entry for path, entry in files.items() if path not in moves}
    for old, new in moves.items():
        # Without a signature, the file that is there now is compared with the archive.
        entry = {new: files[old].but(signature=None)}
        moved |= ledger.joined(entry, {new: moved[new]}) if new in moved else entry
    return moved


def _moves(inventory: Inventory, files: Files, paths: list[str]) -> dict[str, str]:
    """Return the new paths of one folder's files, if two of three signs speak for one pattern.

    The signs: the files have left the folder, the pattern is new, and one of the files lies there.
    """
    listed = inventory.listing.files
    left_behind = {path for path in paths if not is_url(path) and (inventory.project.folder / path).exists()}
    options: dict[str, tuple[_Match, dict[str, str]]] = {}
    for pattern in {split_pattern(pattern)[0] for source in inventory.described.sources for pattern in source.files}:
        moves = {path: new for path in paths if (new := _path_under(pattern, path, listed))}
        has_same_file = _has_same_file(inventory, files, moves)
        # No server is asked whether it still has a file, so there only the same name speaks for a move.
        has_left = not left_behind and all(_parts(old)[-1] == _parts(moves[old])[-1] for old in filter(is_url, moves))
        is_new = not any(names_file(pattern, path) for path in files)
        if moves and has_same_file + has_left + is_new >= 2:
            in_common = len(set(_parts(pattern)) & set(_parts(paths[0])))
            options[pattern] = _Match(has_same_file, len(listed.keys() & moves.values()), in_common), moves
    best = [moves for match, moves in options.values() if match == max(match for match, _ in options.values())]
    if len(best) != 1:
        return {}
    # What still lies in the old folder alone was left out on purpose.
    return {old: new for old, new in best[0].items() if old not in left_behind or new in listed}


def _parts(path: str) -> list[str]:
    return split_address(path)[0].rstrip("/").split("/")


def _path_under(pattern: str, path: str, listed: Mapping[str, object]) -> str | None:
    """Return the path that the file would have where the pattern points."""
    wanted, parts, ending = _parts(pattern), _parts(path), split_address(pattern)[1]
    depth = next((place for place, part in enumerate(wanted) if re.search(r"[*?\[]", part)), len(wanted))
    if pattern in listed:
        return pattern
    tails = (parts[depth:], *(parts[-count:] for count in range(1, len(parts) + 1)))
    moved = ("/".join([*wanted[:depth], *tail]).removeprefix("./") + ending for tail in tails if tail)
    is_folder_or_glob = depth < len(wanted) or any(names_file(pattern, name) for name in listed)
    return next((one for one in moved if names_file(pattern, one)), None) if is_folder_or_glob else None


def _has_same_file(inventory: Inventory, files: Files, moves: Mapping[str, str]) -> bool:
    listed = inventory.listing.files
    for old, new in [pair for pair in moves.items() if pair[1] in listed][:_FILES_COMPARED]:
        with suppress(OSError), listed[new].open() as file:
            if begins_as_archived(files[old], file):
                return True
    return False
