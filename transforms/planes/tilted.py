"""The tables `tilted_hourly`, `tilted` and `tilted_monthly`."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from heliograph.schemas.planes import Plane, Sky
from heliograph.schemas.project import Station
from heliograph.schemas.units import HOUR_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import DAY_US, HOUR_US, Ints, as_dates, months_in, months_of, ratio
from heliograph.transforms.planes import daylight, geometry, intervals
from heliograph.transforms.planes.daylight import Daylight
from heliograph.transforms.planes.transposition import DEFAULT_SKY, on_plane

PARTS = ("total", "beam", "sky", "ground", "shade_loss")
SUMS = [*PARTS, "open_beam", "ghi", "flat_beam", "extra", "useful", "afternoon_excess", "measured", "compared"]
"""In MJ/m². `useful` is what the hours have above the critical irradiance, `afternoon_excess` is the afternoon's
total less the morning's, and `compared` is the total in the hours that the plane's own sensor has `measured`."""
# A sensor has measured an hour if it has this share of its daylight, and a month if it has this share of its total.
_MEASURED_HOUR, _MEASURED_MONTH = 0.8, 0.5


def with_sky(plane: Plane, recommended: Mapping[str, Sky], name: str) -> Plane:
    """Return the plane with its sky model: its own key, else the best on it, else on the other planes, else Perez's."""
    best = list(recommended.values())
    sky = plane.sky or recommended.get(name) or max(best, key=best.count, default=DEFAULT_SKY)
    return plane.model_copy(update={"sky": sky})


def energies(light: Daylight, plane: Plane, station: Station, by: Mapping[str, Ints]) -> pd.DataFrame:
    """Return the radiation on the plane and its parts, in MJ/m², and the `seconds` of daylight, summed by `by`."""
    on = on_plane(light, plane, station, plane.sky or DEFAULT_SKY)
    powers = {name: getattr(on, name) for name in (*PARTS, "open_beam")}
    powers |= {"ghi": light.ghi, "flat_beam": light.dni * light.cosine, "extra": light.normal_w_m2 * light.cosine}
    powers["afternoon_excess"] = on.total * np.sign(light.azimuth_deg - 180)
    sums = pd.DataFrame({name: power * light.seconds / 1e6 for name, power in powers.items()} | {**by})
    return sums.assign(seconds=light.seconds).groupby(list(by), as_index=False).sum()


def measured_hours(plane_readings: pd.DataFrame, site: sun.Site) -> pd.DataFrame:
    """Return by `plane` and UTC `hour` what the accepted readings `read`, in MJ/m², in their `read_s` of daylight."""
    rows = plane_readings[plane_readings["total_ok"].astype(bool)]
    light = daylight.from_readings(
        rows.assign(ghi_w_m2=np.nan, dni_w_m2=0.0, dhi_w_m2=rows["total_w_m2"].clip(0)), site
    )
    read = {"plane": rows["plane"].to_numpy(object)[light.row], "hour": light.start_us // HOUR_US}
    read |= {"read": light.dhi * light.seconds / 1e6, "read_s": light.seconds}
    return pd.DataFrame(read).groupby(["plane", "hour"]).sum()


def hours(
    light: Daylight, planes: Mapping[str, Plane], station: Station, basis: str, measured: pd.DataFrame | None
) -> pd.DataFrame:
    """Return each plane's `SUMS` in each UTC hour. `measured` comes from `measured_hours`."""
    by = {"day": light.day, "hour": light.start_us // HOUR_US}
    frames = (energies(light, plane, station, by).assign(plane=name, model=plane.sky) for name, plane in planes.items())
    sums = pd.concat(frames, ignore_index=True).assign(basis=basis, measured=0.0, compared=0.0)
    critical_w_m2 = sums["plane"].map({name: plane.critical_w_m2 for name, plane in planes.items()}).astype(float)
    sums["useful"] = (sums["total"] - critical_w_m2 * HOUR_S / 1e6).clip(0)
    if measured is None:
        return sums
    own = measured.reindex(pd.MultiIndex.from_frame(sums[["plane", "hour"]])).set_axis(sums.index)
    is_compared = own["read_s"] >= _MEASURED_HOUR * sums["seconds"]
    read = own["read"] * sums["seconds"] / own["read_s"]
    return sums.assign(measured=read.where(is_compared, 0), compared=sums["total"].where(is_compared, 0))


def hourly_table(sums: pd.DataFrame) -> pd.DataFrame:
    """Return `tilted_hourly`. In polar day, an hour that straddles midnight goes with its first date."""
    how = dict.fromkeys(PARTS, "sum") | dict.fromkeys(("day", "model", "basis"), "first")
    rows = sums[sums["extra"] + sums["total"] > 1e-12].groupby(["plane", "hour"], as_index=False).agg(how)
    start_time = pd.DatetimeIndex((rows["hour"].to_numpy() * HOUR_US).astype("datetime64[us]"), tz="UTC")
    return rows.assign(
        start_time=start_time,
        date=as_dates(rows["day"]),
        **{f"{name}_w_m2": rows[name] * 1e6 / HOUR_S for name in PARTS},
    )


def day_sums(sums: pd.DataFrame) -> pd.DataFrame:
    """Return each plane's `SUMS` by day, from the result of `hours`."""
    return sums.groupby(["plane", "day", "model", "basis"], as_index=False)[SUMS].sum()


def with_factors(rows: pd.DataFrame, least_measured: float = _MEASURED_MONTH) -> pd.DataFrame:
    """Return `SUMS` with the tables' columns. A sensor's gaps are taken to differ from the model as the rest does."""
    is_measured = (rows["compared"] >= least_measured * rows["total"]).to_numpy()
    return rows.assign(
        rb=ratio(rows["open_beam"], rows["flat_beam"]),
        r=ratio(rows["total"], rows["ghi"]),
        measured_mj_m2=rows["total"] * ratio(rows["measured"], rows["compared"], is_measured),
        **{f"{name}_mj_m2": rows[name] for name in PARTS},
    )


def daily_table(days: pd.DataFrame, station: Station, least_coverage: float) -> pd.DataFrame:
    """Return the table `tilted`."""
    table = with_factors(days, least_coverage).assign(date=as_dates(days["day"]), rb_geometric=np.nan)
    offset_us = sun.longitude_offset_us(sun.unwrapped_longitude(station))
    for name, plane in station.planes.items():
        if not plane.tracker:
            own = table["plane"] == name
            noon_us = table["day"][own].to_numpy() * DAY_US + DAY_US // 2 - offset_us
            azimuth = geometry.facing_deg(plane, station.latitude)
            table.loc[own, "rb_geometric"] = geometry.daily_beam_factor(
                station.latitude, sun.ephemeris(noon_us).declination_rad, plane.tilt or 0, azimuth
            )
    return table


def monthly_table(days: pd.DataFrame, estimated_monthly: pd.DataFrame) -> pd.DataFrame:
    """Return `tilted_monthly` and the means of `SUMS`, from the days' sums. Each month has its `number` from 1970."""
    how = dict.fromkeys(SUMS, "mean") | {
        "model": "first",
        "basis": lambda all: all.iloc[0] if all.nunique() == 1 else "mixed",
        "day": "size",
    }
    days = days.assign(number=months_of(days["day"]), is_spread=~days["basis"].isin(["readings", "hourly"]))
    rows = with_factors(days.groupby(["plane", "number"], as_index=False).agg(how | {"is_spread": "mean"}))
    horizontal = estimated_monthly.set_axis(months_in(estimated_monthly)).reindex(rows["number"]).set_axis(rows.index)
    below, above = intervals.of_months(rows, horizontal)
    return rows.assign(
        year=rows["number"] // 12 + 1970,
        month=rows["number"] % 12 + 1,
        days=rows["day"],
        total_low_mj_m2=(rows["total"] - below).clip(0),
        total_high_mj_m2=rows["total"] + above,
    )
