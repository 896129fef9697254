"""The `export` command. It reads the store, and never writes to it."""

import re
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path

from heliograph.flows.results import destinations, long_term, user_files, weather_year
from heliograph.flows.results.climate import Location
from heliograph.flows.results.terminal import printable
from heliograph.flows.results.weather_files import FORMATS, FileFormat, WeatherYear
from heliograph.schemas.channels import COMPONENTS
from heliograph.schemas.errors import UsageError
from heliograph.schemas.weather import WEATHER_HOURLY
from heliograph.transforms.diagnosis.periods import counted
from heliograph.transforms.estimation.origins import CLIMATOLOGY
from heliograph.transforms.export import notes
from heliograph.transforms.export.weather import HUMIDITY, QUANTITIES, Quantity
from heliograph.transforms.sun import standard_time

_TYPICAL = "typical"
# Beyond this share of the climatology's mean days, a year is no longer that year.
_MOST_CLIMATOLOGY_PCT = 10


def write_year(
    location: Location,
    year: str,
    since: int | None,
    format_name: str | None,
    path: Path,
    timezone: str | None,
    given: Mapping[str, float | None],
) -> None:
    """Write a real or typical year's weather file.

    `given` has the constants for missing weather, by the quantity's name.
    """
    if location.station.is_long_term:
        raise UsageError(f'"{location.name}" has long-term means and no year; `heliograph synthesize` makes one up')
    is_typical = year.lower() == _TYPICAL
    if not is_typical and not re.fullmatch(r"\d{4}", year):
        raise UsageError(f'--year is like 2021, or "{_TYPICAL}"')
    if since and not is_typical:
        raise UsageError(f"--since goes with --year {_TYPICAL}")
    file_format, constants = _format(format_name, path), _constants(given)
    assert location.project
    destinations.check([path], location.project.folder)

    months = (
        weather_year.typical_months(location, since) if is_typical else weather_year.real_months(location, int(year))
    )
    offset_s = _offset_s(location, timezone, max(months.years))
    with_leap_day = file_format.keeps_leap_day and not is_typical
    found = weather_year.weather_year(location, months, offset_s, with_leap_day, constants)
    _refuse_holes(found, file_format)
    user_files.write(path, file_format.write(found).encode())

    out = user_files.stream_for_messages(path)
    print(printable(f"{len(found.hours):,} hours of {location.name} are in {path}"), file=out)
    for line in [*found.radiation_notes, *_sums(found, months), *found.weather_notes]:
        print(f"  {line}", file=out)
    if is_typical and not since:
        print("The long term", *long_term.sentences(location.table), sep="\n  ", file=out)
    out.flush()
    for warning in _warnings(found, file_format, path):
        print(f"warning: {warning}", file=sys.stderr)


def _format(name: str | None, path: Path) -> FileFormat:
    if not name and path.suffix.lower() != FORMATS["epw"].suffix:
        raise UsageError(f"pass --format: {', '.join(FORMATS)}")
    return FORMATS[name or "epw"]


def _constants(given: Mapping[str, float | None]) -> dict[Quantity, float]:
    columns = {column.name: column for column in WEATHER_HOURLY.own_columns}
    constants = {quantity: value for quantity in QUANTITIES if (value := given[quantity.name]) is not None}
    for quantity, value in constants.items():
        low, high = columns[quantity.column].low, columns[quantity.column].high
        assert low is not None and high is not None
        if not low <= value <= high:
            raise UsageError(f"{quantity.flag} is in {quantity.unit}, from {low} to {high}")
    return constants


def _offset_s(location: Location, timezone: str | None, year: int) -> int:
    if timezone is None:
        return standard_time.station_offset_s(location.station, year)
    try:
        return standard_time.standard_offset_s(timezone, year)
    except ValueError:
        raise UsageError('--timezone is "UTC", an offset like "+05:30", or a name like "Europe/Berlin"') from None


def _refuse_holes(found: WeatherYear, file_format: FileFormat) -> None:
    """Raise if the simulator would lack weather: it would give NaN or a wrong yield, and no error."""
    holes = {one: count for one in file_format.needs if (count := int(found.hours[one.column].isna().sum()))}
    if holes:
        lacking = " and ".join(f"the {one.title} in {counted(count, 'hour')}" for one, count in holes.items())
        flags = " and ".join(f"{one.flag} ({one.unit})" for one in holes)
        raise UsageError(
            f'no file is written: "{found.station_id}" lacks {lacking}, and has too little of its own to fill from. '
            f"Add a source with the weather, or give the site's mean by day for those hours with {flags}"
        )


def _sums(found: WeatherYear, months: weather_year.Months) -> Iterator[str]:
    kwh_m2 = {name: found.hours[f"{name}_w_m2"].sum() / 1000 for name in COMPONENTS}
    yield "The sums are GHI {ghi:,.0f}, DNI {dni:,.0f} and DHI {dhi:,.0f} kWh/m².".format(**kwh_m2)
    if months.mean_kwh_m2:
        above_pct = 100 * (kwh_m2["ghi"] / months.mean_kwh_m2 - 1)
        yield f"The GHI differs from the mean of those years by {above_pct:+.1f} %."


def _warnings(found: WeatherYear, file_format: FileFormat, path: Path) -> Iterator[str]:
    if (share_pct := notes.shares_pct(found.hours, "ghi").get(CLIMATOLOGY, 0)) > _MOST_CLIMATOLOGY_PCT:
        yield f"{share_pct:.0f} % of the GHI is the climatology's, where the record has nothing; a yield will be rough"
    if file_format == FORMATS["epw"] and found.hours[HUMIDITY.column].isna().any():
        yield f"EnergyPlus assumes a humidity where it is missing, unless you give {HUMIDITY.flag}; PVWatts needs none"
    if path.suffix.lower() != file_format.suffix:
        yield f"simulators tell a file's format by its name, so let it end in {file_format.suffix}"
    if file_format.remark:
        yield file_format.remark
