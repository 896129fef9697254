"""The guard that keeps a command's output away from sources, project files and stores."""

import glob
import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path, PurePath

from heliograph.flows.project import Project, folder_of
from heliograph.flows.sources.credentials import is_url
from heliograph.flows.sources.patterns import names_file, split_pattern
from heliograph.flows.store.layout import MARKER
from heliograph.schemas.errors import UsageError
from heliograph.schemas.project_text import FILE_NAME

_REMEDY = "name another place for the output"


def check(paths: Sequence[Path], project: Path, new_project: Path | None = None) -> None:
    """Raise UsageError if a path is a source or would become one, is a project file, or lies in a store.

    That holds for the project that the command names, and for those around the working folder and the paths.
    `new_project` is the folder of one that these files are to make up.
    """
    places = [folder_of(project), Path.cwd(), *(spelling for path in paths for spelling in _spellings(path))]
    around = {_real(folder) for place in places for folder in (place, *place.parents)}
    for path in paths:
        _check_by_itself(path, may_be_project_file=new_project is not None)
    for folder in sorted(around - {new_project and _real(new_project)}):
        if os.path.isfile(folder / FILE_NAME):  # noqa: PTH113 - unlike Path.is_file, it passes over a closed folder
            _check_against(folder, paths)


def _real(path: Path) -> Path:
    """Return the path with links resolved. Unlike Path.resolve, it leaves a loop of links for the write to report."""
    return Path(os.path.realpath(path))


def _spellings(path: Path) -> list[Path]:
    """Return the path with each of its folders resolved in turn, and last with all links resolved."""
    whole = path.absolute()
    partly = [_real(folder) / whole.relative_to(folder) for folder in reversed(whole.parents)]
    return [*(one for one in partly if ".." not in one.parts), _real(whole)]


def _check_by_itself(path: Path, may_be_project_file: bool) -> None:
    if path.is_dir():
        raise UsageError(f"{path} is a folder; name a file")
    for spelling in _spellings(path):
        if spelling.name == FILE_NAME and not may_be_project_file:
            raise UsageError(f"{path} is the project file; {_REMEDY}")
        for folder in spelling.parents:
            if folder.is_file():
                raise UsageError(f"{folder} is a file, not a folder; {_REMEDY}")
            if (folder / MARKER).is_file() and (folder / "manifests").is_dir():
                raise UsageError(f"{path} does not belong in the store; {_REMEDY}")


def _check_against(folder: Path, paths: Sequence[Path]) -> None:
    try:
        project = Project.load(folder)
    except UsageError as error:
        # Its sources are unknown, and a new file at least replaces none.
        if existing := next(filter(Path.is_file, paths), None):
            raise UsageError(f"{existing} may be a source of {folder}; {_REMEDY}, or mend this: {error}") from None
        return
    sources, store = _Sources(project), project.store.root
    for path in paths:
        if _is_among(path, [folder / FILE_NAME]):
            raise UsageError(f"{path} is the project file; {_REMEDY}")
        has_other_names = path.is_file() and path.stat().st_nlink > 1
        is_in_store = any(spelling.is_relative_to(store) for spelling in _spellings(path))
        if is_in_store or (has_other_names and _is_among(path, store.rglob("*"))):
            raise UsageError(f"{path} does not belong in the store; {_REMEDY}")
        if station := sources.station_reading(path):
            raise UsageError(f'{path} would be read as measurements of "{station}"; {_REMEDY}')


def _identity(path: Path) -> tuple[int, int] | Path:
    """Return what all names of a file share: its device and inode or, until it exists, its real path."""
    try:
        status = path.stat()
    except OSError:
        return _real(path)
    return status.st_dev, status.st_ino


def _is_among(path: Path, others: Iterable[Path]) -> bool:
    return _identity(path) in map(_identity, others)


class _Sources:
    """Where a project's local patterns lead, with links followed."""

    def __init__(self, project: Project) -> None:
        self._folder = project.folder
        self._below: dict[Path, dict[str, str]] = defaultdict(dict)
        """For each folder on a pattern's way, the rest of the pattern, with its station."""
        self._names: dict[tuple[int, int] | Path, list[Path]] = defaultdict(list)
        """The names that each file has in the folders where the patterns end."""
        readers = {
            split_pattern(pattern)[0]: name
            for name, station in project.file.stations.items()
            for source in station.sources
            for pattern in source.files
            if not is_url(pattern)
        }
        ends = {folder for pattern, station in readers.items() for folder in self._follow(pattern, station)}
        for name in (name for folder in ends for name in folder.glob("*")):
            self._names[_identity(name)].append(name)

    def _follow(self, pattern: str, station: str) -> list[Path]:
        """Record the folders on a pattern's way, and return the folders in which it ends."""
        literal = self._folder / pattern
        if os.path.lexists(literal):
            pattern = glob.escape(pattern) + ("/*" if literal.is_dir() else "")
        parts = Path(pattern).parts + ("*",) * pattern.endswith("**")
        for depth in range(len(parts)):
            # What ** matches may go on below a link that it has passed.
            rest = parts[depth - 1 :] if depth and parts[depth - 1] == "**" else parts[depth:]
            way = f"{glob.escape(str(self._folder)) / PurePath(*parts[:depth])}/"
            folders = [_real(Path(name)) for name in glob.iglob(way, recursive=True)]  # noqa: PTH207 - as sources do
            for folder in folders:
                self._below[folder][PurePath(*rest).as_posix()] = station
        return folders

    def station_reading(self, path: Path) -> str | None:
        for name in (_real(path), *self._names.get(_identity(path), ())):
            for folder in name.parents:
                below = name.relative_to(folder).as_posix()
                for rest, station in self._below.get(folder, {}).items():
                    if names_file(rest, below):
                        return station
        return None
