"""Faults that the components show in one another."""

from collections.abc import Iterator

import numpy as np

from heliograph.schemas.channels import CHANNELS, COMPONENTS
from heliograph.schemas.project import Station
from heliograph.schemas.units import HOUR_S
from heliograph.transforms.arrays import Array, ratio
from heliograph.transforms.diagnosis import scale
from heliograph.transforms.diagnosis.periods import Days, Finding, Spell, counted, median, runs, spells
from heliograph.transforms.sun import Site

_MINUTE_S = 60
# Two good instruments may disagree by this much through their calibrations alone.
_CALIBRATION = 0.05
_SUSPECT, _SOUND = 0.06, 0.035
_NOTABLE_OFFSET_W_M2 = 1.0


def _whole_days(spell: Spell, share: Array) -> Spell:
    """A fault that spared most of a day's sun began or ended on that day."""
    since = spell.since if share[spell.rows[0]] > 0.5 else spell.first
    return spell._replace(since=since, until=spell.until if share[spell.rows[-1]] > 0.5 else spell.last)


def swapped_columns(days: Days, station: Station, site: Site) -> Iterator[Finding]:
    swapped_s, unswapped_s = (days.get(name, *COMPONENTS) for name in ("swapped_s", "unswapped_s"))
    bad = (swapped_s > 2 * HOUR_S) & (swapped_s > 10 * unswapped_s)
    for spell in spells(days.day, bad, unswapped_s > swapped_s, sound_days_between=5, recorded=swapped_s > 0):
        if len(spell.rows) >= 3:
            seen = "direct and diffuse add up to global only if swapped"
            message = f"{seen}; both {spell.set_aside_text}; swap `dni` and `dhi`"
            yield Finding(
                "closure",
                "dni",
                spell.first,
                spell.last,
                len(spell.rows),
                "days",
                message,
                spell.faulty_periods("dni", "dhi"),
            )


def tracker_off(days: Days, station: Station, site: Site) -> Iterator[Finding]:
    beamless_s, sunny_s, shaded_s = (
        days.get(name, "ghi", "dni") for name in ("beamless_s", "sunny_s", "beamless_shaded_s")
    )
    # The edge of a cloud is bright without a beam too, but for minutes, and with some sun before or after.
    bad = (beamless_s >= 40 * _MINUTE_S) | ((beamless_s >= 12 * _MINUTE_S) & (days.get("some_beam_s") == 0))
    for spell in spells(days.day, bad, sunny_s >= 5 * _MINUTE_S, sound_days_between=1):
        spell = _whole_days(spell, ratio(beamless_s, beamless_s + sunny_s + HOUR_S / 2))
        hours = beamless_s[spell.rows].sum() / HOUR_S
        shade_held = shaded_s[spell.rows].sum() / HOUR_S > hours / 2 or np.isnan(days.get("dhi_raw")[spell.rows]).all()
        channels = ("dni",) if shade_held else ("dni", "dhi")
        message = (
            f"tracker off: no beam in {hours:.1f} bright hours on {counted(len(spell.rows), 'day')}; "
            f"{'direct' if shade_held else 'direct and diffuse'} {spell.set_aside_text}, global kept; check the tracker"
        )
        yield Finding(
            "tracker_off", "dni", spell.first, spell.last, hours, "h", message, spell.faulty_periods(*channels)
        )


def diffuse_unshaded(days: Days, station: Station, site: Site) -> Iterator[Finding]:
    tested_s, unshaded_s = (days.get(name, "ghi", "dhi") for name in ("shade_tested_s", "unshaded_s"))
    kt, diffuse = days.share("ghi"), days.share("dhi")
    by_totals = np.isnan(tested_s) & (kt > 0.6) & (kt < 0.9) & np.isfinite(diffuse)
    tested_s = np.where(by_totals, days.sky.day_length_h * HOUR_S, tested_s)
    unshaded_s = np.where(by_totals, tested_s * (np.abs(ratio(diffuse, kt) - 1) < 0.05), unshaded_s)
    share, has_beam = ratio(unshaded_s, tested_s), days.get("sunny_s") > 0
    bad = ((unshaded_s >= 10 * _MINUTE_S) & (share >= 0.1) & has_beam) | ((unshaded_s > HOUR_S) & (share >= 0.3))
    # A ring that has slipped lets the sun in on some days only.
    for spell in spells(days.day, bad, (tested_s >= 10 * _MINUTE_S) & (share < 0.05), sound_days_between=3):
        spell, hours = _whole_days(spell, share), unshaded_s[spell.rows].sum() / HOUR_S
        message = (
            f"diffuse sensor in the sun for {hours:.1f} hours on {counted(len(spell.rows), 'day')}; "
            f"diffuse {spell.set_aside_text}, global kept; adjust the shading ball or ring"
        )
        yield Finding(
            "diffuse_unshaded", "dhi", spell.first, spell.last, hours, "h", message, spell.faulty_periods("dhi")
        )


def _against_usual(values: Array) -> Array:
    agreeing = values[np.abs(values - 1) < _CALIBRATION]
    return values / (median(agreeing) if len(agreeing) > 0.2 * np.isfinite(values).sum() else 1)


def weak_sensors(days: Days, station: Station, site: Site) -> Iterator[Finding]:
    """Under cloud the two pyranometers see the same; in sun, their difference is the beam."""
    compared_s, beam, ghi, dhi = (days.get(f"compared_{name}", *COMPONENTS) for name in ("s", "beam", "ghi", "dhi"))
    # Within a long interval the sun and the clouds move, so one or two such readings prove nothing.
    three_steps_s = 3 * np.nan_to_num(days.get("ghi_step_s"))
    overcast = _against_usual(
        np.where(
            days.get("overcast_s") >= np.maximum(HOUR_S / 2, three_steps_s),
            days.get("overcast_ratio", "ghi", "dhi"),
            np.nan,
        )
    )
    beam_share = _against_usual(ratio(beam, ghi - dhi, compared_s >= np.maximum(20 * _MINUTE_S, three_steps_s)))
    clear_kt = days.get("clear_kt", "ghi")
    # Frost or drops on the dome catch a low sun, and global reads more than any clear sky gives.
    glitters = clear_kt > max(0.8, np.nan_to_num(median(clear_kt)) + 0.08)

    for sign in (-1, 1):
        under_cloud, in_sun = sign * (overcast - 1), sign * (1 - beam_share)
        bad = (under_cloud > _SUSPECT) | ((in_sun > _SUSPECT) & ~glitters)
        sound = np.fmax(under_cloud, in_sun) < _SUSPECT
        sound &= (in_sun < _SOUND) | ((under_cloud < _SOUND) & _is_near(days, under_cloud > _SUSPECT))
        for spell in spells(days.day, bad, sound):
            cloud, sun = median(overcast[spell.rows]), median(beam_share[spell.rows])
            if len(spell.rows) > 1:
                yield from _blamed(days, spell, sign, cloud, sun, station)
            elif compared_s[spell.rows[0]] >= HOUR_S and spell.until > spell.since and abs(sun - 1) > 1.4 * _SUSPECT:
                yield from _blamed(days, spell._replace(since=spell.first, until=spell.last), sign, cloud, sun, station)


def _is_near(days: Days, marked: np.ndarray) -> np.ndarray:
    """Overcast days clear a pyranometer, but say nothing about the pyrheliometer."""
    return np.isin(days.day, (days.day[marked][:, None] + np.arange(-3, 4)).ravel())


def _blamed(days: Days, spell: Spell, sign: int, cloud: float, sun: float, station: Station) -> Iterator[Finding]:
    """`sign` is 1 if global exceeds the sum of its parts; `cloud` is G/D under cloud, `sun` is B μ/(G − D) in sun."""
    if not sign * (cloud - 1) > 0.8 * _SUSPECT:
        if sign < 0 and sun < 2:
            return  # a leaking shade, or a pyranometer in a cloudless spell: the row tests decide
        channel, factor = "dni", sun
    elif abs(np.log(cloud)) > np.log(2):
        odd = [
            abs(np.log(max(median(days.share(name)[spell.rows]), 1e-6) / usual))
            for name, usual in (("ghi", 0.35), ("dhi", 0.22))
        ]
        channel, factor = ("dhi", 1 / cloud) if odd[1] > odd[0] else ("ghi", cloud)
    else:
        # In sun an error in global shows in full, and one in diffuse hardly.
        is_global = sign * (1 - sun) > 0.7 * abs(cloud - 1) if np.isfinite(sun) else sign < 0
        channel, factor = ("ghi", cloud) if is_global else ("dhi", 1 / cloud)
    # Without sound days to compare with, dirt cannot be told from a calibration.
    is_doubtful = len(days.day) < 14 and spell.until - spell.since >= days.day[-1] - days.day[0] and factor > 0.85
    if finding := scale.as_wrong_unit(days, spell, channel, (factor / 1.15, factor * 1.15), station):
        yield finding
        return
    # A little too much is a matter of calibration, and the tests on each reading catch the worst of it.
    faulty_periods = () if is_doubtful or 1 < factor < 1.15 else spell.faulty_periods(channel)
    kind, remedy = (
        ("soiling", "clean it and check its alignment")
        if factor < 1 and faulty_periods
        else ("closure", "check its calibration")
    )
    error = f"{abs(factor - 1):.0%} {'low' if factor < 1 else 'high'}"
    seen = f"{CHANNELS[channel].title} reads {error} against the other two on {counted(len(spell.rows), 'day')}"
    message = f"{seen}; {spell.set_aside_text}; {remedy}" if faulty_periods else f"{seen}; {remedy}"
    yield Finding(kind, channel, spell.first, spell.last, 100 * (factor - 1), "%", message, faulty_periods)


def poor_closure(days: Days) -> Iterator[Finding]:
    """What no fault explains."""
    tested_s, failed_s = (days.get(f"closure_{name}_s", *COMPONENTS) for name in ("tested", "failed"))
    rows = np.flatnonzero((failed_s > 1.5 * HOUR_S) & (failed_s > 0.25 * tested_s))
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
