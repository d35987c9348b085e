"""Metastable sets, which a chain seldom leaves, by spectral clustering.

1. Average the chain with its time reversal. That leaves the flow out of any set unchanged.
2. Find the leading eigenvectors of the result by Lanczos' method. They are nearly constant on metastable sets.
3. Cluster the nodes by those coordinates with k-means++ (Arthur and Vassilvitskii 2007), weighted by the density.
"""

from typing import Any

import numpy as np
import scipy.linalg
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from ulamquest.engine.runtime.compiling.jit import Floats, Ints
from ulamquest.engine.transport.chain import Chain, scale_matrix
from ulamquest.engine.transport.eigenvalues import DENSE_UP_TO
from ulamquest.engine.transport.monitor import Monitor
from ulamquest.engine.transport.system import not_converged

_TRIES, _MOST_ROUNDS = 6, 100
_EQUAL = 1e-10  # eigenvalues this near are one


def metastable_labels(chain: Chain, density: Floats, k: int, seed: int, monitor: Monitor) -> Ints:
    """Each node's set, from 0 for the heaviest. None is empty."""
    monitor.budget.require(8 * chain.size * (6 * k + 50) + 24 * min(chain.size, 3 * k) ** 2)
    return monitor.eigenproblem(_labels, chain.size, chain, density, k, seed)


def _labels(chain: Chain, density: Floats, k: int, seed: int, monitor: Monitor) -> Ints:
    generator = np.random.default_rng(seed)
    roots = np.sqrt(density)
    half = scale_matrix(chain.P, roots / 2, 1 / roots)
    coordinates = _leading_vectors((half + half.T).tocsr(), k, generator, monitor) / roots[:, None]
    tries = (_k_means(coordinates, density, generator, monitor) for _ in range(_TRIES))
    labels = min(tries, key=lambda each: each[0])[1]
    return np.argsort(np.argsort(-np.bincount(labels, density), kind="stable"))[labels]


def _leading_vectors(symmetric: Any, k: int, generator: np.random.Generator, monitor: Monitor) -> Floats:
    size = symmetric.shape[0]
    if size <= max(DENSE_UP_TO, 3 * k):
        return np.asarray(scipy.linalg.eigh(symmetric.toarray(), subset_by_index=(size - k, size - 1))[1])

    # From one start, Lanczos' method finds a repeated eigenvalue once. So it is run again with the known vectors
    # deflated, until nothing larger is left.
    values, vectors = _largest_deflated(symmetric, np.empty((size, 0)), k, generator, monitor)
    while True:
        value, vector = _largest_deflated(symmetric, vectors, 1, generator, monitor)
        least = values.argmin()
        if value[0] <= values[least] + _EQUAL:
            break
        values[least], vectors[:, least] = value[0], vector[:, 0]
    if not np.linalg.norm(symmetric @ vectors - vectors * values, axis=0).max() < 1e-7:
        raise not_converged("The slow coordinates")
    return vectors


def _largest_deflated(
    symmetric: Any, known: Floats, count: int, generator: np.random.Generator, monitor: Monitor
) -> tuple[Floats, Floats]:
    """The largest eigenvalues, with their vectors, but for the `known` eigenvectors."""

    def step(x: Floats) -> Floats:
        monitor.tick(symmetric.nnz)
        return np.asarray(symmetric @ x - 2 * (known @ (known.T @ x)))  # which puts them at −1 or below

    operator = LinearOperator(symmetric.shape, step, dtype=float)
    start = generator.standard_normal(len(known))
    try:
        values, vectors = eigsh(operator, count, which="LA", v0=start, ncv=2 * count + 36, tol=1e-9, maxiter=5000)
    except ArpackError:
        raise not_converged("The slow coordinates") from None
    return values, vectors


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
