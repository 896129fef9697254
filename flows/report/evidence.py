"""Each finding with its evidence: the day that shows it best, and a sound day to hold it against."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from heliograph.flows.report import evidence_figures, remedies, wording
from heliograph.flows.report.figures import Figure
from heliograph.flows.report.subject import Row, Subject
from heliograph.schemas.channels import CHANNELS
from heliograph.schemas.checks import BIT
from heliograph.schemas.findings import finding_id, is_minor
from heliograph.schemas.troubles import Trouble
from heliograph.transforms.arrays import Mask, as_days
from heliograph.transforms.diagnosis.spells import spells_from_json

_MOST_SHOWN = 40
# One day cannot show what lasts longer than this, so the daily totals are drawn too.
_SLOW_DAYS = 60
_MOST_REJECTED_SHARE = 0.05
_LEAST_SEEN_SHARE = 0.95
# As a share of the worst day's.
_STRONG_SYMPTOM = 0.6
# For a sound day, being this many days nearer is worth 1 in the clearness index: a month is worth 0.1.
_DAYS_PER_KT = 300
_CLEAR_KT = 0.75
# A shadow ring's loss shows under overcast; all else shows best in the sun.
_SHOWN_BY_OVERCAST = "shadow_band"
_OVERCAST_KT = 0.25
_OF_MANY_DAYS = ("date_shift", "derived_radiation", "implausible_fit", "sensor_change")
_SHOWN_AGAINST_SUNSHINE = (*_OF_MANY_DAYS, "calibration", "dim_clear_days")
_NOT_SHOWN_BY_A_DAY = (*_OF_MANY_DAYS, "gap", "night_offset", "shading")
_ROLES = {"telling": "A day that shows it", "sound": "A sound day"}


def _failures(*tests: str) -> str:
    return f"count(*) FILTER (tests_failed & {sum(BIT.get(test, 0) for test in tests)} > 0)"


def _symptom(kind: str, channel: str) -> str | None:
    """Return an SQL aggregate over a day's readings that grows with the fault. Without one, the sky decides."""
    disagreement = "sum(abs(ghi_w_m2 - dni_w_m2 * cos(radians(zenith_deg)) - dhi_w_m2)) FILTER (extra_w_m2 > 0)"
    return {
        "tracker_off": _failures("tracker_off"),
        "diffuse_unshaded": _failures("bright_diffuse", "dhi_blamed"),
        "out_of_range": _failures(f"{channel}_possible", f"{channel}_rare"),
        "stuck": _failures(f"{channel}_stuck"),
        "closure": disagreement,
        "beam_at_night": "avg(dni_w_m2) FILTER (extra_w_m2 = 0)",
    }.get(kind)


_ANY_REJECTED = " OR ".join(f"{channel}_ok IS false" for channel in CHANNELS)
# A second opinion on the sky, from the beam or the recorder, serves where there is no global.
_SKIES = f"""
    SELECT date, coalesce(sum(ghi_w_m2) / sum(extra_w_m2) FILTER (ghi_w_m2 IS NOT NULL), avg(dni_w_m2) / 1000,
                          {_CLEAR_KT} * avg(sunshine_s / step_s), 0) AS kt,
           avg(({_ANY_REJECTED})::INTEGER) AS rejected_share,
           least(1, sum(step_s) FILTER (coalesce({", ".join(kind.reading_column for kind in CHANNELS.values())})
                                        IS NOT NULL) / (3600 * any_value(day_length_h))) AS seen_share
    FROM readings JOIN (SELECT date, day_length_h FROM daily) USING (date)
    WHERE extra_w_m2 > 0 GROUP BY date ORDER BY date"""


class Finding(NamedTuple):
    row: Row
    spells: list[Row]
    is_open: bool

    @property
    def is_fault(self) -> bool:
        return self.row["kind"] != "gap" and not is_minor(self.row)

    @property
    def main_spell(self) -> Row:
        """The one that lasts, or else the longest."""
        longest = max(reversed(self.spells), key=lambda spell: spell["last_date"] - spell["first_date"])
        return self.spells[-1] if self.is_open else longest

    @property
    def title(self) -> str:
        return wording.finding_text(self.row["kind"], self.row["channel"])

    @property
    def period(self) -> str:
        dates = wording.period_text(self.row["first_date"], self.row["last_date"])
        return f"{len(self.spells)} spells from {dates}" if len(self.spells) > 1 else dates


class Exhibit(NamedTuple):
    name: str
    finding: Finding
    days: list[date]
    """The telling day and the sound one, as far as there are any."""
    figures: list[Figure]
    paste: remedies.Paste | None


def findings(subject: Subject, troubles: Sequence[Trouble]) -> list[Finding]:
    """Return the findings: those that last, then past faults, then the others; each with the latest first."""
    lasting = {one.finding for one in troubles}
    spells: dict[tuple[object, ...], list[Row]] = {}
    for spell in subject.rows("FROM finding_spells ORDER BY first_date"):
        spells.setdefault((spell["kind"], spell["channel"], spell["sensor"], spell["finding_first_date"]), []).append(
            spell
        )
    found = [
        Finding(
            row,
            spells.get((row["kind"], row["channel"], row["sensor"], row["first_date"]), [row]),
            is_open=finding_id(subject.location.name, row) in lasting,
        )
        for row in subject.rows("FROM findings ORDER BY last_date DESC, first_date DESC, kind, channel")
    ]
    return sorted(found, key=lambda one: (not one.is_open, not one.is_fault))


def exhibits(subject: Subject, found: Sequence[Finding]) -> list[Exhibit]:
    """Return the evidence to show for the leading findings. A past gap needs no evidence."""
    shown = [one for one in found if one.is_open or one.row["kind"] != "gap"]
    # The figures show the record, in which a twin has taken a faulty sensor's place.
    shown = [one for one in shown if not one.row["sensor"]][:_MOST_SHOWN]
    if not shown:
        return []
    skies = subject.frame(_SKIES)
    skies = skies.set_axis(as_days(skies["date"])).fillna(0)
    found = [one for one in found if one.row["channel"] in CHANNELS]
    kinds = {one.row["kind"] for one in found if one.is_fault}
    skies["kinds_of_fault"] = sum(
        _within(skies, [spell for one in found if one.row["kind"] == kind for spell in one.spells]) for kind in kinds
    )
    return [_exhibit(subject, one, skies, f"finding-{number}") for number, one in enumerate(shown, 1)]


def _exhibit(subject: Subject, finding: Finding, skies: pd.DataFrame, name: str) -> Exhibit:
    row, kind, spell = finding.row, finding.row["kind"], finding.main_spell
    inside, days = skies[_within(skies, [spell])], []
    if len(inside) and kind not in _NOT_SHOWN_BY_A_DAY and row["channel"] in CHANNELS:
        telling = _telling_day(subject, spell, inside)
        outside = skies[~_within(skies, finding.spells) & (skies["kinds_of_fault"] == 0)]
        days = [_date(day) for day in (telling, *_sound_day(row, inside.loc[telling], outside))]
    pair = {"kind": "day", "beside": list(map(str, days))}
    figures = [
        Figure(f"{name}-{role}", f"{title}: {day}", "", pair | {"date": str(day)})
        for (role, title), day in zip(_ROLES.items(), days, strict=False)
    ]
    if row["channel"] not in CHANNELS:
        figures += evidence_figures.plane(subject, spell, name)
    elif kind == "night_offset":
        figures += evidence_figures.nights(subject, row, name)
    elif kind == "shading":
        figures += evidence_figures.sky(subject, row, name)
    else:
        if kind in _SHOWN_AGAINST_SUNSHINE and row["channel"] == "ghi":
            figures += evidence_figures.against_sunshine(subject, row, finding.spells, name)
        # Where the other figures leave a half of a row free, the totals take it.
        if len(figures) % 2 or not figures or (spell["last_date"] - spell["first_date"]).days > _SLOW_DAYS:
            figures += evidence_figures.totals(subject, spell, name, is_wide=len(figures) % 2 == 0)
    return Exhibit(
        name,
        finding,
        days,
        figures,
        remedies.paste(
            subject.location, spells_from_json(one["details"] for one in finding.spells if one.get("details"))
        ),
    )


def _date(day: int) -> date:
    return date(1970, 1, 1) + timedelta(int(day))


def _within(skies: pd.DataFrame, spells: Sequence[Row]) -> Mask:
    days = skies.index.to_numpy()
    ends = as_days([[one["first_date"], one["last_date"]] for one in spells])
    return np.asarray(((days[:, None] >= ends[:, 0]) & (days[:, None] <= ends[:, 1])).any(axis=1))


def _telling_day(subject: Subject, finding: Row, inside: pd.DataFrame) -> int:
    """Return the day that best shows a finding, in days since 1970.

    It is one with no other fault if it can be, a strong symptom, few gaps, and the sky that shows it best.
    """
    kind = finding["kind"]
    inside = inside[inside["kinds_of_fault"] == inside["kinds_of_fault"].min()]
    sky = -(inside["kt"] - _OVERCAST_KT).abs() if kind == _SHOWN_BY_OVERCAST else inside["kt"]
    ranked = inside.assign(symptom=0.0, is_whole=inside["seen_share"] >= _LEAST_SEEN_SHARE, sky=sky)
    if symptom := _symptom(kind, finding["channel"]):
        query = f"SELECT date, {symptom} AS size FROM readings WHERE date BETWEEN ? AND ? GROUP BY date"
        sizes = subject.frame(query, finding["first_date"], finding["last_date"])
        ranked["symptom"] = sizes["size"].set_axis(as_days(sizes["date"])).reindex(inside.index).fillna(0)
    ranked["is_strong"] = ranked["symptom"] >= _STRONG_SYMPTOM * ranked["symptom"].max()
    return int(ranked.sort_values(["is_strong", "is_whole", "sky"], kind="stable").index[-1])


def _sound_day(finding: Row, telling: pd.Series, outside: pd.DataFrame) -> list[int]:
    """Return at most one sound day to compare with.

    It is near the telling day, and under a like sky; a clear one if global itself is in doubt.
    """
    is_sound = (outside["rejected_share"] <= _MOST_REJECTED_SHARE) & (outside["seen_share"] >= _LEAST_SEEN_SHARE)
    sound = outside[is_sound]
    wanted_kt = _CLEAR_KT if finding["channel"] == "ghi" else telling["kt"]
    unlikeness = (sound["kt"] - wanted_kt).abs() + np.abs(sound.index - telling.name) / _DAYS_PER_KT
    return [int(unlikeness.idxmin())] if len(sound) else []
