"""The `tilt` command."""

import sys
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from heliograph.flows.results import output, plane_climate
from heliograph.flows.results.climate import Location, mj_m2_per, numbers, rows_of
from heliograph.flows.results.long_term import mean_year
from heliograph.flows.results.plane_climate import Means
from heliograph.schemas import units
from heliograph.schemas.errors import UsageError
from heliograph.schemas.plane_tables import DESIGN_MONTHS
from heliograph.schemas.planes import Plane
from heliograph.transforms.arrays import ratio
from heliograph.transforms.estimation.caveats import caveats
from heliograph.transforms.planes import tilted
from heliograph.transforms.planes.design import LEAST_SUN_MJ_M2, Sunlight
from heliograph.transforms.planes.siting import MONTH_DAYS, Aim, Climate
from heliograph.transforms.steps import planes

_TILTS = range(0, 91, 10)
_IN_ROWS = ["month", *(f"{part}_mj_m2" for part in tilted.PARTS), "ghi_mj_m2", "rb", "r", "tilt", "azimuth", "model"]
_DESIGN = [column.name for column in DESIGN_MONTHS.own_columns[2:]]
_ON_SCREEN = {
    "extra_kwh_m2": "H0",
    "ghi_kwh_m2": "H",
    "kt": "KT",
    "dhi_kwh_m2": "diffuse",
    "total_kwh_m2": "plane",
    "total_low_kwh_m2": "low",
    "total_high_kwh_m2": "high",
    "measured_kwh_m2": "measured",
    "best_tilt_deg": "best tilt",
    "utilizability": "utilizability",
}


class Question(NamedTuple):
    plane: Plane
    """With the tilt 0 if the best is asked for."""
    name: str
    """Of the station's plane, if it is one."""
    wants_best_tilt: bool
    months: str | None
    best: Literal["year", "worst-month"]
    is_textbook: bool


def _sunlight(location: Location, means: Means | None, question: Question) -> tuple[Sunlight, Plane, str]:
    """Return the light, the plane with its sky, and in words what the light comes from."""
    plane = question.plane
    if question.is_textbook:
        if plane.critical_w_m2 and not question.name:
            raise UsageError("--critical needs hours that vary, which the mean days of --textbook lack")
        sunlight = plane_climate.by_textbook(location, means or Means(*location.stored_means()))
        return sunlight, plane.model_copy(update={"sky": plane.sky or "isotropic"}), "mean days, as in the textbooks"
    if means:
        return plane_climate.of_means(location, means), tilted.with_sky(plane, {}, ""), "twelve monthly means"
    tables = plane_climate.tables_of(location)
    sunlight = planes.sunlight_of(tables)
    if not sunlight.climate.days.any():
        raise UsageError(
            f'"{location.name}" has no accepted global radiation, nor anything to estimate it from. A plane gives it '
            "from readings, but not from daily totals; `heliograph status` shows what is set aside"
        )
    basis = f"the record of {location.name}" if len(sunlight.horizontal) else f"{sunlight.climate.days.sum()} days only"
    return sunlight, planes.with_sky(tables, plane, question.name), basis


def _aim(sunlight: Sunlight, question: Question) -> Aim:
    held = [int(month) + 1 for month in np.flatnonzero(sunlight.climate.days)]
    chosen = sorted({int(month) for month in numbers("--months", question.months)}) if question.months else held
    if not set(chosen) <= set(held):
        raise UsageError(f"--months: there are data for {', '.join(map(str, held))}")
    return Aim(chosen, question.best)


def _summed(label: str, own: pd.DataFrame, months: Sequence[int]) -> pd.DataFrame:
    """Return a plane's row for these months together. Their errors are taken to go together."""
    rows = own.set_index("month").loc[months]
    amounts = rows[[name for name in rows if name in tilted.SUMS or name.endswith("_kwh_m2")]]
    means = pd.DataFrame(
        [MONTH_DAYS[rows.index - 1] @ amounts / MONTH_DAYS[rows.index - 1].sum()], columns=list(amounts)
    )
    shares = {"kt": ratio(means["ghi"], means["extra"]), "utilizability": ratio(means["useful"], means["total"])}
    means["dullest_kwh_m2"] = rows["total_kwh_m2"][rows["extra"] > LEAST_SUN_MJ_M2].min()
    return tilted.with_factors(means).assign(month=label, **shares, **rows[["tilt", "azimuth"]].iloc[0])


def _roughly(climate: Climate, plane: Plane) -> pd.DataFrame:
    """Return a plane's months as the search for the best sees them."""
    sums = tilted.energies(climate.light, plane, climate.station, {"month": climate.light.month + 1}).set_index("month")
    means = (
        sums.div(climate.days[sums.index - 1], axis=0).reset_index().assign(measured=0.0, compared=0.0, useful=np.nan)
    )
    return means.assign(total_kwh_m2=means["total"] / 3.6, tilt=plane.tilt, azimuth=plane.azimuth)


def _table(sunlight: Sunlight, plane: Plane, question: Question, aim: Aim) -> pd.DataFrame:
    """Return the twelve months, then their sum, the tilts in steps, the best tilt, and the best plane of all."""
    climate = sunlight.climate
    sunlit = [month for month in aim.months if month in climate.sunlit_months]
    # No tilt helps a month without sun.
    sought = aim._replace(months=sunlit) if aim.best == "worst-month" and sunlit else aim
    best_tilt = climate.pointed(plane, int(sought.of(climate.by_tilt(plane)).argmax()))
    shown = (
        best_tilt if question.wants_best_tilt else plane if plane.tracker else climate.pointed(plane, plane.tilt or 0)
    )
    labelled = {question.name: shown, " best tilt": best_tilt, " best": climate.best_azimuth(best_tilt, sought)}
    names = {one: name for name, one in reversed(labelled.items())}
    distinct = {name: one for one, name in names.items()}
    day_sums = pd.concat(tilted.day_sums(hours) for _, hours in sunlight.hours(distinct))
    design = sunlight.design_months(sunlight.months(day_sums), distinct)
    own, of_best_tilt, of_best = (
        design[design["plane"] == names[one]].assign(tilt=one.tilt, azimuth=one.azimuth) for one in labelled.values()
    )
    in_steps = (climate.pointed(plane, tilt) for tilt in _TILTS)
    rows = [
        own.set_index("month").reindex(range(1, 13)).reset_index().assign(tilt=shown.tilt, azimuth=shown.azimuth),
        _summed("year" if len(aim.months) == 12 else "months", own, aim.months),
        *(_summed("by tilt", _roughly(climate, one), aim.months) for one in in_steps),
        _summed("best tilt", of_best_tilt, aim.months),
        _summed("best", of_best, aim.months),
    ]
    table = pd.concat(rows, ignore_index=True).astype({"tilt": float, "azimuth": float})
    # A mean day has no scatter, from which the time above a threshold comes.
    table["utilizability"] = table["utilizability"].mask(np.full(len(table), question.is_textbook))
    return table.assign(model=plane.sky, ghi_mj_m2=table["ghi"])[[*_IN_ROWS, *_DESIGN, "dullest_kwh_m2"]]


def _own_unit(location: Location) -> str:
    """Return the unit of totals in which the station's source gives global, or else kWh/m²."""
    given = (one.channels["ghi"].unit for one in location.station.sources if "ghi" in one.channels)
    return next((unit for unit in given if unit in units.J_M2_PER_TOTAL), "kWh/m2")


def _notes(location: Location, sunlight: Sunlight) -> Iterator[str]:
    yield from caveats(location.table)
    yield from map(mean_year, location.table("long_term").query("years > 0").to_dict("records"))
    if len(guessed := np.flatnonzero((sunlight.years == 0) & (sunlight.climate.days > 0))) and len(sunlight.horizontal):
        yield f"The record tells little of month {', '.join(map(str, guessed + 1))}, which rests on the other seasons."


def print_tilt(
    location: Location, means: Means | None, question: Question, unit: str | None, format: output.Format
) -> None:
    sunlight, plane, basis = _sunlight(location, means, question)
    aim = _aim(sunlight, question)
    table, notes = _table(sunlight, plane, question, aim), [] if means else list(_notes(location, sunlight))
    if format != "table":
        sys.stderr.writelines(f"{line}\n" for line in notes)
        output.print_rows(format, list(table), rows_of(table.round(4)))
        return
    unit, size_mj_m2 = mj_m2_per(unit or _own_unit(location))
    title = (
        f"the tracker {plane.tracker}"
        if plane.tracker
        else "tilt {tilt:g}°, azimuth {azimuth:g}°".format(**table.iloc[0])
    )
    print(f"Means per day in {unit} at {title}; {plane.sky} sky, from {basis}", *notes, sep="\n", end="\n\n")
    _print_table(table, plane, aim, unit, size_mj_m2)


def _print_table(table: pd.DataFrame, plane: Plane, aim: Aim, unit: str, size_mj_m2: float) -> None:
    amounts = [name for name in table if name.endswith("_kwh_m2")]
    digits = int(np.clip(2 + np.ceil(np.log10(size_mj_m2 / 3.6)), 0, 2))
    table = table.assign(**table[amounts] * 3.6 / size_mj_m2)
    places = dict.fromkeys(amounts, digits) | {"kt": 2, "utilizability": 3, "best_tilt_deg": 0}
    texts = {name: table[name].map(f"{{:.{count}f}}".format, na_action="ignore") for name, count in places.items()}
    shown = table.assign(**texts).rename(columns=_ON_SCREEN)
    months = shown[["month", *_ON_SCREEN.values()]][:13].dropna(axis=1, how="all").dropna(subset="plane")
    months = months.drop(columns=[] if plane.critical_w_m2 else ["utilizability"], errors="ignore")
    output.write_table(list(months), rows_of(months.fillna("")), sys.stdout)
    print("\nH0 is extraterrestrial, and H global." + " Low to high is the plane's 90 % interval." * ("low" in months))
    if "utilizability" in months:
        print(f"The utilizability is the share of the energy that hours have above {plane.critical_w_m2:g} W/m².")
    for dullest in shown[shown["is_design_month"].fillna(False).astype(bool)].itertuples():
        print(
            f"The design month, the plane's dullest of the year, is month {dullest.month}, with {dullest.plane} {unit}."
        )
    is_year = len(aim.months) == 12
    period = "the year" if is_year else f"months {', '.join(map(str, aim.months))}"
    total_mj_m2 = table["total_mj_m2"][12] * MONTH_DAYS[np.array(aim.months) - 1].sum()
    print(f"Over {period}: {total_mj_m2:,.0f} MJ/m², or {total_mj_m2 / 3.6:,.0f} kWh/m²\n")
    output.write_table(["tilt", "plane"], zip(_TILTS, shown["plane"][13:-2], strict=True), sys.stdout)
    best_tilt, best = shown[-2:].itertuples()
    print(f"\nFor {'the dullest sunlit month of ' * (aim.best != 'year')}{period}, as means per day in {unit}:")
    gains = [one.plane if aim.best == "year" else one.dullest_kwh_m2 for one in (best_tilt, best)]
    print(f"  best tilt at azimuth {best_tilt.azimuth:g}°: {best_tilt.tilt:g}°, with {gains[0]}")
    print(f"  best of all: tilt {best.tilt:g}° and azimuth {best.azimuth:g}°, with {gains[1]}")
