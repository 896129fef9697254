"""Sentences for people: folded and coloured at a terminal, and one plain line each in a pipe or a log."""

import os
import re
import shlex
import sys
import textwrap
from pathlib import Path
from typing import Literal, TextIO

Style = Literal["heading", "alarm", "aside"]

_ANSI_CODES = {"heading": 1, "alarm": 33, "aside": 2}
_NARROWEST, _WIDEST = 40, 120
_MOST_ERRORS_SHOWN = 30
_UNBROKEN_SPACE = "\0"


def printable(text: str) -> str:
    """Return the text with spaces for control characters. Text from a file must not steer the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def say(text: str, style: Style | None = None, out: TextIO | None = None, is_folded: bool = True) -> None:
    """Print one line, folded and coloured at a terminal. Leading spaces are the line's indent."""
    out, text = out or sys.stdout, printable(text)
    if out is not sys.stdout:
        sys.stdout.flush()
    if out.isatty() and is_folded:
        text = folded(text, os.get_terminal_size(out.fileno()).columns or _WIDEST)
    if out.isatty() and style and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb":
        text = f"\x1b[{_ANSI_CODES[style]}m{text}\x1b[0m"
    print(text, file=out)


def folded(text: str, columns: int) -> str:
    """Return the text wrapped to the terminal's width.

    Paths, and what stands in backquotes, stay whole, since they are there to be copied.
    """
    indent = text[: len(text) - len(text.lstrip())]
    protected = re.sub(r"`[^`]*`", lambda code: code[0].replace(" ", _UNBROKEN_SPACE), text)
    lines = textwrap.fill(
        protected,
        min(max(columns, _NARROWEST), _WIDEST),
        subsequent_indent=indent and f"{indent}  ",
        break_long_words=False,
        break_on_hyphens=False,
    )
    return lines.replace(_UNBROKEN_SPACE, " ")


def say_errors(message: str) -> None:
    """Print each line of the message as an error, up to a limit."""
    lines = message.split("\n")
    for line in lines[:_MOST_ERRORS_SHOWN]:
        say(f"error: {line}", "alarm", sys.stderr, is_folded=False)
    if len(lines) > _MOST_ERRORS_SHOWN:
        say(f"and {len(lines) - _MOST_ERRORS_SHOWN} more, in the table `files`", out=sys.stderr)


def command_line(folder: Path, *words: str) -> str:
    """Return a command on the project in this folder, as the user would type it here."""
    here, folder = Path.cwd().resolve(), folder.resolve()
    place = folder.relative_to(here) if folder.is_relative_to(here) else folder
    launcher = ["uv", "run"] * ("UV_RUN_RECURSION_DEPTH" in os.environ)
    return shlex.join([*launcher, "heliograph", *words, *["-p", str(place)] * (folder != here)])
