"""The kinds of finding, each declared once, and their two tables. `status`, the report and the docs follow."""

import base64
import hashlib
from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any, Literal, NamedTuple, get_args

from heliograph.schemas.columns import Column, Rule, Table, needs

Effect = Literal["noted", "doubted", "corrected", "set_aside"]
EFFECTS: tuple[Effect, ...] = get_args(Effect)
"""What a spell does to its values, from the weakest to the strongest."""

# A finding that reaches this close to the last reading may not be over.
_OPEN_FOR = timedelta(days=3)


class FindingKind(NamedTuple):
    name: str
    shown_by: str
    sets_aside: str = ""
    effect: Effect = "noted"
    """That of a spell which sets no whole day aside."""
    replaces: tuple[str, ...] = ()
    """The station's own kinds that it explains, when outside evidence shows it."""
    is_minor: bool = False
    """Worth knowing, but no emergency."""
    is_unpaired: bool = False
    """Its days do not show how global follows sunshine."""
    is_symptom: bool = False
    """It says that values are wrong, and not why. Another finding may name the cause."""


_KINDS = (
    FindingKind(
        "gap", "days without a complete total; a channel without any value, or blank for the last three days or more"
    ),
    FindingKind("conflict", "different values for one time", is_minor=True),
    FindingKind(
        "out_of_range",
        "a tenth of a day's light, and more than one reading, beyond the limits; an impossible total; "
        "days or months too dark to be true; a month that sums only some days",
        "those values",
        effect="set_aside",
        is_symptom=True,
    ),
    FindingKind(
        "stuck",
        "a value that does not move; a daily global that ignores the weather for a month; "
        "a recorder without sunshine on bright days",
        "those values",
        effect="set_aside",
    ),
    FindingKind(
        "logger",
        "all channels at zero, or frozen, together; a global that is impossible by day and bright at night",
        "those values; from half a day on, all channels for whole days; the weather too, if it stood still",
        effect="set_aside",
    ),
    FindingKind(
        "clock_shift",
        "first light, last light and noon all early or late: an offset, daylight saving, the wrong `stamp`, or drift; "
        "days far before the record that begin with a year, as after a reset; day and month swapped by a spreadsheet",
        "all, from 24 minutes and a quarter of a step",
    ),
    FindingKind(
        "wrong_position",
        "a shift that fits the longitude's other sign; seasons or day lengths that fit another latitude",
        "all, likewise",
    ),
    FindingKind(
        "wrong_unit",
        "days too bright or too dark by the ratio of two units; a year without fine days; a running total",
        "the channel",
    ),
    FindingKind(
        "tilted",
        "global that follows the sun on a sloping plane, by a clear sky or by direct plus diffuse; "
        "a [plane's sensor](plane-sensors.md) that faces elsewhere than described",
        "global, from 5° on; the plane",
    ),
    FindingKind(
        "date_shift",
        "global and sunshine that agree only if one is moved by a day",
        "nothing; no fit uses those days if they correlate by less than 0.5 as dated",
        is_unpaired=True,
    ),
    FindingKind(
        "tracker_off",
        "bright spells or days without a beam; with no pyranometer, three weeks without one",
        "direct; diffuse too, unless it stayed shaded",
    ),
    FindingKind("diffuse_unshaded", "all or a part of the beam in the diffuse", "diffuse"),
    FindingKind(
        "shadow_band",
        "diffuse 7 to 34 % below global under overcast, for two months or throughout",
        "diffuse, where a pyrheliometer gives it by closure; the estimates are corrected",
        effect="doubted",
    ),
    FindingKind(
        "soiling",
        "one sensor over about 6 % low against the others and its own references, or 2.25 % against a "
        "[twin](twins.md); a recorder with hardly any sunshine on five bright days in a row",
        "the channel",
    ),
    FindingKind(
        "calibration",
        "one sensor high in that way; global a fifth off what sunshine and a clear sky suggest, or 5 to 15 % off "
        "other years; or about a tenth off "
        "its [neighbours](network.md)",
        "the channel, from 10 % high against the others or 30 % low against sunshine, or if it is "
        "[corrected](uncertainty.md#corrections)",
        effect="doubted",
        replaces=("calibration", "dim_clear_days"),
    ),
    FindingKind(
        "sensor_disagreement",
        "two sensors of one quantity, or global and sunshine, that differ, with nothing to tell which is wrong",
        effect="doubted",
    ),
    FindingKind(
        "dim_clear_days",
        "half a year in which global stays under 82 % of a clear day's, and no part of a day reaches 94 %",
        effect="doubted",
        is_minor=True,
    ),
    FindingKind(
        "dark_weather",
        "global at or near 0 on a day when the neighbours are dark too; it replaces `stuck` or `out_of_range`",
        "those values",
        effect="set_aside",
        replaces=("stuck", "out_of_range"),
        is_minor=True,
    ),
    FindingKind("beam_at_night", "over 20 W/m² of direct for hours of darkness", "direct, on days that do not close"),
    FindingKind(
        "closure",
        "direct swapped with diffuse or global; disagreement with no one sensor to blame; or in single readings only",
        "both; nothing; or each reading's likeliest culprit",
        effect="set_aside",
        is_symptom=True,
    ),
    FindingKind(
        "shading",
        "a patch of sky, 7° to 50° high, from which the sun never shines",
        "nothing, until you give a `horizon`",
        is_minor=True,
    ),
    FindingKind("night_offset", "1 W/m² or more at night. A logger's steady offset is corrected", is_minor=True),
    FindingKind(
        "sensor_change",
        "a step of 4 % or a trend of 6 % in the KT of clear days, or at equal sunshine, in three years or more",
        "nothing; it casts a [doubt](uncertainty.md#doubts), unless the recorder is to blame",
        is_minor=True,
    ),
    FindingKind(
        "derived_radiation",
        "KT within 0.012 of a smooth curve in sunshine, for 50 days or more",
        "nothing; no fit or score uses those days",
        is_unpaired=True,
    ),
    FindingKind(
        "implausible_fit",
        "a year's Ångström fit with r² below 0.1, b ≤ 0, or a + b outside 0.55 to 0.95",
        "nothing; no fit uses those days",
        is_unpaired=True,
        is_symptom=True,
    ),
)

FINDING_KINDS = {kind.name: kind for kind in _KINDS}
MINOR_KINDS = [kind.name for kind in _KINDS if kind.is_minor]
UNPAIRED_KINDS = [kind.name for kind in _KINDS if kind.is_unpaired]

_FINDING = (
    Column("kind", "VARCHAR", "Like `gap`, `clock_shift` or `tracker_off`", True, choices=(*FINDING_KINDS,)),
    Column("channel", "VARCHAR", "`ghi`, `dni`, `dhi`, `sunshine` or `plane:NAME`", True),
    Column("first_date", "DATE", "First day that shows it", True),
    Column("last_date", "DATE", "Last day that shows it", True),
    Column("size", "DOUBLE", "How large the fault is", True),
    Column("size_unit", "VARCHAR", "Like `days`, `h`, `min`, `%`, `deg` or `factor`", True),
    Column("message", "VARCHAR", "What was seen, what became of the values, and the remedy", True),
)
_DATES_IN_ORDER = Rule("first_date <= last_date", ("first_date", "last_date"), lambda first, last: first > last)
_SENSOR = Column("sensor", "VARCHAR", "Which of a channel's several sensors; NULL for the channel itself")
_REMEDY = Column("remedy", "VARCHAR", "What to do about it")
FINDINGS = Table(
    "findings",
    "What is wrong with the record, one row for each cause. A fault that recurs has sound days between its dates: "
    "`finding_spells` has the faulty ones.",
    ("kind", "channel", "sensor", "first_date"),
    (
        *_FINDING,
        Column("id", "VARCHAR", "Made from the station and the key, so it stays while the fault goes on", True),
        Column("effect", "VARCHAR", "The strongest of its spells'", True, choices=EFFECTS),
        _REMEDY,
        _SENSOR,
    ),
    (_DATES_IN_ORDER,),
)
FINDING_SPELLS = Table(
    "finding_spells",
    "Each spell of each finding. Their hours, days and rows add up to the finding's size; any other is the longest's.",
    ("kind", "channel", "sensor", "first_date"),
    (
        *_FINDING,
        Column("finding_first_date", "DATE", "With `kind`, `channel` and `sensor`, its row in `findings`", True),
        Column("id", "VARCHAR", "That of its finding", True),
        Column(
            "effect",
            "VARCHAR",
            "On its values: `set_aside`; `corrected` in the estimates; `doubted` but kept; or `noted`",
            True,
            choices=EFFECTS,
        ),
        Column("aside_from", "DATE", "First whole day set aside; cloudy days may precede those that show it"),
        Column("aside_until", "DATE", "The last; both are NULL if only single values are set aside, or none"),
        _REMEDY,
        Column("details", "VARCHAR", "The whole spell as JSON, with its periods and edits; days count from 1970", True),
        _SENSOR,
    ),
    (_DATES_IN_ORDER, needs("aside_from", "aside_until")),
)


def finding_id(station: str, finding: Mapping[str, Any]) -> str:
    """Return a short name for a row of `findings`."""
    key = "{kind} {channel} {first_date}".format(**finding)
    if isinstance(sensor := finding.get("sensor"), str):
        key += f" {sensor}"
    return base64.b32encode(hashlib.sha256(f"{station} {key}".encode()).digest())[:7].decode().lower()


def is_minor(finding: Mapping[str, Any]) -> bool:
    """Return whether a finding is no emergency. One that has to be corrected always needs mending."""
    return FINDING_KINDS[finding["kind"]].is_minor and finding["effect"] != "corrected"


def is_open(finding: Mapping[str, Any], last_date: date, record_ends: date) -> bool:
    """Return whether a finding still needs attention."""
    return not is_minor(finding) and last_date >= record_ends - _OPEN_FOR


def telling_order(finding: Mapping[str, Any]) -> tuple[bool, bool, bool, date]:
    """Return a key that sorts causes, then symptoms, then what is minor, then gaps; each in date order."""
    kind = FINDING_KINDS[finding["kind"]]
    return kind.name == "gap", is_minor(finding), kind.is_symptom, finding["first_date"]
