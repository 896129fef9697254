"""After a run: remember what started and what ended, and tell each receiver once."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime

from heliograph.flows.attention import journal as journals
from heliograph.flows.attention import notify, runs, troubles
from heliograph.flows.attention.journal import Journal
from heliograph.flows.project import Project
from heliograph.flows.steps.declared import FLOWS
from heliograph.flows.steps.outcome import Outcome
from heliograph.schemas.errors import HeliographError
from heliograph.schemas.troubles import PROJECT, Change, Trouble, changes

Results = Mapping[str, Sequence[Outcome]]
"""By flow."""

# For a receiver that stays dead.
_MOST_UNSENT = 1000


@contextmanager
def watched(project: Project, last_step: str, stations: Sequence[str]) -> Iterator[None]:
    """Keep a note of the enclosed run, so that it is reported if it is killed.

    Runs killed before are told first, lest this one be too.
    """
    project.store.marker()
    if runs.killed(project):
        with journals.locked(project):
            killed = runs.killed(project)
            journals.save(project, journals.load(project).with_killed(killed.values()))
            for note in killed:
                runs.forget(note)
        theirs = {station for run in killed.values() for station in run.stations} & project.file.stations.keys()
        review(project, {}, also_at=sorted(theirs))
    with runs.noted(project, last_step, stations):
        yield


def review(
    project: Project, results: Results, emit: Callable[[list[Change]], None] | None = None, also_at: Sequence[str] = ()
) -> list[Trouble]:
    """Update the journal, notify the receivers, and return what needs attention at the stations that ran.

    A run without news writes nothing.
    """
    before = journals.load(project)
    journal, found = _updated(project, before, results, also_at)
    if (
        journal == before
        and not any(journal.unsent.values())
        and not (emit and changes(journal.emitted, journal.troubles))
    ):
        return found
    with journals.locked(project):
        if (latest := journals.load(project)) != before:
            journal, found = _updated(project, latest, results, also_at)
        # Saved before it is sent, so that a kill loses no message.
        if journal != latest:
            journals.save(project, journal)
        _deliver(project, journal)
        if emit and (unemitted := changes(journal.emitted, journal.troubles)):
            emit(unemitted)
            journal.emitted = journal.troubles
            journals.save(project, journal)
    return [one for one in found if one.kind != "notify_failed"] + _undelivered(journal)


def review_failure(project: Project, step: str, error: BaseException) -> list[Trouble]:
    """Review a run that stopped as a whole, and return what needs attention."""
    why = str(error) if isinstance(error, HeliographError) else f"{type(error).__name__}: {error}"
    return review(project, {step: [Outcome.stopped(PROJECT, why)]})


def has_news(project: Project, results: Results) -> bool:
    before = journals.load(project)
    return bool(changes(before.troubles, _updated(project, before, results)[0].troubles))


def _updated(
    project: Project, before: Journal, results: Results, also_at: Sequence[str] = ()
) -> tuple[Journal, list[Trouble]]:
    journal = before.model_copy(update={"failed_steps": _failed_steps(project, before, results)})
    ran = [one.station for own in results.values() for one in own if one.station != PROJECT]
    stations = dict.fromkeys([*ran, *also_at])
    found = [one for one in troubles.current(project, list(stations), journal) if not _is_premature(one, results)]
    now = datetime.now(UTC).replace(microsecond=0)
    found = [one.model_copy(update={"since": one.since or now}) for one in found]

    keys, first_seen = {one.key for one in found}, {one.key: one for one in before.troubles}
    unvisited = project.file.stations.keys() - stations.keys()
    lasting = [one for one in before.troubles if one.key in keys or one.station in unvisited]
    journal.troubles = lasting + [one for one in found if one.key not in first_seen]

    news, all_so_far = changes(before.troubles, journal.troubles), changes([], journal.troubles)
    waiting = {
        key: before.unsent[key] + news if key in before.unsent else all_so_far for key in notify.receivers(project)
    }
    journal.unsent = {
        key: [change for change in own if change.trouble.kind != "notify_failed"][-_MOST_UNSENT:]
        for key, own in waiting.items()
    }
    return journal, found


def _is_premature(trouble: Trouble, results: Results) -> bool:
    """Whether it is too early to report this trouble.

    Data that have come in during a run are for the next ingestion. A long calibration is no silence.
    """
    if trouble.kind == "out_of_date" and trouble.subject:
        return True  # whoever edited has been told, and the next run is likely to follow at once
    if "ingest" in results:
        return trouble.kind == "not_ingested"
    is_about_new_data = trouble.kind == "silent" or (trouble.kind, trouble.subject) == ("not_ingested", "files")
    return is_about_new_data and trouble.since is None


def _failed_steps(project: Project, before: Journal, results: Results) -> dict[str, dict[str, str]]:
    failed = {station: dict(before.failed_steps.get(station, {})) for station in (PROJECT, *project.file.stations)}
    for step, outcomes in results.items():
        if not any(outcome.station == PROJECT for outcome in outcomes):
            failed[PROJECT].pop(step, None)
        # A flow has several steps, so a station may have several outcomes. A failure prevails.
        for outcome in sorted(outcomes, key=lambda one: one.has_stopped):
            own = failed[outcome.station]
            # A step that fails after an earlier one has, as on a full disk, is no trouble of its own.
            follows_failure = step not in own and own.keys() & FLOWS[: FLOWS.index(step)]
            if not outcome.has_stopped:
                own.pop(step, None)
            elif not follows_failure:
                own[step] = outcome.failures[0]
    return {station: steps for station, steps in failed.items() if steps}


def _undelivered(journal: Journal) -> list[Trouble]:
    return [one for one in journal.troubles if one.kind == "notify_failed"]


def _deliver(project: Project, journal: Journal) -> None:
    before, failing = {one.subject: one for one in _undelivered(journal)}, []
    for key, receiver in notify.receivers(project).items():
        if not journal.unsent[key]:
            continue
        try:
            notify.tell(project, receiver, journal.unsent[key])
        except HeliographError as error:
            message = f"{receiver.name} could not be told: {error}; each run tries again"
            since = datetime.now(UTC).replace(microsecond=0)
            new = Trouble(station=PROJECT, kind="notify_failed", subject=receiver.name, message=message, since=since)
            failing.append(before.get(receiver.name, new))
        else:
            journal.unsent[key] = []
            journals.save(project, journal)
    if failing != list(before.values()):
        journal.troubles = [one for one in journal.troubles if one.kind != "notify_failed"] + failing
        journals.save(project, journal)
