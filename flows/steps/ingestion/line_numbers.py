"""A station reads only its own lines of a file that holds many. Messages count the lines of the whole file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from heliograph.flows.sources.found import Found
from heliograph.flows.store.ledger import Entry, Version
from heliograph.schemas.errors import Problem


@dataclass(frozen=True)
class LineNumbers:
    """Of one table. An earlier version's whole file is gone, so there the station's own count stands."""

    found: Found | None
    member: str

    @classmethod
    def of(cls, listed: Mapping[str, Found], path: str, entry: Entry, version: Version, member: str) -> "LineNumbers":
        found = listed.get(path)
        is_current = found and version is entry.versions[-1] and found.signature == entry.signature
        return cls(found if is_current else None, member)

    def in_file(self, lines: Sequence[int]) -> Sequence[int]:
        if not (self.found and self.found.line_numbers):
            return lines
        numbers = self.found.line_numbers(self.member)
        return [numbers[line - 1] for line in lines] if max(lines) <= len(numbers) else lines

    def message(self, problem: Problem) -> str:
        """Return the problem's sentence, with its line counted in the whole file."""
        return str(problem._replace(line=self.in_file([problem.line])[0]) if problem.line else problem)
