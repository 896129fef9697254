"""All that touches the world. The names in `__all__` are offered to users."""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from heliograph.flows.pipeline import calibrate, estimate, ingest, run
    from heliograph.flows.project import connect
    from heliograph.flows.steps.outcome import StationsFailed

# Prefect reports usage unless these are set before it is imported.
os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")

__all__ = ["StationsFailed", "calibrate", "connect", "estimate", "ingest", "run"]


def __getattr__(name: str) -> Any:
    """Loaded on first use: Prefect takes seconds to import, and a query does not need it."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = {"connect": "project", "StationsFailed": "steps.outcome"}.get(name, "pipeline")
    return getattr(import_module(f"{__name__}.{module}"), name)


def __dir__() -> list[str]:
    return __all__
