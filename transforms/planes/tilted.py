"""The tables `tilted_hourly`, `tilted` and `tilted_monthly`."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from heliograph.schemas.planes import Plane, Sky
from heliograph.schemas.project import Settings, Station
from heliograph.schemas.units import HOUR_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import DAY_US, HOUR_US, Ints, as_dates, month_lengths, months_of, ratio
from heliograph.transforms.planes import geometry
from heliograph.transforms.planes.daylight import Daylight
from heliograph.transforms.planes.transposition import on_plane

PARTS = ("total", "beam", "sky", "ground", "shade_loss")
_SUMS = [*PARTS, "open_beam", "ghi", "flat_beam"]


def sky_for(plane: Plane, recommended: Mapping[str, Sky], name: str) -> Sky:
    """Return a plane's sky model: its own key, else the best on it, else on the other planes, else isotropic."""
    best = list(recommended.values())
    return plane.sky or recommended.get(name) or max(best, key=best.count, default="isotropic")


def whole_days(light: Daylight, site: sun.Site, settings: Settings) -> Daylight:
    """Return the days that readings cover, each scaled up for the little that it lacks."""
    days, number = np.unique(light.day, return_inverse=True)
    covered = ratio(
        np.bincount(number, light.normal_w_m2 * light.cosine * light.seconds) / 1e6,
        sun.over_days(days, site).extra_mj_m2,
    )
    # Far above 1, two sources of different steps overlap; scaling then averages them.
    return light._replace(seconds=light.seconds / covered[number]).take(covered[number] >= settings.daily_coverage)


def energies(light: Daylight, plane: Plane, station: Station, sky: Sky, by: Mapping[str, Ints]) -> pd.DataFrame:
    """Return the radiation on the plane and its parts, in MJ/m², summed by the groups of `by`."""
    on = on_plane(light, plane, station, sky)
    powers = {name: getattr(on, name) for name in (*PARTS, "open_beam")}
    powers |= {"ghi": light.ghi, "flat_beam": light.dni * light.cosine}
    intervals = pd.DataFrame({name: power * light.seconds / 1e6 for name, power in powers.items()} | {**by})
    return intervals.groupby(list(by), as_index=False).sum()


def hours(light: Daylight, station: Station, skies: Mapping[str, Sky], basis: str) -> pd.DataFrame:
    """Return each plane's sums in each UTC hour, in MJ/m²."""
    by = {"day": light.day, "hour": light.start_us // HOUR_US}
    frames = (
        energies(light, plane, station, skies[name], by).assign(plane=name, model=skies[name])
        for name, plane in station.planes.items()
    )
    return pd.concat(frames, ignore_index=True).assign(basis=basis)


def hourly_table(sums: pd.DataFrame) -> pd.DataFrame:
    """Return `tilted_hourly`. In polar day, an hour that straddles midnight goes with its first date."""
    rows = sums.groupby(["plane", "hour"], as_index=False).agg(
        dict.fromkeys(PARTS, "sum") | dict.fromkeys(("day", "model", "basis"), "first")
    )
    start_time = pd.DatetimeIndex((rows["hour"].to_numpy() * HOUR_US).astype("datetime64[us]"), tz="UTC")
    return rows.assign(
        start_time=start_time,
        date=as_dates(rows["day"]),
        **{f"{name}_w_m2": rows[name] * 1e6 / HOUR_S for name in PARTS},
    )


def day_sums(sums: pd.DataFrame) -> pd.DataFrame:
    return sums.groupby(["plane", "day", "model", "basis"], as_index=False)[_SUMS].sum()


def with_dark_days(days: pd.DataFrame, dark: Ints, skies: Mapping[str, Sky]) -> pd.DataFrame:
    """Return the days' sums with zeros for polar night, which has no daylight to sum."""
    zeros = [
        pd.DataFrame({"plane": name, "day": dark, "model": sky, "basis": "daily"} | dict.fromkeys(_SUMS, 0.0))
        for name, sky in skies.items()
    ]
    return pd.concat([days, *zeros], ignore_index=True).drop_duplicates(["plane", "day"]).sort_values(["plane", "day"])


def _with_factors(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(
        rb=ratio(rows["open_beam"], rows["flat_beam"]),
        r=ratio(rows["total"], rows["ghi"]),
        **{f"{name}_mj_m2": rows[name] for name in PARTS},
    )


def daily_table(days: pd.DataFrame, station: Station) -> pd.DataFrame:
    """Return the table `tilted`."""
    table = _with_factors(days).assign(date=as_dates(days["day"]), rb_geometric=np.nan)
    offset_us = sun.longitude_offset_us(sun.unwrapped_longitude(station))
    for name, plane in station.planes.items():
        if not plane.tracker:
            own = table["plane"] == name
            noon_us = table["day"][own].to_numpy() * DAY_US + DAY_US // 2 - offset_us
            azimuth = geometry.towards_equator_deg(station.latitude) if plane.azimuth is None else plane.azimuth
            table.loc[own, "rb_geometric"] = geometry.daily_beam_factor(
                station.latitude, sun.ephemeris(noon_us).declination_rad, plane.tilt or 0, azimuth
            )
    return table


def monthly_table(days: pd.DataFrame, least_coverage: float) -> pd.DataFrame:
    """Return `tilted_monthly`, for the months of which the days cover that share."""
    how = dict.fromkeys(_SUMS, "mean") | {
        "model": "first",
        "basis": lambda all: all.iloc[0] if all.nunique() == 1 else "mixed",
        "day": "size",
    }
    rows = days.assign(number=months_of(days["day"])).groupby(["plane", "number"], as_index=False).agg(how)
    rows = rows[rows["day"] >= least_coverage * month_lengths(rows["number"].to_numpy())]
    return _with_factors(rows).assign(year=rows["number"] // 12 + 1970, month=rows["number"] % 12 + 1, days=rows["day"])
