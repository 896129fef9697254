"""Reducing a file's replaced versions to the lines that its next issue lacks, so that the archive holds each line once.

Those lines go on at the end of an excerpt, which is a version too. No line is given up here, whatever the description.
A reading only says where the header is, and when the next issue is fit to stand for the lines that it shares.
"""

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from heliograph.flows.store import disk
from heliograph.flows.store.archive import Archive, members_of
from heliograph.flows.store.ledger import Entry, Excerpt, Files, Version
from heliograph.schemas.errors import UnreadableFile
from heliograph.transforms.reading import excerpts
from heliograph.transforms.reading.excerpts import Dropped, Issue
from heliograph.transforms.reading.state import Stretch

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
    corrects_last_line: bool = False


class _Lines(NamedTuple):
    """Lines for an excerpt."""

    lines: list[bytes]
    stretch: Stretch


def fold_replaced_versions(archive: Archive, files: Files) -> Files:
    return {path: _folded(archive, entry) if len(entry.versions) > 1 else entry for path, entry in files.items()}


def _folded(archive: Archive, entry: Entry) -> Entry:
    settled, waiting = list[Version](), list(entry.versions)
    while waiting:
        version = waiting.pop(0)
        is_open = not (version.excerpt or version.stays_whole or version.is_lost)
        if not is_open or (place := _successor(version, waiting)) is None:
            settled.append(version)
            continue
        successor = waiting[place]
        changes = _changes(archive, version, successor, has_slid_before=any(one.has_slid_out for one in settled))
        if any(change.corrects_last_line for change in changes.values()):
            successor = successor.but(corrected_at=successor.size)
        if _are_alike(version, successor) and any(change.new_member is not None for change in changes.values()):
            settled = _with_dropped_lines(archive, settled, version, successor, changes)
            if version.is_withdrawn:
                successor = successor.but(is_withdrawn=True, bytes_read=None, documents={})
        else:
            settled.append(version.but(stays_whole=True))
        waiting[place] = successor
    return entry.but(versions=settled)


def _is_accepted(version: Version) -> bool:
    return bool(version.documents) and not any(one.failure for one in version.documents.values())


def _successor(version: Version, later: Sequence[Version]) -> int | None:
    """Return the place of the version to compare with. One whose rows have counted waits for one that is accepted."""
    whole = ((place, one) for place, one in enumerate(later) if not one.excerpt and not one.is_lost)
    return next((place for place, one in whole if _is_accepted(one) or not version.accepted), None)


def _are_alike(old: Version, new: Version) -> bool:
    """Whether both are accepted, or neither ever was. Else refused rows would count, or sound ones be refused."""
    if not old.accepted:
        return not new.accepted and old.is_withdrawn >= new.is_withdrawn
    is_all_accepted = all(size == old.size for sizes in old.accepted.values() for size in sizes.values())
    return old.is_withdrawn or (_is_accepted(old) and is_all_accepted)


def _changes(archive: Archive, old: Version, new: Version, has_slid_before: bool) -> dict[str, _Change]:
    """Return what became of each table, by member; nothing if the versions cannot be compared."""
    if any(one.rows_read and not one.outline for one in old.documents.values()):
        return {}  # its lines are no rows
    try:
        before, after = _issues(archive, old), _issues(archive, new)
    except UnreadableFile:
        return {}
    renamed, changes = after.keys() - before.keys(), {}
    for member, issue in before.items():
        names = [member] if member in after else sorted(renamed) if len(renamed) <= _MOST_RENAMED_MEMBERS else []
        candidates = {name: after[name] for name in names if _may_continue(old, member, new, name)}
        changes[member] = _change(old, member, issue, candidates, has_slid_before)
    # A description beside the data goes on whatever they hold.
    tables = [changes[member] for member in old.accepted if member in changes] or list(changes.values())
    return changes if len(before) == 1 or any(change.new_member is not None for change in tables) else {}


def _issues(archive: Archive, version: Version) -> dict[str, Issue]:
    outlines = {
        member: document.outline.model_copy(update={"open_line": version.line_that_may_be_cut(member)})
        for member, document in version.documents.items()
        if document.outline
    }
    members = members_of(version, archive.open(version))
    return excerpts.read_issues(members, outlines)


def _may_continue(old: Version, member: str, new: Version, name: str) -> bool:
    before, after = old.documents.get(member), new.documents.get(name)
    if not before or not before.rows_read:
        return True
    # Where only the header has the year, the nights of two years are the same lines.
    return after is not None and (not before.lines_by_year or bool(before.lines_by_year.keys() & after.lines_by_year))


def _change(old: Version, member: str, issue: Issue, candidates: Mapping[str, Issue], has_slid_before: bool) -> _Change:
    """Return the change to the candidate that continues the table best."""
    is_description = bool(old.accepted) and member not in old.accepted
    is_loggers = old.number > _ISSUES_BY_HAND and not old.is_withdrawn

    def goes_on(dropped: Dropped) -> bool:
        is_short_record = dropped.is_short and (is_loggers or is_description)
        return dropped.is_continued or is_short_record or (dropped.is_part and old.is_withdrawn)

    compared = [
        _Change(issue, excerpts.dropped(issue, new, has_slid_before), name, excerpts.corrects_last_line(issue, new))
        for name, new in candidates.items()
    ]
    if continued := [change for change in compared if goes_on(change.dropped)]:
        return min(continued, key=lambda change: len(change.dropped.slid_out) + len(change.dropped.changed))
    corrects_last_line = any(change.corrects_last_line for change in compared)
    return _Change(issue, excerpts.dropped(issue, excerpts.NOTHING), None, corrects_last_line)


def _with_dropped_lines(
    archive: Archive, versions: list[Version], old: Version, new: Version, changes: Mapping[str, _Change]
) -> list[Version]:
    """Return the versions with the old one's dropped lines, in the excerpts that go on from it or in new ones.

    Rows that slide out have an excerpt of their own, so that a deleted row is told of, and can be withdrawn alone.
    """
    versions = list(versions)
    for (member, change), has_slid_out in itertools.product(changes.items(), (True, False)):
        columns = disk.digest(b"\n".join(change.old.column_lines))[:8]
        wanted = Excerpt(member=member, columns=columns, has_slid_out=has_slid_out, goes_on_from=(old.number, member))
        place = next((place for place, one in enumerate(versions) if _goes_on(one, old, wanted)), None)
        added = _dropped_lines(old, new, member, change, has_slid_out)
        if place is None and added:
            place = len(versions)
            versions.append(_begun(archive, old, change.old, wanted))
        if place is not None:
            goes_on_from = None if change.new_member is None else (new.number, change.new_member)
            versions[place] = _extended(archive, versions[place], added, goes_on_from)
    return versions


def _dropped_lines(old: Version, new: Version, member: str, change: _Change, has_slid_out: bool) -> list[_Lines]:
    """Return those that have slid out, or else the others."""
    dropped, stretch = change.dropped, Stretch(turn=old.left_at)
    slid, others = [_Lines(dropped.slid_out, stretch._replace(is_slide=True))], [_Lines(dropped.changed, stretch)]
    if dropped.open_line:
        # To the reader a NUL stands for lost bytes.
        line = dropped.open_line + b"\0" * (change.old.outline.ending == "cut")
        others.append(_Lines([line], stretch._replace(may_be_cut=bool(change.old.outline.open_line))))
    # A short file loses all its rows in the ordinary course, and a zip of the latest days whole members.
    has_made_way = member not in new.documents and bool(new.documents.keys() - old.documents.keys())
    if not dropped.is_continued and (change.new_member is not None or has_made_way):
        slid, others = slid + others, []
    return [one for one in (slid if has_slid_out else others) if one.lines]


def _goes_on(version: Version, old: Version, wanted: Excerpt) -> bool:
    if not (own := version.excerpt) or version.is_lost or version.is_withdrawn != old.is_withdrawn:
        return False
    return (own.goes_on_from, own.columns, own.has_slid_out) == (
        wanted.goes_on_from,
        wanted.columns,
        wanted.has_slid_out,
    )


def _begun(archive: Archive, old: Version, issue: Issue, excerpt: Excerpt) -> Version:
    """Return an excerpt that has only its beginning."""
    excerpt = excerpt.but(line_count=len(issue.beginning), stretches=[Stretch(turn=0)])
    accepted: dict[str, dict[str, int]] = {excerpt.member: {}} if excerpt.member in old.accepted else {}
    version = Version(number=old.number, is_withdrawn=old.is_withdrawn, excerpt=excerpt, accepted=accepted)
    return archive.appended(version, b"".join(line + b"\n" for line in issue.beginning))


def _extended(
    archive: Archive, version: Version, added: Sequence[_Lines], goes_on_from: tuple[int, str] | None
) -> Version:
    assert version.excerpt
    stretches, line_count = list(version.excerpt.stretches), version.excerpt.line_count
    for lines, stretch in added:
        if stretch.is_slide and stretches[-1].is_slide and stretches[-1].turn == stretch.turn - 1:
            # Nothing else has left meanwhile, so the rows go on in one stretch, and the ledger does not grow.
            stretches[-1] = stretches[-1]._replace(turn=stretch.turn)
        else:
            stretches.append(stretch._replace(first_line=line_count + 1))
        line_count += len(lines)
    excerpt = version.excerpt.but(stretches=stretches, line_count=line_count, goes_on_from=goes_on_from)
    text = b"".join(line + b"\n" for one in added for line in one.lines)
    return archive.appended(version, text).but(excerpt=excerpt, left_at=stretches[-1].turn)
