"""Ångström's constants a and b in KT = a + b n/N (Ångström, 1924; Prescott, 1940)."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from heliograph.schemas.source_keys import NOMINAL_YEAR
from heliograph.transforms.arrays import Array, Ints, Mask, shared_index
from heliograph.transforms.calibration import seasons
from heliograph.transforms.correlations import regression
from heliograph.transforms.diagnosis.recorder import why_implausible
from heliograph.transforms.diagnosis.spells import Spell, doubts, error_in_words

Scale = Literal["daily", "monthly"]

_LEAST_ROWS = {"daily": 20, "monthly": 10}
_NOUN = {"daily": "days", "monthly": "months"}
# Standard deviation of n/N. With less, the slope is noise.
_LEAST_SPREAD = 0.04


class AngstromFit(NamedTuple):
    """Ångström's constants from `n` pairs, with 95 % intervals; or NaN, and the `reason` why there are none."""

    n: int
    a: float = np.nan
    b: float = np.nan
    a_low: float = np.nan
    a_high: float = np.nan
    b_low: float = np.nan
    b_high: float = np.nan
    r2: float = np.nan
    reason: str | None = None


def why_no_fit(sunshine_fraction: Array, scale: Scale) -> str | None:
    count, least = len(sunshine_fraction), _LEAST_ROWS[scale]
    if count < least:
        return f"needs {least} {_NOUN[scale]} with both global radiation and sunshine; there are {count}"
    if sunshine_fraction.std() < _LEAST_SPREAD:
        return f"sunshine hardly varies over these {count} {_NOUN[scale]}, so they give no slope"
    return None


def sound_if_enough(is_sound: Mask, count: int, scale: Scale) -> Mask:
    """Return the rows to fit to: the sound ones if their `count` of days or months allows a fit, and else all."""
    return is_sound | (count < _LEAST_ROWS[scale])


def fit_angstrom(sunshine_fraction: ArrayLike, kt: ArrayLike, scale: Scale = "daily") -> AngstromFit:
    """Return Ångström's constants in KT = a + b n/N, by ordinary least squares.

    The result has `a`, `b`, the ends of their 95 % intervals (`a_low`, `a_high`, `b_low`, `b_high`), `r2`, and the
    number of pairs `n`. If the values allow no fit, the constants are NaN and `reason` says why. The intervals come
    from a block jackknife, so give the values in time order. A pair with NaN is left out.

    Parameters
    ----------
    sunshine_fraction : array or Series
        Hours of bright sunshine over the day length, n/N, 0 to 1.
    kt : array or Series
        The clearness index, global over extraterrestrial, 0 to 1. Two Series must have the same index.
    scale : "daily" or "monthly"
        What a value stands for. A fit needs 20 days or 10 months.

    References
    ----------
    Ångström, 1924; Prescott, 1940.

    Examples
    --------
    Days that lie on a line give it back:

    >>> import numpy as np
    >>> sunshine_fraction = np.linspace(0, 1, 30)
    >>> fit = fit_angstrom(sunshine_fraction, kt=0.2 + 0.55 * sunshine_fraction)
    >>> round(fit.a, 3), round(fit.b, 3), fit.n
    (0.2, 0.55, 30)
    """
    if scale not in _LEAST_ROWS:
        raise ValueError(f'scale is "daily" or "monthly", not {scale!r}')
    shared_index(sunshine_fraction, kt)
    x, y = np.asarray(sunshine_fraction, float), np.asarray(kt, float)
    paired = np.isfinite(x + y)
    x, y = x[paired], y[paired]
    if reason := why_no_fit(x, scale) or why_implausible(x, y):
        return AngstromFit(len(x), reason=reason)
    (a, b), (a_low, b_low), (a_high, b_high) = regression.least_squares(np.column_stack([np.ones(len(x)), x]), y)
    r2 = 1 - np.var(y - a - b * x) / np.var(y)
    return AngstromFit._make([len(x), *map(float, (a, b, a_low, a_high, b_low, b_high, r2)), None])


class _Pairs(NamedTuple):
    """The days or months that have both KT and sunshine, or had until a finding kept them out."""

    kt: Array
    sunshine_fraction: Array
    kept_out_by: NDArray[np.str_]
    sunshine_origin: NDArray[np.str_]
    year: Ints
    month: Ints
    day: Ints
    ghi_doubt: Array

    @classmethod
    def of(cls, table: pd.DataFrame) -> "_Pairs":
        kt, fraction = (table[name].to_numpy(float) for name in ("kt", "sunshine_fraction"))
        kind, origin = (table[name].to_numpy(object, na_value="").astype(str) for name in cls._fields[2:4])
        year, month, day = (table[name].to_numpy(np.int64) for name in ("year", "month", "day"))
        doubt = table["ghi_doubt"].to_numpy(float)
        whole = cls(kt, np.where(kind == "", fraction, np.nan), kind, origin, year, month, day, doubt)
        return whole.take(~np.isnan(kt) & (~np.isnan(fraction) | (kind != "")))

    def take(self, rows: Mask) -> "_Pairs":
        return _Pairs._make(values[rows] for values in self)

    def periods(self) -> Iterator[tuple[str, "_Pairs"]]:
        yield "all", self
        yield from ((f"month {month:02}", self.take(self.month == month)) for month in np.unique(self.month))
        yield from ((f"year {year}", self.take(self.year == year)) for year in np.setdiff1d(self.year, NOMINAL_YEAR))


def _row(pairs: _Pairs, scale: Scale, spells: Sequence[Spell]) -> dict[str, object]:
    """Return a period's constants. If they must rest on doubted days, their intervals hold both readings of those."""
    is_sound = pairs.ghi_doubt == 0
    pairs = pairs.take(sound_if_enough(is_sound, np.isfinite(pairs.sunshine_fraction[is_sound]).sum(), scale))
    fit, warning = fit_angstrom(pairs.sunshine_fraction, pairs.kt, scale), None
    kinds = pairs.kept_out_by[pairs.kept_out_by != ""]
    if len(kinds) and fit.n < _LEAST_ROWS[scale]:
        names = " and ".join(f"`{kind}`" for kind in np.unique(kinds))
        fit = fit._replace(reason=f"{len(kinds):,} {_NOUN[scale]} are kept out by the finding {names}")
    if pairs.ghi_doubt.any() and not fit.reason:
        fit = _widened(fit, pairs.take(np.isfinite(pairs.sunshine_fraction)))
        # A month stands at its middle, which its doubt need not reach.
        doubted_days = pairs.day[pairs.ghi_doubt != 0]
        nearest = min(
            doubts(spells, "ghi"), key=lambda one: np.abs(doubted_days.clip(one.first, one.last) - doubted_days).sum()
        )
        warning = f"{error_in_words(nearest)}; these constants rest on those days, and their intervals allow for it"
    return {**fit._asdict(), **_rests_on(pairs, scale), "warning": warning}


def _widened(fit: AngstromFit, pairs: _Pairs) -> AngstromFit:
    b, a = np.polyfit(pairs.sunshine_fraction, pairs.kt * pairs.ghi_doubt, 1)
    a_ends, b_ends = (fit.a_low + min(a, 0), fit.a_high + max(a, 0)), (fit.b_low + min(b, 0), fit.b_high + max(b, 0))
    return fit._replace(a_low=a_ends[0], a_high=a_ends[1], b_low=b_ends[0], b_high=b_ends[1])


def _rests_on(pairs: _Pairs, scale: Scale) -> dict[str, object]:
    used = pairs.take(~np.isnan(pairs.sunshine_fraction))
    is_covered = seasons.covered(used.month - 1, is_monthly=scale == "monthly")
    origins = set(used.sunshine_origin.tolist()) - {""}
    return {
        "months_covered": is_covered.sum(),
        "season": seasons.in_words(is_covered),
        "sunshine_origin": "mixed" if len(origins) > 1 else next(iter(origins), None),
    }


def angstrom_table(days: pd.DataFrame, months: pd.DataFrame, spells: Sequence[Spell]) -> pd.DataFrame:
    """Return that table. Both inputs come from `with_findings`, have `year` and `month`, and are in time order."""
    tables: dict[Scale, pd.DataFrame] = {"daily": days, "monthly": months}
    rows = [
        {"scale": scale, "period": period, **_row(pairs, scale, spells)}
        for scale, table in tables.items()
        for period, pairs in _Pairs.of(table).periods()
    ]
    if wrong := next((one for one in spells if one.channel == "ghi" and one.biases and one.set_aside), None):
        for row in (row for row in rows if row["period"] == "all" and row["reason"]):
            row["reason"] = f"{row['reason']}; the finding `{wrong.kind}` has set days of global aside"
    return pd.DataFrame(rows)
