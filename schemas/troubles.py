"""What can need attention, each kind declared once. An open finding is a trouble too, of the finding's kind."""

from datetime import datetime
from typing import NamedTuple

from pydantic import BaseModel

PROJECT = ""
"""In place of a station, for a trouble of the whole project."""
FAULT_EVENT, ENDED_EVENT = "heliograph.station.fault", "heliograph.trouble.ended"
_FILE, _STATION, _SILENT = "heliograph.file.failed", "heliograph.station.failed", "heliograph.station.silent"


class TroubleKind(NamedTuple):
    name: str
    meaning: str
    event: str


_KINDS = (
    TroubleKind("file_failed", "a file is refused or cannot be opened; an archived one is no longer read", _FILE),
    TroubleKind("source_failed", "a server fails, or no longer has the file; a pattern has never matched", _FILE),
    TroubleKind("ingest_failed", "the last ingestion stopped, as on a full disk, or was killed", _FILE),
    TroubleKind("calibrate_failed", "a step of the last calibration stopped, or it was killed", _STATION),
    TroubleKind("estimate_failed", "a step of the last estimation stopped, or a run was killed", _STATION),
    TroubleKind("not_ingested", "new data are overdue, or the station's description has changed", _STATION),
    TroubleKind("out_of_date", "the results rest on tables that were rebuilt since, or are overdue", _STATION),
    TroubleKind("damaged", "a stored file is missing or altered", _STATION),
    TroubleKind("lost", "a file's copy in the archive is damaged, and no source has the file", _FILE),
    TroubleKind("no_readings", "the station's files hold no value", _SILENT),
    TroubleKind("silent", "there is no reading for `silent_after`", _SILENT),
    TroubleKind("source_silent", "one source is that far behind the station's others", _SILENT),
    TroubleKind("notify_failed", "a message waits for its receiver", "heliograph.notify.failed"),
)
TROUBLE_KINDS = {kind.name: kind for kind in _KINDS}


class Trouble(BaseModel, frozen=True):
    station: str
    kind: str
    subject: str = ""
    """The file, source, channel or receiver."""
    message: str
    finding: str | None = None
    """The `id` of the finding, if it is one."""
    since: datetime | None = None
    """When a run first saw it."""

    @property
    def key(self) -> tuple[str, str, str]:
        """The same for as long as the trouble lasts, though its message may change."""
        return self.station, self.kind, self.subject

    @property
    def is_fault(self) -> bool:
        return self.kind not in TROUBLE_KINDS

    @property
    def event(self) -> str:
        return FAULT_EVENT if self.is_fault else TROUBLE_KINDS[self.kind].event

    def __str__(self) -> str:
        return f"{self.station}: {self.message}" if self.station else self.message


class Change(NamedTuple):
    trouble: Trouble
    has_ended: bool

    def __str__(self) -> str:
        return f"{'ended' if self.has_ended else 'needs attention'}: {self.trouble}"


def changes(before: list[Trouble], now: list[Trouble]) -> list[Change]:
    old_keys, new_keys = {one.key for one in before}, {one.key for one in now}
    started = [Change(one, has_ended=False) for one in now if one.key not in old_keys]
    return started + [Change(one, has_ended=True) for one in before if one.key not in new_keys]
