"""What the docs show works. `sh` blocks are run; `bash` blocks need a network or never end, and are only parsed."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import tomlkit
import typer.main
from pydantic import BaseModel

import generated
from heliograph import flows, transforms
from heliograph.flows.commands import cli
from heliograph.flows.project import parse_project
from heliograph.schemas import planes, project, source_keys
from helpers import COMMAND, PLACE, ROOT, Folder, daily_record, heliograph, heliograph_process, weather

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NUMBER = r"(?<![\w.:-])[-+]?\d[\d,]*\.?\d*(?![\w:-])"


def text_of(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def each(language):
    return [
        pytest.param(block, id=f"{page.stem}-{n}") for page in PAGES for n, block in enumerate(blocks(page, language))
    ]


def commands_in(block):
    lines = (shlex.split(line, comments=True) for line in block.replace("\\\n", " ").splitlines())
    return [words for words in lines if words]


def test_nothing_generated_is_stale():
    stale = [path.name for path, text in generated.files().items() if path.read_text(encoding="utf-8") != text]
    assert not stale, "run `uv run python tests/generated.py`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", one).lower().replace(" ", "-") for one in headings]
    assert page == PAGES[0] or f"(docs/{page.name})" in PAGES[0].read_text(encoding="utf-8")
    assert page.name == "README.md" or f"({page.name})" in text_of("README.md")


def test_every_key_and_offered_name_is_described():
    sections = [
        one for module in (project, source_keys, planes) for one in vars(module).values() if isinstance(one, type)
    ]
    keys = {
        field.alias or name
        for one in sections
        if issubclass(one, BaseModel)
        for name, field in one.model_fields.items()
    }
    assert [key for key in keys if not re.search(rf"`[^`\n]*\b{key}\b[^`\n]*`", text_of("project-file.md"))] == []
    assert [name for name in (*flows.__all__, *transforms.__all__) if f"`{name}" not in text_of("python.md")] == []


@pytest.mark.parametrize("block", each("toml"))
def test_pieces_of_project_files(block):
    piece = tomllib.loads(block)
    stations = {name: PLACE | keys for name, keys in piece.get("stations", {}).items()}
    assert parse_project(tomlkit.dumps(piece | {"stations": stations})).stations.keys() == stations.keys()


@pytest.mark.parametrize("block", each("sql"))
def test_queries(example, block):
    assert example.sql(block)


@pytest.mark.parametrize("block", each("python"))
@pytest.mark.slow
def test_programs(example, block):
    done = subprocess.run([sys.executable, "-c", block], cwd=example.path, capture_output=True, text=True)
    assert (done.returncode, bool(done.stdout)) == (0, True), done.stderr


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh")], ids=lambda page: page.stem)
@pytest.mark.slow
def test_commands(example, page, tmp_path, monkeypatch):
    """In the example's folder; the pages for newcomers beside it, with a logger's files."""
    folder = shutil.copytree(example.path, tmp_path / example.path.name)
    user = Folder(tmp_path)
    readings = weather("2021-01-01", days=365, step="1h", cloudy=True)
    air = {"air_temperature (C)": 10 + readings["ghi"] / 50, "wind_speed (m/s)": 1 + readings["dhi"] / 50}
    user.write("logger/2021.csv", readings.assign(**air) if page.stem == "README" else weather(days=10, cloudy=True))
    user.write("archive/days.csv", daily_record(days=40).to_csv(date_format="%m/%d/%Y"))
    monkeypatch.chdir(tmp_path if page.stem in ("README", "own-station") else folder)
    for words in (words for block in blocks(page, "sh") for words in commands_in(block)):
        name, *arguments = words[words.index("heliograph") + 1 :]
        needs_prefect = name in ("run", "ingest", "calibrate", "estimate") and "--direct" not in arguments
        result = (heliograph_process if needs_prefect else heliograph)(name, *arguments)
        # These records ended years ago, which `status` rightly holds against them.
        assert result.status == (name == "status"), (words, result.err)
        assert result.out or "--output" in arguments


def test_the_other_commands_at_least_parse():
    shown = [words for page in PAGES for block in blocks(page, "bash") for words in commands_in(block)]
    ours = [words[1:] for words in shown if words[0] == "heliograph" and not words[1].startswith("--")]
    assert ours
    for name, *arguments in ours:
        typer.main.get_command(cli.app).commands[name].make_context(name, arguments)


def assert_printed(shown, printed):
    """Each line in its order, word for word. A number may differ in its last digit, as it does between machines."""

    def is_like(wanted, line):
        if re.sub(NUMBER, "#", wanted).split() != re.sub(NUMBER, "#", line).split():
            return False
        pairs = zip(
            *([one.replace(",", "") for one in re.findall(NUMBER, text)] for text in (wanted, line)), strict=True
        )
        return all(abs(float(one) - float(other)) < 1.5 * 10 ** -len(one.partition(".")[2]) for one, other in pairs)

    lines = iter(printed.splitlines())
    for wanted in (line for line in shown.splitlines() if line != "..."):
        assert any(is_like(wanted, line) for line in lines), f"{wanted}\nis not in\n{printed}"


def test_the_readme_shows_what_the_example_prints(example):
    [shown] = blocks(PAGES[0], "text")
    assert_printed(shown, example.result.out)


def follow(page, folder):
    """Do what the page says, see that it prints what it shows, and return the folder in which it ends."""
    path = f"{Path(COMMAND[0]).parent}{os.pathsep}{os.environ['PATH']}"
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", text_of(page), re.DOTALL | re.MULTILINE):
        if language == "csv":
            (folder / "means.csv").write_text(block, encoding="utf-8")
        if language == "toml":  # the reader edits the station's own keys
            written = (folder / "heliograph.toml").read_text(encoding="utf-8")
            (folder / "heliograph.toml").write_text(
                block + written[re.search(r"\n\[+stations\.\w+\.", written).start() :], encoding="utf-8"
            )
            continue
        for command, shown in re.findall(r'^\$ ((?:[^"\n]|"[^"]*")*)\n((?:(?!\$ ).*\n)*)', block, re.MULTILINE):
            if command.startswith("cd "):
                folder /= command.removeprefix("cd ")
            elif command != "heliograph example":  # the fixture has run it
                streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
                done = subprocess.run(command, shell=True, cwd=folder, env=os.environ | {"PATH": path}, **streams)
                assert done.returncode == 0, done.stdout
                assert_printed(shown, done.stdout)
    return folder


def test_the_tutorial_prints_what_it_shows(example, tmp_path):
    shutil.copytree(example.path, tmp_path / example.path.name)
    assert (follow("tutorial.md", tmp_path) / "graz.csv").exists()


@pytest.mark.slow
def test_twelve_numbers_become_a_design_table(tmp_path):
    assert Folder(follow("sizing.md", tmp_path)).one("SELECT count(*) FROM design_months") == 12
