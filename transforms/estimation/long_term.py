"""A station's years summed up: the mean, its variability, P90 and the trend."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from heliograph.schemas.long_term import LONG_TERM, MEASURED, SUNSHINE, WEATHER
from heliograph.transforms.arrays import Array, Ints, Mask, as_days, months_of, ratio
from heliograph.transforms.diagnosis.periods import counted, date_text
from heliograph.transforms.diagnosis.spells import Spell, confirmed_doubts, spells_in
from heliograph.transforms.estimation import origins
from heliograph.transforms.estimation.origins import CLIMATOLOGY

# Models pull a year towards the mean, and the climatology is the mean: a year counts only if little of it is theirs.
_LEAST_SHARE, _MOST_CLIMATOLOGY = 0.8, 0.2
# With this many years of one basis, the years of a weaker one would add more error than they take away.
ENOUGH_YEARS = 10
# From fewer years, a standard deviation is uncertain by more than a factor of three, and a trend is the weather's.
_LEAST_FOR_VARIABILITY, _LEAST_FOR_TREND = 5, 10
_RECENT_YEARS, _LEAST_FOR_RECENT = 10, 15
# Where the record cannot tell: about the largest variability among the test stations.
_ASSUMED_VARIABILITY = 0.07
# A spell of wrong calibration is worth a word if it moves the mean or the trend by this much.
_LEAST_BIAS, _LEAST_FALSE_TREND_PER_DECADE = 0.01, 0.005
_TAILS = np.array([0.025, 0.975])
_EXCEEDED = 0.9


class Interval(NamedTuple):
    value: float
    low: float
    high: float

    def columns(self, name: str, unit: str, scale: float = 1) -> dict[str, float]:
        ends = (f"{name}_{unit}", f"{name}_low_{unit}", f"{name}_high_{unit}")
        return {column: scale * value for column, value in zip(ends, self, strict=True)}


def with_shares(
    months: pd.DataFrame, days: pd.DataFrame, measured: tuple[pd.DataFrame, pd.DataFrame], spells: pd.DataFrame
) -> pd.DataFrame:
    """Return `estimated_monthly`, with the shares that rest on sunshine and on the climatology.

    `days` is `estimated_daily`, and `measured` are `monthly` and `daily`. Radiation that its publisher computed from
    sunshine does not count as measured.
    """
    monthly, daily = measured
    month, day = _month_numbers(months), as_days(days["date"])
    place = pd.Index(month).get_indexer(months_of(day)) + 1

    def share_of_days(is_so: Mask, where_no_days: Any) -> Array:
        count, size = (np.bincount(place, weights, len(month) + 1)[1:] for weights in (is_so, None))
        return np.asarray(np.where(size > 0, ratio(count, size), where_no_days))

    is_computed, is_derivation = np.zeros(len(day), bool), spells["kind"].to_numpy(object) == "derived_radiation"
    for first, last in zip(*(as_days(spells[end])[is_derivation] for end in ("first_date", "last_date")), strict=True):
        is_computed |= (day >= first) & (day <= last)
    has_only_sunshine = ~np.isnan(daily["sunshine_h"].to_numpy(float)) & np.isnan(daily["ghi_mj_m2"].to_numpy(float))
    origin, month_origin = (table["ghi_origin"].to_numpy(object, na_value="") for table in (days, months))
    is_from_beam = np.isin(origin, (origins.SUNSHINE, origins.CLEAR_SKY_BEAM))
    has_sunshine = np.isin(day, as_days(daily["date"])[has_only_sunshine]) | is_from_beam | is_computed
    months_with_sunshine = _month_numbers(monthly)[~np.isnan(monthly["sunshine_h"].to_numpy(float))]
    measured_share = (months["measured_share"].to_numpy(float) - share_of_days(is_computed, 0)).clip(0)
    sunshine_share = np.maximum(share_of_days(has_sunshine, 0), np.isin(month, months_with_sunshine))
    return months.assign(
        measured_share=measured_share,
        sunshine_share=np.minimum(sunshine_share, 1 - measured_share),
        climatology_share=share_of_days(origin == CLIMATOLOGY, month_origin == CLIMATOLOGY),
    )


def _month_numbers(months: pd.DataFrame) -> Ints:
    """Return each row's month, counted from January 1970."""
    return np.asarray((months["year"].to_numpy(np.int64) - 1970) * 12 + months["month"].to_numpy(np.int64) - 1)


def years_that_count(months: pd.DataFrame) -> dict[str, Ints]:
    """Return the usable years by basis, the best first; each includes those before it.

    `months` come from `with_shares`.
    """
    mj_m2 = months["ghi_mj_m2"].to_numpy(float)
    is_known = ~np.isnan(mj_m2)
    years, year = np.unique(months["year"].to_numpy(np.int64)[is_known], return_inverse=True)
    month = months["month"].to_numpy(np.int64)[is_known]
    # A dark month matters little to the year's sum.
    weight = np.bincount(month, mj_m2[is_known])[month] / np.bincount(month)[month]
    measured, sunshine, climatology = (
        ratio(
            np.bincount(year, weight * np.nan_to_num(months[name].to_numpy(float)[is_known])), np.bincount(year, weight)
        )
        for name in ("measured_share", "sunshine_share", "climatology_share")
    )
    is_whole = (np.bincount(year) == 12) & (climatology <= _MOST_CLIMATOLOGY)
    return {
        MEASURED: years[is_whole & (measured >= _LEAST_SHARE)],
        SUNSHINE: years[is_whole & (measured + sunshine >= _LEAST_SHARE)],
        WEATHER: years[is_whole],
    }


def best_basis(years: dict[str, Ints]) -> str:
    """Return the first basis with enough years, else the first with the most."""
    return max(years, key=lambda basis: min(len(years[basis]), ENOUGH_YEARS))


def spans(years: Ints) -> str:
    """Return the years as text, like `1979-1990, 1992, 1994-2022`."""
    runs = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def long_term(yearly: pd.DataFrame, months: pd.DataFrame, finding_spells: pd.DataFrame) -> pd.DataFrame:
    """Return the one row of `long_term`, from `estimated_yearly`, the months of `with_shares`, and `finding_spells`."""
    years = years_that_count(months)
    basis = best_basis(years)
    if not len(years[basis]):
        return _row({"years": 0}, ["No calendar year is four fifths complete."])
    by_year = yearly.set_index("year")
    used, measured = by_year.loc[years[basis]], by_year.loc[years[MEASURED], "ghi_kwh_m2"]
    spells = spells_in(finding_spells)
    sensor, sensor_of_measured = _Sensor.of(spells, years[basis]), _Sensor.of(spells, years[MEASURED])
    sums = used["ghi_kwh_m2"].to_numpy(float)
    has_variability = len(measured) >= _LEAST_FOR_VARIABILITY
    spread = _spread(measured.to_numpy()) if has_variability else _ASSUMED_VARIABILITY
    doubt = sensor.doubt(sums) + _error_of_sums(used) * np.array([-1, 1])
    found = _description(used, basis, months) | _mean(sums, spread, len(measured), doubt).columns("ghi", "kwh_m2")
    notes = [] if basis == MEASURED else [f"The mean includes years that are estimated from {_SOURCES[basis]}."]
    notes += sensor.notes(sums)

    if not has_variability:
        notes.append(
            f"There is no variability, P90 or trend from {counted(len(measured), 'measured year')}: they need "
            f"{_LEAST_FOR_VARIABILITY}, and the trend {_LEAST_FOR_TREND}. "
            f"The mean's interval assumes that years vary by {100 * _ASSUMED_VARIABILITY:.0f} %."
        )
        return _row(found, notes)
    levelled_spread = _spread(measured.to_numpy() / sensor_of_measured.level)
    found |= _variability(spread, levelled_spread, len(measured)).columns("variability", "pct", 100)
    found |= _p90(sums.mean(), spread, _independent(measured.to_numpy()), doubt).columns("ghi_p90", "kwh_m2")
    if len(measured) < _LEAST_FOR_TREND:
        notes.append(f"There is no trend from {len(measured)} measured years: it needs {_LEAST_FOR_TREND}.")
    elif sensor_of_measured.fakes_a_trend:
        notes.append("There is no trend, since a change in the sensor cannot be told from one in the sky.")
    else:
        found |= _trend_per_decade(years[MEASURED], measured.to_numpy()).columns("trend", "pct_per_decade", 100)
    return _row(found, notes)


_SOURCES = {SUNSHINE: "sunshine", WEATHER: "the weather or from neighbours"}


def _row(found: dict[str, Any], notes: list[str]) -> pd.DataFrame:
    row = dict.fromkeys(column.name for column in LONG_TERM.own_columns) | found
    return pd.DataFrame([row | {"note": " ".join(notes) or None}])


def _description(used: pd.DataFrame, basis: str, months: pd.DataFrame) -> dict[str, Any]:
    own_months = months[months["year"].isin(used.index)]
    recent = used["ghi_kwh_m2"].iloc[-_RECENT_YEARS:]
    return {
        "years": len(used),
        "first_year": used.index[0],
        "last_year": used.index[-1],
        "years_used": spans(used.index.to_numpy()),
        "basis": basis,
        "measured_share": np.average(own_months["measured_share"], weights=own_months["ghi_mj_m2"]).clip(0, 1),
        "dni_kwh_m2": used["dni_kwh_m2"].mean(skipna=False),
        "dhi_kwh_m2": used["dhi_kwh_m2"].mean(skipna=False),
        "recent_ghi_kwh_m2": recent.mean() if len(used) >= _LEAST_FOR_RECENT else None,
    }


class _Sensor(NamedTuple):
    """What the findings say that the pyranometer read in each year, as factors."""

    years: Ints
    ageing: Array
    calibration: Array
    changes: list[str]

    @classmethod
    def of(cls, spells: list[Spell], years: Ints) -> "_Sensor":
        first_days = as_days((years - 1970).astype("datetime64[Y]"))
        day = first_days[:, None] + np.arange(365)
        ageing, calibration, changes = np.ones(len(years)), np.ones(len(years)), []
        for spell in confirmed_doubts(spells, "ghi"):
            calibration *= 1 + spell.size / 100 * spell.covers(day).mean(axis=1)
        for spell in (one for one in spells if one.kind == "sensor_change"):
            progress = ((day - spell.first) / (spell.last + 1 - spell.first)).clip(0, 1)
            if len(np.unique(progress)) > 1:
                ageing *= 1 + spell.size / 100 * progress.mean(axis=1)
                when = "-".join(dict.fromkeys(date_text(end)[:4] for end in (spell.first, spell.last)))
                changes.append(f"{spell.size:+.0f} % in {when}")
        return cls(years, ageing, calibration, changes)

    @property
    def level(self) -> Array:
        return self.ageing * self.calibration

    @property
    def fakes_a_trend(self) -> bool:
        false_trend = 10 * stats.linregress(self.years, self.calibration).slope
        return bool(self.changes) or bool(abs(false_trend) >= _LEAST_FALSE_TREND_PER_DECADE)

    def doubt(self, sums: Array) -> Array:
        """Return how far down and up the mean would move, if the sensor was right at its lowest or at its highest."""
        shifts = (sums / self.level).mean() * np.array([self.ageing.min(), self.ageing.max()]) - sums.mean()
        return np.array([min(shifts[0], 0), max(shifts[1], 0)])

    def notes(self, sums: Array) -> list[str]:
        notes = []
        if self.changes:
            changes = ", ".join(self.changes)
            notes.append(f"The years span a `sensor_change` ({changes}); the intervals allow for either level.")
        if abs(bias := sums.sum() / (sums / self.calibration).sum() - 1) >= _LEAST_BIAS:
            notes.append(f"A `calibration` finding may move the mean by {100 * bias:+.0f} %; its interval allows that.")
        return notes


def _error_of_sums(used: pd.DataFrame) -> float:
    """Return half the 95 % interval that the years' own errors give their mean, all components together, in kWh/m².

    A model or a sensor errs alike in every year, so none of it averages out.
    """
    half_widths = (used["ghi_high_kwh_m2"] - used["ghi_low_kwh_m2"]).fillna(0) / 2
    return float(half_widths.mean() * stats.norm.ppf(0.975) / stats.norm.ppf(0.95))


def _spread(sums: Array) -> float:
    return float(sums.std(ddof=1) / sums.mean())


def _independent(values: Array) -> float:
    """Return the effective number of independent years. Bright years come in runs, so it is less than their count."""
    if len(values) < _LEAST_FOR_TREND or not values.std():
        return len(values)
    likeness = np.clip(np.corrcoef(values[1:], values[:-1])[0, 1], 0, 1)
    return float(max(len(values) * (1 - likeness) / (1 + likeness), _LEAST_FOR_VARIABILITY))


def _mean(sums: Array, spread: float, measured_years: int, doubt: Array) -> Interval:
    count = _independent(sums)
    is_spread_assumed = measured_years < _LEAST_FOR_VARIABILITY
    quantiles = stats.norm.ppf(_TAILS) if is_spread_assumed else stats.t.ppf(_TAILS, min(count, measured_years) - 1)
    return Interval(sums.mean(), *(sums.mean() * (1 + quantiles * spread / np.sqrt(count)) + doubt))


def _variability(spread: float, levelled_spread: float, count: int) -> Interval:
    """Return the variability between years, as a share.

    The interval reaches down to what is left if the sensor's changes are taken out.
    """
    low, high = np.sqrt((count - 1) / stats.chi2.ppf(_TAILS[::-1], count - 1))
    return Interval(spread, low * min(spread, levelled_spread), high * spread)


def _p90(mean: float, spread: float, count: float, doubt: Array) -> Interval:
    """Return the sum that nine years in ten exceed, with its interval from the noncentral t.

    Years are taken as normal, with a mean and spread that are known only from this sample.
    """
    below = stats.t.ppf(_EXCEEDED, count - 1) * np.sqrt(1 + 1 / count)
    ends_below = stats.nct.ppf(_TAILS[::-1], count - 1, stats.norm.ppf(_EXCEEDED) * np.sqrt(count)) / np.sqrt(count)
    return Interval(mean * (1 - below * spread), *(mean * (1 - ends_below * spread) + doubt))


def _trend_per_decade(years: Ints, sums: Array) -> Interval:
    decades, shares = years / 10, sums / sums.mean()
    line = stats.linregress(decades, shares)
    freedom = _independent(shares - line.slope * decades) - 2
    error = line.stderr * np.sqrt((len(years) - 2) / freedom)
    return Interval(line.slope, *(line.slope + stats.t.ppf(_TAILS, freedom) * error))
