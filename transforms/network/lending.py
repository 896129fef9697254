"""What a station lends through `borrow_from`: nothing from a period in which its pyranometer was wrong."""

import numpy as np
import pandas as pd

from heliograph.transforms.arrays import Ints, months_of
from heliograph.transforms.calibration import cases, scoring
from heliograph.transforms.calibration.cases import Record
from heliograph.transforms.correlations.registry import Models
from heliograph.transforms.correlations.tasks import TASKS
from heliograph.transforms.diagnosis.spells import confirmed_doubts, spells_in
from heliograph.transforms.estimation import predictors
from heliograph.transforms.estimation.predictors import Chains

# With this share of its rows left, a task's ranking stands. Otherwise it is scored again.
_NEARLY_ALL = 0.95


def faulty_days(finding_spells: pd.DataFrame) -> Ints:
    """Return the days, since 1970, on which the pyranometer is known to be wrong."""
    faults = confirmed_doubts(spells_in(finding_spells), "ghi")
    return np.array([day for spell in faults for day in range(spell.first, spell.last + 1)], np.int64)


def sound_models(station: str, record: Record, scores: pd.DataFrame, models: Models, faulty_days: Ints) -> Chains:
    """Return the station's models, fitted and if need be ranked again without those days."""
    sound = record._replace(
        days=record.days[~record.days["day"].isin(faulty_days)],
        months=record.months[~np.isin(months_of(record.months["day"]), months_of(faulty_days))],
        hours=record.hours[~record.hours["day"].isin(faulty_days)],
        readings=record.readings[~record.readings["day"].isin(faulty_days)],
    )
    tasks = sorted(predictors.DEFAULT_MODELS.keys() & set(scores["task"]))
    before = dict(cases.rows_by_task(record, tasks))
    for task, rows in cases.rows_by_task(sound, tasks):
        if len(rows) < _NEARLY_ALL * len(before[task]):
            again = pd.DataFrame(scoring.score_task(TASKS[task], rows, models).scores, columns=scores.columns)
            scores = pd.concat([scores[scores["task"] != task], again])
    return predictors.local(station, sound, scores, models)
