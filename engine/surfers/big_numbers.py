"""Whole numbers of any size that kernels can add up: each is a row of digits, the lowest first."""

import numpy as np

from ulamquest.engine.runtime.compiling.jit import Ints, inline, kernel

_BITS = 24  # to a digit, which leaves room to add up one for every link before carrying
SPARE_DIGITS = 2  # that such a sum may gain


@inline
def is_zero(number: Ints) -> bool:
    bits = 0
    for digit in number:
        bits |= digit
    return bits == 0


@inline
def add_to(total: Ints, number: Ints, times: int) -> None:
    for digit in range(len(number)):
        total[digit] += number[digit] * times


def as_int(number: Ints) -> int:
    return sum(int(digit) << _BITS * place for place, digit in enumerate(number))


def propagate_carries(numbers: Ints) -> Ints:
    """The same numbers, fit to be added up again, and with no more digits than they need."""
    return np.ascontiguousarray(numbers[:, : _carry(numbers)])


@kernel
def _carry(numbers: Ints) -> int:
    """Carry between digits, and return how many are in use."""
    used = 1
    for u in range(len(numbers)):
        carry = 0
        for digit in range(numbers.shape[1]):
            carry += numbers[u, digit]
            used = max(used, digit + 1) if carry else used
            numbers[u, digit], carry = carry & (2**_BITS - 1), carry >> _BITS
    return used
