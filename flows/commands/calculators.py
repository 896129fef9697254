"""The flags of the commands that also work without a project."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from heliograph.flows.commands.options import Folder, OneStation, TableFormat
from heliograph.schemas.skies import Sky

if TYPE_CHECKING:
    from heliograph.flows.results.climate import Location

app = typer.Typer()

Latitude = Annotated[float | None, typer.Option(help="Degrees north, in place of a station.")]
Longitude = Annotated[float | None, typer.Option(help="Degrees east. [default: 0]")]
Ghi = Annotated[str | None, typer.Option(metavar="J,F,...,D", help="Twelve mean daily totals of global radiation.")]
Unit = Annotated[str | None, typer.Option(help="Of --ghi, like kWh/m2 or MJ/m2.")]
Sunshine = Annotated[str | None, typer.Option(metavar="J,F,...,D", help="Twelve mean daily hours of sunshine.")]
Angstrom = Annotated[
    str | None, typer.Option(metavar="A,B", help="Your constants for --sunshine. [default: the station's, or FAO-56's]")
]
PlaneName = Annotated[str | None, typer.Option("--plane", metavar="NAME", help="One of the station's planes.")]
Tilt = Annotated[float | None, typer.Option(help="Degrees from the horizontal.")]
Azimuth = Annotated[float | None, typer.Option(help="Clockwise from north. [default: towards the equator]")]
Tracker = Annotated[str | None, typer.Option(metavar="KIND", help="Like north_south, polar or two_axis.")]
Albedo = Annotated[str | None, typer.Option(help="One number, or twelve. [default: the station's, or 0.2]")]


def _set_albedo(location: "Location", albedo: str | None) -> None:
    from heliograph.flows.results import climate
    from heliograph.schemas.project import Station

    if albedo:
        keys = {"latitude": 0, "longitude": 0, "albedo": climate.numbers("--albedo", albedo, 1, 12)}
        location.station = location.station.model_copy(update={"albedo": climate.from_flags(Station, keys).albedo})


def _tell_constants(location: "Location", flag: str | None, is_aside: bool) -> None:
    """Print the Ångström constants in use; on stderr, if the data go to another program."""
    line, whose = location.constants(flag)
    typer.echo(f"Global from sunshine by KT = {line.a:g} + {line.b:g} n/N, with {whose}.", err=is_aside)


@app.command()
def sun(
    latitude: Latitude = None,
    longitude: Longitude = None,
    time: Annotated[
        str | None, typer.Option("--time", "--date", help="Like 2025-06-21T10:30+02:00; or a date. [default: now]")
    ] = None,
    timezone: Annotated[str | None, typer.Option(metavar="ZONE", help="UTC, -06:00, Europe/Berlin or solar.")] = None,
    tilt: Tilt = None,
    azimuth: Azimuth = None,
    tracker: Tracker = None,
    plane: PlaneName = None,
    ghi: Annotated[float | None, typer.Option(help="Global, W/m². Two of the three irradiances give R.")] = None,
    dni: Annotated[float | None, typer.Option(help="Direct normal, W/m².")] = None,
    dhi: Annotated[float | None, typer.Option(help="Diffuse, W/m².")] = None,
    albedo: Albedo = None,
    textbook: Annotated[
        bool, typer.Option("--textbook", help="Cooper's and Spencer's formulas, and 1367 W/m².")
    ] = False,
    format: TableFormat = "table",
    project: Folder = Path(),
    station: OneStation = None,
) -> None:
    """Show where the sun is, and what its day is like. A date alone stands for its solar noon."""
    from heliograph.flows.commands.sun import show_sun
    from heliograph.flows.results.climate import Location
    from heliograph.transforms.planes.almanac import Irradiances

    location = Location.of(project, station, latitude, longitude)
    _set_albedo(location, albedo)
    lacks_longitude = latitude is not None and longitude is None
    chosen_plane = location.plane(plane, tilt, azimuth, tracker)
    show_sun(location, lacks_longitude, time, timezone, chosen_plane, Irradiances(ghi, dni, dhi), textbook, format)


@app.command()
def tilt(
    latitude: Latitude = None,
    ghi: Ghi = None,
    dhi: Annotated[str | None, typer.Option(metavar="J,F,...,D", help="Their diffuse, if it was measured.")] = None,
    unit: Annotated[str | None, typer.Option(help="Of --ghi and of the table, like kWh/m2 or MJ/m2.")] = None,
    sunshine: Sunshine = None,
    angstrom: Angstrom = None,
    tilt: Annotated[float | None, typer.Option(help="Degrees from the horizontal. [default: the best]")] = None,
    azimuth: Azimuth = None,
    tracker: Tracker = None,
    plane: PlaneName = None,
    albedo: Albedo = None,
    sky: Annotated[Sky | None, typer.Option(help="[default: the station's best, or perez]")] = None,
    months: Annotated[str | None, typer.Option(metavar="11,12,1", help="Find the best plane for these months.")] = None,
    best: Annotated[Literal["year", "worst-month"], typer.Option(help="What the best plane has most of.")] = "year",
    critical: Annotated[
        float | None,
        typer.Option(metavar="W", min=0, max=1400, help="The W/m² below which the collector gains nothing."),
    ] = None,
    textbook: Annotated[bool, typer.Option("--textbook", help="The textbooks' method: one mean day a month.")] = False,
    format: TableFormat = "table",
    longitude: Longitude = None,
    project: Folder = Path(),
    station: OneStation = None,
) -> None:
    """Show the radiation on a tilted plane. It prints the design table, and finds the best tilt and azimuth."""
    import numpy as np

    from heliograph.flows.commands.tilt import Request, print_tilt
    from heliograph.flows.results import climate
    from heliograph.flows.results.plane_climate import Means
    from heliograph.schemas.planes import Plane

    location = climate.Location.of(project, station, latitude, longitude)
    _set_albedo(location, albedo)
    ghi_unit = unit if ghi else None
    means = location.given_means(ghi, ghi_unit, sunshine, angstrom)
    diffuse = climate.given_diffuse(dhi, ghi_unit, means)
    if sunshine:
        _tell_constants(location, angstrom, is_aside=format != "table")
    wants_best_tilt = (plane, tilt, tracker) == (None, None, None)
    chosen = location.plane(plane, 0 if wants_best_tilt else tilt, azimuth, tracker)
    assert chosen
    given = {key: value for key, value in (("sky", sky), ("critical_w_m2", critical)) if value is not None}
    request = Request(
        climate.from_flags(Plane, chosen.model_dump() | given), plane or "", wants_best_tilt, months, best, textbook
    )
    hours = np.array(climate.numbers("--sunshine", sunshine)) if sunshine else None
    print_tilt(location, None if means is None else Means(means, diffuse, hours), request, unit, format)


@app.command()
def synthesize(
    latitude: Latitude = None,
    longitude: Longitude = None,
    ghi: Ghi = None,
    unit: Unit = None,
    sunshine: Sunshine = None,
    angstrom: Angstrom = None,
    year: Annotated[int, typer.Option(min=1800, max=2199, help="[default: 2022]", show_default=False)] = 2022,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same year.")] = 0,
    scatter: Annotated[bool, typer.Option("--scatter", help="Let the hours vary about the smooth day.")] = False,
    mean_days: Annotated[bool, typer.Option("--mean-days", help="Each month's mean day, in place of a year.")] = False,
    published: Annotated[bool, typer.Option("--published", help="Of a station, use the monthly means alone.")] = False,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write here; .json or .parquet sets the format.")
    ] = None,
    format: Annotated[Literal["table", "csv", "json"] | None, typer.Option(help="[default: csv]")] = None,
    project: Folder = Path(),
    station: OneStation = None,
) -> None:
    """Make a synthetic year of hours from twelve monthly means."""
    from heliograph.flows.commands.synthesize import write_synthetic
    from heliograph.flows.results import climate, destinations, user_files

    location = climate.Location.of(project, station, latitude, longitude)
    if output:
        destinations.check([output], project)
    means = location.given_means(ghi, unit, sunshine, angstrom)
    if sunshine:
        _tell_constants(location, angstrom, is_aside=not output or user_files.stream_for_messages(output) is sys.stderr)
    write_synthetic(location, means, year, seed, scatter, mean_days, published, output, format)
