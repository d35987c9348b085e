"""What kicked maps share, and the kick of any function."""

import hashlib
import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from ulamquest.engine.maps.base import DynamicalMap
from ulamquest.engine.maps.kicks.kick import Kick
from ulamquest.engine.maps.kicks.piecewise import Pieces, cut_at_slopes, evaluate
from ulamquest.engine.maps.kicks.piecewise_stencil import piece_stencil
from ulamquest.engine.maps.kicks.stencil import Stencil, cached_stencil
from ulamquest.engine.runtime.compiling.jit import Floats, read_only
from ulamquest.engine.runtime.resources.budget import Budget, use_budget
from ulamquest.engine.space.partition import Points

LARGEST_K = 1e6  # the kick, counted in cells, has to stay good to 1e-6 in doubles
_WIDE = 2.0**-20  # narrower pieces only close in on a jump or a cusp


class Kicked(DynamicalMap):
    """p' = p + kick(x), x' = x + p' on the unit torus. It `folds` if the kick is odd."""

    axes = ("x", "p")
    bounds = ((0.0, 1.0), (0.0, 1.0))
    periodic = (True, True)
    methods = ("hybrid", "trajectory", "exact", "sampled")
    start = (0.1 / math.tau, 0.1 / math.tau)

    @property
    @abstractmethod
    def kick(self) -> Kick: ...

    @property
    def mixes_slowly(self) -> bool:
        return self.kick.steepest < 2 and not self.noise

    def kicks_at(self, x: Floats) -> Floats:
        return self.kick.values(x)

    def advance(self, points: Points) -> Points:
        x, p = points.T
        p = (p + self.kicks_at(x)) % 1
        return np.column_stack([(x + p) % 1, p])


class PieceKick(Kick):
    """Any kick, as a piecewise polynomial. Only steering's replay calls the function itself."""

    def __init__(self, function: Callable[[float], float], pieces: Pieces, odd: bool) -> None:
        self._function, self._odd = function, odd
        self._pieces = cut_at_slopes(pieces, (0.0, -1.0))
        wide = np.diff(pieces.edges) >= _WIDE
        slopes = np.abs(evaluate(pieces, pieces.edges[:-1][wide], 1))
        self._steepest = float(slopes.max())
        self._mean_slope = float(slopes @ np.diff(pieces.edges)[wide])
        self._key = hashlib.sha256(pieces.terms.tobytes()).digest(), odd

    def __getstate__(self) -> dict[str, Any]:
        """Leave the user's function out, so that a virtual network can be sent to other processes."""
        return {name: value for name, value in vars(self).items() if name != "_function"}

    def __call__(self, x: float) -> float:
        return self._function(x)

    @property
    def steepest(self) -> float:
        return self._steepest

    @property
    def compiled(self) -> Pieces:
        return Pieces(read_only(self._pieces.edges), read_only(self._pieces.terms), read_only(self._pieces.first))

    def values(self, x: Floats) -> Floats:
        return evaluate(self._pieces, x % 1)

    def slopes(self, x: Floats) -> Floats:
        return evaluate(self._pieces, x % 1, 1)

    def stencil(self, M: int, budget: Budget) -> Stencil:
        return cached_stencil((self._key, M), lambda: piece_stencil(self.compiled, self.steepest, self._odd, M, budget))

    def width(self, M: int) -> int:
        with use_budget("Use a smaller M") as budget:
            return int(self.stencil(M, budget).areas.shape[1])

    def mean_degree(self, M: int) -> float:
        return min(2 * self._mean_slope + 4, 2 * M)
