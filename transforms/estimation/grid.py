"""The 24 hours of each of a station's days."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from heliograph.schemas.units import HOUR_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import HOUR_US, Array, Ints, as_dates
from heliograph.transforms.quality.limits import upper_limits_w_m2
from heliograph.transforms.sun import clear_day, clear_sky, horizon
from heliograph.transforms.sun.clear_sky import Place

MJ_M2_PER_W_M2 = HOUR_S / 1e6
"""Over one hour."""


def starts_us(table: pd.DataFrame) -> Ints:
    return np.asarray(table["start_time"].array.as_unit("us").asi8)


def hour_numbers(start_us: Ints, site: sun.Site) -> tuple[Ints, Ints]:
    """Return the hour of local mean time, from 1970, in which each hour's middle falls; and how far into it, in µs."""
    return np.divmod(start_us + HOUR_US // 2 + sun.longitude_offset_us(site.longitude), HOUR_US)


@dataclass
class Hours:
    """Whole days, in order."""

    days: Ints
    start_us: Ints
    place: Place

    @classmethod
    def of(cls, days: Ints, place: Place, own_start_us: Ints) -> "Hours":
        """Return the hours of these days.

        The station's own hours, given in time order, stay, and the others keep step with the nearest. Without any, they
        are UTC's.
        """
        site, number = place.site, (days[:, None] * 24 + np.arange(24)).ravel()
        own_number, own_phase_us = hour_numbers(own_start_us if len(own_start_us) else np.array([0]), site)
        at_noon = np.searchsorted(own_number, days * 24 + 12).clip(max=len(own_number) - 1)
        own = np.searchsorted(own_number, number).clip(max=len(own_number) - 1)
        phase_us = np.where(own_number[own] == number, own_phase_us[own], np.repeat(own_phase_us[at_noon], 24))
        return cls(days, number * HOUR_US + phase_us - HOUR_US // 2 - sun.longitude_offset_us(site.longitude), place)

    def __len__(self) -> int:
        return len(self.start_us)

    @property
    def site(self) -> sun.Site:
        return self.place.site

    @cached_property
    def row(self) -> Ints:
        """Each hour's place among the days."""
        return np.repeat(np.arange(len(self.days)), 24)

    @cached_property
    def number(self) -> Ints:
        return hour_numbers(self.start_us, self.site)[0]

    @cached_property
    def sky(self) -> sun.IntervalSun:
        return sun.over_intervals(self.start_us, HOUR_S, self.site)

    @cached_property
    def cosine(self) -> Array:
        return sun.mean_cosine(self.sky, np.full(len(self), HOUR_S))

    @cached_property
    def highest_w_m2(self) -> dict[str, Array]:
        """Each component's ceiling in each hour.

        Global and diffuse stay physically possible; the beam, being a quotient, stays below the extremely rare.
        """
        limits, sunlit_share = upper_limits_w_m2(self.sky), self.sky.daylight_s / HOUR_S
        possible = {name: limits[name][0] * (self.sky.extra_w_m2 > 0) for name in ("ghi", "dhi")}
        return possible | {"dni": limits["dni"][1] * sunlit_share}

    @cached_property
    def open_share(self) -> Array:
        """The share of each hour's daylight in which the sun is above the station's horizon."""
        return horizon.open_share(self.place.horizon, self.start_us, HOUR_S, self.site)

    @cached_property
    def clear_beam_w_m2(self) -> Array:
        """An ordinary clear day's beam on the horizontal, as if there were no horizon."""
        return np.asarray(clear_day.kn(self.cosine, self.place.elevation_m) * self.sky.extra_w_m2)

    @cached_property
    def cloudless_beam_w_m2(self) -> Array:
        """The most direct normal that a model may give each hour."""
        return clear_sky.cloudless_beam_w_m2(self.sky, np.full(len(self), HOUR_S), self.place) * self.open_share

    @cached_property
    def sunset_deg(self) -> Array:
        return np.asarray(self.sums(self.sky.daylight_s)[self.row] / HOUR_S * 7.5)

    def sums(self, values: np.ndarray) -> Array:
        """Return each day's sum of hourly values."""
        return np.asarray(values.reshape(-1, 24).sum(axis=1), float)

    def rows_of(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return, for each hour, the table's first values that start in it; an empty row if there are none."""
        number, _ = hour_numbers(starts_us(table), self.site)
        return table.set_axis(number).groupby(level=0).first().reindex(self.number).reset_index(drop=True)

    def table(self) -> pd.DataFrame:
        start_time = pd.DatetimeIndex(self.start_us.astype("datetime64[us]"), tz="UTC")
        return pd.DataFrame({"start_time": start_time, "date": as_dates(self.days[self.row])})
