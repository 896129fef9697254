"""Each trouble is told once when it starts, and once when it ends."""

import json
import os
import shutil
import socket

import pytest

import children
import servers
from heliograph.flows.sources import remote
from helpers import DAYS, PLACE, THREE, daily_record, heliograph_process, weather


@pytest.fixture
def hook():
    with servers.webhook() as hook:
        yield hook


@pytest.fixture
def watched(project, hook):
    project.write("raw/a.csv", daily_record(days=30))
    project.describe(DAYS, top={"notify": {"urls": [hook.url]}}, silent_after=False).ingest()
    return project


def test_a_failed_file(watched, hook):
    bad = watched.write("raw/b.csv", "<html>")
    for _ in range(2):
        watched.ingest(status=1)
    bad.unlink()
    for _ in range(2):
        watched.ingest()
    assert [message.split(": not a table")[0] for message in hook.messages] == [
        "needs attention: s: raw/b.csv",
        "ended: s: raw/b.csv",
    ]


def test_a_tracker_that_fails_now_is_news_and_one_that_failed_before_is_not(project, hook):
    table = weather(days=20)
    for days in (slice("2021-06-02", "2021-06-03"), slice("2021-06-12", "2021-06-14")):
        table.loc[days] = table.assign(dni=0.0, dhi=table["ghi"])
    project.describe(THREE, top={"notify": {"urls": hook.url}}, silent_after=False)
    counts = []
    for last_day in (10, 13, 14, 20):
        project.write("raw/a.csv", table.loc[: f"2021-06-{last_day}"])
        project.ingest()
        counts.append(len(hook.messages))
    assert counts == [0, 1, 1, 2]
    assert [message.split(",")[0] for message in hook.messages] == [
        "needs attention: s: tracker_off",
        "ended: s: tracker_off",
    ]


def test_cloud_does_not_mend_a_tracker(project, hook):
    table = weather(days=12)
    table.loc["2021-06-03":] = table.assign(dni=0.0, dhi=table["ghi"])
    table.loc["2021-06-05":"2021-06-10"] *= 0.2
    project.describe(THREE, top={"notify": {"urls": hook.url}}, silent_after=False)
    for last_day in ("04", "10", "12"):
        project.write("raw/a.csv", table.loc[: f"2021-06-{last_day}"])
        project.ingest()
    assert [message.split(",")[0] for message in hook.messages] == ["needs attention: s: tracker_off"]


def test_silence_in_a_run_with_nothing_to_do(watched, hook):
    watched.describe(DAYS, top={"notify": {"urls": [hook.url]}})
    watched.run("calibrate")
    assert not hook.messages  # only an ingestion knows that nothing new has come
    assert [watched.ingest().out for _ in range(2)] == ["s: nothing new\n"] * 2
    [message] = hook.messages
    assert message.startswith("needs attention: s: silent for")


def test_a_server_that_fails_in_changing_ways_is_one_trouble_and_hides_no_other(project, hook, monkeypatch):
    monkeypatch.setattr(remote, "PAUSES_S", ())
    project.write("far/a.csv", daily_record(days=30))
    project.write("far/bad.csv", "<html>")
    failing = {}
    with servers.web(project.path / "far", [], answer=lambda request: failing.get(request.path)) as host:
        source = DAYS | {"files": f"http://{servers.USER}:{servers.PASSWORD}@{host}/*.csv"}
        project.describe(source, top={"notify": {"urls": hook.url}}, silent_after=False)
        for now in ({}, {"/": 503}, {"/a.csv": 500}, {"/": 403}, {}):
            failing.clear()
            failing.update(now)
            project.ingest(status=1)
    assert [message.split(": ")[:3:2] for message in hook.messages] == [
        ["needs attention", f"http://{host}/bad.csv"],
        ["needs attention", f"http://{host}/*.csv"],
        ["ended", f"http://{host}/*.csv"],
    ]


def test_a_dead_receiver_costs_no_data_and_hears_all_later(watched, hook):
    with servers.webhook() as other:
        watched.describe(DAYS, top={"notify": {"urls": [hook.url, other.url]}}, silent_after=False)
        hook.status, bad = 500, watched.write("raw/b.csv", "<html>")
        watched.write("raw/c.csv", daily_record("2018-01-31", 10))
        assert "notify.urls[1] could not be told" in watched.ingest(status=1).err
        bad.unlink()
        watched.ingest()
        assert watched.one("SELECT count(*) FROM daily") == 40
        [trouble] = json.loads(watched.call("status", "--format", "json").out)["troubles"]
        assert (trouble["kind"], trouble["station"]) == ("notify_failed", None)
        hook.status = 200
        watched.ingest()
        watched.ingest()
    assert (len(hook.messages), len(other.messages)) == (1, 2)
    assert hook.messages[0].splitlines() == other.messages
    assert watched.call("status").status == 0


def test_a_store_that_cannot_be_written_is_told_once(watched, hook):
    watched.write("raw/a.csv", "2018-01-31,5,1\n", "ab")
    shutil.rmtree(watched.store / "scratch")
    blocker = watched.write("store/scratch", "")
    for _ in range(2):
        watched.run(status=1)
    assert "not ingested" in watched.call("status").out
    blocker.unlink()
    watched.run()
    assert [message.split(":")[0] for message in hook.messages] == ["needs attention", "ended"]
    assert "cannot write to the store" in hook.messages[0]


def test_a_run_for_one_station_ends_no_trouble_of_another(project, hook):
    project.write("raw/a.csv", daily_record(days=30))
    project.describe_all({name: PLACE | {"sources": [DAYS]} for name in "ab"}, notify={"urls": hook.url}).ingest()
    project.ingest("--station", "a")
    project.ingest()
    assert [message.count("silent for") for message in hook.messages] == [2]


@pytest.mark.slow
def test_runs_at_once_tell_once(watched, hook):
    watched.write("raw/b.csv", "<html>")
    runs = [children.start(children.ingest, watched.path) for _ in range(3)]
    assert list(map(children.finish, runs)) == [1, 1, 1]
    assert len(hook.messages) == 1


@pytest.mark.slow
def test_a_prefect_server_that_is_down_is_a_trouble(watched, hook):
    watched.write("raw/a.csv", "2018-01-31,5,1\n", "ab")
    with socket.socket() as closed:
        closed.bind((servers.HOST, 0))
        settings = {"PREFECT_API_URL": f"http://{servers.HOST}:{closed.getsockname()[1]}/api"}
        assert heliograph_process("ingest", "-p", watched.path, env=os.environ | settings).status == 1
    assert "does not answer" in watched.call("status").out
    watched.ingest()
    assert [message.split(":")[0] for message in hook.messages] == ["needs attention", "ended"]
