"""Published and locally fitted correlations. `BUILT_IN` holds them all."""

import hashlib
import inspect
from dataclasses import fields

from heliograph.transforms.correlations import diffuse, duration, kernel, patterns, separation, sunshine, trees, weather
from heliograph.transforms.correlations.registry import DECLARED, Correlation, Models

__all__ = ["Correlation", "diffuse", "duration", "kernel", "patterns", "separation", "sunshine", "trees", "weather"]

BUILT_IN = Models(DECLARED)


def fingerprint(models: Models) -> str:
    """Return a text that changes when the models do. It is empty for `BUILT_IN`, which the steps' versions cover."""
    if models == BUILT_IN:
        return ""
    described = [
        (model.name, model.tasks) if model in BUILT_IN else [_stable(getattr(model, one.name)) for one in fields(model)]
        for model in models
    ]
    return hashlib.sha256(repr(described).encode()).hexdigest()


def _stable(value: object) -> object:
    """Return a function as its code and the values that it holds, but not its globals. Its repr is only an address."""
    if not inspect.isfunction(value):
        return value
    code, held = value.__code__, [_stable(cell.cell_contents) for cell in value.__closure__ or ()]
    return code.co_code, code.co_consts, code.co_names, code.co_varnames, value.__kwdefaults__, held
