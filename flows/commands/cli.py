"""The command line. Each command imports what it needs, so that the light ones start at once."""

import io
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from heliograph.flows.commands import calculators
from heliograph.flows.commands.calculators import Folder
from heliograph.flows.steps import pool
from heliograph.flows.steps.outcome import log_to_stderr
from heliograph.schemas.errors import HeliographError, UsageError

if TYPE_CHECKING:
    from heliograph.flows.project import Project

app = typer.Typer(
    help="Checked tables, local constants and a ranking of correlations from a radiation station's files.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

app.add_typer(calculators.app)

Stations = Annotated[list[str] | None, typer.Option("--station", metavar="ID", help="Only this station; repeatable.")]
Direct = Annotated[bool, typer.Option("--direct", help="Run the same steps without a Prefect server.")]
Dask = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler, or on a `local` one.")]

_MOST_ERRORS_SHOWN = 30
_INTERRUPTED = 130


def _load(folder: Path) -> "Project":
    from heliograph.flows.project import Project

    return Project.load(folder)


@app.command()
def example(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write it.")] = Path("heliograph-example"),
) -> None:
    """Write the example project, run it, print the results and write its report."""
    from heliograph.flows.commands.example import run_example

    run_example(folder)


def _column_option(title: str) -> Any:
    return typer.Option(metavar="COLUMN", help=f"The column of {title}: a name, a position, or none.")


@app.command()
def add(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Files, folders or quoted patterns.")],
    station: Annotated[str, typer.Option(metavar="ID", help="A new station, or one to add these files to.")] = "",
    station_column: Annotated[str, typer.Option(metavar="COLUMN", help="Or all the stations in this column.")] = "",
    positions: Annotated[str, typer.Option(metavar="FILE", help="Their positions, a row for each.")] = "",
    project: Folder = Path(),
    latitude: Annotated[float | None, typer.Option(min=-90, max=90, help="Degrees north.")] = None,
    longitude: Annotated[float | None, typer.Option(min=-180, max=180, help="Degrees east.")] = None,
    elevation: Annotated[float | None, typer.Option(help="Metres above sea level.")] = None,
    time: Annotated[list[str] | None, typer.Option(metavar="[PART=]COLUMN", help="Repeat it for each part.")] = None,
    time_format: Annotated[str | None, typer.Option(metavar="PATTERN", help="Like %d/%m/%Y.")] = None,
    timezone: Annotated[str | None, typer.Option(metavar="ZONE", help="UTC, +01:00, Europe/Berlin or solar.")] = None,
    stamp: Annotated[Literal["start", "middle", "end", "instant"] | None, typer.Option(help="Where times lie.")] = None,
    ghi: Annotated[str | None, _column_option("global radiation")] = None,
    dni: Annotated[str | None, _column_option("direct normal radiation")] = None,
    dhi: Annotated[str | None, _column_option("diffuse radiation")] = None,
    sunshine: Annotated[str | None, _column_option("sunshine")] = None,
    unit: Annotated[list[str] | None, typer.Option(metavar="CHANNEL=UNIT", help="Like ghi=J/cm2; repeatable.")] = None,
    sensitivity: Annotated[list[str] | None, typer.Option(metavar="CHANNEL=X", help="µV per W/m²; repeatable.")] = None,
    keep_if: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="Only these rows; repeatable.")
    ] = None,
    keys: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Any key of the source; repeatable.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the block, and write nothing.")] = False,
) -> None:
    """Work out how to read some files, show why, and write it into the project file."""
    from heliograph.flows.commands.add import add_files, add_station
    from heliograph.flows.commands.add_network import add_network
    from heliograph.flows.commands.asking import Call

    single = {"--latitude": latitude, "--longitude": longitude, "--elevation": elevation, "--time-format": time_format}
    single |= {
        "--timezone": timezone,
        "--stamp": stamp,
        "--ghi": ghi,
        "--dni": dni,
        "--dhi": dhi,
        "--sunshine": sunshine,
    }
    repeated = {"--time": time, "--unit": unit, "--sensitivity": sensitivity, "--keep-if": keep_if, "--set": keys}
    flags = [(flag, str(value)) for flag, value in single.items() if value not in (None, "")]
    flags += [(flag, value) for flag, values in repeated.items() for value in values or ()]
    if bool(station) == bool(station_column):
        raise UsageError("give either --station ID, or --station-column COLUMN for all the stations in the files")
    if positions and station:
        raise UsageError("--positions goes with --station-column; one station takes --latitude and --longitude")
    call = Call(files, station, project, flags, dry_run, station_column, positions)
    add_files(call, add_network if station_column else add_station)


@app.command()
def run(project: Folder = Path(), station: Stations = None, direct: Direct = False, dask: Dask = None) -> None:
    """Ingest, calibrate, go over the network, and estimate."""
    from heliograph.flows.commands.run import run_flow

    run_flow("run", _load(project), station, direct, dask)


@app.command()
def ingest(project: Folder = Path(), station: Stations = None, direct: Direct = False, dask: Dask = None) -> None:
    """Read what is new into the tables."""
    from heliograph.flows.commands.run import run_flow

    run_flow("ingest", _load(project), station, direct, dask)


@app.command()
def calibrate(project: Folder = Path(), station: Stations = None, direct: Direct = False, dask: Dask = None) -> None:
    """Fit the local constants and score the correlations."""
    from heliograph.flows.commands.run import run_flow

    run_flow("calibrate", _load(project), station, direct, dask)


@app.command()
def estimate(project: Folder = Path(), station: Stations = None, direct: Direct = False, dask: Dask = None) -> None:
    """Fill the gaps with the recommended models, and work out the planes."""
    from heliograph.flows.commands.run import run_flow

    run_flow("estimate", _load(project), station, direct, dask)


@app.command()
def serve(project: Folder = Path()) -> None:
    """Run the project's schedules until stopped."""
    from heliograph.flows.commands.serve import serve_project

    serve_project(_load(project))
    _leave(0)


@app.command()
def status(
    project: Folder = Path(),
    station: Stations = None,
    format: Annotated[Literal["text", "json"], typer.Option(help="json is for monitoring.")] = "text",
) -> None:
    """Show what needs attention, with freshness, completeness and findings. Exits 1 if anything does."""
    from heliograph.flows.commands.status import show_status

    show_status(_load(project), station, as_json=format == "json")


@app.command()
def notify(project: Folder = Path()) -> None:
    """Send a trial message to each receiver under [notify]."""
    from heliograph.flows.commands.notify import send_trial

    send_trial(_load(project))


@app.command()
def verify(
    project: Folder = Path(),
    station: Stations = None,
    repair: Annotated[bool, typer.Option("--repair", help="Mend it from the archive and the sources.")] = False,
) -> None:
    """Check every stored file against its checksum. Exits 1 if any is damaged."""
    from heliograph.flows.commands.verify import verify_store

    verify_store(_load(project), station, repair)


@app.command()
def rename(
    old: Annotated[str, typer.Argument(metavar="OLD", help="The station's ID so far.")],
    new: Annotated[str, typer.Argument(metavar="NEW", help="Its new ID.")],
    project: Folder = Path(),
) -> None:
    """Change a station's ID in the project file and the store, with its history."""
    from heliograph.flows.commands.rename import rename_station

    rename_station(_load(project), old, new)


@app.command()
def withdraw(
    files: Annotated[list[str] | None, typer.Argument(metavar="FILE...", help="As in the table `files`.")] = None,
    project: Folder = Path(),
    station: Stations = None,
    undo: Annotated[bool, typer.Option("--undo", help="Put the files back.")] = False,
) -> None:
    """Take files out of the tables; or, with only --station, a station that has left the project file."""
    from heliograph.flows.commands.withdraw import withdraw_files, withdraw_stations

    if files:
        withdraw_files(_load(project), files, station, undo)
    elif station and not undo:
        withdraw_stations(_load(project), station)
    else:
        raise UsageError("name the files, as in the table `files`")


@app.command()
def compare(
    project: Folder = Path(),
    station: Stations = None,
    task: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this task; repeatable.")] = None,
) -> None:
    """Print Ångström's a and b, and the ranking of correlations."""
    from heliograph.flows.commands.compare import print_comparison

    loaded = _load(project)
    print_comparison(loaded, loaded.chosen(station), task)


@app.command()
def report(
    project: Folder = Path(),
    station: Stations = None,
    output: Annotated[Path | None, typer.Option(metavar="DIR", help="[default: report, in the project]")] = None,
) -> None:
    """Write the HTML report, and print the path of its first page."""
    from heliograph.flows.report.pages import write_report

    print(write_report(_load(project), station, output))


def _constant_option(unit: str) -> Any:
    return typer.Option(metavar="NUMBER", help=f"A constant in {unit}, for the hours that lack a value.")


@app.command()
def export(
    year: Annotated[str, typer.Option("--year", metavar="YEAR", help="A year of the record, or `typical`.")],
    output: Annotated[Path, typer.Option(metavar="FILE", help="Where to write it.")],
    format: Annotated[Literal["sam", "epw", "csv"] | None, typer.Option(help="Needless for a FILE.epw.")] = None,
    since: Annotated[int | None, typer.Option(metavar="YEAR", help="Choose typical months from this year on.")] = None,
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="Like +05:30 or Europe/Berlin. [default: the station's]")
    ] = None,
    air_temperature: Annotated[float | None, _constant_option("°C")] = None,
    humidity: Annotated[float | None, _constant_option("%")] = None,
    wind_speed: Annotated[float | None, _constant_option("m/s")] = None,
    pressure: Annotated[float | None, _constant_option("hPa")] = None,
    project: Folder = Path(),
    station: calculators.OneStation = None,
) -> None:
    """A complete year of hours, real or typical, as a weather file for SAM, PVWatts, EnergyPlus or pvlib."""
    from heliograph.flows.commands.export import write_year
    from heliograph.flows.results.climate import Location

    constants = {
        "air_temperature": air_temperature,
        "humidity": humidity,
        "wind_speed": wind_speed,
        "pressure": pressure,
    }
    write_year(Location.in_project(_load(project), station), year, since, format, output, timezone, constants)


@app.command()
def sql(
    query: Annotated[
        str | None, typer.Argument(metavar="QUERY", help="Without one: a prompt, or standard input.")
    ] = None,
    project: Folder = Path(),
    format: Annotated[Literal["table", "csv", "json"] | None, typer.Option(help="[default: table]")] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write here; .csv, .json or .parquet sets the format.")
    ] = None,
) -> None:
    """Query the tables."""
    from heliograph.flows.commands.sql import answer_sql

    answer_sql(_load(project), query, format, output)


def _fail(message: str, status: int) -> None:
    from heliograph.flows.results.output import printable

    lines = message.split("\n")
    sys.stdout.flush()
    for line in lines[:_MOST_ERRORS_SHOWN]:
        print(f"error: {printable(line)}", file=sys.stderr)
    if len(lines) > _MOST_ERRORS_SHOWN:
        print(f"and {len(lines) - _MOST_ERRORS_SHOWN} more, in the table `files`", file=sys.stderr)
    sys.exit(status)


def _leave(status: int) -> None:
    """Without waiting for stations at work: the store is safe at any moment."""
    sys.stdout.flush()
    pool.stop_workers()
    os._exit(status)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace", encoding=None if stream.isatty() else "utf-8")
    # Stations run side by side; more threads in the maths libraries would only fight over the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    log_to_stderr()
    try:
        app(prog_name="heliograph")
    except SystemExit as end:
        if end.code == _INTERRUPTED:
            _leave(_INTERRUPTED)
        raise
    except HeliographError as error:
        _fail(str(error), 2 if isinstance(error, UsageError) else 1)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), 1)
    except Exception as error:
        # A command's own queries are sound, so the likeliest cause is in the files that they read.
        if "duckdb" not in type(error).__module__ or os.environ.get("HELIOGRAPH_DEBUG"):
            raise
        _fail(f"{str(error).splitlines()[0]}; `heliograph verify` shows whether the store is damaged", 1)
