"""What is wrong with a record, as dated periods.

Each day's readings are boiled down to symptoms; faults follow from the symptoms alone, so that they do
not depend on what has been set aside, nor on the order in which the data came.
"""

import pandas as pd

from heliograph.schemas.channels import CHANNELS
from heliograph.schemas.project import Station
from heliograph.transforms.arrays import as_dates
from heliograph.transforms.diagnosis import ageing, clock, instruments, record, scale, shading
from heliograph.transforms.diagnosis.periods import Days, Finding
from heliograph.transforms.quality.verdicts import FaultyPeriod
from heliograph.transforms.sun import Site


def faults(sums: pd.DataFrame, station: Station, site: Site) -> list[Finding]:
    """Those that set periods aside. A fault hides its days from the searches after it, which it would mislead."""
    if sums.empty:
        return []
    days, found = Days.of(sums, site), list[Finding]()
    for search in (
        scale.wrong_latitude,
        instruments.swapped_columns,
        scale.wrong_unit,
        clock.wrong_clock,
        scale.dead_sensors,
        instruments.tracker_off,
        instruments.diffuse_unshaded,
        instruments.weak_sensors,
    ):
        new = list(search(days, station, site))
        found += new
        days = days.without(period for finding in new for period in finding.faulty_periods)
    return found


def findings(
    found: list[Finding], days: pd.DataFrame, months: pd.DataFrame, bins: pd.DataFrame, station: Station, site: Site
) -> pd.DataFrame:
    """The `findings` table. `days` and `months` are the checked sums, the latter of monthly sources only."""
    faulty_periods = [period for finding in found for period in finding.faulty_periods]
    others = [one for channel in CHANNELS for one in record.of_channel(days, months, channel, station, faulty_periods)]
    if len(days):
        sound = Days.of(days, site).without(faulty_periods)
        closure = [one for one in found if one.kind == "closure"]
        unexplained = sound.without(FaultyPeriod(one.channel, one.first, one.last) for one in closure)
        others += [*instruments.poor_closure(unexplained), *instruments.night_offsets(sound), *ageing.changes(days)]
        # With the sun in the wrong place, night looks like an obstacle.
        misplaced = [one for one in found if one.kind in ("clock_shift", "wrong_position") and one.faulty_periods]
        others += [
            obstacle
            for obstacle in shading.obstacles(bins, station)
            if not any(one.first <= obstacle.last and obstacle.first <= one.last for one in misplaced)
        ]
    frame = pd.DataFrame([*found, *others], columns=Finding._fields).drop_duplicates(["kind", "channel", "first"])
    frame = frame.assign(first_date=as_dates(frame["first"]), last_date=as_dates(frame["last"]))
    return frame.sort_values(["first_date", "kind", "channel"])
