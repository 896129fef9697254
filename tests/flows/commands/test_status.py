import json
import os
import signal
import time

import pandas as pd
import pytest

import children
import servers
from heliograph.flows.attention import runs
from heliograph.flows.project import Project
from helpers import DAYS, PLACE, channels, daily_record, heliograph_process


def ingest_until(project, days_ago, source=DAYS, **station):
    first = pd.Timestamp.now("UTC").normalize().tz_localize(None) - pd.Timedelta(days=59 + days_ago)
    table = daily_record(first, 60)
    project.write("raw/a.csv", table.drop(table.index[40:45]))
    project.describe(source, **station).ingest()
    return table.index[-1]


def test_a_sound_station(project):
    last = ingest_until(project, 1)
    result = project.call("status")
    assert result.status == 0
    assert f"last reading {last:%Y-%m-%d}" in result.out
    assert "last 30: global 25, sunshine 25" in result.out
    assert "no complete global record on 5 days" in result.out


@pytest.mark.parametrize(
    ("source", "station", "status"),
    [({}, {}, 1), ({}, {"silent_after": "30d"}, 0), ({}, {"silent_after": False}, 0), ({"until": "yesterday"}, {}, 0)],
)
def test_silence_needs_attention_unless_it_is_expected(project, source, station, status):
    until = {key: (pd.Timestamp.now() - pd.Timedelta(days=2)).date() for key in source}
    ingest_until(project, 10, DAYS | until, **station)
    result = project.call("status")
    assert (result.status, "silent for" in result.out) == (status, bool(status))


def test_a_failed_file_needs_attention_until_it_is_gone(project):
    ingest_until(project, 1)
    bad = project.write("raw/b.csv", "date,other\n2018-01-01,1\n")
    project.ingest(status=1)
    result = project.call("status")
    assert (result.status, '! raw/b.csv: line 1: no column "ghi"' in result.out) == (1, True)
    bad.unlink()
    assert project.call("status").status == 0


def test_a_fault_that_lasts_needs_attention(project):
    last = ingest_until(project, 2)
    project.write("raw/a.csv", f"{last + pd.Timedelta(days=1):%Y-%m-%d},90,1\n", "ab")
    project.ingest()
    result = project.call("status")
    assert (result.status, "! out_of_range" in result.out) == (1, True)


def troubles(project):
    result = project.call("status", "--format", "json")
    told = json.loads(result.out)
    assert (told["ok"], result.status) == (not told["troubles"], int(bool(told["troubles"])))
    return {one["kind"]: one["message"] for one in told["troubles"]}


def test_json_for_monitoring(project):
    last = ingest_until(project, 10)
    told = json.loads(project.call("status", "--format", "json").out)
    assert told["stations"][0].pop("last_reading").startswith(f"{last:%Y-%m-%d}T")
    assert told["stations"] == [{"station": "s", "ok": False, "results": "missing"}]
    [trouble] = told["troubles"]
    assert (trouble["station"], trouble["kind"], bool(trouble["since"])) == ("s", "silent", True)


def test_one_source_falls_silent_beside_another(project):
    today = pd.Timestamp.now("UTC").normalize().tz_localize(None)
    table = daily_record(today - pd.Timedelta(days=30), 30)
    project.write("ghi.csv", table)
    project.write("cards.csv", table[:20])
    live = {"files": "ghi.csv", "time": "date"} | channels("MJ/m2", ghi="ghi")
    cards = {"files": "cards.csv", "time": "date"} | channels("h", sunshine="sunshine")
    project.describe(live, cards).ingest()
    assert troubles(project)["source_silent"].startswith("source 2 (cards.csv) is silent for 1")
    project.describe(live, cards | {"until": table.index[19].date()}).ingest()
    assert troubles(project) == {}


def test_new_rows_need_attention_only_once_they_are_overdue(project):
    last = ingest_until(project, 2)
    path = project.write("raw/a.csv", f"{last + pd.Timedelta(days=1):%Y-%m-%d},,1\n", "ab")
    assert troubles(project) == {}
    assert "raw/a.csv holds data that are not ingested yet" in project.call("status").out
    os.utime(path, (0, time.time() - 7200))
    assert troubles(project) == {"not_ingested": "raw/a.csv holds data that are not ingested"}


@pytest.mark.parametrize(("room_bytes", "kind"), [(2000, "ingest_failed"), (0, "not_ingested")])
@pytest.mark.slow
def test_a_full_disk_needs_attention_until_a_run_succeeds(project, room_bytes, kind):
    import resource

    last = ingest_until(project, 2)
    project.write("raw/a.csv", f"{last + pd.Timedelta(days=1):%Y-%m-%d},,1\n", "ab")

    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room_bytes, room_bytes))

    assert heliograph_process("ingest", "--direct", "-p", project.path, preexec_fn=fill_disk).status == 1
    assert "raw/a.csv holds data that are not ingested" in troubles(project)[kind]
    project.ingest()
    assert troubles(project) == {}


def test_a_stamp_in_the_future_is_rejected_and_hides_no_silence(project):
    ingest_until(project, 10)
    ahead = pd.Timestamp.now() + pd.Timedelta(days=3)
    project.write("raw/a.csv", f"{ahead:%Y-%m-%d},5,1\n", "ab")
    project.ingest()
    line, reason = project.one("SELECT line, reason FROM rejected_rows")
    assert (line, "in the future" in reason) == (57, True)
    assert list(troubles(project)) == ["silent"]


@pytest.mark.parametrize(("days_ago", "kinds"), [(2, ["gap"]), (400, [])])
def test_a_last_gap_needs_no_attention_once_the_record_is_history(project, days_ago, kinds):
    table = daily_record(pd.Timestamp.now().normalize() - pd.Timedelta(days=30 + days_ago), 30)
    table.loc[table.index[-3:-1], "ghi"] = None
    project.ingested(table, DAYS, silent_after=False)
    assert project.one("SELECT count(*) FROM findings WHERE kind = 'gap'") == 1
    assert list(troubles(project)) == kinds


def test_a_sensor_that_falls_blank_needs_attention_until_it_is_excluded(project):
    table = daily_record(pd.Timestamp.now("UTC").normalize().tz_localize(None) - pd.Timedelta(days=30), 30)
    table.loc[table.index[-5:], "ghi"] = None
    project.ingested(table, DAYS)
    assert troubles(project)["gap"].startswith(
        f"gap, {table.index[-5]:%Y-%m-%d} to {table.index[-1]:%Y-%m-%d}: global has had no value for 5 days"
    )
    project.describe(DAYS, exclude=[{"from": table.index[-5].date(), "channels": ["ghi"]}]).ingest()
    assert troubles(project) == {}


def results(project):
    return {
        one["station"]: one["results"] for one in json.loads(project.call("status", "--format", "json").out)["stations"]
    }


def test_results_stay_after_an_edit_and_are_a_trouble_until_renewed(project):
    project.ingested(daily_record(), DAYS, silent_after=False)
    assert (results(project), "estimates are missing" in project.call("status").out) == ({"s": "missing"}, True)
    project.run()
    constants = project.sql("FROM angstrom")
    project.describe(DAYS, silent_after=False, latitude=46).ingest()
    assert (project.sql("FROM angstrom"), project.one("SELECT count(*) FROM estimated_daily")) == (constants, 365)
    assert troubles(project)["out_of_date"].endswith("since its tables were rebuilt; run `heliograph run`")
    project.run()
    assert (troubles(project), results(project), project.sql("FROM angstrom") != constants) == (
        {},
        {"s": "current"},
        True,
    )


@pytest.mark.slow
def test_results_may_trail_new_data_for_two_scheduled_runs(project, monkeypatch):
    project.ingested(daily_record(days=100), DAYS, silent_after=False).run()
    project.write("raw/a.csv", "\n", "ab")  # changes no table, and so starts no wait
    project.ingest()
    assert Project.load(project.path).store.manifest("s").behind_since_ms == 0
    project.write("raw/a.csv", "2018-04-11,15,6\n", "ab")
    project.ingest()
    assert (troubles(project), results(project)) == ({}, {"s": "out_of_date"})
    assert "out of date, since its record has changed" in project.call("status").out
    later_s = time.time() + 49 * 3600
    monkeypatch.setattr(time, "time", lambda: later_s)
    assert list(troubles(project)) == ["out_of_date"]


@pytest.mark.slow
def test_a_withdrawal_outdates_the_results_of_the_neighbours_alone(project):
    latitudes = {"a": 45.0, "b": 45.1, "far": 55.0}
    for name, latitude in latitudes.items():
        project.write(name, daily_record(days=120, latitude=latitude))
    stations = {name: PLACE | {"latitude": at, "sources": [DAYS | {"files": name}]} for name, at in latitudes.items()}
    project.describe_all(stations, settings={"silent_after": False}).run()
    project.call("withdraw", "a")
    assert results(project) == {"a": "current", "b": "out_of_date", "far": "current"}
    assert "since the tables of a were rebuilt" in troubles(project)["out_of_date"]
    project.run()
    assert list(troubles(project)) == ["no_readings"]


@pytest.mark.slow
def test_a_killed_run_is_a_trouble_that_is_told_although_the_next_is_killed_too(project):
    with servers.webhook() as hook:
        project.ingested(daily_record(days=100), DAYS, silent_after=False, top={"notify": {"urls": hook.url}})
        for told in (0, 1, 1):
            assert children.finish(children.start(children.run_until_calibration, project.path)) == -signal.SIGKILL
            assert ("killed" in troubles(project)["estimate_failed"], len(hook.messages)) == (True, told)
        project.ingest()
        assert list(troubles(project)) == ["estimate_failed"]
        project.run()
    assert (troubles(project), len(hook.messages)) == ({}, 2)


def test_a_run_that_is_at_work_is_no_trouble(project):
    project.ingested(daily_record(days=30), DAYS, silent_after=False)
    with runs.noted(Project.load(project.path), "estimate", ["s"]):
        assert troubles(project) == {}


@pytest.mark.parametrize(("zone", "kinds"), [("Pacific/Honolulu", []), ("Europe/London", ["not_ingested"])])
def test_a_cron_line_is_read_in_its_own_zone(project, monkeypatch, zone, kinds):
    """At noon in London it is night in Honolulu."""
    schedules = {"ingest": "*/10 6-18 * * *", "timezone": zone}
    project.ingested(daily_record(days=30), DAYS, silent_after=False, top={"schedules": schedules})
    noon_s = (pd.Timestamp.now("UTC").normalize() + pd.Timedelta(hours=36)).timestamp()
    os.utime(project.write("raw/a.csv", "2018-01-31,5,1\n", "ab"), (0, noon_s - 3 * 3600))
    monkeypatch.setattr(time, "time", lambda: noon_s)
    assert list(troubles(project)) == kinds
