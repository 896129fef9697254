"""A sensor's zero, as its nights show it."""

from collections.abc import Iterator

import numpy as np

from heliograph.schemas.channels import CHANNELS, COMPONENTS
from heliograph.transforms.arrays import Array
from heliograph.transforms.diagnosis.days import Days
from heliograph.transforms.diagnosis.periods import episodes, median, running_median
from heliograph.transforms.diagnosis.spells import Spell, biases_of

# Up to the second, an offset is within what a thermopile's class allows for.
_NOTABLE_W_M2, _THERMOPILE_W_M2 = 1.0, 4.0
_SMOOTHED_OVER_NIGHTS, _LEAST_NIGHTS = 9, 5
# A logger's offset is the same each night, within this share. A thermal one follows the sky, and differs by day.
_STEADY_SHARE = 0.2
# A wrong zero outlasts a summer without nights.
_LONGEST_DOUBT_DAYS = 120
_REMEDY = "check ventilation, wiring and the logger's zero"


def night_offsets(days: Days) -> Iterator[Spell]:
    """Yield the spells of a logger's offset, and one for each component whose other nights are notably off zero."""
    for channel in COMPONENTS:
        nights = days.get(f"{channel}_night_w_m2", channel)
        for spell in _logger_offsets(days, channel, nights.copy()):
            nights[spell.covers(days.day)] = np.nan
            yield spell
        if abs(offset := median(nights)) >= _NOTABLE_W_M2:
            first, last = days.day[np.isfinite(nights)][[0, -1]]
            seen = f"{CHANNELS[channel].title} reads {offset:+.1f} W/m² at night, which is kept out of totals"
            is_usual = -_THERMOPILE_W_M2 < offset < 0
            seen, remedy = (f"{seen}; usual for a thermopile", "") if is_usual else (seen, _REMEDY)
            yield Spell("night_offset", channel, first, last, offset, "W/m2", seen, remedy)


def _logger_offsets(days: Days, channel: str, nights: Array) -> Iterator[Spell]:
    """Yield the spells of a steady offset, which is then there by day too."""
    level = running_median(nights, _SMOOTHED_OVER_NIGHTS)
    is_off, is_sound = np.abs(level) >= _THERMOPILE_W_M2, np.abs(level) < _THERMOPILE_W_M2 / 2
    for episode in episodes(days.day, is_off, is_sound, longest_doubt=_LONGEST_DOUBT_DAYS):
        rows = episode.rows
        is_steady = median(np.abs(nights[rows] / level[rows] - 1)) < _STEADY_SHARE
        # Through a true negative offset the dawn rises to zero. From a code for the dark, like -9.9, it jumps.
        is_code = median(level[rows]) < 0 and not (days.get(f"{channel}_below_zero_s")[rows] > 0).any()
        if len(rows) >= _LEAST_NIGHTS and is_steady and not is_code:
            day = days.day[(days.day >= episode.since) & (days.day <= episode.until)]
            biases = biases_of(day, offset_w_m2=np.interp(day, days.day[rows], level[rows]))
            offset = median(level[rows])
            seen = f"{CHANNELS[channel].title} reads a steady {offset:+.1f} W/m² at night, and so by day too"
            yield Spell(
                "night_offset", channel, day[0], day[-1], offset, "W/m2", seen, _REMEDY, cause="logger", biases=biases
            )
