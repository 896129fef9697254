"""Findings, tasks, units and models as prose names them."""

import re
from datetime import date

from heliograph.schemas.channels import CHANNELS, PLANE_PREFIX
from heliograph.transforms.correlations import BUILT_IN
from heliograph.transforms.correlations.tasks import TASKS

# Kinds of finding and of trouble whose names do not say it.
_KINDS = {
    "conflict": "conflicting values",
    "out_of_range": "impossible values",
    "stuck": "stuck values",
    "clock_shift": "wrong clock",
    "date_shift": "dates off by a day",
    "diffuse_unshaded": "unshaded sensor",
    "shadow_band": "uncorrected shadow ring",
    "calibration": "calibration off",
    "closure": "components disagree",
    "shading": "shade from an obstacle",
    "night_offset": "offset at night",
    "derived_radiation": "computed, not measured",
    "file_failed": "a file is refused",
    "source_failed": "a source fails",
    "ingest_failed": "ingestion failed",
    "calibrate_failed": "calibration failed",
    "estimate_failed": "estimation failed",
    "damaged": "the store is damaged",
    "lost": "a file is lost",
    "silent": "no new readings",
    "source_silent": "a source is silent",
}
_SKIES = {
    "isotropic": "Liu and Jordan's isotropic sky",
    "haydavies": "Hay and Davies's sky",
    "klucher": "Klucher's sky",
    "reindl": "Reindl's sky",
    "perez": "Perez's sky",
}
_WITHOUT_AUTHORS = {
    "angstrom_weighted": "Ångström's line, weighted by the radiation",
    "boosted_trees": "Yang's model, corrected by boosted trees",
    "seasonal": "a curve that changes with the season",
    "logistic": "a logistic curve",
    "logistic_sunshine": "a logistic curve with sunshine",
    "quadratic": "a quadratic curve",
    "cubic": "a cubic curve",
    "exponential": "an exponential curve",
    "power": "a power law",
    "sunshine_weather": "a curve in sunshine and the weather",
    "hargreaves_fitted": "Hargreaves's form",
    "local_temperature": "a regression on temperature",
    "local_temperature_rain": "a regression on temperature and rain",
    "local_weather": "a regression on the weather",
    "local_profile": "a local profile",
    "pyrheliometer_alone": "a curve in the beam alone",
    "temperate": "the constants for temperate zones",
    "dry_tropics": "the constants for the dry tropics",
    "humid_tropics": "the constants for the humid tropics",
}


def sentence(text: str) -> str:
    """Return a message with a capital and a full stop. A file's name at the start keeps its letters."""
    begins_with_word = re.match(r"[a-z]+[ ,:;]", text)
    return (text[0].upper() + text[1:] if begins_with_word else text) + "." * (not text.endswith("."))


def kind_text(kind: str) -> str:
    return _KINDS.get(kind, kind.replace("_", " "))


def finding_text(kind: str, channel: str) -> str:
    """Return a finding's title. A fault of the whole station is filed under one channel, but is not that sensor's."""
    if channel.startswith(PLANE_PREFIX):
        return (
            f"Plane {channel.removeprefix(PLANE_PREFIX)}: {'not as described' if kind == 'tilted' else kind_text(kind)}"
        )
    if kind in ("clock_shift", "wrong_position", "closure", "date_shift", "tracker_off") or channel not in CHANNELS:
        return kind_text(kind).capitalize()
    return f"{CHANNELS[channel].title.capitalize()}: {kind_text(kind)}"


def period_text(first: date, last: date) -> str:
    return f"{first} to {last}" if last > first else str(first)


def share_text(share: float) -> str:
    """Return a share (0 to 1) as a percentage. Only all is 100 %, and only nothing is 0 %."""
    if 0 < share < 0.005:
        return "<\N{NO-BREAK SPACE}1\N{NO-BREAK SPACE}%"
    return f"{min(100 * share, 99) if share < 1 - 1e-9 else 100:.0f}\N{NO-BREAK SPACE}%"


def unit_text(unit: str) -> str:
    return {"MJ/m2": "MJ/m² a day", "W/m2": "W/m²", "h": "h a day"}[unit]


def task_text(task: str) -> str:
    return TASKS[task].description if task in TASKS else f"Irradiance on the plane {task.removeprefix(PLANE_PREFIX)}"


def model_text(task: str, name: str) -> str:
    """Return a model's title: its authors, with the name that the tables use between backticks."""
    if task not in TASKS:
        return f"{_SKIES.get(name, 'the sky')} (`{name}`)"
    model = BUILT_IN.named(task, name)
    authors = re.sub(r", (\d{4})", r" \1", model.authors)
    known_as = authors or _WITHOUT_AUTHORS.get(name, "a model")
    is_refitted = bool(model.is_fitted and authors)
    return f"{known_as}{', refitted' * is_refitted} (`{name}`)"
