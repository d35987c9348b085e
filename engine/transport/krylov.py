"""BiCGStab (van der Vorst 1992) for (D − L − U)x = b, with an incomplete LU preconditioner."""

from functools import partial

import numpy as np

from ulamquest.engine.runtime.compiling.jit import Floats, kernel, kernel_with
from ulamquest.engine.transport.deflation import Deflation
from ulamquest.engine.transport.incomplete_lu import Factors, product, solve_lower, solve_upper
from ulamquest.engine.transport.monitor import Monitor

_STALL_ITERATIONS = 400  # iterations without a new least residual
_MOST_ITERATIONS = 20_000


def bicgstab(
    factors: Factors, b: Floats, scale: Floats, reduction: float, monitor: Monitor, deflation: Deflation | None
) -> Floats:
    """Iterate until the residual, in units of `scale`, has shrunk by `reduction`. Return the best x on the way."""
    y, best, p, v, t, work = (np.zeros(len(b)) for _ in range(6))
    weights, multiply = 1 / scale, deflation.product if deflation else partial(product, factors)
    r = np.empty(len(b))
    solve_lower(factors, b / factors.pivots, y, r)
    # The usual shadow residual, r itself, has mostly zeros here, and the method then breaks down.
    shadow = np.random.default_rng(0).standard_normal(len(b)) * scale
    next_rho, first, _ = _dots(r, shadow, weights)
    least, least_at = first, 0
    rho = alpha = omega = np.float64(1)
    for iteration in range(_MOST_ITERATIONS):
        monitor.tick(2 * len(factors.matrix[1]))
        if not least > reduction**2 * first or iteration > least_at + max(_STALL_ITERATIONS, least_at):
            break
        before, rho = rho, np.float64(next_rho)
        beta = rho / before * alpha / omega
        _combine(p, beta, 1.0, r, -beta * omega, v)
        multiply(p, v, work)
        alpha = rho / _dots(shadow, v, weights)[0]
        _combine(r, 1.0, -alpha, v, 0.0, v)
        multiply(r, t, work)
        omega = _damping(*_dots(t, r, weights))
        _combine(y, 1.0, alpha, p, omega, r)
        _combine(r, 1.0, -omega, t, 0.0, t)
        next_rho, size, _ = _dots(r, shadow, weights)
        if not np.isfinite(size):
            break
        if size < least:
            least, least_at, best[:] = size, iteration, y
    solve_upper(factors, deflation.expand(best) if deflation else best, work)
    return work


def _damping(tr: float, tt: float, rr: float) -> np.float64:
    """The ω of least residual, kept away from 0, where rotating chains stall (Sleijpen and van der Vorst 1995)."""
    return np.float64(np.copysign(max(abs(tr) / tt, 0.7 * (rr / tt) ** 0.5), tr) if tt > 0 else 0.0)


@kernel_with(fastmath={"reassoc"})
def _dots(x: Floats, y: Floats, weights: Floats) -> tuple[float, float, float]:
    """x·y, x·x and y·y, with both weighted."""
    xy = xx = yy = 0.0
    for u in range(len(x)):
        first, second = _times(x[u], weights[u]), _times(y[u], weights[u])
        xy, xx, yy = xy + first * second, xx + first * first, yy + second * second
    return xy, xx, yy


@kernel_with(fastmath=False)
def _times(value: float, weight: float) -> float:
    """Kept from being reordered: the square of a weight by itself can overflow."""
    return value * weight


@kernel
def _combine(x: Floats, x_factor: float, y_factor: float, y: Floats, z_factor: float, z: Floats) -> None:
    for u in range(len(x)):
        x[u] = x_factor * x[u] + y_factor * y[u] + z_factor * z[u]
