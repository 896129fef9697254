"""The part of the year that a fit has seen."""

import calendar

import numpy as np

from heliograph.transforms.arrays import Array, Ints, Mask

_LEAST_DAYS = 5
LEAST_MONTHS = 11
"""With fewer, a fit is said to know only part of the year."""
# Fits to three or six months of the long test stations did best in the other months when mixed so with FAO-56.
_TRUST_NEXT_MONTH, _TRUST_BEYOND = 0.75, 0.5


def covered(months: Ints, is_monthly: bool) -> Mask:
    """Return which of the twelve months have enough rows. `months` holds each row's, counted from any January."""
    return np.bincount(months % 12, minlength=12) >= (1 if is_monthly else _LEAST_DAYS)


def trust(is_covered: Mask) -> Array:
    """Return for January to December the weight of a local fit against published constants."""
    if is_covered.sum() >= LEAST_MONTHS:
        return np.ones(12)
    is_next = np.roll(is_covered, 1) | np.roll(is_covered, -1)
    return np.select([is_covered, is_next], [1, _TRUST_NEXT_MONTH], _TRUST_BEYOND)


def in_words(is_covered: Mask) -> str | None:
    """Return the covered months in words, like `November to January`."""
    if is_covered.all():
        return "all year"
    firsts = np.flatnonzero(is_covered & ~np.roll(is_covered, 1))
    lasts = np.flatnonzero(is_covered & ~np.roll(is_covered, -1))
    if len(firsts) and lasts[0] < firsts[0]:
        lasts = np.roll(lasts, -1)
    names = calendar.month_name[1:]
    spells = (names[a] if a == b else f"{names[a]} to {names[b]}" for a, b in zip(firsts, lasts, strict=True))
    return ", ".join(spells) or None
