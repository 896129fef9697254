"""The `status` command: what each station needs. It reads the store and local folders, and asks no server."""

from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, timedelta

from duckdb import DuckDBPyConnection

from heliograph.flows.project import Project
from heliograph.flows.results.output import printable
from heliograph.flows.steps.due import Inventory, recipe, silence
from heliograph.flows.store import catalog
from heliograph.schemas.channels import CHANNELS
from heliograph.schemas.errors import HeliographError
from heliograph.schemas.findings import is_open
from heliograph.schemas.project_text import FILE_NAME
from heliograph.schemas.units import DAY_S

_RECENT_DAYS = 30
_FINDINGS_SHOWN = 8

Line = tuple[bool, str]
"""Whether it needs attention, and what to say."""


def show_status(project: Project, stations: Sequence[str] | None) -> None:
    chosen, session, needy = project.chosen(stations), catalog.snapshot(project.store), []
    for station in chosen:
        lines = list(_lines(Inventory.of(project, station, with_remote=False), session))
        needs_attention = any(is_urgent for is_urgent, _ in lines)
        if needs_attention:
            needy.append(station)
        print(printable(f"{station}: {'needs attention' if needs_attention else 'ok'}"))
        for is_urgent, text in lines:
            print(printable(f"  {'!' if is_urgent else ' '} {text}"))
    for manifest in () if stations else project.store.manifests():
        if manifest.current and manifest.station not in project.file.stations:
            print(printable(f"{manifest.station}: no longer in {FILE_NAME}; `withdraw --station` removes its tables"))
    if needy:
        raise HeliographError(f"{len(needy)} of {len(chosen)} stations need attention: {', '.join(needy[:20])}")


def _lines(inventory: Inventory, session: DuckDBPyConnection) -> Iterator[Line]:
    project, station, manifest = inventory.project, inventory.station, inventory.manifest
    yield from ((True, failure) for failure in inventory.failures())
    if not manifest.current:
        yield True, "not ingested yet; run `heliograph run`"
        return
    if damaged := project.store.damaged(manifest):
        yield True, f"{damaged[0]} is damaged; `heliograph ingest` rebuilds it"
        return
    if inventory.ledger.recipe != recipe(project, station):
        yield True, "its description or the processing has changed; run `heliograph run`"
    if not manifest.last_reading:
        yield True, "no readings yet"
        return
    end_s, step_s = manifest.last_reading
    last = datetime.fromtimestamp(0, UTC) + timedelta(seconds=end_s - (step_s >= DAY_S))
    yield False, f"last reading {last:%Y-%m-%d}" + f" {last:%H:%M} UTC" * (step_s < DAY_S)
    if silent := silence(project, station, manifest):
        yield True, silent
    if step_s <= DAY_S:
        yield from _completeness(session, station, last.date() - timedelta(step_s < DAY_S))
    [(rejected,)] = session.execute("SELECT sum(rows_rejected) FROM files WHERE station = ?", [station]).fetchall()
    if rejected:
        yield False, f"rejected rows: {rejected:,}, in the table `rejected_rows`"
    yield from _findings(session, station, last.date())


def _completeness(session: DuckDBPyConnection, station: str, last: date) -> Iterator[Line]:
    columns = [kind.total_column for kind in CHANNELS.values()]
    counts = ", ".join(f"count({name}), count({name}) FILTER (date > $since)" for name in columns)
    query = f"SELECT min(date), {counts} FROM daily WHERE station = $station AND date <= $last"
    since = last - timedelta(_RECENT_DAYS)
    [(first, *found)] = session.execute(query, {"station": station, "since": since, "last": last}).fetchall()
    pairs = zip(CHANNELS.values(), found[::2], found[1::2], strict=True)
    if told := [f"{kind.title} {recent}" for kind, ever, recent in pairs if ever]:
        yield False, f"complete days among its last {min(_RECENT_DAYS, (last - first).days + 1)}: {', '.join(told)}"


def _findings(session: DuckDBPyConnection, station: str, last: date) -> Iterator[Line]:
    query = "FROM findings WHERE station = ? ORDER BY kind = 'gap', last_date DESC, channel"
    rows = [
        (is_open(row["kind"], row["last_date"], last), "{kind}, {first_date} to {last_date}: {message}".format(**row))
        for row in catalog.rows(session, query, [station])
    ]
    rows.sort(key=lambda line: not line[0])
    shown = max(_FINDINGS_SHOWN, sum(is_urgent for is_urgent, _ in rows))
    yield from rows[:shown]
    if len(rows) > shown:
        yield False, f"and {len(rows) - shown:,} more in the table `findings`"
