"""What needs attention now. It reads the store and local folders, and asks no file server."""

import os
import shutil
import time
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, date, datetime, timedelta
from functools import partial
from itertools import islice
from typing import Any, Literal

from cronsim import CronSim

from heliograph.flows.attention import runs
from heliograph.flows.attention.journal import Journal, lacked_room_ms
from heliograph.flows.project import Project
from heliograph.flows.sources.credentials import is_url, public
from heliograph.flows.sources.patterns import names_file
from heliograph.flows.steps.declared import FLOWS
from heliograph.flows.steps.inventory import Inventory, has_ended
from heliograph.flows.steps.survey import ResultsState, Survey
from heliograph.flows.store import ledger
from heliograph.flows.store.layout import Damaged, Manifest
from heliograph.flows.store.ledger import Failure
from heliograph.flows.store.transaction import Transaction
from heliograph.schemas import clocks
from heliograph.schemas.errors import HeliographError, UsageError
from heliograph.schemas.findings import finding_id, is_open, telling_order
from heliograph.schemas.operating import Schedules
from heliograph.schemas.series import Series
from heliograph.schemas.source_keys import NOMINAL_YEAR
from heliograph.schemas.troubles import PROJECT, Trouble
from heliograph.schemas.units import DAY_S, HOUR_S

_FULL_DISK_BYTES = 1 << 20
_LOOKS = 3
_HISTORY_AFTER = timedelta(days=30)
_EPOCH = date(1970, 1, 1)


def current(project: Project, stations: Sequence[str], journal: Journal) -> list[Trouble]:
    """Return the project's own troubles, and those of these stations."""
    journal = journal.with_killed(runs.killed(project).values())
    found = [*_failed_steps(PROJECT, journal), *(one for one in journal.troubles if one.kind == "notify_failed")]
    survey = Survey(project)
    for station in stations:
        found += _station_troubles(project, station, journal, survey)
    since = {one.key: one.since for one in journal.troubles}
    return list({one.key: one.model_copy(update={"since": since.get(one.key)}) for one in found}.values())


def _failed_steps(station: str, journal: Journal) -> Iterator[Trouble]:
    for step, why in journal.failed_steps.get(station, {}).items():
        yield Trouble(station=station, kind=f"{step}_failed", message=f"the last `{step}` failed: {why}")


def _station_troubles(project: Project, station: str, journal: Journal, survey: Survey) -> list[Trouble]:
    failed = list(_failed_steps(station, journal))
    try:
        for _ in range(_LOOKS):
            manifest = project.store.manifest(station)
            seen = _looked_at(project, station, journal)
            # A run that commits meanwhile deletes files, which would look like damage.
            if project.store.manifest(station) == manifest:
                break
        seen += _outdated_results(project, station, survey)
    except UsageError:
        raise
    except (HeliographError, OSError) as error:
        seen = _out_of_sight(station, journal, error)
    return _with_one_cause(failed + seen)


def _outdated_results(project: Project, station: str, survey: Survey) -> Iterator[Trouble]:
    """Yield a trouble if the results are overdue, or rest on tables that were since rebuilt.

    Results trail new data until the next scheduled run, and that is no trouble. Resting on a former record is.
    """
    state = survey.results_state(station)
    trouble, schedules = partial(Trouble, station=station, kind="out_of_date"), project.file.schedules
    if state.behind_since_ms and _has_missed_runs(schedules, "calibrate", state.behind_since_ms / 1000):
        yield trouble(message=results_text(station, state))
    elif state.rebuilt:
        yield trouble(subject="rebuilt", message=results_text(station, state))


def results_text(station: str, state: ResultsState) -> str:
    """Return a message that the constants and estimates are missing or out of date, why, and what to run."""
    if state.name == "missing":
        return "its estimates are missing; run `heliograph run`"
    if state.rebuilt:
        why = "its tables were rebuilt" if state.rebuilt == station else f"the tables of {state.rebuilt} were rebuilt"
    else:
        why = "its record has changed" if state.behind_since_ms else "its settings or its neighbours have changed"
    return f"its constants and estimates are out of date, since {why}; run `heliograph run`"


def _looked_at(project: Project, station: str, journal: Journal) -> list[Trouble]:
    try:
        return list(_in_the_store(Inventory.of(project, station, with_remote=False), journal))
    except Damaged as error:
        return _out_of_sight(station, journal, error)


def _out_of_sight(station: str, journal: Journal, error: Exception) -> list[Trouble]:
    is_told = "ingest" in journal.failed_steps.get(station, {})
    cause = [] if is_told else [Trouble(station=station, kind="damaged", message=str(error))]
    return _as_before(station, journal) + cause


def _as_before(station: str, journal: Journal) -> list[Trouble]:
    """Return the station's known troubles, except failed flows. What cannot be looked at has not been mended."""
    steps = [f"{flow}_failed" for flow in FLOWS]
    return [one for one in journal.troubles if one.station == station and one.kind not in steps]


def _with_one_cause(troubles: list[Trouble]) -> list[Trouble]:
    """Return the troubles, with data that wait for a failing ingestion folded into that trouble."""
    if not any(one.kind == "ingest_failed" for one in troubles):
        return troubles
    waiting = "".join(f"; {one.message}" for one in troubles if one.kind == "not_ingested")
    return [
        one.model_copy(update={"message": one.message + waiting}) if one.kind == "ingest_failed" else one
        for one in troubles
        if one.kind != "not_ingested"
    ]


def _in_the_store(inventory: Inventory, journal: Journal) -> Iterator[Trouble]:
    station, manifest, known = inventory.station, inventory.manifest, inventory.ledger
    trouble = partial(Trouble, station=station)
    unopened = [one for one in known.failures if one.stage == "opening" and one.path in inventory.listing.files]
    failures = inventory.failures(known.files, unopened)
    yield from _file_troubles(inventory, failures)
    if not manifest.current:
        if known.files and not manifest.committed_ms:
            raise Damaged("its manifest is missing or damaged; `heliograph ingest` rebuilds it")
        yield trouble(kind="not_ingested", message="not ingested yet; run `heliograph run`")
        return
    if damaged := inventory.damage.unanswered(known):
        message = f"{_and_more(damaged)} is missing or damaged; `heliograph ingest` rebuilds what it can"
        yield trouble(kind="damaged", message=message)
    elif inventory.needs_rebuild(known):
        message = "its description or the processing has changed; run `heliograph run`"
        yield trouble(kind="not_ingested", message=message)
    if overdue := _overdue(inventory, failures, has_failed="ingest" in journal.failed_steps.get(station, {})):
        yield trouble(kind="not_ingested", subject="files", message=not_ingested(overdue))
    if not manifest.last_reading or not (last := last_reading(manifest)):
        if not failures:
            yield trouble(kind="no_readings", message="no readings yet")
        return
    yield from _silences(inventory, *manifest.last_reading)
    if any(name.startswith("data/findings/") for name in inventory.damage.tables):
        yield from (one for one in _as_before(station, journal) if one.is_fault)
    else:
        yield from _faults(inventory, last.date())


def _and_more(names: Sequence[str]) -> str:
    return names[0] + f" (and {len(names) - 1:,} more)" * (len(names) > 1)


def _file_troubles(inventory: Inventory, failures: list[Failure]) -> Iterator[Trouble]:
    """Yield a trouble for each failing file or source.

    A server that fails now on its listing and now on a file is one trouble.
    """
    patterns = [public(pattern) for source in inventory.described.sources for pattern in source.files]
    messages: dict[tuple[str, str], list[str]] = {}
    for stage, path, message in failures:
        if stage == "opening" and is_url(path):
            key = "source_failed", next((pattern for pattern in patterns if names_file(pattern, path)), path)
        else:
            key = {"listing": "source_failed", "archive": "lost"}.get(stage, "file_failed"), path
        messages.setdefault(key, []).append(message)
    for (kind, subject), own in messages.items():
        yield Trouble(station=inventory.station, kind=kind, subject=subject, message=_and_more(own))


def not_ingested(paths: Sequence[str]) -> str:
    return f"{_and_more(paths)} holds data that are not ingested"


def _overdue(inventory: Inventory, failures: list[Failure], has_failed: bool) -> list[str]:
    """Return the changed files that should have been ingested by now.

    A live logger is always a little ahead of the tables, and that is no trouble.
    """
    failed = {one.path for one in failures if one.stage == "opening"}
    changed = [path for path in inventory.changed_files() if path not in failed]
    if not changed or has_failed or _is_unwritable(inventory):
        return changed
    is_overdue = partial(_has_missed_runs, inventory.project.file.schedules, "ingest")

    def has_waited(path: str) -> bool:
        modified_s, entry = inventory.listing.files[path].modified_s, inventory.ledger.files.get(path)
        # A file that keeps growing is never old. It may also be written just once a day.
        has_run_ahead = entry is not None and is_overdue(entry.modified_s + DAY_S, modified_s)
        return is_overdue(modified_s) or (has_run_ahead and is_overdue(inventory.manifest.committed_ms / 1000))

    return list(filter(has_waited, changed))


def _is_unwritable(inventory: Inventory) -> bool:
    """Whether a local store is read-only or full, so that a failed run may have left no record."""
    root = inventory.project.store.root
    if not inventory.project.store.is_local:
        return False
    # To a monitor under another account, a sound store may be read-only too.
    is_owner = hasattr(os, "getuid") and os.getuid() in (0, root.stat().st_uid)
    return (
        (is_owner and not os.access(root, os.W_OK))
        or shutil.disk_usage(root).free < _FULL_DISK_BYTES
        or lacked_room_ms(inventory.project) > inventory.manifest.committed_ms
    )


def _has_missed_runs(
    schedules: Schedules, which: Literal["ingest", "calibrate"], since_s: float, until_s: float | None = None
) -> bool:
    """Whether an hour has passed, and two scheduled runs were due. By default, until now."""
    schedule: str = getattr(schedules, which)
    if clocks.is_cron(schedule):
        starts = CronSim(schedule, datetime.fromtimestamp(max(since_s, 0), clocks.zone(schedules.timezone)))
        second_run_s = max(start.timestamp() for start in islice(starts, 2))
    else:
        second_run_s = since_s + 2 * clocks.duration_seconds(schedule)
    return (until_s or time.time()) > max(since_s + HOUR_S, second_run_s)


def _silence_limit(inventory: Inventory) -> str | bool | None:
    """Return the `silent_after` that applies; False for a record that has ended."""
    described = inventory.described
    if described.is_long_term or all(map(has_ended, described.sources)):
        return False
    return inventory.project.file.settings.silent_after if described.silent_after is None else described.silent_after


def _silences(inventory: Inventory, end_s: int, step_s: int) -> Iterator[Trouble]:
    station, described = inventory.station, inventory.described
    if (limit := _silence_limit(inventory)) is False:
        return

    def limit_s(step_s: int) -> int:
        return clocks.duration_seconds(limit) if isinstance(limit, str) else DAY_S + 2 * step_s

    # No reading is later than the run that stored it, whatever the logger's clock says.
    end_s = min(end_s, inventory.manifest.committed_ms // 1000)
    if (age_s := time.time() - end_s) > limit_s(step_s):
        message = f"silent for {_duration(age_s)}; if its record has ended, set `silent_after = false`"
        yield Trouble(station=station, kind="silent", message=message)
    for place, (own_end_s, own_step_s) in _last_readings(inventory).items():
        source = described.sources[place]
        # A daily source trails one of minutes by a step, and by the time its day takes to arrive.
        if not has_ended(source) and end_s - own_end_s > max(limit_s(own_step_s), 2 * own_step_s):
            name = f"source {source.number} ({public(source.files[0])})"
            remedy = "if its record has ended, give it an `until`"
            message = f"{name} is silent for {_duration(time.time() - own_end_s)}; {remedy}"
            yield Trouble(station=station, kind="source_silent", subject=name, message=message)


def _last_readings(inventory: Inventory) -> Mapping[int, tuple[int, int]]:
    readings = (pair for *_, one in ledger.documents(inventory.ledger.files) for pair in one.last_readings.items())
    return {place: last for place, last in sorted(readings) if place < len(inventory.described.sources)}


def _duration(seconds: float) -> str:
    if seconds < HOUR_S:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / DAY_S:,.0f} days" if seconds > 2 * DAY_S else f"{seconds / HOUR_S:.1f} hours"


def last_reading(manifest: Manifest) -> datetime | None:
    """Return the time of the last reading, in UTC.

    It is the end of its interval; for a day or a month, a moment before, so that the date is its own.
    """
    if not manifest.last_reading:
        return None
    end_s, step_s = manifest.last_reading
    return datetime.fromtimestamp(0, UTC) + timedelta(seconds=end_s - (step_s >= DAY_S))


def finding_title(finding: Mapping[str, Any]) -> str:
    if finding["last_date"].year == NOMINAL_YEAR:
        return "{kind}, in the long-term means of {first_date:%B} to {last_date:%B}".format(**finding)
    return "{kind}, {first_date} to {last_date}".format(**finding)


def finding_text(finding: Mapping[str, object]) -> str:
    return f"{finding_title(finding)}: {finding['message']}"


def stored_findings(project: Project, manifest: Manifest) -> Iterator[dict[str, Any]]:
    for name in manifest.parts("data/findings").values():
        import pyarrow as pa
        import pyarrow.parquet as pq

        data = Transaction(project.store, manifest.station).read(name)
        yield from pq.ParquetFile(pa.BufferReader(data), pre_buffer=False).read(use_threads=False).to_pylist()


def _faults(inventory: Inventory, record_ends: date) -> Iterator[Trouble]:
    # Nobody can mend a gap at the end of a record that closed long ago.
    is_history = _silence_limit(inventory) is False and date.today() - record_ends > _HISTORY_AFTER
    for row in sorted(stored_findings(inventory.project, inventory.manifest), key=telling_order):
        if row["kind"] == "gap" and is_history:
            continue
        judged_until = min(record_ends, date.today(), _checked_until(inventory.manifest, row))
        if is_open(row, _in_doubt_until(inventory, row), judged_until):
            station, message = inventory.station, finding_text(row)
            finding = finding_id(station, row)
            subject = Series(row["channel"], row.get("sensor") or "").label
            yield Trouble(station=station, kind=row["kind"], subject=subject, message=message, finding=finding)


def _checked_until(manifest: Manifest, finding: Mapping[str, Any]) -> date:
    """Return until when the finding was looked into. New days that the neighbours have not judged mend nothing."""
    ends = [_EPOCH + timedelta(last) for _, last in manifest.network.faulty_periods]
    is_from_outside = finding["kind"] == "calibration" and finding["last_date"] in ends
    return _EPOCH + timedelta(manifest.network.checked_until) if is_from_outside else date.max


def _in_doubt_until(inventory: Inventory, finding: Mapping[str, Any]) -> date:
    """Return the last day of a finding.

    Cloud hides a dead tracker, and does not mend it: a fault lasts as long as its days are set aside.
    """
    last_seen: date = finding["last_date"]
    day = (last_seen - _EPOCH).days
    ends = [
        last
        for channel, first, last, *is_from_outside in inventory.ledger.faulty_periods
        if channel == finding["channel"]
        and first <= day <= last
        and finding["kind"] != "gap"
        and not any(is_from_outside)
    ]
    return _EPOCH + timedelta(max(ends, default=day))
