"""The `tilt` command."""

import sys
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from heliograph.flows.results import output, plane_climate
from heliograph.flows.results.climate import Location, mj_m2_per, numbers, rows_of
from heliograph.flows.results.long_term import mean_year
from heliograph.flows.results.plane_climate import Means
from heliograph.schemas import units
from heliograph.schemas.errors import UsageError
from heliograph.schemas.planes import Plane
from heliograph.transforms.estimation.caveats import caveats
from heliograph.transforms.planes import tilted
from heliograph.transforms.planes.design import Sunlight
from heliograph.transforms.planes.siting import MONTH_DAYS, Aim
from heliograph.transforms.planes.tilt_table import TILTS_DEG, tilt_table
from heliograph.transforms.steps import planes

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


class Request(NamedTuple):
    """What the flags ask for."""

    plane: Plane
    """With the tilt 0 if the best is asked for."""
    name: str
    """Of the station's plane, if it is one."""
    wants_best_tilt: bool
    months: str | None
    best: Literal["year", "worst-month"]
    is_textbook: bool


def _sunlight(location: Location, means: Means | None, request: Request) -> tuple[Sunlight, Plane, str]:
    """Return the light, the plane with its sky, and in words what the light comes from."""
    plane = request.plane
    if request.is_textbook:
        if plane.critical_w_m2 and not request.name:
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
    return sunlight, planes.with_sky(tables, plane, request.name), basis


def _aim(sunlight: Sunlight, request: Request) -> Aim:
    held = [int(month) + 1 for month in np.flatnonzero(sunlight.climate.days)]
    chosen = sorted({int(month) for month in numbers("--months", request.months)}) if request.months else held
    if not set(chosen) <= set(held):
        raise UsageError(f"--months: there are data for {', '.join(map(str, held))}")
    return Aim(chosen, request.best)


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
    location: Location, means: Means | None, request: Request, unit: str | None, format: output.Format
) -> None:
    sunlight, plane, basis = _sunlight(location, means, request)
    aim = _aim(sunlight, request)
    table = tilt_table(sunlight, plane, request.name, request.wants_best_tilt, aim)
    if request.is_textbook:  # a mean day has no scatter, from which the time above a threshold comes
        table["utilizability"] = np.nan
    notes = [] if means else list(_notes(location, sunlight))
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
    output.write_table(["tilt", "plane"], zip(TILTS_DEG, shown["plane"][13:-2], strict=True), sys.stdout)
    best_tilt, best = shown[-2:].itertuples()
    print(f"\nFor {'the dullest sunlit month of ' * (aim.best != 'year')}{period}, as means per day in {unit}:")
    gains = [one.plane if aim.best == "year" else one.dullest_kwh_m2 for one in (best_tilt, best)]
    print(f"  best tilt at azimuth {best_tilt.azimuth:g}°: {best_tilt.tilt:g}°, with {gains[0]}")
    print(f"  best of all: tilt {best.tilt:g}° and azimuth {best.azimuth:g}°, with {gains[1]}")
