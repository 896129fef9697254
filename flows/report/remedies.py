"""The text that answers a finding in the project file."""

import tomllib
from collections.abc import Sequence
from typing import NamedTuple

import tomlkit

from heliograph.flows.results.climate import Location
from heliograph.schemas import project_text
from heliograph.schemas.channels import CHANNELS, COMPONENTS
from heliograph.schemas.findings import FINDING_KINDS
from heliograph.schemas.series import Series
from heliograph.transforms.diagnosis.periods import date_text
from heliograph.transforms.diagnosis.spells import Edit, Spell

_NOT_TO_EXCLUDE = ("gap", "date_shift", "derived_radiation")
# A longer change of sensor is a drift, which has no before and after.
_LONGEST_STEP_DAYS = 366


class Paste(NamedTuple):
    advice: str
    text: str


def paste(location: Location, spells: Sequence[Spell]) -> Paste | None:
    """Return the edit that a finding's latest spell proposes, or else an exclusion of its spells."""
    if not spells:
        return None
    latest = max(spells, key=lambda one: one.last)
    if latest.edits:
        return _correction(location, latest)
    if (latest.kind, latest.channel) == ("sensor_change", "ghi") and latest.last - latest.first <= _LONGEST_STEP_DAYS:
        purpose = "If the pyranometer was wrong before the change, and you want those years out of every result,"
        return _exclusion(location, [latest], purpose, from_the_start=True)
    if FINDING_KINDS[latest.kind].is_minor or latest.kind in _NOT_TO_EXCLUDE:
        return None
    purpose = "If you confirm the fault, and want these dates out of every result whatever later runs find,"
    return _exclusion(location, spells, purpose)


def _table_name(location: Location) -> str:
    return f"stations.{tomlkit.key(location.name).as_string()}"


def _correction(location: Location, spell: Spell) -> Paste:
    edit = spell.edits[0]
    text = "\n".join(edit.lines)
    if spell.kind == "date_shift":
        return Paste("If the stamps are the cause, put this in the source that the finding names.", text)
    replacing = f"in place of any `{next(iter(edit.keys))}` there"
    if plane := Series(spell.channel).plane:
        return Paste(f"To correct it, put this in the station's `planes.{plane}`, in place of its orientation.", text)
    if edit.source is None:
        return Paste(f"To correct it, put this under `[{_table_name(location)}]`, {replacing}.", text)
    place = f"between the braces of the source's `{edit.channel}`" if edit.channel else "in the source"
    dates = "If only some dates are wrong, give them a source of their own, with `from` and `until`."
    return Paste(f"To correct it, put this {place}, {replacing}. {dates}", text)


def _channels_in_doubt(spell: Spell) -> list[str]:
    if spell.kind in ("clock_shift", "wrong_position") and spell.channel in CHANNELS:
        return list(CHANNELS)
    return list(COMPONENTS) if spell.kind == "closure" else spell.channels


def _exclusion(location: Location, spells: Sequence[Spell], purpose: str, from_the_start: bool = False) -> Paste:
    periods = [
        [
            *([] if from_the_start else [f"from = {date_text(one.first)}"]),
            f"until = {date_text(one.last)}",
            *Edit({"channels": _channels_in_doubt(one), "reason": one.kind}).lines,
        ]
        for one in spells
    ]
    if _has_inline_exclusions(location):
        text = "\n".join(f"{{ {', '.join(keys)} }}," for keys in periods)
        return Paste(f"{purpose} put this at the start of the station's `exclude` list.", text)
    text = "\n\n".join("\n".join([f"[[{_table_name(location)}.exclude]]", *keys]) for keys in periods)
    return Paste(f"{purpose} add this to the end of `{project_text.FILE_NAME}`.", text)


def _has_inline_exclusions(location: Location) -> bool:
    """Whether `exclude` is an inline list. TOML lets no later table add to a list that is written between brackets."""
    if not location.project or "exclude" not in location.station.model_fields_set:
        return False
    text = project_text.decode((location.project.folder / project_text.FILE_NAME).read_bytes())
    try:
        tomllib.loads(f"{text}\n[[{_table_name(location)}.exclude]]")
    except tomllib.TOMLDecodeError:
        return True
    return False
