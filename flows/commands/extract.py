"""The `extract` command: files as the archive has them."""

import shutil
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

from heliograph.flows.commands.archived import Archived, named_versions
from heliograph.flows.project import Project
from heliograph.flows.results import destinations, user_files
from heliograph.flows.results.terminal import printable
from heliograph.flows.store.archive import Archive
from heliograph.flows.store.layout import station_key
from heliograph.flows.store.ledger import archive_folder
from heliograph.schemas.errors import HeliographError


def extract_files(project: Project, names: Sequence[str], stations: Sequence[str] | None, folder: Path) -> None:
    """Write each version of the named files below the folder, and print its path."""
    named = named_versions(project, names, stations)
    by_path = {folder / _place(one): one for one in named if not one.version.is_lost}
    destinations.check(list(by_path), project.folder)
    for path, one in by_path.items():
        archive = Archive(project.store.backend, archive_folder(one.station), project.store.root / "scratch")
        with user_files.drafting(path) as draft, draft.open("ab") as file:
            shutil.copyfileobj(archive.open(one.version), file)
        print(printable(str(path)))
    if lost := [one.title for one in named if one.version.is_lost]:
        raise HeliographError(f"the archive has lost {', '.join(lost)}; `heliograph verify` says how to go on")


def _place(one: Archived) -> Path:
    """Return a path of its own for a version, which no name can lead out of the folder."""
    excerpt = one.version.excerpt
    name = f"{one.path}/{excerpt.member}".rstrip("/") + ".slid" * excerpt.has_slid_out + ".txt" if excerpt else one.path
    parts = ("%2E%2E" if part == ".." else quote(part, safe=" ()[]#=,") for part in name.split("/"))
    issue = "latest" if one.title == one.path else f"version-{one.version.number}"
    return Path(station_key(one.station), issue, *parts)
