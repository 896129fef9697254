"""What a run prints when it ends."""

import sys
from collections.abc import Sequence

from heliograph.flows.results.output import printable
from heliograph.flows.steps.outcome import Outcome, StationsFailed, log
from heliograph.schemas.troubles import Trouble

_FINDINGS_SHOWN = 12


def print_summary(outcomes: Sequence[Outcome], troubles: Sequence[Trouble] = ()) -> None:
    by_station: dict[str, list[Outcome]] = {}
    for outcome in outcomes:
        by_station.setdefault(outcome.station, []).append(outcome)
    for station, own in by_station.items():
        done = [one.done for one in own if one.done]
        failures = sum(len(one.failures) for one in own)
        failed = [f"{failures} failure{'s' * (failures > 1)}"] if failures else []
        print(f"{station}: {'; '.join([*done, *failed]) or 'nothing new'}")
        findings = [finding for one in own for finding in one.findings]
        for finding in findings[-_FINDINGS_SHOWN:]:
            print(f"  {printable(finding)}")
        if len(findings) > _FINDINGS_SHOWN:
            print(f"  and {len(findings) - _FINDINGS_SHOWN} more in the table `findings`")
    untold = [one for one in troubles if not _is_among(one, by_station.get(one.station, []))]
    sys.stdout.flush()
    for text in dict.fromkeys(map(str, untold)):
        log.warning("needs attention: %s", printable(text))
    if any(outcome.failures for outcome in outcomes):
        raise StationsFailed(outcomes)


def _is_among(trouble: Trouble, outcomes: list[Outcome]) -> bool:
    return any(failure in trouble.message for outcome in outcomes for failure in outcome.failures)
