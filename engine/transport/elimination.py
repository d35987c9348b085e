"""The GTH algorithm: Gaussian elimination of I − Q that never subtracts (Grassmann, Taksar and Heyman 1985).

1. Order the nodes by reverse Cuthill–McKee. The matrix is then a band, so the cost is known beforehand.
2. Eliminate the nodes in turn, taking as each pivot the sum of all that leaves its node.
3. Substitute forward and backward.

With no cancellation, each entry of a solution keeps nearly all its digits, however ill-conditioned the system is.
"""

import numpy as np
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ulamquest.engine.runtime.compiling.jit import Floats, kernel
from ulamquest.engine.runtime.parallel.gil import offload_if_large
from ulamquest.engine.transport.chain import EPSILON, Chain
from ulamquest.engine.transport.monitor import Monitor

_MOST_WORK = 10**11  # multiplications: about a minute
_CHEAP_WORK = 300  # multiplications for each link: what a few dozen iterations would take
_LAYERS_SEEN = 64


def may_be_narrow(chain: Chain) -> bool:
    """A quick look that spares most chains the ordering: in a narrow band, the layers around a node stay small."""
    offsets, widest = chain.P.indptr, 2 * (_CHEAP_WORK * chain.P.nnz / chain.size) ** 0.5
    layer, seen = {chain.size // 2}, {chain.size // 2}
    for _ in range(_LAYERS_SEEN):
        layer = {v for u in layer for v in chain.P.indices[offsets[u] : offsets[u + 1]].tolist()} - seen
        if len(layer) > widest:
            return False
        seen |= layer
    return True


def is_narrow(chain: Chain, monitor: Monitor) -> bool:
    """Whether it is long and thin, like a line or a ring. Iterations are then slow, and factors are cheap."""
    return may_be_narrow(chain) and Elimination(chain, monitor).is_cheap


class Elimination:
    def __init__(self, chain: Chain, monitor: Monitor) -> None:
        self._watch, self._links = monitor, chain.P.tocoo()
        self._order = offload_if_large(reverse_cuthill_mckee, chain.P.copy())
        self._rank = np.argsort(self._order)
        self._loss = chain.loss[self._order]
        self._width = int(np.abs(self._rank[self._links.row] - self._rank[self._links.col]).max(initial=0))
        self._band: Floats | None = None
        self.affordable = chain.size * self._width**2 <= _MOST_WORK
        self.is_cheap = chain.size * self._width**2 <= _CHEAP_WORK * chain.P.nnz
        # Each step rounds a band's worth of entries, and a solution's relative error adds up theirs (O'Cinneide).
        self.relative_error = 4 * chain.size * (self._width + 2) ** 2 * EPSILON

    def solve(self, b: Floats, transposed: bool) -> Floats:
        if self._band is None:
            self._band = self._factorise()
        x = b[self._order]
        substitute = _substitute_transposed if transposed else _substitute
        substitute(self._band, x)
        return np.asarray(x[self._rank])

    def _factorise(self) -> Floats:
        """band[u, width + v − u] is the link u → v once the nodes before both are eliminated; for v = u, the pivot."""
        band = self._watch.budget.array((len(self._order), 2 * self._width + 1), np.float64, zeroed=True)
        rows, columns = self._rank[self._links.row], self._rank[self._links.col]
        band[rows, self._width + columns - rows] = self._links.data
        for start, stop in self._watch.budget.spans(len(band), self._width**2):
            _eliminate(band, self._loss, start, stop)
            self._watch.tick((stop - start) * self._width**2 / 8)
        return band


@kernel
def _eliminate(band: Floats, loss: Floats, start: int, stop: int) -> None:
    """Eliminate each node u in turn: a node with a link to u gets u's links and u's loss in its place."""
    width = band.shape[1] // 2
    for u in range(start, stop):
        onward, pivot = band[u, width + 1 :], loss[u]
        for share in onward:
            pivot += share
        band[u, width] = pivot
        for gap in range(1, min(width + 1, len(band) - u)):
            share, row = band[u + gap, width - gap] / pivot, band[u + gap, width - gap + 1 :]
            if share:
                loss[u + gap] += share * loss[u]
                for n in range(width):
                    row[n] += share * onward[n]


@kernel
def _substitute(band: Floats, x: Floats) -> None:
    width = band.shape[1] // 2
    for u in range(len(x)):
        for gap in range(1, min(width, u) + 1):
            x[u] += band[u, width - gap] * x[u - gap]
        x[u] /= band[u, width]
    for u in range(len(x) - 1, -1, -1):
        for gap in range(1, min(width + 1, len(x) - u)):
            x[u] += band[u, width + gap] / band[u, width] * x[u + gap]


@kernel
def _substitute_transposed(band: Floats, x: Floats) -> None:
    width = band.shape[1] // 2
    for u in range(len(x)):
        for gap in range(1, min(width + 1, len(x) - u)):
            x[u + gap] += band[u, width + gap] / band[u, width] * x[u]
    for u in range(len(x) - 1, -1, -1):
        x[u] /= band[u, width]
        for gap in range(1, min(width, u) + 1):
            x[u - gap] += band[u, width - gap] * x[u]
