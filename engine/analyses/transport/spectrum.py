"""The chain's leading eigenvalues, and how long their modes live."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np

from ulamquest.engine.analyses.base import analysis
from ulamquest.engine.analyses.transport.markov import SMALL, Markov, TransportAnswer
from ulamquest.engine.core import checks
from ulamquest.engine.core.options import Count, Natural
from ulamquest.engine.core.results import Caveat, ComplexList, FloatList, Lifetimes
from ulamquest.engine.network.base import Network
from ulamquest.engine.plots.scenes import BLUE, RED, Scene
from ulamquest.engine.runtime.compiling.jit import Floats
from ulamquest.engine.runtime.progress import Progress
from ulamquest.engine.space.places import PlaceLike, RegionLike
from ulamquest.engine.transport.chain import EPSILON
from ulamquest.engine.transport.components import enclosing_component
from ulamquest.engine.transport.cut import cut_of, modes_of
from ulamquest.engine.transport.eigenvalues import Modes
from ulamquest.engine.transport.monitor import monitor_work

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_DEFAULT_K = 10
_RESOLVED = 1e-12  # of the gap between a modulus and 1


class SpectrumResult(TransportAnswer):
    """The leading eigenvalues of a part of the network, and one mode on that part's cells.

    Attributes
    ----------
    eigenvalues
        By falling modulus from λ₀, the upper of a conjugate pair first. In JSON each is [re, im].
    residuals
        For each, |vP − λv| with its left eigenvector v of length 1.
    timescales
        −1/ln|λ| in steps, from λ₁ on; null in JSON, and infinite in Python, for a mode that never decays.
    mode
        Which eigenvalue's mode is given.
    mode_real
        The real part of its left eigenvector, whose largest entry is +1.
    mode_imag
        The imaginary part.
    """

    eigenvalues: ComplexList
    residuals: FloatList
    timescales: Lifetimes
    mode: int
    mode_real: FloatList
    mode_imag: FloatList

    _by_cell = ("cells", "mode_real", "mode_imag")

    def _scene(self, background: Literal["mode_real", "mode_imag"] = "mode_real") -> Scene:
        meaning = "real part" if background == "mode_real" else "imaginary part"
        return self._scene_of(f"mode {self.mode}", getattr(self, background), meaning)._replace(beside=self._chart)

    def _chart(self, ax: "Axes") -> None:
        circle, chosen = np.exp(2j * np.pi * np.linspace(0, 1, 200)), self.eigenvalues[self.mode : self.mode + 1]
        ax.plot(circle.real, circle.imag, color="grey", lw=0.8)
        ax.plot(self.eigenvalues.real, self.eigenvalues.imag, "o", color=BLUE, ms=3)
        ax.plot(chosen.real, chosen.imag, "o", color=RED, ms=8, mfc="none")
        ax.set(xlabel="Re λ", ylabel="Im λ", aspect="equal", xticks=(-1, 0, 1), yticks=(-1, 0, 1))
        ax.set_title("eigenvalues", fontsize="medium")


@analysis(**SMALL)
def spectrum(
    network: Network,
    *,
    k: Count | None = None,
    part: PlaceLike | RegionLike | None = None,
    absorb: Sequence[RegionLike] | None = None,
    mode: Natural | None = None,
    snap: bool = False,
    progress: bool | Progress | None = None,
) -> SpectrumResult:
    """Find the slowest modes: what holds mixing back, and for how long.

    vP = λv, for the matrix P of Sec. III of the paper. A mode shrinks by e in −1/ln|λ| steps, and turns by arg λ in
    each.

    Parameters
    ----------
    network
        The network. A virtual one is made whole, if the limits allow.
    k
        How many eigenvalues to find, λ₀ included: by default 10, or as many as there are.
    part
        A place in the strongly connected part to use; by default the largest.
    absorb
        Regions where whatever enters is lost. If they cut the part into pieces, the eigenvalues are those of all
        pieces, unless `part` picks one, and the mode is given on its own piece.
    mode
        Whose eigenvector to give: 0 for λ₀, 1 for λ₁ and so on. By default λ₁'s, if there is one.
    snap
        Use the nearest node for a place that is none.
    progress
        True for a bar on standard error, or a function of (work done, work in all).

    Returns
    -------
    SpectrumResult
        The `eigenvalues` with their `timescales`, and one mode.

    Raises
    ------
    InvalidRequest
        If the part has too few nodes for a `k` or `mode` that was given.
    NotConverged
        If no answer of known accuracy can be had.
    LimitExceeded
        If the work would pass a limit on its time or memory.

    Examples
    --------
    >>> coin = uq.from_trajectories([0, 0, 0, 0, 1, 1, 1, 1] * 50 + [0], M=2)
    >>> uq.spectrum(coin, k=2).eigenvalues.real.round(9).tolist()
    [1.0, 0.5]
    """
    with monitor_work(progress, "spectrum") as monitor:
        most = max(k or _DEFAULT_K, (mode or 0) + 1)
        monitor.budget.limits.enforce("max_k", most, "`k`" if most == (k or _DEFAULT_K) else "`mode`")
        markov = Markov(network, absorb, 150 * (most + 4), monitor)
        found = markov.part(part, snap)
        cut = cut_of(
            enclosing_component(found, markov.chain, markov.absorbed, monitor.budget) if part is None else found,
            markov.absorbed,
            monitor,
        )
        size = sum(len(piece.nodes) for piece in cut.pieces)
        k = min(_DEFAULT_K, size) if k is None else k
        mode = min(1, size - 1) if mode is None else mode
        if k > size:
            checks.refuse("k", f"at most {size:,}, as that part has {size:,} nodes", k)
        if mode >= size:
            checks.refuse("mode", f"at most {size - 1:,}, as that part has {size:,} nodes", mode)
        modes, nodes = modes_of(cut, max(k, mode + 1), mode, monitor)
        markov.caveats += unreliable(modes, k)
        vector = modes.vectors[:, 0] / modes.vectors[np.abs(modes.vectors[:, 0]).argmax(), 0]
        return SpectrumResult(
            **markov.common(cut.nodes, None, nodes),
            eigenvalues=modes.values[:k],
            residuals=modes.residuals[:k],
            timescales=lifetimes(modes)[1:k],
            mode=mode,
            mode_real=vector.real,
            mode_imag=vector.imag,
        )


def lifetimes(modes: Modes) -> Floats:
    with np.errstate(divide="ignore"):
        return np.where(np.abs(modes.values) > 1 - _RESOLVED, np.inf, -1 / np.log(np.abs(modes.values)))


def unreliable(modes: Modes, k: int) -> list[Caveat]:
    """A small residual proves little where eigenvectors are nearly parallel. Nor can a second λ = 1 be true."""
    doubtful = modes.sensitivity * np.maximum(modes.residuals, EPSILON) > 1e-7
    doubtful[1:] |= np.abs(modes.values[1:] - 1) < _RESOLVED
    if not doubtful[:k].any():
        return []
    detail = (
        f"Rounding decides some of these eigenvalues or their time scales, the first at position {doubtful.argmax()}: "
        "their modes are nearly parallel, or they are too near 1. Trust only those before it."
    )
    return [Caveat(code="ill_conditioned", detail=detail)]
