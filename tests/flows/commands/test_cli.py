import os
import tomllib

import pytest

from helpers import DAYS, PLACE, ROOT, heliograph, heliograph_process


def test_the_version_is_the_packages():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["version"]
    assert heliograph("--version") == (0, f"heliograph {version}\n", "")


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("comp", ["compare"]), ("run --di", ["--direct"]), ("status -p {} --station ro", ["roof", "road"])],
)
@pytest.mark.slow
def test_the_shell_completes_commands_flags_and_stations(project, typed, offered):
    project.describe_all({name: PLACE | {"sources": [DAYS]} for name in ("roof", "road", "mast")})
    words = f"heliograph {typed.format(project.path)}"
    asked = {"_HELIOGRAPH_COMPLETE": "complete_bash", "COMP_WORDS": words, "COMP_CWORD": str(words.count(" "))}
    assert heliograph_process(env=os.environ | asked).out.split() == offered


def test_the_help_loads_no_heavy_library():
    imported = heliograph_process("--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}).err.split()
    assert "typer" in imported
    assert not {"numpy", "pydantic"} & set(imported)
