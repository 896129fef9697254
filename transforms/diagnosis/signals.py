"""What is wrong between sensor and file: swapped columns, signals at night, values that stay, poor closure."""

from collections.abc import Iterator

import numpy as np

from heliograph.schemas.channels import CHANNELS, COMPONENTS
from heliograph.schemas.units import HOUR_S
from heliograph.transforms.diagnosis.periods import Days, Finding, Spell, counted, median, runs, spells
from heliograph.transforms.quality.verdicts import FaultyPeriod

_NOTABLE_OFFSET_W_M2 = 1.0
# With more of its readings failing closure, a day's components do not agree.
_POOR_CLOSURE_SHARE = 0.25
# A spike is no fault. A fault shows for hours, and on more than one night.
_LEAST_NIGHT_BEAM_S, _LEAST_NIGHTS, _NIGHTS_BETWEEN = 2 * HOUR_S, 2, 14


def swapped_columns(days: Days) -> Iterator[Finding]:
    swapped_s, unswapped_s = (days.get(name, *COMPONENTS) for name in ("swapped_s", "unswapped_s"))
    bad = (swapped_s > 2 * HOUR_S) & (swapped_s > 10 * unswapped_s)
    for spell in spells(days.day, bad, unswapped_s > swapped_s, sound_days_between=5, recorded=swapped_s > 0):
        if len(spell.rows) >= 3:
            yield _swap(spell, "direct and diffuse add up to global only if swapped", "dni", "dhi")

    swapped_s, in_place_s, against_s = (
        days.get(name, "ghi", "dni") for name in ("beam_as_global_s", "global_in_place_s", "impossible_swapped_s")
    )
    bad = (swapped_s > HOUR_S) & (swapped_s > 10 * against_s)
    for spell in spells(days.day, bad, in_place_s > swapped_s + HOUR_S / 2, recorded=swapped_s > 0):
        if len(spell.rows) >= 2:
            seen = "global and direct are possible only if swapped"
            yield _swap(spell, seen, "ghi", "dni")


def _swap(spell: Spell, seen: str, one: str, other: str) -> Finding:
    message = f"{seen}; both {spell.set_aside_text}; swap `{one}` and `{other}` for those dates"
    periods = spell.faulty_periods(one, other)
    return Finding("closure", one, spell.first, spell.last, len(spell.rows), "days", message, periods, cause="swapped")


def beam_at_night(days: Days) -> Iterator[Finding]:
    """The day's beam stands where the pyranometers bear it out, since the night is in no total."""
    rows = np.flatnonzero(days.get("night_beam_s", *COMPONENTS) >= _LEAST_NIGHT_BEAM_S)
    tested_s, failed_s = (days.get(f"closure_{name}_s") for name in ("tested", "failed"))
    is_borne_out = failed_s < _POOR_CLOSURE_SHARE * tested_s
    for run in (rows[run] for run in runs(days.day[rows], _NIGHTS_BETWEEN) if len(run) >= _LEAST_NIGHTS):
        doubtful = days.day[run[~is_borne_out[run]]]
        size = median(days.get("night_beam_w_m2")[run])
        outcome = f"set aside on {counted(len(doubtful), 'day')} that global and diffuse do not bear out"
        message = (
            f"direct normal shows a beam at night, about {size:.0f} W/m² on {counted(len(run), 'night')}; "
            f"{outcome if len(doubtful) else 'kept by day, when it agrees with global and diffuse'}; "
            "check `column`, the wiring, and whether the logger holds its last value"
        )
        periods = tuple(FaultyPeriod("dni", int(doubtful[one[0]]), int(doubtful[one[-1]])) for one in runs(doubtful, 1))
        first, last = (int(day) for day in days.day[run[[0, -1]]])
        yield Finding("beam_at_night", "dni", first, last, size, "W/m2", message, periods)


def dead_sensors(days: Days) -> Iterator[Finding]:
    sunshine, kt = days.share("sunshine"), days.share("ghi")
    for spell in spells(days.day, (sunshine == 0) & (kt > 0.55) & (kt < 0.9), sunshine > 0):
        if len(spell.rows) > 1:
            message = (
                f"no sunshine on {counted(len(spell.rows), 'bright day')}; {spell.set_aside_text}; check the recorder"
            )
            yield Finding(
                "stuck",
                "sunshine",
                spell.first,
                spell.last,
                len(spell.rows),
                "days",
                message,
                spell.faulty_periods("sunshine"),
            )
    for channel in CHANNELS:
        total = days.get(f"{channel}_raw", channel)
        # Without clouds, sunshine in tenths of an hour may well repeat for weeks.
        may_stick = (
            (total > 1) & np.isnan(days.get(f"{channel}_step_s")) & ~((sunshine > 0.8) & (channel == "sunshine"))
        )
        repeats = np.flatnonzero((np.diff(total) == 0) & may_stick[1:])
        for run in (repeats[run] for run in runs(repeats, 1) if len(run) >= (14 if channel == "sunshine" else 6)):
            first, last = int(days.day[run[0]]), int(days.day[run[-1] + 1])
            message = f"{CHANNELS[channel].title} stays at {total[run[0]]:.4g}; set aside; check the logger"
            yield Finding(
                "stuck", channel, first, last, len(run) + 1, "days", message, (FaultyPeriod(channel, first, last),)
            )


def poor_closure(days: Days) -> Iterator[Finding]:
    """What no fault explains."""
    tested_s, failed_s = (days.get(f"closure_{name}_s", *COMPONENTS) for name in ("tested", "failed"))
    rows = np.flatnonzero((failed_s > 1.5 * HOUR_S) & (failed_s > _POOR_CLOSURE_SHARE * tested_s))
    for run in (rows[run] for run in runs(days.day[rows], 7)):
        share = failed_s[run].sum() / tested_s[run].sum()
        message = (
            f"global differs from direct plus diffuse in {share:.0%} of the readings on {counted(len(run), 'day')}; "
            "in each, the likeliest culprit is set aside; check levelling, shading and calibrations"
        )
        yield Finding("closure", "ghi", days.day[run[0]], days.day[run[-1]], 100 * share, "%", message)


def night_offsets(days: Days) -> Iterator[Finding]:
    for channel in COMPONENTS:
        nights = days.get(f"{channel}_night_w_m2", channel)
        if abs(offset := median(nights)) >= _NOTABLE_OFFSET_W_M2:
            seen = days.day[np.isfinite(nights)]
            remedy = "usual for a thermopile" if -4 < offset < 0 else "check ventilation, wiring and the logger's zero"
            message = (
                f"{CHANNELS[channel].title} reads {offset:+.1f} W/m² at night, which is kept out of totals; {remedy}"
            )
            yield Finding("night_offset", channel, seen[0], seen[-1], offset, "W/m2", message)
