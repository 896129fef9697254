"""What `tilt`, `synthesize` and `sun` start from: a station of the project, or a place and twelve monthly means."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from pydantic import ValidationError

from heliograph.flows.project import Project
from heliograph.flows.steps import loading
from heliograph.flows.steps.declared import CALIBRATE, ESTIMATE
from heliograph.flows.steps.survey import is_due
from heliograph.flows.store.transaction import Transaction
from heliograph.schemas import units
from heliograph.schemas.errors import UsageError
from heliograph.schemas.planes import Plane
from heliograph.schemas.project import Constants, Settings, Station
from heliograph.schemas.project_text import complaint
from heliograph.schemas.sections import Section, suggest
from heliograph.schemas.tables import TABLES
from heliograph.transforms import sun
from heliograph.transforms.arrays import Array, ratio
from heliograph.transforms.correlations import BUILT_IN
from heliograph.transforms.correlations.sunshine import angstrom
from heliograph.transforms.estimation.origins import CLIMATOLOGY
from heliograph.transforms.steps.inputs import place_of
from heliograph.transforms.sun.clear_sky import Place

Model = TypeVar("Model", bound=Section)

# Where no year is asked for: a common year in the middle of the leap cycle.
YEAR = 2022
MONTHS = np.arange(12) + 12 * (YEAR - 1970)
_CLEAREST_MONTH = 0.86
_FAO56 = Constants(**BUILT_IN.named("global_monthly", "fao56").coefficients)


def from_flags(model: type[Model], keys: dict[str, Any], prefix: str = "--") -> Model:
    """Return the section with the keys that were given. An error names the key at fault after the `prefix`."""
    try:
        return model.model_validate({key: value for key, value in keys.items() if value is not None})
    except ValidationError as error:
        problem = error.errors()[0]
        flag = f"{prefix}{problem['loc'][0]}: " if problem["loc"] else ""
        raise UsageError(flag + complaint(problem)) from None


def numbers(flag: str, text: str, *counts: int) -> list[float]:
    try:
        values = [float(piece) for piece in re.split(r"[,\s]+", text.strip())]
    except ValueError:
        values = []
    if not values or (counts and len(values) not in counts) or not all(0 <= value < np.inf for value in values):
        raise UsageError(
            f"{flag} takes {' or '.join(map(str, counts)) or 'some'} numbers, with commas between and none negative"
        )
    return values


@dataclass
class Location:
    """A station of a project, or a bare position."""

    station: Station
    settings: Settings
    project: Project | None = None
    name: str = ""

    @classmethod
    def of(cls, folder: Path, name: str | None, latitude: float | None, longitude: float | None) -> "Location":
        if latitude is not None:
            if name:
                raise UsageError("give --station or --latitude, not both")
            return cls(from_flags(Station, {"latitude": latitude, "longitude": longitude or 0.0}), Settings())
        if not name and folder == Path() and not Path("heliograph.toml").exists():
            raise UsageError("pass --latitude; or --station, in a project")
        return cls.in_project(Project.load(folder), name)

    @classmethod
    def in_project(cls, project: Project, name: str | None) -> "Location":
        names = project.chosen([name] if name else None)
        if len(names) > 1:
            raise UsageError(f"pass --station; there are {', '.join(names[:20])}")
        return cls(project.file.stations[names[0]], project.file.settings, project, names[0])

    @property
    def site(self) -> sun.Site:
        return sun.site_of(self.station, self.settings)

    @property
    def place(self) -> Place:
        return place_of(self.station, self.settings)

    def plane(self, name: str | None, tilt: float | None, azimuth: float | None, tracker: str | None) -> Plane | None:
        if name is None:
            is_asked = (tilt, azimuth, tracker) != (None, None, None)
            return from_flags(Plane, {"tilt": tilt, "azimuth": azimuth, "tracker": tracker}) if is_asked else None
        if name not in self.station.planes:
            raise UsageError(
                f'no plane "{name}"; {suggest(name, self.station.planes) if self.station.planes else "there is none"}'
            )
        if (tilt, azimuth, tracker) != (None, None, None):
            raise UsageError("give --plane, or --tilt, --azimuth and --tracker")
        return self.station.planes[name]

    @cached_property
    def stored(self) -> Transaction:
        """The station's stored tables, for reading only. Raises if its estimates are missing or out of date."""
        if not self.project:
            raise UsageError("pass twelve monthly means with --ghi and --unit, or with --sunshine")
        self.project.store.marker()
        if is_due(self.project, self.name, CALIBRATE, ESTIMATE):
            raise UsageError(f'the estimates for "{self.name}" are missing or out of date; run `heliograph run`')
        return Transaction(self.project.store, self.name)

    def table(self, name: str) -> pd.DataFrame:
        return loading.whole(self.stored, TABLES[name])

    def stored_means(self) -> tuple[Array, Array]:
        """Return the mean GHI and DHI of each calendar month, MJ/m² a day."""
        days, months = self.table("estimated_daily"), self.table("estimated_monthly")
        # What the climatology filled would only repeat the rest, or stand for a season that was never seen.
        is_mean_day = days["ghi_origin"] == CLIMATOLOGY
        mean_share = is_mean_day.groupby([days["date"].dt.year, days["date"].dt.month]).mean()
        is_guess = mean_share.reindex(pd.MultiIndex.from_frame(months[["year", "month"]])).to_numpy() > 0.5
        days, months = days[~is_mean_day], months[~is_guess & (months["ghi_origin"] != CLIMATOLOGY)]
        columns = ["ghi_mj_m2", "dhi_mj_m2"]
        by_days = days.dropna(subset=columns).groupby(days["date"].dt.month)[columns]
        means = (
            months.dropna(subset=columns)
            .groupby("month")[columns]
            .mean()
            .combine_first(by_days.mean()[by_days.size() >= 15])
        )
        if len(means) < 12:
            lacking = ", ".join(str(month) for month in range(1, 13) if month not in means.index)
            raise UsageError(
                f'"{self.name}" has too few days of global or sunshine in month {lacking}; pass twelve means with --ghi'
            )
        return means["ghi_mj_m2"].to_numpy(float), means["dhi_mj_m2"].to_numpy(float)

    def constants(self, flag: str | None) -> tuple[Constants, str]:
        """Return Ångström's a and b for monthly means of sunshine, and whose they are."""
        if flag:
            a, b = numbers("--angstrom", flag, 2)
            return from_flags(Constants, {"a": a, "b": b}, "--angstrom: "), "your constants"
        if self.project and self.project.store.manifest(self.name).is_calibrated:
            fits = loading.whole(Transaction(self.project.store, self.name), TABLES["angstrom"])
            for fit in fits.query("period == 'all'").dropna(subset="a").sort_values("scale").itertuples():
                return Constants.model_construct(a=fit.a, b=fit.b), f"the {fit.scale} fit of {self.name}"
        if self.station.angstrom:
            return self.station.angstrom, f"the constants of {self.name} in the project file"
        return _FAO56, "FAO-56's constants for anywhere; give local ones with --angstrom A,B"

    def given_means(
        self, ghi: str | None, unit: str | None, sunshine: str | None, constants: str | None = None
    ) -> Array | None:
        """Return twelve monthly means of GHI in MJ/m² a day, from --ghi or --sunshine; None without either."""
        if constants and not sunshine:
            raise UsageError("--angstrom goes with --sunshine; for a station's own record, set `angstrom` in its file")
        if (ghi and sunshine) or bool(ghi) != bool(unit):
            raise UsageError("give --ghi with its --unit, like kWh/m2 (a day); or --sunshine, in hours a day")
        sky = sun.over_months(MONTHS, self.site)
        if sunshine:
            hours = np.array(numbers("--sunshine", sunshine, 12))
            _refuse_above(hours, sky.day_length_h + 0.3, "hours of sunshine", "the day length")
            line, _ = self.constants(constants)
            fraction = np.nan_to_num(ratio(hours, sky.day_length_h)).clip(0, 1)
            return np.asarray(angstrom(fraction, a=line.a, b=line.b) * sky.extra_mj_m2)
        if not ghi or not unit:
            return None
        means = np.array(numbers("--ghi", ghi, 12)) * mj_m2_per(unit)[1]
        _refuse_above(means, _CLEAREST_MONTH * sky.extra_mj_m2 + 0.1, "MJ/m² a day", "what the sun allows")
        if (means < 0.25 * sky.extra_mj_m2 + 1e-9).all():
            raise UsageError("no place is as dark as these means in every month; check --unit, which is for one day")
        return np.asarray(means)


def given_diffuse(dhi: str | None, unit: str | None, ghi_mj_m2: Array | None) -> Array | None:
    """Return twelve monthly means of DHI in MJ/m² a day, from --dhi."""
    if dhi is None:
        return None
    if not unit or ghi_mj_m2 is None:
        raise UsageError("--dhi goes with --ghi, in the same --unit")
    means = np.array(numbers("--dhi", dhi, 12)) * mj_m2_per(unit)[1]
    if (means > ghi_mj_m2).any():
        raise UsageError(f"--dhi: month {np.argmax(means - ghi_mj_m2) + 1} has more diffuse than global")
    return np.asarray(means)


def mj_m2_per(unit: str) -> tuple[str, float]:
    """Return the name of a unit of daily radiation, and its size in MJ/m² a day."""
    sizes = units.J_M2_PER_TOTAL | {name: size * units.DAY_S for name, size in units.W_M2_PER_MEAN.items()}
    if (name := units.standard_unit(re.sub(r"/(d|day)$", "", unit)) or "") not in sizes:
        raise UsageError(f'--unit: "{unit}" is not one of {", ".join(sizes)}')
    return name.replace("m2", "m²"), sizes[name] / 1e6


def _refuse_above(values: Array, limits: Array, unit: str, what: str) -> None:
    if (values > limits).any():
        month = int(np.argmax(values - limits))
        raise UsageError(
            f"month {month + 1} has {values[month]:.3g} {unit}, more than {what} ({limits[month]:.3g}); "
            "check the unit and the sign of --latitude, and begin with January"
        )


def rows_of(table: pd.DataFrame) -> list[list[Any]]:
    return [[None if pd.isna(value) else value for value in row] for row in table.astype(object).to_numpy().tolist()]
