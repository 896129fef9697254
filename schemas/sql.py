"""The SQL views, comments and macros over a store's Parquet files."""

from collections.abc import Iterable
from importlib import resources

from heliograph.schemas.checks import CHECKS
from heliograph.schemas.columns import Table


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _names(table: Table) -> str:
    return ", ".join(f'"{column.name}"' for column in table.columns)


def _options(table: Table) -> str:
    """Matching by name opens every file before a query starts, so only the tables that need it ask for it."""
    return "hive_partitioning = false" + ", union_by_name = true" * table.has_grown


def snapshot_view(table: Table, files: Iterable[str]) -> str:
    """A view of exactly these files."""
    paths = ", ".join(map(literal, files))
    source = f"read_parquet([{paths}], {_options(table)})"
    return f'CREATE VIEW "{table.name}" AS SELECT {_names(table)} FROM {source}'


def live_view(table: Table, data_glob: str, manifest_glob: str, prefix: str, separator: str) -> str:
    """A view of whichever files the manifests name when a query runs."""
    # DuckDB lists the data files before it reads the manifests. A commit in between would name
    # files that are not on the list, so a query older than the commit reads the state before it.
    return f"""
        CREATE VIEW "{table.name}" AS SELECT {_names(table)}
        FROM read_parquet({literal(data_glob)}, filename = true, {_options(table)})
        WHERE filename IN (
            SELECT {literal(prefix)} || replace(file, '/', {literal(separator)})
            FROM (
                SELECT unnest(
                    CASE WHEN committed_ms - epoch_ms(now()) BETWEEN 0 AND 60000 THEN previous ELSE current END
                ) AS file
                FROM read_json(
                    {literal(manifest_glob)},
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
