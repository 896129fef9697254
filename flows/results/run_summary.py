"""What a run prints when it ends."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from heliograph.flows.attention.troubles import finding_text, finding_title, stored_findings
from heliograph.flows.project import Project
from heliograph.flows.results.terminal import say
from heliograph.flows.steps.declared import FLOWS
from heliograph.flows.steps.outcome import Outcome, StationsFailed
from heliograph.schemas.errors import HeliographError
from heliograph.schemas.findings import finding_id, is_minor, telling_order
from heliograph.schemas.troubles import Trouble

COLUMNS = ["station", "done", "rows_read", "rows_kept", "rows_merged", "rows_rejected", "failures", "needs_attention"]

# With more stations than this, only those with something wrong are named, and briefly.
_STATIONS_SHOWN = 12
_FINDINGS_SHOWN, _FINDINGS_SHOWN_BRIEFLY = 12, 1
_TROUBLES_SHOWN = 30
_NAMES_SHOWN = 4
_FILE_TROUBLES = ("file_failed", "source_failed", "lost")
_FLOW_TROUBLES = [f"{flow}_failed" for flow in FLOWS]


def print_summary(project: Project, outcomes: Sequence[Outcome]) -> None:
    """Print what was done to each station, then raise if anything failed."""
    print_stations(project, outcomes)
    if any(outcome.failures for outcome in outcomes):
        raise StationsFailed(outcomes)


def print_stations(project: Project, outcomes: Sequence[Outcome]) -> dict[str | None, str]:
    """Print what was done to each, and what was found. Return the title of each finding told, by its ID."""
    stations = _by_station(outcomes)
    findings = {station: _findings(project, station, own) for station, own in stations.items()}
    shown, is_brief = list(stations), len(stations) > _STATIONS_SHOWN
    if is_brief:
        findings = {name: [one for one in own if not is_minor(one)] for name, own in findings.items()}
        notable = [name for name, own in stations.items() if findings[name] or _has_failed(own)]
        say(_totals(stations, len(notable)), "heading")
        shown = sorted(notable, key=lambda name: not _has_failed(stations[name]))[:_STATIONS_SHOWN]
    told: dict[str | None, str] = {}
    most = _FINDINGS_SHOWN_BRIEFLY if is_brief else _FINDINGS_SHOWN
    for station in shown:
        own = stations[station]
        say(f"{station}:" if is_brief and not _has_failed(own) else f"{station}: {_done(own)}", "heading")
        for finding in leading(findings[station], most):
            say(f"  {finding_text(finding)}", "aside" if is_minor(finding) else None)
            told[finding_id(station, finding)] = finding_title(finding)
        if len(findings[station]) > most:
            say(f"  and {len(findings[station]) - most:,} more in the table `findings`", "aside")
        for note in (note for one in own for note in one.notes):
            say(f"  {note}")
    return told


def print_troubles(troubles: Sequence[Trouble], outcomes: Sequence[Outcome], told: Mapping[str | None, str]) -> None:
    """Print them on stderr, so that cron mails them. What has been said once is not spelled out again."""
    failed = [one for one in outcomes if one.failures]
    errors = {(one.station, kind) for one in failed for kind in (_FLOW_TROUBLES if one.has_stopped else _FILE_TROUBLES)}
    stations_with: dict[str, dict[str, None]] = {}
    for trouble in (one for one in troubles if (one.station, one.kind) not in errors):
        stations_with.setdefault(told.get(trouble.finding, trouble.message), {})[trouble.station] = None
    lines = [f"{_names(list(names))}: {text}".removeprefix(": ") for text, names in stations_with.items()]
    for line in lines[:_TROUBLES_SHOWN]:
        say(f"needs attention: {line}", "alarm", sys.stderr)
    if len(lines) > _TROUBLES_SHOWN:
        say(f"and {len(lines) - _TROUBLES_SHOWN:,} more things need attention", "alarm", sys.stderr)


def _names(stations: list[str]) -> str:
    more = len(stations) - _NAMES_SHOWN
    return ", ".join(stations[:_NAMES_SHOWN]) + f" and {more:,} more" * (more > 0)


def rows(outcomes: Sequence[Outcome], troubles: Sequence[Trouble]) -> Iterator[list[object]]:
    """Yield a row of `COLUMNS` for each station."""
    needy = {one.station for one in troubles}
    for station, own in _by_station(outcomes).items():
        counts = {name: count for one in own for name, count in one.rows.items()}
        done = "; ".join(one.done for one in own if one.done)
        failures = " | ".join(text for one in own for text in one.failures)
        yield [station, done or None, *map(counts.get, COLUMNS[2:-2]), failures or None, station in needy]


def leading(findings: Sequence[Mapping[str, Any]], most: int) -> list[Mapping[str, Any]]:
    """Return the `most` weightiest findings, and among equals the latest, in the order in which they are told."""
    latest_first = sorted(findings, key=lambda one: one["last_date"], reverse=True)
    return sorted(sorted(latest_first, key=lambda one: telling_order(one)[:-1])[:most], key=telling_order)


def _by_station(outcomes: Sequence[Outcome]) -> dict[str, list[Outcome]]:
    grouped: dict[str, list[Outcome]] = {}
    for outcome in outcomes:
        grouped.setdefault(outcome.station, []).append(outcome)
    return grouped


def _findings(project: Project, station: str, outcomes: list[Outcome]) -> list[dict[str, Any]]:
    """Return the station's findings but for gaps, if the run had any.

    They are read from the store, since the neighbours may have amended what ingestion found.
    """
    if any(len(one.findings) > len(one.notes) for one in outcomes):
        with suppress(HeliographError, OSError):  # the troubles tell of damage
            return [one for one in stored_findings(project, project.store.manifest(station)) if one["kind"] != "gap"]
    return []


def _has_failed(outcomes: list[Outcome]) -> bool:
    return any(one.failures for one in outcomes)


def _done(outcomes: list[Outcome]) -> str:
    failures = sum(len(one.failures) for one in outcomes)
    failed = [f"{failures} failure{'s' * (failures > 1)}"] if failures else []
    return "; ".join([*(one.done for one in outcomes if one.done), *failed]) or "nothing new"


def _totals(stations: Mapping[str, list[Outcome]], notable: int) -> str:
    changed = sum(any(one.done for one in own) for own in stations.values())
    parts = [f"{changed:,} updated" if changed else "nothing new"]
    if counts := [one.rows for own in stations.values() for one in own if one.rows]:
        read, rejected = (sum(one[name] for one in counts) for name in ("rows_read", "rows_rejected"))
        parts.append(f"{read:,} rows read, {rejected:,} of them rejected")
    if notable:
        first = f", of which the first {_STATIONS_SHOWN} follow" * (notable > _STATIONS_SHOWN)
        parts.append(f"{notable:,} with failures or findings{first}")
    return f"{len(stations):,} stations: {'; '.join(parts)}"
