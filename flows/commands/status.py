"""The `status` command: what each station needs. It reads the store and local folders, and asks no server."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta

import duckdb

from heliograph.flows.attention import journal, troubles
from heliograph.flows.project import Project
from heliograph.flows.results import network
from heliograph.flows.results.output import TextFormat, print_rows
from heliograph.flows.results.run_summary import leading
from heliograph.flows.results.terminal import say
from heliograph.flows.steps.inventory import Inventory
from heliograph.flows.steps.survey import Survey
from heliograph.flows.store import catalog, damage, links
from heliograph.flows.store.layout import Damaged
from heliograph.schemas.channels import CHANNELS
from heliograph.schemas.errors import HeliographError
from heliograph.schemas.findings import finding_id
from heliograph.schemas.project_text import FILE_NAME
from heliograph.schemas.troubles import PROJECT, Trouble
from heliograph.schemas.units import DAY_S

_RECENT_DAYS = 30
_FINDINGS_SHOWN = 8
_NOTES_SHOWN = 4
_COLUMNS = ["station", "ok", "last_reading", "kind", "subject", "since", "message"]


def show_status(project: Project, stations: Sequence[str] | None, format: TextFormat) -> None:
    chosen = project.chosen(stations)
    with suppress(OSError, Damaged):  # the troubles say so
        if project.store.is_local and project.store.marker():
            catalog.prepare(project.store)  # a copy's catalog refuses to answer until then
    found = troubles.current(project, chosen, journal.load(project))
    by_station = {station: [one for one in found if one.station == station] for station in (PROJECT, *chosen)}
    if format == "json":
        _print_json(project, chosen, by_station)
    elif format != "text":
        print_rows(format, _COLUMNS, _rows(project, by_station))
    else:
        try:
            _print_text(project, chosen, by_station)
        except duckdb.Error:
            damage.refuse_altered(project.store, ("daily", "files", "findings", "estimated_monthly", "network_scores"))
            raise
        for line in () if stations else _former_stations(project):
            say(line)
    if needy := [station for station in chosen if by_station[station]]:
        raise HeliographError(f"{len(needy)} of {len(chosen)} stations need attention: {', '.join(needy[:20])}")
    if found:
        raise HeliographError("the project needs attention")


def _in_utc(moment: datetime | None) -> str | None:
    return f"{moment:%Y-%m-%dT%H:%M:%SZ}" if moment else None


def _last_reading(project: Project, station: str) -> str | None:
    with suppress(Damaged):  # the troubles say so
        if not project.file.stations[station].is_long_term:
            return _in_utc(troubles.last_reading(project.store.manifest(station)))
    return None


def _rows(project: Project, by_station: dict[str, list[Trouble]]) -> Iterator[list[object]]:
    """Yield a row for each trouble, and one for each station that has none."""
    for station, own in by_station.items():
        last = None if station == PROJECT else _last_reading(project, station)
        if not own and station != PROJECT:
            yield [station, True, last, None, None, None, None]
        for one in own:
            yield [station or None, False, last, one.kind, one.subject or None, _in_utc(one.since), one.message]


def _print_json(project: Project, chosen: list[str], by_station: dict[str, list[Trouble]]) -> None:
    survey = Survey(project)
    stations = [
        {
            "station": station,
            "ok": not by_station[station],
            "last_reading": _last_reading(project, station),
            "results": survey.results_state(station).name,
        }
        for station in chosen
    ]
    listed = [
        one.model_dump(mode="json") | {"station": one.station or None} for own in by_station.values() for one in own
    ]
    print(json.dumps({"ok": not listed, "troubles": listed, "stations": stations}, indent=2, ensure_ascii=False))


def _print_text(project: Project, chosen: list[str], by_station: dict[str, list[Trouble]]) -> None:
    for trouble in by_station[PROJECT]:
        say(f"! {trouble.message}", "alarm")
    sound = [station for station in chosen if not any(one.kind == "damaged" for one in by_station[station])]
    session, survey = None, Survey(project)
    with suppress(Damaged):  # the troubles say so
        session = catalog.snapshot(project.store, sound) if project.store.backend.listing(["manifests"]) else None
    for station in chosen:
        urgent = list(dict.fromkeys(one.message for one in by_station[station]))
        say(f"{station}: {'needs attention' if urgent else 'ok'}", "heading")
        for text in urgent:
            say(f"  ! {text}", "alarm")
        if session and station in sound:
            state = survey.results_state(station)
            is_told = any(one.kind in ("out_of_date", "not_ingested") for one in by_station[station])
            if state.name != "current" and not is_told:
                say(f"    {troubles.results_text(station, state)}")
            for text in _details(Inventory.of(project, station, with_remote=False), session, by_station[station]):
                say(f"    {text}")


def _former_stations(project: Project) -> Iterator[str]:
    with suppress(Damaged):
        for manifest in project.store.manifests():
            if manifest.current and manifest.station not in project.file.stations:
                yield (
                    f"{manifest.station}: no longer in {FILE_NAME}, but still in the tables; "
                    "`rename` passes its history to a new ID, and `withdraw --station` removes its tables"
                )


def _details(inventory: Inventory, session: duckdb.DuckDBPyConnection, urgent: list[Trouble]) -> Iterator[str]:
    """Yield what is worth knowing, and no trouble."""
    station, manifest, notes = inventory.station, inventory.manifest, inventory.ledger.notes
    last = troubles.last_reading(manifest)
    if not last or not manifest.last_reading:
        return
    step_s = manifest.last_reading[1]
    when = f"last reading {last:%Y-%m-%d}" + f" {last:%H:%M} UTC" * (step_s < DAY_S)
    yield "long-term monthly means, without a year" if inventory.described.is_long_term else when
    is_told = any(one.kind == "ingest_failed" or (one.kind, one.subject) == ("not_ingested", "files") for one in urgent)
    if not is_told and (changed := list(inventory.changed_files())):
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


def _past_findings(session: duckdb.DuckDBPyConnection, station: str, urgent: list[Trouble]) -> Iterator[str]:
    found = catalog.rows(session, "FROM findings WHERE station = ? ORDER BY channel", [station])
    lasting = {one.finding for one in urgent}
    past = [one for one in found if finding_id(station, one) not in lasting]
    yield from map(troubles.finding_text, leading(past, _FINDINGS_SHOWN))
    if len(past) > _FINDINGS_SHOWN:
        yield f"and {len(past) - _FINDINGS_SHOWN:,} more in the table `findings`"
