"""Each day's readings, boiled down to the few sums from which faults are diagnosed."""

from collections.abc import Mapping

import numpy as np

from heliograph.schemas.channels import CHANNELS, COMPONENTS
from heliograph.schemas.units import DAY_S, HOUR_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import Array, Groups, Ints, Mask, filled, ratio, sums_by
from heliograph.transforms.quality.comparisons import LEAST_GLOBAL_W_M2, NO_BEAM_KN, Light
from heliograph.transforms.sun import alignment, clear_day

SUNNY_KN = 0.2
# Global less diffuse is the beam too, with the errors of two sensors.
_SUNNY_WITHOUT_BEAM_KN = 0.3
# Below this share of a clear sky's global, no sun gets through. Without a pyrheliometer to confirm that, it takes less.
_OVERCAST, _OVERCAST_ALONE = 0.5, 0.35
# Below what an unshaded sensor reads of global, even under a ring that hides a quarter of the sky.
_SHADED_FRACTION = 0.75
# Under a sun lower than 10°, haze decides a sensor's level.
_LOWEST_CLEAR_COSINE = 0.17
_STEADY_SHARE_IN_AN_HOUR, _NEAR_BEST = 0.06, 0.85
_NIGHT_ZENITH_DEG = 96.0
# Several times any thermopile's offset.
_NIGHT_BEAM_W_M2 = 20.0
_LEAST_COVERED = 0.7
# Beside a bright cloud, global passes the extraterrestrial by a little, and for minutes only.
_BRIGHTEST_KT = 1.1


def of_light(light: Light, step_s: Ints, by_day: Groups, elevation_m: float) -> dict[str, Array]:
    """Times are in seconds, and energies in J/m²."""
    seconds = step_s.astype(float)

    def summed(where: Mask, values: Array | None = None) -> Array:
        if not where.any():
            return np.zeros(by_day.count)
        return by_day.sums(np.where(where, seconds if values is None else seconds * values, 0))

    ghi, beam, dhi, kt, kn = light.ghi, light.beam, light.dhi, light.kt, light.kn
    is_up = (light.zenith_deg < 85) & (ghi > LEAST_GLOBAL_W_M2)
    bright, sunny, no_beam = is_up & (kt > 0.6), is_up & (kn > SUNNY_KN), kn < NO_BEAM_KN
    all_diffuse, has_diffuse = (dhi > 0.85 * ghi) & (dhi < 1.15 * ghi), ~np.isnan(dhi)
    # The beam shows the sun where there is a pyrheliometer; elsewhere only brightness does.
    shade_tested = has_diffuse & np.where(np.isnan(beam), bright, sunny & (kt > 0.45))
    unshaded = shade_tested & all_diffuse & np.where(np.isnan(beam), dhi > 0.96 * ghi, beam > 0.3 * ghi)
    # Either witness of the sun will do, or a weak beam would hide just the rows that show it.
    shines = sunny | (is_up & (kt - dhi / light.extra > _SUNNY_WITHOUT_BEAM_KN))
    compared = shines & has_diffuse & ~np.isnan(beam)

    cosine = light.extra / light.normal
    clear_ghi = clear_day.kt(cosine, elevation_m) * light.extra
    clear_beam = clear_day.kn(cosine, elevation_m) * light.extra
    is_dull = np.where(np.isnan(beam), ghi < _OVERCAST_ALONE * clear_ghi, no_beam & (ghi < _OVERCAST * clear_ghi))
    overcast = is_dull & (light.zenith_deg < 85) & (ghi > 20) & (dhi > 5)
    cloudless = shines & (cosine > _LOWEST_CLEAR_COSINE) & _is_steady(ghi / clear_ghi, step_s)
    cloudless &= _is_near_days_best(np.where(cloudless, ghi / clear_ghi, np.nan), by_day)
    return {
        "sunny_s": summed(sunny),
        "some_beam_s": summed(is_up & (kn > 3 * NO_BEAM_KN)),
        "beamless_s": summed(bright & no_beam),
        "beamless_shaded_s": summed(bright & no_beam & (dhi < _SHADED_FRACTION * ghi)),
        "shade_tested_s": summed(shade_tested),
        "unshaded_s": summed(unshaded),
        "compared_s": summed(compared),
        "compared_beam": summed(compared, beam),
        "compared_ghi": summed(compared, ghi),
        "compared_dhi": summed(compared, dhi),
        "compared_clear_ghi": summed(compared, clear_ghi),
        "overcast_s": summed(overcast),
        "overcast_ghi_w_m2": ratio(summed(overcast, ghi), summed(overcast)),
        "overcast_fraction": by_day.medians(ratio(dhi, ghi, overcast), overcast),
        "cloudless_s": summed(cloudless),
        "cloudless_ghi_level": ratio(summed(cloudless, ghi), summed(cloudless, clear_ghi)),
        "cloudless_dhi_level": ratio(summed(cloudless, dhi), summed(cloudless, clear_ghi)),
        "cloudless_dni_level": ratio(summed(cloudless, beam), summed(cloudless, clear_beam)),
    }


def _is_steady(level: Array, step_s: Ints) -> Mask:
    """Against the rows on either side. Passing cloud flickers, whatever a sensor's gain."""
    change = np.abs(np.diff(level, prepend=np.nan, append=np.nan))
    allowed = _STEADY_SHARE_IN_AN_HOUR * np.sqrt(np.minimum(step_s, HOUR_S) / HOUR_S)
    return np.asarray(np.maximum(change[:-1], change[1:]) < allowed * level)


def _is_near_days_best(level: Array, by_day: Groups) -> Mask:
    best = np.zeros(by_day.count)
    np.maximum.at(best, by_day.of_row, filled(level))
    return np.asarray(level >= _NEAR_BEST * best[by_day.of_row])


def of_raw_values(
    values: Mapping[str, Array],
    middle_us: Ints,
    step_s: Ints,
    by_day: Groups,
    days: Ints,
    sky: sun.IntervalSun,
    site: sun.Site,
) -> dict[str, Array]:
    """From values as read, because a wrong clock or unit is just what the limits remove."""
    day, count, is_night, symptoms = by_day.of_row, len(days), sky.zenith_deg > _NIGHT_ZENITH_DEG, {}
    daylight_s = sun.over_days(days, site).day_length_h * HOUR_S
    present, seconds = {name: ~np.isnan(values[name]) for name in CHANNELS}, step_s.astype(float)
    for name in CHANNELS:
        if not present[name].any():
            symptoms[f"{name}_raw"], symptoms[f"{name}_step_s"] = np.full((2, count), np.nan)
            continue
        covered = ratio(by_day.sums(sky.daylight_s * present[name]), daylight_s)
        amount = np.fmax(values[name], 0) * (1 / HOUR_S if name == "sunshine" else seconds / 1e6)
        symptoms[f"{name}_raw"] = np.where(covered > _LEAST_COVERED, by_day.sums(amount), np.nan)
        symptoms[f"{name}_step_s"] = ratio(by_day.sums(seconds * present[name]), by_day.count_of(present[name]))
    for name in COMPONENTS:
        rows = is_night & (np.abs(values[name]) < 50)
        night_s = by_day.sums(seconds * rows)
        amount = by_day.sums(np.where(rows, values[name] * seconds, 0))
        symptoms[f"{name}_night_w_m2"] = ratio(amount, night_s, night_s > 2 * HOUR_S)
    # If the pyranometers see light as well, it is the clock that is wrong.
    is_dark = is_night & ~(np.fmax(values["ghi"], values["dhi"]) > _NIGHT_BEAM_W_M2 / 2)
    glows = is_dark & (values["dni"] > _NIGHT_BEAM_W_M2)
    symptoms["night_beam_s"] = sums_by(day[glows], step_s[glows], count)
    symptoms["night_beam_w_m2"] = by_day.medians(values["dni"], glows)

    lit = np.flatnonzero(values["ghi"] > 2 * LEAST_GLOBAL_W_M2)
    (ghi, dni, dhi), cosine = (values[name][lit] for name in COMPONENTS), (sky.extra_w_m2 / sky.normal_w_m2)[lit]
    straight, swapped = (np.abs((beam * cosine + rest) / ghi - 1) for beam, rest in ((dni, dhi), (dhi, dni)))
    symptoms["swapped_s"] = sums_by(day[lit], step_s[lit] * (swapped < 0.15) * (straight > swapped + 0.15), count)
    symptoms["unswapped_s"] = sums_by(day[lit], step_s[lit] * (swapped > 0.2), count)
    symptoms |= _of_global_swapped_with_direct(values["ghi"], values["dni"], step_s, by_day, sky)

    # Under a clear sky diffuse alone stays near the threshold all day; the beam shows the dawn.
    light = values["ghi"] if present["ghi"].any() else values["dhi"] + 0.15 * filled(values["dni"])
    rows = ~np.isnan(light) & (step_s <= HOUR_S)
    value, angle = light, sky.hour_angle_rad
    if not rows.all():
        middle_us, step_s, day, value, angle = middle_us[rows], step_s[rows], day[rows], value[rows], angle[rows]
        by_day = Groups(day, count)
    # The darkest reading shows a raised zero, wherever a wrong clock puts the night.
    zero = np.full(count, 5.0)
    np.minimum.at(zero, day, value.clip(0))
    lit_days, *lags = alignment.edges(
        middle_us, step_s, (value - zero[day]) / (alignment.threshold_w_m2(step_s) - 5), site
    )
    for column, lag_s in zip(("rise_lag_s", "set_lead_s"), lags, strict=True):
        symptoms[column] = np.full(count, np.nan)
        symptoms[column][np.searchsorted(days, lit_days)] = lag_s
    weight = value.clip(0, 300) * step_s
    counted = np.flatnonzero(weight)
    weighed = Groups(day[counted], count)
    centre = np.arctan2(*(weighed.sums(weight[counted] * part(angle[counted])) for part in (np.sin, np.cos)))
    is_whole = (by_day.sums(step_s) > 0.9 * DAY_S) | (by_day.sums(step_s * (value > 5)) > 0.85 * daylight_s)
    symptoms["centre_lag_s"] = np.where(is_whole & (by_day.sums(weight) > 2e5), centre / (2 * np.pi) * DAY_S, np.nan)
    return symptoms


def _of_global_swapped_with_direct(
    ghi: Array, dni: Array, step_s: Ints, by_day: Groups, sky: sun.IntervalSun
) -> dict[str, Array]:
    """For how long the two are possible only if swapped, and only as they stand."""
    rows = np.flatnonzero((sky.zenith_deg < 85) & (ghi + dni > LEAST_GLOBAL_W_M2))
    ghi, dni, extra_w_m2, normal_w_m2 = ghi[rows], dni[rows], sky.extra_w_m2[rows], sky.normal_w_m2[rows]

    def is_possible(level: Array, beam: Array) -> Mask:
        holds_its_beam = beam * extra_w_m2 / normal_w_m2 < 1.1 * level + 10
        return np.asarray((level < _BRIGHTEST_KT * extra_w_m2 + 20) & (beam < normal_w_m2) & holds_its_beam)

    as_read, swapped, day = is_possible(ghi, dni), is_possible(dni, ghi), by_day.of_row[rows]
    # A dead pyranometer beside the beam looks like a swap too, but only a beam in its place reads too high.
    is_too_high = ghi > _BRIGHTEST_KT * extra_w_m2 + 20
    return {
        "beam_as_global_s": sums_by(day, step_s[rows] * (swapped & is_too_high), by_day.count),
        "global_in_place_s": sums_by(day, step_s[rows] * (as_read & ~swapped), by_day.count),
        "impossible_swapped_s": sums_by(day, step_s[rows] * ~swapped, by_day.count),
    }
