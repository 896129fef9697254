"""Held-out errors on the real stations.

HELIOGRAPH_TEST_STATIONS=... uv run python -m benchmarks.accuracy    (from tests/)
"""

import os
import tempfile
import tomllib
from pathlib import Path

from helpers import Folder

RIVALS = {
    "global_daily": (["fao56", "angstrom"], ["mannheim", "basel", "valentia", "hongkong", "patancheru"]),
    "diffuse_subhourly": (["erbs", "yang4"], ["lyngby", "cachoeira"]),
    "diffuse_daily": (["erbs", "collares_pereira_rabl"], ["mannheim"]),
}


def scores(project):
    """RMSE of the best local model and of its rivals."""
    for task, (rivals, names) in RIVALS.items():
        for name in names:
            rows = project.frame(f"FROM scores WHERE task = '{task}' AND station = '{name}' ORDER BY rank")
            best, rmse = rows[rows["fitted"]].iloc[0], rows.set_index("model")["rmse"]
            yield task, name, best["model"], best["rmse"], {rival: rmse[rival] for rival in rivals}


def main():
    shared = Path(os.environ["HELIOGRAPH_TEST_STATIONS"]).resolve()
    described = tomllib.loads((shared / "heliograph.toml").read_text(encoding="utf-8"))["stations"]
    with tempfile.TemporaryDirectory() as folder:
        names = {name for _, names in RIVALS.values() for name in names}
        project = Folder(Path(folder, "whole")).describe_all({name: described[name] for name in sorted(names)})
        (project.path / "raw").symlink_to(shared / "raw")
        project.run()
        for task, name, model, rmse, rivals in scores(project):
            gains = " | ".join(f"`{rival}` {theirs:.4g} ({rmse / theirs - 1:+.0%})" for rival, theirs in rivals.items())
            print(f"| `{task}` | {name} | `{model}` {rmse:.4g} | {gains} |")


if __name__ == "__main__":
    main()
