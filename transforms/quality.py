"""The quality tests of `schemas.checks`. A test never alters a value; it passes, fails or does not run."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from heliograph.schemas.checks import BIT, mask_setting_aside
from heliograph.schemas.project import CHANNELS, COMPONENTS, Exclusion
from heliograph.schemas.units import HOUR_S
from heliograph.transforms.arrays import Array, Ints, Mask
from heliograph.transforms.sun import DaySun, IntervalSun

LOWEST_POSSIBLE_W_M2, LOWEST_USUAL_W_M2 = -4.0, -2.0
_BAD_DAY_SHARE = 0.1
# What a station's best days reach, as a share of the extraterrestrial radiation or of the day length.
USUAL_BEST = {"ghi": (0.58, 0.86), "dni": (0.35, 0.85), "dhi": (0.2, 0.52), "sunshine": (0.7, 1.03)}


class Aside(NamedTuple):
    """A channel's days that a fault has spoilt, counted from 1970."""

    channel: str
    first: int
    last: int

    def covers(self, day: Ints) -> Mask:
        return (day >= self.first) & (day <= self.last)


class Verdicts:
    """Which tests ran on each row, and which failed."""

    def __init__(self, count: int) -> None:
        self.run = np.zeros(count, np.int64)
        self.failed = np.zeros(count, np.int64)

    def record(self, test: str, applies: Mask, passes: Mask) -> None:
        self.run |= applies * BIT[test]
        self.failed |= (applies & ~passes) * BIT[test]

    def include(self, rows: Ints, other: "Verdicts") -> None:
        self.run[rows] |= other.run
        self.failed[rows] |= other.failed

    def fails(self, *tests: str) -> Mask:
        return np.asarray(self.failed & sum(BIT[test] for test in tests) != 0)

    def accepts(self, channel: str) -> Mask:
        return np.asarray(self.failed & mask_setting_aside(channel) == 0)


def upper_limits_w_m2(sun: IntervalSun) -> dict[str, tuple[Array, Array]]:
    """BSRN's physically possible and extremely rare limits (Long and Dutton, 2002)."""
    normal = sun.normal_w_m2
    mu = sun.extra_w_m2 / normal
    root = mu**0.2
    scaled = normal * mu * root
    return {
        "ghi": (1.5 * scaled + 100, 1.2 * scaled + 50),
        "dni": (normal, 0.95 * normal * root + 10),
        "dhi": (0.95 * scaled + 50, 0.75 * scaled + 30),
    }


def is_excluded(channel: str, local_us: Ints, periods: Sequence[Exclusion]) -> Mask:
    excluded = np.zeros(len(local_us), bool)
    for period in periods:
        if channel in period.channels:
            first, last = (np.datetime64(bound, "us").astype(np.int64) for bound in period.bounds)
            excluded |= (local_us >= first) & (local_us < last)
    return excluded


def record_exclusions(
    verdicts: Verdicts, values: Mapping[str, Array], local_us: Ints, periods: Sequence[Exclusion]
) -> None:
    for channel in CHANNELS:
        if any(channel in period.channels for period in periods):
            present = ~np.isnan(values[channel])
            verdicts.record(f"{channel}_excluded", present, ~is_excluded(channel, local_us, periods))


def is_aside(channel: str, day: Ints, asides: Sequence[Aside]) -> Mask:
    return np.asarray(
        np.any([np.zeros(len(day), bool), *(one.covers(day) for one in asides if one.channel == channel)], axis=0)
    )


def record_faults(verdicts: Verdicts, values: Mapping[str, Array], day: Ints, asides: Sequence[Aside]) -> None:
    for channel in CHANNELS:
        verdicts.record(f"{channel}_fault", ~np.isnan(values[channel]), ~is_aside(channel, day, asides))


def check_readings(values: Mapping[str, Array], step_s: Ints, day: Ints, sun: IntervalSun) -> Verdicts:
    """`day` numbers the rows' dates from 0."""
    verdicts = Verdicts(len(day))
    limits = upper_limits_w_m2(sun)
    weight = sun.extra_w_m2 * step_s
    for channel in COMPONENTS:
        value, (possible, rare) = values[channel], limits[channel]
        present = ~np.isnan(value)
        verdicts.record(f"{channel}_possible", present, (value >= LOWEST_POSSIBLE_W_M2) & (value <= possible))
        verdicts.record(f"{channel}_rare", present, value <= rare)
        verdicts.record(f"{channel}_rare_low", present, value >= LOWEST_USUAL_W_M2)
        # When an instrument is that far off, its readings within the limits only pass by luck.
        too_high = np.bincount(day, weight * (value > rare) * (value < 3 * sun.normal_w_m2))
        sound_day = too_high <= _BAD_DAY_SHARE * np.bincount(day, weight * present)
        verdicts.record(f"{channel}_bad_day", present & (weight > 0), sound_day[day])
    sunshine = values["sunshine"]
    # Ten minutes are written as 0.17 h or even 0.2 h.
    longest_s = step_s + np.minimum(0.2 * step_s, 120) + 1e-6
    verdicts.record("sunshine_possible", ~np.isnan(sunshine), (sunshine >= 0) & (sunshine <= longest_s))
    return verdicts


def check_totals(totals: Mapping[str, Array], sun: DaySun) -> Verdicts:
    """Daily totals or their monthly means, in MJ/m² and hours."""
    verdicts = Verdicts(len(sun.extra_mj_m2))
    ghi, dni, dhi, sunshine = (totals[channel] for channel in CHANNELS)
    # The margins are for twilight and refraction, which matter on the shortest days.
    highest, lowest = 0.9 * sun.extra_mj_m2 + 0.3, np.where(sun.extra_mj_m2 > 5, 0.01 * sun.extra_mj_m2, 0)
    longest_h = sun.day_length_h + 0.3
    verdicts.record("ghi_total", ~np.isnan(ghi), (ghi >= lowest) & (ghi <= highest))
    verdicts.record("dni_total", ~np.isnan(dni), (dni >= 0) & (dni <= sun.normal_w_m2 * longest_h * HOUR_S / 1e6))
    above_global = verdicts.accepts("ghi") & (dhi > 1.1 * ghi + 0.1)
    verdicts.record("dhi_total", ~np.isnan(dhi), (dhi >= lowest) & (dhi <= highest) & ~above_global)
    verdicts.record("sunshine_total", ~np.isnan(sunshine), (sunshine >= 0) & (sunshine <= longest_h))
    return verdicts
