"""The text that answers a finding in the project file."""

import re
import tomllib
from collections.abc import Sequence
from typing import NamedTuple

import tomlkit

from heliograph.flows.report.subject import Row
from heliograph.flows.results.climate import Location
from heliograph.schemas import project_text
from heliograph.schemas.channel_keys import Channel
from heliograph.schemas.channels import CHANNELS, COMPONENTS
from heliograph.schemas.findings import FINDING_KINDS
from heliograph.schemas.project import Station

# A message's first proposal. Others, after "or", are rivals; and one after "like" is only an example.
_PROPOSAL = re.compile(r"write `(\w+ = [^`]+)`(?: and `(\w+ = [^`]+)`)?")
_NOT_TO_EXCLUDE = ("gap", "date_shift", "derived_radiation")
# A longer change of sensor is a drift, which has no before and after.
_LONGEST_STEP_DAYS = 366


class Paste(NamedTuple):
    advice: str
    text: str


def paste(location: Location, finding: Row, spells: Sequence[Row]) -> Paste | None:
    kind = finding["kind"]
    if proposal := _PROPOSAL.search(finding["message"]):
        return _correction(location, finding, [line for line in proposal.groups() if line])
    purpose = "If you confirm the fault, and want these dates out of every result whatever later runs find,"
    if kind == "sensor_change" and (finding["last_date"] - finding["first_date"]).days <= _LONGEST_STEP_DAYS:
        purpose = "If the pyranometer was wrong before the change, and you want those years out of every result,"
        return _exclusion(location, [finding | {"first_date": None}], purpose)
    return None if FINDING_KINDS[kind].is_minor or kind in _NOT_TO_EXCLUDE else _exclusion(location, spells, purpose)


def _table_name(location: Location) -> str:
    return f"stations.{tomlkit.key(location.name).as_string()}"


def _correction(location: Location, finding: Row, lines: list[str]) -> Paste:
    key = lines[0].split()[0]
    if finding["kind"] == "date_shift":
        return Paste("If the stamps are the cause, put this in the source that the finding names.", "\n".join(lines))
    if key in Station.model_fields:
        place = f"under `[{_table_name(location)}]`"
    elif key in Channel.model_fields:
        place = f"between the braces of the source's `{finding['channel']}`"
    else:
        place = "in the source"
    advice = f"To correct it, put this {place}, in place of any `{key}` there."
    if key not in Station.model_fields:
        advice += " If only some dates are wrong, give them a source of their own, with `from` and `until`."
    return Paste(advice, "\n".join(lines))


def _channels_in_doubt(finding: Row) -> list[str]:
    if finding["kind"] in ("clock_shift", "wrong_position"):
        return list(CHANNELS)
    if finding["kind"] == "closure":
        return list(COMPONENTS)
    return ["dni", "dhi"] if "direct and diffuse set aside" in finding["message"] else [finding["channel"]]


def _exclusion(location: Location, spells: Sequence[Row], purpose: str) -> Paste:
    periods = [
        [
            *([f"from = {one['first_date']}"] if one["first_date"] else []),
            f"until = {one['last_date']}",
            f"channels = {tomlkit.item(_channels_in_doubt(one)).as_string()}",
            f'reason = "{one["kind"]}"',
        ]
        for one in spells
    ]
    if _has_inline_exclusions(location):
        text = "\n".join(f"{{ {', '.join(keys)} }}," for keys in periods)
        return Paste(f"{purpose} put this at the start of the station's `exclude` list.", text)
    text = "\n\n".join("\n".join([f"[[{_table_name(location)}.exclude]]", *keys]) for keys in periods)
    return Paste(f"{purpose} add this to the end of `{project_text.FILE_NAME}`.", text)


def _has_inline_exclusions(location: Location) -> bool:
    """TOML lets no later table add to a list that is written between brackets."""
    if not location.project or "exclude" not in location.station.model_fields_set:
        return False
    text = project_text.decode((location.project.folder / project_text.FILE_NAME).read_bytes())
    try:
        tomllib.loads(f"{text}\n[[{_table_name(location)}.exclude]]")
    except tomllib.TOMLDecodeError:
        return True
    return False
