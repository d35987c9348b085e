"""Arrays with a bit for each node."""

import numpy as np

from ulamquest.engine.runtime.compiling.jit import Ints, inline


def set_bits(bits: Ints, nodes: Ints) -> None:
    np.bitwise_or.at(bits, nodes >> 6, 1 << (nodes & 63))


@inline
def set_bit(bits: Ints, node: int, value: int) -> int:
    """Set it if `value` is 1. Returns what it was."""
    word = bits[np.uint64(node >> 6)]
    bits[np.uint64(node >> 6)] = word | value << (node & 63)
    return (word >> (node & 63)) & 1  # type: ignore[no-any-return]


@inline
def bit_at(bits: Ints, node: int) -> int:
    return (bits[np.uint64(node >> 6)] >> (node & 63)) & 1  # type: ignore[no-any-return]
