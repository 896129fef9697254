"""Putting one of `add`'s questions to the user."""

import shlex
import sys
from pathlib import Path
from typing import NamedTuple

from rich.prompt import IntPrompt, Prompt

from heliograph.flows.results.terminal import printable
from heliograph.transforms.describing.dialogue import Answer, Flag, Question

_REPEATABLE = ("--time", "--unit", "--sensitivity", "--keep-if", "--set")


class Call(NamedTuple):
    """One use of `add`."""

    files: list[str]
    station: str
    project: Path
    flags: list[Flag]
    is_dry_run: bool
    station_column: str = ""
    positions: str = ""

    def with_flags(self, flags: tuple[Flag, ...]) -> "Call":
        replaced = {flag for flag, _ in flags if flag not in _REPEATABLE}
        kept = [pair for pair in self.flags if pair[0] not in replaced and pair not in flags]
        return self._replace(flags=[*kept, *flags])

    def command(self) -> str:
        whose = {"--station": self.station, "--station-column": self.station_column, "--positions": self.positions}
        flags = [word for pair in [*(one for one in whose.items() if one[1]), *self.flags] for word in pair]
        project = ["-p", str(self.project)] * (self.project != Path())
        return shlex.join(["heliograph", "add", *self.files, *flags, *project, *["--dry-run"] * self.is_dry_run])


def ask(question: Question, call: Call) -> Call:
    """Return the call with the answer's flags. Where nobody can answer, print each whole command and exit with 2."""
    is_at_terminal = sys.stdin.isatty() and sys.stdout.isatty() and bool(question.answers)
    sys.stdout.flush()
    if not is_at_terminal:
        _tell(f"error: {question}; nothing was written")
        for one in question.answers:
            _tell(f"  {one.meaning}")
            _tell(f"    {call.with_flags(one.flags).command()}")
        sys.exit(2)
    print(f"\n{printable(str(question))}")
    for number, one in enumerate(question.answers, 1):
        print(printable(f"  {number}  {one.meaning}"))
    print("  0  stop, and write nothing")
    try:
        choices = [str(number) for number in range(len(question.answers) + 1)]
        number = IntPrompt.ask("Which is it?", choices=choices, show_choices=False)
        answered = call.with_flags(_filled(question.answers[number - 1])) if number else None
    except EOFError:
        answered = None
    if not answered:
        sys.exit(2)
    print(printable(f"Going on as: {answered.command()}"))
    return answered


def _filled(answer: Answer) -> tuple[Flag, ...]:
    flags = list(answer.flags)
    for blank in answer.blanks:
        place = max(place for place, (_, value) in enumerate(flags) if value.endswith(blank))
        flag, value = flags[place]
        flags[place] = flag, value.removesuffix(blank) + Prompt.ask(blank).strip()
    return tuple(flags)


def _tell(line: str) -> None:
    print(printable(line), file=sys.stderr)
