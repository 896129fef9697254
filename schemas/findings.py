"""The kinds of finding, each declared once. The table's validation, `status`, the report and the docs follow."""

from datetime import date, timedelta
from typing import NamedTuple

# A finding that reaches this close to the last reading may not be over.
_OPEN_FOR = timedelta(days=3)


class FindingKind(NamedTuple):
    name: str
    shown_by: str
    sets_aside: str = ""
    is_minor: bool = False
    """Worth knowing, but no emergency."""


_KINDS = (
    FindingKind("gap", "days without a complete total; a channel without any value"),
    FindingKind("conflict", "different values for one time", is_minor=True),
    FindingKind("out_of_range", "a tenth of a day's light beyond the limits, or an impossible total", "those values"),
    FindingKind("stuck", "a value that does not move; a recorder without sunshine on bright days", "those values"),
    FindingKind(
        "clock_shift",
        "dawn and dusk both early or late: an offset, daylight saving, the wrong `stamp`, or drift",
        "all, from 24 minutes and a quarter of a step",
    ),
    FindingKind(
        "wrong_position",
        "a shift that fits the longitude's other sign, or seasons that fit the other hemisphere or swapped coordinates",
        "all, likewise",
    ),
    FindingKind(
        "wrong_unit", "days too bright or too dark by the ratio of two units; a year without fine days", "the channel"
    ),
    FindingKind("tracker_off", "bright spells without a beam", "direct; diffuse too, unless it stayed shaded"),
    FindingKind("diffuse_unshaded", "diffuse as high as global in sunshine", "diffuse"),
    FindingKind("soiling", "one sensor over 6 % low against the other two", "the channel"),
    FindingKind(
        "closure",
        "direct and diffuse swapped; or disagreement that nothing else explains",
        "both; or the likeliest culprit",
    ),
    FindingKind(
        "shading",
        "a patch of sky, 7° to 50° high, from which the sun never shines",
        "nothing, until you give a `horizon`",
        is_minor=True,
    ),
    FindingKind("night_offset", "1 W/m² or more at night", is_minor=True),
    FindingKind(
        "sensor_change",
        "a step of 4 % or a trend of 6 % in a + b or the clear-day level, in three years or more",
        "nothing; use `exclude`",
        is_minor=True,
    ),
    FindingKind("derived_radiation", "KT within 0.012 of a curve in sunshine", "no model is scored against it"),
)

FINDING_KINDS = {kind.name: kind for kind in _KINDS}
MINOR_KINDS = [kind.name for kind in _KINDS if kind.is_minor]


def is_open(kind: str, last_date: date, record_ends: date) -> bool:
    """Whether a finding still needs attention."""
    return not FINDING_KINDS[kind].is_minor and last_date >= record_ends - _OPEN_FOR
