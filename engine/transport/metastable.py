"""Metastable sets, which a chain seldom leaves, by spectral clustering.

1. Average the chain with its time reversal. That leaves the flow out of any set unchanged.
2. Find the leading eigenvectors of the result by Lanczos' method. They are nearly constant on metastable sets.
3. Cluster the nodes by those coordinates with k-means++ (Arthur and Vassilvitskii 2007), weighted by the density.
"""

import numpy as np

from ulamquest.engine.runtime.compiling.jit import Floats, Ints
from ulamquest.engine.transport.chain import Chain, scale_matrix
from ulamquest.engine.transport.elimination import is_narrow
from ulamquest.engine.transport.lanczos import largest_symmetric
from ulamquest.engine.transport.monitor import Monitor

_TRIES, _MOST_ROUNDS = 6, 100


def metastable_labels(chain: Chain, density: Floats, k: int, seed: int, monitor: Monitor) -> Ints:
    """Each node's set, from 0 for the heaviest. None is empty."""
    monitor.budget.require(8 * chain.size * (6 * k + 50) + 24 * min(chain.size, 3 * k) ** 2)
    return monitor.eigenproblem(_labels, chain.size, k, chain, density, k, seed, is_narrow(chain, monitor))


def _labels(chain: Chain, density: Floats, k: int, seed: int, narrow: bool, monitor: Monitor) -> Ints:
    generator = np.random.default_rng(seed)
    roots = np.sqrt(density)
    half = scale_matrix(chain.P, roots / 2, 1 / roots)
    coordinates = largest_symmetric((half + half.T).tocsr(), k, narrow, generator, monitor)[1] / roots[:, None]
    tries = (_k_means(coordinates, density, generator, monitor) for _ in range(_TRIES))
    labels = min(tries, key=lambda each: each[0])[1]
    return np.argsort(np.argsort(-np.bincount(labels, density), kind="stable"))[labels]


def _k_means(points: Floats, weights: Floats, generator: np.random.Generator, monitor: Monitor) -> tuple[float, Ints]:
    """Lloyd's rounds from k-means++ seeds, with as many sets as coordinates. Gives the scatter, and the labels."""
    k = points.shape[1]
    nearest = np.full(len(points), np.inf)
    labels = np.zeros(len(points), np.int64)
    for label in range(k):
        monitor.tick(points.size)
        odds = weights * nearest if label else weights
        distances = ((points - points[generator.choice(len(points), p=odds / odds.sum())]) ** 2).sum(axis=1)
        labels[distances < nearest] = label
        nearest = np.minimum(nearest, distances)
    for _ in range(_MOST_ROUNDS):
        monitor.tick(points.size * k)
        sums = np.array([np.bincount(labels, weights * each) for each in points.T])
        centres = (sums / np.bincount(labels, weights)).T
        moved = ((centres**2).sum(axis=1) - 2 * points @ centres.T).argmin(axis=1)
        if (moved == labels).all() or not np.bincount(moved, minlength=k).all():
            break
        labels = moved
    return float(weights @ ((points - centres[labels]) ** 2).sum(axis=1)), labels
