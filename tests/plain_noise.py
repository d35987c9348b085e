"""Passage times of noisy gradient flows, by methods that share nothing with the engine."""

import numpy as np
import scipy.sparse
from scipy.integrate import cumulative_trapezoid, trapezoid
from scipy.sparse.linalg import spsolve


def double_well_time(D):
    """From −1 to 1, by quadrature."""
    x = np.linspace(-2.5, 1, 35_001)
    potential = x**4 / 4 - x**2 / 2
    behind, ahead = cumulative_trapezoid(np.exp(-potential / D), x, initial=0), x >= -1
    return trapezoid(np.exp(potential[ahead] / D) * behind[ahead], x[ahead]) / D


def muller_brown(x, y):
    return (
        -200 * np.exp(-((x - 1) ** 2) - 10 * y**2)
        - 100 * np.exp(-(x**2) - 10 * (y - 0.5) ** 2)
        - 170 * np.exp(-6.5 * (x + 0.5) ** 2 + 11 * (x + 0.5) * (y - 1.5) - 6.5 * (y - 1.5) ** 2)
        + 15 * np.exp(0.7 * (x + 1) ** 2 + 0.6 * (x + 1) * (y - 1) + 0.7 * (y - 1) ** 2)
    )


def muller_brown_time(D, start, center, radius, h=0.01):
    """To a disc, by finite volumes for the backward equation, with walls where the potential is over 150."""
    x, y = np.meshgrid(np.arange(-3, 1.5, h), np.arange(-1, 3, h), indexing="ij")
    potential, number = muller_brown(x, y).ravel(), np.arange(x.size).reshape(x.shape)
    one = np.r_[number[:-1].ravel(), number[:, :-1].ravel()]
    other = np.r_[number[1:].ravel(), number[:, 1:].ravel()]
    low = potential < 150
    kept = low[one] & low[other]
    source, target = np.r_[one[kept], other[kept]], np.r_[other[kept], one[kept]]
    rates = D / h**2 * np.exp((potential[source] - potential[target]) / (2 * D))
    jumps = scipy.sparse.csr_array((rates, (source, target)), shape=(x.size, x.size))
    free = np.flatnonzero(low & (np.hypot(x - center[0], y - center[1]).ravel() > radius))
    generator = (jumps - scipy.sparse.diags_array(jumps.sum(axis=1)))[free][:, free]
    times = spsolve(generator.tocsc(), -np.ones(len(free)))
    return times[np.argmin(np.hypot(x - start[0], y - start[1]).ravel()[free])]
