"""The `status` command: what each station needs. It reads the store and local folders, and asks no server."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, timedelta

import duckdb

from heliograph.flows.attention import journal, troubles
from heliograph.flows.project import Project
from heliograph.flows.results import network
from heliograph.flows.results.output import printable
from heliograph.flows.steps.due import Inventory
from heliograph.flows.store import catalog, damage, links
from heliograph.flows.store.layout import Damaged
from heliograph.schemas.channels import CHANNELS
from heliograph.schemas.errors import HeliographError
from heliograph.schemas.project_text import FILE_NAME
from heliograph.schemas.troubles import PROJECT, Trouble
from heliograph.schemas.units import DAY_S

_RECENT_DAYS = 30
_FINDINGS_SHOWN = 8
_NOTES_SHOWN = 4


def show_status(project: Project, stations: Sequence[str] | None, as_json: bool = False) -> None:
    chosen = project.chosen(stations)
    found = troubles.current(project, chosen, journal.load(project))
    by_station = {station: [one for one in found if one.station == station] for station in (PROJECT, *chosen)}
    if as_json:
        _print_json(project, chosen, by_station)
    else:
        try:
            _print_text(project, chosen, by_station)
        except duckdb.Error:
            damage.refuse_altered(project.store, ("daily", "files", "findings", "estimated_monthly", "network_scores"))
            raise
        for line in () if stations else _former_stations(project):
            print(printable(line))
    if needy := [station for station in chosen if by_station[station]]:
        raise HeliographError(f"{len(needy)} of {len(chosen)} stations need attention: {', '.join(needy[:20])}")
    if found:
        raise HeliographError("the project needs attention")


def _print_json(project: Project, chosen: list[str], by_station: dict[str, list[Trouble]]) -> None:
    lasts = {station: troubles.last_reading(project.store.manifest(station)) for station in chosen}
    stations = [
        {"station": station, "ok": not by_station[station], "last_reading": last and f"{last:%Y-%m-%dT%H:%M:%SZ}"}
        for station, last in lasts.items()
    ]
    listed = [
        one.model_dump(mode="json") | {"station": one.station or None} for own in by_station.values() for one in own
    ]
    print(json.dumps({"ok": not listed, "troubles": listed, "stations": stations}, indent=2, ensure_ascii=False))


def _print_text(project: Project, chosen: list[str], by_station: dict[str, list[Trouble]]) -> None:
    for trouble in by_station[PROJECT]:
        print(printable(f"! {trouble.message}"))
    sound = [station for station in chosen if not any(one.kind == "damaged" for one in by_station[station])]
    session = None
    with suppress(Damaged):  # the troubles say so
        session = catalog.snapshot(project.store, sound) if project.store.backend.listing(["manifests"]) else None
    for station in chosen:
        urgent = list(dict.fromkeys(one.message for one in by_station[station]))
        print(printable(f"{station}: {'needs attention' if urgent else 'ok'}"))
        for text in urgent:
            print(printable(f"  ! {text}"))
        if session and station in sound:
            for text in _details(Inventory.of(project, station, with_remote=False), session, urgent):
                print(printable(f"    {text}"))


def _former_stations(project: Project) -> Iterator[str]:
    with suppress(Damaged):
        for manifest in project.store.manifests():
            if manifest.current and manifest.station not in project.file.stations:
                yield (
                    f"{manifest.station}: no longer in {FILE_NAME}, but still in the tables; "
                    "`rename` passes its history to a new ID, and `withdraw --station` removes its tables"
                )


def _details(inventory: Inventory, session: duckdb.DuckDBPyConnection, urgent: list[str]) -> Iterator[str]:
    """What is worth knowing, and no trouble."""
    station, manifest, notes = inventory.station, inventory.manifest, inventory.ledger.notes
    last = troubles.last_reading(manifest)
    if not last or not manifest.last_reading:
        return
    step_s = manifest.last_reading[1]
    yield f"last reading {last:%Y-%m-%d}" + f" {last:%H:%M} UTC" * (step_s < DAY_S)
    if (changed := list(inventory.changed_files())) and not any("not ingested" in text for text in urgent):
        yield f"{troubles.not_ingested(changed)} yet"
    if links.stale(inventory.project.store, manifest):
        yield "its files in the store's folder tables/ are out of date; the next run renews them"
    yield from notes[-_NOTES_SHOWN:]
    if len(notes) > _NOTES_SHOWN:
        yield f"and {len(notes) - _NOTES_SHOWN:,} more such notes in the table `files`"
    if step_s <= DAY_S:
        yield from _completeness(session, station, last.date() - timedelta(step_s < DAY_S))
    [(rejected,)] = session.execute("SELECT sum(rows_rejected) FROM files WHERE station = ?", [station]).fetchall()
    if rejected:
        yield f"rejected rows: {rejected:,}, in the table `rejected_rows`"
    yield from network.regional_in_use(session, station)
    yield from _past_findings(session, station, urgent)


def _completeness(session: duckdb.DuckDBPyConnection, station: str, last: date) -> Iterator[str]:
    columns = [kind.total_column for kind in CHANNELS.values()]
    counts = ", ".join(f"count({name}), count({name}) FILTER (date > $since)" for name in columns)
    query = f"SELECT min(date), {counts} FROM daily WHERE station = $station AND date <= $last"
    since = last - timedelta(_RECENT_DAYS)
    [(first, *found)] = session.execute(query, {"station": station, "since": since, "last": last}).fetchall()
    pairs = zip(CHANNELS.values(), found[::2], found[1::2], strict=True)
    if told := [f"{kind.title} {recent}" for kind, ever, recent in pairs if ever]:
        yield f"complete days among its last {min(_RECENT_DAYS, (last - first).days + 1)}: {', '.join(told)}"


def _past_findings(session: duckdb.DuckDBPyConnection, station: str, urgent: list[str]) -> Iterator[str]:
    query = "FROM findings WHERE station = ? ORDER BY kind = 'gap', last_date DESC, channel"
    texts = [text for text in map(troubles.finding_text, catalog.rows(session, query, [station])) if text not in urgent]
    yield from texts[:_FINDINGS_SHOWN]
    if len(texts) > _FINDINGS_SHOWN:
        yield f"and {len(texts) - _FINDINGS_SHOWN:,} more in the table `findings`"
