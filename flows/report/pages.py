"""The report: a page for each station and one for the network, each complete in itself."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path

from heliograph.flows.attention import journal, troubles
from heliograph.flows.project import Project
from heliograph.flows.report.network_page import network_page
from heliograph.flows.report.overview import Overview
from heliograph.flows.report.station_page import station_page
from heliograph.flows.report.subject import Subject
from heliograph.flows.results import destinations, user_files
from heliograph.flows.results.climate import Location
from heliograph.flows.steps import pool, runner
from heliograph.flows.steps.outcome import Outcome, StationsFailed, log
from heliograph.flows.steps.survey import ingested
from heliograph.flows.store import catalog
from heliograph.flows.store.layout import station_key
from heliograph.schemas.errors import HeliographError, UsageError

_SIGNATURE = '<meta name="generator" content="Heliograph">'
_SAFE_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}")
# Our own first page, and the names of Windows' devices.
_RESERVED = re.compile(r"index|con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)
_REDIRECT = '<!doctype html>{signature}<meta http-equiv="refresh" content="0; url={name}"><a href="{name}">{name}</a>'


def write_report(project: Project, stations: Sequence[str] | None, folder: Path | None) -> Path:
    """Returns the first page. A station that fails is raised after the others are written."""
    folder, asked = folder or project.folder / "report", project.chosen(stations)
    index, stored = folder / "index.html", ingested(project, asked)
    if not stored:
        raise UsageError("nothing is ingested yet; run `heliograph run` first")
    names = page_names(project.file.stations)
    destinations.check([index, *(folder / names[station] for station in stored)], project.folder)
    if _is_foreign(index):
        raise UsageError(_refusal(index))

    def write_station(project: Project, station: str) -> Overview:
        return pool.on_a_core(partial(_write_station, folder.resolve() / names[station]), project, station)

    results = runner.for_each_station(write_station, project, stored)
    failed = [result for result in results if isinstance(result, Outcome)]
    drawn = {result.station: result for result in results if isinstance(result, Overview)}
    undrawn = [station for station in asked if station not in drawn]
    links = {station: names[station] for station in drawn}
    their_troubles = troubles.current(project, undrawn, journal.load(project))
    user_files.write(index, network_page(project, asked, drawn, links, their_troubles, failed))
    if failed:
        raise StationsFailed(failed)
    return index


def page_names(stations: Iterable[str]) -> dict[str, str]:
    """Return the file name of each station's page.

    It is the ID itself, where it is a file's name on any system and no other station's, whatever the letter case.
    """
    keys = {station: station_key(station) for station in stations}
    uses = Counter([*(station.lower() for station in keys), *keys.values()])

    def is_safe(station: str) -> bool:
        return bool(_SAFE_ID.fullmatch(station)) and not _RESERVED.fullmatch(station) and uses[station.lower()] == 1

    return {station: f"{station if is_safe(station) else key}.html" for station, key in keys.items()}


def _write_station(path: Path, project: Project, station: str) -> Overview:
    log.info("%s: drawing", station)
    if _is_foreign(path):
        raise HeliographError(_refusal(path))
    own = [one for one in troubles.current(project, [station], journal.load(project)) if one.station == station]
    location = Location(project.file.stations[station], project.file.settings, project, station)
    with catalog.snapshot(project.store, [station]) as session:
        content, overview = station_page(Subject(location, session), own)
    user_files.write(path, content)
    # Links to the page under its longer name must not show an old report.
    former = path.with_name(f"{station_key(station)}.html")
    if former != path and former.exists() and not _is_foreign(former):
        user_files.write(former, _REDIRECT.format(signature=_SIGNATURE, name=path.name).encode())
    return overview


def _is_foreign(path: Path) -> bool:
    return path.exists() and _SIGNATURE.encode() not in path.read_bytes()


def _refusal(path: Path) -> str:
    return f"{path} is not a Heliograph report; name another folder with --output"
