"""What a system is sized from: the tables `design_months` and `dull_spells`."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliograph.schemas.plane_tables import SPELL_DAYS
from heliograph.schemas.planes import Plane
from heliograph.schemas.project import Station
from heliograph.schemas.units import KWH_PER_MJ
from heliograph.transforms.arrays import Z_90, Array, Ints, Mask, as_dates, months_of, ratio
from heliograph.transforms.planes import tilted
from heliograph.transforms.planes.daylight import Daylight
from heliograph.transforms.planes.siting import Climate

MONTHLY = "monthly"
LEAST_SUN_MJ_M2 = 0.01
"""A month with less extraterrestrial radiation a day counts as polar night."""
# With fewer years, a month's global is taken to vary by this share, and a plane by R times as much.
_LEAST_YEARS, _USUAL_VARIABILITY, _MOST_VARIABILITY = 5, 0.12, 0.3
# A year has a lowest sum if each of its months has this many spells.
_LEAST_SPELLS_A_MONTH = 10


class Lot(NamedTuple):
    """The light of some whole days."""

    basis: str
    part: str
    """The name under which its hours are stored."""
    light: Daylight


@dataclass
class Sunlight:
    """A place's light, and the one way from it to a plane's hours, months and mean year."""

    station: Station
    lots: Callable[[], Iterable[Lot]]
    horizontal: pd.DataFrame
    """Rows like those of `estimated_monthly`, whose intervals reach the planes."""
    months_of_days: Ints
    """Those, from 1970, that are made of their days. The others come on the basis `monthly`, or do not count."""
    years: Array
    """For each calendar month, how many years' weather it rests on; infinitely many for long-term means."""
    measured: Callable[[], pd.DataFrame | None] = lambda: None
    """Reads what the planes' own sensors give, as `tilted.measured_hours` returns it."""

    def _counts(self, day: Ints, basis: str | pd.Series) -> Mask:
        """Return which days make up the mean year."""
        return np.asarray(np.isin(months_of(day), self.months_of_days) | (basis == MONTHLY))

    @cached_property
    def climate(self) -> Climate:
        return Climate.of((lot.light.take(self._counts(lot.light.day, lot.basis)) for lot in self.lots()), self.station)

    def hours(self, planes: Mapping[str, Plane]) -> Iterator[tuple[Lot, pd.DataFrame]]:
        """Yield each lot with the planes' sums by hour."""
        by_sensors = self.measured()
        for lot in self.lots():
            measured = None if lot.basis == MONTHLY else by_sensors
            yield lot, tilted.hours(lot.light, planes, self.station, lot.basis, measured)

    def months(self, day_sums: pd.DataFrame) -> pd.DataFrame:
        """Return `tilted.monthly_table` of the days that make up the mean year."""
        counts = self._counts(day_sums["day"].to_numpy(), day_sums["basis"])
        return tilted.monthly_table(day_sums[counts], self.horizontal)

    def design_months(self, months: pd.DataFrame, planes: Mapping[str, Plane]) -> pd.DataFrame:
        """Return that table, with the means of `tilted.SUMS`, from the result of `months`."""
        tables = [
            _mean_year(own, self.climate.by_tilt(planes[name]), self.years).assign(plane=name)
            for name, own in months.groupby("plane")
        ]
        return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def _mean_year(months: pd.DataFrame, by_tilt: Array, years: Array) -> pd.DataFrame:
    """Return one plane's rows of `design_months`, from its rows of `tilted.monthly_table`."""
    by_month = months.groupby("month")
    rows = by_month[[*tilted.SUMS, "total_low_mj_m2", "total_high_mj_m2"]].mean().reset_index()
    # Only the years in which the sensor measured tell how it differs from the model.
    rows = tilted.with_factors(rows, least_measured=0).assign(model=months["model"].iloc[0])
    total, place = rows["total"].to_numpy(), rows["month"].to_numpy() - 1
    rows["measured_mj_m2"] = rows["measured_mj_m2"].where(by_month["measured_mj_m2"].count().to_numpy() > 0)
    usual_sd = total * (_USUAL_VARIABILITY * np.fmax(rows["r"], 1)).clip(upper=_MOST_VARIABILITY)
    sd = np.where((years[place] >= _LEAST_YEARS) & (by_month.size() > 1), by_month["total"].std(), usual_sd)
    by_sample = Z_90 * sd / np.sqrt(years[place].clip(1))
    mj_m2 = {
        **{name: rows[name] for name in ("extra", "ghi", "total")},
        "dhi": (rows["ghi"] - rows["flat_beam"]).clip(0),
        "total_low": (total - np.hypot(total - rows["total_low_mj_m2"], by_sample)).clip(0),
        "total_high": total + np.hypot(rows["total_high_mj_m2"] - total, by_sample),
        "measured": rows["measured_mj_m2"],
    }
    has_sun = rows["extra"].to_numpy() > LEAST_SUN_MJ_M2
    return rows.assign(
        **{f"{name}_kwh_m2": values * KWH_PER_MJ for name, values in mj_m2.items()},
        kt=ratio(rows["ghi"], rows["extra"], has_sun),
        best_tilt_deg=np.where(has_sun, by_tilt[:, place].argmax(axis=0), np.nan),
        utilizability=ratio(rows["useful"], total).clip(0, 1),
        is_design_month=pd.array(rows.index == total.argmin() if len(rows) == 12 else [None] * len(rows), "boolean"),
        years=pd.array(np.where(np.isinf(years[place]), np.nan, years[place]), "Int64"),
    )


def dull_spells(day_sums: pd.DataFrame) -> pd.DataFrame:
    """Return that table, from the sums of the days whose weather is known."""
    rows = []
    for name, own in day_sums.groupby("plane"):
        totals = own.set_index("day")["total"].reindex(range(own["day"].min(), own["day"].max() + 1)) * KWH_PER_MJ
        for length in SPELL_DAYS:
            # Rounded, so that of equal sums the first is named.
            sums = totals.rolling(length).sum().shift(1 - length).dropna().clip(0).round(9)
            if len(sums):
                rows.append((name, length, sums.min(), sums.idxmin(), _yearly_lowest(sums)))
    table = pd.DataFrame(rows, columns=["plane", "days", "lowest_kwh_m2", "day", "yearly_lowest_kwh_m2"])
    return table.assign(first_date=as_dates(table["day"]))


def _yearly_lowest(sums: pd.Series) -> float:
    """Return the median of the whole years' lowest sums, which are given by their first day."""
    by_month = sums.groupby(months_of(sums.index.to_numpy()))
    lowest = by_month.min()[by_month.size() >= _LEAST_SPELLS_A_MONTH]
    by_year = lowest.groupby(lowest.index // 12)
    return float(by_year.min()[by_year.size() == 12].median())
