"""One station's tables, as they pass from step to step."""

import copy
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, NamedTuple, Self, TypeVar

import pandas as pd

from heliograph.schemas import results, validation
from heliograph.schemas.columns import Table
from heliograph.schemas.errors import UsageError
from heliograph.schemas.long_term import EXCEEDANCE, LONG_TERM, UNCERTAINTY
from heliograph.schemas.plane_tables import DESIGN_MONTHS, DULL_SPELLS
from heliograph.schemas.project import Settings, Station
from heliograph.schemas.sections import suggest
from heliograph.schemas.tables import READINGS, TABLES
from heliograph.transforms.totals.partitions import span_for

if TYPE_CHECKING:
    from heliograph.transforms.calibration.scoring import IntervalFits
    from heliograph.transforms.correlations.registry import Models

Item = TypeVar("Item")
Result = TypeVar("Result")

CALIBRATED = ("angstrom", "fits", "scores", "residuals", "kt_distribution", "variability")
ESTIMATED = (
    *(name for name in TABLES if name.startswith(("estimated_", "tilted"))),
    *(table.name for table in (LONG_TERM, UNCERTAINTY, EXCEEDANCE, DESIGN_MONTHS, DULL_SPELLS)),
)
_ONLY_IN_A_PROJECT = ("files", "rejected_rows", "network_scores")


class Part(NamedTuple):
    """A day, month or year of a long table. Its rows are loaded only when they are read."""

    read: Callable[[Sequence[str]], pd.DataFrame]
    """Takes the names of the columns."""
    row_count: Callable[[], int]


class Tables(Mapping[str, pd.DataFrame]):
    """A station's tables by name: DataFrames like the stored tables, without the column `station`.

    `check` returns the first, and `calibrate` and `estimate` each return a new one with more tables. A table comes as
    a copy, since the others rest on it: to change a value, change the data and check them again.
    The methods are for those steps. A run overrides them, to keep the tables in its store and not in memory.

    Attributes
    ----------
    name : str
        The station's ID, as the `_constants` columns give it.
    station : Station
        Its position, planes and other keys, as in the project file.
    settings : Settings
        As in the project file.
    models : tuple of Correlation
        Those that `calibrate` tries, and `estimate` chooses from.
    interval_fits : IntervalFits or None
        The fitted models of readings and hours. Those of days and months are quickly fitted again.
    """

    def __init__(self, name: str, station: Station, settings: Settings, frames: Mapping[str, pd.DataFrame]) -> None:
        self.name, self.station, self.settings, self._frames = name, station, settings, dict(frames)

    @cached_property
    def models(self) -> "Models":
        from heliograph.transforms.correlations import BUILT_IN  # it loads scipy, which ingestion does without

        return BUILT_IN

    @cached_property
    def interval_fits(self) -> "IntervalFits | None":
        return None

    @property
    def is_calibrated(self) -> bool:
        return self.interval_fits is not None

    def __getitem__(self, table: str) -> pd.DataFrame:
        if table in self._frames:
            return self._frames[table].copy(deep=False)  # pandas copies the data once they are written to
        if table not in TABLES:
            raise KeyError(f'there is no table "{table}"; {suggest(str(table), TABLES)}')
        if table in _ONLY_IN_A_PROJECT:
            raise KeyError(f'only a project has the table "{table}"; `heliograph run` makes it')
        verb = "calibrate" if table in CALIBRATED else "estimate" if table in ESTIMATED else "check"
        raise KeyError(f'the table "{table}" is not made yet; it is in what `{verb}` returns')

    def __iter__(self) -> Iterator[str]:
        return iter(self._frames)

    def __len__(self) -> int:
        return len(self._frames)

    def __repr__(self) -> str:
        site = f"latitude {self.station.latitude:g}, longitude {self.station.longitude:g}, {self.station.elevation:g} m"
        counts = [f"  {name:<20}{len(rows):>12,}" for name, rows in self._frames.items()]
        return "\n".join([f'Tables of "{self.name}" ({site})', f"  {'table':<20}{'rows':>12}", *counts])

    def without(self, tables: Sequence[str]) -> Self:
        """Return a copy for a step to add to, without the tables that the step makes out of date."""
        new = copy.copy(self)
        new._frames = {name: rows for name, rows in self._frames.items() if name not in tables}
        return new

    def parts(self, table: Table) -> dict[str, Part]:
        """Return a table of readings as ingestion cuts it up: in time order, under names like 2016 or 2016-06."""
        rows = self[table.name]
        if rows.empty or self[READINGS.name].empty:
            return {}
        span = span_for(self[READINGS.name]["step_s"].min())
        periods = rows["date"].to_numpy().astype(f"datetime64[{span}]")
        return {
            str(periods[places[0]]): Part(partial(_take, rows, places), places.__len__)
            for _, places in sorted(rows.groupby(periods).indices.items())
        }

    def put(self, table: Table, rows: pd.DataFrame) -> None:
        self._frames[table.name] = validation.validated(table, rows)

    def put_parts(self, table: Table, parts: Iterable[tuple[str, pd.DataFrame]]) -> None:
        """Replace a table with these parts, each a name and its rows."""
        filled = {name: rows for name, rows in parts if len(rows)}
        self.put(table, pd.concat([filled[name] for name in sorted(filled)]) if filled else pd.DataFrame())

    def put_estimated_readings(self, separate: Callable[[str], pd.DataFrame], lender: Self | None) -> None:
        """Make that table from each part of `readings`, by name. A store keeps a part until an input changes."""
        self.put_parts(results.ESTIMATED_READINGS, ((name, separate(name)) for name in self.parts(READINGS)))

    def put_interval_fits(self, fit: Callable[[], "IntervalFits"], days: pd.DataFrame, end_day: int) -> None:
        """Keep what `fit` makes of `days` and the readings before `end_day`. A store calls it only if they changed."""
        self.interval_fits = fit()

    def map(self, work: Callable[[Item], Result], items: Sequence[Item], in_threads: bool = True) -> list[Result]:
        """Return each item's result. A run shows the progress, and uses threads if it may."""
        return [work(item) for item in items]


def require_tables(given: object) -> None:
    """Refuse anything but what `check` or a later step has returned."""
    if not isinstance(given, Tables):
        raise UsageError(f"expected what `check(data, location)` returns, not a {type(given).__name__}")


def _take(rows: pd.DataFrame, places: Sequence[int], columns: Sequence[str]) -> pd.DataFrame:
    return rows[list(columns)].take(places).reset_index(drop=True)


@cache
def no_rows(table: Table) -> pd.DataFrame:
    return validation.validated(table, {})
