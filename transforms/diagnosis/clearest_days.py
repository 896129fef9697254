"""Global against a clear sky alone. Haze would look the same, so this is only a warning."""

from collections.abc import Iterator

import numpy as np

from heliograph.transforms.diagnosis.days import Days
from heliograph.transforms.diagnosis.periods import best_share, counted, episodes
from heliograph.transforms.diagnosis.spells import Spell
from heliograph.transforms.diagnosis.tilt import parts_over_clear_sky
from heliograph.transforms.sun import clear_day

# Under a lower sun, the horizon and frost dim even a clear day.
_LEAST_EXTRA_MJ_M2 = 10.0
# Of an ordinary clear day. The clearest days of sound stations reach 0.88 to 1.05.
_BRIGHT = 0.82
# Cloud beside the sun lifts some hours by this factor, but no whole day.
_BRIGHT_CLOUD = 1.15
# Longer than a monsoon. A bright day or two in all that time are freaks.
_LEAST_DAYS, _MOST_FREAKS = 180, 2
_WINTER_DAYS = 180
# With a recorder, some days must have been nearly cloudless.
_CLOUDLESS, _LEAST_CLOUDLESS_DAYS = 0.7, 5


def dim_clear_days(days: Days, elevation_m: float) -> Iterator[Spell]:
    """Yield the spells of half a year or more in which even the clearest days stay well below a clear sky."""
    index = days.get("kt", "ghi") / clear_day.daily_kt(days.sky, elevation_m)
    # Where cloud builds up every afternoon no day is clear, but some mornings are.
    index = np.fmax(index, np.fmax.reduce(parts_over_clear_sky(days, elevation_m), axis=1) / _BRIGHT_CLOUD)
    index[days.sky.extra_mj_m2 < _LEAST_EXTRA_MJ_M2] = np.nan
    is_bright = index >= _BRIGHT
    is_sound = is_bright & (days.count_around(is_bright, _LEAST_DAYS // 2) > _MOST_FREAKS)
    for episode in episodes(days.day, index < _BRIGHT, is_sound, longest_doubt=_WINTER_DAYS // 2):
        fraction = days.get("sunshine_fraction", "sunshine")[episode.rows]
        was_cloudy = np.isfinite(fraction).mean() > 0.5 and (fraction > _CLOUDLESS).sum() < _LEAST_CLOUDLESS_DAYS
        if len(episode.rows) < _LEAST_DAYS or was_cloudy:
            continue
        best = best_share(index[episode.span])
        seen = (
            f"the clearest of {counted(len(episode.rows), 'day')} reach only {100 * best:.0f} % of a clear sky's "
            "global: the pyranometer may read low, or the air be very hazy, and nothing else tells which"
        )
        remedy = "check its dome and calibration"
        yield Spell("dim_clear_days", "ghi", episode.first, episode.last, 100 * (best - 1), "%", seen, remedy)
