import gzip
import io
import os
import socket
import threading
import zipfile

import pytest

import servers
from heliograph.flows.sources import remote
from helpers import DAYS, PLACE, as_bytes, channels, daily_record, heavy
from servers import HOST, PASSWORD, USER

LOGIN = f"{USER}:${{LOGGER_PASSWORD}}"


SERVERS = {"http": servers.web, "ftp": servers.ftp, "sftp": servers.sftp}


@pytest.fixture
def served(project, monkeypatch):
    monkeypatch.setenv("LOGGER_PASSWORD", PASSWORD)
    monkeypatch.setenv("HOME", str(project.path))
    monkeypatch.delenv("SSH_AUTH_SOCK", raising=False)
    monkeypatch.setattr(remote, "PAUSES_S", (0.01, 0.02))
    project.write("far/data/2018/a.csv", daily_record(days=30))
    project.write("far/data/2018/notes.txt", "not wanted")
    return project.path / "far"


def assert_keeps_secret(project, *results):
    stored = [gzip.decompress(path.read_bytes()) for path in project.store.rglob("*.json.gz")]
    texts = [*map(bytes.decode, stored), *map(str, results), str(project.sql("FROM files"))]
    assert not [text for text in texts if "s3cr3t" in text]


@pytest.mark.parametrize("protocol", SERVERS)
def test_only_what_changed_is_downloaded(project, served, protocol):
    downloads = []
    with SERVERS[protocol](served, downloads) as host:
        project.describe(DAYS | {"files": f"{protocol}://{LOGIN}@{host}/data/*/*.csv"})
        first = project.ingest()
        assert project.call("ingest").out == "s: nothing new\n"
        assert len(downloads) == 1
        project.write("far/data/2018/a.csv", "2018-01-31,5,1\n", "ab")
        project.write("far/data/2019/b.csv", daily_record("2019-01-01", 10))
        project.ingest()
    assert (len(downloads), project.one("SELECT count(*) FROM daily")) == (3, 41)
    assert project.one("SELECT min(path) FROM files") == f"{protocol}://{host}/data/2018/a.csv"
    assert_keeps_secret(project, first)


@pytest.mark.parametrize("protocol", SERVERS)
def test_a_wrong_password_is_named_but_not_shown(project, served, protocol):
    with SERVERS[protocol](served, []) as host:
        project.describe(DAYS | {"files": f"{protocol}://{USER}:s3cr3t-old@{host}/data/2018/a.csv"})
        result = project.ingest(status=1)
    assert "check the credentials" in result.err
    assert_keeps_secret(project, result)


def test_a_key_in_the_query_is_used_but_not_stored(project, served, monkeypatch):
    monkeypatch.setenv("API_KEY", "s3cr3t")
    downloads = []
    with servers.web(served, downloads) as host:
        result = project.describe(
            DAYS | {"files": f"http://{LOGIN}@{host}/data/2018/a.csv?id=${{API_KEY}}&token=s3cr3t2"}
        ).ingest()
        monkeypatch.delenv("API_KEY")
        assert "API_KEY is not set" in project.ingest(status=1).err
    assert downloads == ["/data/2018/a.csv?id=s3cr3t&token=s3cr3t2"]
    assert project.one("SELECT count(*) FROM daily") == 30
    assert_keeps_secret(project, result)


def test_an_sftp_host_with_another_key_is_refused(project, served):
    with servers.sftp(served, []) as host:
        other = heavy("paramiko").ECDSAKey.generate()
        project.write(".ssh/known_hosts", f"[{HOST}]:{host.split(':')[1]} {other.get_name()} {other.get_base64()}\n")
        assert (
            "known_hosts" in project.describe(DAYS | {"files": f"sftp://{LOGIN}@{host}/data/2018"}).ingest(status=1).err
        )


def test_s3(project, served, monkeypatch):
    with servers.s3(monkeypatch) as client:
        client.put_object(Bucket="station", Key="data/a.csv", Body=as_bytes(daily_record(days=30)))
        first = project.describe(DAYS | {"files": "s3://station/data/*.csv"}).ingest()
        assert project.call("ingest").out == "s: nothing new\n"
        client.put_object(Bucket="station", Key="data/a.csv", Body=as_bytes(daily_record(days=40)))
        project.ingest()
    assert project.one("SELECT path, rows_kept FROM files") == ("s3://station/data/a.csv", 40)
    assert_keeps_secret(project, first)


@pytest.mark.parametrize(("faults", "days"), [([503, "cut"], 30), ([500] * 3, 0), (["cut"] * 3, 0)])
def test_a_failing_server_is_tried_again_and_half_a_download_is_no_file(project, served, faults, days):
    with servers.web(served, [], faults) as host:
        project.describe(DAYS | {"files": f"http://{LOGIN}@{host}/data/2018/a.csv"}).ingest(status=0 if days else 1)
        assert project.one("SELECT count(*) FROM daily") == days
        project.ingest()
    assert project.one("SELECT count(*) FROM daily") == 30


def test_dead_servers_cost_no_other_source_its_data(project, served, monkeypatch):
    monkeypatch.setattr(remote, "PAUSES_S", ())
    with socket.create_server((HOST, 0)) as mute, socket.socket() as closed:
        closed.bind((HOST, 0))
        dead = [f"{name}://{LOGIN}@{HOST}:{one.getsockname()[1]}/*.csv" for name in SERVERS for one in (mute, closed)]
        sources = {"a": [*dead, "far/data/*/*.csv"], "b": "far/data/*/*.csv"}
        stations = {name: PLACE | {"sources": [DAYS | {"files": files}]} for name, files in sources.items()}
        result = project.describe_all(stations, settings={"timeout": "1s"}).ingest(status=1)
    assert result.err.count("error: a: ") == 6
    assert project.one("SELECT count(*) FROM daily") == 60
    assert_keeps_secret(project, result)


@pytest.mark.parametrize("status", [503, 403])
def test_a_new_file_that_the_server_withholds_is_a_failure_and_stops_no_other(project, served, status):
    withheld = {"/data/2018/b.csv": status}
    with servers.web(served, [], answer=lambda request: withheld.get(request.path)) as host:
        project.describe(DAYS | {"files": f"http://{LOGIN}@{host}/data/2018/*.csv"}).ingest()
        project.write("far/data/2018/b.csv", daily_record("2019-01-01", 10))
        project.write("far/data/2018/c.csv", daily_record("2020-01-01", 5))
        assert "b.csv: cannot be read" in project.ingest(status=1).err
        assert project.one("SELECT count(ghi_mj_m2) FROM daily") == 35
        withheld.clear()
        project.ingest()
    assert project.one("SELECT count(ghi_mj_m2) FROM daily") == 45


def test_an_ftp_listing_that_fails_is_no_empty_one(project, served):
    with servers.ftp(served, [], servers.NoDataConnection) as host:
        assert "425" in project.describe(DAYS | {"files": f"ftp://{LOGIN}@{host}/data/2018/*.csv"}).ingest(status=1).err


@pytest.mark.parametrize("manners", [servers.DosListings, servers.UnixListings])
@pytest.mark.parametrize("pattern", ["data/*/*.csv", "data/2018/a b.csv"])
def test_ftp_without_mlsd(project, served, manners, pattern):
    (served / "data/2018/a.csv").rename(served / "data/2018/a b.csv")
    with servers.ftp(served, [], manners) as host:
        project.describe(DAYS | {"files": f"ftp://{LOGIN}@{host}/{pattern}"}).ingest()
        project.write("far/data/2018/a b.csv", "2018-01-31,5,1\n", "ab")
        project.ingest()
    assert project.one("SELECT path, rows_kept FROM files") == (f"ftp://{host}/data/2018/a b.csv", 31)


@pytest.mark.parametrize("place", ["data/*/*.csv", "data/2018/", "data/2018", "data/2018/a.csv"])
@pytest.mark.parametrize(("query", "shown"), [("sv=1&sig=s3cr3t%2B", "sv=hidden&sig=hidden"), ("${SAS}", "${SAS}")])
@pytest.mark.slow
def test_a_query_goes_with_every_request(project, served, monkeypatch, place, query, shown):
    monkeypatch.setenv("SAS", "?sv=1&sig=s3cr3t%2B")
    (served / "data/2018/notes.txt").unlink()
    with servers.web(served, [], answer=lambda one: None if one.path.endswith("?sv=1&sig=s3cr3t%2B") else 403) as host:
        result = project.describe(DAYS | {"files": f"http://{LOGIN}@{host}/{place}?{query}"}).ingest()
    assert project.one("SELECT path, rows_kept FROM files") == (f"http://{host}/data/2018/a.csv?{shown}", 30)
    assert_keeps_secret(project, result)


def test_files_are_asked_about_side_by_side(project, served):
    project.write("far/data/2018/b.csv", daily_record("2019-01-01", 10))
    both = threading.Barrier(2)

    def meet(request):
        if request.command == "HEAD":
            both.wait(10)

    with servers.web(served, [], answer=meet) as host:
        project.describe(DAYS | {"files": f"http://{LOGIN}@{host}/data/2018/*.csv"}).ingest()
    assert not both.broken


def by_value(request):
    return f"/{request.path.rpartition('=')[2]}.csv"


def test_addresses_that_differ_in_a_hidden_value_stay_apart(project, served):
    project.write("far/s3cr3t1.csv", daily_record(days=30))
    project.write("far/s3cr3t2.csv", daily_record("2019-01-01", 10))
    with servers.web(served, [], answer=by_value) as host:
        result = project.describe(
            DAYS | {"files": [f"http://{LOGIN}@{host}/get?key=s3cr3t{n}" for n in (1, 2)]}
        ).ingest()
    assert project.sql("SELECT path, rows_kept FROM files ORDER BY path") == [
        {"path": f"http://{host}/get?key=hidden", "rows_kept": 30},
        {"path": f"http://{host}/get?key=hidden #2", "rows_kept": 10},
    ]
    assert_keeps_secret(project, result)


def test_one_channels_archive_never_passes_to_another(project, served):
    with servers.web(served, [], answer=by_value) as host:
        sources = [
            {"files": f"http://{LOGIN}@{host}/get?key={name}", "time": "date"} | channels("MJ/m2", **{name: "value"})
            for name in ("ghi", "dhi")
        ]
        for day, order in ((1, sources), (3, sources[::-1])):
            for name, value in (("ghi", 20), ("dhi", 8)):
                project.write(
                    f"far/{name}.csv", f"date,value\n2018-06-0{day},{value}\n2018-06-0{day + 1},{value}\n" + "\n" * day
                )
            project.describe(*order).ingest()
    assert project.one("SELECT ghi_mj_m2, dhi_mj_m2, count(*) FROM daily GROUP BY ALL") == (20, 8, 4)


def test_patterns_that_overlap_under_other_secrets_are_not_merged(project, served):
    with servers.web(served, []) as host:
        files = [f"http://{LOGIN}@{host}/data/2018/{name}" for name in ("a.csv?key=1", "*.csv?key=2")]
        assert "end this one with a label" in project.describe(DAYS | {"files": files}).ingest(status=1).err
        project.describe(DAYS | {"files": [files[0], files[1] + " #west"]}).ingest()
    assert project.one("SELECT count(*) FROM files") == 2


def test_an_sftp_hosts_key_is_recorded_and_a_changed_one_refused(project, served):
    keys = [heavy("paramiko").ECDSAKey.generate()]
    with servers.sftp(served, [], keys) as host:
        project.describe(DAYS | {"files": f"sftp://{LOGIN}@{host}/data/2018/a.csv"}).ingest()
        assert keys[0].get_base64() in (project.store / "known_hosts").read_text()
        keys[0] = heavy("paramiko").ECDSAKey.generate()
        assert f"its host key has changed to {keys[0].fingerprint}" in project.ingest(status=1).err
        (project.store / "known_hosts").unlink()
        project.ingest()


def test_an_sftp_host_known_by_one_of_its_keys(project, served):
    paramiko, forms = heavy("paramiko"), heavy("cryptography.hazmat.primitives.serialization")
    private = heavy("cryptography.hazmat.primitives.asymmetric.ed25519").Ed25519PrivateKey.generate()
    text = private.private_bytes(forms.Encoding.PEM, forms.PrivateFormat.OpenSSH, forms.NoEncryption()).decode()
    known, preferred = paramiko.ECDSAKey.generate(), paramiko.Ed25519Key(file_obj=io.StringIO(text))
    with servers.sftp(served, [], [known, preferred]) as host:
        project.write(".ssh/known_hosts", f"[{HOST}]:{host.split(':')[1]} {known.get_name()} {known.get_base64()}\n")
        project.describe(DAYS | {"files": f"sftp://{LOGIN}@{host}/data/2018/a.csv"}).ingest()
    assert not (project.store / "known_hosts").exists()


@pytest.mark.parametrize("status", [401, 404, 503])
@pytest.mark.slow
def test_a_source_that_cannot_be_fetched_is_failed_until_it_is(project, served, status):
    answers = []
    with servers.web(served, [], answer=lambda _: next(iter(answers), None)) as host:
        project.describe(DAYS | {"files": f"http://{LOGIN}@{host}/data/2018/a.csv"}, silent_after=False)
        for rows in (0, 30):
            answers.append(status)
            project.ingest(status=1)
            assert project.one("SELECT status, rows_kept FROM files") == ("failed", rows)
            assert project.call("status").status == 1
            answers.clear()
            project.ingest()
            assert project.one("SELECT status, rows_kept, message FROM files") == ("ok", 30, None)
            assert project.call("status").status == 0


@pytest.mark.slow
def test_no_value_is_stored_and_no_folder_is_shown_to_others(project, served):
    project.write("far/t0ken/a.csv", daily_record(days=30))
    project.write("far/t0ken/bad.csv", "<html>")
    with servers.web(served, []) as host, servers.webhook() as hook:
        files = [
            f"http://{LOGIN}@{host}/t0ken/{name}" for name in ("a.csv?p=s3cr3t", "bad.csv?s3cr3t", "gone?h=s3cr3t")
        ]
        result = project.describe(DAYS | {"files": files}, top={"notify": {"urls": hook.url}}).ingest(status=1)
    assert project.call("report").status == 0
    assert_keeps_secret(project, result, (project.store / "attention.json").read_text())
    for text in [*hook.messages, *(page.read_text() for page in project.path.glob("report/*.html"))]:
        assert (f"{host}/…/bad.csv" in text, "t0ken" in text, "s3cr3t" in text) == (True, False, False)


def twins(project, **contents):
    """Files that a server cannot tell apart by size or time."""
    for name, content in contents.items():
        os.utime(project.write(f"far/{name}.csv", content), (1e9, 1e9))


def test_an_edited_value_is_fetched_anew(project, served):
    twins(project, a="date,ghi,sunshine\n2018-06-01,20,5\n", b="date,ghi,sunshine\n2018-06-01,21,5\n")
    with servers.web(served, [], answer=by_value) as host:
        for value in "ab":
            project.describe(DAYS | {"files": f"http://{LOGIN}@{host}/get?v={value}", "step": "1d"}).ingest()
    assert project.one("SELECT ghi_mj_m2 FROM daily") == 21


def test_stations_with_other_queries_share_no_split_file(project, served):
    twins(project, **{name: f"date,site,ghi,sunshine\n2018-06-01,x,{ghi},5\n" for name, ghi in (("a", 20), ("b", 21))})
    source = DAYS | {"station_column": "site", "station_value": "x", "step": "1d"}
    with servers.web(served, [], answer=by_value) as host:
        sources = {name: source | {"files": f"http://{LOGIN}@{host}/get?v={name}"} for name in "ab"}
        project.describe_all({name: PLACE | {"sources": [one]} for name, one in sources.items()}).ingest()
    assert project.one("SELECT list(ghi_mj_m2 ORDER BY station) FROM daily") == [20, 21]


@pytest.mark.parametrize("address", ["get?file=a.zip/in.csv", "a.zip/in.csv?file=a.zip"])
def test_a_member_of_a_zip_behind_a_query(project, served, address):
    with zipfile.ZipFile(served / "a.zip", "w") as bundle:
        bundle.writestr("in.csv", as_bytes(daily_record(days=30)))
        bundle.writestr("out.csv", as_bytes(daily_record("2019-01-01", 10)))
    with servers.web(served, [], answer=lambda one: "/a.zip" if one.path.endswith("?file=a.zip") else 404) as host:
        for member, days in (("in", 30), ("out", 10)):
            project.describe(DAYS | {"files": f"http://{LOGIN}@{host}/{address.replace('in.', member + '.')}"}).ingest()
            assert project.one("SELECT count(*) FROM daily") == days


@pytest.mark.slow
def test_an_archive_stays_with_its_source_as_others_come_and_go(project, served):
    """Each download holds only the latest day. One sensor gives MJ/m2 in June, the other J/cm2 in July."""
    with servers.web(served, [], answer=by_value) as host:
        source = {"time": "date", "step": "1d"}
        a = source | {"files": f"http://{LOGIN}@{host}/get?sensor=a"} | channels("MJ/m2", ghi="ghi")
        b = source | {"files": f"http://{LOGIN}@{host}/get?sensor=b"} | channels("J/cm2", ghi="ghi")
        steps = [([a], [20]), ([b, a], [20, 20, 15]), ([a, b], [20] * 3 + [15] * 2), ([b], [15] * 3)]
        for day, (sources, expected) in enumerate([*steps, ([b, a], [20] * 4 + [15] * 4)], 1):
            for name, row in (("a", f"2018-06-0{day},20"), ("b", f"2018-07-0{day},1500")):
                os.utime(project.write(f"far/{name}.csv", f"date,ghi\n{row}\n"), (day * 1e8, day * 1e8))
            project.describe(*sources).ingest()
            assert project.one("SELECT list(ghi_mj_m2 ORDER BY date) FROM daily WHERE ghi_mj_m2 > 0") == expected
        assert project.call("ingest").out == "s: nothing new\n"
