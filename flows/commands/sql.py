"""The `sql` command."""

import re
import sys
from contextlib import suppress
from pathlib import Path

import duckdb

from heliograph.flows.project import Project
from heliograph.flows.results import destinations, output
from heliograph.flows.store import catalog, damage
from heliograph.flows.store.layout import Store
from heliograph.schemas.errors import HeliographError, UsageError


def run_query(
    store: Store, session: duckdb.DuckDBPyConnection, query: str, format: output.Format | None, path: Path | None
) -> None:
    try:
        result = session.sql(query)
        if result is not None:
            output.write(result, format, path)
        elif path:
            raise UsageError(f"{path} was not written: the query holds no statement")
    except (duckdb.ParserException, duckdb.BinderException, duckdb.CatalogException) as error:
        raise UsageError(_brief(error)) from None
    except duckdb.Error as error:
        damage.refuse_altered(store, re.findall(r"\w+", query.lower()))
        is_about_files = isinstance(error, duckdb.IOException | duckdb.InvalidInputException)
        message = f"{path} was not written: {_brief(error)}" if path else _brief(error)
        raise (HeliographError if is_about_files else UsageError)(message) from None


def _brief(error: Exception) -> str:
    return " ".join(str(error).split("\nLINE ")[0].split())[:600]


def answer_sql(project: Project, query: str | None, format: output.Format | None, path: Path | None) -> None:
    if path:
        destinations.check([path], project.folder)
    if query is None and sys.stdin.isatty():
        if path:
            raise UsageError("the prompt writes no file; give a query with --output")
        _prompt(project, format)
        return
    query = sys.stdin.read() if query in (None, "-") else query
    if not query or not query.strip():
        raise UsageError('no query; try `heliograph sql "SHOW TABLES"`')
    run_query(project.store, catalog.snapshot(project.store), query, format, path)


def _prompt(project: Project, format: output.Format | None) -> None:
    with suppress(ImportError):
        import readline  # noqa: F401 - importing it gives input() line editing
    session = catalog.live_session(project.store)
    print("End a query with ; and leave with Ctrl-D. Try: SHOW TABLES;", file=sys.stderr)
    query = ""
    while True:
        try:
            query += input("   ... " if query else "sql> ") + "\n"
            if query.strip(" ;\n.").lower() in ("quit", "exit"):
                return
            if query.rstrip().endswith(";") or not query.strip():
                query, finished = "", query
                run_query(project.store, session, finished, format, None)
        except EOFError:
            return
        except (HeliographError, KeyboardInterrupt) as error:
            query = ""
            print(error, file=sys.stderr)
