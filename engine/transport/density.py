"""The stationary density of a strongly connected chain, or its quasi-stationary density if it loses mass.

For a chain that loses mass (Darroch and Seneta 1965):

1. Find the right Perron vector h, with Ph = λ₀h, by Noda's (1971) inverse iteration.
2. Reweight the links by h. That gives the chain conditioned never to be lost.
3. Find the stationary density of that chain, and divide it by h.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ulamquest.engine.core.errors import NotConverged
from ulamquest.engine.runtime.compiling.jit import Floats
from ulamquest.engine.transport.chain import Chain, mask_of, restrict, reweight, scale_matrix
from ulamquest.engine.transport.monitor import Monitor
from ulamquest.engine.transport.system import Solution, System, not_converged, relative_error

_MOST_ITERATIONS = 300


class SteadyState(NamedTuple):
    density: Floats  # πP = λ₀π
    escape_rate: float  # −ln λ₀
    conditioned: Chain  # the chain of the walkers who are never lost
    conditioned_density: Floats
    error: float | None  # of the densities, in the measure that was asked for; None for a chain that loses


def steady_state(chain: Chain, monitor: Monitor, measure: Callable[[Solution], float] = relative_error) -> SteadyState:
    if not chain.loss.any():
        density, error = _stationary(chain, monitor, measure)
        return SteadyState(density, 0.0, chain, density, error)
    survival = _right_perron_vector(chain, monitor)
    conditioned = reweight(chain.P, survival)
    conditioned_density = _stationary(conditioned, monitor, relative_error)[0]
    density = conditioned_density / survival
    density /= density.sum()
    lost, kept = float(density @ chain.loss), float((density @ chain.P).sum())
    return SteadyState(
        density, float(-np.log1p(-lost) if lost < 0.5 else -np.log(kept)), conditioned, conditioned_density, None
    )


def _stationary(chain: Chain, monitor: Monitor, measure: Callable[[Solution], float]) -> tuple[Floats, float]:
    """Solve x(I − Q) = P[pin], where Q is the chain without one node, the pin. Return π and its error.

    x counts the visits to each node between two visits to the pin, so π is proportional to it. The system is best
    conditioned if the pin is visited often, so a few steps of power iteration choose it.
    """
    guess, backward = np.ones(chain.size), chain.P.T
    for steps in (8, 2000):
        for _ in range(steps):
            monitor.tick(chain.P.nnz)
            guess = (guess + backward @ guess) / 2
        pin = np.array([guess.argmax()])
        others = ~mask_of(chain.size, pin)
        system = System(restrict(chain, others, monitor.budget), monitor, transposed=True)
        try:
            visits, error = system.solve(chain.P[pin].toarray()[0, others], measure)
        except NotConverged:
            continue
        return np.insert(visits, pin, 1.0) / (1 + visits.sum()), 2 * error / (1 - error)
    raise not_converged("The stationary density")


def _right_perron_vector(chain: Chain, monitor: Monitor) -> Floats:
    """Find h with Ph = λ₀h, which is proportional to each node's chance of surviving for a long time.

    Each iteration rescales the matrix by the last h, and solves for the mean time to leave that chain. Its losses are
    the nodes' decay rates minus a common shift, which approaches the true rate from below.
    """
    h, loss = np.ones(chain.size), chain.loss
    for _ in range(_MOST_ITERATIONS):
        times = System(Chain(scale_matrix(chain.P, 1 / h, h), loss), monitor).solve(np.ones(chain.size))[0]
        h *= times / times.max()
        h /= h.max()
        if not h.min() > 1e-280:
            break
        if times.max() < (1 + 1e-8) * times.min():
            rates = (chain.P @ h) / h
            if np.ptp(rates) < 1e-6 * rates.max():
                return np.asarray(h)
        least, spread = 1 / times.max(), np.ptp(1 / times)
        loss = 1 / times - least + min(least, max(spread, 1e-7))  # with no margin, the system would turn singular
    raise not_converged("The density that keeps its shape")
