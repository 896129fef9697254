"""How a station's days and hours differ within a month, and its mornings from its afternoons."""

import numpy as np
import pandas as pd

from heliograph.schemas.units import HOUR_S
from heliograph.transforms.arrays import ratio
from heliograph.transforms.calibration import cases
from heliograph.transforms.correlations.patterns import bendt_share_below

_LEVELS = np.arange(1, 21) / 20


def _calendar(rows: pd.DataFrame) -> list[np.ndarray]:
    dates = pd.DatetimeIndex(rows["day"].to_numpy().astype("datetime64[D]"))
    return [dates.year.to_numpy(), dates.month.to_numpy()]


def kt_distribution(record: cases.Record) -> pd.DataFrame:
    found = []
    for scale, rows in (
        ("daily", cases.of_daily_distribution(record.days)),
        ("hourly", cases.of_hourly_distribution(record.hours)),
    ):
        for month, own in rows.groupby(_calendar(rows)[1]):
            kt, mean_kt = own["kt"].to_numpy(), own["mean_kt"].to_numpy()
            shares = {
                "share_below": (kt <= _LEVELS[:, None]).mean(axis=1),
                "bendt_share_below": bendt_share_below(_LEVELS[:, None], mean_kt).mean(axis=1).clip(0, 1),
            }
            found.append(pd.DataFrame({"scale": scale, "month": month, "kt": _LEVELS, **shares, "n": len(own)}))
    return pd.concat(found, ignore_index=True) if found else pd.DataFrame()


def _hourly_extremes(hours: pd.DataFrame) -> pd.DataFrame:
    rows = cases.of_hourly_distribution(hours)
    return rows["kt"].groupby(_calendar(rows)).agg(hourly_kt_min="min", hourly_kt_max="max")


def variability(record: cases.Record) -> pd.DataFrame:
    days = cases.of_daily_distribution(record.days)
    table = days["kt"].groupby(_calendar(days)).agg(days="size", kt_min="min", kt_max="max")
    hours = cases.of_profile(record.days, record.hours, "ghi")
    # The hour that holds solar noon is shared between the halves.
    before_noon = (0.5 - hours["hour_angle_deg"] / 15).clip(0, 1)
    halves = pd.DataFrame({"morning_mj_m2": before_noon, "afternoon_mj_m2": 1 - before_noon}).mul(
        hours["measured"] * HOUR_S / 1e6, axis=0
    )
    count = hours["day"].groupby(_calendar(hours)).nunique()
    table = (
        table.join(halves.groupby(_calendar(hours)).sum().div(count, axis=0))
        if len(hours)
        else table.assign(**dict.fromkeys(halves, np.nan))
    )
    table = table.join(_hourly_extremes(record.hours))
    morning, afternoon = table["morning_mj_m2"], table["afternoon_mj_m2"]
    table = table.assign(
        kt_swing=table["kt_max"] - table["kt_min"],
        hourly_kt_swing=table["hourly_kt_max"] - table["hourly_kt_min"],
        asymmetry=ratio(morning - afternoon, morning + afternoon),
    )
    return table.rename_axis(["year", "month"]).reset_index()
