"""A station's position, where its file states it."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from heliograph.transforms.describing.sample import Sample
from heliograph.transforms.reading.networks import PRESETS
from heliograph.transforms.reading.numbers import MISSING_NUMBERS, parse_numbers

_NAMES = {
    "latitude": r"lat(?:itud(?:e|ine)?)?|(?:geogr\. ?)?breite|широта|[緯纬]度",
    "longitude": r"lon(?:g(?:itud(?:e|ine)?)?)?|(?:geogr\. ?)?l(?:ä|ae)nge|долгота|[経經经]度",
    "elevation": r"elev(?:ation)?|alt(?:itud(?:e|ine)?)?|station height|(?:stations)?h(?:ö|oe)he",
}
_ALSO_IN_A_LIST = {"longitude": "|lng", "elevation": "|height|海拔|標高|高度"}
_UNIT_WORDS = "deg(?:rees)?|dd|m|m?asl|ft|feet|[nsew]|north|south|east|west"
_LIMITS = {"latitude": 90, "longitude": 180, "elevation": 9000}
_UNIT = r"\s*(?:[(\[](?P<unit>[^)\]]*)[)\]])?"
_VALUE = (
    r"(?P<before>[NSEW])?\s*(?P<whole>[-+−]?\d+(?:(?:\.|(?<!\.\d),(?=\d+\s*(?:[;°A-Za-z]|$)))\d+)?)"
    # Minutes follow a mark; or a space, if a hemisphere's letter closes the number.
    r"(?:(?:\s*[°º:]\s*|(?<!\.\d)(?<!\.\d\d) +(?=[\d.' ]+[NSEW]\b))(?P<minutes>\d+(?:\.\d+)?)"
    r"(?:(?:\s*['′:]\s*| +)(?P<seconds>\d+(?:\.\d+)?)?)?)?"
    r"[\s°º\"″']*(?:deg\w*\s*)?(?P<after>north|south|east|west|[NSEW]|ft|feet)?(?![a-z])"
)


def stated_position(sample: Sample, preset: str | None) -> dict[str, float]:
    """Whichever of latitude, longitude and elevation the header, or a constant column, gives."""
    if preset and (own_way := PRESETS[preset].position):
        return own_way(b"".join(sample.pieces()))
    found = {}
    for key, names in _NAMES.items():
        value = _beside_its_name(sample.preamble, names)
        value = _under_its_name(sample.preamble, names) if value is None else value
        value = _in_a_column(sample, key) if value is None else value
        if value is not None and abs(value) <= _LIMITS[key] and (key == "longitude" or value not in MISSING_NUMBERS):
            found[key] = round(value, 6)
    return found


def _number(match: re.Match[str], unit: str) -> float:
    whole = match["whole"].replace("−", "-").replace(",", ".")
    size = abs(float(whole)) + float(match["minutes"] or 0) / 60 + float(match["seconds"] or 0) / 3600
    mark = (match["after"] or match["before"] or "").lower()
    is_negative = whole.startswith("-") or mark[:1] in ("s", "w") or re.fullmatch(r"\W*(s|w|south|west)", unit, re.I)
    return size * (-1 if is_negative else 1) * (0.3048 if mark.startswith("f") or unit in ("ft", "feet") else 1)


def _beside_its_name(lines: list[str], names: str) -> float | None:
    pattern = re.compile(rf"(?<![^\W\d_])(?:{names})\.?{_UNIT}[\s:=;,\"]+{_VALUE}", re.IGNORECASE)
    match = next(filter(None, (pattern.search(line.rstrip(",; \t")) for line in lines)), None)
    return _number(match, match["unit"] or "") if match else None


def _under_its_name(lines: list[str], names: str) -> float | None:
    for line, below in itertools.pairwise(lines):
        mark = next((mark for mark in "\t;," if mark in line), None)
        for name, cell in zip(line.lstrip("#@").split(mark), below.lstrip("#").split(mark), strict=False):
            heading = re.fullmatch(rf"(?:{names}){_UNIT}", name.strip('" '), re.IGNORECASE)
            if heading and (match := re.fullmatch(_VALUE, cell.strip('" '), re.IGNORECASE)):
                return _number(match, heading["unit"] or "")
    return None


def position_columns(sample: Sample) -> dict[str, int]:
    return {
        key: place
        for place in reversed(sample.columns)
        for key, names in _NAMES.items()
        if re.fullmatch(rf"(?:{names}){_UNIT}", sample.name(place), re.IGNORECASE)
    }


def coordinate_columns(names: Sequence[str]) -> dict[str, tuple[int, str]]:
    """For a table with a row or more for each station: each coordinate's place and unit."""
    found = {}
    for place, name in reversed(list(enumerate(names))):
        for key, known in _NAMES.items():
            spelled = rf"(?:station|site|geo|dec\w*)?[ _]?(?:{known}{_ALSO_IN_A_LIST.get(key, '')})\.?"
            if match := re.fullmatch(rf"{spelled}{_UNIT}(?:[ _](?P<suffix>{_UNIT_WORDS}))?", name, re.IGNORECASE):
                found[key] = place, (match["unit"] or match["suffix"] or "").lower()
    return found


def coordinate(key: str, cell: str, unit: str) -> float | None:
    """None unless the cell is a possible one."""
    match = re.fullmatch(rf"{_VALUE}\s*m?", cell.strip(), re.IGNORECASE)
    value = _number(match, unit) if match else np.inf
    is_possible = abs(value) <= _LIMITS[key] and (key == "longitude" or value not in MISSING_NUMBERS)
    return round(value, 6) if is_possible else None


def _in_a_column(sample: Sample, key: str) -> float | None:
    place = position_columns(sample).get(key)
    if place is None or len(distinct := sample.columns[place].unique()) > 3:
        return None
    values, _ = parse_numbers(distinct, "," if "," in distinct[0].as_py() else ".")
    known = values[np.isfinite(values)]
    return float(known[0]) if len(known) and np.ptp(known) < 0.01 else None
