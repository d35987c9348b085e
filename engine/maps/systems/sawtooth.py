"""The sawtooth map."""

from dataclasses import dataclass
from functools import lru_cache

from ulamquest.engine.core import checks
from ulamquest.engine.maps.base import BuiltInMap
from ulamquest.engine.maps.kicks.kicked_map import LARGEST_K, Kicked, PieceKick
from ulamquest.engine.maps.kicks.piecewise import fit_pieces
from ulamquest.engine.runtime.compiling.jit import Floats
from ulamquest.engine.runtime.resources.budget import Budget


@dataclass(frozen=True)
class SawtoothMap(Kicked, BuiltInMap):
    """The kicked map whose kick is a straight line with one jump. It is chaotic everywhere, for any `K` above 0.

    >>> SawtoothMap(K=2)([0.75, 0.0]).tolist()
    [0.25, 0.5]
    """

    K: float = 2.5

    name = "sawtooth"
    formula = "p' = p + K·(x − ½), x' = x + p', both modulo 1"
    folds = True
    hyperbolic = True
    positive = ("K",)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.K > LARGEST_K:
            checks.refuse("K", f"at most {LARGEST_K:g}", self.K)

    @property
    def kick(self) -> PieceKick:
        return _sawtooth(self.K)

    @property
    def mixes_slowly(self) -> bool:
        return self.K < 0.1 and not self.noise

    def kicks_at(self, x: Floats) -> Floats:
        return self.K * (x % 1 - 0.5)


@lru_cache(16)
def _sawtooth(K: float) -> PieceKick:
    def kick(x: float) -> float:
        return K * (x - 0.5)

    pieces = fit_pieces(kick, Budget())
    assert pieces, "a straight line fits"
    return PieceKick(kick, pieces, odd=True)
