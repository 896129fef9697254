"""A user's file is replaced whole or not at all, and stays theirs."""

import os
import stat
import subprocess

import pandas as pd
import pytest

from heliograph.flows.results import user_files
from helpers import COMMAND, DAYS, daily_record, heliograph_process, wait_for

resource = pytest.importorskip("resource")

MANY_ROWS = "SELECT random() FROM range(100000)"
SYNTHESIZE = ("synthesize", "--latitude", 45, "--ghi", "5,8,12,16,19,22,22,19,14,9,6,4", "--unit", "MJ/m2")


@pytest.fixture
def stored(project):
    return project.ingested(daily_record(days=3), DAYS)


@pytest.mark.parametrize("name", ["a.csv", "a.parquet"])
@pytest.mark.parametrize("command", [("sql", MANY_ROWS), SYNTHESIZE])
def test_a_full_disk_is_named_and_spoils_nothing(stored, command, name):
    path = stored.write(f"out/{name}", "earlier")

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (8192, 8192))

    # Python would leave its byte code cut short too.
    options = {"preexec_fn": limit_files, "env": os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}}
    result = heliograph_process(*command, "-p", stored.path, "--output", path, **options)

    assert (result.status, result.out) == (1, "")
    assert f"{path} was not written" in result.err
    assert (list(path.parent.iterdir()), path.read_text()) == ([path], "earlier")


def test_a_query_that_fails_late_or_gives_no_rows_spoils_nothing(stored):
    path = stored.write("out/a.csv", "earlier")
    for query in ("SELECT if(range < 300000, range, error('late')) FROM range(400000)", "/* nothing */"):
        assert f"{path} was not written" in stored.call("sql", query, "--output", path).err
        assert (list(path.parent.iterdir()), path.read_text()) == ([path], "earlier")


def test_a_terminated_command_leaves_no_draft_and_nobody_could_read_it(stored):
    path = stored.write("out/a.csv", "earlier")
    with subprocess.Popen([*COMMAND, "sql", "FROM range(20000000)", "-p", stored.path, "--output", path]) as writer:
        try:
            [draft] = wait_for(lambda: list(path.parent.glob(".*/a.csv")))
            assert stat.S_IMODE(draft.parent.stat().st_mode) == 0o700
        finally:
            writer.terminate()
    assert (list(path.parent.iterdir()), path.read_text()) == ([path], "earlier")


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_add_keeps_the_mode_the_owner_and_the_link(stored, tmp_path, mode):
    link = stored.path / "heliograph.toml"
    real = link.rename(tmp_path / "real.toml")
    link.symlink_to(real)
    real.chmod(mode)
    owner = (1234, 2345) if os.geteuid() == 0 else (real.stat().st_uid, real.stat().st_gid)
    os.chown(real, *owner)
    os.utime(real, (0, 0))
    file = stored.write("b.csv", daily_record(days=60))

    result = stored.call("add", file, "--station", "b", "--latitude", 45, "--longitude", 8, "--unit", "ghi=MJ/m2")

    assert result.status == 0, result.err
    assert link.is_symlink() and "[stations.b]" in real.read_text()
    status = real.stat()
    assert (stat.S_IMODE(status.st_mode), (status.st_uid, status.st_gid), status.st_mtime > 0) == (mode, owner, True)


def test_a_new_file_gets_the_usual_mode(tmp_path):
    (tmp_path / "usual").touch()
    user_files.write(tmp_path / "new", b"")
    assert (tmp_path / "new").stat().st_mode == (tmp_path / "usual").stat().st_mode


def test_a_named_pipe_and_the_null_device_are_written_to(stored):
    os.mkfifo(pipe := stored.path / "pipe")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        assert stored.call("sql", "SELECT 1 AS a", "--output", pipe).status == 0
        assert reader.read() == "a\n1\n"
    assert stored.call("sql", "SELECT 1", "--output", os.devnull).status == 0


def test_standard_output_gets_only_the_data_after_what_it_had(project):
    log = project.write("log", "earlier\n")
    with log.open("a") as out:
        subprocess.run([*COMMAND, *map(str, SYNTHESIZE), "--output", "/dev/stdout"], stdout=out, check=True)
    lines = log.read_text().splitlines()
    assert (lines[0], len(lines)) == ("earlier", 2 + 8760)


def test_line_breaks_in_a_text_stay_within_their_row(stored):
    path = stored.path / "a.csv"
    stored.call("sql", "SELECT unnest([e'a\\rb', e'c\\r\\n', e'd\\n']) AS text, 1 AS n", "--output", path)
    assert path.read_bytes() == b'text,n\n"a\rb",1\n"c\r\n",1\n"d\n",1\n'
    assert list(pd.read_csv(path)["text"]) == ["a\rb", "c\r\n", "d\n"]
