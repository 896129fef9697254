"""A station's planes: ranking the sky models on those that are measured, and making the tables for all."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from heliograph.schemas import results
from heliograph.schemas.channels import PLANE_PREFIX
from heliograph.schemas.planes import Sky
from heliograph.schemas.tables import PLANE_READINGS
from heliograph.schemas.units import HOUR_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import Ints, as_days, months_in
from heliograph.transforms.calibration.scoring import Scored
from heliograph.transforms.estimation import predictors, separating
from heliograph.transforms.estimation.origins import CLIMATOLOGY
from heliograph.transforms.planes import daylight, tilted, transposition
from heliograph.transforms.planes.daylight import Daylight
from heliograph.transforms.steps import inputs
from heliograph.transforms.steps.correcting import Corrected
from heliograph.transforms.steps.tables import Tables
from heliograph.transforms.sun.clear_sky import Place

_MOST_ROWS_COMPARED = 1_000_000
# A day's readings serve if their sum is the filled day's within this share.
_MOST_DISAGREEMENT = 0.01
# A reading of three hours may reach this far into the next date, counted from the middle of an hour.
_NEAR_MIDNIGHT_H = 2


def score_skies(corrected: Corrected, place: Place, end_day: int) -> list[Scored]:
    """Return the sky models' scores on each measured plane, from the readings before that day."""
    tables = corrected.tables
    horizontal, measured = corrected.readings(), inputs.parts_before(tables.parts(PLANE_READINGS), end_day)
    published = predictors.in_order({})
    stride = inputs.stride_days(measured, end_day, _MOST_ROWS_COMPARED)
    compared: dict[str, list[pd.DataFrame]] = {}
    for part in (part for part in measured if part in horizontal):
        readings = inputs.sampled_readings(horizontal[part], stride, end_day)
        estimated = separating.estimated_readings(readings, place, published)
        on_planes = measured[part].read(transposition.COLUMNS_OF_PLANES)
        for plane, rows in transposition.comparison(estimated, on_planes, tables.station, place.site):
            compared.setdefault(plane, []).append(rows)
    return [transposition.score_plane(plane, pd.concat(frames)) for plane, frames in compared.items()]


def recommended_skies(scores: pd.DataFrame) -> dict[str, Sky]:
    """Return the sky model that is recommended for each measured plane."""
    rows = scores[scores["task"].str.startswith(PLANE_PREFIX) & scores["recommended"].astype(bool)]
    return dict(zip(rows["task"].str.removeprefix(PLANE_PREFIX), rows["model"], strict=True))


def best_light(tables: Tables) -> Iterator[tuple[str, str, Daylight]]:
    """Yield each day of the filled record once: from its readings, else its hours, else its totals.

    Each lot of days comes as its `basis`, the name of its part, and its light.
    """
    site = sun.site_of(tables.station, tables.settings)
    days = tables["estimated_daily"].dropna(subset=["ghi_mj_m2", "dhi_mj_m2"])
    left = days.set_axis(as_days(days["date"]))
    for name, part in tables.parts(results.ESTIMATED_READINGS).items():
        light = daylight.from_readings(part.read(daylight.COLUMNS_OF_READINGS), site)
        light = tilted.whole_days(light, site, tables.settings)
        sums_mj_m2 = pd.Series(light.ghi * light.seconds / 1e6).groupby(light.day).sum()
        disagreement = (sums_mj_m2 / left["ghi_mj_m2"].reindex(sums_mj_m2.index) - 1).abs()
        agreeing = sums_mj_m2.index[disagreement <= _MOST_DISAGREEMENT]
        yield "readings", name, light.take(np.isin(light.day, agreeing))
        left = left.drop(agreeing)
    mean_days = left[left["ghi_origin"] == CLIMATOLOGY]
    hours = tables["estimated_hourly"]
    hours = hours[np.isin(as_days(hours["date"]), left.index.difference(mean_days.index))]
    yield "hourly", "hours", daylight.from_readings(hours.assign(step_s=HOUR_S), site)
    left = left.drop(np.union1d(as_days(hours["date"]), mean_days.index))
    for basis, name, rows in (("daily", "days", left), (CLIMATOLOGY, CLIMATOLOGY, mean_days)):
        ghi, dhi = (rows[column].to_numpy() for column in ("ghi_mj_m2", "dhi_mj_m2"))
        yield basis, name, daylight.from_days(rows.index.to_numpy(np.int64), ghi, dhi, site)


def dark_days(tables: Tables) -> Ints:
    """Return the filled record's days of polar night."""
    days = as_days(tables["estimated_daily"]["date"])
    return np.asarray(days[sun.over_days(days, sun.site_of(tables.station, tables.settings)).extra_mj_m2 == 0])


def put_tilted(tables: Tables) -> None:
    """Add `tilted_hourly`, `tilted` and `tilted_monthly`, made from the filled record."""
    station = tables.station
    if not station.planes:
        for table in (results.TILTED_HOURLY, results.TILTED, results.TILTED_MONTHLY):
            tables.put_parts(table, [])
        return
    recommended = recommended_skies(tables["scores"])
    skies = {name: tilted.sky_for(plane, recommended, name) for name, plane in station.planes.items()}
    day_sums = []

    def hourly_parts() -> Iterator[tuple[str, pd.DataFrame]]:
        around_midnight = []
        for basis, part, light in best_light(tables):
            hours = tilted.hours(light, station, skies, basis)
            day_sums.append(tilted.day_sums(hours))
            # In polar day, such an hour may have its two halves in two parts.
            is_near_midnight = ((hours["hour"] + 0.5 + station.longitude / 15) % 24 - 12).abs() > 12 - _NEAR_MIDNIGHT_H
            around_midnight.append(hours[is_near_midnight])
            yield part, tilted.hourly_table(hours[~is_near_midnight])
        yield "midnight", tilted.hourly_table(pd.concat(around_midnight).sort_values("day", kind="stable"))

    tables.put_parts(results.TILTED_HOURLY, hourly_parts())
    sums = tilted.with_dark_days(pd.concat(day_sums), dark_days(tables), skies)
    tables.put(results.TILTED, tilted.daily_table(sums, station))

    by_days = tilted.monthly_table(sums, tables.settings.monthly_coverage)
    months = tables["estimated_monthly"].dropna(subset=["ghi_mj_m2", "dhi_mj_m2"])
    numbers = months_in(months)
    lacks_days = ~np.isin(numbers, by_days["number"])
    ghi, dhi = (months[name].to_numpy()[lacks_days] for name in ("ghi_mj_m2", "dhi_mj_m2"))
    light = daylight.from_months(numbers[lacks_days], ghi, dhi, station.latitude)
    mean_days = tilted.day_sums(tilted.hours(light, station, skies, "monthly"))
    tables.put(results.TILTED_MONTHLY, pd.concat([by_days, tilted.monthly_table(mean_days, 0)]))
