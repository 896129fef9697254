"""A station's filled hours between any two dates, whatever step its record has."""

from datetime import date

import numpy as np
import pandas as pd

from heliograph.flows.project import Project
from heliograph.flows.results.climate import Location
from heliograph.flows.steps import loading
from heliograph.schemas import results
from heliograph.schemas.errors import UsageError
from heliograph.transforms.arrays import as_days
from heliograph.transforms.estimation import on_demand
from heliograph.transforms.steps.inputs import place_of


def filled_hours(project: Project, station: str, first_date: date, last_date: date) -> pd.DataFrame:
    """Return rows like those of `estimated_hourly`, 24 for each of the station's dates, both ends included.

    What is not stored is made now: from the day's totals, else the month's, else the climatology.
    """
    described, settings = project.file.stations[station], project.file.settings
    stored = Location(described, settings, project, station).stored
    hours, days, months = (
        loading.whole(stored, table)
        for table in (results.ESTIMATED_HOURLY, results.ESTIMATED_DAILY, results.ESTIMATED_MONTHLY)
    )
    if not (days["ghi_mj_m2"].gt(0).any() or months["ghi_mj_m2"].gt(0).any()):
        raise UsageError(f'"{station}" has no accepted global radiation, nor anything to estimate it from')
    first, last = as_days(np.array([first_date, last_date], "datetime64[D]"))
    return on_demand.hours(np.arange(first, last + 1), hours, days, months, place_of(described, settings))
