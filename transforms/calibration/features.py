"""The inputs that correlations may ask for, worked out from the tables. Only accepted values enter."""

import numpy as np
import pandas as pd
from scipy import ndimage

from heliograph.schemas.checks import BIT, mask_setting_aside
from heliograph.schemas.units import HOUR_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import HOUR_US, SECOND_US, Array, Ints, Mask, as_days, months_in, ratio, year_share
from heliograph.transforms.correlations import separation
from heliograph.transforms.correlations.trees import WINDOWS
from heliograph.transforms.sun import clear_day, clear_sky
from heliograph.transforms.sun.clear_sky import Place
from heliograph.transforms.totals.sub_daily import HIGHEST_ZENITH_DEG

# For each of `WINDOWS`: its width, and the fewest readings that it spans however long they are.
_WINDOW_MINUTES, _LEAST_WINDOW_READINGS = (5, 15, 61, 181), (3, 5, 7, 9)
# Under a lower sun kt is noise, which must not enter the statistics of the readings around it.
_HIGHEST_STEADY_ZENITH_DEG = HIGHEST_ZENITH_DEG + 2
# Keeps the clear-sky index finite at the horizon.
_LEAST_CLEAR_KT = 0.01
_DEGREES_PER_HOUR = 15
_DAYS_TO_MID_MONTH = 14
COLUMNS_OF_READINGS = (
    *("start_time", "step_s", "date", "extra_w_m2", "diffuse_fraction", "tests_failed"),
    *(f"{channel}_{suffix}" for channel in ("ghi", "dni", "dhi") for suffix in ("w_m2", "ok")),
)
"""The columns of `readings` that `interval_inputs` needs."""


def season_rad(day: Ints | Array, place: Place) -> Array:
    """Return the season as an angle, 0 near midwinter in either hemisphere. `day` counts from 1970."""
    return 2 * np.pi * year_share(day) + np.pi * (place.site.latitude < 0)


def with_daily_inputs(table: pd.DataFrame, place: Place) -> pd.DataFrame:
    """Return rows of `daily` or `monthly` with the models' further inputs. A month stands at its 15th day."""
    if "date" in table:
        day = as_days(table["date"])
    else:
        day = as_days(months_in(table).astype("datetime64[M]")) + _DAYS_TO_MID_MONTH
    return table.assign(
        day=day,
        season_rad=season_rad(day, place),
        clear_kt=clear_sky.clear_daily_kt(day, place),
        highest_kt=clear_day.fao56_kt(place.elevation_m),
        latitude=place.site.latitude,
        sunset_angle_deg=table["day_length_h"].to_numpy() / 2 * _DEGREES_PER_HOUR,
    )


def accepted(table: pd.DataFrame, channel: str) -> Array:
    """Return a channel's W/m² in `readings` or `hourly`, and NaN unless it was measured and accepted."""
    is_readings = f"{channel}_ok" in table
    is_good = table[f"{channel}_ok"].fillna(False) if is_readings else table[f"{channel}_origin"] == "measured"
    return np.where(is_good.to_numpy(bool), table[f"{channel}_w_m2"].to_numpy(float).clip(0), np.nan)


def _beam_for_sunshine(table: pd.DataFrame) -> Array:
    """Return the DNI that can tell sun from shade: also one that misses closure, or is behind the horizon."""
    if "tests_failed" not in table:
        return accepted(table, "dni")
    disqualifying = mask_setting_aside("dni") & ~BIT["dni_blamed"] & ~BIT["horizon"]
    is_good = (table["tests_failed"] & disqualifying) == 0
    return np.where(is_good, table["dni_w_m2"].to_numpy(float), np.nan)


def interval_inputs(table: pd.DataFrame, place: Place) -> pd.DataFrame:
    """Return the models' inputs for the daylight rows of `readings` or `hourly`, under those rows' index.

    The table must hold whole days in time order, since a row's inputs include its hour, its day and its neighbours.
    `kt` is GHI over the extraterrestrial on the horizontal, and `kn` is DNI over the extraterrestrial facing the sun.
    """
    table = table[table["extra_w_m2"] > 0]
    start_us = table["start_time"].dt.as_unit("us").astype("int64").to_numpy()
    step_s = table["step_s"].to_numpy(np.int64) if "step_s" in table else np.full(len(table), HOUR_S)
    day, hour = as_days(table["date"]), sun.midpoints_us(start_us, step_s) // HOUR_US
    sky = sun.over_intervals(start_us, step_s, place.site)
    ghi, dni, dhi = (accepted(table, channel) for channel in ("ghi", "dni", "dhi"))
    kt, clear_kt = ratio(ghi, sky.extra_w_m2), clear_sky.clear_kt(sky, step_s, day, place)
    solar_hour = 12 + np.degrees(sky.hour_angle_rad) / _DEGREES_PER_HOUR
    has_ghi, extra_j_m2 = ~np.isnan(ghi), sky.extra_w_m2 * step_s

    def mean_by(period: Ints, values: Array, weights: Array | float = 1.0) -> Array:
        """Return for each row its hour's or day's weighted mean, over the rows that have GHI."""
        group = period - period[:1]
        weighted_sums = np.bincount(group, np.where(has_ghi, values * weights, 0))
        means = ratio(weighted_sums, np.bincount(group, np.where(has_ghi, weights, 0)))
        return np.asarray(means[group])

    hourly_fraction = separation.engerer2_2019(
        kt=mean_by(hour, kt, extra_j_m2),
        solar_hour=mean_by(hour, solar_hour),
        zenith_deg=mean_by(hour, sky.zenith_deg),
        clear_kt=mean_by(hour, clear_kt, extra_j_m2),
        step_s=np.full(len(table), HOUR_S),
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
        "daily_kt": mean_by(day, kt, extra_j_m2),
        "hourly_fraction": hourly_fraction,
    }
    is_steady = (sky.zenith_deg < _HIGHEST_STEADY_ZENITH_DEG) & ~np.isnan(kt)
    return pd.DataFrame(columns | _surroundings(start_us, step_s, kt, clear_kt, is_steady), table.index)


def _surroundings(start_us: Ints, step_s: Ints, kt: Array, clear_kt: Array, is_steady: Mask) -> dict[str, Array]:
    """Return how the sky varies around each reading, from the steady readings of the same step.

    `neighbours_kt` is the mean kt of the readings before and after. The others, named `WINDOW_STATISTIC`, are of the
    clear-sky index in a centred window. A reading that is not steady, or has no neighbour, stands for its surroundings.
    """
    clear_sky_index = kt / np.maximum(clear_kt, _LEAST_CLEAR_KT)
    found = {"neighbours_kt": kt.copy()}
    for window in WINDOWS:
        found |= {f"{window}_{name}": clear_sky_index.copy() for name in ("mean", "low", "high")}
        found |= {f"{window}_{name}": 0 * clear_sky_index for name in ("spread", "jumps")}
    for step in np.unique(step_s[is_steady]):
        rows = np.flatnonzero((step_s == step) & is_steady)
        widths = np.maximum(np.round(np.multiply(_WINDOW_MINUTES, 60) / step), _LEAST_WINDOW_READINGS)
        odd_widths = widths.astype(int) | 1
        # The readings go on an even grid, with NaN in the gaps. No gap need be longer than the widest window.
        step_us = step * SECOND_US
        apart_us = np.diff(start_us[rows], prepend=0).clip(0, odd_widths[-1] * step_us)
        places = np.cumsum(apart_us / step_us).round().astype(int)
        index_grid, kt_grid = np.full((2, places[-1] + 2), np.nan)
        index_grid[places], kt_grid[places] = clear_sky_index[rows], kt[rows]

        beside = np.stack([kt_grid[places - 1], kt_grid[places + 1]])
        count = np.isfinite(beside).sum(axis=0)
        found["neighbours_kt"][rows] = np.where(count > 0, ratio(np.nansum(beside, axis=0), count), kt[rows])
        for window, width in zip(WINDOWS, odd_widths, strict=True):
            for name, values in _moving_statistics(index_grid, width).items():
                found[f"{window}_{name}"][rows] = values[places]
    return found


def _moving_statistics(values: Array, width: int) -> dict[str, Array]:
    """Return the centred mean, standard deviation, mean absolute change, minimum and maximum, skipping NaN."""
    mean = _moving_mean(values, width)
    variance = _moving_mean(values**2, width) - mean**2
    changes = np.abs(np.diff(values, prepend=np.nan))
    return {
        "mean": mean,
        "spread": np.sqrt(variance.clip(0)),
        "jumps": np.nan_to_num(_moving_mean(changes, width)),
        "low": ndimage.minimum_filter1d(np.nan_to_num(values, nan=np.inf), width, mode="nearest"),
        "high": ndimage.maximum_filter1d(np.nan_to_num(values, nan=0), width, mode="nearest"),
    }


def _moving_mean(values: Array, width: int) -> Array:
    """Return the centred mean of the known values; NaN where the window has none."""
    mean_with_zeros = ndimage.uniform_filter1d(np.nan_to_num(values), width, mode="constant")
    known_share = ndimage.uniform_filter1d(1.0 * np.isfinite(values), width, mode="constant")
    # Half a value, since the filter's running sum leaves rounding errors in an empty window.
    return ratio(mean_with_zeros, known_share, known_share > 0.5 / width)
