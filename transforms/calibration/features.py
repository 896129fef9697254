"""The inputs that correlations may ask for, worked out from the tables. Only accepted values enter."""

import numpy as np
import pandas as pd
from scipy import ndimage

from heliograph.schemas.checks import BIT, mask_setting_aside
from heliograph.schemas.units import HOUR_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import HOUR_US, SECOND_US, Array, Ints, as_days, ratio, year_share
from heliograph.transforms.correlations import separation
from heliograph.transforms.correlations.trees import WINDOWS
from heliograph.transforms.sun import clear_sky
from heliograph.transforms.sun.clear_sky import Place
from heliograph.transforms.totals.sub_daily import HIGHEST_ZENITH_DEG

_WINDOW_MINUTES = (5, 15, 61, 181)
COLUMNS_OF_READINGS = (
    *("start_time", "step_s", "date", "extra_w_m2", "diffuse_fraction", "tests_failed"),
    *(f"{channel}_{suffix}" for channel in ("ghi", "dni", "dhi") for suffix in ("w_m2", "ok")),
)
"""All that is needed of that table."""


def season_rad(day: Ints | Array, place: Place) -> Array:
    """0 at New Year in the north and in midwinter in the south, so that a wave means the same in both."""
    return 2 * np.pi * year_share(day) + np.pi * (place.site.latitude < 0)


def of_totals(table: pd.DataFrame, place: Place) -> pd.DataFrame:
    """For `daily` or `monthly`: their columns, and more."""
    if "date" in table:
        day = as_days(table["date"])
    else:
        number = (table["year"].to_numpy(np.int64) - 1970) * 12 + table["month"].to_numpy(np.int64) - 1
        day = as_days(number.astype("datetime64[M]")) + 14
    return table.assign(
        day=day,
        season_rad=season_rad(day, place),
        clear_kt=clear_sky.clear_daily_kt(day, place),
        latitude=place.site.latitude,
        sunset_angle_deg=table["day_length_h"].to_numpy() * 7.5,
    )


def accepted(table: pd.DataFrame, channel: str) -> Array:
    """The measured values of `readings` or `hourly`, NaN for any other."""
    is_good = (
        table[f"{channel}_ok"].fillna(False) if f"{channel}_ok" in table else table[f"{channel}_origin"] == "measured"
    )
    return np.where(is_good.to_numpy(bool), table[f"{channel}_w_m2"].to_numpy(float).clip(0), np.nan)


def _beam_for_sunshine(table: pd.DataFrame) -> Array:
    """A beam that misses closure by a tenth still tells sun from shade."""
    if "tests_failed" not in table:
        return accepted(table, "dni")
    is_good = table["tests_failed"] & (mask_setting_aside("dni") & ~BIT["dni_blamed"] & ~BIT["horizon"]) == 0
    return np.where(is_good, table["dni_w_m2"].to_numpy(float), np.nan)


def of_intervals(table: pd.DataFrame, place: Place) -> pd.DataFrame:
    """For whole days of `readings` or `hourly`: the rows in daylight, under their own index."""
    table = table[table["extra_w_m2"] > 0]
    start_us = table["start_time"].dt.as_unit("us").astype("int64").to_numpy()
    step_s = table["step_s"].to_numpy(np.int64) if "step_s" in table else np.full(len(table), HOUR_S)
    day, sky = as_days(table["date"]), sun.over_intervals(start_us, step_s, place.site)
    ghi, dni, dhi = (accepted(table, channel) for channel in ("ghi", "dni", "dhi"))
    kt, clear_kt = ratio(ghi, sky.extra_w_m2), clear_sky.clear_kt(sky, step_s, day, place)
    solar_hour = 12 + np.degrees(sky.hour_angle_rad) / 15
    has_ghi = ~np.isnan(ghi)

    def mean_by(group: Ints, values: Array, weights: Array) -> Array:
        group = group - group[:1]
        top, bottom = (np.bincount(group, np.where(has_ghi, one, 0)) for one in (values * weights, weights))
        return ratio(top, bottom)[group]

    hour, ones, energy = sun.midpoints_us(start_us, step_s) // HOUR_US, np.ones(len(day)), sky.extra_w_m2 * step_s
    hour_kt, mid_hour, hour_zenith, hour_clear_kt = (
        mean_by(hour, values, weights)
        for values, weights in ((kt, energy), (solar_hour, ones), (sky.zenith_deg, ones), (clear_kt, energy))
    )
    columns = {
        "day": day,
        "start_us": start_us,
        "step_s": step_s,
        "zenith_deg": sky.zenith_deg,
        "solar_hour": solar_hour,
        "season_rad": season_rad(day, place),
        "pressure_pa": place.pressure_pa,
        "extra_w_m2": sky.extra_w_m2,
        "ghi_w_m2": ghi,
        "dni_w_m2": dni,
        "sunshine_dni_w_m2": _beam_for_sunshine(table),
        "dhi_w_m2": dhi,
        "diffuse_fraction": table["diffuse_fraction"].to_numpy(float),
        "kt": kt,
        "kn": dni / sky.normal_w_m2,
        "clear_kt": clear_kt,
        "daily_kt": mean_by(day, kt, energy),
        "hourly_fraction": separation.engerer2_2019(hour_kt, mid_hour, hour_zenith, hour_clear_kt, ones * HOUR_S),
    }
    steady = np.where(sky.zenith_deg < HIGHEST_ZENITH_DEG + 2, kt, np.nan)
    return pd.DataFrame(columns | _surroundings(start_us, step_s, steady, kt, clear_kt), table.index)


def _surroundings(start_us: Ints, step_s: Ints, steady_kt: Array, kt: Array, clear_kt: Array) -> dict[str, Array]:
    """Centred statistics of the clear-sky index. A reading with none around it stands for its own."""
    own = kt / np.maximum(clear_kt, 0.01)
    found = {"neighbours_kt": kt.copy()}
    for window in WINDOWS:
        found |= {f"{window}_{name}": own.copy() for name in ("mean", "low", "high")}
        found |= {f"{window}_{name}": 0 * own for name in ("spread", "jumps")}
    for step in np.unique(step_s):
        rows = np.flatnonzero((step_s == step) & ~np.isnan(steady_kt))
        if not rows.size:
            continue
        sizes = [max(round(minutes * 60 / step), 2 * place + 3) | 1 for place, minutes in enumerate(_WINDOW_MINUTES)]
        # A gap need be no longer than the widest window.
        places = (
            np.cumsum(np.diff(start_us[rows], prepend=0).clip(0, sizes[-1] * step * SECOND_US) / (step * SECOND_US))
            .round()
            .astype(int)
        )
        grid, plain = np.full((2, places[-1] + 2), np.nan)
        grid[places], plain[places] = own[rows], kt[rows]
        beside = np.stack([plain[places - 1], plain[places + 1]])
        found["neighbours_kt"][rows] = np.where(
            np.isnan(beside).all(axis=0), kt[rows], ratio(np.nansum(beside, axis=0), np.isfinite(beside).sum(axis=0))
        )
        jumps = np.abs(np.diff(grid, prepend=np.nan))
        for window, size in zip(WINDOWS, sizes, strict=True):
            mean = _moving_mean(grid, size)[places]
            found[f"{window}_mean"][rows] = mean
            found[f"{window}_spread"][rows] = np.sqrt((_moving_mean(grid**2, size)[places] - mean**2).clip(0))
            found[f"{window}_jumps"][rows] = np.nan_to_num(_moving_mean(jumps, size)[places])
            found[f"{window}_low"][rows] = ndimage.minimum_filter1d(
                np.nan_to_num(grid, nan=np.inf), size, mode="nearest"
            )[places]
            found[f"{window}_high"][rows] = ndimage.maximum_filter1d(np.nan_to_num(grid, nan=0), size, mode="nearest")[
                places
            ]
    return found


def _moving_mean(values: Array, size: int) -> Array:
    total, share = (
        ndimage.uniform_filter1d(one, size, mode="constant")
        for one in (np.nan_to_num(values), 1.0 * np.isfinite(values))
    )
    return ratio(total, share, share > 0.5 / size)
