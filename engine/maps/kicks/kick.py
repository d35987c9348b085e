"""The kick of a kicked map, p' = p + kick(x), x' = x + p' on the unit torus, for Python and for kernels."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ulamquest.engine.maps.kicks.piecewise import Pieces, piece_at, slope_of, value_of
from ulamquest.engine.maps.kicks.stencil import Stencil, stencil_of, stencil_width
from ulamquest.engine.runtime.compiling.jit import F, Floats, by_type, inline
from ulamquest.engine.runtime.resources.budget import Budget

# sin(2πy)/2π = y·Σ c·y²ⁿ to within 3e-17 for |y| ≤ ¼: a Chebyshev fit.
_SINE = (
    0.9999999999999999,
    -6.579736267392671,
    12.98787880445483,
    -12.208116733717759,
    6.693848406140732,
    -2.402365265828831,
    0.6075526101557372,
    -0.11021586459988175,
)


class Kick(ABC):
    @abstractmethod
    def __call__(self, x: float) -> float:
        """Rounded exactly as the formula that users are given, or gave."""

    @property
    @abstractmethod
    def steepest(self) -> float:
        """The largest slope, jumps aside."""

    @property
    @abstractmethod
    def compiled(self) -> float | Pieces:
        """What kernels take, for `kick_at` and `slope_at`."""

    @abstractmethod
    def values(self, x: Floats) -> Floats: ...

    @abstractmethod
    def slopes(self, x: Floats) -> Floats: ...

    @abstractmethod
    def stencil(self, M: int, budget: Budget) -> Stencil: ...

    @abstractmethod
    def width(self, M: int) -> int:
        """The moves that a column of the stencil can have."""

    @abstractmethod
    def mean_degree(self, M: int) -> float: ...


@dataclass(frozen=True)
class SineKick(Kick):
    """The kick K/(2π)·sin(2πx), in closed form."""

    K: float

    @property
    def steepest(self) -> float:
        return self.K

    @property
    def compiled(self) -> float:
        return self.K

    def __call__(self, x: float) -> float:
        return self.K / (2 * math.pi) * math.sin(2 * math.pi * x)

    def values(self, x: Floats) -> Floats:
        return self.K / math.tau * np.sin(math.tau * x)

    def slopes(self, x: Floats) -> Floats:
        return self.K * np.cos(math.tau * x)

    def stencil(self, M: int, budget: Budget) -> Stencil:
        return stencil_of(self.K, M, budget)

    def width(self, M: int) -> int:
        return stencil_width(self.K, M)

    def mean_degree(self, M: int) -> float:
        return min(4 / math.pi * self.K + 4, self.width(M))


@inline
def sine(x: float) -> float:
    """sin(2πx)/2π for |x| ≤ ½. Numba has no vector sine."""
    y = math.copysign(min(abs(x), 0.5 - abs(x)), x)
    z = y * y
    z2 = z * z  # Estrin's scheme: a shorter chain of dependent operations than Horner's
    c = _SINE
    low, high = (c[0] + c[1] * z) + z2 * (c[2] + c[3] * z), (c[4] + c[5] * z) + z2 * (c[6] + c[7] * z)
    return y * (low + (z2 * z2) * high)


@inline
def _piece_and_offset(pieces: Pieces, x: float) -> tuple[Floats, float]:
    x -= np.floor(x)
    terms = pieces.terms[np.uint64(piece_at(pieces, x))]
    return terms, (x - terms[0]) * terms[1]


def by_kick(of_sine: Any, of_pieces: Any) -> Callable[[F], F]:
    """Make a helper for kernels that runs `of_sine` or `of_pieces`, by the type of its first argument."""
    return by_type(lambda kick, *_others: of_pieces if hasattr(kick, "instance_class") else of_sine)


@by_kick(lambda kick, x: kick * sine(x), lambda kick, x: value_of(*_piece_and_offset(kick, x)))
def kick_at(kick: float | Pieces, x: float) -> Any:
    """In a kernel, for |x| ≤ ½."""


@by_kick(
    lambda kick, x: kick * 2 * math.pi * sine(0.25 - abs(x)), lambda kick, x: slope_of(*_piece_and_offset(kick, x))
)
def slope_at(kick: float | Pieces, x: float) -> Any:
    """In a kernel, for |x| ≤ ½."""
