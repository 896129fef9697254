"""The quality tests. A test's place in the list is its bit in `tests_run` and `tests_failed`: only append."""

from typing import NamedTuple


class Check(NamedTuple):
    name: str
    sets_aside: str | None
    rule: str


CHECKS = (
    Check("ghi_possible", "ghi", "−4 ≤ G ≤ 1.5 E μ^1.2 + 100"),
    Check("dni_possible", "dni", "−4 ≤ B ≤ E"),
    Check("dhi_possible", "dhi", "−4 ≤ D ≤ 0.95 E μ^1.2 + 50"),
    Check("ghi_rare", "ghi", "G ≤ 1.2 E μ^1.2 + 50"),
    Check("dni_rare", "dni", "B ≤ 0.95 E μ^0.2 + 10"),
    Check("dhi_rare", "dhi", "D ≤ 0.75 E μ^1.2 + 30"),
    Check("ghi_rare_low", None, "G ≥ −2"),
    Check("dni_rare_low", None, "B ≥ −2"),
    Check("dhi_rare_low", None, "D ≥ −2"),
    Check("sunshine_possible", "sunshine", "between 0 and the length of the interval"),
    Check("ghi_bad_day", "ghi", "at most a tenth of the day's daylight exceeds the limits"),
    Check("dni_bad_day", "dni", "at most a tenth of the day's daylight exceeds the limits"),
    Check("dhi_bad_day", "dhi", "at most a tenth of the day's daylight exceeds the limits"),
    Check("ghi_excluded", "ghi", "outside the station's `exclude` periods"),
    Check("dni_excluded", "dni", "outside the station's `exclude` periods"),
    Check("dhi_excluded", "dhi", "outside the station's `exclude` periods"),
    Check("sunshine_excluded", "sunshine", "outside the station's `exclude` periods"),
    Check("ghi_total", "ghi", "daily H ≤ 0.9 H0 + 0.3 MJ/m², and H ≥ 0.01 H0 once H0 exceeds 5 MJ/m²"),
    Check("dni_total", "dni", "daily direct between 0 and E over the day length"),
    Check("dhi_total", "dhi", "daily Hd within the limits for H, and Hd ≤ 1.1 H + 0.1 MJ/m²"),
    Check("sunshine_total", "sunshine", "daily sunshine between 0 and the day length + 0.3 h"),
)

BIT = {check.name: 1 << place for place, check in enumerate(CHECKS)}


def mask_setting_aside(channel: str) -> int:
    return sum(BIT[check.name] for check in CHECKS if check.sets_aside == channel)
