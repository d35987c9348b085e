"""What the answers share that are checked against the real system."""

from collections.abc import Callable
from typing import ClassVar

from ulamquest.engine.analyses.transport.markov import TransportAnswer
from ulamquest.engine.core.results import Result
from ulamquest.engine.network.intervals import Interval


class Level(Result):
    """One of the ever finer networks that were tried for a system.

    Attributes
    ----------
    M
        Its cells along each axis; null for clusters.
    clusters
        Its number of clusters, in over three dimensions; null for a grid.
    nodes
        Its number of nodes.
    answer
        The headline numbers on it.
    """

    M: int | None
    clusters: int | None
    nodes: int
    answer: dict[str, float | None]


class CheckedAnswer(TransportAnswer):
    """An answer whose headline numbers are also in its `observed`.

    Attributes
    ----------
    observed
        The headline numbers as real orbits or the imported tracks have them; null if there are none to measure on.
    unobserved
        Why `observed` is null, if it is.
    refinement
        For a system in place of a network: the networks that were tried. The answer is that of the last.
    """

    unobserved: str | None
    refinement: tuple[Level, ...] = ()

    _headline_names: ClassVar[tuple[str, ...]]

    def _headlines(self) -> dict[str, float | None]:
        return {name: getattr(self, name) for name in self._headline_names}

    def _observation_of(self, name: str) -> tuple[float | None, Interval]:
        observed = vars(self)["observed"]
        return getattr(observed, name, None), getattr(observed, f"{name}_interval", None) or (None, None)

    def _sticks(self) -> bool:
        return bool(getattr(vars(self)["observed"], "sticky", False))

    def _has_no_limit(self) -> bool:
        """Whether the real system has no such number, so that finer cells can't help."""
        return False

    def _beside_observed(self, title: str, name: str, text: Callable[[float], str] = "{:.4g}".format) -> str:
        """A picture's title, with a second line for the observed value."""
        real = self._observation_of(name)[0]
        return title if real is None else f"{title}\nobserved: {text(real)}"
