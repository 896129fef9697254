"""Planes from daily totals and from monthly means of global, against pvlib's Perez on the measured components.

HELIOGRAPH_TEST_STATIONS=... uv run python -m benchmarks.planes    (from tests/)

Folders of projects that have been ingested may be given instead.
"""

import os
import sys
import tempfile
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib

from heliograph.transforms import check, estimate
from helpers import Folder

STATIONS = ("lyngby", "potsdam", "wuerzburg", "cachoeira", "graaff_reinet")
CRITICAL_W_M2, LEAST_DAYS = 500, 24
# Tilt, and the turn from the equator towards the east.
PLANES = {"35": (35, 0), "60": (60, 0), "wall": (90, 0), "east wall": (90, 90)}
TICKS = 6


def planes_at(latitude):
    towards = {name: 180 - turn if latitude > 0 else turn for name, (_, turn) in PLANES.items()}
    return {
        name: {"tilt": PLANES[name][0], "azimuth": towards[name], "critical_w_m2": CRITICAL_W_M2} for name in PLANES
    }


def true_days(hours, location):
    """Each whole day's global, and each plane's total and its part above the critical irradiance, in MJ/m²."""
    is_known = hours[["ghi_w_m2", "dhi_w_m2"]].notna().all(axis=1) | (hours["extra_w_m2"] < 20)
    hours = hours[is_known.groupby(hours["date"]).transform("all") & (hours["extra_w_m2"] > 0)].fillna({"ghi_w_m2": 0})
    hour = np.repeat(np.arange(len(hours)), TICKS)
    minutes = (np.arange(len(hour)) % TICKS + 0.5) * 60 / TICKS
    times = pd.DatetimeIndex(hours["start_time"].iloc[hour]).tz_convert("UTC") + pd.to_timedelta(minutes, "min")
    sun = location.get_solarposition(times, method="ephemeris")
    cosine, normal = np.cos(np.radians(sun["zenith"].to_numpy())).clip(0), pvlib.irradiance.get_extra_radiation(times)
    ghi, mean_cosine = hours["ghi_w_m2"].to_numpy(), np.bincount(hour, cosine) / TICKS
    dhi = np.where(mean_cosine > 0.03, np.fmin(hours["dhi_w_m2"], ghi), ghi)
    dni = ((ghi - dhi) / mean_cosine.clip(0.03))[hour] * (cosine > 0)
    dhi = dhi[hour] * cosine / mean_cosine.clip(1e-9)[hour]
    powers = {"ghi": dni * cosine + dhi}
    for name, plane in planes_at(location.latitude).items():
        angles = plane["tilt"], plane["azimuth"], sun["zenith"].to_numpy().clip(max=89.9), sun["azimuth"].to_numpy()
        parts = pvlib.irradiance.get_total_irradiance(
            *angles, dni, powers["ghi"], dhi, normal.to_numpy(), albedo=0.2, model="perez"
        )
        powers[name] = np.nan_to_num(parts["poa_global"])
        powers[f"useful {name}"] = (np.bincount(hour, powers[name]) / TICKS - CRITICAL_W_M2).clip(0)[hour]
    days = pd.DataFrame(powers).groupby(hours["date"].to_numpy()[hour]).sum() * 3600e-6 / TICKS
    return days[days.groupby(days.index.to_period("M"))["ghi"].transform("size") >= LEAST_DAYS]


def errors(days, location, basis):
    """Yield for each plane its months' errors in %, whether their intervals hold, and both utilizabilities."""
    months = days.groupby(days.index.to_period("M")).mean()
    given = (days if basis == "days" else months)[["ghi"]].rename(columns={"ghi": "ghi_mj_m2"})
    tables = estimate(
        check(given, location, planes=planes_at(location.latitude), step="1d" if basis == "days" else "1mo")
    )
    for name in PLANES:
        rows, on_days, design = (
            tables[table].query("plane == @name", local_dict={"name": name})
            for table in ("tilted_monthly", "tilted", "design_months")
        )
        rows = rows.set_axis(pd.PeriodIndex.from_fields(year=rows["year"], month=rows["month"], freq="M"))
        rows, true = rows.reindex(months.index), months[name]
        if basis == "days":  # over the same days
            own = on_days.set_index("date")["total_mj_m2"].reindex(days.index)
            true = true * rows["total_mj_m2"] / own.groupby(own.index.to_period("M")).mean()
        design = design[design["month"].isin(months.index.month)]
        yield (
            name,
            (100 * (rows["total_mj_m2"] / true - 1)).dropna(),
            true.between(rows["total_low_mj_m2"], rows["total_high_mj_m2"])[rows["total_mj_m2"].notna()],
            np.average(design["utilizability"], weights=design["total_kwh_m2"]),
            months[f"useful {name}"].sum() / months[name].sum(),
        )


def truth_at(project, name):
    place = project.one(f"SELECT latitude, longitude, elevation_m FROM stations WHERE station = '{name}'")
    location = pvlib.location.Location(place[0], place[1], altitude=place[2])
    return location, true_days(project.frame(f"FROM hourly WHERE station = '{name}' ORDER BY start_time"), location)


def report(projects):
    found = []
    for project, name in projects:
        location, days = truth_at(project, name)
        for basis in ("means", "days"):
            for plane, off, holds, ours, true in errors(days, location, basis):
                found.append(pd.DataFrame({"basis": basis, "plane": plane, "off": off, "holds": holds}))
                if plane == "60":
                    print(
                        f"{name if name != 'x' else project.path.name}, {len(off)} months, 60°, from {basis}: "
                        f"{off.abs().mean():.1f} % ({off.min():+.1f} to {off.max():+.1f}); {holds.sum()} hold; "
                        f"utilizability {ours:.3f} for {true:.3f}"
                    )
    months = pd.concat(found).assign(size=lambda one: one["off"].abs(), too_high=lambda one: one["off"] > 10)
    how = {"off": ["size", "mean", "min", "max"], "size": "mean", "too_high": "sum", "holds": "mean"}
    print(months.groupby(["basis", "plane"]).agg(how).round(2))


def main():
    if sys.argv[1:]:
        projects = [Folder(Path(path)) for path in sys.argv[1:]]
        return report((one, name) for one in projects for name in one.frame("FROM stations")["station"])
    shared = Path(os.environ["HELIOGRAPH_TEST_STATIONS"]).resolve()
    described = tomllib.loads((shared / "heliograph.toml").read_text(encoding="utf-8"))["stations"]
    with tempfile.TemporaryDirectory() as folder:
        project = Folder(Path(folder, "whole")).describe_all({name: described[name] for name in STATIONS})
        (project.path / "raw").symlink_to(shared / "raw")
        project.call("ingest", "--direct")
        return report((project, name) for name in STATIONS)


if __name__ == "__main__":
    main()
