"""The `example` command."""

import os
import shlex
from importlib import resources
from pathlib import Path

from heliograph.flows.commands.run import run_flow
from heliograph.flows.project import Project
from heliograph.schemas.errors import UsageError
from heliograph.schemas.project_text import FILE_NAME

_EXAMPLE_TASKS = ["global_daily", "diffuse_subhourly", "diffuse_daily", "plane:south30"]
EXAMPLE_QUERY = "SELECT month, days, ghi_mj_m2, kt, diffuse_fraction FROM monthly ORDER BY month"


def run_example(folder: Path) -> None:
    from heliograph.flows.commands import compare

    files = {
        file.name: file.read_bytes()
        for file in resources.files("heliograph.data.example").iterdir()
        if file.is_file() and not file.name.endswith(".py")
    }
    for name, content in files.items():
        if (folder / name).exists() and (folder / name).read_bytes() != content:
            raise UsageError(f"{folder / name} exists and is not the example's; name another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for name in sorted(files, key=FILE_NAME.__eq__):
        if not (folder / name).exists():
            (folder / name).write_bytes(files[name])
    print(f"The example project is in {folder}: Graz 2017, a reading each minute.")
    print("Data: SOLID Solar Energy Systems GmbH, CC BY-SA 4.0.\n", flush=True)
    project = Project.load(folder)
    run_flow("run", project, None, direct=False, always_temporary=True)
    compare.print_comparison(project, project.chosen(None), _EXAMPLE_TASKS, most=4)
    from heliograph.flows.report.pages import write_report

    print(flush=True)
    print(f"The report, for a browser: {write_report(project, None, None)}")
    launcher = "uv run " if "UV_RUN_RECURSION_DEPTH" in os.environ else ""
    print(f'\nNow try:\n  {launcher}heliograph sql -p {shlex.quote(str(folder))} "{EXAMPLE_QUERY}"')
