"""What is wrong between sensor and file: swapped columns, signals at night, values that stay, poor closure."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from heliograph.schemas.channels import CHANNELS, COMPONENTS
from heliograph.schemas.units import HOUR_S
from heliograph.transforms.arrays import months_of
from heliograph.transforms.diagnosis.days import Days
from heliograph.transforms.diagnosis.periods import Episode, counted, episodes, median, runs
from heliograph.transforms.diagnosis.references import POOR_CLOSURE_SHARE, kt_by_recorder
from heliograph.transforms.diagnosis.spells import Spell
from heliograph.transforms.quality.flags import FaultyPeriod

# A spike is no fault. A fault shows for hours, and on more than one night.
_LEAST_NIGHT_BEAM_S, _LEAST_NIGHTS, _NIGHTS_BETWEEN = 2 * HOUR_S, 2, 14
# A day shows a swap if so many times more of its readings speak for it than against it.
_SWAP_ODDS = 10
# To count, a swap of direct with diffuse, or with global, must show for so long a day, and on so many days.
_DIFFUSE_SWAP_S, _DIFFUSE_SWAP_DAYS = 2 * HOUR_S, 3
_GLOBAL_SWAP_S, _GLOBAL_SWAP_DAYS = HOUR_S, 2
# A day with a KT between these must have had some sunshine.
_BRIGHT_KT, _HIGHEST_KT = 0.55, 0.9
# So many days in a row above the first KT and below this sunshine fraction are no thin cloud, but a weak recorder.
_WEAK_RECORDER_DAYS, _FINE_KT, _LITTLE_SUNSHINE = 5, 0.6, 0.25
# A daily total is stuck once it has repeated on so many days.
_LEAST_REPEATS, _LEAST_SUNSHINE_REPEATS = 6, 14
# Standard deviations over means, within so many days: of a flat global, and of what the weather should have made of it.
_FLAT_DAYS, _FLAT_SPREAD, _CHANGEABLE_SKY, _CHANGEABLE_SEASON = 31, 0.055, 0.18, 0.25
_LEAST_FAILED_CLOSURE_S = 1.5 * HOUR_S


def swapped_columns(days: Days) -> Iterator[Spell]:
    """Yield the spells in which direct is swapped with diffuse, or with global."""
    swapped_s, unswapped_s = (days.get(name, *COMPONENTS) for name in ("swapped_s", "unswapped_s"))
    bad = (swapped_s > _DIFFUSE_SWAP_S) & (swapped_s > _SWAP_ODDS * unswapped_s)
    for episode in episodes(days.day, bad, unswapped_s > swapped_s, sound_days_between=5, recorded=swapped_s > 0):
        if len(episode.rows) >= _DIFFUSE_SWAP_DAYS:
            yield _swap(episode, "direct and diffuse add up to global only if swapped", "dni", "dhi")

    swapped_s, in_place_s, against_s = (
        days.get(name, "ghi", "dni") for name in ("beam_as_global_s", "global_in_place_s", "impossible_swapped_s")
    )
    bad = (swapped_s > _GLOBAL_SWAP_S) & (swapped_s > _SWAP_ODDS * against_s)
    for episode in episodes(days.day, bad, in_place_s > swapped_s + HOUR_S / 2, recorded=swapped_s > 0):
        if len(episode.rows) >= _GLOBAL_SWAP_DAYS:
            seen = "global and direct are possible only if swapped"
            yield _swap(episode, seen, "ghi", "dni")


def _swap(episode: Episode, seen: str, one: str, other: str) -> Spell:
    remedy, periods = f"swap `{one}` and `{other}` for those dates", episode.faulty_periods(one, other)
    first, last, count = episode.first, episode.last, len(episode.rows)
    return Spell("closure", one, first, last, count, "days", seen, remedy, faulty_periods=periods, cause="swapped")


def beam_at_night(days: Days) -> Iterator[Spell]:
    """Yield the spells of a beam in darkness. The day's beam stands where the pyranometers bear it out."""
    rows = np.flatnonzero(days.get("night_beam_s", *COMPONENTS) >= _LEAST_NIGHT_BEAM_S)
    tested_s, failed_s = (days.get(f"closure_{name}_s") for name in ("tested", "failed"))
    is_borne_out = failed_s < POOR_CLOSURE_SHARE * tested_s
    for run in (rows[run] for run in runs(days.day[rows], _NIGHTS_BETWEEN) if len(run) >= _LEAST_NIGHTS):
        doubtful = days.day[run[~is_borne_out[run]]]
        size = median(days.get("night_beam_w_m2")[run])
        seen = f"direct normal shows a beam at night, about {size:.0f} W/m² on {counted(len(run), 'night')}"
        if len(doubtful) < len(run):
            seen += "; it is kept by day where global and diffuse bear it out"
        remedy = "check `column`, the wiring, and whether the logger holds its last value"
        periods = tuple(FaultyPeriod("dni", int(doubtful[one[0]]), int(doubtful[one[-1]])) for one in runs(doubtful, 1))
        first, last = (int(day) for day in days.day[run[[0, -1]]])
        yield Spell("beam_at_night", "dni", first, last, size, "W/m2", seen, remedy, faulty_periods=periods)


def failing_recorder(days: Days) -> Iterator[Spell]:
    """Yield the spells of no sunshine on bright days, or of little on many fine ones."""
    sunshine, kt = days.share("sunshine"), days.share("ghi")
    is_dead = (sunshine == 0) & (kt > _BRIGHT_KT)
    is_weak = (sunshine > 0) & (sunshine < _LITTLE_SUNSHINE) & (kt > _FINE_KT)
    for kind, how_much, bad, sound, least in (
        ("stuck", "no", is_dead, sunshine > 0, 2),
        ("soiling", "hardly any", is_weak, sunshine >= _LITTLE_SUNSHINE, _WEAK_RECORDER_DAYS),
    ):
        for episode in episodes(days.day, bad & (kt < _HIGHEST_KT), sound):
            if (count := len(episode.rows)) >= least:
                first, last, periods = episode.first, episode.last, episode.faulty_periods("sunshine")
                seen = f"{how_much} sunshine on {counted(count, 'bright day')}"
                yield Spell(kind, "sunshine", first, last, count, "days", seen, "check the recorder", (), periods)


def flat_totals(days: Days) -> Iterator[Spell]:
    """Yield the spells of a daily total that repeats day after day, or hardly moves whatever the weather."""
    repeating = list(_repeated_totals(days))
    yield from repeating
    yield from _indifferent_global(days.after(repeating))


def _indifferent_global(days: Days) -> Iterator[Spell]:
    """Yield the spells of a flat global while the recorder, or that season of other years, shows changing skies."""
    total = np.where(np.isnan(days.get("ghi_step_s")), days.get("ghi_raw", "ghi"), np.nan)
    rows = np.flatnonzero(total > 1)
    if len(rows) < _FLAT_DAYS:
        return
    windows = np.lib.stride_tricks.sliding_window_view(rows, _FLAT_DAYS)
    spread = total[windows].std(axis=1) / total[windows].mean(axis=1)
    if not (spread < _FLAT_SPREAD).any():
        return
    expected = pd.Series(kt_by_recorder(days.share("sunshine"), np.ones(len(total)))[rows]).rolling(
        _FLAT_DAYS, _FLAT_DAYS - 5
    )
    by_recorder = (expected.std() / expected.mean()).to_numpy()[_FLAT_DAYS - 1 :]
    by_season = pd.Series(spread).groupby(months_of(days.day[windows[:, _FLAT_DAYS // 2]]) % 12).transform("median")
    is_changeable = np.where(np.isnan(by_recorder), by_season > _CHANGEABLE_SEASON, by_recorder > _CHANGEABLE_SKY)
    flat = np.flatnonzero(spread < _FLAT_SPREAD)
    for run in (flat[run] for run in runs(flat, _FLAT_DAYS) if is_changeable[flat[run]].mean() > 0.5):
        inside = np.unique(windows[run])
        level, scatter = median(total[inside]), 1.5 * median(np.abs(np.diff(total[inside])))
        # A window stays fairly flat with a sound day or two at its end.
        first, last = days.day[inside[np.abs(total[inside] - level) <= 2 * scatter][[0, -1]]].tolist()
        seen = f"global stays near {level:.3g} MJ/m² whatever the weather"
        period = FaultyPeriod("ghi", first, last)
        yield Spell("stuck", "ghi", first, last, last + 1 - first, "days", seen, "check the sensor", (), (period,))


def _repeated_totals(days: Days) -> Iterator[Spell]:
    sunshine = days.share("sunshine")
    for channel in CHANNELS:
        total = days.get(f"{channel}_raw", channel)
        # Without clouds, sunshine in tenths of an hour may well repeat for weeks.
        may_stick = (
            (total > 1) & np.isnan(days.get(f"{channel}_step_s")) & ~((sunshine > 0.8) & (channel == "sunshine"))
        )
        least = _LEAST_SUNSHINE_REPEATS if channel == "sunshine" else _LEAST_REPEATS
        repeats = np.flatnonzero((np.diff(total) == 0) & may_stick[1:])
        for run in (repeats[run] for run in runs(repeats, 1) if len(run) >= least):
            first, last = int(days.day[run[0]]), int(days.day[run[-1] + 1])
            seen, period = f"{CHANNELS[channel].title} stays at {total[run[0]]:.4g}", FaultyPeriod(channel, first, last)
            yield Spell("stuck", channel, first, last, len(run) + 1, "days", seen, "check the logger", (), (period,))


def poor_closure(days: Days) -> Iterator[Spell]:
    """Yield the days on which many readings fail closure."""
    tested_s, failed_s = (days.get(f"closure_{name}_s", *COMPONENTS) for name in ("tested", "failed"))
    rows = np.flatnonzero((failed_s > _LEAST_FAILED_CLOSURE_S) & (failed_s > POOR_CLOSURE_SHARE * tested_s))
    for run in (rows[run] for run in runs(days.day[rows], 7)):
        share = failed_s[run].sum() / tested_s[run].sum()
        seen = f"global differs from direct plus diffuse in {share:.0%} of the readings on {counted(len(run), 'day')}"
        remedy = "check levelling, shading and calibrations"
        yield Spell("closure", "ghi", days.day[run[0]], days.day[run[-1]], 100 * share, "%", seen, remedy)
