"""The hours that are not stored, since they follow from a day's or a month's totals alone."""

import numpy as np
import pandas as pd

from heliograph.transforms.arrays import Ints, as_days, months_in, months_of
from heliograph.transforms.estimation import climatology, filling, months, spreading, totals
from heliograph.transforms.estimation.grid import Hours, starts_us
from heliograph.transforms.sun.clear_sky import Place


def hours(wanted: Ints, hourly: pd.DataFrame, daily: pd.DataFrame, monthly: pd.DataFrame, place: Place) -> pd.DataFrame:
    """Return rows like those of `estimated_hourly` for the `wanted` days, from the three tables of estimates."""
    is_stored = np.isin(as_days(hourly["date"]), wanted)
    lacking = np.setdiff1d(wanted, as_days(hourly["date"]))
    if not len(lacking):
        return hourly[is_stored].reset_index(drop=True)
    days = _days(lacking, daily, monthly, place)
    made = spreading.hours_of_days(Hours.of(lacking, place, starts_us(hourly)), days)
    return pd.concat([hourly[is_stored], made]).sort_values("start_time", ignore_index=True)


def _days(wanted: Ints, daily: pd.DataFrame, monthly: pd.DataFrame, place: Place) -> pd.DataFrame:
    """Return the days' totals: as stored, else from their month's, else from the climatology."""
    own = months_in(monthly)
    number = np.arange(min(own[0], months_of(wanted)[0]), max(own[-1], months_of(wanted)[-1]) + 1)
    day = filling.whole_months(number[0], number[-1])
    days = filling.calendar(pd.DataFrame({"day": day[:0]}), day, place)
    stored, means = daily.set_axis(as_days(daily["date"])).reindex(day), monthly.set_axis(own).reindex(number)
    ghi, dhi = (totals.measured(stored.reset_index(drop=True), channel) for channel in ("ghi", "dhi"))
    month = months_of(day) - number[0]
    months.steer_days(ghi, days, month, means["ghi_mj_m2"].to_numpy(), place)
    climatology.fill(ghi, days, ghi["mj_m2"].to_numpy(), ghi["mj_m2"].isna().to_numpy(), "ghi")
    months.steer_days(dhi, days, month, means["dhi_mj_m2"].to_numpy(), place, ghi["mj_m2"].to_numpy())
    climatology.fill(dhi, days, dhi["mj_m2"].to_numpy(), dhi["mj_m2"].isna().to_numpy(), "dhi")
    return spreading.with_measured_months(totals.as_columns(ghi, dhi), means["dhi_origin"], month).iloc[wanted - day[0]]
