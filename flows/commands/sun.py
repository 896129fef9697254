"""The `sun` command."""

from datetime import UTC, date, datetime, tzinfo
from typing import Any

from heliograph.flows.results import output
from heliograph.flows.results.climate import Location
from heliograph.schemas import clocks
from heliograph.schemas.errors import UsageError
from heliograph.schemas.planes import Plane
from heliograph.transforms.planes.almanac import Almanac, Irradiances, on_open_plane
from heliograph.transforms.sun.textbook import SOLAR_CONSTANT

# The BSRN's limit for global irradiance with the sun overhead.
_BRIGHTEST_W_M2 = 2200


def show_sun(
    location: Location,
    lacks_longitude: bool,
    time: str | None,
    timezone: str | None,
    plane: Plane | None,
    given: Irradiances,
    textbook: bool,
    format: output.Format,
) -> None:
    is_date = time is not None and 0 < len(time) <= len("2025-06-21")
    moment, zone = _moment_and_zone(time, timezone)
    if not (is_date or moment.tzinfo or timezone):
        raise UsageError("on which clock is --time? Add its offset, or pass --timezone")
    if not date.min.year < moment.year < 6000:
        raise UsageError("--time must lie before the year 6000")
    if lacks_longitude:
        if zone and not is_date:
            raise UsageError("pass --longitude, or --timezone solar")
        zone = None
    solar_constant = SOLAR_CONSTANT if textbook else location.settings.solar_constant
    almanac = Almanac(location.station, solar_constant, zone, textbook)
    solar = almanac.noon_of(moment) if is_date else almanac.solar_time(moment)
    found = almanac.at(solar, plane) | {"clock": str(zone or clocks.SOLAR)}
    if any(value is not None for value in given):
        albedos = location.station.albedo
        found |= _with_irradiances(found, given, albedos[(solar.month - 1) % len(albedos)])
    if format == "table":
        output.print_rows(format, ["quantity", "value"], list(found.items()))
    else:
        output.print_rows(format, list(found), [tuple(found.values())])


def _with_irradiances(found: dict[str, Any], given: Irradiances, albedo: float) -> dict[str, Any]:
    if sum(value is not None for value in given) != 2:
        raise UsageError("give two of --ghi, --dni and --dhi, in W/m²; the third follows from them")
    if "rb" not in found:
        raise UsageError("irradiances need a plane to fall on: pass --tilt, --tracker or --plane")
    if found["rb"] is None:
        raise UsageError("the sun is down at that moment; check --time, --timezone and the sign of --longitude")
    light = on_open_plane(found, given, albedo)
    for name in ("ghi_w_m2", "dni_w_m2", "dhi_w_m2"):
        most = found["extra_normal_w_m2"] if name == "dni_w_m2" else _BRIGHTEST_W_M2
        if light[name] is None or not 0 <= light[name] <= most:
            raise UsageError(
                f"with the sun {90 - found['zenith_deg']:.1f}° high, these irradiances mean a {name[:3].upper()} of "
                f"{light[name]} W/m², which cannot be; check them and --time"
            )
    return light


def _moment_and_zone(time: str | None, timezone: str | None) -> tuple[datetime, tzinfo | None]:
    """Return the time asked for, or now, and its zone, which is None for solar time."""
    try:
        moment = datetime.fromisoformat(time) if time else datetime.now(UTC)
    except ValueError:
        raise UsageError(f"--time is like 2025-06-21T10:30, not {time!r}") from None
    if timezone == clocks.SOLAR:
        return moment, None
    try:
        return moment, clocks.zone(timezone) if timezone else moment.tzinfo or UTC
    except ValueError as error:
        raise UsageError(str(error)) from None
