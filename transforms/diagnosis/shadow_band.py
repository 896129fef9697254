"""Diffuse that is steadily low under overcast: a shadow ring without its correction."""

from typing import NamedTuple

import numpy as np

from heliograph.schemas.channel_keys import ShadowBand
from heliograph.schemas.project import Station
from heliograph.transforms import sun
from heliograph.transforms.arrays import DAY_US, Array, Mask
from heliograph.transforms.diagnosis import references
from heliograph.transforms.diagnosis.days import Days
from heliograph.transforms.diagnosis.periods import Episode, counted, episodes, median, running_median
from heliograph.transforms.diagnosis.spells import Edit, Spell, source_with
from heliograph.transforms.quality.flags import FaultyPeriod
from heliograph.transforms.reading.channels import shadow_band_factor

# Rings hide up to a third of the sky. Under a twentieth cannot be told from two calibrations.
_LOWEST, _LOW, _SOUND = 0.66, 0.935, 0.955
_SMOOTHED_OVER_DAYS = 15
# Dirt comes and goes within weeks. A ring stays, even through a dry season without overcast to show it.
_LEAST_DAYS, _LEAST_OVERCAST_DAYS, _LONGEST_DOUBT_DAYS = 60, 3, 180
# The remedy must bring half of the days this near to 1.
_MENDED_WITHIN = 0.04
# Low on more than this share of the overcast days, it counts however short the record is.
_THROUGHOUT_SHARE = 0.8
_TRIAL_BAND = ShadowBand(width=0.1, radius=1.0, anisotropy=0.0)


class Ring(NamedTuple):
    spells: list[Spell]
    factor: Array
    """What corrects each day's diffuse; 1 without a ring."""


def uncorrected(days: Days, station: Station) -> Ring:
    """Return the spells of a shadow ring that lacks its correction, and the factor that corrects each day."""
    fraction = references.overcast_fraction(days)
    is_known = np.isfinite(fraction)
    steady = running_median(fraction, _SMOOTHED_OVER_DAYS)
    steady = np.where(is_known & np.isnan(steady), median(fraction), steady)
    is_low = (steady < _LOW) & (steady > _LOWEST) & (fraction < _SOUND)
    found, factor = [], np.ones(len(fraction))
    for episode in episodes(days.day, is_low, steady > _SOUND, longest_doubt=_LONGEST_DOUBT_DAYS, recorded=is_known):
        is_throughout = len(episode.rows) > _THROUGHOUT_SHARE * is_known.sum()
        lasts = is_throughout or episode.last - episode.first >= _LEAST_DAYS
        if not lasts or len(episode.rows) < _LEAST_OVERCAST_DAYS:
            continue
        inside = (days.day >= episode.since) & (days.day <= episode.until)
        correction = np.where(inside, 1 / np.interp(days.day, days.day[episode.rows], steady[episode.rows]), 1)
        edits = _mending_edits(days, episode, fraction[episode.rows], station)
        if edits and not _is_global_high(days, inside, correction):
            found.append(_ring_spell(days, episode, inside, median(fraction[episode.rows]), edits))
            factor = np.where(inside, correction, factor)
    return Ring(found, factor)


def _is_global_high(days: Days, inside: Mask, correction: Array) -> bool:
    """Return whether global reads high instead. That looks the same under overcast, but not in sunshine."""
    ghi, beam, dhi = (days.get(f"compared_{name}", "ghi", "dni", "dhi") for name in ("ghi", "beam", "dhi"))
    is_compared = inside & (ghi > 0)
    ghi, beam, dhi, factor = ghi[is_compared], beam[is_compared], dhi[is_compared], correction[is_compared]
    closes_better = median(np.abs((beam + dhi) * factor / ghi - 1)) < median(np.abs((beam + dhi * factor) / ghi - 1))
    # A weak beam would close better that way too, so the clear sky has the last word.
    level = median(days.get("cloudless_ghi_level", "ghi")[inside])
    is_too_bright = level > np.sqrt(median(correction[inside]))
    return bool(is_too_bright and (closes_better or not is_compared.any()))


def _mending_edits(days: Days, episode: Episode, fraction: Array, station: Station) -> tuple[Edit, ...]:
    """Return Drummond's factor and a constant one, as far as they mend these overcast days; the better first."""
    declination_deg = np.degrees(sun.ephemeris(days.day[episode.rows] * DAY_US + DAY_US // 2).declination_rad)
    trial_factor = shadow_band_factor(days.site.latitude, declination_deg, _TRIAL_BAND)
    hidden_per_width = (1 - 1 / trial_factor) / _TRIAL_BAND.width
    width = round(median((1 - fraction) / hidden_per_width.clip(1e-3)), 2)
    scale = 1 / median(fraction)
    declared = next((source.dhi for source in station.sources if source.dhi), None)
    tried: list[tuple[dict[str, object], Array]] = [
        ({"scale": float(f"{scale * (declared.scale if declared else 1):.3g}")}, fraction * scale)
    ]
    if 0 < width < 1 and not (declared and declared.shadow_band):
        tried.append(({"shadow_band": {"width": width, "radius": 1}}, fraction / (1 - width * hidden_per_width)))
    by_misfit = sorted(((median(np.abs(mended - 1)), keys) for keys, mended in tried), key=lambda pair: pair[0])
    return tuple(
        Edit(keys, source_with("dhi", station), "dhi") for misfit, keys in by_misfit if misfit < _MENDED_WITHIN
    )


def _ring_spell(days: Days, episode: Episode, inside: Mask, fraction: float, edits: tuple[Edit, ...]) -> Spell:
    # Only a pyrheliometer can confirm that those skies had no sun.
    is_confirmed = np.isfinite(days.get("dni_raw")[episode.rows]).any()
    first, last = (int(day) for day in days.day[inside][[0, -1]])
    seen = (
        f"diffuse is steadily {1 - fraction:.0%} below global under overcast, on {counted(len(episode.rows), 'day')}, "
        "like an uncorrected shadow ring"
    )
    remedy = f"for `dhi`, write {' or '.join(map(str, edits))}"
    periods = (FaultyPeriod("dhi", first, last),) if is_confirmed else ()
    return Spell("shadow_band", "dhi", first, last, 100 * (fraction - 1), "%", seen, remedy, edits, periods)
