"""Trying again after a failure that may pass."""

from collections.abc import Callable, Sequence
from typing import TypeVar

Result = TypeVar("Result")


def retried(action: Callable[[], Result], passing: type[Exception], pauses_s: Sequence[float]) -> Result:
    """Return the action's result. While it raises `passing`, it is tried again after each pause in turn."""
    import tenacity  # an idle run never gets here

    return tenacity.Retrying(
        retry=tenacity.retry_if_exception_type(passing),
        stop=tenacity.stop_after_attempt(len(pauses_s) + 1),
        wait=tenacity.wait_chain(*map(tenacity.wait_fixed, pauses_s), tenacity.wait_none()),
        reraise=True,
    )(action)
