"""Numbers on their way into a page. scripts/unpack.js is the other half."""

import base64
import zlib

import numpy as np
from numpy.typing import ArrayLike

_MISSING = -32768
# Higher levels take several times as long, for a few per cent.
_ZLIB_LEVEL = 4


def listed(values: ArrayLike) -> list[float | None]:
    """Return a few numbers as a list for JSON, to six digits, and with None for what is not finite."""
    return [float(f"{value:.6g}") if np.isfinite(value) else None for value in np.asarray(values, float).ravel()]


def packed(values: ArrayLike, resolution: float = 1) -> dict[str, object]:
    """Return many numbers as 16-bit multiples of `resolution`: about a byte each for irradiance by day.

    Neighbours are alike, so their differences are kept, with the sign in the lowest bit. The low bytes go first and
    the high ones, nearly all 0, after them.
    """
    steps = np.rint(np.asarray(values, np.float32).ravel() / resolution).clip(_MISSING + 1, -_MISSING - 1)
    changes = np.diff(np.nan_to_num(steps, nan=_MISSING).astype(np.int16), prepend=np.int16(0))
    unsigned = ((changes << 1) ^ (changes >> 15)).astype("<i2")
    planes = unsigned.view(np.uint8).reshape(-1, 2).T.tobytes()
    return {"packed": base64.b64encode(zlib.compress(planes, _ZLIB_LEVEL)).decode(), "resolution": resolution}
