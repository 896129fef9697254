"""A station's planes: ranking the skies on those that are measured, and writing the tables for all."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from heliograph.flows.steps import loading
from heliograph.flows.store import parquet
from heliograph.flows.store.transaction import Transaction
from heliograph.schemas import results, tables
from heliograph.schemas.channels import PLANE_PREFIX
from heliograph.schemas.planes import Sky
from heliograph.schemas.project import Settings, Station
from heliograph.transforms import sun
from heliograph.transforms.arrays import Ints, as_days
from heliograph.transforms.calibration.scoring import Scored
from heliograph.transforms.estimation import filling
from heliograph.transforms.planes import daylight, tilted, transposition
from heliograph.transforms.planes.daylight import Daylight
from heliograph.transforms.sun.clear_sky import Place

_MOST_ROWS_COMPARED = 1_000_000


def score_planes(change: Transaction, station: Station, place: Place) -> list[Scored]:
    measured = change.manifest.parts(f"data/{tables.PLANE_READINGS.name}")
    published = {task: filling.predictors(task, "", pd.DataFrame(), []) for task in filling.DEFAULT_MODELS}
    stride = -(-sum(parquet.row_count(change, file) for file in measured.values()) // _MOST_ROWS_COMPARED)
    compared: dict[str, list[pd.DataFrame]] = {}
    for part, readings in loading.parts(change, tables.READINGS) if measured else ():
        if part in measured:
            estimated = filling.readings(readings[as_days(readings["date"]) % stride == 0], place, published)
            for name, rows in transposition.comparison(
                estimated, parquet.read(change, measured[part]), station, place.site
            ):
                compared.setdefault(name, []).append(rows)
    return [transposition.score_skies(name, pd.concat(frames)) for name, frames in compared.items()]


def recommended_skies(scores: pd.DataFrame) -> dict[str, Sky]:
    rows = scores[scores["task"].str.startswith(PLANE_PREFIX) & scores["recommended"].astype(bool)]
    return dict(zip(rows["task"].str.removeprefix(PLANE_PREFIX), rows["model"], strict=True))


def light_of_days(days: pd.DataFrame, taken: Ints, site: sun.Site) -> Daylight:
    """From the rows of `estimated_daily` that no readings cover."""
    rows = days[~np.isin(as_days(days["date"]), taken)].dropna(subset=["ghi_mj_m2", "dhi_mj_m2"])
    return daylight.of_days(as_days(rows["date"]), rows["ghi_mj_m2"].to_numpy(), rows["dhi_mj_m2"].to_numpy(), site)


@dataclass
class PlaneTables:
    """Takes the station's light, best first, and writes the tables."""

    change: Transaction
    station: Station
    settings: Settings
    recommended: Mapping[str, Sky]
    _days: list[pd.DataFrame] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._site = sun.site_of(self.station, self.settings)
        self._skies = {
            name: tilted.sky_for(plane, self.recommended, name) for name, plane in self.station.planes.items()
        }
        for table in (results.TILTED, results.TILTED_HOURLY, results.TILTED_MONTHLY):
            self.change.remove(f"data/{table.name}")

    def add_readings(self, estimated: pd.DataFrame, part: str) -> None:
        if self._skies and len(estimated):
            self._add(
                tilted.whole_days(daylight.of_readings(estimated, self._site), self._site, self.settings),
                "readings",
                part,
            )

    def _add(self, light: Daylight, basis: str, part: str) -> None:
        hours = tilted.hours(light, self.station, self._skies, basis)
        parquet.put_table(self.change, results.TILTED_HOURLY, tilted.hourly_table(hours), part)
        self._days.append(tilted.day_sums(hours))

    def finish(self, days: pd.DataFrame, months: pd.DataFrame) -> None:
        """With `estimated_daily` and `estimated_monthly`."""
        if not self._skies:
            return
        taken = np.concatenate([np.array([], np.int64), *(frame["day"] for frame in self._days)])
        self._add(light_of_days(days, taken, self._site), "daily", "days")
        sums = tilted.with_dark_days(
            pd.concat(self._days), as_days(days["date"][days["extra_mj_m2"] == 0]), self._skies
        )
        parquet.put_table(self.change, results.TILTED, tilted.daily_table(sums, self.station))

        by_days, months = (
            tilted.monthly_table(sums, self.settings.monthly_coverage),
            months.dropna(subset=["ghi_mj_m2", "dhi_mj_m2"]),
        )
        numbers = ((months["year"] - 1970) * 12 + months["month"] - 1).to_numpy(np.int64)
        left = ~np.isin(numbers, by_days["number"])
        ghi, dhi = (months[name].to_numpy()[left] for name in ("ghi_mj_m2", "dhi_mj_m2"))
        light = daylight.of_months(numbers[left], ghi, dhi, self.station.latitude)
        mean_days = tilted.day_sums(tilted.hours(light, self.station, self._skies, "monthly"))
        parquet.put_table(self.change, results.TILTED_MONTHLY, pd.concat([by_days, tilted.monthly_table(mean_days, 0)]))
