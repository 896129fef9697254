"""The typical year against the long term, and PVWatts on exported years, all through the command line.

uv run --group heavy python tests/benchmarks/export.py PROJECT, once `heliograph run` has done the test stations there.
"""

import io
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
from PySAM import Pvwattsv8

LONG_RECORDS = ("basel", "debilt", "hongkong", "mannheim", "patancheru", "valentia")
CONSTANTS = ("--air-temperature", "15", "--wind-speed", "2")


def heliograph(project, *arguments):
    command = [Path(sys.executable).with_name("heliograph"), *arguments, "-p", project]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout


def query(project, text):
    return pd.read_csv(io.StringIO(heliograph(project, "sql", text, "--format", "csv")))


def simulated(project, station, year):
    """The file's GHI and DNI in kWh/m², and the kWh of 1 kW at a tilt of 30°, facing the south."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "year.csv"
        flags = ("--station", station, "--year", str(year), "--format", "sam", "--output", path)
        heliograph(project, "export", *flags, *CONSTANTS)
        model = Pvwattsv8.default("PVWattsNone")
        model.SolarResource.solar_resource_file = str(path)
        model.SystemDesign.assign({"system_capacity": 1, "array_type": 0, "tilt": 30, "azimuth": 180})
        model.execute()
        hours = pd.read_csv(path, skiprows=2)
    return hours["GHI"].sum() / 1000, hours["DNI"].sum() / 1000, model.Outputs.ac_annual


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
    main(sys.argv[1])
