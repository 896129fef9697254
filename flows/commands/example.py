"""The `example` command."""

from importlib import resources
from pathlib import Path

import duckdb

from heliograph.flows.commands import compare
from heliograph.flows.commands.progress_bar import progress_bar
from heliograph.flows.commands.run import outcomes_of
from heliograph.flows.project import Project
from heliograph.flows.results import destinations, output, user_files
from heliograph.flows.results.run_summary import print_summary
from heliograph.flows.results.terminal import command_line, say
from heliograph.flows.store import catalog
from heliograph.schemas.errors import UsageError
from heliograph.schemas.project_text import FILE_NAME

_STATION = "graz"
_TASKS = ["global_daily", "diffuse_subhourly"]
_MODELS_SHOWN = 3
_QUERY = "SELECT month, ghi_mj_m2, kt FROM monthly ORDER BY month"
_EVIDENCE = """
    SELECT date, round(max(extra_w_m2)) AS "above the atmosphere", max(ghi_w_m2) AS "highest GHI",
           max(dni_w_m2) AS "highest DNI", if(date <= last_date, 'set aside', 'accepted') AS verdict
    FROM readings JOIN findings USING (station)
    WHERE kind = 'closure' AND date BETWEEN last_date - 1 AND last_date + 1
    GROUP BY date, verdict ORDER BY date"""
_YEAR = "SELECT year, ghi_kwh_m2, ghi_low_kwh_m2, ghi_high_kwh_m2, dni_kwh_m2, measured_share FROM estimated_yearly"


def run_example(folder: Path) -> None:
    _write_project(folder)
    say(
        f"The example project is in {folder}. It holds the year 2017 at a solar heating plant in Graz: GHI, DNI and "
        "a tilted pyranometer each minute, and the weather each hour."
    )
    say("Data: SOLID Solar Energy Systems GmbH, CC BY-SA 4.0.", "aside")
    print(flush=True)
    project = Project.load(folder)
    print_summary(project, outcomes_of("run", project, [_STATION], direct=False, always_temporary=True))
    _print_results(catalog.snapshot(project.store))
    print(flush=True)
    with progress_bar("writing the report"):
        from heliograph.flows.report.pages import write_report

        first_page = write_report(project, None, None)
    say("Open the report in a browser:", "heading")
    print(f"  {first_page}")
    say("Then try:", "heading")
    print(f"  {command_line(folder, 'export', '--year', '2017', '--output', 'graz.epw')}")
    print(f'  {command_line(folder, "sql")} "{_QUERY}"')


def _write_project(folder: Path) -> None:
    files = {
        file.name: file.read_bytes()
        for file in resources.files("heliograph.data.example").iterdir()
        if file.is_file() and not file.name.endswith(".py")
    }
    for name, content in files.items():
        if (folder / name).exists() and (folder / name).read_bytes() != content:
            raise UsageError(f"{folder / name} exists and is not the example's; name another folder")
    missing = [folder / name for name in sorted(files, key=FILE_NAME.__eq__) if not (folder / name).exists()]
    destinations.check(missing, folder, new_project=folder)
    for path in missing:
        user_files.write(path, files[path.name])


def _print_results(session: duckdb.DuckDBPyConnection) -> None:
    _heading("A fault: in early January the logger had GHI and DNI swapped. In W/m²")
    output.write(session.sql(_EVIDENCE), "table", None)

    _heading("The local constants of KT = a + b n/N, with their 95 % intervals")
    compare.print_constants(session, _STATION)
    compare.print_rankings(session, _STATION, _TASKS, most=_MODELS_SHOWN)

    _heading("The complete year, with its gaps filled")
    for year, ghi, low, high, dni, measured_share in session.sql(_YEAR).fetchall():
        say(
            f"{year} had {ghi:,.0f} kWh/m² of GHI (90 % interval: {low:,.0f} to {high:,.0f}), of which "
            f"{100 * measured_share:.0f} % was measured, and {dni:,.0f} kWh/m² of DNI."
        )


def _heading(text: str) -> None:
    print()
    say(text, "heading")
