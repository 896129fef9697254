"""The spells of global, direct and diffuse that follow from what the arbiter blames."""

from collections.abc import Iterator

import numpy as np

from heliograph.schemas.channels import CHANNELS, COMPONENTS
from heliograph.schemas.project import Station
from heliograph.schemas.units import HOUR_S
from heliograph.transforms.arrays import Mask, ratio
from heliograph.transforms.diagnosis import arbiter, references, scale, shadow_band, tilt, tracker
from heliograph.transforms.diagnosis.arbiter import LEAK, TILT, Blame
from heliograph.transforms.diagnosis.days import Days
from heliograph.transforms.diagnosis.periods import Episode, counted, episodes, median, runs
from heliograph.transforms.diagnosis.spells import GROSS_ERROR, Spell
from heliograph.transforms.quality.flags import DISPUTED, FaultyPeriod

# Nearly every day tests a pyranometer, so its faults need not take many days on trust.
_LONGEST_DOUBT_DAYS = {"ghi": 3, "dni": 14, "dhi": 14}
# Closure measures a gain this well, and a unit must match it.
_GAIN_ERROR = 1.06
# Less than this is within what good instruments differ by.
_NOTABLE_DISPUTE = 0.05
# Without sound days to compare with, a mild loss cannot be told from a calibration.
_SHORT_RECORD_DAYS, _MILD_GAIN = 14, 0.85
# A fault of a single day needs the sensors compared in sunshine for longer than this.
_PLAIN_FAULT_S = 2 * HOUR_S


def faulty_sensors(days: Days, station: Station) -> list[Spell]:
    """Return the spells of a stopped tracker, a shadow ring, a wrong gain, a tilt, a lost shade and open disputes."""
    tracker_off = [*tracker.tracker_off(days), *tracker.lone_tracker_off(days)]
    # A diffuse sensor that has lost its shade still checks global under overcast.
    judged = days.without(one.faulty_periods[0]._replace(channel="dni") for one in tracker_off)
    ring = shadow_band.uncorrected(judged, station)
    planes = tilt.by_closure(judged)
    evidence = references.gather(judged, station.elevation, ring.factor, planes.slopes)
    blames, cleared = arbiter.find_faults(evidence)

    leaks, slopes, is_disputed = np.zeros((3, len(days.day)), bool)
    found = [*tracker_off, *ring.spells]
    dhi_explained = days.after(found).hidden["dhi"] | (ring.factor != 1)
    for blame in (one for one in blames if _is_lasting(one, days)):
        if not blame.is_certain:
            is_disputed[blame.rows] = True
        elif blame.fault == TILT:
            slopes[blame.rows] = True
        elif blame.fault == LEAK:
            leaks[blame.rows] = True
        elif blame.fault.channel != "dhi" or not dhi_explained[blame.rows].all():
            shown = np.isin(np.arange(len(days.day)), blame.rows)
            doubt_days = _LONGEST_DOUBT_DAYS[blame.fault.channel]
            for episode in episodes(days.day, shown, cleared[blame.fault], longest_doubt=doubt_days):
                found.append(_wrong_gain(days, episode, blame, station))
    is_level = cleared[TILT] | (planes.plane == 0)
    found += (tilt.confirmed(days, one, planes) for one in tilt.stretches(days, slopes, is_level))
    found += tracker.diffuse_unshaded(days.after(tracker_off), leaks, evidence, ring.factor)
    return [*found, *_disputes(days.after(one for one in found if one not in ring.spells), is_disputed, evidence)]


def _is_lasting(blame: Blame, days: Days) -> bool:
    """Return whether a fault lasts long enough for a spell.

    What is over within a day is left to the tests on each reading, unless it plainly took the beam for hours.
    """
    if len(blame.rows) > 1:
        return True
    is_plain = blame.is_certain and days.get("compared_s")[blame.rows[0]] > _PLAIN_FAULT_S
    return bool(is_plain and blame.fault.channel == "dni" and blame.size < _MILD_GAIN)


def _wrong_gain(days: Days, episode: Episode, blame: Blame, station: Station) -> Spell:
    """Return the spell of a sensor that reads high or low: a wrong unit, a wrong calibration, or soiling."""
    channel, gain = blame.fault.channel, blame.size
    if unit := scale.as_wrong_unit(days, episode, channel, (gain / _GAIN_ERROR, gain * _GAIN_ERROR), station):
        return unit
    is_all = len(days.day) < _SHORT_RECORD_DAYS and episode.until - episode.since >= days.day[-1] - days.day[0]
    is_kept = (is_all and _MILD_GAIN < gain < 1) or 1 < gain < 1 + GROSS_ERROR
    kind, remedy = "soiling", "clean it and check its alignment"
    if gain > 1 or is_kept:
        kind, remedy = "calibration", "check its calibration"
    seen = (
        f"{CHANNELS[channel].title} reads {abs(gain - 1):.0%} {'low' if gain < 1 else 'high'} "
        f"against the other sensors and a clear sky on {counted(len(episode.rows), 'day')}"
    )
    periods = episode.faulty_periods(DISPUTED if is_kept else channel)
    return Spell(kind, channel, episode.first, episode.last, 100 * (gain - 1), "%", seen, remedy, (), periods)


def _disputes(days: Days, is_disputed: Mask, evidence: references.Evidence) -> Iterator[Spell]:
    """Yield the spells in which the sensors disagree, and none can be blamed.

    A named fault explains its days, unless it is global's: that must not be rebuilt from parts in dispute.
    """
    is_explained = np.any([days.hidden[channel] for channel in COMPONENTS], axis=0)
    excess = ratio(evidence.ghi, evidence.beam + evidence.dhi) - 1
    excess = np.where(np.isnan(excess), ratio(1, evidence.overcast_fraction) - 1, excess)
    rows = np.flatnonzero(is_disputed & (~is_explained | days.hidden["ghi"]) & np.isfinite(excess))
    for run in (rows[run] for run in runs(days.day[rows], _LONGEST_DOUBT_DAYS["ghi"])):
        first, last, size = int(days.day[run[0]]), int(days.day[run[-1]]), median(excess[run])
        if abs(size) < _NOTABLE_DISPUTE and not days.hidden["ghi"][run].any():
            continue
        parts = "direct plus diffuse" if np.isfinite(evidence.ghi[run]).any() else "diffuse under overcast"
        seen = (
            f"global is {abs(size):.0%} {'above' if size > 0 else 'below'} {parts} on "
            f"{counted(len(run), 'day')}, and the data cannot tell which sensor is wrong"
        )
        remedy, period = "check levelling, shading and calibrations", FaultyPeriod(DISPUTED, first, last)
        yield Spell("closure", "ghi", first, last, 100 * size, "%", seen, remedy, faulty_periods=(period,))
