"""One record without gaps: hours that sum to days, days to months, and months to years."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliograph.schemas.channels import CHANNELS
from heliograph.transforms import sun
from heliograph.transforms.arrays import DAY_US, Array, Ints, Mask, as_dates, as_days, months_of, ratio
from heliograph.transforms.calibration import cases, features
from heliograph.transforms.correlations.weather import BY_WEATHER
from heliograph.transforms.estimation import (
    beam_only,
    climatology,
    direct,
    from_planes,
    hours,
    months,
    separating,
    spreading,
    totals,
    uncertainty,
)
from heliograph.transforms.estimation.grid import MJ_M2_PER_W_M2, Hours, starts_us
from heliograph.transforms.estimation.origins import CLEAR_SKY_BEAM, CLIMATOLOGY, DERIVED, SUNSHINE
from heliograph.transforms.estimation.predictors import DEFAULT_ERRORS, PUBLISHED, Chains, Predictor
from heliograph.transforms.estimation.sensors import Sensors
from heliograph.transforms.estimation.uncertainty import FILLING
from heliograph.transforms.sun.clear_sky import Place


class Filled(NamedTuple):
    """The tables `estimated_hourly`, `estimated_daily`, `estimated_monthly` and `estimated_yearly`.

    The last three hold more than is stored: see `totals.as_columns` and `months.yearly`.
    """

    hours: pd.DataFrame
    days: pd.DataFrame
    months: pd.DataFrame
    years: pd.DataFrame


def whole_months(first_month: int, last_month: int) -> Ints:
    """Return the days of these months and those between. Both count from 1970."""
    return np.arange(*as_days(np.array([first_month, last_month + 1], "datetime64[M]")))


def calendar(days: pd.DataFrame, day: Ints, place: Place) -> pd.DataFrame:
    """Return a row for each `day`: that of `days`, or one with only the sun."""
    absent = np.setdiff1d(day, days["day"])
    sky = sun.over_days(absent, place.site)
    rows = pd.DataFrame({"date": as_dates(absent), "extra_mj_m2": sky.extra_mj_m2, "day_length_h": sky.day_length_h})
    return pd.concat([days, features.with_daily_inputs(rows, place)]).set_index("day").loc[day].reset_index()


@dataclass
class _Gaps:
    """A station's whole months. Each method gives one channel's estimate, as `totals` describes it."""

    days: pd.DataFrame
    given: pd.DataFrame | None
    """For each month, what a monthly source says and the days do not; None if that is nothing."""
    by_hour: Mask
    """The days from the first of `hourly` to its last."""
    measured: hours.MeasuredHours | None
    models: Chains
    monthly_coverage: float
    place: Place

    @cached_property
    def month(self) -> Ints:
        """Each day's place among the months."""
        numbers = months_of(self.days["day"])
        return np.asarray(numbers - numbers[0])

    @cached_property
    def _global_models(self) -> list[Predictor]:
        """The models of a day's global, those of sunshine first: it tells more than any weather."""
        return [*self.models["global_daily"], *self.models[BY_WEATHER]]

    @cached_property
    def _by_models(self) -> tuple[pd.DataFrame, np.ndarray]:
        ghi, chosen = totals.global_by_models(self.days, self._global_models)
        if self.measured and self.measured.has_only_beam:
            by_beam = beam_only.daily_global(self.measured.hours, self.measured.by_beam)
            rows = ghi.index[self.by_hour][by_beam.index]
            ghi.loc[rows, by_beam.columns] = by_beam.set_axis(rows)
        return ghi, chosen

    @cached_property
    def given_global(self) -> pd.DataFrame | None:
        """Each month's global from a monthly source, measured or modelled.

        Monthly models serve only months whose days give no answer, or only one without sunshine.
        """
        if self.given is None:
            return None
        ghi, chosen = self._by_models
        is_answered = ghi["mj_m2"].notna() & (chosen < len(self.models["global_daily"]))
        has_days = is_answered.groupby(self.month).mean() >= self.monthly_coverage
        is_wanted = self.given["ghi_mj_m2"].notna() | (self.given["sunshine_h"].notna() & ~has_days)
        return totals.global_by_models(self.given[is_wanted], self.models["global_monthly"])[0].reindex(
            self.given.index
        )

    @cached_property
    def given_diffuse(self) -> pd.DataFrame | None:
        if self.given is None or self.given_global is None:
            return None
        return totals.diffuse_by_models(
            self.given, self.given_global["mj_m2"].to_numpy(), self.models["diffuse_monthly"], self.place
        )

    def learnt_doubts(self, ghi: pd.DataFrame) -> tuple[Array, float]:
        """Return the doubt that each filled day's global has from the days behind its model, and that diffuse has."""
        of_all_days = self.days["ghi_doubt"][self.days["kt"].notna()].mean()
        of_models = np.array([*(model.doubt for model in self._global_models), 0])[self._by_models[1]]
        of_global = np.where(ghi["origin"] == CLIMATOLOGY, of_all_days, of_models)
        return np.nan_to_num(of_global), self.models["diffuse_daily"][0].doubt

    def means_mj_m2(self, given: pd.DataFrame | None) -> Array:
        return np.full(self.month[-1] + 1, np.nan) if given is None else np.asarray(given["mj_m2"], float)

    def global_days(self) -> tuple[pd.DataFrame, Array]:
        """Return the estimate of the days' global, and each day's seasonal mean in MJ/m²."""
        ghi, days = self._by_models[0].copy(), self.days
        months.steer_days(ghi, days, self.month, self.means_mj_m2(self.given_global), self.place)
        known = ghi["mj_m2"].to_numpy(copy=True)
        if self.measured:
            own = known[self.by_hour]
            known[self.by_hour] = np.where(np.isnan(own), self.measured.rough_mj_m2(), own)
        climatology.fill(ghi, days, known, ghi["mj_m2"].isna().to_numpy(), "ghi")
        # A measured diffuse total is a floor for an estimated global one.
        mj_m2, floor = ghi["mj_m2"].to_numpy(), days["dhi_mj_m2"].to_numpy(float)
        ghi["mj_m2"] = np.where(ghi["is_estimated"].to_numpy() & (floor > mj_m2), floor, mj_m2)
        return ghi, climatology.usual_mj_m2(days, known)

    def diffuse_days(self, ghi: pd.DataFrame) -> pd.DataFrame:
        days, ghi_mj_m2, given_mj_m2 = self.days, ghi["mj_m2"].to_numpy(), self.means_mj_m2(self.given_diffuse)
        chosen = np.where(ghi["constants"].notna(), self._by_models[1], -1)
        global_by = [(model, chosen == place) for place, model in enumerate(self._global_models)]
        dhi = totals.diffuse_by_models(days, ghi_mj_m2, self.models["diffuse_daily"], self.place, global_by)
        months.steer_days(dhi, days, self.month, given_mj_m2, self.place, ghi_mj_m2)
        # A mean day's diffuse is the mean of real days', which is less than a model gives for their mean clearness.
        is_mean_day = (ghi["origin"].to_numpy() == CLIMATOLOGY) & dhi["is_estimated"].to_numpy()
        is_mean_day &= np.isnan(given_mj_m2)[self.month]
        climatology.fill(dhi, days, np.where(is_mean_day, np.nan, dhi["mj_m2"]), is_mean_day, "dhi")
        return dhi.assign(mj_m2=np.where(dhi["mj_m2"] > ghi_mj_m2, ghi_mj_m2, dhi["mj_m2"]))

    def take_from_planes(self, sums: Sequence[pd.DataFrame]) -> pd.DataFrame | None:
        """Give the measured hours what the planes tell of their gaps, and return that. None if there are no planes.

        Where a day or a month has a total, its hours must sum to that instead.
        """
        if not (self.measured and sums):
            return None
        grid, table = self.measured.hours, self.measured.measured
        has_total = self.days["ghi_mj_m2"].notna().to_numpy()
        if self.given is not None:
            has_total = has_total | self.given["ghi_mj_m2"].notna().to_numpy()[self.month]
        is_wanted = ~has_total[self.by_hour][grid.row] & table["ghi_w_m2"].isna().to_numpy()
        found = from_planes.on_grid(sums, grid, is_wanted)
        table["ghi_w_m2"] = table["ghi_w_m2"].fillna(found["ghi"])
        table.loc[found["ghi"].notna(), "ghi_origin"] = found["origin"]
        return found

    def with_hours(
        self, features_of_hours: pd.DataFrame, by_readings: Sequence[pd.DataFrame]
    ) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
        """Return the days' global and diffuse, and the table of hours."""
        ghi, usual_mj_m2 = self.global_days()
        if not self.measured or ghi["mj_m2"].isna().any():
            return ghi, self.diffuse_days(ghi), pd.DataFrame()
        rows = ghi.index[self.by_hour]
        own = ghi.loc[rows].reset_index(drop=True)
        hour_ghi, hour_origin, own = self.measured.global_hours(own, usual_mj_m2[rows])
        ghi.loc[rows] = own.set_axis(rows)

        dhi = self.diffuse_days(ghi)
        is_local = {task: self.models[task][0].constants != PUBLISHED for task in ("diffuse_daily", "diffuse_hourly")}
        trusts_days = is_local["diffuse_daily"] and not is_local["diffuse_hourly"]
        own = dhi.loc[rows].reset_index(drop=True)
        modelled = separating.split_hours(self.measured.hours, features_of_hours, by_readings, self.models)
        table, own = self.measured.components(hour_ghi, hour_origin, modelled, own, trusts_days)
        dhi.loc[rows] = own.set_axis(rows)
        if self.measured.has_only_beam:
            # The diffuse of these days is their global less the beam, and no model's.
            is_by_beam, labels = ghi["origin"].isin((CLEAR_SKY_BEAM, SUNSHINE)), ["origin", "constants"]
            dhi[labels] = dhi[labels].mask(is_by_beam, ghi[labels], axis=0)
        return ghi, dhi, table


def _from_monthly_sources(monthly: pd.DataFrame, days: pd.DataFrame, least_share: float) -> pd.DataFrame | None:
    """Return `monthly` for each month of the days, without what comes from the days themselves."""
    numbers, month = np.unique(months_of(days["day"]), return_inverse=True)
    rows = monthly.set_axis(months_of(monthly["day"])).reindex(numbers).reset_index(drop=True)
    columns = {name: CHANNELS[name].total_column for name in ("ghi", "dhi", "sunshine")}
    has_days = {
        name: np.bincount(month, ~np.isnan(days[column].to_numpy(float))) / np.bincount(month) >= least_share
        for name, column in columns.items()
    }
    if all(np.isnan(rows[column].to_numpy(float)[~has_days[name]]).all() for name, column in columns.items()):
        return None
    for name, column in columns.items():
        rows.loc[has_days[name], [column, f"{name}_origin"]] = np.nan
    return rows


def _with_publishers_error(ghi: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """Return global with the origin `derived` and a published model's error, where its publisher computed it."""
    is_computed = (
        rows["is_derived"].eq(True).to_numpy() & (ghi["is_estimated"].eq(False) & ghi["mj_m2"].notna()).to_numpy()
    )
    mj_m2, extra = ghi["mj_m2"].to_numpy(float), rows["extra_mj_m2"].to_numpy(float)
    spread = DEFAULT_ERRORS["global_daily" if "date" in rows else "global_monthly"].spread(0 * extra, mj_m2, extra)
    ghi = uncertainty.with_component(ghi, "filling", np.where(is_computed, spread, ghi[FILLING].to_numpy(float).T))
    return ghi.assign(
        origin=ghi["origin"].mask(is_computed, DERIVED), measured_share=ghi["measured_share"] * ~is_computed
    )


def _own_days_and_months(record: cases.Record, by_planes: Sequence[pd.DataFrame]) -> tuple[Ints, Ints]:
    """Return those that the record has, but for years at either end of which nothing is accepted."""
    totals_of = [kind.total_column for kind in CHANNELS.values()]
    accepted = (table["day"][table[totals_of].notna().any(axis=1)] for table in (record.days, record.months))
    of_planes = (starts_us(part) // DAY_US for part in by_planes)
    years = months_of(np.concatenate([*accepted, *of_planes, record.weather.index])) // 12
    day = np.union1d(record.days["day"], record.weather.index)
    month = months_of(np.concatenate([record.months["day"], day]))
    if not len(years):
        return day, month
    return day[_in_span(months_of(day) // 12, years)], month[_in_span(month // 12, years)]


def _in_span(day: Ints, others: Ints) -> Mask:
    return (day >= others.min()) & (day <= others.max()) if len(others) else np.zeros(len(day), bool)


def _measured_hours(
    record: cases.Record, hourly: pd.DataFrame, days: pd.DataFrame, place: Place
) -> hours.MeasuredHours:
    grid = Hours.of(days["day"].to_numpy(np.int64), place, starts_us(hourly))
    has_only_beam = beam_only.is_all_there_is(hourly, record.days, record.months)
    return hours.MeasuredHours(grid, hours.accepted(hourly, grid, days), days, place, has_only_beam)


def _monthly_means(
    gaps: _Gaps, sensors: Sensors, in_record: Mask, ghi: pd.DataFrame, dhi: pd.DataFrame, dni_mj_m2: Array
) -> tuple[pd.DataFrame, pd.DataFrame, Array]:
    """Return the months' global, diffuse and direct normal, from those of the days and from any monthly source."""
    # The record may begin or end in a mere corner of a month.
    is_month = np.bincount(gaps.month, in_record) / np.bincount(gaps.month) >= gaps.monthly_coverage
    is_month |= ~np.isnan(gaps.means_mj_m2(gaps.given_global))
    is_month[1:-1] = True
    given_ghi, given_dhi = gaps.given_global, gaps.given_diffuse
    if gaps.given is not None and given_ghi is not None and given_dhi is not None:
        first_day = gaps.days["day"].groupby(gaps.month).first().to_numpy(np.int64)
        given_ghi, given_dhi = sensors.judged(_with_publishers_error(given_ghi, gaps.given), given_dhi, first_day)
    return (
        months.monthly_means(ghi, gaps.month, is_month, given_ghi),
        months.monthly_means(dhi, gaps.month, is_month, given_dhi),
        ratio(np.bincount(gaps.month, dni_mj_m2), np.bincount(gaps.month), is_month),
    )


def fill(
    record: cases.Record,
    sensors: Sensors,
    by_readings: Sequence[pd.DataFrame],
    place: Place,
    models: Chains,
    monthly_coverage: float,
    by_planes: Sequence[pd.DataFrame] = (),
) -> Filled:
    """Return a station's hours, days, months and years, with their gaps filled.

    `by_readings` are from `separating.hourly_fractions`, and `by_planes` from `from_planes.hourly_sums`.
    """
    hourly, (own_day, own_months) = record.hourly, _own_days_and_months(record, by_planes)
    if not len(own_months):
        return Filled(pd.DataFrame(), pd.DataFrame(), pd.DataFrame(), pd.DataFrame())
    number = np.arange(own_months.min(), own_months.max() + 1)
    days = calendar(cases.with_hourly_sums(record.days, record.hours), whole_months(number[0], number[-1]), place)
    if len(record.weather):
        days = days.drop(columns=record.weather.columns).join(record.weather, on="day")
    in_record = _in_span(days["day"].to_numpy(), own_day)
    by_hour = in_record & _in_span(days["day"].to_numpy(), as_days(hourly["date"]))
    measured = _measured_hours(record, hourly, days[by_hour].reset_index(drop=True), place) if by_hour.any() else None
    given = _from_monthly_sources(record.months, days, monthly_coverage)
    gaps = _Gaps(days, given, by_hour, measured, models, monthly_coverage, place)

    if (plane_hours := gaps.take_from_planes(by_planes)) is not None:
        by_readings = [plane_hours.dropna(), *by_readings]
    ghi, dhi, hourly_table = gaps.with_hours(record.hours, by_readings)
    direct.close_by_beam(ghi, dhi, days, ~by_hour, place)
    day = days["day"].to_numpy(np.int64)
    if plane_hours is not None:
        from_planes.mark_days(ghi, dhi, ghi.index[by_hour], plane_hours, sensors.error_of_planes(day[by_hour]))
    ghi, dhi = sensors.judged(_with_publishers_error(ghi, days), dhi, day, gaps.learnt_doubts(ghi))
    is_widened = (ghi["doubt_lasting_sd"] + dhi["doubt_lasting_sd"]).to_numpy() > 0
    groups = (np.arange(len(day)), gaps.month, (number // 12 - number[0] // 12)[gaps.month])
    day_doubt, month_doubt, year_doubt = (sensors.doubt_kinds(day, is_widened, group) for group in groups)
    dni, is_spread = days["dni_mj_m2"].to_numpy(float, copy=True), ghi["mj_m2"].notna().to_numpy()
    if measured and len(hourly_table):
        dni[by_hour] = measured.hours.sums(hourly_table["dni_w_m2"].to_numpy()) * MJ_M2_PER_W_M2
        is_spread = ~by_hour
    spread_days = totals.as_columns(ghi, dhi).assign(date=days["date"])
    if gaps.given_diffuse is not None:
        spread_days = spreading.with_measured_months(spread_days, gaps.given_diffuse["origin"], gaps.month)
    dni[is_spread] = direct.of_days(spread_days[is_spread], dhi, place, starts_us(hourly))
    daily_table = totals.as_columns(ghi, dhi).assign(date=days["date"], doubt=day_doubt)

    month_ghi, month_dhi, month_dni = _monthly_means(gaps, sensors, in_record, ghi, dhi, dni)
    monthly_table = totals.as_columns(month_ghi, month_dhi).assign(year=number // 12 + 1970, month=number % 12 + 1)
    return Filled(
        sensors.marked_hours(hourly_table),
        daily_table.assign(dni_mj_m2=dni)[in_record],
        monthly_table.assign(dni_mj_m2=month_dni, doubt=month_doubt),
        months.yearly(number, month_ghi, month_dhi, month_dni).assign(doubt=year_doubt),
    )
