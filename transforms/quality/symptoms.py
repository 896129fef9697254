"""Each day's readings, boiled down to the few sums from which faults are diagnosed.

kt is GHI, and kn the beam, over the extraterrestrial. A *level* is a reading over a clear sky's.
"""

from collections.abc import Mapping

import numpy as np

from heliograph.schemas.channels import CHANNELS, COMPONENTS
from heliograph.schemas.day_sums import PARTS_OF_DAY
from heliograph.schemas.units import DAY_S, HOUR_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import Array, Groups, Ints, Mask, filled, ratio, sums_by
from heliograph.transforms.quality.comparisons import LEAST_GLOBAL_W_M2, NO_BEAM_KN, Light
from heliograph.transforms.sun import alignment, clear_day

# Nearer the horizon, cosine error and offsets swamp every comparison. Beyond the second, twilight is over.
_HIGHEST_ZENITH_DEG, _NIGHT_ZENITH_DEG = 85, 96.0
# The sun shines, by the pyrheliometer; and by global less diffuse, which has the errors of two sensors.
SUNNY_KN, _SUNNY_WITHOUT_BEAM_KN = 0.2, 0.3
# Clearly more than a pyrheliometer reads when it points away from the sun.
_SOME_BEAM_KN = 3 * NO_BEAM_KN
# Cloud alone is seldom as bright as the first. With a beam to show the sun, the second is enough to test the shade.
_BRIGHT_KT, _BRIGHT_WITH_BEAM_KT = 0.6, 0.45
# Diffuse over global of a sensor that has lost its shade. Without a pyrheliometer, it must pass the third.
_LEAST_UNSHADED, _MOST_UNSHADED, _LEAST_UNSHADED_ALONE = 0.85, 1.15, 0.96
# With this share of global in the beam, a shaded sensor cannot read that much.
_STRONG_BEAM_SHARE = 0.3
# Below what an unshaded sensor reads of global, even under a ring that hides a quarter of the sky.
_SHADED_FRACTION = 0.75
# Below this level of global, no sun gets through. Without a pyrheliometer to confirm that, it takes less.
_OVERCAST, _OVERCAST_ALONE = 0.5, 0.35
# In less light, the sensors' offsets decide their ratio.
_LEAST_OVERCAST_GHI_W_M2, _LEAST_OVERCAST_DHI_W_M2 = 20, 5
# Under a sun lower than 10°, haze decides a sensor's level.
_LOWEST_CLEAR_COSINE = 0.17
# A cloudless sky's level changes by less than the first share in an hour, and reaches the second of the day's best.
_STEADY_SHARE_IN_AN_HOUR, _NEAR_BEST = 0.06, 0.85
# With less variance in the sun's bearing, the day was sunny for too short a time to show a slope.
_LEAST_VARIANCE = 0.05
# A day's raw total needs this share of its daylight.
_LEAST_COVERED = 0.7
# A larger reading at night is no offset, and a shorter night gives no mean.
_LARGEST_OFFSET_W_M2, _LEAST_NIGHT_S = 50, 2 * HOUR_S
# A night that strays from its mean by less than the first and that share is flat. It may read up to the third.
_FLAT_W_M2, _FLAT_SHARE, _LARGEST_FLAT_W_M2 = 2.0, 0.1, 200
_LONGEST_DIP_S = 600
# A smaller one is never corrected, so it is spared those tests.
_SMALL_OFFSET_W_M2 = 3
# Several times any thermopile's offset.
_NIGHT_BEAM_W_M2 = 20.0
# As shares of global: the components close within the first, and plainly do not beyond the second.
_CLOSES, _DOES_NOT_CLOSE = 0.15, 0.2
# Beside a bright cloud, global passes the extraterrestrial by a little, and for minutes only.
_BRIGHTEST_KT, _BRIGHTEST_SLACK_W_M2 = 1.1, 20
# The sensors' errors let the horizontal beam pass global by this factor, and this much more.
_MOST_BEAM_OVER_GLOBAL, _BEAM_SLACK_W_M2 = 1.1, 10
# Up to this, a reading may be a sensor's raised zero and no light.
_DARK_W_M2 = 5.0
# About the cosine of the zenith soon after dawn, to put the beam on the horizontal without trusting the clock.
_DAWN_COSINE = 0.15
# Light is capped at this, so that a sunny half of the day does not pull the centre its way.
_CENTRE_CAP_W_M2 = 300
# A centre needs readings for this share of the day, or light for this share of its daylight; and this much light.
_WHOLE_DAY, _WHOLE_DAYLIGHT, _LEAST_LIGHT_J_M2 = 0.9, 0.85, 2e5
# A running total rises so many times a day, and an offset takes no more than this share off it.
_LEAST_RISES, _MOST_FALLEN = 6, 0.03
# A part of the day reaches so far from its middle, in hour angle.
_PART_REACH_DEG = 30


def sky_condition_sums(
    light: Light, azimuth_deg: Array, step_s: Ints, by_day: Groups, elevation_m: float
) -> dict[str, Array]:
    """Return each day's sums over its sunny, overcast and cloudless readings, of those within the limits.

    Names in `_s` are durations. `compared_*` are J/m² over the sunny readings that have all three components.
    """
    seconds = step_s.astype(float)

    def summed(where: Mask, w_m2: Array | None = None) -> Array:
        """Return each day's seconds in those rows or, given an irradiance, its J/m²."""
        if not where.any():
            return np.zeros(by_day.count)
        return by_day.sums(np.where(where, seconds if w_m2 is None else seconds * w_m2, 0))

    ghi, beam, dhi, kt, kn = light.ghi, light.beam, light.dhi, light.kt, light.kn
    has_beam, has_diffuse = ~np.isnan(beam), ~np.isnan(dhi)
    is_high = light.zenith_deg < _HIGHEST_ZENITH_DEG
    is_up = is_high & (ghi > LEAST_GLOBAL_W_M2)
    bright, sunny, no_beam = is_up & (kt > _BRIGHT_KT), is_up & (kn > SUNNY_KN), kn < NO_BEAM_KN

    # The beam shows the sun where there is a pyrheliometer; elsewhere only brightness does.
    shade_tested = has_diffuse & np.where(has_beam, sunny & (kt > _BRIGHT_WITH_BEAM_KT), bright)
    all_diffuse = (dhi > _LEAST_UNSHADED * ghi) & (dhi < _MOST_UNSHADED * ghi)
    is_plain = np.where(has_beam, beam > _STRONG_BEAM_SHARE * ghi, dhi > _LEAST_UNSHADED_ALONE * ghi)
    unshaded = shade_tested & all_diffuse & is_plain
    # Either sign of the sun will do, or a weak beam would hide just the rows that show it.
    shines = sunny | (is_up & (kt - dhi / light.extra > _SUNNY_WITHOUT_BEAM_KN))
    compared = shines & has_diffuse & has_beam

    cosine = light.extra / light.normal
    clear_ghi = clear_day.kt(cosine, elevation_m) * light.extra
    clear_beam = clear_day.kn(cosine, elevation_m) * light.extra
    is_dull = np.where(has_beam, no_beam & (ghi < _OVERCAST * clear_ghi), ghi < _OVERCAST_ALONE * clear_ghi)
    overcast = is_dull & is_high & (ghi > _LEAST_OVERCAST_GHI_W_M2) & (dhi > _LEAST_OVERCAST_DHI_W_M2)
    level = ghi / clear_ghi
    cloudless = shines & (cosine > _LOWEST_CLEAR_COSINE) & _is_steady(level, step_s)
    cloudless &= _is_near_days_best(np.where(cloudless, level, np.nan), by_day)
    return {
        "sunny_s": summed(sunny),
        "some_beam_s": summed(is_up & (kn > _SOME_BEAM_KN)),
        "beamless_s": summed(bright & no_beam),
        "beamless_shaded_s": summed(bright & no_beam & (dhi < _SHADED_FRACTION * ghi)),
        "shade_tested_s": summed(shade_tested),
        "unshaded_s": summed(unshaded),
        "nearly_unshaded_s": summed(unshaded | (shade_tested & all_diffuse & ~has_beam)),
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
    } | _closure_by_bearing(light, azimuth_deg, seconds, by_day, np.flatnonzero(compared & sunny))


def _closure_by_bearing(
    light: Light, azimuth_deg: Array, seconds: Array, by_day: Groups, rows: Ints
) -> dict[str, Array]:
    """Return where the sun stood in these rows, and how closure changed as it moved from east to west."""
    rows = rows[light.extra[rows] > _LOWEST_CLEAR_COSINE * light.normal[rows]]
    day, weights, azimuth = by_day.of_row[rows], (seconds * light.beam)[rows], np.radians(azimuth_deg[rows])
    total, tangent = sums_by(day, weights, by_day.count), np.sqrt((light.normal[rows] / light.extra[rows]) ** 2 - 1)

    def mean(values: Array) -> Array:
        return ratio(sums_by(day, weights * values, by_day.count), total)

    east, north = tangent * np.sin(azimuth), tangent * np.cos(azimuth)
    excess, apart = (light.ghi[rows] - light.dhi[rows]) / light.beam[rows] - 1, east - mean(east)[day]
    variance = mean(apart**2)
    slopes = {"north_by_east": mean(north * apart), "excess_by_east": mean(excess * apart)}
    found = {"sun_east": mean(east), "sun_north": mean(north), "sun_east_spread": np.sqrt(variance)}
    return found | {
        name: ratio(covariance, variance, variance > _LEAST_VARIANCE) for name, covariance in slopes.items()
    }


def _is_steady(level: Array, step_s: Ints) -> Mask:
    """Return which rows differ little from both neighbours. Passing cloud flickers, whatever a sensor's gain."""
    change = np.abs(np.diff(level, prepend=np.nan, append=np.nan))
    allowed = _STEADY_SHARE_IN_AN_HOUR * np.sqrt(np.minimum(step_s, HOUR_S) / HOUR_S)
    return np.asarray(np.maximum(change[:-1], change[1:]) < allowed * level)


def _is_near_days_best(level: Array, by_day: Groups) -> Mask:
    best = np.zeros(by_day.count)
    np.maximum.at(best, by_day.of_row, filled(level))
    return np.asarray(level >= _NEAR_BEST * best[by_day.of_row])


def raw_value_symptoms(
    values: Mapping[str, Array],
    middle_us: Ints,
    step_s: Ints,
    by_day: Groups,
    days: Ints,
    sky: sun.IntervalSun,
    site: sun.Site,
) -> dict[str, Array]:
    """Return each day's signs of a wrong unit, zero, wiring or clock.

    They come from the values as read, because such a fault is just what the limits remove.
    """
    daylight_s = sun.over_days(days, site).day_length_h * HOUR_S
    found = _raw_totals(values, step_s, by_day, sky, daylight_s) | _beam_at_night(values, step_s, by_day, sky)
    found |= _direct_swapped_with_diffuse(values, step_s, by_day, sky)
    found |= _global_swapped_with_direct(values, step_s, by_day, sky) | _parts_of_day(values, step_s, by_day, sky)
    found |= {f"{name}_climb": _climb(values[name], by_day) for name in COMPONENTS}

    # Under a clear sky diffuse alone stays near the threshold all day; the beam shows the dawn.
    has_ghi = not np.isnan(values["ghi"]).all()
    light_w_m2 = values["ghi"] if has_ghi else values["dhi"] + _DAWN_COSINE * filled(values["dni"])
    is_timed, hour_angle_rad = ~np.isnan(light_w_m2) & (step_s <= HOUR_S), sky.hour_angle_rad
    if not is_timed.all():
        middle_us, step_s, by_day = middle_us[is_timed], step_s[is_timed], Groups(by_day.of_row[is_timed], len(days))
        light_w_m2, hour_angle_rad = light_w_m2[is_timed], hour_angle_rad[is_timed]
    found["rise_lag_s"], found["set_lead_s"] = _edge_lags_s(light_w_m2, middle_us, step_s, by_day, days, site)
    return found | {"centre_lag_s": _centre_lag_s(light_w_m2, hour_angle_rad, step_s, by_day, daylight_s)}


def _raw_totals(
    values: Mapping[str, Array], step_s: Ints, by_day: Groups, sky: sun.IntervalSun, daylight_s: Array
) -> dict[str, Array]:
    """Return each channel's total as read, in MJ/m² or hours, and the mean length of its readings."""
    found, seconds = {}, step_s.astype(float)
    for name in CHANNELS:
        present = ~np.isnan(values[name])
        if not present.any():
            found[f"{name}_raw"], found[f"{name}_step_s"] = np.full((2, by_day.count), np.nan)
            continue
        covered = ratio(by_day.sums(sky.daylight_s * present), daylight_s)
        amount = np.fmax(values[name], 0) * (1 / HOUR_S if name == "sunshine" else seconds / 1e6)
        found[f"{name}_raw"] = np.where(covered > _LEAST_COVERED, by_day.sums(amount), np.nan)
        found[f"{name}_step_s"] = ratio(by_day.sums(seconds * present), by_day.count_of(present))
    return found


def _climb(values: Array, by_day: Groups) -> Array:
    """Return what each day's values rose by, if they hardly fell but for one restart; else NaN."""
    rows = np.flatnonzero(~np.isnan(values))
    day, changes = by_day.of_row[rows[1:]], np.diff(values[rows])
    falls, restart = (-changes).clip(0), np.zeros(by_day.count)
    np.maximum.at(restart, day, falls)
    climb, fallen, rises = (sums_by(day, one, by_day.count) for one in (changes.clip(0), falls, changes > 0))
    is_counting = (rises >= _LEAST_RISES) & (fallen - restart < _MOST_FALLEN * climb)
    return np.where(is_counting, climb, np.nan)


def part_weights(hour_angle_rad: Array) -> dict[str, Array]:
    """Return how much each time counts for each of `PARTS_OF_DAY`. They fade, so that a long step matters little."""
    hour_angle_deg = np.degrees(hour_angle_rad)
    return {
        name: (1 - np.abs(hour_angle_deg - middle) / _PART_REACH_DEG).clip(0) for name, middle in PARTS_OF_DAY.items()
    }


def _parts_of_day(values: Mapping[str, Array], step_s: Ints, by_day: Groups, sky: sun.IntervalSun) -> dict[str, Array]:
    """Return global over the extraterrestrial in the morning, at noon and in the afternoon."""
    rows = np.flatnonzero((sky.extra_w_m2 > 0) & (step_s <= HOUR_S) & ~np.isnan(values["ghi"]))
    whole_s, found = _PART_REACH_DEG / 360 * DAY_S, {}
    for name, weights in part_weights(sky.hour_angle_rad[rows]).items():
        own, seconds = rows[weights > 0], (weights * step_s[rows])[weights > 0]
        ghi, extra, covered_s = (
            sums_by(by_day.of_row[own], seconds * one, by_day.count)
            for one in (values["ghi"][own], sky.extra_w_m2[own], 1)
        )
        found[f"{name}_kt"] = ratio(ghi, extra, covered_s > _LEAST_COVERED * whole_s)
    return found


def night_levels(values: Mapping[str, Array], step_s: Ints, by_day: Groups, sky: sun.IntervalSun) -> dict[str, Array]:
    """Return what each sensor reads at night, from its values as read."""
    found: dict[str, Array] = {}
    is_night = sky.zenith_deg > _NIGHT_ZENITH_DEG

    def mean(w_m2: Array, rows: Mask, least_s: float) -> Array:
        seconds = by_day.sums(step_s * rows)
        return ratio(by_day.sums(np.where(rows, w_m2 * step_s, 0)), seconds, seconds > least_s)

    for name in COMPONENTS:
        own, size = values[name], np.abs(values[name])
        found[f"{name}_night_w_m2"] = mean(own, is_night & (size < _LARGEST_OFFSET_W_M2), _LEAST_NIGHT_S)
        is_dark = is_night & (size < _LARGEST_FLAT_W_M2)
        level = mean(own, is_dark, _LEAST_NIGHT_S)
        is_large = np.abs(level) > _SMALL_OFFSET_W_M2
        found[f"{name}_flat_night_w_m2"], found[f"{name}_below_zero_s"] = level, np.zeros(by_day.count)
        if is_large.any():
            above, slack = own - level[by_day.of_row], _FLAT_W_M2 + _FLAT_SHARE * np.abs(level)
            is_flat = mean(np.abs(above), is_dark, 0) < slack
            # A true zero is the day's floor. A stuck sensor never leaves it, and a value held at night is undercut.
            is_floor = mean(above, (sky.extra_w_m2 > 0) & ~np.isnan(own), 0) > 1
            is_floor &= by_day.sums(step_s * (above < -2 * slack[by_day.of_row])) < _LONGEST_DIP_S
            found[f"{name}_flat_night_w_m2"] = np.where(is_large & ~(is_flat & is_floor), np.nan, level)
            found[f"{name}_below_zero_s"] = by_day.sums(step_s * ((own < 0) & (above > 1))) * is_large
    return found


def _beam_at_night(values: Mapping[str, Array], step_s: Ints, by_day: Groups, sky: sun.IntervalSun) -> dict[str, Array]:
    """Return how long and how strongly the beam alone shines in the dark, and how long global does."""
    is_night = sky.zenith_deg > _NIGHT_ZENITH_DEG
    # If the pyranometers see light as well, it is the clock that is wrong.
    is_lit = np.fmax(values["ghi"], values["dhi"]) > _NIGHT_BEAM_W_M2 / 2
    glows = is_night & ~is_lit & (values["dni"] > _NIGHT_BEAM_W_M2)
    glowing_s = sums_by(by_day.of_row[glows], step_s[glows], by_day.count)
    found = {"night_beam_s": glowing_s, "night_beam_w_m2": by_day.medians(values["dni"], glows)}
    return found | {"night_light_s": by_day.sums(step_s * (is_night & (values["ghi"] > _LARGEST_OFFSET_W_M2)))}


def _direct_swapped_with_diffuse(
    values: Mapping[str, Array], step_s: Ints, by_day: Groups, sky: sun.IntervalSun
) -> dict[str, Array]:
    """Return for how long the components close only with DNI and DHI swapped, and for how long they then do not."""
    rows = np.flatnonzero(values["ghi"] > 2 * LEAST_GLOBAL_W_M2)
    ghi, dni, dhi = (values[name][rows] for name in COMPONENTS)
    cosine = sky.extra_w_m2[rows] / sky.normal_w_m2[rows]
    misfit_as_read = np.abs((dni * cosine + dhi) / ghi - 1)
    misfit_swapped = np.abs((dhi * cosine + dni) / ghi - 1)
    is_swapped = (misfit_swapped < _CLOSES) & (misfit_as_read > misfit_swapped + _CLOSES)
    signs = {"swapped_s": is_swapped, "unswapped_s": misfit_swapped > _DOES_NOT_CLOSE}
    return {name: sums_by(by_day.of_row[rows], step_s[rows] * shows, by_day.count) for name, shows in signs.items()}


def _global_swapped_with_direct(
    values: Mapping[str, Array], step_s: Ints, by_day: Groups, sky: sun.IntervalSun
) -> dict[str, Array]:
    """Return for how long GHI and DNI are possible only if swapped, only as they stand, and not if swapped."""
    is_high = sky.zenith_deg < _HIGHEST_ZENITH_DEG
    rows = np.flatnonzero(is_high & (values["ghi"] + values["dni"] > LEAST_GLOBAL_W_M2))
    ghi, dni = values["ghi"][rows], values["dni"][rows]
    extra_w_m2, normal_w_m2 = sky.extra_w_m2[rows], sky.normal_w_m2[rows]
    highest_ghi = _BRIGHTEST_KT * extra_w_m2 + _BRIGHTEST_SLACK_W_M2

    def is_possible(as_ghi: Array, as_dni: Array) -> Mask:
        holds_its_beam = as_dni * extra_w_m2 / normal_w_m2 < _MOST_BEAM_OVER_GLOBAL * as_ghi + _BEAM_SLACK_W_M2
        return np.asarray((as_ghi < highest_ghi) & (as_dni < normal_w_m2) & holds_its_beam)

    as_read, swapped = is_possible(ghi, dni), is_possible(dni, ghi)
    # A dead pyranometer beside the beam looks like a swap too, but only a beam in its place reads too high.
    is_beam = swapped & (ghi > highest_ghi)
    signs = {"beam_as_global_s": is_beam, "global_in_place_s": as_read & ~swapped, "impossible_swapped_s": ~swapped}
    return {name: sums_by(by_day.of_row[rows], step_s[rows] * shows, by_day.count) for name, shows in signs.items()}


def _edge_lags_s(light_w_m2: Array, middle_us: Ints, step_s: Ints, by_day: Groups, days: Ints, site: sun.Site) -> Array:
    """Return two rows: how late each day's light begins, and how early it ends. NaN where that is not seen."""
    # The darkest reading shows a raised zero, wherever a wrong clock puts the night.
    zero_w_m2 = np.full(len(days), _DARK_W_M2)
    np.minimum.at(zero_w_m2, by_day.of_row, light_w_m2.clip(0))
    over_threshold = (light_w_m2 - zero_w_m2[by_day.of_row]) / (alignment.threshold_w_m2(step_s) - _DARK_W_M2)
    lit_days, *lags_of_lit_days = alignment.edges(middle_us, step_s, over_threshold, site)
    lags_s = np.full((2, len(days)), np.nan)
    lags_s[:, np.searchsorted(days, lit_days)] = lags_of_lit_days
    return lags_s


def _centre_lag_s(light_w_m2: Array, hour_angle_rad: Array, step_s: Ints, by_day: Groups, daylight_s: Array) -> Array:
    """Return how long after solar noon each day's light has its centre, a circular mean. NaN for a part or dark day."""
    j_m2 = light_w_m2.clip(0, _CENTRE_CAP_W_M2) * step_s
    lit = np.flatnonzero(j_m2)
    lit_by_day = Groups(by_day.of_row[lit], by_day.count)
    sine, cosine = (lit_by_day.sums(j_m2[lit] * part(hour_angle_rad[lit])) for part in (np.sin, np.cos))
    lag_s = np.arctan2(sine, cosine) / (2 * np.pi) * DAY_S
    has_whole_day = by_day.sums(step_s) > _WHOLE_DAY * DAY_S
    has_whole_daylight = by_day.sums(step_s * (light_w_m2 > _DARK_W_M2)) > _WHOLE_DAYLIGHT * daylight_s
    has_light = by_day.sums(j_m2) > _LEAST_LIGHT_J_M2
    return np.where((has_whole_day | has_whole_daylight) & has_light, lag_s, np.nan)
