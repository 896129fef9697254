"""A station's years summed up: the mean, the parts of its uncertainty, P50 to P99, and the trend."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from heliograph.schemas.columns import Table
from heliograph.schemas.long_term import (
    EXCEEDANCE,
    EXCEEDED_PCT,
    HORIZON_YEARS,
    LONG_TERM,
    MEASURED,
    PLANE,
    SUNSHINE,
    UNCERTAINTY,
    WEATHER,
)
from heliograph.schemas.results import ESTIMATED_YEARLY
from heliograph.transforms.arrays import Z_90, Array, Ints
from heliograph.transforms.diagnosis.periods import counted
from heliograph.transforms.estimation import trend, uncertainty
from heliograph.transforms.estimation.sensors import Sensors, stated_uncertainty
from heliograph.transforms.estimation.trend import SensorChanges, independent_years
from heliograph.transforms.estimation.years import best_basis, spans, years_that_count

# From fewer years, a standard deviation is uncertain by more than a factor of three.
_LEAST_FOR_VARIABILITY = 5
_RECENT_YEARS, _LEAST_FOR_RECENT = 10, 15
# Years vary by 3.9 to 7.2 % at the long test stations.
_TYPICAL_VARIABILITY = 0.06
_SOURCES = {PLANE: "a sensor in a tilted plane", SUNSHINE: "sunshine", WEATHER: "the weather or from neighbours"}


class _Component(NamedTuple):
    """One independent cause of error in the mean, with its standard error as a share."""

    standard: float
    basis: str


def long_term(yearly: pd.DataFrame, months: pd.DataFrame, sensors: Sensors) -> dict[Table, pd.DataFrame]:
    """Return `long_term`, `uncertainty` and `exceedance`, from the years of `fill` and the months of `with_shares`."""
    years = years_that_count(months)
    basis = best_basis(years)
    if not len(years[basis]):
        row = _row({"years": 0}, ["No calendar year is four fifths complete."])
        return {LONG_TERM: row, UNCERTAINTY: pd.DataFrame(), EXCEEDANCE: pd.DataFrame()}
    used, measured = (yearly.set_index("year").loc[years[name]] for name in (basis, MEASURED))
    mean, found = used["ghi_kwh_m2"].mean(), _description(used, basis, months)
    changes = SensorChanges.of(sensors.spells, years[basis])
    variability = _variability(measured["ghi_kwh_m2"].to_numpy(float))
    of_the_mean = _components(used, found["measured_share"], variability.standard, sensors, changes)
    error = float(np.linalg.norm([part.standard for part in of_the_mean.values()]))
    exceedance = _exceedance(mean, error, variability.standard)

    found |= _columns("ghi", "kwh_m2", mean, max(mean * (1 - Z_90 * error), 0), mean * (1 + Z_90 * error))
    found |= _p90(exceedance["p90_kwh_m2"].iloc[0], mean, error, variability.standard, len(measured))
    notes = [] if basis == MEASURED else [f"The mean includes years that are estimated from {_SOURCES[basis]}."]
    if changes.in_words:
        notes.append(f"The years span a `sensor_change` ({changes.in_words}); the intervals allow for either level.")
    of_measured, note = _of_measured_years(measured, sensors)
    rows = [
        (name, 100 * part.standard, part.basis) for name, part in (of_the_mean | {"variability": variability}).items()
    ]
    return {
        LONG_TERM: _row(found | of_measured, [*notes, *filter(None, [note])]),
        UNCERTAINTY: pd.DataFrame(rows, columns=["component", "standard_pct", "basis"]),
        EXCEEDANCE: exceedance,
    }


def of_means(yearly: pd.DataFrame, months: pd.DataFrame) -> dict[Table, pd.DataFrame]:
    """Return those tables for long-term monthly means, and `estimated_yearly`. Nothing that needs years is given."""
    found: dict[str, Any] = {"years": 0}
    note = "The long-term monthly means do not cover the year."
    if len(usable := years_that_count(months)[WEATHER]):
        year = yearly.set_index("year").loc[usable[0]]
        found |= {name: year[name] for name in year.index if name.endswith("kwh_m2") or name == "measured_share"}
        found["basis"] = best_basis(years_that_count(months))
        note = "From long-term monthly means, which tell nothing of how years vary. The interval leaves that out."
    return dict.fromkeys((ESTIMATED_YEARLY, UNCERTAINTY, EXCEEDANCE), pd.DataFrame()) | {LONG_TERM: _row(found, [note])}


def _columns(name: str, unit: str, value: float, low: float, high: float) -> dict[str, float]:
    return {f"{name}_{unit}": value, f"{name}_low_{unit}": low, f"{name}_high_{unit}": high}


def _row(found: dict[str, Any], notes: list[str]) -> pd.DataFrame:
    row = dict.fromkeys(column.name for column in LONG_TERM.own_columns) | found
    return pd.DataFrame([row | {"note": " ".join(notes) or None}])


def _kinds(doubts: Sequence[str]) -> str | None:
    return ", ".join(sorted({kind for text in doubts for kind in text.split(", ")})) or None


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
        "doubt": _kinds(used["doubt"].dropna()),
    }


def _spread(sums: Array) -> float:
    return float(sums.std(ddof=1) / sums.mean())


def _variability(measured_sums: Array) -> _Component:
    years = counted(len(measured_sums), "measured year")
    if len(measured_sums) < _LEAST_FOR_VARIABILITY:
        return _Component(_TYPICAL_VARIABILITY, f"assumed: a typical one, since {years} cannot tell")
    return _Component(_spread(measured_sums), f"the standard deviation of {years}")


def _components(
    used: pd.DataFrame, measured_share: float, variability: float, sensors: Sensors, changes: SensorChanges
) -> dict[str, _Component]:
    """Return the causes of error in the mean. A sensor or a model errs alike in every year, so neither averages out."""
    sums = used["ghi_kwh_m2"].to_numpy(float)
    count, changed = independent_years(sums), changes.in_words and f"sensor_change ({changes.in_words})"

    def component(name: str, basis: str, further: Array | float = 0.0) -> _Component:
        below_and_above = np.nansum(uncertainty.components(used)[name][:2], axis=1) / sums.sum()
        # A doubt leans to one side, but the budget is normal: the further side counts for both.
        return _Component(np.maximum(below_and_above, further).max() / Z_90, basis)

    kinds = _kinds([*used["doubt"].dropna(), *["sensor_change"] * bool(changed)])
    suspected = kinds and kinds.replace("sensor_change", changed or "sensor_change")
    sample = variability / np.sqrt(count)
    return {
        "instrument": component("instrument", _instrument_basis(sensors, used.index.to_numpy())),
        "filling": component("filling", f"the models' errors; {100 * measured_share:.1f} % is measured"),
        "doubt": component("doubt", suspected or "no finding doubts these years", changes.shifts(sums)),
        "sample": _Component(sample, f"the variability over √{count:.1f}, for {counted(len(sums), 'year')}"),
    }


def _instrument_basis(sensors: Sensors, years: Ints) -> str:
    if not sensors.has_pyranometer:
        return "there is no horizontal pyranometer; `filling` holds the error of the sensors that the models rest on"
    stated = dict.fromkeys(stated_uncertainty(instrument) for _, instrument in sensors.instruments("ghi"))
    told = " or ".join(f"half of {pct:g} %, {whence}" for pct, whence in stated)
    corrections = [one for one in sensors.spells if one.channel == "ghi" and one.gain_sd]
    is_corrected = any(trend.shares_of_years(one, years).any() for one in corrections)
    return told + "; with the error of a correction" * is_corrected


def _exceedance(mean: float, error: float, variability: float) -> pd.DataFrame:
    """Return that table. The errors are normal, and only the variability shrinks with the years."""
    years = np.array(HORIZON_YEARS)
    sd = np.hypot(error, variability / np.sqrt(years))
    exceeded = {f"p{pct}_kwh_m2": mean * (1 - stats.norm.ppf(pct / 100) * sd).clip(0) for pct in EXCEEDED_PCT}
    return pd.DataFrame({"years": years, **exceeded})


def _p90(p90: float, mean: float, error: float, variability: float, measured_years: int) -> dict[str, float]:
    """Return P90, and the range in which the sum lies that nine of the true climate's years in ten exceed."""
    below_mean = mean * stats.norm.ppf(0.9) * variability
    # The relative error of a standard deviation; a typical one is about as good as the fewest years' own.
    of_variability = below_mean / np.sqrt(2 * (max(measured_years, _LEAST_FOR_VARIABILITY) - 1))
    low, high = mean - below_mean + Z_90 * np.hypot(mean * error, of_variability) * np.array([-1, 1])
    return _columns("ghi_p90", "kwh_m2", p90, float(np.clip(low, 0, p90)), high)


def _of_measured_years(measured: pd.DataFrame, sensors: Sensors) -> tuple[dict[str, float], str | None]:
    """Return the columns of the variability and the trend, and a note on those that the years are too few for."""
    years, sums, count = measured.index.to_numpy(), measured["ghi_kwh_m2"].to_numpy(float), len(measured)
    if count < _LEAST_FOR_VARIABILITY:
        return {}, (
            f"There is no variability or trend from {counted(count, 'measured year')}: they need "
            f"{_LEAST_FOR_VARIABILITY} and {trend.LEAST_YEARS}. "
            f"The interval and P90 assume that years vary by {100 * _TYPICAL_VARIABILITY:.0f} %."
        )
    changes = SensorChanges.of(sensors.spells, years)
    if_doubts_hold = sums + (measured["doubt_above"] - measured["doubt_below"]).to_numpy(float)
    # The interval reaches down to what is left if the sensor's changes and suspected faults are taken out.
    spread, levelled = 100 * _spread(sums), 100 * _spread(if_doubts_hold / changes.level)
    low, high = np.sqrt((count - 1) / stats.chi2.ppf([0.975, 0.025], count - 1))
    found = _columns("variability", "pct", spread, low * min(spread, levelled), high * spread)
    if count < trend.LEAST_YEARS:
        return found, f"There is no trend from {count} measured years: it needs {trend.LEAST_YEARS}."
    return found | _columns("trend", "pct_per_decade", *(100 * trend.per_decade(sums, if_doubts_hold, changes))), None
