"""Chirikov's standard map."""

from dataclasses import dataclass

from ulamquest.engine.core.errors import LimitExceeded
from ulamquest.engine.maps.base import BuiltInMap
from ulamquest.engine.maps.kicks.kick import SineKick
from ulamquest.engine.maps.kicks.kicked_map import LARGEST_K, Kicked

CRITICAL_K = 0.971635406  # where the last invariant curve around the torus breaks


@dataclass(frozen=True)
class StandardMap(Kicked, BuiltInMap):
    """The standard map on the unit torus, with kick strength `K`. It is chaotic at large above K ≈ 0.97.

    >>> StandardMap(K=7).parameters
    {'K': 7.0}
    """

    K: float = 7.0

    name = "standard"
    formula = "p' = p + K/(2π)·sin(2πx), x' = x + p', both modulo 1"
    folds = True
    positive = ("K",)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.K > LARGEST_K:
            detail = f"Beyond K = {LARGEST_K:g} rounding decides where a kick lands. Use a smaller K."
            raise LimitExceeded(detail, limit=LARGEST_K, setting=None)

    @property
    def kick(self) -> SineKick:
        return SineKick(self.K)

    @property
    def mixing_steps(self) -> int:
        if self.noise:
            return 0
        if abs(self.K - CRITICAL_K) < 0.05:
            return 10**9
        return 10**8 if self.K < 1.5 else 0

    @property
    def unvisited(self) -> str:
        if self.noise:
            return ""
        return "island" if self.K > CRITICAL_K + 0.02 else "regular, or beyond an invariant curve"
