"""The step `calibrate`: fit the models to a station's measurements, and score them."""

import logging
from collections.abc import Iterable
from functools import partial

import numpy as np
import pandas as pd

from heliograph.schemas import results
from heliograph.schemas.channels import CHANNELS
from heliograph.schemas.tables import READINGS
from heliograph.transforms import sun
from heliograph.transforms.arrays import DAY_US, HOUR_US, SECOND_US, as_days, months_of
from heliograph.transforms.calibration import cases, scoring, variability
from heliograph.transforms.calibration.angstrom import angstrom_table
from heliograph.transforms.calibration.cases import Record
from heliograph.transforms.calibration.scoring import IntervalFits
from heliograph.transforms.correlations.registry import Correlation, Models
from heliograph.transforms.correlations.separation import SHORT
from heliograph.transforms.correlations.tasks import TASKS
from heliograph.transforms.correlations.trees import Trees
from heliograph.transforms.estimation.grid import starts_us
from heliograph.transforms.steps import inputs, planes
from heliograph.transforms.steps.correcting import Corrected
from heliograph.transforms.steps.tables import ESTIMATED, Tables, require_tables

log = logging.getLogger("heliograph")

# Scoring these is most of the work, so a store keeps their results.
_INTERVAL_TASKS = (*SHORT, "sunshine")
_LEAST_FINISHED_MONTHS = 12
# A file of UTC's months may end in the afternoon of the station's last day.
_NEARLY_OVER_US = 8 * HOUR_US
_LEAST_ROWS_TO_LOG = 20_000


def calibrate(tables: Tables, models: Iterable[Correlation] | None = None) -> Tables:
    """Return the tables with Ångström's constants added, and with each model fitted and scored.

    A fitted model is scored on years or months that were held out of its fit.

    Parameters
    ----------
    tables : Tables
        From `check`. It is left as it is.
    models : iterable of Correlation, optional
        The models to try. By default `tables.models`, which at first are the built-in ones; to add your own, pass
        ``[*tables.models, own]``. A model whose inputs the station lacks is left out.

    Returns
    -------
    Tables
        With `angstrom`, `fits`, `scores`, `residuals`, `kt_distribution` and `variability`, and without earlier
        estimates. The errors in `scores` are in its column `unit`: MJ/m² or hours a day, or W/m².

    References
    ----------
    Ångström, 1924; Prescott, 1940. Each model names its `authors`.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from pvlib.location import Location
    >>> from heliograph.transforms import calibrate, check, day_length_h, extra_mj_m2
    >>> dates, random = pd.date_range("2021-01-01", "2022-12-31"), np.random.default_rng(0)
    >>> day, sunny = dates.day_of_year.to_numpy(), random.uniform(0, 0.95, len(dates))
    >>> kt = 0.2 + 0.55 * sunny + random.normal(0, 0.03, len(dates))
    >>> data = {"ghi_mj_m2": kt * extra_mj_m2(47, day), "sunshine_h": sunny * day_length_h(47, day)}
    >>> tables = calibrate(check(pd.DataFrame(data, dates), Location(47, 15)))
    >>> tables["angstrom"].query("scale == 'daily' and period == 'all'")[["a", "b"]].round(2).to_numpy()
    array([[0.2 , 0.54]])
    """
    require_tables(tables)
    tables = tables.without(ESTIMATED)
    if models is not None:
        tables.models = Models(models)
    measured = Corrected(tables)
    record = inputs.record_of(measured)
    by_task = dict(cases.rows_by_task(record, [task for task in TASKS if task not in _INTERVAL_TASKS]))
    scored = scoring.score_all(scoring.common_cases(TASKS[task], rows, tables.models) for task, rows in by_task.items())

    end_day = _end_day(tables, record)
    finished = record._replace(days=record.days[record.days["day"] < end_day])
    tables.put_interval_fits(partial(_fit_intervals, measured, finished, end_day), finished.days, end_day)
    scored += tables.interval_fits.scored if tables.interval_fits else []
    tables.put(results.SCORES, pd.DataFrame([row for task in scored for row in task.scores]))
    tables.put(results.FITS, pd.DataFrame([row for task in scored for row in task.fits]))
    tables.put(results.RESIDUALS, pd.DataFrame([row for task in scored for row in task.residuals]))

    days = record.days.assign(year=record.days["date"].dt.year, month=record.days["date"].dt.month)
    tables.put(results.ANGSTROM, angstrom_table(days, record.months, measured.spells))
    tables.put(results.KT_DISTRIBUTION, variability.kt_distribution(by_task))
    tables.put(results.VARIABILITY, variability.variability(by_task))
    return tables


def _end_day(tables: Tables, record: Record) -> int:
    """Return the day, since 1970, before which readings and hours are scored.

    A record of over a year is scored on its finished months only. So a day's new rows cost no refit, and the result
    still depends on the record alone, not on when it was calibrated.
    """
    months_with_hours = np.unique(months_of(record.hours["day"]))
    if len(months_with_hours) < _LEAST_FINISHED_MONTHS:
        return inputs.NO_END
    totals = [kind.total_column for kind in CHANNELS.values()]
    days = [table.dropna(subset=totals, how="all")["day"] for table in (record.days, record.months)]
    last_day = np.concatenate([*days, record.weather.index]).max(initial=_last_day_of_readings(tables))
    last_month = months_of(last_day)
    has_a_year = np.count_nonzero(months_with_hours < last_month) >= _LEAST_FINISHED_MONTHS
    return int(as_days(last_month.astype("datetime64[M]"))) if has_a_year else inputs.NO_END


def _last_day_of_readings(tables: Tables) -> int:
    """Return the day, since 1970, on which the last reading with a value ends; the next if it is nearly over."""
    flags = [f"{channel}_ok" for channel in CHANNELS]
    for part in reversed(tables.parts(READINGS).values()):
        if len(rows := part.read(["start_time", "step_s", *flags]).dropna(subset=flags, how="all")):
            end_us = starts_us(rows)[-1] + int(rows["step_s"].iloc[-1]) * SECOND_US
            offset_us = sun.longitude_offset_us(sun.unwrapped_longitude(tables.station))
            return int((end_us + offset_us + _NEARLY_OVER_US) // DAY_US)
    return -inputs.NO_END


def _fit_intervals(measured: Corrected, record: Record, end_day: int) -> IntervalFits:
    """Return the scores and fits on the readings, hours and measured planes before that day."""
    tables = measured.tables
    place = inputs.place_of(tables.station, tables.settings)
    hours = record.hours[record.hours["day"] < end_day]
    record = record._replace(hours=hours, readings=inputs.reading_features(measured, place, end_day))
    common = {
        task: scoring.common_cases(TASKS[task], rows, tables.models)
        for task, rows in cases.rows_by_task(record, _INTERVAL_TASKS)
    }
    if (count := max((len(rows) for rows, _ in common.values()), default=0)) > _LEAST_ROWS_TO_LOG:
        log.info("%s: scoring the correlations on %s readings", tables.name, f"{count:,}")
    # Not in threads: scikit-learn holds the interpreter's lock, and its fits reset other threads' warning filters.
    each = partial(tables.map, in_threads=False)
    # The held-out errors of a million readings are too large to keep.
    fits = IntervalFits([task._replace(held_out=None) for task in scoring.score_all(common.values(), each)], {})
    for row in (row for task in fits.scored for row in task.scores):
        if isinstance(model := tables.models.named(row["task"], row["model"]), Trees):
            fits.trees.setdefault(row["task"], {})[model.name] = model.fit(common[row["task"]][0]).to_dict("list")
    del record, common  # frees their memory for the planes
    fits.scored.extend(planes.score_skies(measured, place, end_day))
    return fits
