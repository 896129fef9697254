"""A station's planes: ranking the sky models on those that are measured, and making the tables for all."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from heliograph.schemas import results
from heliograph.schemas.channels import PLANE_PREFIX
from heliograph.schemas.plane_tables import DESIGN_MONTHS, DULL_SPELLS, TILTED, TILTED_HOURLY, TILTED_MONTHLY
from heliograph.schemas.planes import Plane, Sky
from heliograph.schemas.tables import PLANE_READINGS
from heliograph.schemas.units import DAY_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import as_days, month_lengths, months_in, months_of
from heliograph.transforms.calibration.scoring import Scored
from heliograph.transforms.diagnosis.spells import doubts
from heliograph.transforms.estimation import plane_light, predictors, separating
from heliograph.transforms.estimation.origins import CLIMATOLOGY, SYNTHETIC
from heliograph.transforms.planes import daylight, design, tilted, transposition
from heliograph.transforms.planes.design import Lot, Sunlight
from heliograph.transforms.steps import inputs
from heliograph.transforms.steps.correcting import Corrected
from heliograph.transforms.steps.tables import Tables
from heliograph.transforms.sun.clear_sky import Place

_MOST_ROWS_COMPARED = 1_000_000
# A reading of three hours may reach this far into the next date, counted from the middle of an hour.
_NEAR_MIDNIGHT_H = 2


def score_skies(corrected: Corrected, place: Place, end_day: int) -> list[Scored]:
    """Return the sky models' scores on each measured plane, from the undoubted readings before that day."""
    tables = corrected.tables
    horizontal, measured = corrected.readings(), inputs.parts_before(tables.parts(PLANE_READINGS), end_day)
    published = predictors.in_order({})
    stride = inputs.stride_days(measured, end_day, _MOST_ROWS_COMPARED)
    compared: dict[str, list[pd.DataFrame]] = {}
    for part in (part for part in measured if part in horizontal):
        readings = inputs.sampled_readings(horizontal[part], stride, end_day)
        estimated = separating.estimated_readings(readings, place, published)
        on_planes = measured[part].read(transposition.COLUMNS_OF_PLANES)
        day, channel = as_days(on_planes["date"]), PLANE_PREFIX + on_planes["plane"]
        for spell in doubts(corrected.spells, "ghi", *tables.station.measured_planes):
            on_planes["total_ok"] &= ~(spell.may_cover(day) & ((channel == spell.channel) | (spell.channel == "ghi")))
        for plane, rows in transposition.comparison(estimated, on_planes, tables.station, place.site):
            compared.setdefault(plane, []).append(rows)
    return [transposition.score_plane(plane, pd.concat(frames)) for plane, frames in compared.items()]


def recommended_skies(scores: pd.DataFrame) -> dict[str, Sky]:
    """Return the sky model that is recommended for each measured plane."""
    rows = scores[scores["task"].str.startswith(PLANE_PREFIX) & scores["recommended"].astype(bool)]
    return dict(zip(rows["task"].str.removeprefix(PLANE_PREFIX), rows["model"], strict=True))


def with_sky(tables: Tables, plane: Plane, name: str = "") -> Plane:
    """Return the plane with the sky model that the station's scores favour, unless it names its own."""
    return tilted.with_sky(plane, recommended_skies(tables["scores"]), name)


def sunlight_of(tables: Tables, with_readings: bool = True) -> Sunlight:
    """Return the filled record's light. It is read part by part, each time that it is asked for."""
    place, settings = inputs.place_of(tables.station, tables.settings), tables.settings
    days, months = (
        tables[name].dropna(subset=["ghi_mj_m2", "dhi_mj_m2"]) for name in ("estimated_daily", "estimated_monthly")
    )
    number, month_of_day = months_in(months), months_of(as_days(days["date"]))
    day_counts = pd.Series(month_of_day).value_counts().reindex(number, fill_value=0).to_numpy()
    has_days = day_counts >= settings.monthly_coverage * month_lengths(number)

    def lots() -> Iterator[Lot]:
        parts = tables.parts(results.ESTIMATED_READINGS) if with_readings else {}
        readings = ((name, part.read(daylight.COLUMNS_OF_READINGS)) for name, part in parts.items())
        yield from plane_light.of_days(readings, tables["estimated_hourly"], days, place, settings.daily_coverage)
        yield plane_light.of_months(months[~has_days], place)

    # A month that is mostly the climate's mean tells nothing of how years vary.
    is_mean = pd.Series(days["ghi_origin"].to_numpy() == CLIMATOLOGY).groupby(month_of_day).mean().reindex(number) > 0.5
    is_seen = ~is_mean.to_numpy() & (months["ghi_origin"] != CLIMATOLOGY).to_numpy()
    years = np.bincount(number[is_seen] % 12, minlength=12).astype(float)
    if tables.station.is_long_term:
        years[years > 0] = np.inf
    counted = number[has_days] if len(number) else month_of_day
    return Sunlight(tables.station, lots, months, counted, years, partial(_measured_hours, tables, place.site))


def _measured_hours(tables: Tables, site: sun.Site) -> pd.DataFrame | None:
    """Return what the planes' sensors measured: their readings, or without any, their daily totals."""
    parts = [*tables.parts(PLANE_READINGS).values()]
    readings = (part.read(transposition.COLUMNS_OF_PLANES).query(f"step_s < {DAY_S}") for part in parts)
    hours = [
        tilted.measured_hours(rows, site) for rows in (readings if parts else [tables["plane_readings"]]) if len(rows)
    ]
    return pd.concat(hours).groupby(level=["plane", "hour"]).sum() if hours else None


def put_tilted(tables: Tables) -> None:
    """Add the tables of the station's planes, made from the filled record."""
    station = tables.station
    if not station.planes:
        for table in (TILTED_HOURLY, TILTED, TILTED_MONTHLY, DESIGN_MONTHS, DULL_SPELLS):
            tables.put_parts(table, [])
        return
    planes = {name: with_sky(tables, plane, name) for name, plane in station.planes.items()}
    sunlight, day_sums = sunlight_of(tables), []

    def hourly_parts() -> Iterator[tuple[str, pd.DataFrame]]:
        around_midnight = []
        for lot, hours in sunlight.hours(planes):
            day_sums.append(tilted.day_sums(hours))
            if lot.basis != design.MONTHLY:
                # In polar day, such an hour may have its two halves in two parts.
                from_noon_h = ((hours["hour"] + 0.5 + station.longitude / 15) % 24 - 12).abs()
                around_midnight.append(hours[from_noon_h > 12 - _NEAR_MIDNIGHT_H])
                yield lot.part, tilted.hourly_table(hours[from_noon_h <= 12 - _NEAR_MIDNIGHT_H])
        yield "midnight", tilted.hourly_table(pd.concat(around_midnight).sort_values("day", kind="stable"))

    tables.put_parts(TILTED_HOURLY, hourly_parts())
    sums = pd.concat(day_sums, ignore_index=True).sort_values(["plane", "day"])
    days = sums[sums["basis"] != design.MONTHLY]
    tables.put(TILTED, tilted.daily_table(days, station, tables.settings.daily_coverage))
    months = sunlight.months(sums)
    months = months[months["number"].isin(months_in(sunlight.horizontal))]
    tables.put(TILTED_MONTHLY, months)
    tables.put(DESIGN_MONTHS, sunlight.design_months(months, planes))
    estimated = tables["estimated_daily"]
    made_up = as_days(estimated["date"])[estimated["ghi_origin"].isin([CLIMATOLOGY, SYNTHETIC])]
    tables.put(DULL_SPELLS, design.dull_spells(days[~days["day"].isin(made_up)]))
