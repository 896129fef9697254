"""Selecting the station's record, one value for each quantity and interval, from its series."""

from itertools import groupby

import numpy as np

from heliograph.schemas.series import series_in
from heliograph.transforms.frames import Columns
from heliograph.transforms.reading.merge import INTERVAL_COLUMNS

# A value takes along all that `merge` and `flag_series` say about it.
_PREFIXES = ("", "derived:", "conflict:", "document:", "line:", "run:", "failed:", "ok:")


def select_record(rows: Columns) -> Columns:
    """Return the merged rows with a single series for each measured quantity, under the quantity's name.

    Of several sensors, the first by name is taken whose value is within its limits; failing that, the first with
    a value. A reference is never taken.
    """
    record = {name: rows[name] for name in INTERVAL_COLUMNS if name in rows}
    measured = [series for series in series_in(rows) if series.role == "measured"]
    for quantity, sensors in groupby(measured, key=lambda series: series.quantity):
        keys = [series.key for series in sensors]
        prefixes = [prefix for prefix in _PREFIXES if prefix + keys[0] in rows]
        if len(keys) == 1:
            record |= {prefix + quantity: rows[prefix + keys[0]] for prefix in prefixes}
            continue
        merits = [np.where(np.isnan(rows[key]), 0, 1 + rows.get(f"ok:{key}", 0)) for key in keys]
        best = np.argmax(merits, axis=0)
        record |= {prefix + quantity: np.choose(best, [rows[prefix + key] for key in keys]) for prefix in prefixes}
    return record
