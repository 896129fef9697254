"""The flags that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from heliograph.schemas.errors import HeliographError


def _station_ids(context: typer.Context, incomplete: str) -> list[str]:
    """Return the IDs that begin so, for the shell's completion."""
    from heliograph.flows.project import Project

    try:
        stations = Project.load(context.params.get("project") or ".").file.stations
    except HeliographError:
        return []
    return [station for station in stations if station.startswith(incomplete)]


Folder = Annotated[Path, typer.Option("--project", "-p", metavar="DIR", help="The folder with heliograph.toml.")]
Stations = Annotated[
    list[str] | None,
    typer.Option("--station", metavar="ID", help="Only this station; repeatable.", autocompletion=_station_ids),
]
OneStation = Annotated[
    str | None, typer.Option("--station", metavar="ID", help="A station of the project.", autocompletion=_station_ids)
]
Direct = Annotated[bool, typer.Option("--direct", help="Run the same steps without a Prefect server.")]
Dask = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler, or on a `local` one.")]

TableFormat = Annotated[Literal["table", "csv", "json"], typer.Option(help="[default: table]", show_default=False)]
TextFormat = Annotated[
    Literal["text", "table", "csv", "json"],
    typer.Option(help="Sentences, or rows for other programs. [default: text]", show_default=False),
]
