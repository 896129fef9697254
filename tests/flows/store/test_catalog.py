"""`catalog.duckdb` in another client."""

import json
import os
import subprocess
import sys

import pytest

from heliograph.schemas.tables import TABLES
from heliograph.transforms.correlations import macros
from helpers import weather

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
