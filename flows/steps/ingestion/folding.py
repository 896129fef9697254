"""Reducing a file's replaced versions to the lines that its next issue lacks, so that the archive holds each line once.

Those lines go on at the end of an excerpt, which is a version too. No line is given up here, whatever the description.
A reading only says where the header is, and when the next issue is fit to stand for the lines that it shares.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from heliograph.flows.store import disk
from heliograph.flows.store.archive import Archive, members_of
from heliograph.flows.store.ledger import Entry, Excerpt, Files, Version
from heliograph.schemas.errors import UnreadableFile
from heliograph.transforms.reading import excerpts
from heliograph.transforms.reading.excerpts import Dropped, Issue
from heliograph.transforms.reading.precedence import Stretch

# Agencies put the dates into a member's name. Among more new names than this, none is looked for.
_MOST_RENAMED_MEMBERS = 20
# A short file that is replaced so often is a logger's, like today's totals. Before that each issue can be withdrawn.
_ISSUES_BY_HAND = 5


class _Change(NamedTuple):
    """What became of one table from a version to the next."""

    old: Issue
    dropped: Dropped
    new_member: str | None
    """None if no table continues it."""


def fold_replaced_versions(archive: Archive, files: Files) -> Files:
    return {path: _folded(archive, entry) if len(entry.versions) > 1 else entry for path, entry in files.items()}


def _folded(archive: Archive, entry: Entry) -> Entry:
    settled, waiting = list[Version](), list(entry.versions)
    while waiting:
        version = waiting.pop(0)
        is_open = not (version.excerpt or version.stays_whole or version.is_lost)
        if not is_open or (place := _successor(version, waiting)) is None:
            settled.append(version)
        elif changes := _changes(archive, version, waiting[place]):
            settled = _with_dropped_lines(archive, settled, version, waiting[place], changes)
            if version.is_withdrawn:
                waiting[place] = waiting[place].but(is_withdrawn=True, bytes_read=None, documents={})
        else:
            settled.append(version.but(stays_whole=True))
    return entry.but(versions=settled)


def _is_accepted(version: Version) -> bool:
    return bool(version.documents) and not any(one.failure for one in version.documents.values())


def _successor(version: Version, later: Sequence[Version]) -> int | None:
    """Return the place of the version to compare with. One whose rows have counted waits for one that is accepted."""
    needs_accepted = version.accepted and not version.is_withdrawn
    whole = ((place, one) for place, one in enumerate(later) if not one.excerpt and not one.is_lost)
    return next((place for place, one in whole if _is_accepted(one) or not needs_accepted), None)


def _are_alike(old: Version, new: Version) -> bool:
    """Whether both are accepted, or neither ever was. Else refused rows would count, or sound ones be refused."""
    if not old.accepted:
        return not new.accepted and not new.is_withdrawn
    return _is_accepted(old) and all(size == old.size for sizes in old.accepted.values() for size in sizes.values())


def _changes(archive: Archive, old: Version, new: Version) -> dict[str, _Change] | None:
    """Return what became of each table, by member; or None if the old version must stay whole."""
    if not old.is_withdrawn and not _are_alike(old, new):
        return None
    if any(one.rows_read and not one.outline for one in old.documents.values()):
        return None  # its lines are no rows
    try:
        before, after = _issues(archive, old), _issues(archive, new)
    except UnreadableFile:
        return None
    renamed = after.keys() - before.keys()
    changes = {}
    for member, issue in before.items():
        names = [member] if member in after else sorted(renamed) if len(renamed) <= _MOST_RENAMED_MEMBERS else []
        fit = [name for name in names if _may_continue(old, member, new, name)]
        changes[member] = _change(
            issue, {name: after[name] for name in fit}, is_often_replaced=old.number > _ISSUES_BY_HAND
        )
    if not any(change.new_member is not None for change in changes.values()):
        return None
    # A withdrawn file stays so while it only grows or slides. A correction counts.
    tables = [change.dropped for member, change in changes.items() if member in old.accepted or not old.accepted]
    is_corrected = any(dropped.has_rows and not dropped.has_slid for dropped in tables)
    return None if old.is_withdrawn and is_corrected else changes


def _issues(archive: Archive, version: Version) -> dict[str, Issue]:
    outlines = {member: document.outline for member, document in version.documents.items()}
    members = members_of(version, archive.open(version))
    return excerpts.read_issues(members, outlines)


def _may_continue(old: Version, member: str, new: Version, name: str) -> bool:
    before, after = old.documents.get(member), new.documents.get(name)
    if not before or not before.rows_read:
        return True
    # Where only the header has the year, the nights of two years are the same lines.
    return after is not None and (not before.lines_by_year or bool(before.lines_by_year.keys() & after.lines_by_year))


def _change(old: Issue, candidates: Mapping[str, Issue], is_often_replaced: bool) -> _Change:
    """Return the change to the candidate that continues the table best."""
    compared = (_Change(old, excerpts.dropped(old, new), name) for name, new in candidates.items())
    continued = [one for one in compared if one.dropped.is_continued or (one.dropped.is_short and is_often_replaced)]
    if continued:
        return min(continued, key=lambda change: len(change.dropped.lines))
    # A zip of the latest days loses whole members.
    return _Change(old, excerpts.dropped(old, excerpts.NOTHING)._replace(has_slid=not candidates), None)


def _with_dropped_lines(
    archive: Archive, versions: list[Version], old: Version, new: Version, changes: Mapping[str, _Change]
) -> list[Version]:
    """Return the versions with the old one's dropped lines, in the excerpts that go on from it or in new ones."""
    versions = list(versions)
    for member, change in changes.items():
        columns = disk.digest(b"\n".join(change.old.column_lines))[:8]
        place = next(_places_of_excerpt(versions, old, member, columns), None)
        if place is None:
            if not change.dropped.lines and not change.dropped.open_line:
                continue
            place = len(versions)
            versions.append(_begun(archive, old, member, change.old, columns))
        goes_on_from = None if change.new_member is None else (new.number, change.new_member)
        versions[place] = _extended(archive, versions[place], change, old.left_at, goes_on_from)
    return versions


def _places_of_excerpt(versions: Sequence[Version], old: Version, member: str, columns: str) -> Iterator[int]:
    for place, version in enumerate(versions):
        excerpt, is_alike = version.excerpt, not version.is_lost and version.is_withdrawn == old.is_withdrawn
        if excerpt and is_alike and excerpt.goes_on_from == (old.number, member) and excerpt.columns == columns:
            yield place


def _begun(archive: Archive, old: Version, member: str, issue: Issue, columns: str) -> Version:
    """Return an excerpt that has only its beginning, which any other line of the file outranks."""
    excerpt = Excerpt(member=member, line_count=len(issue.beginning), stretches=[Stretch(turn=0)], columns=columns)
    accepted: dict[str, dict[str, int]] = {member: {}} if member in old.accepted else {}
    version = Version(number=old.number, is_withdrawn=old.is_withdrawn, excerpt=excerpt, accepted=accepted)
    return archive.appended(version, b"".join(line + b"\n" for line in issue.beginning))


def _extended(
    archive: Archive, version: Version, change: _Change, turn: int, goes_on_from: tuple[int, str] | None
) -> Version:
    assert version.excerpt
    dropped, lines = change.dropped, list(change.dropped.lines)
    stretches, line_count = list(version.excerpt.stretches), version.excerpt.line_count
    if dropped.is_only_slide and stretches[-1].is_slide and stretches[-1].turn == turn - 1:
        # Nothing else has left meanwhile, so the rows go on in one stretch, and the ledger does not grow.
        stretches[-1] = stretches[-1]._replace(turn=turn)
    elif lines:
        stretches.append(Stretch(line_count + 1, turn, is_slide=dropped.is_only_slide))
    if dropped.open_line:
        stretches.append(Stretch(line_count + len(lines) + 1, turn, may_be_cut=bool(change.old.outline.open_line)))
        # To the reader a NUL stands for lost bytes.
        lines.append(dropped.open_line + b"\0" * change.old.outline.ends_cut)
    is_rotation = change.new_member is not None and not dropped.is_continued
    excerpt = version.excerpt.but(
        stretches=stretches,
        line_count=line_count + len(lines),
        is_routine=version.excerpt.is_routine or dropped.has_slid or is_rotation,
        goes_on_from=goes_on_from,
    )
    return archive.appended(version, b"".join(line + b"\n" for line in lines)).but(excerpt=excerpt, left_at=turn)
