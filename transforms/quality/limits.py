"""The quality tests of `schemas.checks`. A test never alters a value; it passes, fails or does not run."""

from collections.abc import Mapping

import numpy as np

from heliograph.schemas.channels import CHANNELS, COMPONENTS, Limit
from heliograph.schemas.units import HOUR_S
from heliograph.transforms.arrays import Array, Groups, Ints
from heliograph.transforms.quality.verdicts import Verdicts
from heliograph.transforms.sun import DaySun, IntervalSun

LOWEST_POSSIBLE_W_M2, LOWEST_USUAL_W_M2 = -4.0, -2.0
_BAD_DAY_SHARE = 0.1
# One day of storm can be ten times darker than the dullest month anywhere.
DARKEST_DAY_KT, DARKEST_MONTH_KT = 0.01, 0.1

UpperLimits = dict[str, tuple[Array, Array]]
"""For each component, what is physically possible, and what is extremely rare."""


def upper_limits_w_m2(sun: IntervalSun) -> UpperLimits:
    normal = sun.normal_w_m2
    mu = sun.extra_w_m2 / normal
    limits = {name: kind.limits for name, kind in CHANNELS.items() if kind.limits}
    powers = {limit.power for pair in limits.values() for limit in pair}
    is_lit = mu > 0
    scaled = {power: normal * np.power(mu, power, out=np.zeros(len(mu)), where=is_lit) for power in powers - {0}}
    scaled[0] = normal

    def over_rows(limit: Limit) -> Array:
        return np.asarray(limit.factor * scaled[limit.power] + limit.offset_w_m2)

    return {name: (over_rows(possible), over_rows(rare)) for name, (possible, rare) in limits.items()}


def check_readings(
    values: Mapping[str, Array], step_s: Ints, by_day: Groups, sun: IntervalSun, limits: UpperLimits
) -> Verdicts:
    verdicts = Verdicts(len(step_s))
    weight = sun.extra_w_m2 * step_s
    for channel in COMPONENTS:
        value, (possible, rare) = values[channel], limits[channel]
        present = ~np.isnan(value)
        verdicts.record(f"{channel}_possible", present, (value >= LOWEST_POSSIBLE_W_M2) & (value <= possible))
        verdicts.record(f"{channel}_rare", present, value <= rare)
        verdicts.record(f"{channel}_rare_low", present, value >= LOWEST_USUAL_W_M2)
        # When an instrument is that far off, its readings within the limits only pass by luck.
        too_high = by_day.sums(weight * ((value > rare) & (value < 3 * sun.normal_w_m2)))
        sound_day = too_high <= _BAD_DAY_SHARE * by_day.sums(weight * present)
        verdicts.record(f"{channel}_bad_day", present & (weight > 0), sound_day[by_day.of_row])
    sunshine = values["sunshine"]
    # Ten minutes are written as 0.17 h or even 0.2 h.
    longest_s = step_s + np.minimum(0.2 * step_s, 120) + 1e-6
    verdicts.record("sunshine_possible", ~np.isnan(sunshine), (sunshine >= 0) & (sunshine <= longest_s))
    return verdicts


def check_totals(verdicts: Verdicts, totals: Mapping[str, Array], sun: DaySun, darkest_kt: float) -> None:
    """Daily totals or their monthly means, in MJ/m² and hours. A global that is set aside already judges no diffuse."""
    ghi, dni, dhi, sunshine = (totals[channel] for channel in CHANNELS)
    # The margins are for twilight and refraction, which matter on the shortest days.
    highest, lowest = 0.9 * sun.extra_mj_m2 + 0.3, np.where(sun.extra_mj_m2 > 5, DARKEST_DAY_KT * sun.extra_mj_m2, 0)
    lowest_ghi = lowest * (darkest_kt / DARKEST_DAY_KT)
    longest_h = sun.day_length_h + 0.3
    verdicts.record("ghi_total", ~np.isnan(ghi), (ghi >= lowest_ghi) & (ghi <= highest))
    verdicts.record("dni_total", ~np.isnan(dni), (dni >= 0) & (dni <= sun.normal_w_m2 * longest_h * HOUR_S / 1e6))
    above_global = verdicts.accepts("ghi") & (dhi > 1.1 * ghi + 0.1)
    verdicts.record("dhi_total", ~np.isnan(dhi), (dhi >= lowest) & (dhi <= highest) & ~above_global)
    verdicts.record("sunshine_total", ~np.isnan(sunshine), (sunshine >= 0) & (sunshine <= longest_h))
