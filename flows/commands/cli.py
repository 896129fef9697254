"""The command line. Each command imports what it needs, so that the light ones start at once."""

import io
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from heliograph.flows.commands import calculators
from heliograph.flows.commands.options import Dask, Direct, Folder, OneStation, Stations, TextFormat
from heliograph.flows.results.terminal import say_errors
from heliograph.schemas.errors import HeliographError, UsageError

if TYPE_CHECKING:
    from heliograph.flows.commands.run import FlowName
    from heliograph.flows.project import Project

app = typer.Typer(
    help="Checked tables, local constants and a ranking of correlations from a radiation station's files.",
    epilog="New here? Try `heliograph example`. For your own files: `add`, then `run`, then `report`.",
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

app.add_typer(calculators.app)

_INTERRUPTED = 130


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        print(f"heliograph {version('heliograph')}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version and exit.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    from heliograph.flows.steps import pool
    from heliograph.flows.steps.outcome import log_to_stderr

    pool.tune_process()
    log_to_stderr()


def _load(folder: Path) -> "Project":
    from heliograph.flows.project import Project

    return Project.load(folder)


@app.command()
def example(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write it.")] = Path("heliograph-example"),
) -> None:
    """Try Heliograph on a real year of data. It writes a project, runs it, and writes its report."""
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
    elevation: Annotated[
        float | None, typer.Option(help="Metres above sea level. [default: the file's, or from a coarse map]")
    ] = None,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="Like cp1251, cp949 or gbk.")] = None,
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
    """Add a station's files to a project. It works out how to read them, shows why, and writes the project file."""
    from heliograph.flows.commands.add import add_files, add_station
    from heliograph.flows.commands.add_network import add_network
    from heliograph.flows.commands.asking import Call

    single = {"--latitude": latitude, "--longitude": longitude, "--elevation": elevation, "--encoding": encoding}
    single |= {"--time-format": time_format, "--timezone": timezone, "--stamp": stamp}
    single |= {"--ghi": ghi, "--dni": dni, "--dhi": dhi, "--sunshine": sunshine}
    repeated = {"--time": time, "--unit": unit, "--sensitivity": sensitivity, "--keep-if": keep_if, "--set": keys}
    flags = [(flag, str(value)) for flag, value in single.items() if value not in (None, "")]
    flags += [(flag, value) for flag, values in repeated.items() for value in values or ()]
    if bool(station) == bool(station_column):
        raise UsageError("give either --station ID, or --station-column COLUMN for all the stations in the files")
    if positions and station:
        raise UsageError("--positions goes with --station-column; one station takes --latitude and --longitude")
    call = Call(files, station, project, flags, dry_run, station_column, positions)
    add_files(call, add_network if station_column else add_station)


def _add_flow_command(name: "FlowName", help: str) -> None:
    @app.command(name, help=help)
    def command(
        project: Folder = Path(),
        station: Stations = None,
        direct: Direct = False,
        dask: Dask = None,
        format: TextFormat = "text",
    ) -> None:
        from heliograph.flows.commands.run import run_flow

        run_flow(name, _load(project), station, direct, dask, format)


_add_flow_command("run", "Bring all tables up to date. It ingests, calibrates, compares neighbours and estimates.")
_add_flow_command("ingest", "Read and check what is new in the files.")
_add_flow_command("calibrate", "Fit the local constants and score the correlations.")
_add_flow_command("estimate", "Fill the gaps, and work out the tilted planes.")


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
    format: TextFormat = "text",
) -> None:
    """Show what needs attention, and exit with 1 if anything does. It also shows the last reading and the findings."""
    from heliograph.flows.commands.status import show_status

    show_status(_load(project), station, format)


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
    format: TextFormat = "text",
) -> None:
    """Check every stored file against its checksum. Exits 1 if any is damaged."""
    from heliograph.flows.commands.verify import verify_store

    verify_store(_load(project), station, repair, format)


@app.command()
def rename(
    old: Annotated[str, typer.Argument(metavar="OLD", help="The station's ID so far.")],
    new: Annotated[str, typer.Argument(metavar="NEW", help="Its new ID.")],
    project: Folder = Path(),
) -> None:
    """Change a station's ID, and keep its history."""
    from heliograph.flows.commands.rename import rename_station

    rename_station(_load(project), old, new)


@app.command()
def withdraw(
    files: Annotated[list[str] | None, typer.Argument(metavar="FILE...", help="As in the table `files`.")] = None,
    project: Folder = Path(),
    station: Stations = None,
    undo: Annotated[bool, typer.Option("--undo", help="Put the files back.")] = False,
) -> None:
    """Take files out of the tables. With only --station, it takes out a station that has left the project file."""
    from heliograph.flows.commands.withdraw import withdraw_files, withdraw_stations

    if files:
        withdraw_files(_load(project), files, station, undo)
    elif station and not undo:
        withdraw_stations(_load(project), station)
    else:
        raise UsageError("name the files, as in the table `files`")


@app.command()
def extract(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="As in the table `files`, or quoted patterns.")],
    output: Annotated[Path, typer.Option(metavar="DIR", help="Where to write them.")],
    project: Folder = Path(),
    station: Stations = None,
) -> None:
    """Get files back from the archive, with every line that they ever had."""
    from heliograph.flows.commands.extract import extract_files

    extract_files(_load(project), files, station, output)


@app.command()
def compare(
    project: Folder = Path(),
    station: Stations = None,
    task: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this task; repeatable.")] = None,
    format: TextFormat = "text",
) -> None:
    """Print Ångström's a and b, and the ranking of correlations."""
    from heliograph.flows.commands.compare import print_comparison

    print_comparison(_load(project), station, task, format)


@app.command()
def report(
    project: Folder = Path(),
    station: Stations = None,
    output: Annotated[Path | None, typer.Option(metavar="DIR", help="[default: report, in the project]")] = None,
) -> None:
    """Write the HTML report. It prints the path of the first page."""
    from heliograph.flows.commands.progress_bar import progress_bar
    from heliograph.flows.report.pages import write_report

    with progress_bar():
        first_page = write_report(_load(project), station, output)
    print(first_page)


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
    station: OneStation = None,
) -> None:
    """Write a year of hours for a simulator. The year is real or typical, for SAM, PVWatts, EnergyPlus or pvlib."""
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
    """Query the tables in SQL."""
    from heliograph.flows.commands.sql import answer_sql

    answer_sql(_load(project), query, format, output)


def _fail(message: str, status: int) -> None:
    say_errors(message)
    sys.exit(status)


def _leave(status: int) -> None:
    """Exit without waiting for stations at work: the store is safe at any moment."""
    from heliograph.flows.steps import pool

    sys.stdout.flush()
    pool.stop_workers()
    os._exit(status)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace", encoding=None if stream.isatty() else "utf-8")
    # Stations run side by side; more threads in the maths libraries would only fight over the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # After an interruption loky's tracker cleans up as it should, and need not say so.
    os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker")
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
