"""Reverse transposition, blind: the horizontal sensors are hidden, and then compared with what the planes give.

HELIOGRAPH_TEST_STATIONS=... uv run python -m benchmarks.reverse [PART...]    (from tests/)

The parts are `alone`, `gaps` and `pvlib`.
"""

import os
import sys
import time
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from pvlib import irradiance
from pvlib.location import Location

from heliograph.transforms import check, estimate
from helpers import ROOT

GRAZ, GOLDEN = Location(47.0472, 15.4364, altitude=344), Location(39.742, -105.18, altitude=1829)
ORIENTATIONS = {"south30": (30, 180), "south40": (40, 180), "north": (90, 0), "east": (90, 90), "south": (90, 180)}
ORIENTATIONS |= {"west": (90, 270)}
GOLDENS = ["south40", "north", "east", "south", "west"]
CASES = [(GRAZ, ["south30"]), *((GOLDEN, [name]) for name in GOLDENS), (GOLDEN, ["east", "west"]), (GOLDEN, GOLDENS)]
SCALES = {"hourly": (["start_time"], "w_m2"), "daily": (["date"], "mj_m2"), "monthly": (["year", "month"], "mj_m2")}


@cache
def readings(place):
    """With each row's time at the middle of its interval."""
    if place is GRAZ:
        rows = pd.read_csv(ROOT / "data/example/graz_2017.csv.gz", index_col=0, parse_dates=True)
        return rows.tz_localize("UTC").rename(columns={"global": "ghi", "direct": "dni", "south30": "plane:south30"})
    [path] = Path(os.environ["HELIOGRAPH_TEST_STATIONS"], "raw/golden").glob("*.csv")
    names = {"Gh": "ghi", "I": "dni", "Dh": "dhi"} | {f"Gc{n}": f"plane:{name}" for n, name in enumerate(GOLDENS, 1)}
    rows = pd.read_csv(path, index_col="Tm", parse_dates=True).rename(columns=names)[list(names.values())]
    return rows.tz_localize("-07:00").shift(freq="-450s")


def checked(place, rows, names=()):
    planes = {name: {"tilt": ORIENTATIONS[name][0], "azimuth": ORIENTATIONS[name][1], "sky": "perez"} for name in names}
    return check(rows, place, "middle", planes=planes)


@cache
def truth(place):
    """The measured hours, and the days and months of which nine tenths are measured: Golden lacks the low sun."""
    tables = estimate(checked(place, readings(place).filter(regex="^[gd]")))
    totals = {scale: tables[f"estimated_{scale}"].query("measured_share >= 0.9") for scale in ("daily", "monthly")}
    return totals | {"hourly": tables["hourly"]}


@cache
def from_planes(place, *names):
    return estimate(checked(place, readings(place)[[f"plane:{name}" for name in names]], names))


def errors_text(found, measured):
    error = found - measured
    return f"{100 * error.mean() / measured.mean():+5.1f} {100 * np.sqrt((error**2).mean()) / measured.mean():5.1f}"


def print_scores(title, tables, place, kept=lambda rows: rows):
    """Bias and RMSE in per cent of the mean, and the share inside the 90 % interval."""
    for scale, (key, unit) in SCALES.items():
        rows = kept(tables[f"estimated_{scale}"].merge(truth(place)[scale], on=key, suffixes=("", "_true")))
        cells = []
        for channel in ("ghi", "dhi") if len(rows) else ():
            own = rows[rows[f"{channel}_{unit}_true"] > 0].dropna(subset=f"{channel}_{unit}")
            measured = own[f"{channel}_{unit}_true"]
            cell = f"{channel} n {len(own):4} {errors_text(own[f'{channel}_{unit}'], measured)}"
            if scale != "hourly":
                is_inside = measured.between(own[f"{channel}_low_{unit}"], own[f"{channel}_high_{unit}"])
                cell += f" inside {is_inside.mean():4.0%}"
            cells.append(cell.ljust(35))
        if cells:
            print(f"{title:32}{scale:8}", *cells)


def alone():
    for place, names in CASES:
        tables = from_planes(place, *names)
        print_scores("+".join(names), tables, place)
        for name in names:
            read = tables["plane_readings"].query("total_ok and plane == @name").set_index("start_time")
            middles = read["total_w_m2"].shift(freq=pd.Timedelta(seconds=read["step_s"].iloc[0] / 2)).resample("h")
            hours = middles.mean()[middles.count() == middles.count().max()]
            again = tables["tilted_hourly"].query("plane == @name").set_index("start_time")["total_w_m2"]
            both = pd.concat([again, hours], axis=1, sort=True).dropna().resample("D").sum()
            print(f"{'':32}forward again on {name}, days: {errors_text(both.iloc[:, 0], both.iloc[:, 1])}")


def gaps():
    """The horizontal sensors are out for three days in ten, and for three hours on one more."""
    for place, name in ((GRAZ, "south30"), (GOLDEN, "south40")):
        rows = readings(place)
        local = rows.index.tz_convert(None) + pd.Timedelta(hours=place.longitude / 15)
        is_out = (local.day % 10 < 3) | ((local.day % 10 == 5) & (local.hour // 3 == 3))
        left = rows.filter(regex="^[gd]").loc[~is_out].reindex(rows.index)

        def hidden(found):
            return found[found["date"].dt.day.mod(10).isin((0, 1, 2, 5))] if "date" in found else found

        with_plane = checked(place, left.join(rows[f"plane:{name}"]), [name])
        print_scores(f"gaps, with {name}", estimate(with_plane), place, hidden)
        print_scores("gaps, without", estimate(checked(place, left)), place, hidden)


def pvlib():
    """On hourly means, in the hours for which pvlib finds an answer."""
    for place, [name] in (case for case in CASES if len(case[1]) == 1):
        hours = readings(place)[[f"plane:{name}"]].resample("h").mean().shift(freq="30min").dropna()
        ours = estimate(checked(place, hours, [name]))["estimated_hourly"].set_index("start_time")
        rows = truth(place)["hourly"].query("ghi_w_m2 > 0 and dhi_w_m2 > 0").set_index("start_time")
        middles = rows.index + pd.Timedelta("30min")
        sun, normal = place.get_solarposition(middles), irradiance.get_extra_radiation(middles).to_numpy()
        zenith, read, began = sun["zenith"].to_numpy(), hours.iloc[:, 0].reindex(middles).to_numpy(), time.time()
        ghi = irradiance.ghi_from_poa_driesse_2024(
            *ORIENTATIONS[name], zenith, sun["azimuth"], read, normal, albedo=0.2
        )
        theirs = {"ghi": ghi, "dhi": irradiance.erbs_driesse(ghi, zenith, dni_extra=normal)["dhi"]}
        print(f"{name}: pvlib takes {time.time() - began:.0f} s, and has no answer in {np.isnan(ghi).mean():.1%}")
        for channel, values in theirs.items():
            measured, own = rows[f"{channel}_w_m2"][~np.isnan(ghi)], ours[f"{channel}_w_m2"]
            texts = (errors_text(one, measured) for one in (own.reindex(measured.index), values[~np.isnan(ghi)]))
            print("  {}: Heliograph {}, pvlib {}".format(channel, *texts))


if __name__ == "__main__":
    for part in sys.argv[1:] or ("alone", "gaps", "pvlib"):
        globals()[part]()
