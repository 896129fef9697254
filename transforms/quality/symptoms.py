"""Each day's readings, boiled down to the few sums from which faults are diagnosed."""

from collections.abc import Mapping

import numpy as np

from heliograph.schemas.channels import CHANNELS, COMPONENTS
from heliograph.schemas.units import DAY_S, HOUR_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import Array, Ints, Mask, ratio, sums_by
from heliograph.transforms.quality.comparisons import LEAST_GLOBAL_W_M2, NO_BEAM_KN, Light
from heliograph.transforms.sun import alignment

SUNNY_KN = 0.2
_NIGHT_ZENITH_DEG = 96.0
_LEAST_COVERED = 0.7


def of_light(light: Light, step_s: Ints, day: Ints, count: int) -> dict[str, Array]:
    """`day` numbers the rows' dates from 0. Times are in seconds, and energies in J/m²."""

    def summed(where: Mask, values: Array | None = None) -> Array:
        return sums_by(day[where], step_s[where] * (1 if values is None else values[where]), count)

    ghi, beam, dhi, kt, kn = light.ghi, light.beam, light.dhi, light.kt, light.kn
    is_up = (light.zenith_deg < 85) & (ghi > LEAST_GLOBAL_W_M2)
    bright, sunny, no_beam = is_up & (kt > 0.6), is_up & (kn > SUNNY_KN), kn < NO_BEAM_KN
    all_diffuse, has_diffuse = (dhi > 0.85 * ghi) & (dhi < 1.15 * ghi), ~np.isnan(dhi)
    # The beam shows the sun where there is a pyrheliometer; elsewhere only brightness does.
    shade_tested = has_diffuse & np.where(np.isnan(beam), bright, sunny & (kt > 0.45))
    unshaded = shade_tested & all_diffuse & np.where(np.isnan(beam), dhi > 0.96 * ghi, beam > 0.3 * ghi)
    compared, overcast = sunny & has_diffuse, no_beam & (kt < 0.5) & (ghi > 20) & (dhi > 5)
    clear = compared & (dhi < 0.35 * ghi)
    return {
        "sunny_s": summed(sunny),
        "some_beam_s": summed(is_up & (kn > 3 * NO_BEAM_KN)),
        "beamless_s": summed(bright & no_beam),
        "beamless_shaded_s": summed(bright & no_beam & (dhi < 0.85 * ghi)),
        "shade_tested_s": summed(shade_tested),
        "unshaded_s": summed(unshaded),
        "compared_s": summed(compared),
        "compared_beam": summed(compared, beam),
        "compared_ghi": summed(compared, ghi),
        "compared_dhi": summed(compared, dhi),
        "overcast_s": summed(overcast),
        "overcast_ratio": ratio(summed(overcast, ghi), summed(overcast, dhi)),
        "clear_kt": ratio(summed(clear, ghi), summed(clear, light.extra)),
    }


def of_raw_values(
    values: Mapping[str, Array],
    middle_us: Ints,
    step_s: Ints,
    day: Ints,
    days: Ints,
    sky: sun.IntervalSun,
    site: sun.Site,
) -> dict[str, Array]:
    """From values as read, because a wrong clock or unit is just what the limits remove."""
    count, is_night, symptoms = len(days), sky.zenith_deg > _NIGHT_ZENITH_DEG, {}
    daylight_s = sun.over_days(days, site).day_length_h * HOUR_S
    present = {name: ~np.isnan(values[name]) for name in CHANNELS}
    for name in CHANNELS:
        covered = ratio(sums_by(day, sky.daylight_s * present[name], count), daylight_s)
        amount = np.where(present[name], values[name], 0).clip(0) * (1 / HOUR_S if name == "sunshine" else step_s / 1e6)
        symptoms[f"{name}_raw"] = np.where(covered > _LEAST_COVERED, sums_by(day, amount, count), np.nan)
        symptoms[f"{name}_step_s"] = ratio(
            sums_by(day, step_s * present[name], count), sums_by(day, present[name], count)
        )
    for name in COMPONENTS:
        rows = is_night & (np.abs(values[name]) < 50)
        night_s = sums_by(day[rows], step_s[rows], count)
        amount = sums_by(day[rows], (values[name] * step_s)[rows], count)
        symptoms[f"{name}_night_w_m2"] = ratio(amount, night_s, night_s > 2 * HOUR_S)

    lit = np.flatnonzero(values["ghi"] > 2 * LEAST_GLOBAL_W_M2)
    (ghi, dni, dhi), cosine = (values[name][lit] for name in COMPONENTS), (sky.extra_w_m2 / sky.normal_w_m2)[lit]
    straight, swapped = (np.abs((beam * cosine + rest) / ghi - 1) for beam, rest in ((dni, dhi), (dhi, dni)))
    symptoms["swapped_s"] = sums_by(day[lit], step_s[lit] * (swapped < 0.15) * (straight > swapped + 0.15), count)
    symptoms["unswapped_s"] = sums_by(day[lit], step_s[lit] * (swapped > 0.2), count)

    # Under a clear sky diffuse alone stays near the threshold all day; the beam shows the dawn.
    light = values["ghi"] if present["ghi"].any() else values["dhi"] + 0.15 * np.nan_to_num(values["dni"])
    rows = ~np.isnan(light) & (step_s <= HOUR_S)
    middle_us, step_s, day, value = middle_us[rows], step_s[rows], day[rows], light[rows]
    # The darkest reading shows a raised zero, wherever a wrong clock puts the night.
    zero = np.full(count, 5.0)
    np.minimum.at(zero, day, value.clip(0))
    lit_days, *lags = alignment.edges(
        middle_us, step_s, (value - zero[day]) / (alignment.threshold_w_m2(step_s) - 5), site
    )
    for column, lag_s in zip(("rise_lag_s", "set_lead_s"), lags, strict=True):
        symptoms[column] = np.full(count, np.nan)
        symptoms[column][np.searchsorted(days, lit_days)] = lag_s
    angle, weight = sky.hour_angle_rad[rows], value.clip(0, 300) * step_s
    centre = np.arctan2(*(sums_by(day, weight * part(angle), count) for part in (np.sin, np.cos)))
    is_whole = (sums_by(day, step_s, count) > 0.9 * DAY_S) | (
        sums_by(day, step_s * (value > 5), count) > 0.85 * daylight_s
    )
    symptoms["centre_lag_s"] = np.where(
        is_whole & (sums_by(day, weight, count) > 2e5), centre / (2 * np.pi) * DAY_S, np.nan
    )
    return symptoms
