"""How well the weather tells the radiation, and whether the intervals hold. It goes through `add` and `run`.

HELIOGRAPH_TEST_STATIONS=... uv run python -m benchmarks.weather [FOLDER]    (from tests/)

A FOLDER keeps the project, so that a second run repeats only what has changed.
"""

import os
import sys
import tempfile
import tomllib
from pathlib import Path

import pandas as pd

from helpers import Folder

# The files, from the folder above the test stations, and the position.
LONG = {
    "debilt": ("stations/raw/debilt/*", 52.1, 5.18),
    "basel": ("stations/raw/basel/smn_D*", 47.541, 7.584),
    "valentia": ("stations/raw/valentia/*", 51.938, -10.241),
    "patancheru": ("stations/raw/patancheru/*", 17.508, 78.272),
    "pilar": ("stations/raw/pilar/*", -31.67, -63.88),
    "hengchun": ("stations/raw/hengchun/*", 22.004, 120.746),
    "davis": ("field/raw/davis/*", 38.536, -121.776),
    "ames": ("field/raw/ames/*", 42.03, -93.77),
    "losbanos": ("field/raw/losbanos/*", 14.18, 121.25),
}
# Single years, on which nothing was tuned.
UNSEEN = {
    "sadore": ("field/raw/sadore/*", 13.25, 2.28),
    "tharandt": ("field/raw/tharandt/*", 50.9626, 13.5651),
    "temixco": ("field/raw/temixco/2014*", 18.8397, -99.2364),
    "graaff_reinet": ("stations/raw/graaff_reinet/2014*", -32.485, 24.586),
    "saoluis": ("stations/raw/saoluis/INMET*", -2.527, -44.214),
}
RADIATION = ("ghi", "dni", "dhi", "sunshine")
LENDERS = {"debilt": "basel", "basel": "debilt", "valentia": "debilt", "davis": "ames", "losbanos": "patancheru"}
FITTED_YEARS = 6
MODELS = [
    *("hargreaves", "hargreaves_coastal", "hargreaves_fitted", "bristow_campbell", "supit"),
    *("local_temperature", "local_temperature_rain", "local_weather", "seasonal", "sunshine_weather"),
]


def measured_stations(project):
    shared = Path(os.environ["HELIOGRAPH_TEST_STATIONS"]).parent
    for name, (files, latitude, longitude) in (LONG | UNSEEN).items():
        project.call("add", shared / files, "--station", name, "--latitude", latitude, "--longitude", longitude)
    stations = tomllib.loads((project.path / "heliograph.toml").read_text(encoding="utf-8"))["stations"]
    return {name: stations[name] for name in LONG | UNSEEN}


def with_twins(stations, last_years):
    """Each twin has the same files, with radiation and sunshine hidden."""

    def hiding(name, until=None):
        periods = [{"channels": list(RADIATION)} | ({"until": until} if until else {}), {"channels": ["sunshine"]}]
        # The truth comes from the same sensor, so its uncertainty is left out.
        sources = [
            one | {"ghi": one.get("ghi", {}) | {"uncertainty_pct": 0}} if one.keys() & {"ghi", "format"} else one
            for one in stations[name]["sources"]
        ]
        return stations[name] | {"exclude": periods, "sources": sources}

    twins = {f"published {name}" if name in LONG else f"unseen {name}": hiding(name) for name in stations}
    # Moved along its parallel, or the original would fill it as a neighbour.
    twins |= {
        f"past {name}": hiding(name, f"{year - FITTED_YEARS}-12-31") | {"longitude": stations[name]["longitude"] - 20}
        for name, year in last_years.items()
    }
    twins |= {f"borrowed {name}": hiding(name) | {"borrow_from": lender} for name, lender in LENDERS.items()}
    return stations | twins


def accuracy(project):
    scores = project.frame("FROM scores WHERE task LIKE 'global_daily%'")
    table = scores.pivot(index="model", columns="station", values="rmse").reindex(index=MODELS, columns=list(LONG))
    best, published = table.loc[MODELS[:-2]].min(), table.loc[MODELS[:2]].min()
    table.loc["% better than FAO's Hargreaves"] = 100 * (1 - best / published)
    table.loc["% better than seasonal"] = 100 * (1 - table.loc["sunshine_weather"] / table.loc["seasonal"])
    return table.round(2)


def coverage(project):
    """The share of measured values inside a twin's 90 % intervals, and the bias of its days."""
    scales = {
        "days": ("estimated_daily", "mj_m2", "date"),
        "months": ("estimated_monthly", "mj_m2", "year, month"),
        "years": ("estimated_yearly", "kwh_m2", "year"),
    }
    columns = {}
    for scale, (table, unit, key) in scales.items():
        found = project.frame(
            f"""SELECT twin.station, 100 * (sum(twin.ghi_{unit}) / sum(own.ghi_{unit}) - 1) AS bias,
                    100 * avg((own.ghi_{unit} BETWEEN twin.ghi_low_{unit} AND twin.ghi_high_{unit})::INT) AS inside
                FROM {table} twin JOIN {table} own USING ({key})
                WHERE own.station = split_part(twin.station, ' ', 2) AND own.measured_share > 0.9
                    AND twin.measured_share = 0 AND twin.ghi_origin <> 'climatology'
                GROUP BY ALL"""
        ).set_index("station")
        columns.setdefault("bias %", found["bias"])
        columns[scale] = found["inside"]
    table = pd.DataFrame(columns).sort_index()
    means = table.groupby(table.index.str.split().str[0]).mean().drop(columns="bias %")
    return pd.concat([table, means.rename(index="mean of {}".format)]).round()


def main(folder):
    project = Folder(folder)
    stations = measured_stations(project)
    project.call("run", "--direct", *(word for name in stations for word in ("--station", name)))
    spans = project.sql("SELECT station, min(year(date)), max(year(date)) FROM daily WHERE kt > 0 GROUP BY ALL")
    last_years = {name: last for name, first, last in map(dict.values, spans) if last - first >= 2 * FITTED_YEARS}
    last_years = {name: year for name, year in sorted(last_years.items()) if name in LONG}
    project.describe_all(with_twins(stations, last_years)).run()
    print(f"Held-out RMSE, MJ/m² a day\n{accuracy(project).to_string(na_rep='')}\n")
    print(f"Inside the 90 % interval, %\n{coverage(project).to_string(na_rep='')}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if len(sys.argv) > 1 else scratch))
