"""The guard that keeps a command's output away from sources, project files and stores."""

import glob
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from heliograph.flows.project import Project, folder_of
from heliograph.flows.sources.credentials import is_url
from heliograph.flows.sources.patterns import names_file, split_pattern
from heliograph.flows.store.layout import MARKER
from heliograph.schemas.errors import UsageError
from heliograph.schemas.project_text import FILE_NAME

_REMEDY = "name another place for the output"


def check(paths: Sequence[Path], project: Path, new_project: Path | None = None) -> None:
    """Raises UsageError if a path is a source or would become one, is a project file, or lies in a store.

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
    """Unlike Path.resolve, it leaves a loop of links for the write to report."""
    return Path(os.path.realpath(path))


def _spellings(path: Path) -> list[Path]:
    """The path with each of its folders resolved in turn, and last with all links resolved."""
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
    """What all names of a file share: its device and inode or, until it exists, its real path."""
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
        self._files: dict[tuple[int, int] | Path, str] = {}
        """The station that reads each file."""
        self._below: dict[Path, dict[str, str]] = defaultdict(dict)
        """For each place on a pattern's way, the rest of the pattern, with its station."""
        readers = {
            split_pattern(pattern)[0]: name
            for name, station in project.file.stations.items()
            for source in station.sources
            for pattern in source.files
            if not is_url(pattern)
        }
        for pattern, station in readers.items():
            self._follow(pattern, station)

    def _follow(self, pattern: str, station: str) -> None:
        literal = self._folder / pattern
        if os.path.lexists(literal):
            pattern = glob.escape(pattern) + ("/*" if literal.is_dir() else "")
        if not glob.has_magic(pattern):  # it may yet come to be a folder
            self._below[_real(literal)]["*"] = self._files[_identity(literal)] = station
        self._files |= dict.fromkeys(map(_identity, self._matches(pattern)), station)
        parts = Path(pattern).parts
        for depth in range(len(parts)):
            # What ** matches may go on below a link that it has passed.
            rest = parts[depth - 1 :] if depth and parts[depth - 1] == "**" else parts[depth:]
            for place in self._matches(f"{Path(*parts[:depth])}/"):
                self._below[_real(place)][Path(*rest).as_posix()] = station

    def _matches(self, pattern: str) -> Iterator[Path]:
        names = glob.iglob(pattern, root_dir=self._folder, recursive=True)  # noqa: PTH207 - as the sources are found
        return (self._folder / name for name in names)

    def station_reading(self, path: Path) -> str | None:
        target = _real(path)
        for place in target.parents:
            for rest, station in self._below.get(place, {}).items():
                if names_file(rest, target.relative_to(place).as_posix()):
                    return station
        return self._files.get(_identity(path))
