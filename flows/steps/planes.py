"""A station's planes: ranking the skies on those that are measured, and writing the tables for all."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from heliograph.flows.steps import loading
from heliograph.flows.store import parquet
from heliograph.flows.store.transaction import Transaction
from heliograph.schemas import results, tables
from heliograph.schemas.channels import PLANE_PREFIX
from heliograph.schemas.planes import Sky
from heliograph.schemas.project import Settings, Station
from heliograph.schemas.units import HOUR_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import Ints, as_days
from heliograph.transforms.calibration.scoring import Scored
from heliograph.transforms.estimation import predictors, separating
from heliograph.transforms.estimation.origins import CLIMATOLOGY
from heliograph.transforms.planes import daylight, tilted, transposition
from heliograph.transforms.planes.daylight import Daylight
from heliograph.transforms.sun.clear_sky import Place

_MOST_ROWS_COMPARED = 1_000_000
# A day's readings serve if their sum is the filled day's within this share.
_AGREES = 0.01


def score_planes(change: Transaction, station: Station, place: Place, end_day: int) -> list[Scored]:
    horizontal, measured = (
        loading.parts_before(change, table, end_day) for table in (tables.READINGS, tables.PLANE_READINGS)
    )
    published = predictors.in_order({})
    stride = loading.stride_for(change, measured, end_day, _MOST_ROWS_COMPARED)
    compared: dict[str, list[pd.DataFrame]] = {}
    for part, file in ((part, file) for part, file in measured.items() if part in horizontal):
        readings = loading.sampled_readings(change, horizontal[part], stride, end_day)
        estimated = separating.readings(readings, place, published)
        for name, rows in transposition.comparison(estimated, parquet.read(change, file), station, place.site):
            compared.setdefault(name, []).append(rows)
    return [transposition.score_skies(name, pd.concat(frames)) for name, frames in compared.items()]


def recommended_skies(scores: pd.DataFrame) -> dict[str, Sky]:
    rows = scores[scores["task"].str.startswith(PLANE_PREFIX) & scores["recommended"].astype(bool)]
    return dict(zip(rows["task"].str.removeprefix(PLANE_PREFIX), rows["model"], strict=True))


def best_light(stored: Transaction, site: sun.Site, settings: Settings) -> Iterator[tuple[str, str, Daylight]]:
    """Each day of the filled record once: from its readings, else its hours, else its totals. With basis and part."""
    days = loading.whole(stored, results.ESTIMATED_DAILY).dropna(subset=["ghi_mj_m2", "dhi_mj_m2"])
    left = days.set_axis(as_days(days["date"]))
    for part, readings in loading.parts(stored, results.ESTIMATED_READINGS):
        light = tilted.whole_days(daylight.of_readings(readings, site), site, settings)
        sums_mj_m2 = pd.Series(light.ghi * light.seconds / 1e6).groupby(light.day).sum()
        agreeing = sums_mj_m2.index[(sums_mj_m2 / left["ghi_mj_m2"].reindex(sums_mj_m2.index) - 1).abs() <= _AGREES]
        yield "readings", part, light.take(np.isin(light.day, agreeing))
        left = left.drop(agreeing)
    mean_days = left[left["ghi_origin"] == CLIMATOLOGY]
    hours = loading.whole(stored, results.ESTIMATED_HOURLY)
    hours = hours[np.isin(as_days(hours["date"]), left.index.difference(mean_days.index))]
    yield "hourly", "hours", daylight.of_readings(hours.assign(step_s=HOUR_S), site)
    left = left.drop(np.union1d(as_days(hours["date"]), mean_days.index))
    for basis, part, rows in (("daily", "days", left), (CLIMATOLOGY, CLIMATOLOGY, mean_days)):
        ghi, dhi = (rows[name].to_numpy() for name in ("ghi_mj_m2", "dhi_mj_m2"))
        yield basis, part, daylight.of_days(rows.index.to_numpy(np.int64), ghi, dhi, site)


def dark_days(stored: Transaction, site: sun.Site) -> Ints:
    days = as_days(loading.whole(stored, results.ESTIMATED_DAILY)["date"])
    return np.asarray(days[sun.over_days(days, site).extra_mj_m2 == 0])


def put_tables(change: Transaction, station: Station, settings: Settings) -> None:
    """From the filled record, which the transaction holds."""
    for table in (results.TILTED, results.TILTED_HOURLY, results.TILTED_MONTHLY):
        change.remove(f"data/{table.name}")
    if not station.planes:
        return
    site, recommended = sun.site_of(station, settings), recommended_skies(loading.whole(change, results.SCORES))
    skies = {name: tilted.sky_for(plane, recommended, name) for name, plane in station.planes.items()}
    day_sums = []
    for basis, part, light in best_light(change, site, settings):
        hours = tilted.hours(light, station, skies, basis)
        parquet.put_table(change, results.TILTED_HOURLY, tilted.hourly_table(hours), part)
        day_sums.append(tilted.day_sums(hours))
    sums = tilted.with_dark_days(pd.concat(day_sums), dark_days(change, site), skies)
    parquet.put_table(change, results.TILTED, tilted.daily_table(sums, station))

    by_days = tilted.monthly_table(sums, settings.monthly_coverage)
    months = loading.whole(change, results.ESTIMATED_MONTHLY).dropna(subset=["ghi_mj_m2", "dhi_mj_m2"])
    numbers = ((months["year"] - 1970) * 12 + months["month"] - 1).to_numpy(np.int64)
    left = ~np.isin(numbers, by_days["number"])
    ghi, dhi = (months[name].to_numpy()[left] for name in ("ghi_mj_m2", "dhi_mj_m2"))
    light = daylight.of_months(numbers[left], ghi, dhi, station.latitude)
    mean_days = tilted.day_sums(tilted.hours(light, station, skies, "monthly"))
    parquet.put_table(change, results.TILTED_MONTHLY, pd.concat([by_days, tilted.monthly_table(mean_days, 0)]))
