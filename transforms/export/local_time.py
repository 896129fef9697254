"""A station's hours, moved onto its standard time."""

import numpy as np
import pandas as pd

from heliograph.schemas.channels import COMPONENTS
from heliograph.schemas.units import HOUR_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import HOUR_US, SECOND_US, Array, Ints, ratio, sums_by
from heliograph.transforms.estimation.grid import starts_us

# Readings shape an hour only if they cover nearly all of its light.
_LEAST_COVERAGE = 0.9


def month_hours_us(year: int, month: int, offset_s: int, with_leap_day: bool) -> Ints:
    """The UTC starts of a local month's hours."""
    first = pd.Timestamp(year, month, 1)
    days = 28 if month == 2 and not with_leap_day else first.days_in_month
    first_us: int = (round(first.timestamp()) - offset_s) * SECOND_US
    return np.arange(first_us, first_us + 24 * days * HOUR_US, HOUR_US)


class Overlaps:
    """The pieces into which the wanted hours cut the stored ones. Both are in time order."""

    def __init__(self, stored_us: Ints, wanted_us: Ints) -> None:
        edges_us = np.unique(np.concatenate([stored_us, stored_us + HOUR_US, wanted_us, wanted_us + HOUR_US]))
        stored, wanted = (_hour_holding(edges_us[:-1], hours_us) for hours_us in (stored_us, wanted_us))
        is_shared = (stored >= 0) & (wanted >= 0)
        self.stored, self.wanted, self.count = stored[is_shared], wanted[is_shared], len(wanted_us)
        self.start_us = edges_us[:-1][is_shared]
        self.length_s = np.diff(edges_us)[is_shared] // SECOND_US

    def means(self, of_pieces: Array) -> Array:
        """Over the known part of each wanted hour, if that is half of it or more."""
        known_s = sums_by(self.wanted, self.length_s * ~np.isnan(of_pieces), self.count)
        sums = sums_by(self.wanted, self.length_s * np.nan_to_num(of_pieces), self.count)
        return ratio(sums, known_s, known_s >= HOUR_S / 2)

    def largest(self, weights: Array) -> Ints:
        """For each wanted hour, the stored one that gives it most; -1 if none does."""
        order = np.lexsort((self.length_s, weights * self.length_s, self.wanted))
        is_last = np.diff(self.wanted[order], append=-1) != 0
        found = np.full(self.count, -1)
        found[self.wanted[order][is_last]] = self.stored[order][is_last]
        return found


def _hour_holding(times_us: Ints, hours_us: Ints) -> Ints:
    place = np.searchsorted(hours_us, times_us, "right") - 1
    ends_us = np.append(hours_us + HOUR_US, 0)
    return np.where(times_us < ends_us[place], place, -1)


def radiation(hours: pd.DataFrame, readings: pd.DataFrame, wanted_us: Ints, site: sun.Site) -> pd.DataFrame:
    """The filled hours on another clock, with their energy kept. Where the clocks agree, they are unchanged.

    An hour that is cut in two is shared as its `readings` were, or else as the sun outside the atmosphere.
    """
    stored_us = starts_us(hours)
    pieces = Overlaps(stored_us, wanted_us)
    whole = sun.over_intervals(stored_us, HOUR_S, site).take(pieces.stored)
    part = sun.over_intervals(pieces.start_us, pieces.length_s, site)
    by_height = np.nan_to_num(ratio(part.extra_w_m2, whole.extra_w_m2))
    by_daylight = np.nan_to_num(ratio(part.daylight_s * HOUR_S, whole.daylight_s * pieces.length_s))
    shapes = {"ghi": by_height, "dni": by_daylight, "dhi": by_height}
    if len(readings):
        measured = _shapes_of_readings(readings, pieces, stored_us[pieces.stored], whole.daylight_s, site)
        shapes = {name: np.where(np.isnan(measured[name]), shapes[name], measured[name]) for name in shapes}
    is_uncut = pieces.length_s == HOUR_S
    moved = {
        f"{name}_w_m2": pieces.means(
            hours[f"{name}_w_m2"].to_numpy(float)[pieces.stored] * np.where(is_uncut, 1, shape)
        )
        for name, shape in shapes.items()
    }
    origins = hours[[f"{name}_origin" for name in COMPONENTS]].reset_index(drop=True)
    origins = origins.reindex(pieces.largest(part.extra_w_m2)).reset_index(drop=True)
    sky = sun.over_intervals(wanted_us, HOUR_S, site)
    table = pd.DataFrame(moved | {"extra_w_m2": sky.extra_w_m2})
    # Stored hours of two kinds may leave a sliver between them; at night it is dark for certain.
    table[(sky.daylight_s == 0) & table["ghi_w_m2"].isna()] = 0.0
    table["extra_normal_w_m2"] = sky.normal_w_m2 * sky.daylight_s / HOUR_S
    return table.join(origins)


def _shapes_of_readings(
    readings: pd.DataFrame, pieces: Overlaps, hour_us: Ints, hour_daylight_s: Array, site: sun.Site
) -> dict[str, Array]:
    """Each piece's mean over its hour's; NaN where the readings cannot tell."""
    readings = readings[readings["step_s"] < HOUR_S].dropna(subset="ghi_w_m2").sort_values("start_time")
    start_us, step_s = starts_us(readings), readings["step_s"].to_numpy(np.int64)
    # Readings of two sources may overlap.
    end_us = np.minimum(start_us + step_s * SECOND_US, np.append(start_us[1:], np.iinfo(np.int64).max))
    edges_us = np.append(0, np.column_stack([start_us, end_us]))

    def integral(values: Array, from_us: Ints, length_s: Ints | int) -> Array:
        amounts = values * (end_us - start_us) / SECOND_US
        running = np.append(0, np.column_stack([np.zeros(len(amounts)), amounts]).cumsum())
        before, after = (np.interp(time_us, edges_us, running) for time_us in (from_us, from_us + length_s * SECOND_US))
        return np.asarray(after - before)

    lit_share = sun.over_intervals(start_us, step_s, site).daylight_s / step_s
    is_covered = integral(lit_share, hour_us, HOUR_S) >= _LEAST_COVERAGE * hour_daylight_s
    shapes = {}
    for name in COMPONENTS:
        values = readings[f"{name}_w_m2"].to_numpy(float) * (lit_share > 0)
        in_piece, in_hour = integral(values, pieces.start_us, pieces.length_s), integral(values, hour_us, HOUR_S)
        shapes[name] = ratio(in_piece * HOUR_S, in_hour * pieces.length_s, is_covered)
    return shapes
