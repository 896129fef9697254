"""Diffuse and direct from a measured global: the table `estimated_readings`, and the same for hours."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from heliograph.schemas.units import HOUR_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import HOUR_US, Mask, as_days, grouped
from heliograph.transforms.calibration import features
from heliograph.transforms.diagnosis.spells import Spell, is_corrected
from heliograph.transforms.estimation import beam_only
from heliograph.transforms.estimation.grid import Hours, starts_us
from heliograph.transforms.estimation.origins import CLEAR_SKY_BEAM, CLOSURE, CORRECTED, MEASURED, OBSERVED
from heliograph.transforms.estimation.predictors import DEFAULT_MODELS, Chains, Predictor, first_that_can
from heliograph.transforms.quality.comparisons import LEAST_GLOBAL_W_M2
from heliograph.transforms.sun import clear_sky, horizon
from heliograph.transforms.sun.clear_sky import Place
from heliograph.transforms.sun.position import LOWEST_COSINE
from heliograph.transforms.totals import components
from heliograph.transforms.totals.sub_daily import HIGHEST_ZENITH_DEG

COLUMNS_FOR_HOURS = ("start_time", "step_s", "ghi_w_m2", "dhi_w_m2", "origin")
_LEAST_MODELLED_SHARE = 0.5


def _by_models(rows: pd.DataFrame, wanted: Mask, chain: Sequence[Predictor]) -> pd.DataFrame:
    """Return the diffuse `fraction`, with its `origin` and `constants`, under the rows' index."""
    # The models were judged on a high sun and some light only.
    is_judged = ((rows["ghi_w_m2"] > LEAST_GLOBAL_W_M2) & (rows["zenith_deg"] < HIGHEST_ZENITH_DEG)).to_numpy()
    fraction, chosen = first_that_can(chain, rows, wanted & is_judged)
    dim_fraction, dim_chosen = first_that_can(chain[-1:], rows, wanted & ~is_judged)
    chosen[dim_chosen >= 0] = len(chain) - 1
    labels = np.array([*((one.model.name, one.constants) for one in chain), (None, None)], object)[chosen]
    columns = {"fraction": np.fmax(fraction, dim_fraction), "origin": labels[:, 0], "constants": labels[:, 1]}
    return pd.DataFrame(columns, rows.index)


def estimated_readings(
    table: pd.DataFrame, place: Place, by_task: Chains, spells: Sequence[Spell] = ()
) -> pd.DataFrame:
    """Return that table for whole days of `readings`: each component as measured, else by closure, else modelled.

    `spells` tell which of the readings have been corrected.
    """
    start_us, step_s = starts_us(table), table["step_s"].to_numpy(np.int64)
    sky = sun.over_intervals(start_us, step_s, place.site)
    measured = {name: features.accepted(table, name) for name in ("ghi", "dni", "dhi")}
    derived = components.derive(measured, measured["dni"], step_s, sky)
    ghi, dni, dhi = (np.where(np.isnan(measured[name]), derived[name], measured[name]) for name in measured)
    origin = np.where(np.isnan(measured["dni"] + measured["dhi"]), CLOSURE, MEASURED).astype(object)

    lacking = np.isnan(dni + dhi) & ~np.isnan(ghi)
    fraction = np.ones(len(table))
    origin[lacking] = DEFAULT_MODELS["diffuse_hourly"]
    if (is_wanted := lacking & (sky.extra_w_m2 > 0)).any():
        day = as_days(table["date"])
        # A reading's surroundings reach into the day beside it only under the midnight sun.
        is_near = np.isin(day, np.unique(day[is_wanted])[:, None] + [-1, 0, 1])
        rows = features.interval_inputs(table.reset_index(drop=True)[is_near], place)
        places = rows.index.to_numpy()
        for task, own in (("diffuse_subhourly", step_s[places] < HOUR_S), ("diffuse_hourly", step_s[places] >= HOUR_S)):
            found = _by_models(rows, lacking[places] & own, by_task[task]).dropna(subset="fraction")
            fraction[found.index], origin[found.index] = found["fraction"], found["origin"]
    cosine = sun.mean_cosine(sky, step_s)
    beam = ghi * (1 - fraction) / np.maximum(cosine, LOWEST_COSINE)
    most = clear_sky.cloudless_beam_w_m2(sky.take(lacking), step_s[lacking], place)
    most *= horizon.open_share(place.horizon, start_us[lacking], step_s[lacking], place.site)
    beam[lacking] = np.minimum(beam[lacking], most)
    dni = np.where(lacking & np.isnan(dni), beam, dni)
    dhi = np.where(lacking & np.isnan(dhi), ghi - beam * cosine, dhi)
    is_biased = {name: is_corrected(spells, name, as_days(table["date"])) for name in measured}
    origin[(origin == MEASURED) & (is_biased["dni"] | is_biased["dhi"])] = CORRECTED
    ghi_origin = np.array([MEASURED, CORRECTED, CLOSURE], object)[
        np.where(np.isnan(measured["ghi"]), 2, is_biased["ghi"])
    ]
    if not ((ghi > 0) | (dhi > 0)).any():
        clear_ghi, clear_dhi = beam_only.clear_sky_from_beam(dni, sky, step_s, as_days(table["date"]), place)
        is_clear = ~np.isnan(clear_ghi)
        ghi[is_clear], dhi[is_clear], origin[is_clear] = clear_ghi[is_clear], clear_dhi[is_clear], CLEAR_SKY_BEAM
        ghi_origin[is_clear] = CLEAR_SKY_BEAM
    ghi_origin[np.isnan(ghi)] = None
    filled = table[["start_time", "step_s", "date"]].assign(ghi_w_m2=ghi, dni_w_m2=dni, dhi_w_m2=dhi)
    filled = filled.assign(origin=origin, ghi_origin=ghi_origin, ghi_sd_w_m2=np.nan)
    return filled[~np.isnan(dni + dhi)]


def hourly_fractions(estimated: pd.DataFrame) -> pd.DataFrame:
    """Return the diffuse `fraction` and its `origin` in each UTC hour whose readings a model mostly separated."""
    rows = estimated[(estimated["step_s"] < HOUR_S) & (estimated["ghi_w_m2"] > 0)]
    step_s, is_modelled = rows["step_s"].to_numpy(np.int64), ~rows["origin"].isin(OBSERVED).to_numpy()
    hours, hour = grouped(sun.midpoints_us(starts_us(rows), step_s) // HOUR_US)
    ghi, dhi = (rows[name].to_numpy(float) * step_s for name in ("ghi_w_m2", "dhi_w_m2"))
    counts = np.bincount(hour)
    is_wanted = np.bincount(hour, is_modelled) >= _LEAST_MODELLED_SHARE * counts
    brightest = np.lexsort((-ghi * is_modelled, hour))[np.cumsum(counts) - counts]
    return pd.DataFrame(
        {
            "start_time": pd.DatetimeIndex((hours[is_wanted] * HOUR_US).astype("datetime64[us]"), tz="UTC"),
            "fraction": (np.bincount(hour, dhi) / np.bincount(hour, ghi))[is_wanted],
            "origin": rows["origin"].array.take(brightest[is_wanted]).to_numpy(object),
        }
    )


def split_hours(grid: Hours, rows: pd.DataFrame, by_readings: Sequence[pd.DataFrame], by_task: Chains) -> pd.DataFrame:
    """Return on the grid the diffuse `fraction`, `origin` and `constants` of hours that have only a measured global.

    `rows` are the hours' features. An hour's readings, separated one by one, know more than its mean does.
    """
    wanted = (rows["ghi_w_m2"].notna() & rows["diffuse_fraction"].isna()).to_numpy()
    start_time = pd.DatetimeIndex(rows["start_us"].to_numpy().astype("datetime64[us]"), tz="UTC")
    found = _by_models(rows, wanted, by_task["diffuse_hourly"]).assign(start_time=start_time)
    constants = {one.model.name: one.constants for one in reversed(by_task["diffuse_subhourly"])}
    parts = [part.assign(constants=part["origin"].map(constants)) for part in by_readings if len(part)]
    return grid.rows_of(pd.concat([*parts, found]))
