"""The SQL views, comments and macros over a store's Parquet files."""

import hashlib
from collections.abc import Iterable
from importlib import resources
from typing import NamedTuple

from heliograph.schemas.checks import CHECKS
from heliograph.schemas.columns import Table
from heliograph.schemas.tables import TABLES


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _names(table: Table) -> str:
    return ", ".join(f'"{column.name}"' for column in table.columns)


def _declared_columns(table: Table) -> str:
    """Return the option that matches columns by name, and gives NULL for one that a file lacks."""
    columns = (
        f"{literal(one.name)}: {{name: {literal(one.name)}, type: '{one.type}', default_value: NULL}}"
        for one in table.columns
    )
    return f"schema = MAP {{{', '.join(columns)}}}"


def snapshot_view(table: Table, files: Iterable[str]) -> str:
    """A view of exactly these files."""
    paths = ", ".join(map(literal, files))
    source = f"read_parquet([{paths}], hive_partitioning = false, {_declared_columns(table)})"
    return f'CREATE VIEW "{table.name}" AS SELECT {_names(table)} FROM {source}'


class Places(NamedTuple):
    """Where a local store's files lie."""

    prefix: str
    """The store's folder, with a separator at its end."""
    glob_prefix: str
    """The same, with its wildcards escaped."""

    def glob(self, pattern: str) -> str:
        return literal(self.glob_prefix + pattern.replace("/", self.prefix[-1]))


def live_views(places: Places) -> list[str]:
    """Views of whichever files the manifests name when a query runs."""
    return [
        _live_view(table, places, f"{places.glob(f'data/{table.name}/*/*.parquet')}, {_declared_columns(table)}")
        for table in TABLES.values()
    ]


def catalog_views(places: Places, catalog_name: str, empty_folder: str) -> list[str]:
    """The live views as DuckDB 1.2 can read them, for a database file that lies in the store."""

    def files_macro(folder: str) -> str:
        files = f"{places.glob('data/')} || name || {literal(f'/{folder}/*.parquet'.replace('/', places.prefix[-1]))}"
        return f"CREATE OR REPLACE MACRO stored_files(name) AS {files}"

    guard = _refusing_a_copy(places.prefix + catalog_name)
    views = [
        _live_view(table, places, f"stored_files('{table.name}'), union_by_name = true", guard)
        for table in TABLES.values()
    ]
    # Creating such a view opens all its files, of which one may be damaged. So until then they are the empty ones.
    return [files_macro(empty_folder), *views, files_macro("*")]


def _refusing_a_copy(catalog_path: str) -> str:
    """Return a condition that fails in a copy of the catalog, whose absolute paths lead to the original's files."""
    mark = literal(hashlib.sha256(catalog_path.encode()).hexdigest()[:16])
    remedy = f" is not {catalog_path}; if the project was copied or moved, run `heliograph status` there to renew it"
    # Before DuckDB 2.0 the path is as the user typed it, so only what follows its dots can be compared.
    typed = r"regexp_replace(replace(replace(path, '\', '/'), '/./', '/'), '^(.*/)?\.+/', '')"
    written = literal(catalog_path.replace("\\", "/"))
    is_original = f"ends_with(lower({written}), lower({typed}))"
    return f"""(
        SELECT bool_and(CASE WHEN {is_original} THEN true ELSE error(path || {literal(remedy)}) END)
        FROM duckdb_databases() JOIN duckdb_views() USING (database_name)
        WHERE view_name = 'stations' AND contains(sql, {mark})
    )"""


def _live_view(table: Table, places: Places, files: str, guard: str = "true") -> str:
    # DuckDB lists the data files before it reads the manifests. A commit in between would name
    # files that are not on the list, so a query older than the commit reads the state before it.
    return f"""
        CREATE VIEW "{table.name}" AS SELECT {_names(table)}
        FROM read_parquet({files}, filename = true, hive_partitioning = false)
        WHERE {guard} AND filename IN (
            SELECT {literal(places.prefix)} || replace(file, '/', {literal(places.prefix[-1])})
            FROM (
                SELECT unnest(
                    CASE WHEN committed_ms - epoch_ms(now()) BETWEEN 0 AND 60000 THEN previous ELSE current END
                ) AS file
                FROM read_json(
                    {places.glob("manifests/*.json")},
                    columns = {{committed_ms: 'BIGINT', current: 'VARCHAR[]', previous: 'VARCHAR[]'}},
                    format = 'unstructured', hive_partitioning = false
                )
            )
            WHERE starts_with(file, {literal(f"data/{table.name}/")})
        )"""


def comments(table: Table) -> list[str]:
    return [
        f'COMMENT ON VIEW "{table.name}" IS {literal(table.description)}',
        *(
            f'COMMENT ON COLUMN "{table.name}"."{column.name}" IS {literal(column.description)}'
            for column in table.columns
        ),
    ]


def macros() -> list[str]:
    names = ", ".join(literal(check.name) for check in CHECKS)
    listed = f"[name FOR name, place IN [{names}] IF (mask >> (place - 1)) & 1 = 1]"
    correlations = resources.files("heliograph.schemas").joinpath("macros.sql").read_text(encoding="utf-8")
    return [f"CREATE MACRO test_names(mask) AS {listed}", correlations.rstrip(";\n")]
