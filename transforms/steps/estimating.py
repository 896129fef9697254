"""The step `estimate`: fill a station's gaps, and sum its years up."""

import pandas as pd

from heliograph.schemas import results
from heliograph.schemas.tables import PLANE_READINGS
from heliograph.transforms.calibration.cases import Record
from heliograph.transforms.calibration.features import COLUMNS_OF_READINGS
from heliograph.transforms.correlations.weather import BY_WEATHER
from heliograph.transforms.estimation import filling, from_planes, long_term, predictors, separating, years
from heliograph.transforms.estimation.grid import starts_us
from heliograph.transforms.estimation.predictors import Chains
from heliograph.transforms.estimation.sensors import Sensors
from heliograph.transforms.network.learned import Learned
from heliograph.transforms.planes.transposition import COLUMNS_OF_PLANES
from heliograph.transforms.steps import inputs, planes
from heliograph.transforms.steps.calibrating import calibrate
from heliograph.transforms.steps.correcting import Corrected
from heliograph.transforms.steps.tables import ESTIMATED, Tables, require_tables
from heliograph.transforms.sun import site_of


def estimate(tables: Tables, lender: Tables | None = None, neighbours: Learned | None = None) -> Tables:
    """Return the tables with the complete record added: every gap filled, and each value with its origin.

    A gap is filled from a sensor in a tilted plane, else by the station's recommended model, else by its next best that
    has the inputs, else by the lender's, the region's or a published one. A sensor's bias that is confirmed and sized
    is taken out. Hours sum to days, days to months, and months to years.

    Parameters
    ----------
    tables : Tables
        From `calibrate`; or from `check`, and then it is calibrated first. It is left as it is.
    lender : Tables, optional
        Another station, whose models stand in where this one has none, as `borrow_from` does in a project.
    neighbours : Learned, optional
        The regional constants and the days' values that a run's step `learn` takes from nearby stations.

    Returns
    -------
    Tables
        With `estimated_readings` and `estimated_hourly` (W/m²), `estimated_daily` and `estimated_monthly` (MJ/m² a
        day), `estimated_yearly` and `long_term` (kWh/m² a year), its `uncertainty` and `exceedance`, and the
        station's planes in `tilted`, `tilted_hourly`, `tilted_monthly`, `design_months` and `dull_spells`.

    Examples
    --------
    A day with sunshine alone gets its radiation from FAO-56's constants (Allen et al., 1998, example 10).

    >>> import pandas as pd
    >>> from pvlib.location import Location
    >>> from heliograph.transforms import check, estimate
    >>> data = pd.DataFrame({"sunshine_h": [6.0, 7.1, 8.3]}, pd.date_range("2021-05-14", periods=3))
    >>> day = estimate(check(data, Location(-22.9, -43.2)))["estimated_daily"].iloc[1]
    >>> print(round(day["ghi_mj_m2"]), day["ghi_origin"])
    14 fao56
    """
    tables = _calibrated(tables).without(ESTIMATED)
    place, measured = inputs.place_of(tables.station, tables.settings), Corrected(tables)
    record = _record_for_models(measured)
    chains = gap_models(tables, record, lender, neighbours)
    if measured.leaves_days_out:
        measured = Corrected(tables, with_set_aside=True)
        record = inputs.record_of(measured)

    readings, spells = measured.readings(), measured.spells
    on_planes = tables.parts(PLANE_READINGS)

    def separate(part: str) -> pd.DataFrame:
        rows = readings[part].read(COLUMNS_OF_READINGS)
        found = separating.estimated_readings(rows, place, chains, spells)
        if part not in on_planes:
            return found
        plane_rows = on_planes[part].read(COLUMNS_OF_PLANES)
        return from_planes.with_planes(found, rows, plane_rows, tables.station, place)

    tables.put_estimated_readings(separate, lender)
    parts, own_start_us = tables.parts(results.ESTIMATED_READINGS), starts_us(record.hourly)
    fractions = tables.map(
        lambda part: separating.hourly_fractions(part.read(separating.COLUMNS_FOR_HOURS)), [*parts.values()]
    )
    by_planes = tables.map(
        lambda part: from_planes.hourly_sums(part.read(from_planes.COLUMNS_FOR_HOURS), own_start_us, place.site),
        [part for name, part in parts.items() if name in on_planes and len(own_start_us)],
    )
    has_pyranometer = any(
        rows["ghi_origin"][~rows["is_derived"]].notna().any() for rows in (record.days, record.months)
    )
    sensors = Sensors(tables.station.sources, spells, has_pyranometer)
    filled = filling.fill(record, sensors, fractions, place, chains, tables.settings.monthly_coverage, by_planes)
    tables.put(results.ESTIMATED_HOURLY, filled.hours)
    tables.put(results.ESTIMATED_DAILY, filled.days)
    tables.put(results.ESTIMATED_MONTHLY, filled.months)
    if tables.station.is_long_term:
        of_years = long_term.of_means(filled.years, years.with_shares(tables))
    else:
        of_years = long_term.long_term(filled.years, years.with_shares(tables), sensors)
    for table, rows in ({results.ESTIMATED_YEARLY: filled.years} | of_years).items():
        tables.put(table, rows)
    planes.put_tilted(tables)
    return tables


def gap_models(tables: Tables, record: Record, lender: Tables | None, neighbours: Learned | None) -> Chains:
    """Return for each task a station's own models, and those that stand in where it has none."""
    neighbours = neighbours or Learned()
    lent = [] if lender is None else [_lent_models(_calibrated(lender), tables)]
    regional = neighbours.regional.predictors() if neighbours.regional else None
    chains = predictors.in_order(_own_models(tables, record), tables.station.angstrom, *lent, regional=regional)
    for task, with_sunshine in (("global_daily", True), (BY_WEATHER, False)):
        fills = [fill.predictor(tables.name) for fill in neighbours.fills if fill.with_sunshine == with_sunshine]
        *scored, last_resort = chains[task]
        chains[task] = [*predictors.ranked_in(scored, fills), last_resort]
    return chains


def _calibrated(tables: Tables) -> Tables:
    require_tables(tables)
    return tables if tables.is_calibrated else calibrate(tables)


def _record_for_models(measured: Corrected) -> Record:
    """Return the record, with its readings only if their models must be fitted again."""
    return inputs.record_of(measured, with_readings=measured.tables.interval_fits is None)


def _own_models(tables: Tables, record: Record) -> Chains:
    return predictors.local(tables.name, record, tables["scores"], tables.models, tables.interval_fits)


def _lent_models(lender: Tables, borrower: Tables) -> Chains:
    here, there = (site_of(one.station, borrower.settings) for one in (borrower, lender))
    return predictors.lent(_own_models(lender, _record_for_models(Corrected(lender))), here.distance_km(there))
