"""The direct normal of days without measured hours, and the diffuse that must go with it."""

import numpy as np
import pandas as pd

from heliograph.transforms.arrays import Array, Ints, Mask, as_days, ratio
from heliograph.transforms.estimation import spreading, totals
from heliograph.transforms.estimation.grid import MJ_M2_PER_W_M2, Hours
from heliograph.transforms.estimation.origins import CLOSURE, OBSERVED
from heliograph.transforms.estimation.uncertainty import FILLING
from heliograph.transforms.sun.clear_sky import Place

# Bounds the memory that the made-up hours of a long daily record take.
_DAYS_AT_ONCE = 4000
# Part steps, since a clear day's last bit of beam comes from a low sun, and a whole one would overshoot.
_CLOSING_STEPS, _CLOSING_STEP_SHARE = 8, 0.65
_ROUNDING_MJ_M2 = 1e-6


def of_days(days: pd.DataFrame, dhi: pd.DataFrame, place: Place, own_start_us: Ints) -> Array:
    """Return the direct normal of rows of `estimated_daily`, in MJ/m².

    What a model's beam has beyond a cloudless sky's is added to the estimate of diffuse, `dhi`, in place.
    """
    dni_mj_m2, dhi_mj_m2 = _sums_of_hours(days, place, own_start_us)
    has_risen = (dhi_mj_m2 > days["dhi_mj_m2"] + _ROUNDING_MJ_M2) & ~days["dhi_origin"].isin(OBSERVED)
    dhi.loc[days.index[has_risen], "mj_m2"] = dhi_mj_m2[has_risen]
    return np.asarray(dni_mj_m2)


def _sums_of_hours(days: pd.DataFrame, place: Place, own_start_us: Ints) -> Array:
    """Return the direct normal and the diffuse of rows of `estimated_daily`, in MJ/m², by their hours on demand."""
    sums = [np.zeros((2, 0))]
    for first in range(0, len(days), _DAYS_AT_ONCE):
        rows = days.iloc[first : first + _DAYS_AT_ONCE]
        grid = Hours.of(as_days(rows["date"]), place, own_start_us)
        light = spreading.light_of_days(grid, rows)
        sums.append(np.array([grid.sums(light.dni), grid.sums(light.dhi)]) * MJ_M2_PER_W_M2)
    return np.concatenate(sums, axis=1)


def close_by_beam(ghi: pd.DataFrame, dhi: pd.DataFrame, days: pd.DataFrame, wanted: Mask, place: Place) -> None:
    """Set diffuse in place, where a daily source gives global and direct normal, so that the hours sum to both."""
    wanted = wanted & (days["dni_mj_m2"].notna() & ~ghi["is_estimated"] & dhi["is_estimated"]).to_numpy()
    if wanted.any():
        rows, beam = totals.as_columns(ghi, dhi)[wanted].assign(date=days["date"]), days["dni_mj_m2"][wanted]
        rows["dhi_origin"] = CLOSURE
        for _ in range(_CLOSING_STEPS):
            direct, _ = _sums_of_hours(rows, place, np.array([], np.int64))
            cosine = np.nan_to_num(ratio(rows["ghi_mj_m2"] - rows["dhi_mj_m2"], direct), nan=0.5)
            step_mj_m2 = (rows["ghi_mj_m2"] - beam * cosine).clip(lower=0) - rows["dhi_mj_m2"]
            rows["dhi_mj_m2"] += _CLOSING_STEP_SHARE * step_mj_m2
        no_spread = np.full((len(FILLING), len(rows)), np.nan)
        totals.put(dhi, wanted, rows["dhi_mj_m2"].to_numpy(), CLOSURE, no_spread)
        # It follows from two measurements.
        dhi.loc[wanted, "is_estimated"] = False
