"""The `tilt` command."""

import sys
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from heliograph.flows.results import output
from heliograph.flows.results.climate import Location, numbers, rows_of
from heliograph.flows.results.long_term import mean_year
from heliograph.flows.results.plane_climate import climate_from_means, sky_of, station_climate
from heliograph.schemas.errors import UsageError
from heliograph.schemas.planes import Plane, Sky
from heliograph.transforms.arrays import Array, ratio
from heliograph.transforms.estimation.caveats import caveats
from heliograph.transforms.planes import geometry
from heliograph.transforms.planes.siting import MONTH_DAYS, Climate

_COLUMNS = [
    "month",
    "total_mj_m2",
    "beam_mj_m2",
    "sky_mj_m2",
    "ground_mj_m2",
    "shade_loss_mj_m2",
    "ghi_mj_m2",
    "rb",
    "r",
]
_TILTS = range(0, 91, 10)


def _row(label: str, mean: pd.Series, plane: Plane, location: Location) -> dict[str, object]:
    azimuth = (
        geometry.towards_equator_deg(location.station.latitude)
        if plane.azimuth is None and not plane.tracker
        else plane.azimuth
    )
    return (
        {"month": label, **{name: mean[name.removesuffix("_mj_m2")] for name in _COLUMNS[1:-2]}}
        | {"rb": float(ratio(mean["open_beam"], mean["flat_beam"])), "r": float(ratio(mean["total"], mean["ghi"]))}
        | {"tilt": plane.tilt, "azimuth": azimuth}
    )


def _rows(
    climate: Climate, plane: Plane | None, months: Sequence[int], location: Location
) -> Iterator[dict[str, object]]:
    fixed = plane if plane and not plane.tracker else Plane(tilt=0)
    best_tilt, best = (climate.best(fixed, months, with_azimuth) for with_azimuth in (False, True))
    weights = MONTH_DAYS[np.array(months) - 1]
    period = "year" if len(months) == 12 else "months"

    def summary(label: str, one: Plane) -> dict[str, object]:
        means = climate.months(one).iloc[np.array(months) - 1]
        return _row(label, means.mul(weights, axis=0).sum() / weights.sum(), one, location)

    shown = plane or best_tilt
    yield from (_row(str(number + 1), mean, shown, location) for number, mean in climate.months(shown).iterrows())
    yield summary(period, shown)
    yield from (summary("by tilt", fixed.model_copy(update={"tilt": float(tilt)})) for tilt in _TILTS)
    yield summary("best tilt", best_tilt)
    yield summary("best", best)


def print_tilt(
    location: Location,
    means: Array | None,
    plane: Plane | None,
    plane_name: str | None,
    sky: Sky | None,
    months: str | None,
    format: output.Format,
) -> None:
    is_stored = means is None
    sky = sky or sky_of(location, plane, plane_name, is_stored)
    climate = station_climate(location, sky) if means is None else climate_from_means(location, means, None, sky)
    held = [month for month in range(1, 13) if climate.days[month - 1]]
    chosen = sorted({int(month) for month in numbers("--months", months)}) if months else held
    if not set(chosen) <= set(held):
        raise UsageError(f"--months: there are data for {', '.join(map(str, held))}")
    table = pd.DataFrame(_rows(climate, plane, chosen, location)).assign(model=sky).round(3)
    told = []
    if is_stored:
        years = location.table("long_term").query("years > 0").to_dict("records")
        told = [*caveats(location.table), *map(mean_year, years)]
    if format != "table":
        sys.stderr.writelines(f"{line}\n" for line in told)
        rows = rows_of(table)
        output.print_rows(
            format, list(table), ([int(row[0]) if row[0].isdigit() else row[0], *row[1:]] for row in rows)
        )
        return
    own, over_tilts, (best_tilt, best) = table[:13], table[13:-2], table[-2:].itertuples()
    period, days = (
        ("the year", 365.25)
        if len(chosen) == 12
        else (f"months {', '.join(map(str, chosen))}", MONTH_DAYS[np.array(chosen) - 1].sum())
    )
    title = (
        f"the tracker {plane.tracker}"
        if plane and plane.tracker
        else f"tilt {own['tilt'][0]:g}°, azimuth {own['azimuth'][0]:g}°"
    )
    basis = "monthly means" if (climate.days == 1).all() else f"{climate.days.sum():,} days of {location.name}"
    print(f"Means per day at {title}; {sky} sky, from {basis}", *told, sep="\n", end="\n\n")
    output.write_table(_COLUMNS, rows_of(own[_COLUMNS].round(2)), sys.stdout)
    total = own["total_mj_m2"].iloc[-1] * days
    print(f"\nOver {period}: {total:,.0f} MJ/m², or {total / 3.6:,.0f} kWh/m²\n")
    output.write_table(["tilt", "total_mj_m2"], rows_of(over_tilts[["tilt", "total_mj_m2"]].round(2)), sys.stdout)
    print(f"\nFor {period}, in MJ/m² a day:")
    print(f"  best tilt at azimuth {best_tilt.azimuth:g}°: {best_tilt.tilt:g}°, with {best_tilt.total_mj_m2:.2f}")
    print(f"  best of all: tilt {best.tilt:g}° and azimuth {best.azimuth:g}°, with {best.total_mj_m2:.2f}")
