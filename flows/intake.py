"""Reading what is new in a station's archive."""

from collections import Counter
from dataclasses import dataclass, field
from typing import IO

from heliograph.flows import survey, workers
from heliograph.flows.archive import Archive
from heliograph.flows.ledger import Document, Entry, Ledger, Version, name_order
from heliograph.flows.listing import sources_for
from heliograph.flows.pending import Pending
from heliograph.schemas.errors import UnreadableFile
from heliograph.schemas.project import Station
from heliograph.transforms.reading import containers
from heliograph.transforms.reading.document import DocumentReader
from heliograph.transforms.reading.habits import Cursor, Hints
from heliograph.transforms.sun import Site

# Only files that changed lately are likely to grow. Any other is read afresh if it does.
_CURSORS_KEPT = 20


@dataclass
class Intake:
    station: Station
    site: Site
    ledger: Ledger
    archive: Archive
    pending: Pending
    _hints: dict[int, Hints] = field(default_factory=dict)

    def read_all(self) -> None:
        paths = [path for path in sorted(self.ledger.files, key=name_order) if sources_for(self.station, path)]
        versions = [(path, self.ledger.files[path], one) for path in paths for one in self.ledger.files[path].versions]
        self._hints = self._consensus()
        due = [one for one in versions if survey.is_due(*one[1:])]
        workers.in_threads(lambda one: self._read_version(*one), due)
        # Dates first, since a file's step shows only once they are settled.
        for _ in ("date order", "step"):
            self._hints = self._consensus()
            for path, entry, version in versions:
                if any(map(self._has_stale_hints, version.documents.values())):
                    self._read_version(path, entry, version, may_resume=False)
        for entry in sorted(self.ledger.files.values(), key=lambda entry: -entry.modified_s)[_CURSORS_KEPT:]:
            for document in (document for version in entry.versions for document in version.documents.values()):
                document.cursor = None

    def _consensus(self) -> dict[int, Hints]:
        settled: dict[int, list[Hints]] = {}
        for *_, document in self.ledger.documents():
            for place, hints in document.settled.items():
                settled.setdefault(place, []).append(hints)
        consensus = {}
        for place, votes in settled.items():
            orders = {vote.date_order for vote in votes} - {None}
            steps = Counter(vote.step_s for vote in votes if vote.step_s)
            consensus[place] = Hints(
                date_order=orders.pop() if len(orders) == 1 else None,
                step_s=max(sorted(steps), key=steps.__getitem__, default=None),
            )
        return consensus

    def _has_stale_hints(self, document: Document) -> bool:
        return any(hints != self._hints.get(place, Hints()) for place, hints in document.borrowed.items())

    def _new_document(self) -> Document:
        with self.pending.lock:
            self.ledger.next_id += 1
            return Document(id=self.ledger.next_id)

    def _read_version(self, path: str, entry: Entry, version: Version, may_resume: bool = True) -> None:
        version.bytes_read = version.size
        file = self.archive.open(version)
        is_packed = containers.is_packed(file.read(4))
        try:
            members = containers.members(file)
            members = {name: members[name] for name in sorted(members) if sources_for(self.station, path, name)}
            if not members:
                raise UnreadableFile("holds no table that `files` names")
        except UnreadableFile as error:
            version.documents.setdefault("", self._new_document()).failure = str(error)
            return
        for member, pieces in members.items():
            if member not in version.documents:
                version.documents[member] = self._new_document()
            document = version.documents[member]
            cursor = document.cursor.model_copy(deep=True) if document.cursor and may_resume else Cursor()
            is_finished = is_packed or survey.is_finished(entry, version)
            reader = DocumentReader(
                sources_for(self.station, path, member), self.site, self._hints, is_finished, cursor
            )
            self._read_document(document, reader, pieces, None if is_packed else file)
        _forget_bystanders(version)

    def _read_document(
        self, document: Document, reader: DocumentReader, pieces: containers.Pieces, plain: IO[bytes] | None
    ) -> None:
        cursor = reader.cursor
        tail = containers.pieces_from(plain, cursor.bytes) if plain and cursor.can_resume else None
        self.pending.discard(document.id)
        self.pending.replaced_after[document.id] = cursor.lines
        document.is_waiting = document.is_bystander = False
        try:
            for batch in reader.batches(pieces, tail):
                self.pending.add(document.id, *batch)
        except UnreadableFile as error:
            # Nothing of this reading is stored. What an earlier, shorter state of the file gave stays.
            self.pending.discard(document.id)
            document.failure, document.settled = str(error), {}
            document.is_bystander = not cursor.states
        else:
            document.failure, document.notes, document.rows_read = None, reader.notes(), cursor.rows
            document.is_waiting, document.rows_outside = cursor.is_waiting, cursor.rows_outside
            document.cursor = cursor if plain and cursor.can_resume else None
            steps = [step for state in cursor.states.values() if (step := state.habits.step_s)]
            document.finest_step_s = min(steps, default=None)
        document.borrowed = {}
        for key, state in cursor.states.items():
            place, habits = int(key.split(".")[0]), state.habits
            if habits.wants_order or habits.wants_step:
                document.borrowed[place] = self._hints.get(place, Hints())
            if not document.failure:
                document.settled[place] = Hints(
                    date_order=None if habits.wants_order else habits.date_order,
                    step_s=None if habits.wants_step else habits.step_s,
                )


def _forget_bystanders(version: Version) -> None:
    """Agencies pack descriptions beside the data. They are no failure, so long as there is data."""
    tables = {member: one for member, one in version.documents.items() if not one.is_bystander}
    if len(version.documents) > 1:
        version.documents = tables or dict(list(version.documents.items())[-1:])
