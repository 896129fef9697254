"""The `extract` command: files as the archive has them."""

import re
import shutil
from collections.abc import Sequence
from pathlib import Path

from heliograph.flows.commands.archived import named_versions
from heliograph.flows.project import Project
from heliograph.flows.store.archive import Archive
from heliograph.flows.store.ledger import archive_folder


def extract_files(project: Project, names: Sequence[str], stations: Sequence[str] | None, folder: Path) -> None:
    for station, versions in named_versions(project, names, stations).items():
        archive = Archive(project.store.backend, archive_folder(station), project.store.root / "scratch")
        for title, version in versions.items():
            folder.mkdir(exist_ok=True)
            with (folder / re.sub(r"[^\w.]+", "_", title)).open("wb") as file:
                shutil.copyfileobj(archive.open(version), file)
