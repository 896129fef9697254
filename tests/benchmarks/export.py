"""The typical year against the long term, and PVWatts on exported years, all through the command line.

uv run --group heavy python tests/benchmarks/export.py PROJECT, once `heliograph run` has done the test stations there.
With stations after PROJECT, like graz:2017, it hides each month of their hourly temperature in turn instead.
"""

import io
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
from PySAM import Pvwattsv8

from heliograph.flows import connect
from heliograph.transforms.export import weather
from heliograph.transforms.sun import Site

LONG_RECORDS = ("basel", "debilt", "hongkong", "mannheim", "patancheru", "valentia")
CONSTANTS = ("--air-temperature", "15", "--wind-speed", "2")


def heliograph(project, *arguments):
    command = [Path(sys.executable).with_name("heliograph"), *arguments, "-p", project]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout


def query(project, text):
    return pd.read_csv(io.StringIO(heliograph(project, "sql", text, "--format", "csv")))


def yield_kwh(path):
    """Of 1 kW at a tilt of 30°, facing the south."""
    model = Pvwattsv8.default("PVWattsNone")
    model.SolarResource.solar_resource_file = str(path)
    model.SystemDesign.assign({"system_capacity": 1, "array_type": 0, "tilt": 30, "azimuth": 180})
    model.execute()
    return model.Outputs.ac_annual


def simulated(project, station, year):
    """The file's GHI and DNI in kWh/m², and its yield."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "year.csv"
        flags = ("--station", station, "--year", str(year), "--format", "sam", "--output", path)
        heliograph(project, "export", *flags, *CONSTANTS)
        hours = pd.read_csv(path, skiprows=2)
        return hours["GHI"].sum() / 1000, hours["DNI"].sum() / 1000, yield_kwh(path)


def hidden_months(project, station, year, path):
    """For each month that is hidden, with no other year to learn from: the mean square error, and the yield's in %."""
    heliograph(project, "export", "--station", station, "--year", year, "--format", "sam", "--output", path)
    header, rows, true_kwh = path.read_text().splitlines(True)[:2], pd.read_csv(path, skiprows=2), yield_kwh(path)
    place = pd.read_csv(path, nrows=1).iloc[0]
    site = Site(place["Latitude"], place["Longitude"])
    starts = pd.to_datetime(rows[["Year", "Month", "Day", "Hour"]], utc=True) - pd.Timedelta(hours=place["Time Zone"])
    hourly, daily = (
        connect(project)
        .sql(f"FROM weather_{table} WHERE station = '{station}' AND year(date) = {year} ORDER BY 2")
        .df()
        for table in ("hourly", "daily")
    )
    true_c = hourly.set_index("start_time")["air_temperature_c"].reindex(starts).to_numpy()
    for month in range(1, 13):
        kept = [table[table["date"].dt.month != month] for table in (hourly, daily)]
        hours = weather.hourly_weather(*kept, starts.array.as_unit("us").asi8, site, {}).assign(start_time=starts)
        filled_c = weather.with_climatology(hours, *kept, site)["air_temperature_c"]
        path.write_text("".join(header) + rows.assign(Temperature=filled_c).to_csv(index=False))
        yield ((filled_c - true_c)[rows["Month"] == month] ** 2).mean(), 100 * abs(yield_kwh(path) / true_kwh - 1)


def main(project):
    long_term = query(project, "FROM long_term").set_index("station")
    print("| station | years | GHI, kWh/m² | variability | P90 | typical year: GHI | DNI | PVWatts, kWh/kW |")
    for row in long_term.loc[list(LONG_RECORDS)].itertuples():
        ghi, dni, kwh = simulated(project, row.Index, "typical")
        print(
            f"| {row.Index} | {row.years} | {row.ghi_kwh_m2:,.0f} | {row.variability_pct:.1f} % "
            f"| {row.ghi_p90_kwh_m2:,.0f} | {100 * (ghi / row.ghi_kwh_m2 - 1):+.1f} % "
            f"| {100 * (dni / row.dni_kwh_m2 - 1):+.1f} % | {kwh:,.0f} |"
        )
    for year in (2021, 2022):
        made, measured = (simulated(project, station, year)[2] for station in ("basel", "basel_hourly"))
        print(f"Basel, {year}: {made:,.0f} kWh/kW from the daily totals, {measured:,.0f} from the measured hours")


if __name__ == "__main__":
    for station_year in sys.argv[2:]:
        with tempfile.TemporaryDirectory() as folder:
            errors = pd.DataFrame(hidden_months(sys.argv[1], *station_year.split(":"), Path(folder) / "year.csv"))
        print(
            f"{station_year}: RMSE {errors[0].mean() ** 0.5:.1f} °C; the yield moves by up to {errors[1].max():.2f} %"
        )
    if not sys.argv[2:]:
        main(sys.argv[1])
