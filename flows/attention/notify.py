"""Messages to people, through Apprise. No address is ever shown or stored: any part of one may be a secret."""

import logging
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from heliograph.flows.project import Project
from heliograph.flows.sources.credentials import Address, hidden_parts, public, shortened
from heliograph.flows.store.disk import digest
from heliograph.schemas.errors import HeliographError
from heliograph.schemas.troubles import Change

_MOST_LINES = 50


class Receiver(NamedTuple):
    name: str
    """As in the project file's error messages."""
    url: str

    def send(self, title: str, body: str, tone: str = "info") -> None:
        import apprise

        # Its log quotes addresses and the receiver's answers.
        logging.getLogger("apprise").propagate = False
        # Following a 301 or 302 turns the POST into a GET without the text, which would then count as sent.
        service = apprise.Apprise.instantiate(Address.of(self.url).whole, apprise.AppriseAsset(http_redirects=False))
        if service is None:
            raise HeliographError("Apprise does not know this form of address; a plain webhook begins with jsons://")
        if service.overflow_mode == apprise.OverflowMode.UPSTREAM:
            # A receiver would refuse a long message every time.
            service.overflow_mode = apprise.OverflowMode.SPLIT
        if not apprise.Apprise(service).notify(body, title, tone, apprise.NotifyFormat.TEXT):
            raise HeliographError(
                "it did not answer, or it refused or redirected the message; check its address and credentials"
            )


def receivers(project: Project) -> dict[str, Receiver]:
    """Return the receivers, by a key that outlasts a new password, and a new place in the list."""
    urls = project.file.notify.urls
    found, seen, alike = {}, Counter[str](), Counter(map(public, urls))
    for place, url in enumerate(urls, 1):
        # By their order alone, `?to=a` would get what waits for `?to=b` once the list changes.
        known_by = [public(url), *hidden_parts(url)] if alike[public(url)] > 1 else [public(url)]
        seen[key := digest(" ".join(known_by).encode())[:8]] += 1
        found[f"{key}-{seen[key]}"] = Receiver(f"notify.urls[{place}]", url)
    return found


def title_of(project: Project, summary: str) -> str:
    return f"Heliograph, {project.folder.name}: {summary}"


def tell(project: Project, receiver: Receiver, news: Sequence[Change]) -> None:
    """Send all the news to the receiver in one message."""
    lines = [shortened(line) for line in dict.fromkeys(" ".join(str(change).split()) for change in news)]
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES:] = [f"and {len(lines) - _MOST_LINES:,} more; `heliograph status` lists all that last"]
    is_good = all(change.has_ended for change in news)
    stations = sorted({change.trouble.station or "the project" for change in news if is_good or not change.has_ended})
    who = stations[0] if len(stations) == 1 else f"{len(stations)} stations"
    summary = f"a trouble has ended at {who}" if is_good else f"trouble at {who}"
    receiver.send(title_of(project, summary), "\n".join(lines), "success" if is_good else "failure")
