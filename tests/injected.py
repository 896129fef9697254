"""Faults to put into a sound record of `ghi`, `dni` and `dhi`, and the finding that each should raise."""

import re
import tomllib
from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from helpers import (
    THREE,
)


class Fault(NamedTuple):
    kind: str
    channel: str | None
    days: int
    spoil: Callable[[pd.DataFrame], pd.DataFrame]

    def put_into(self, table, first):
        last = first + pd.Timedelta(days=self.days)
        inside = (table.index >= first) & (table.index < last)
        return table.mask(pd.Series(inside, table.index), self.spoil(table), axis=0)

    def is_named_in(self, findings, first):
        last = first + pd.Timedelta(days=self.days)
        own = findings[
            (findings["kind"] == self.kind) & (findings["first_date"] < last) & (findings["last_date"] >= first)
        ]
        return bool((own["channel"] == self.channel).any()) if self.channel else not own.empty


def _late(minutes):
    return lambda table: table.shift(freq=pd.Timedelta(minutes=minutes)).reindex(table.index)


def _scaled(factor, *names):
    return lambda table: table.assign(**{name: table[name] * factor for name in names})


ALL = ("ghi", "dni", "dhi")
FAULTS = {
    "clock 30 min late": Fault("clock_shift", None, 14, _late(30)),
    "clock 30 min early": Fault("clock_shift", None, 14, _late(-30)),
    "clock 60 min late": Fault("clock_shift", None, 14, _late(60)),
    "global × 3.6": Fault("wrong_unit", "ghi", 30, _scaled(3.6, "ghi")),
    "global ÷ 3.6": Fault("wrong_unit", "ghi", 30, _scaled(1 / 3.6, "ghi")),
    "all × 3.6": Fault("wrong_unit", "ghi", 30, _scaled(3.6, *ALL)),
    "all × 10": Fault("wrong_unit", "ghi", 30, _scaled(10, *ALL)),
    "all ÷ 10": Fault("wrong_unit", "ghi", 30, _scaled(0.1, *ALL)),
    "pyrheliometer 10 % soiled": Fault("soiling", "dni", 14, _scaled(0.9, "dni")),
    "pyranometer 10 % soiled": Fault("soiling", "ghi", 14, _scaled(0.9, "ghi")),
    "tracker off": Fault(
        "tracker_off", "dni", 7, lambda table: table.assign(dni=table["dni"].clip(upper=0), dhi=table["ghi"])
    ),
    "shade lost": Fault("diffuse_unshaded", "dhi", 7, lambda table: table.assign(dhi=table["ghi"])),
}


def findings(project, table, source=THREE, **station):
    project.ingested(table, source, **station)
    return project.frame("FROM findings WHERE kind <> 'gap' ORDER BY first_date")


def remedy_in(message):
    return tomllib.loads(re.search(r"write `(.*?)`", message)[1])
