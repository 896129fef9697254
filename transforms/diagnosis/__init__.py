"""What is wrong with a record, as dated periods.

Each day's readings are boiled down to symptoms; faults follow from the symptoms alone, so that they do
not depend on what has been set aside, nor on the order in which the data came.
"""

from collections.abc import Iterator

import numpy as np

from heliograph.schemas.channels import CHANNELS
from heliograph.schemas.findings import UNPAIRED_KINDS
from heliograph.schemas.project import Station
from heliograph.transforms.arrays import as_days
from heliograph.transforms.diagnosis import (
    ageing,
    clearest_days,
    clock,
    derived,
    logger,
    monthly,
    offsets,
    position,
    record,
    recorder,
    scale,
    sensors,
    shading,
    signals,
    tilt,
)
from heliograph.transforms.diagnosis.days import Days
from heliograph.transforms.diagnosis.spells import Spell, faulty_periods_of, spans
from heliograph.transforms.frames import Columns, columns_where, row_count
from heliograph.transforms.quality.flags import FaultyPeriod, is_faulty
from heliograph.transforms.sun import Site

_DARKENING = ("clock_shift", "wrong_position", "tilted")


def faults(sums: Columns, station: Station, site: Site) -> list[Spell]:
    """Return each spell of each fault, with the periods that it sets aside.

    Wider causes come first: the logger, the position, the description, and then the instruments. What a fault
    explains is hidden from the searches after it, which it would mislead.
    """
    if not row_count(sums):
        return []
    days = Days.of(sums, site)
    found = [*logger.reset_clock(days), *logger.standstills(days), *logger.swapped_dates(days)]
    found += logger.running_totals(days.after(found), station)
    days = days.after(found)
    if misplaced := list(position.wrong_latitude(days)):
        return [*found, *misplaced]
    found += signals.swapped_columns(days)
    # A clock moves a day's light without changing its sum, and a unit the reverse, so neither hides the other.
    found += clock.wrong_clock(days, station)
    if not any(one.kind == "wrong_position" and one.faulty_periods for one in found):
        found += tilt.by_sky(days.after(found).without(spans(found, "clock_shift")), station.elevation)
        found += scale.wrong_scale(days.after(one for one in found if one.kind in ("closure", "tilted")), station)
    found += derived.computed_from_sunshine(days.after(found))
    found += signals.flat_totals(_unexplained(days, found))
    found += recorder.date_shifts(_unexplained(days, found), station)
    found += signals.failing_recorder(_unexplained(days, found))
    found += signals.beam_at_night(days.after(found))
    found += sensors.faulty_sensors(_unexplained(days, found), station)
    found += recorder.wrong_level(_unexplained(days, found).without(spans(found, "closure", "calibration")), station)
    found += monthly.changed_clear_days(_unexplained(days, found), station.elevation)
    return [one for one in found if not _is_explained(one, found)]


def _is_explained(spell: Spell, found: list[Spell]) -> bool:
    """Return whether a spell only shows another fault, which sets all its days aside; or a clock that is known.

    A wrong gain gives impossible totals, and a steep plane a late dawn or an early dusk.
    """
    if spell.cause == "closure":
        return any(one.kind == spell.kind and one.cause != spell.cause and one.overlaps(spell) for one in found)
    if spell.kind == "clock_shift" and not spell.set_aside:
        causes = [one for one in found if one.kind == "tilted"]
    else:
        causes = [one for one in found if (spell.kind, one.kind) == ("out_of_range", "calibration") and not one.biases]
    return bool(is_faulty(spell.channel, np.arange(spell.first, spell.last + 1), faulty_periods_of(causes)).all())


def faults_of_months(months: Columns, days: Columns, station: Station, site: Site) -> list[Spell]:
    """Return the faults of monthly sources, in the months of which the day sums `days` know nothing."""
    has_days = np.isin(months["date"], days["date"].astype("datetime64[M]"))
    return list(monthly.faults(columns_where(months, ~has_days), station, site))


def _unexplained(days: Days, found: list[Spell]) -> Days:
    """Return the days without what is set aside, computed from sunshine, or recorded under another date."""
    computed = spans(found, "derived_radiation")
    return days.after(found).without([*computed, *spans(found, "date_shift", channel="sunshine")])


def all_spells(
    found: list[Spell], days: Columns, months: Columns, bins: Columns, station: Station, site: Site
) -> list[Spell]:
    """Return the faults `found`, and the spells of what they leave unexplained.

    `days` and `months` are the checked sums, the latter of monthly sources only. `bins` are the patches of sky.
    """
    explained = faulty_periods_of(found)
    at_night = spans(found, "beam_at_night")
    others = [one for name in CHANNELS for one in record.flaws(days, months, name, station, explained + at_night)]
    others += recorder.implausible_fits(_measured(months, []), "months")
    only_months = columns_where(months, ~np.isin(months["date"], days["date"].astype("datetime64[M]")))
    others += ageing.changes_of_months(_measured(only_months, spans(found, "calibration")))
    if row_count(days):
        sound = Days.of(days, site).without(explained)
        open_to_closure = sound.without(spans(found, "closure", "calibration", "shadow_band", "clock_shift", "tilted"))
        others += signals.poor_closure(open_to_closure)
        # The night of a beam that is ever held is no measure of its offset.
        others += (
            one
            for one in offsets.night_offsets(sound.without(spans(found, "night_offset")))
            if not (at_night and one.channel == "dni")
        )
        others += recorder.implausible_fits(_measured(days, spans(found, *UNPAIRED_KINDS)), "days")
        named = spans([*found, *others], *UNPAIRED_KINDS, "calibration")
        others += ageing.changes(_measured(days, named))
        others += clearest_days.dim_clear_days(sound.without(named), station.elevation)
        others += _obstacles(bins, found, station)
    return [*found, *others]


def _measured(table: Columns, explained: list[FaultyPeriod]) -> Columns:
    """Return the dates, KT and sunshine, without what is `explained` or what the source calls derived."""
    fraction = np.where(table["sunshine_origin"] == "derived", np.nan, table["sunshine_fraction"])
    is_measured = (table["ghi_origin"] != "derived") & ~is_faulty("ghi", as_days(table["date"]), explained)
    return columns_where({"date": table["date"], "kt": table["kt"], "sunshine_fraction": fraction}, is_measured)


def _obstacles(bins: Columns, found: list[Spell], station: Station) -> Iterator[Spell]:
    """Yield the obstacles, but not while the clock, position or level is wrong: night then looks like one."""
    misplaced = [
        one for one in found if one.kind in _DARKENING and one.set_aside and one.cause not in ("reset", "dates")
    ]
    for obstacle in shading.obstacles(bins, station):
        if not any(map(obstacle.overlaps, misplaced)):
            yield obstacle
