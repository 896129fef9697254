"""From a channel's cells to mean W/m², or to seconds of sunshine."""

import numpy as np
import pyarrow as pa

from heliograph.schemas import units
from heliograph.schemas.clocks import MONTH_S, step_text
from heliograph.schemas.errors import UnreadableFile
from heliograph.schemas.project import Channel, ShadowBand, Source
from heliograph.schemas.units import DAY_S, HOUR_S
from heliograph.transforms import sun
from heliograph.transforms.arrays import DAY_US, Array, Ints, Mask, month_lengths, months_of
from heliograph.transforms.reading import numbers
from heliograph.transforms.sun.textbook import sunset_angle_deg


def read_values(
    cells: pa.Array, flags: pa.Array | None, channel: Channel, source: Source, decimal: str | None
) -> tuple[Array, Mask]:
    """The values in the channel's own unit, and which cells are unreadable."""
    written, unreadable = numbers.parse_numbers(cells, decimal, as_hours=channel.unit == "h")
    absent = np.isin(written, numbers.MISSING_NUMBERS) | numbers.is_code(cells, written, source.missing)
    values = np.where(absent, np.nan, written)
    unreadable &= ~absent
    for code, meaning in channel.replace.items():
        coded = numbers.is_code(cells, written, [code])
        values[coded], unreadable[coded] = meaning, False
    if channel.keep_if and flags is not None:
        dropped = ~numbers.is_code(flags, numbers.plain_numbers(flags), channel.keep_if.values)
        values[dropped], unreadable[dropped] = np.nan, False
    return values, unreadable


def to_our_units(values: Array, channel: Channel, start_us: Ints, step_s: int, site: sun.Site) -> Array:
    """Monthly values are means of daily ones, so their step is a day."""
    unit, scaled = channel.unit, values * channel.scale
    if channel.monthly_sum:
        if step_s != MONTH_S:
            raise UnreadableFile(f"rows are {step_text(step_s)} apart, so they are no monthly sums; drop `monthly_sum`")
        scaled = scaled / month_lengths(months_of(start_us // DAY_US))
    if unit in units.SECONDS_PER_DURATION:
        return scaled * units.SECONDS_PER_DURATION[unit]
    if unit == "%":
        return scaled / 100 * _possible_sunshine_s(start_us, step_s, site)
    if channel.sensitivity:
        irradiance = scaled * units.MICROVOLTS_PER_SIGNAL[unit] / channel.sensitivity
    elif unit in units.W_M2_PER_MEAN:
        irradiance = scaled * units.W_M2_PER_MEAN[unit]
    else:
        irradiance = scaled * units.J_M2_PER_TOTAL[unit] / min(step_s, DAY_S)
    if channel.shadow_band:
        declination = np.degrees(sun.ephemeris(sun.midpoints_us(start_us, step_s)).declination_rad)
        return irradiance * shadow_band_factor(site.latitude, declination, channel.shadow_band)
    return irradiance


def shadow_band_factor(latitude: float, declination_deg: Array, band: ShadowBand) -> Array:
    """Makes up for the sky that the band hides (Drummond, 1956)."""
    phi, delta = np.radians(latitude), np.radians(declination_deg)
    sunset = np.radians(sunset_angle_deg(latitude, declination_deg))
    path = sunset * np.sin(phi) * np.sin(delta) + np.cos(phi) * np.cos(delta) * np.sin(sunset)
    hidden = 2 * band.width / (np.pi * band.radius) * np.cos(delta) ** 3 * path
    return np.asarray(1 / (1 - hidden) + band.anisotropy)


def _possible_sunshine_s(start_us: Ints, step_s: int, site: sun.Site) -> Array:
    if step_s == MONTH_S:
        return sun.over_months(months_of(start_us // DAY_US), site).day_length_h * HOUR_S
    if step_s == DAY_S:
        return sun.over_days(start_us // DAY_US, site).day_length_h * HOUR_S
    return sun.over_intervals(start_us, step_s, site).daylight_s
