"""One record without gaps: hours that sum to days, days to months, and months to years."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliograph.schemas.channels import CHANNELS
from heliograph.transforms import sun
from heliograph.transforms.arrays import Array, Ints, Mask, as_dates, as_days, months_of, ratio
from heliograph.transforms.calibration import cases, features
from heliograph.transforms.correlations.weather import BY_WEATHER
from heliograph.transforms.estimation import beam_only, climatology, hours, months, separating, spreading, totals
from heliograph.transforms.estimation.grid import MJ_M2_PER_W_M2, Hours, starts_us
from heliograph.transforms.estimation.origins import CLEAR_SKY_BEAM, CLIMATOLOGY, CLOSURE, SUNSHINE
from heliograph.transforms.estimation.predictors import PUBLISHED, Chains, Predictor
from heliograph.transforms.estimation.uncertainty import SPREAD
from heliograph.transforms.sun.clear_sky import Place

# Bounds the memory that the made-up hours of a long daily record take.
_DAYS_AT_ONCE = 4000
_CLOSING_STEPS = 5


class Filled(NamedTuple):
    """The tables `estimated_hourly`, `estimated_daily`, `estimated_monthly` and `estimated_yearly`."""

    hours: pd.DataFrame
    days: pd.DataFrame
    months: pd.DataFrame
    years: pd.DataFrame


def whole_months(first_month: int, last_month: int) -> Ints:
    """Their days."""
    return np.arange(*as_days(np.array([first_month, last_month + 1], "datetime64[M]")))


def calendar(days: pd.DataFrame, day: Ints, place: Place) -> pd.DataFrame:
    """A row for each `day`: that of `days`, or one with only the sun."""
    absent = np.setdiff1d(day, days["day"])
    sky = sun.over_days(absent, place.site)
    rows = pd.DataFrame({"date": as_dates(absent), "extra_mj_m2": sky.extra_mj_m2, "day_length_h": sky.day_length_h})
    return pd.concat([days, features.of_totals(rows, place)]).set_index("day").loc[day].reset_index()


@dataclass
class _Gaps:
    """A station's whole months. Each method gives one channel's estimate, as `totals` describes it."""

    days: pd.DataFrame
    given: pd.DataFrame
    """For each month, what a monthly source says and the days do not."""
    by_hour: Mask
    """The days from the first of `hourly` to its last."""
    measured: hours.MeasuredHours
    models: Chains
    monthly_coverage: float

    @cached_property
    def month(self) -> Ints:
        """Each day's place among the months."""
        numbers = months_of(self.days["day"])
        return np.asarray(numbers - numbers[0])

    @cached_property
    def _global_models(self) -> list[Predictor]:
        """Any day's sunshine tells more than its weather."""
        return [*self.models["global_daily"], *self.models[BY_WEATHER]]

    @cached_property
    def _by_models(self) -> tuple[pd.DataFrame, np.ndarray]:
        ghi, chosen = totals.global_by_models(self.days, self._global_models)
        if self.measured.has_only_beam:
            by_beam = beam_only.of_days(self.measured.hours, self.measured.by_beam)
            rows = ghi.index[self.by_hour][by_beam.index]
            ghi.loc[rows, by_beam.columns] = by_beam.set_axis(rows)
        return ghi, chosen

    @cached_property
    def given_global(self) -> pd.DataFrame:
        """Monthly models serve only months whose days give no answer, or only one without sunshine."""
        ghi, chosen = self._by_models
        is_answered = ghi["mj_m2"].notna() & (chosen < len(self.models["global_daily"]))
        has_days = is_answered.groupby(self.month).mean() >= self.monthly_coverage
        is_wanted = self.given["ghi_mj_m2"].notna() | (self.given["sunshine_h"].notna() & ~has_days)
        return totals.global_by_models(self.given[is_wanted], self.models["global_monthly"])[0].reindex(
            self.given.index
        )

    @cached_property
    def given_diffuse(self) -> pd.DataFrame:
        return totals.diffuse_by_models(
            self.given, self.given_global["mj_m2"].to_numpy(), self.models["diffuse_monthly"]
        )

    def global_days(self) -> tuple[pd.DataFrame, Array]:
        """And each day's seasonal mean."""
        ghi, days = self._by_models[0].copy(), self.days
        months.steer_days(ghi, days, self.month, self.given_global["mj_m2"].to_numpy())
        known = ghi["mj_m2"].to_numpy(copy=True)
        known[self.by_hour] = np.where(np.isnan(known[self.by_hour]), self.measured.rough_mj_m2(), known[self.by_hour])
        climatology.fill(ghi, days, known, ghi["mj_m2"].isna().to_numpy(), "ghi")
        # A measured diffuse total is a floor for an estimated global one.
        is_too_low = ghi["below"].notna() & (days["dhi_mj_m2"] > ghi["mj_m2"])
        ghi["mj_m2"] = ghi["mj_m2"].mask(is_too_low, days["dhi_mj_m2"])
        return ghi, climatology.usual_mj_m2(days, known)

    def diffuse_days(self, ghi: pd.DataFrame) -> pd.DataFrame:
        days, ghi_mj_m2, given_mj_m2 = self.days, ghi["mj_m2"].to_numpy(), self.given_diffuse["mj_m2"].to_numpy()
        chosen = np.where(ghi["constants"].notna(), self._by_models[1], -1)
        global_by = [(model, chosen == place) for place, model in enumerate(self._global_models)]
        dhi = totals.diffuse_by_models(days, ghi_mj_m2, self.models["diffuse_daily"], global_by)
        months.steer_days(dhi, days, self.month, given_mj_m2, ghi_mj_m2)
        # A mean day's diffuse is the mean of real days', which is less than a model gives for their mean clearness.
        is_mean_day = (ghi["origin"] == CLIMATOLOGY) & dhi["below"].notna() & np.isnan(given_mj_m2)[self.month]
        climatology.fill(dhi, days, dhi["mj_m2"].mask(is_mean_day).to_numpy(), is_mean_day.to_numpy(), "dhi")
        return dhi.assign(mj_m2=dhi["mj_m2"].clip(upper=ghi["mj_m2"]))

    def with_hours(self, modelled: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
        """The days' global and diffuse, and the table of hours."""
        ghi, usual_mj_m2 = self.global_days()
        if not self.by_hour.any() or ghi["mj_m2"].isna().any():
            return ghi, self.diffuse_days(ghi), pd.DataFrame()
        rows = ghi.index[self.by_hour]
        own = ghi.loc[rows].reset_index(drop=True)
        hour_ghi, hour_origin, own = self.measured.global_hours(own, usual_mj_m2[rows])
        ghi.loc[rows] = own.set_axis(rows)

        dhi = self.diffuse_days(ghi)
        is_local = {task: self.models[task][0].constants != PUBLISHED for task in ("diffuse_daily", "diffuse_hourly")}
        trusts_days = is_local["diffuse_daily"] and not is_local["diffuse_hourly"]
        own = dhi.loc[rows].reset_index(drop=True)
        table, own = self.measured.components(hour_ghi, hour_origin, modelled, own, trusts_days)
        dhi.loc[rows] = own.set_axis(rows)
        if self.measured.has_only_beam:
            # The diffuse of these days is their global less the beam, and no model's.
            dhi.loc[ghi["origin"].isin((CLEAR_SKY_BEAM, SUNSHINE)), ["origin", "constants"]] = ghi
        return ghi, dhi, table


def _from_monthly_sources(monthly: pd.DataFrame, days: pd.DataFrame, least_share: float) -> pd.DataFrame:
    """`monthly` for each month of the days, without what comes from the days themselves."""
    month = months_of(days["day"])
    rows = monthly.set_axis(months_of(monthly["day"])).reindex(np.unique(month)).reset_index(drop=True)
    for name in ("ghi", "dhi", "sunshine"):
        column = CHANNELS[name].total_column
        has_days = days[column].notna().groupby(month).mean().to_numpy() >= least_share
        rows.loc[has_days, [column, f"{name}_origin"]] = np.nan
    return rows


def _direct_of_days(days: pd.DataFrame, site: sun.Site, own_start_us: Ints) -> Array:
    """For rows of `estimated_daily`: the sums of the hours that they get on demand."""
    sums = [np.array([])]
    for first in range(0, len(days), _DAYS_AT_ONCE):
        rows = days.iloc[first : first + _DAYS_AT_ONCE]
        grid = Hours.of(as_days(rows["date"]), site, own_start_us)
        sums.append(grid.sums(spreading.light_of_days(grid, rows).dni) * MJ_M2_PER_W_M2)
    return np.concatenate(sums)


def _close_by_beam(ghi: pd.DataFrame, dhi: pd.DataFrame, days: pd.DataFrame, wanted: Mask, site: sun.Site) -> None:
    """In place: where a daily source gives global and direct normal, diffuse is what makes their hours sum to both."""
    wanted = wanted & (days["dni_mj_m2"].notna() & ghi["below"].isna() & dhi["below"].notna()).to_numpy()
    if wanted.any():
        rows, beam = totals.as_columns(ghi, dhi)[wanted].assign(date=days["date"]), days["dni_mj_m2"][wanted]
        for _ in range(_CLOSING_STEPS):
            direct = _direct_of_days(rows, site, np.array([], np.int64))
            cosine = np.nan_to_num(ratio(rows["ghi_mj_m2"] - rows["dhi_mj_m2"], direct), nan=0.5)
            rows["dhi_mj_m2"] = (rows["ghi_mj_m2"] - beam * cosine).clip(lower=0)
        no_spread = pd.DataFrame(np.nan, rows.index, SPREAD)
        totals.put(dhi, wanted, rows["dhi_mj_m2"].to_numpy(), CLOSURE, no_spread)


def fill(
    record: cases.Record,
    hourly: pd.DataFrame,
    by_readings: Sequence[pd.DataFrame],
    place: Place,
    models: Chains,
    monthly_coverage: float,
) -> Filled:
    """`by_readings` are from `separating.of_readings`."""
    own_dates = pd.Series(as_dates(np.union1d(record.days["day"], record.weather.index)))
    own_months = months_of(np.concatenate([record.months["day"], as_days(own_dates)]))
    if not len(own_months):
        return Filled(pd.DataFrame(), pd.DataFrame(), pd.DataFrame(), pd.DataFrame())
    number = np.arange(own_months.min(), own_months.max() + 1)
    days = calendar(cases.with_hourly_sums(record.days, record.hours), whole_months(number[0], number[-1]), place)
    if len(record.weather):
        days = days.drop(columns=record.weather.columns).join(record.weather, on="day")
    in_record = days["date"].between(own_dates.min(), own_dates.max()).to_numpy()
    by_hour = in_record & days["date"].between(hourly["date"].min(), hourly["date"].max()).to_numpy()
    own_days = days[by_hour].reset_index(drop=True)
    grid = Hours.of(own_days["day"].to_numpy(np.int64), place.site, starts_us(hourly))
    has_only_beam = beam_only.is_all_there_is(hourly, record.days, record.months)
    measured = hours.MeasuredHours(grid, hours.accepted(hourly, grid, own_days), own_days, place, has_only_beam)
    given = _from_monthly_sources(record.months, days, monthly_coverage)
    gaps = _Gaps(days, given, by_hour, measured, models, monthly_coverage)

    ghi, dhi, hourly_table = gaps.with_hours(separating.of_hours(grid, record.hours, by_readings, models))
    _close_by_beam(ghi, dhi, days, ~by_hour, place.site)
    daily_table = totals.as_columns(ghi, dhi).assign(date=days["date"])
    dni, is_spread = days["dni_mj_m2"].to_numpy(float, copy=True), ghi["mj_m2"].notna().to_numpy()
    if len(hourly_table):
        dni[by_hour] = grid.sums(hourly_table["dni_w_m2"].to_numpy()) * MJ_M2_PER_W_M2
        is_spread = ~by_hour
    dni[is_spread] = _direct_of_days(daily_table[is_spread], place.site, starts_us(hourly))

    # The record may begin or end in a mere corner of a month.
    is_month = (pd.Series(in_record).groupby(gaps.month).mean() >= monthly_coverage) | gaps.given_global[
        "mj_m2"
    ].notna()
    is_month.iloc[1:-1] = True
    month_ghi = months.of_days(ghi, gaps.month, gaps.given_global).where(is_month, axis=0)
    month_dhi = months.of_days(dhi, gaps.month, gaps.given_diffuse).where(is_month, axis=0)
    month_dni = ratio(np.bincount(gaps.month, dni), np.bincount(gaps.month), is_month)
    monthly_table = totals.as_columns(month_ghi, month_dhi).assign(year=number // 12 + 1970, month=number % 12 + 1)
    return Filled(
        hourly_table,
        daily_table.assign(dni_mj_m2=dni)[in_record],
        monthly_table.assign(dni_mj_m2=month_dni),
        months.yearly(number, month_ghi, month_dhi, month_dni),
    )
