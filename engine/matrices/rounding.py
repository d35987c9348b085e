"""Which rows of a transition matrix miss 1 only because their numbers were rounded.

Left as they are, such rows would make a closed chain leak or gain, and a slow time scale can be far longer than
the time in which that empties it. But a row that is short on purpose must stay so.
"""

from typing import NamedTuple

import numpy as np

from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints

EXACT = 1e-12  # what adding up doubles can be off by
_SINGLE = 5e-7  # the same for float32
_FEWEST_DIGITS, _MOST_DIGITS = 3, 12  # with fewer, 0.33 is as likely meant as rounded
_SAMPLE = 4096


class Rounding(NamedTuple):
    """By row."""

    evident: Floats  # how far the total can be off, where the numbers show that they were rounded
    possible: Floats  # how far it could be off if they were


def rounding_of(entries: Floats, rows: Ints, count: int) -> Rounding:
    """`entries` are above 0 and at most about 1, in the type that the user gave."""
    precision = float(np.finfo(entries.dtype).eps)
    entries = entries.astype(float)
    evident = np.full(count, max(EXACT, 4 * precision))
    possible = evident.copy()
    sizes = np.bincount(rows, minlength=count)
    by_decimals, by_significant_digits = np.ones(len(entries)), 10 ** (np.floor(np.log10(entries)) + 1)
    was_printed = False
    for scale in (by_decimals, by_significant_digits):
        digits = _digits(entries / scale, precision)
        if digits is None:
            continue
        was_printed = True
        # A total is a whole number of last places, so it takes more than two entries to put it off by one.
        slack = 0.999 * np.bincount(rows, scale * 10.0**-digits / 2, count)
        if 7 <= digits <= 9 and _has_digits(entries / scale, 6, precision)[entries != 1].mean() < 0.5:
            evident = np.maximum(evident, _SINGLE)  # float32 is printed with 7 to 9 digits
            slack += _SINGLE
        if digits > 1:
            possible = np.maximum(possible, slack)
        if digits >= _FEWEST_DIGITS:
            fills_all = ~_has_digits(entries / scale, digits - 1, precision)
            is_rounded = (2 * np.bincount(rows, fills_all, count) > sizes) | (fills_all[entries != 1].mean() > 0.5)
            is_above = np.bincount(rows, entries, count) > 1
            evident = np.where(is_rounded | is_above, np.maximum(evident, slack), evident)
    if not was_printed and (entries == entries.astype(np.float32)).all():
        evident = np.maximum(evident, _SINGLE)
    return Rounding(evident, np.maximum(possible, evident))


def _digits(numbers: Floats, precision: float) -> int | None:
    """The fewest decimals that write them all."""
    for digits in range(_MOST_DIGITS + 1):
        if _has_digits(numbers[:_SAMPLE], digits, precision).all() and _has_digits(numbers, digits, precision).all():
            return digits
    return None


def _has_digits(numbers: Floats, digits: int, precision: float) -> Flags:
    return np.asarray(np.abs(numbers.round(digits) - numbers) <= max(precision, 1e-15) * numbers)
