"""Rewrites what is generated from declarations: schemas/macros.sql, and the marked parts of the docs.

uv run python tests/generated.py
"""

import re
import typing

import typer.main

from heliograph.flows.commands import cli
from heliograph.flows.steps.declared import STEPS
from heliograph.schemas.checks import CHECKS
from heliograph.schemas.findings import FINDING_KINDS
from heliograph.schemas.tables import TABLES
from heliograph.schemas.troubles import FAULT_EVENT, TROUBLE_KINDS
from heliograph.schemas.weather import WEATHER
from heliograph.transforms.correlations import BUILT_IN, macros
from heliograph.transforms.correlations.tasks import TASKS
from heliograph.transforms.reading.networks import PRESETS
from helpers import ROOT

_MARKED = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def _table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |\n" for line in lines)


def tables():
    pages = []
    for table in TABLES.values():
        key = ", ".join(f"`{name}`" for name in ("station", *table.key))
        rows = [[f"`{one.name}`", one.type, one.description] for one in table.own_columns]
        pages.append(
            f"## {table.name}\n\n{table.description} Key: {key}.\n\n{_table(['column', 'type', 'meaning'], rows)}"
        )
    return ", ".join(f"[{name}](#{name})" for name in TABLES) + "\n\n" + "\n".join(pages)


def steps():
    def tables_written(step):
        return ", ".join(f"`{name}`" for name in step.writes if name in TABLES)

    rows = [[f"`{one.name}`", f"`{one.flow}`", one.description, tables_written(one)] for one in STEPS.values()]
    return _table(["step", "in the flow", "what it does", "writes"], rows)


def checks():
    rows = [[f"`{check.name}`", check.rule, check.sets_aside or "nothing"] for check in CHECKS]
    return _table(["test", "passes if", "a failure sets aside"], rows)


def findings():
    rows = [
        [f"`{kind.name}`", kind.shown_by, kind.sets_aside or "nothing", "yes" if kind.is_minor else ""]
        for kind in FINDING_KINDS.values()
    ]
    return _table(["kind", "what shows it", "sets aside", "minor"], rows)


def troubles():
    rows = [[f"`{kind.name}`", kind.meaning, f"`{kind.event}`"] for kind in TROUBLE_KINDS.values()]
    fault = [
        "`tracker_off` and so on",
        "a [finding](quality.md) that is not minor reaches the last days",
        f"`{FAULT_EVENT}`",
    ]
    return _table(["kind", "when", "Prefect event"], [*rows, fault])


def presets():
    rows = [[f"`{one.name}`", one.files, one.clock, one.flags] for one in PRESETS.values()]
    return _table(["format", "files", "clock, stamp", "the network's flags"], rows)


def weather():
    rows = [
        [
            f"`{name}`",
            ", ".join(f"`{unit}`" for unit in kind.units),
            f"`{kind.column_name}`",
            f"{kind.low} to {kind.high}",
        ]
        for name, kind in WEATHER.items()
    ]
    return _table(["key", "units", "column", "range"], rows)


def tasks():
    return _table(
        ["task", "predicts", "unit"], [[f"`{one.name}`", one.description, one.unit] for one in TASKS.values()]
    )


def models():
    groups, names = {}, {(one.name, one.tasks) for one in BUILT_IN}
    for model in (one for one in BUILT_IN if not one.name.endswith("_fitted")):
        kind = (
            "fitted" if model.is_fitted else "both" if (f"{model.name}_fitted", model.tasks) in names else "published"
        )
        equation = re.sub(r"[{}]", "", model.equation) if model.is_fitted else model.written_out()
        source = "; ".join(filter(None, [model.authors, model.valid and f"for {model.valid}"]))
        groups.setdefault(model.tasks, []).append([f"`{model.name}`", kind, equation, source])
    return "\n".join(
        f"### {', '.join(own)}\n\n{_table(['model', 'constants', 'form', 'source'], rows)}"
        for own, rows in groups.items()
    )


def signatures():
    return "".join(f"- `{name}({', '.join(arguments)})`\n" for name, arguments, *_ in macros.closed_forms())


def _choices(annotation):
    return typing.get_args(annotation) if typing.get_origin(annotation) is typing.Literal else ()


def commands():
    pages = []
    for name, command in typer.main.get_command(cli.app).commands.items():
        rows = []
        for flag in (one for one in command.params if one.name != "project"):
            choices = ", ".join(f"`{choice}`" for choice in _choices(flag.type_descriptor.annotation))
            names = ", ".join(flag.opts) if flag.opts[0].startswith("-") else ""
            text = re.sub(r"\[default: (.*)\]", r"Default: \1.", flag.help or "")
            shown = " ".join(filter(None, [names, flag.metavar])) or flag.name.upper()
            rows.append([f"`{shown}`", " ".join(filter(None, [choices and f"One of {choices}.", text]))])
        pages.append(f"## {name}\n\n{command.help}\n" + f"\n{_table(['argument', 'meaning'], rows)}" * bool(rows))
    return "\n".join(pages)


def files():
    """What each file should hold."""
    makers = {
        maker.__name__: maker
        for maker in (tables, steps, checks, findings, troubles, presets, weather, tasks, models, signatures, commands)
    }
    pages = {
        page: _MARKED.sub(lambda part: part[1] + makers[part[2]]() + part[3], page.read_text(encoding="utf-8"))
        for page in sorted((ROOT / "docs").glob("*.md"))
    }
    return pages | {ROOT / "schemas/macros.sql": macros.macros_sql()}


if __name__ == "__main__":
    for path, text in files().items():
        path.write_text(text, encoding="utf-8", newline="\n")
