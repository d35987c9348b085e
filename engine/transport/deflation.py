"""A second preconditioner, for the slow modes that the incomplete factors leave.

Without it, finer cells take more iterations, for two reasons. Where nearly all trips end at one low rate, a constant is
nearly in the null space. And ever more cells lie on the shores of islands, where walkers stick. So the constant is
solved for by itself, and the stickiest nodes by a direct method. Both act on the y of `incomplete_lu.product`.
"""

from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import spilu

from ulamquest.engine.runtime.compiling.jit import Floats, Ints, kernel
from ulamquest.engine.transport.incomplete_lu import Factors, product, solve_upper
from ulamquest.engine.transport.monitor import Monitor

_SWEEPS = 6  # after which noise is left only where walkers stick
_STICKY_SHARE = 0.01
_LEAST_RATE = 1e-12  # a lower one drowns in rounding
_MARGIN = 1e-10  # keeps a pivot from being rounded to 0


class Deflation:
    def __init__(self, matrix: Any, factors: Factors, transposed: bool, monitor: Monitor) -> None:
        self._factors, self._sticky = factors, _sticky_nodes(factors, monitor)
        block, pivots = matrix[self._sticky][:, self._sticky], factors.pivots[self._sticky]
        lower, upper = scipy.sparse.tril(block, -1, "csr"), scipy.sparse.triu(block, 1, "csr")
        diagonal = scipy.sparse.diags_array(factors.diagonal[self._sticky] * (1 + _MARGIN))
        # The limit on fill leaves a shore's factors whole, and keeps those of a well mixed cluster from growing dense.
        self._block = spilu((diagonal - lower - upper).tocsc(), drop_tol=1e-4, fill_factor=10, diag_pivot_thresh=0)
        self._before = scipy.sparse.diags_array(pivots) - lower
        self._after = scipy.sparse.diags_array(1 / pivots) @ (scipy.sparse.diags_array(pivots) - upper)

        self._image = np.empty(len(factors.pivots))
        product(factors, self._constant(), self._image, np.empty(len(self._image)))
        rate = self._image.mean()
        self._gain = 1 / rate - 1 if _LEAST_RATE < rate < 1 and not transposed else 0.0

    def product(self, y: Floats, out: Floats, work: Floats) -> None:
        """The product with `expand(y)`, without a copy of y."""
        kept = y[self._sticky]
        y[self._sticky] = self._solve_block(kept)
        product(self._factors, y, out, work)
        y[self._sticky] = kept
        _add(out, self._gain * y.mean(), self._image)

    def expand(self, y: Floats) -> Floats:
        expanded = y.copy()
        expanded[self._sticky] = self._solve_block(y[self._sticky])
        _add(expanded, self._gain * y.mean(), self._constant())
        return expanded

    def _solve_block(self, y: Floats) -> Floats:
        return np.asarray(self._after @ self._block.solve(self._before @ y))

    def _constant(self) -> Floats:
        """The y whose x is 1 in every node."""
        y = np.empty(len(self._factors.pivots))
        _of_ones(self._factors, y)
        return y


def _sticky_nodes(factors: Factors, monitor: Monitor) -> Ints:
    """Where noise stands out longest from its mean, under the plain iteration."""
    y = np.random.default_rng(0).random(len(factors.pivots)) - 0.5
    out, x = np.empty(len(y)), np.empty(len(y))
    for _ in range(_SWEEPS):
        monitor.tick(len(factors.matrix[1]))
        product(factors, y, out, x)
        y -= out
    solve_upper(factors, y, x)
    others = int((1 - _STICKY_SHARE) * len(x))
    return np.sort(np.argpartition(np.abs(x - x.mean()), others)[others:])


@kernel
def _of_ones(factors: Factors, y: Floats) -> None:
    offsets, _, values = factors.matrix
    for u in range(len(y)):
        upper = 0.0
        for link in range(factors.upper_start[u], offsets[u + 1]):
            upper += values[link]
        y[u] = 1 - upper / factors.pivots[u]


@kernel
def _add(x: Floats, factor: float, y: Floats) -> None:
    for u in range(len(x)):
        x[u] += factor * y[u]
