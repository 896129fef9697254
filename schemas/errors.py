"""Errors that are meant for the user. Code that needs a part of one takes it from its `Problem`."""

from typing import NamedTuple


class Problem(NamedTuple):
    """What is wrong, how to mend it, and in which line of a file. As a string, it is the sentence for the user."""

    cause: str
    remedy: str = ""
    line: int | None = None

    def __str__(self) -> str:
        place = f"line {self.line}: " if self.line else ""
        return f"{place}{self.cause}; {self.remedy}" if self.remedy else place + self.cause


class HeliographError(Exception):
    """Something failed, and the message says what and how to mend it."""


class UsageError(HeliographError):
    """The call or the project file is wrong."""


class UnreadableFile(HeliographError):
    """A station file is refused whole."""

    def __init__(self, cause: str, remedy: str = "", line: int | None = None) -> None:
        self.problem = Problem(cause, remedy, line)
        super().__init__(str(self.problem))
