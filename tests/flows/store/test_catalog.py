"""`catalog.duckdb` in another client."""

import json
import os
import shutil
import subprocess
import sys

import duckdb
import pytest

from heliograph.flows import connect
from heliograph.flows.project import Project
from heliograph.flows.steps import loading
from heliograph.flows.store import parquet
from heliograph.flows.store.layout import part_of
from heliograph.flows.store.transaction import transaction
from heliograph.schemas.tables import TABLES
from heliograph.transforms.correlations import macros
from helpers import DAYS, Folder, daily_record, weather

CLIENT = """
import duckdb, json, sys
catalog = duckdb.connect(sys.argv[1], read_only=True)
print(json.dumps([duckdb.__version__, *(catalog.execute(query).fetchone()[0] for query in sys.argv[2:])]))
"""


def test_every_view_and_macro_works_in_an_old_duckdb(project):
    if not os.environ.get("CI") and "HELIOGRAPH_TEST_OLD_DUCKDB" not in os.environ:
        pytest.skip(
            "set HELIOGRAPH_TEST_OLD_DUCKDB to a folder filled by `uv pip install --target FOLDER duckdb==1.2.0`"
        )
    project.ingested(weather(days=2, step="1h"))
    calls = [f"{name}({', '.join(['0.5'] * len(arguments))})" for name, arguments, *_ in macros.closed_forms()]
    queries = ["SELECT fao56(0.5)", "SELECT len(test_names(5))", *(f"SELECT {call}" for call in calls)]
    queries += [f"SELECT count(*) FROM {table}" for table in TABLES]
    environment = os.environ | {"PYTHONPATH": os.environ["HELIOGRAPH_TEST_OLD_DUCKDB"]}

    command = [sys.executable, "-c", CLIENT, project.store / "catalog.duckdb", *queries]
    version, *answers = json.loads(subprocess.check_output(command, env=environment))

    assert version.startswith("1.")
    assert answers[:2] == [0.5, 2]
    assert answers == pytest.approx(project.one("SELECT " + ", ".join(f"({query})" for query in queries)))

    copy = shutil.copytree(project.path, project.path.with_name("copy"))
    command[3] = "./store/catalog.duckdb"
    original, copied = (
        subprocess.run(command, env=environment, cwd=cwd, capture_output=True) for cwd in (project.path, copy)
    )
    assert (original.returncode, b"was copied or moved" in copied.stderr) == (0, True)


def test_a_copy_of_the_catalog_never_answers_from_the_original(project):
    project.ingested(daily_record(days=30), DAYS)
    copy = Folder(shutil.copytree(project.path, project.path.with_name("copy")))
    project.write("raw/a.csv", daily_record(days=40))
    project.ingest()
    with duckdb.connect() as client:
        for name, folder in (("original", project), ("edition", copy)):
            client.execute(f"ATTACH '{folder.store / 'catalog.duckdb'}' AS {name} (READ_ONLY)")
        with pytest.raises(duckdb.Error, match="was copied or moved"):
            client.sql("SELECT count(*) FROM edition.daily").fetchall()
        client.execute("DETACH edition")
        copy.call("status")
        client.execute(f"ATTACH '{copy.store / 'catalog.duckdb'}' AS edition (READ_ONLY)")
        counts = "SELECT (SELECT count(*) FROM original.daily), (SELECT count(*) FROM edition.daily)"
        assert client.sql(counts).fetchall() == [(40, 30)]


def test_any_column_that_a_stored_file_lacks_is_null(project):
    """As if each table's last column had been added since the file was written. The whole file is still about."""
    project.ingested(weather(days=2, step="1h"))
    with transaction(Project.load(project.path).store, "s") as change:
        for name in change.manifest.current:
            rows = parquet._read_arrow(change, name, None)
            change.put(name.rsplit("/", 2)[0], part_of(name), parquet.encode(rows.drop(rows.column_names[-1])))
        change.commit()
        filled = [TABLES[name.split("/")[1]] for name in change.manifest.current]
        assert all(loading.whole(change, table)[table.columns[-1].name].isna().all() for table in filled)
    with duckdb.connect(project.store / "catalog.duckdb", read_only=True) as client, connect(project.path) as session:
        for table in filled:
            query = f'SELECT count(*) > 0, count("{table.columns[-1].name}") FROM {table.name}'
            assert [client.sql(query).fetchall()[0], session.sql(query).fetchall()[0], project.one(query)] == [
                (True, 0)
            ] * 3
