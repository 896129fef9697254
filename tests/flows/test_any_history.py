"""Whatever a logger, a network and an operator do, the tables hold what a plain model of the manual's rules says.

For a long run, set HELIOGRAPH_TEST_HISTORIES to the number of histories.
"""

import errno
import gzip
import io
import itertools
import os
import shutil
import tempfile
import zipfile
from contextlib import suppress
from pathlib import Path
from unittest import mock

import pandas as pd
import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from heliograph.flows.store import disk
from helpers import READINGS, Folder, channels

NAMES = ("a.csv", "b.csv", "c.csv.gz", "d.zip")
CHANNELS = ("ghi", "dhi")
# The tables are stored by year.
FIRST_HOUR = pd.Timestamp("2020-12-28")
STILL_THERE = float("inf")
CODE = "-999"
WRONG_EDITS = (
    {"step": "1mo"},
    {"step": "1d"},
    {"time": "no such column"},
    {"timezone": "+05:00"},
    {"until": "2020-12-29"},
    {"files": "a slip/*"},
    channels(ghi="no such column"),
)

names = st.sampled_from(NAMES)
counts = st.sampled_from([1, 2, 5, 30, 110])
places = st.integers(0, 10_000)
changes = st.one_of(
    st.tuples(st.sampled_from(["append", "slide", "slide and revise", "rotate"]), counts),
    st.tuples(st.sampled_from(["correct", "blank", "strike out", "drop a row", "go back"]), places),
    st.tuples(st.sampled_from(["revise the last row", "correct all", "save again"]), st.just(0)),
)


def line_of(hour, cells):
    return f"{FIRST_HOUR + pd.Timedelta(hours=hour):%Y-%m-%d %H:%M},{','.join(cells)}\n".encode()


def packed(name, text, moment):
    if name.endswith(".gz"):
        return gzip.compress(text, mtime=moment)
    if not name.endswith(".zip"):
        return text
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as bundle:
        bundle.writestr(zipfile.ZipInfo("about.txt"), f"Made at {moment}\n")
        bundle.writestr(zipfile.ZipInfo(f"until_{moment}.csv"), text)
    return file.getvalue()


class Model:
    """For each file, what it last said of each hour and channel, and when that left it."""

    def __init__(self):
        self.said = {}
        self.lines = set()
        self.came_at, self.changed_at, self.gone = {}, {}, set()
        self.cut_hours, self.undecided_hours = set(), set()

    def see(self, name, rows, moment):
        earlier = {key: (cell, min(left_at, moment)) for key, (cell, left_at) in self.said.get(name, {}).items()}
        cells = {
            (hour, channel): cell for hour, row in rows.items() for channel, cell in zip(CHANNELS, row, strict=True)
        }
        self.said[name] = earlier | {key: (cell, STILL_THERE) for key, cell in cells.items() if cell}
        self.lines |= {line_of(hour, row) for hour, row in rows.items()}
        self.came_at.setdefault(name, moment)
        self.changed_at[name] = moment

    def rank(self, name):
        """By name, but a vanished file yields to those that came later."""
        later = [other for other in self.said if name in self.gone and self.came_at[other] > self.changed_at[name]]
        return min([name, *later]), name <= min([name, *later]), name

    def values(self, counts=lambda name, left_at: True):
        offers = sorted(
            (left_at, self.rank(name), key, cell)
            for name, said in self.said.items()
            for key, (cell, left_at) in said.items()
            if counts(name, left_at)
        )
        values, still_held = {}, {}
        for left_at, (_, keeps_its_rank, _), key, cell in offers:
            if cell != CODE:
                values[key] = float(cell)
                if left_at == STILL_THERE and keeps_its_rank:
                    still_held[key] = float(cell)
            else:  # it takes back what no file holds any more
                values[key] = still_held.get(key)
        return {key: value for key, value in values.items() if value is not None}


class Station(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.project, self.model = Folder(Path(tempfile.mkdtemp(prefix="history-"))), Model()
        self.folder, self.latitude, self.moment = "logger", 45.0, 10**9
        self.numbers = itertools.count(1000)
        self.issues = {name: [{}] for name in NAMES}
        """What the logger meant each file to hold, the latest last."""
        self.archived = {}

    def teardown(self):
        shutil.rmtree(self.project.path)

    @initialize(has_title=st.booleans(), is_newest_first=st.booleans(), name=names, count=counts)
    def begin(self, has_title, is_newest_first, name, count):
        self.has_title, self.is_newest_first = has_title, is_newest_first
        self.describe()
        self.change(name, ("append", count))

    def describe(self, **edit):
        source = READINGS | {"files": f"{self.folder}/*", "step": "1h"} | channels(ghi="ghi", dhi="dhi")
        self.project.describe(source | edit, latitude=self.latitude)

    def ingest(self):
        result = self.project.call("ingest", "--direct")
        assert "internal error" not in result.err and "unaccounted" not in result.err, result.err
        return result

    def stored(self):
        rows = self.project.frame("SELECT epoch(start_time) AS s, ghi_w_m2 AS ghi, dhi_w_m2 AS dhi FROM readings")
        hours = (rows["s"] - FIRST_HOUR.timestamp()) / 3600
        return {(hour, name): value for name in CHANNELS for hour, value in rows[name].set_axis(hours).dropna().items()}

    def check(self, **only):
        stored, expected = self.stored(), self.model.values(**only)
        # Where nothing else has a value, the last line of a broken transfer may give one.
        keys = expected.keys() | {key for key in stored if key[0] not in self.model.cut_hours}
        keys = {key for key in keys if key[0] not in self.model.undecided_hours}
        assert [(key, stored.get(key), expected.get(key)) for key in keys if stored.get(key) != expected.get(key)] == []
        assert self.project.frame("FROM files WHERE message LIKE '%out of the tables%'").empty

    def new_row(self):
        return tuple(str(next(self.numbers) / 4) for _ in CHANNELS)

    def next_issue(self, name, change):
        (how, number), rows = change, dict(self.issues[name][-1])
        hours, following = (
            sorted(rows),
            max(map(max, filter(None, self.issues[name])), default=NAMES.index(name) * 3) + 1,
        )
        if not rows or how in ("append", "slide", "slide and revise", "rotate"):
            count = number % 111 or 1
            leaving = {"slide": hours[:count], "slide and revise": hours[:count], "rotate": hours}.get(how, [])
            rows |= {hour: self.new_row() for hour in hours[-1:] if how == "slide and revise"}
            rows = {hour: row for hour, row in rows.items() if hour not in leaving}
            rows |= {hour: self.new_row() for hour in range(following, following + count)}
        else:
            hour = hours[number % len(hours)]
            rows |= {
                "correct": {hour: self.new_row()},
                "blank": {hour: ("", rows[hour][1])},
                "strike out": {hour: (rows[hour][0], CODE)},
                "revise the last row": {hours[-1]: self.new_row()},
                "correct all": {hour: self.new_row() for hour in hours if how == "correct all"},
            }.get(how, {})
            if how == "drop a row":
                del rows[hour]
            if how == "go back":
                rows = self.issues[name][number % len(self.issues[name])]
        self.issues[name].append(rows)
        return dict(sorted(rows.items(), reverse=self.is_newest_first))

    def content(self, name, rows):
        title = f"# downloaded at {self.moment}\n" * self.has_title
        text = f"{title}time,ghi,dhi\n".encode() + b"".join(itertools.starmap(line_of, rows.items()))
        return packed(name, text, self.moment)

    def deliver(self, name, data, rows):
        """`rows` are those that `data` holds whole."""
        self.moment += 1
        os.utime(self.project.write(f"{self.folder}/{name}", data), (self.moment, self.moment))
        self.model.gone.discard(name)
        known = self.archived.get(name)
        is_within_a_line = known and not set(known[len(data) - 1 : len(data) + 1]) & set(b"\r\n")
        if known is None or not (known == data or (known.startswith(data) and is_within_a_line)):
            self.archived[name] = data
            self.model.see(name, rows, self.moment)

    def reissue(self, name, change):
        rows = self.next_issue(name, change)
        self.deliver(name, self.content(name, rows), rows)

    @rule(name=names, change=changes)
    def change(self, name, change):
        self.reissue(name, change)
        self.ingest()
        self.check()

    @rule(name=names, change=changes, times=st.integers(2, 4))
    def change_again_and_again(self, name, change, times):
        for _ in range(times):
            self.change(name, change)

    @rule(name=names, change=changes, place=places)
    def break_off(self, name, change, place):
        rows = self.next_issue(name, change)
        whole = self.content(name, rows)
        data = whole[: -1 - place % (len(whole) - 1)]
        whole_rows = {hour: row for hour, row in rows.items() if name.endswith(".csv") and line_of(hour, row) in data}
        self.model.cut_hours |= set(list(rows)[len(whole_rows) :][:1])
        if name.endswith(".csv") and change[0] != "save again" and data.rpartition(b",")[2].count(b"."):
            # A new value that breaks off among its decimals looks just like a correction without a line end.
            self.model.undecided_hours |= set(list(rows)[len(whole_rows) :][:1])
        self.deliver(name, data, whole_rows)
        self.ingest()
        self.check()

    @rule(name=names)
    def send_an_error_page(self, name):
        self.deliver(name, b"<html>Service unavailable</html>", {})
        assert self.ingest().status == 1
        self.check()

    @rule(name=st.sampled_from(NAMES[:2]))
    def go_on_at_another_step(self, name):
        self.change(name, ("append", 2))
        tail = "".join(f"2021-06-01 12:0{minute},1,1\n" for minute in range(9)).encode()
        self.deliver(name, self.archived[name] + tail, self.issues[name][-1])
        assert self.ingest().status == 1
        self.check()

    @rule(name=names)
    def delete(self, name):
        (self.project.path / self.folder / name).unlink(missing_ok=True)
        self.model.gone.add(name)
        self.ingest()
        self.check()

    @rule(edit=st.sampled_from(WRONG_EDITS), name=names, meanwhile=st.lists(changes, max_size=2))
    def edit_and_undo(self, edit, name, meanwhile):
        self.describe(**edit)
        self.ingest()
        for change in meanwhile[: 1 if "files" in edit else None]:
            self.reissue(name, change)
            self.ingest()
        self.describe()
        self.ingest()
        self.check()

    @rule(also_the_folder=st.booleans())
    def rebuild(self, also_the_folder):
        if also_the_folder:
            (self.project.path / self.folder).rename(self.project.path / f"{self.folder}2")
            self.folder += "2"
        self.latitude += 0.01
        self.describe()
        self.ingest()
        self.check()

    @rule(place=places, meanwhile=st.sampled_from([None, "append", "rotate"]))
    def withdraw_and_undo(self, place, meanwhile):
        name = sorted(self.archived)[place % len(self.archived)]
        self.change(name, ("append", 2))
        self.project.call("withdraw", f"{self.folder}/{name}")
        self.check(counts=lambda other, _: other != name)
        if meanwhile:
            self.reissue(name, (meanwhile, 2))
            self.ingest()
            self.check(counts=lambda other, left_at: other != name or (meanwhile, left_at) == ("rotate", STILL_THERE))
        self.project.call("withdraw", f"{self.folder}/{name}", "--undo")
        self.check()

    @rule(name=names, change=changes, writes=st.integers(0, 16))
    def run_out_of_room(self, name, change, writes):
        before, room, write = self.stored(), iter(range(writes)), disk.write_atomically

        def write_while_there_is_room(*arguments):
            if next(room, None) is None:
                raise OSError(errno.ENOSPC, "No space left on device")
            write(*arguments)

        self.reissue(name, change)
        with mock.patch.object(disk, "write_atomically", write_while_there_is_room):
            self.ingest()
        if self.stored() != before:
            self.check()
        self.ingest()
        self.check()

    @rule()
    def have_every_line_back(self):
        lines, folder = set(), self.project.path / f"extracted at {next(self.numbers)}"
        assert self.project.call("extract", "**", "--output", folder).status == 0
        for data in (path.read_bytes() for path in folder.rglob("*") if path.is_file()):
            with suppress(OSError, EOFError):
                data = gzip.decompress(data)
            with suppress(zipfile.BadZipFile), zipfile.ZipFile(io.BytesIO(data)) as bundle:
                data = b"".join(map(bundle.read, bundle.namelist()))
            lines |= set(data.splitlines(keepends=True))
        assert self.model.lines <= lines
        assert self.project.call("verify").status == 0


@pytest.mark.parametrize("histories", [1, pytest.param(8, marks=pytest.mark.slow)])
def test_the_tables_follow_the_model(histories):
    histories = int(os.environ.get("HELIOGRAPH_TEST_HISTORIES", histories))
    # Shrinking a history would take an hour.
    phases = [Phase.generate]
    run_state_machine_as_test(Station, settings=settings(max_examples=histories, stateful_step_count=25, phases=phases))
