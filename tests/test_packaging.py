import ast
import re
import sys
import tomllib
from importlib import metadata

from helpers import ROOT


def imported_packages():
    for path in (path for folder in ("flows", "transforms", "schemas") for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [node.module] if isinstance(node, ast.ImportFrom) else [one.name for one in node.names]
                yield from (name.partition(".")[0] for name in names)


def test_all_that_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    requirements = [
        *project["dependencies"],
        *(one for own in project["optional-dependencies"].values() for one in own),
    ]
    declared = {re.match(r"[\w-]+", one)[0].replace("-", "_") for one in requirements}
    providers = metadata.packages_distributions()
    foreign = set(imported_packages()) - sys.stdlib_module_names - {"heliograph"}
    assert {providers.get(name, [name])[0].lower().replace("-", "_") for name in foreign} <= declared
