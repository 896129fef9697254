"""`check`: from a DataFrame to the tables of measurements, as ingestion makes them of a file."""

import inspect
from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd
from pydantic import BaseModel, ValidationError

from heliograph.schemas import clocks
from heliograph.schemas.channels import COMPONENTS
from heliograph.schemas.columns import Table
from heliograph.schemas.errors import UsageError
from heliograph.schemas.project import SCIENCE_SETTINGS, Settings, Station
from heliograph.schemas.project_text import complaint
from heliograph.schemas.sections import suggest
from heliograph.schemas.source_keys import Source, Stamp
from heliograph.schemas.terrain import terrain_at
from heliograph.schemas.units import DAY_S
from heliograph.schemas.validation import validated
from heliograph.transforms.frames import Columns, columns_where, row_count, stacked
from heliograph.transforms.quality.flags import FaultyPeriod
from heliograph.transforms.reading import data_frame
from heliograph.transforms.reading.merge import merge
from heliograph.transforms.reading.precedence import Precedence, Standing
from heliograph.transforms.steps import measuring
from heliograph.transforms.steps.measuring import DaySums
from heliograph.transforms.steps.tables import Tables
from heliograph.transforms.sun import site_of
from heliograph.transforms.totals import partitions, sub_daily

if TYPE_CHECKING:
    from pvlib.location import Location

Model = TypeVar("Model", bound=BaseModel)


def check(
    data: pd.DataFrame,
    location: "Location",
    stamp: Stamp | None = None,
    *,
    step: str | timedelta | None = None,
    name: str | None = None,
    horizon: Sequence[Sequence[float]] = (),
    exclude: Sequence[Mapping[str, Any]] | Mapping[str, Any] | None = None,
    planes: Mapping[str, Mapping[str, Any]] | None = None,
    albedo: float | list[float] | None = None,
    angstrom: Mapping[str, float] | None = None,
    sensor_class: str | None = None,
    uncertainty_pct: float | None = None,
    **settings: float,
) -> Tables:
    """Return a station's measurements, quality-controlled and summed, with the faults that were found.

    The tables are those that a run makes of the same data in a file. `data` is not changed.

    Parameters
    ----------
    data : pandas.DataFrame
        Rows of one step, from a second to a month, in any order. The index is a DatetimeIndex, which needs a time
        zone unless it holds days or months; those may also be a PeriodIndex or dates. Of rows with the same time,
        the last value counts. NaN, infinities and codes like -999 are missing values. Any of these columns:

        * ``ghi``, ``dni``, ``dhi``, or ``ghi_w_m2`` and so on: the mean over the whole interval. [W/m²]
        * ``ghi_mj_m2``, ``dni_mj_m2``, ``dhi_mj_m2``: its total; for a month, the mean day's. [MJ/m²]
        * ``sunshine_h`` or ``sunshine_s``: its bright sunshine; for a month, the mean day's. [h or s]
        * ``plane:NAME``: the irradiance on one of `planes`. [W/m²]
        * ``temp_air`` or ``air_temperature_c``; ``air_temperature_max_c``, ``air_temperature_min_c``. [°C]
        * ``temp_dew`` or ``dew_point_c``. [°C]
        * ``relative_humidity`` or ``humidity_pct``; ``cloud_pct``. [%]
        * ``wind_speed`` or ``wind_speed_m_s`` [m/s]; ``pressure`` [Pa] or ``pressure_hpa`` [hPa]; ``rain_mm`` [mm]
    location : pvlib.location.Location
        Its latitude and longitude [degrees north and east], altitude [m] and name are used. Its ``tz`` is not.
        Without an altitude, that of pvlib's coarse map serves.
    stamp : {"start", "middle", "end", "instant"}, optional
        What a row's time marks in its interval; an instant stands for the interval centred on it. Required below
        daily steps, and for days whose times have a zone and are not midnight.
        Days and months without a zone or a time of day are taken as dated, whatever it says.
    step : str or timedelta, optional
        The time that a row covers, from ``"1s"`` to ``"1d"``, or ``"1mo"``. By default it is read from the index.
    name : str, optional
        The station's name. By default the location's, or else ``"station"``.
    horizon : list of (azimuth, height), optional
        The outline of obstacles; the azimuth runs clockwise from north. [degrees]
    exclude : dict or list of dict, optional
        Periods to set aside, in local mean solar time, like ``{"from": "2021-06-01", "until": "2021-06-03",
        "channels": ["dni"]}``. Without ``channels`` all are meant, planes and weather too.
    planes : dict, optional
        Tilted planes by name, like ``{"roof": {"tilt": 30, "azimuth": 180}}``. [degrees]
    albedo : float or list of 12 floats, default 0.2
        The ground's reflectance, from 0 to 1, for the planes. [unitless]
    angstrom : dict, optional
        Constants like ``{"a": 0.2, "b": 0.55}``, which fill gaps where the station cannot fit its own. [unitless]
    sensor_class : {"A", "B", "C", "silicon"}, default "B"
        The radiometers' class (ISO 9060), from which the intervals of `estimate` take their uncertainty.
    uncertainty_pct : float, optional
        The expanded (95 %) uncertainty of their long sums, which prevails over the class. [%]
    **settings : float
        The project file's settings: ``solar_constant`` [W/m²], and ``hourly_coverage``, ``daily_coverage`` and
        ``monthly_coverage``, the share of a period that its total needs. [unitless]

    Returns
    -------
    Tables
        A mapping of DataFrames, each as the stored table of that name without its column ``station``: ``stations``,
        ``readings``, ``plane_readings``, ``hourly``, ``daily``, ``monthly``, ``yearly``, ``climatology``,
        ``weather_hourly``, ``weather_daily``, ``sensor_daily``, ``findings`` and ``finding_spells``.
        Some may have no rows.

    Raises
    ------
    heliograph.schemas.errors.UsageError
        If the index, a column or an argument cannot be used. The message gives the remedy.

    Warns
    -----
    UserWarning
        If unknown columns or impossible weather values are left out.

    References
    ----------
    The limits and comparisons are BSRN's (Long and Dutton, 2002) and those of Forstinger et al. (2021).

    Examples
    --------
    >>> import pandas as pd
    >>> from pvlib.location import Location
    >>> graz = Location(47.05, 15.44, altitude=344)
    >>> times = pd.date_range("2021-06-01", periods=3 * 144, freq="10min", tz="+01:00")
    >>> data = graz.get_clearsky(times)
    >>> data.loc["2021-06-02 12:00", "ghi"] = 2500
    >>> readings = check(data, graz, stamp="instant")["readings"]
    >>> readings.loc[~readings["ghi_ok"], "ghi_w_m2"].tolist()
    [2500.0]
    """
    if not isinstance(data, pd.DataFrame):
        raise UsageError(f'`data` must be a DataFrame, not a {type(data).__name__}; try `data.to_frame("ghi")`')
    if not hasattr(location, "altitude"):
        raise UsageError("`location` must be like `pvlib.location.Location(47.05, 15.44, altitude=344)`")
    if unknown := settings.keys() - SCIENCE_SETTINGS:
        known = [*inspect.signature(check).parameters][:-1]
        raise UsageError(
            f'`check` has no argument "{min(unknown)}"; {suggest(min(unknown), [*known, *SCIENCE_SETTINGS])}'
        )
    step = clocks.step_text(int(step.total_seconds())) if isinstance(step, timedelta) else step
    albedo = None if albedo is None else np.ravel(albedo).tolist()
    place = {"latitude": location.latitude, "longitude": location.longitude, "elevation": location.altitude}
    given = {"horizon": horizon, "exclude": exclude, "planes": planes, "albedo": albedo, "angstrom": angstrom}
    station = _described(Station, place | given | {"name": name or location.name})
    # pvlib fills in a missing altitude from its map, and does not say so.
    if station.given_elevation == terrain_at(station.latitude, station.longitude).mapped_m:
        station = station.model_copy(update={"given_elevation": None})
    source_keys = data_frame.source_keys(data, station.planes)
    for keys in (*(source_keys[name] for name in COMPONENTS if name in source_keys), *source_keys["planes"].values()):
        keys |= {"sensor_class": sensor_class, "uncertainty_pct": uncertainty_pct}
    source = _described(Source, source_keys | {"stamp": stamp, "step": step})
    station, own_settings = station.model_copy(update={"sources": [source]}), _described(Settings, settings)
    records = data_frame.records_of(data, source, site_of(station, own_settings))
    rows = merge(records, Precedence({0: Standing()}, [source])).rows
    data_frame.refuse_clashes(rows)
    name = station.name or "station"
    return Tables(name, station, own_settings, _frames(name, station, own_settings, rows))


def _described(model: type[Model], keys: Mapping[str, Any]) -> Model:
    """Return a section of a project file from those of its keys that are given. Python's tuples pass for lists."""
    try:
        return model.model_validate({key: value for key, value in keys.items() if value is not None}, strict=False)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        raise UsageError(f"{place}: {complaint(first)}" if place else complaint(first)) from None


def _frames(name: str, station: Station, settings: Settings, rows: Columns) -> dict[str, pd.DataFrame]:
    """Return the tables that merged rows give, by name."""
    rows_by_part = partitions.split(rows, site_of(station, settings).longitude)
    parts: dict[str, measuring.Part] = {}

    def measure(names: Iterable[str], faulty_periods: list[FaultyPeriod]) -> dict[str, DaySums]:
        found = {one: measuring.measure(one, rows_by_part[one], station, settings, faulty_periods) for one in names}
        parts.update(found)
        return {one: part.sums for one, part in found.items()}

    sums = DaySums({}, {}, {}).renewed(measure(rows_by_part, []))
    bins = {one: part.sky_bins for one, part in parts.items() if row_count(part.sky_bins)}
    recent_bins = stacked(bins[one] for one in measuring.recent_parts(bins))
    measured = measuring.Measured(columns_where(rows, rows["step_s"] >= DAY_S), sums, recent_bins, parts.keys(), [])
    checked = measuring.diagnose_and_apply(name, station, settings, measured, measure)

    pieces: list[Mapping[Table, Any]] = [*(part.tables for part in parts.values()), checked.tables]
    return {
        table.name: _joined(table, [piece[table] for piece in pieces if row_count(piece.get(table, {}))])
        for table in (*sub_daily.TABLES, *checked.tables)
    }


def _joined(table: Table, pieces: list[Any]) -> pd.DataFrame:
    """Return the table's pieces, one below the other; without any, its columns alone."""
    return pd.concat([validated(table, rows) for rows in pieces or [{}]], ignore_index=True)
