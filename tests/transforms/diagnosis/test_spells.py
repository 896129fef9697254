"""A spell is data: its effect, its message and its rows follow from its fields."""

import json
import tomllib

import numpy as np
import pandas as pd

from heliograph.schemas.day_sums import DAY_SUMS
from heliograph.transforms.arrays import as_days
from heliograph.transforms.diagnosis.resolving import resolve, tabulate
from heliograph.transforms.diagnosis.spells import Edit, Spell, doubt_on, spells_in
from helpers import DAYS, THREE, channels, daily_record, weather

JUNE_1 = int(as_days(["2021-06-01"])[0])


def low(first, last, aside=(), kind="calibration"):
    periods = tuple(("ghi", JUNE_1 + since, JUNE_1 + until) for since, until in aside)
    return Spell(kind, "ghi", JUNE_1 + first, JUNE_1 + last, -20, "%", "global is low", "clean it", (), periods)


def test_the_message_says_what_became_of_the_values():
    assert low(0, 4).message == "global is low; kept as measured; clean it"
    assert low(0, 4, [(0, 4)]).message == "global is low; global set aside; clean it"
    assert low(1, 4, [(0, 5)]).outcome == "global set aside from 2021-06-01 to 2021-06-06"
    assert low(0, 9, [(0, 1), (9, 9)]).outcome == "global set aside on 3 days"


def test_a_finding_has_its_strongest_spells_effect_and_the_rows_lose_nothing():
    spells = [low(0, 4), low(10, 12, [(9, 10), (12, 13)])]
    findings, rows = map(pd.DataFrame, tabulate("s", spells))
    assert findings[["effect", "remedy"]].to_numpy().tolist() == [["set_aside", "clean it"]]
    assert rows["effect"].tolist() == ["doubted", "set_aside"]
    assert rows["aside_from"].tolist() == [pd.NaT, pd.Timestamp("2021-06-10")]
    assert set(rows["id"]) == set(findings["id"])
    assert spells_in(rows) == spells


def test_an_id_stays_while_the_fault_goes_on_and_differs_between_stations():
    def id_of(station, *spells):
        return tabulate(station, spells).findings["id"].item()

    assert id_of("s", low(0, 4)) == id_of("s", low(0, 9)) == id_of("s", low(0, 9), low(20, 22))
    assert len({id_of("s", low(0, 4)), id_of("t", low(0, 4)), id_of("s", low(1, 4))}) == 3


def test_only_days_that_stay_are_in_doubt():
    is_doubted = doubt_on([low(1, 2), low(3, 5, [(3, 5)])], "ghi", JUNE_1 + np.arange(7)) > 0
    assert np.flatnonzero(is_doubted).tolist() == [1, 2]


def test_outside_evidence_replaces_a_doubt_but_not_the_reason_why_days_are_set_aside():
    outside, faint, gross = low(0, 30), low(5, 20, kind="dim_clear_days"), low(6, 9, [(6, 9)])
    assert resolve([faint, gross], [outside]) == [outside, gross]


def test_an_edit_is_written_as_toml():
    keys = {"unit": 'a "b"', "scale": 0.1, "monthly_sum": True, "band": {"width": 1}, "horizon": [[90, 12]]}
    assert tomllib.loads("\n".join(Edit(keys).lines)) == keys


def test_a_remedy_names_its_source_and_channel(project):
    days = daily_record(days=90)
    project.write("sun.csv", days[["sunshine"]])
    project.write("ghi.csv", days[["ghi"]] / 3.6)
    own = [{"files": "sun.csv", **channels("h", sunshine="sunshine")}, {"files": "ghi.csv", "ghi": DAYS["ghi"]}]
    project.describe(*({"time": "date"} | keys for keys in own)).ingest()
    edit, *_ = json.loads(project.one("SELECT details FROM finding_spells WHERE kind = 'wrong_unit'"))["edits"]
    assert edit == {"keys": {"unit": "kWh/m2"}, "source": 1, "channel": "ghi"}


def test_measuring_gives_just_the_declared_day_sums(project):
    [file] = project.ingested(weather(), THREE).store.glob("work/day_sums/*/*")
    assert set(pd.read_parquet(file)) - {"part"} == set(DAY_SUMS)
