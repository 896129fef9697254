"""A station's real or typical year of hours, gathered from its tables."""

import calendar
from collections.abc import Mapping
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliograph.flows.results.climate import Location
from heliograph.flows.results.hours import filled_hours
from heliograph.flows.results.weather_files import WeatherYear
from heliograph.flows.steps import loading
from heliograph.flows.steps.stored_tables import StoredTables
from heliograph.flows.store import parquet
from heliograph.schemas import results
from heliograph.schemas.errors import UsageError
from heliograph.schemas.weather import WEATHER_DAILY, WEATHER_HOURLY
from heliograph.transforms.arrays import DAY_US, HOUR_US, Ints
from heliograph.transforms.diagnosis.periods import counted
from heliograph.transforms.estimation import typical_year
from heliograph.transforms.estimation.caveats import caveats
from heliograph.transforms.estimation.grid import starts_us
from heliograph.transforms.estimation.origins import CLIMATOLOGY
from heliograph.transforms.estimation.years import ENOUGH_YEARS, spans, with_shares
from heliograph.transforms.export import local_time, notes, weather

# A local date may lie a day off the station's own, and an hour may straddle midnight.
_MARGIN = timedelta(days=2)


class Months(NamedTuple):
    years: list[int]
    """Of each calendar month."""
    notes: list[str]
    mean_kwh_m2: float | None = None
    """What a typical year stands for."""


def real_months(location: Location, year: int) -> Months:
    rows = [loading.whole(location.stored, table) for table in (results.ESTIMATED_DAILY, results.ESTIMATED_MONTHLY)]
    days, months = (own[own["ghi_mj_m2"].notna() & (own["ghi_origin"] != CLIMATOLOGY)] for own in rows)
    years = np.union1d(days["date"].dt.year, months["year"]).astype(np.int64)
    if year not in years:
        known = f"it has {spans(years)}" if len(years) else "nor for any other year"
        raise UsageError(f'"{location.name}" has no radiation, measured or estimated, for {year}; {known}')
    sums = location.table("estimated_yearly").query(f"year == {year}")
    return Months([year] * 12, [f"The year {year}.", *notes.interval(sums, "Its GHI")])


def typical_months(location: Location, since: int | None) -> Months:
    months = with_shares(StoredTables(location.stored, location.station, location.settings))
    candidates = typical_year.candidates(months[months["year"] >= (since or 0)])
    if lacking := [calendar.month_name[month] for month in range(1, 13) if month not in set(candidates["month"])]:
        raise UsageError(
            f'a typical year needs every calendar month, and "{location.name}" has too little of {", ".join(lacking)}'
            f"{f' since {since}' if since else ''}; --year with a number fills a year up from the climatology"
        )
    air = loading.whole(location.stored, WEATHER_DAILY)
    midway_c = (air["air_temperature_min_c"] + air["air_temperature_max_c"]) / 2
    temperatures = air[["date"]].assign(air_temperature_c=air["air_temperature_c"].fillna(midway_c))
    days = loading.whole(location.stored, results.ESTIMATED_DAILY).merge(temperatures, how="left", on="date")
    years = typical_year.typical_years(candidates, days)
    among = spans(np.unique(candidates["year"])).replace(", ", " and ")
    told = [notes.typical_months(years), f"They were chosen from {among}."]
    told += notes.interval(location.table("long_term"), "The long-term mean of the GHI")
    if (fewest := candidates.groupby("month").size().min()) < ENOUGH_YEARS:
        told.append(f"With {counted(fewest, 'year')} to choose from it may lie some per cent off the climate's mean.")
    return Months(years, told, typical_year.mean_year_kwh_m2(candidates))


def weather_year(
    location: Location, months: Months, offset_s: int, with_leap_day: bool, constants: Mapping[weather.Quantity, float]
) -> WeatherYear:
    stored = location.stored
    hourly, daily = loading.whole(stored, WEATHER_HOURLY), loading.whole(stored, WEATHER_DAILY)
    pressures = pd.concat([hourly["pressure_hpa"], daily["pressure_hpa"]])
    to_station = weather.station_pressure_factor(
        pressures, location.station.elevation, location.station.elevation_error_m
    )
    hourly["pressure_hpa"] *= to_station
    daily["pressure_hpa"] *= to_station

    filled = {year: _filled_hours(location, year) for year in set(months.years)}
    parts = []
    for month, year in enumerate(months.years, 1):
        wanted_us = local_time.month_hours_us(year, month, offset_s, with_leap_day)
        readings = _readings(location, filled[year], wanted_us)
        radiation = local_time.radiation(filled[year], readings, wanted_us, location.site)
        air = weather.hourly_weather(hourly, daily, wanted_us, location.site, constants)
        parts.append(radiation.join(air).assign(start_time=pd.to_datetime(wanted_us, unit="us", utc=True)))
    hours = weather.with_climatology(pd.concat(parts, ignore_index=True), hourly, daily, location.site)

    told = [*months.notes, notes.clock(offset_s), *notes.filling(hours, _measured_share(location, months, parts))]
    told += [*caveats(location.table, (np.array(months.years) - 1970) * 12 + np.arange(12)), *notes.closure(hours)]
    if calendar.isleap(months.years[1]) and not with_leap_day and months.mean_kwh_m2 is None:
        told.append("29 February is left out.")
    if location.station.given_elevation is None:
        told.append("The elevation is from a coarse map.")
    of_weather = notes.weather(hours)
    if to_station != 1:
        of_weather.append(f"The pressure was given at sea level and is taken to {location.station.elevation:.0f} m.")
    return WeatherYear(
        location.name, location.station, offset_s, hours, notes.filled_pct(hours, "ghi"), told, of_weather
    )


def _filled_hours(location: Location, year: int) -> pd.DataFrame:
    assert location.project
    return filled_hours(location.project, location.name, date(year, 1, 1) - _MARGIN, date(year, 12, 31) + _MARGIN)


def _readings(location: Location, filled: pd.DataFrame, wanted_us: Ints) -> pd.DataFrame:
    """Return the estimated readings around the wanted hours, if these hours cut the stored ones in two."""
    if not ((starts_us(filled) - wanted_us[0]) % HOUR_US).any():
        return pd.DataFrame()
    around_us = np.arange(wanted_us[0] - 2 * DAY_US, wanted_us[-1] + 2 * DAY_US, DAY_US)
    dates = np.datetime_as_string(around_us.astype("datetime64[us]"), "D")
    files = location.stored.manifest.parts(f"data/{results.ESTIMATED_READINGS.name}")
    # A part is named by its year, its month or its day.
    wanted = [file for part, file in files.items() if any(day.startswith(part) for day in dates)]
    frames = (parquet.read(location.stored, file) for file in wanted)
    return pd.concat([frame[frame["date"].between(dates[0], dates[-1])] for frame in frames] or [pd.DataFrame()])


def _measured_share(location: Location, months: Months, hours_by_month: list[pd.DataFrame]) -> float:
    """Return the measured share (0 to 1) of the year's global radiation, by the monthly totals."""
    stored = loading.whole(location.stored, results.ESTIMATED_MONTHLY).set_index(["year", "month"])
    shares = stored["measured_share"].reindex(list(zip(months.years, range(1, 13), strict=True))).fillna(0)
    return float(np.average(shares, weights=[month["ghi_w_m2"].sum() for month in hours_by_month]))
