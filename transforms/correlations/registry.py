"""Each correlation is declared once, by a decorator on its function. Scoring and the docs follow from it."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeVar

from heliograph.transforms.arrays import Array

Function = TypeVar("Function", bound=Callable[..., Array])
Inputs = Mapping[str, Array]


class Task(NamedTuple):
    """A correlation gives a ratio; times the `base` column, that is compared with the `target` column."""

    name: str
    scale: Literal["subhourly", "hourly", "daily", "monthly"]
    target: str
    base: str
    unit: str


TASKS = {
    task.name: task
    for task in (
        Task("global_daily", "daily", "ghi_mj_m2", "extra_mj_m2", "MJ/m2"),
        Task("global_monthly", "monthly", "ghi_mj_m2", "extra_mj_m2", "MJ/m2"),
        Task("diffuse_subhourly", "subhourly", "dhi_w_m2", "ghi_w_m2", "W/m2"),
        Task("diffuse_hourly", "hourly", "dhi_w_m2", "ghi_w_m2", "W/m2"),
        Task("diffuse_daily", "daily", "dhi_mj_m2", "ghi_mj_m2", "MJ/m2"),
        Task("diffuse_monthly", "monthly", "dhi_mj_m2", "ghi_mj_m2", "MJ/m2"),
    )
}


@dataclass(frozen=True)
class Correlation:
    """The function's positional arguments name its inputs, and its keyword-only ones its fitted parameters."""

    name: str
    tasks: tuple[str, ...]
    function: Callable[..., Array]
    authors: str
    valid: str
    fit: Callable[[Inputs, Array], Array] | None
    """From the inputs and the measured ratio to the parameters."""

    def _arguments(self, keyword_only: bool) -> list[str]:
        arguments = inspect.signature(self.function).parameters.values()
        return [one.name for one in arguments if (one.kind is one.KEYWORD_ONLY) == keyword_only]

    @property
    def inputs(self) -> list[str]:
        return self._arguments(keyword_only=False)

    @property
    def parameters(self) -> list[str]:
        return self._arguments(keyword_only=True)

    def predict(self, inputs: Inputs, parameters: Array | None = None) -> Array:
        fitted = {} if parameters is None else dict(zip(self.parameters, parameters, strict=True))
        return self.function(*(inputs[name] for name in self.inputs), **fitted)


CORRELATIONS: list[Correlation] = []


def correlation(
    name: str,
    *tasks: str,
    authors: str,
    valid: str = "",
    fit: Callable[[Inputs, Array], Array] | None = None,
) -> Callable[[Function], Function]:
    def register(function: Function) -> Function:
        CORRELATIONS.append(Correlation(name, tuple(TASKS[task].name for task in tasks), function, authors, valid, fit))
        return function

    return register


def for_task(task: str) -> list[Correlation]:
    return [one for one in CORRELATIONS if task in one.tasks]
