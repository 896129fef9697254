"""Global from the sensors in tilted planes, where no horizontal one gives it: in readings, hours and days."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from heliograph.schemas.project import Station
from heliograph.schemas.units import DAY_S, HOUR_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import HOUR_US, SECOND_US, Z_90, Array, Ints, Mask, as_days, months_of, ratio
from heliograph.transforms.calibration import features
from heliograph.transforms.estimation import uncertainty
from heliograph.transforms.estimation.grid import MJ_M2_PER_W_M2, Hours, starts_us
from heliograph.transforms.estimation.origins import OBSERVED, PLANE
from heliograph.transforms.planes import daylight, reverse
from heliograph.transforms.sun.clear_sky import Place

COLUMNS_FOR_HOURS = (*daylight.COLUMNS_OF_READINGS, "ghi_origin", "ghi_sd_w_m2")
_TIMES = ["start_time", "step_s", "date"]
# A plane that faces down tells of the ground, not of the sky.
_STEEPEST_DEG = 90
# A plane's gain against the horizontal sensors is drawn towards 1, as if they had agreed on this much: a dull day's.
_AGREED_J_M2 = 5e6
# Further off, it is under snow or faces another way, and no gain would mend it.
_MOST_GAIN = 1.4
# Of an hour's extraterrestrial radiation. With less, the hour is bridged like any gap.
_LEAST_SEEN_SHARE = 0.8
# So much of the sum of its readings' standard errors is a day's own, its month's, and lasting.
_ERROR_SHARES = np.array([0.6, 0.5, 0.4])[:, None]


def with_planes(
    estimated: pd.DataFrame, readings: pd.DataFrame, on_planes: pd.DataFrame, station: Station, place: Place
) -> pd.DataFrame:
    """Return a part of `estimated_readings`, with the sunlit readings that only its `plane_readings` tell."""
    names = [name for name, plane in station.planes.items() if (plane.tilt or 0) <= _STEEPEST_DEG]
    is_usable = on_planes["total_ok"].astype(bool) & on_planes["plane"].isin(names) & (on_planes["step_s"] < DAY_S)
    components = readings[_TIMES].assign(**{f"{one}_w_m2": features.accepted(readings, one) for one in ("dni", "dhi")})
    for step_s, rows in on_planes[is_usable].groupby("step_s"):
        known = estimated[estimated["ghi_origin"].isin((*OBSERVED, PLANE))]
        wide = rows.pivot_table("total_w_m2", _TIMES, "plane")
        times = wide.index.to_frame(index=False)
        is_lit = sun.over_intervals(starts_us(times), int(step_s), place.site).extra_w_m2 > 0
        wide = wide[is_lit & ~_lie_within(times, known)]
        month = months_of(as_days(wide.index.get_level_values("date"))) % 12
        for name, own in rows.groupby("plane") if len(wide) else ():
            wide[name] /= _monthly_gains(name, known.merge(own), station, place)[month]
        if len(wide := wide.dropna(how="all")):
            table = wide.index.to_frame(index=False).merge(components, how="left")
            found = reverse.horizontal(table, wide, station, place).assign(origin=PLANE, ghi_origin=PLANE)
            kept = estimated[~_lie_within(estimated, found) | estimated.index.isin(known.index)]
            estimated = pd.concat([kept, found]).sort_values(["start_time", "step_s"], ignore_index=True)
    return estimated


def _lie_within(rows: pd.DataFrame, others: pd.DataFrame) -> Mask:
    """Return which rows have their middle in one of the others, which are in time order."""
    middle_us, start_us = sun.midpoints_us(starts_us(rows), rows["step_s"].to_numpy(np.int64)), starts_us(others)
    end_us = np.append(np.iinfo(np.int64).min, start_us + others["step_s"].to_numpy(np.int64) * SECOND_US)
    return np.asarray(middle_us < np.maximum.accumulate(end_us)[np.searchsorted(start_us, middle_us, "right")])


def _monthly_gains(name: str, both: pd.DataFrame, station: Station, place: Place) -> Array:
    """Return for each month the plane's readings over what the horizontal ones give for them; NaN if far from 1."""
    light = daylight.from_readings(both, place.site)
    modelled = np.bincount(light.month, reverse.on_own_sky(light, name, station) * light.seconds, 12)
    read = np.bincount(light.month, both["total_w_m2"].to_numpy(float)[light.row].clip(0) * light.seconds, 12)
    gains = (read + _AGREED_J_M2) / (modelled + _AGREED_J_M2)
    return np.where((gains < _MOST_GAIN) & (gains > 1 / _MOST_GAIN), gains, np.nan)


def hourly_sums(estimated: pd.DataFrame, own_start_us: Ints, site: sun.Site) -> pd.DataFrame:
    """Return the sums of the readings in the hours that a plane helps to tell, in W/m² of a whole hour.

    The hours keep step with those that begin at `own_start_us`.
    """
    is_plane = estimated["ghi_origin"] == PLANE
    rows = estimated[estimated["date"].isin(estimated["date"][is_plane])].dropna(subset="ghi_w_m2")
    light = daylight.from_readings(rows, site)
    own_us = own_start_us[(np.searchsorted(own_start_us, light.start_us, "right") - 1).clip(0)]
    start_time = pd.to_datetime(light.start_us - (light.start_us - own_us) % HOUR_US, unit="us", utc=True)
    sd_share = np.nan_to_num(ratio(rows["ghi_sd_w_m2"], rows["ghi_w_m2"]))[light.row]
    powers = {"ghi": light.ghi, "dhi": light.dhi, "extra": light.normal_w_m2 * light.cosine, "sd": sd_share * light.ghi}
    powers["plane_share"] = (rows["ghi_origin"] == PLANE).to_numpy(float)[light.row]
    sums = pd.DataFrame(powers).mul(light.seconds / HOUR_S, axis=0).groupby(start_time).sum()
    return sums[sums["plane_share"] > 0].rename_axis("start_time").reset_index()


def on_grid(sums: Sequence[pd.DataFrame], grid: Hours, is_wanted: Mask) -> pd.DataFrame:
    """Return `ghi`, its `sd` and the diffuse `fraction` of the wanted hours that `hourly_sums` cover; else NaN."""
    rows = grid.rows_of(pd.concat(sums).groupby("start_time", as_index=False).sum())
    extra = grid.sky.extra_w_m2
    scale = ratio(extra, rows["extra"], is_wanted & (rows["extra"] >= _LEAST_SEEN_SHARE * extra))
    fraction = np.where(np.isnan(scale), np.nan, np.nan_to_num(ratio(rows["dhi"], rows["ghi"]), nan=1))
    return grid.table().assign(ghi=rows["ghi"] * scale, sd=rows["sd"] * scale, fraction=fraction, origin=PLANE)


def mark_days(ghi: pd.DataFrame, dhi: pd.DataFrame, rows: pd.Index, hours: pd.DataFrame, sensor_sd: Array) -> None:
    """Give these rows of the days' estimates, in place, the error of their `on_grid` hours, and the origin `plane`.

    `sensor_sd` is each day's lasting error that comes from the planes' sensors, as a share.
    """
    mj_m2, sd = (np.nansum(hours[name].to_numpy().reshape(-1, 24), axis=1) * MJ_M2_PER_W_M2 for name in ("ghi", "sd"))
    own_sd, month_sd, lasting_sd = _ERROR_SHARES * sd
    lasting_sd = np.hypot(lasting_sd, sensor_sd * mj_m2)
    half_width = Z_90 * np.sqrt(own_sd**2 + month_sd**2 + lasting_sd**2)
    spread, is_used = np.array([half_width, half_width, own_sd, month_sd, lasting_sd]).T, mj_m2 > 0
    for estimate in (ghi, dhi):
        own = is_used & estimate["is_estimated"][rows].to_numpy()
        before = estimate.loc[rows[own], uncertainty.FILLING].fillna(0)
        estimate.loc[rows[own], uncertainty.FILLING] = np.hypot(before, spread[own])
    filled_mj_m2 = (ghi["mj_m2"] * (1 - ghi["measured_share"]))[rows]
    ghi.loc[rows[is_used & (mj_m2 >= filled_mj_m2 / 2)], ["origin", "constants"]] = [PLANE, None]
