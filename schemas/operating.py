"""What heliograph.toml may say about running unattended: when to run, and whom to tell."""

import re
from datetime import datetime
from typing import Annotated
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError
from pydantic import BeforeValidator, Field, PlainValidator, field_validator

from heliograph.schemas import clocks
from heliograph.schemas.sections import Section, listed

_CRON_BEYOND_PREFECT = re.compile(
    r"""LW | \dL                              # the last working day, the last Friday: it refuses them
    | \S*\#\d,[^\#,\s]+(?![^,\s])             # and 5#2 beside a plain weekday, in either order
    | (?<![^,\s])[^\#,\s]+,\S*\#\d
    | \b(\w+)-\1\b                            # it takes the range 5-5 for every value
    """,
    re.IGNORECASE | re.VERBOSE,
)


class Schedules(Section):
    ingest: str = "10min"
    calibrate: str = "0 2 * * *"
    timezone: str = "UTC"

    @field_validator("ingest", "calibrate")
    @classmethod
    def _interval_or_cron(cls, text: str) -> str:
        try:
            next(CronSim(text, datetime.now())) if len(text.split()) == 5 else clocks.duration_seconds(text)
        except (ValueError, CronSimError, StopIteration):
            raise ValueError(f'"{text}" is neither an interval like "10min" nor a cron line like "0 2 * * *"') from None
        if form := _CRON_BEYOND_PREFECT.search(text):
            raise ValueError(f'Prefect cannot schedule "{form[0]}"; use plain numbers, lists, ranges and steps')
        return text

    @field_validator("timezone")
    @classmethod
    def _named_zone(cls, text: str) -> str:
        if text != "UTC" and not isinstance(clocks.zone(text), ZoneInfo):
            raise ValueError('a schedule needs a named zone, like "Europe/Berlin"')
        return text


def _receiver(url: object) -> str:
    """The complaint does not quote it, since it may be a secret."""
    if not isinstance(url, str) or not re.fullmatch(r"\w+://.+|\$\{(block:)?[\w-]+\}", url.strip()):
        raise ValueError('expected an Apprise address, like "mailtos://user:${PASSWORD}@example.org", or "${NAME}"')
    return url.strip()


class Notify(Section):
    urls: Annotated[list[Annotated[str, PlainValidator(_receiver)]], BeforeValidator(listed)] = Field(
        default_factory=list
    )
