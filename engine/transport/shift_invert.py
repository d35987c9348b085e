"""The leading eigenvalues of a long, thin chain, such as a walk on a line. They are too near 1 for powers to part them.

1. Find the eigenvalues nearest to 1, by Arnoldi's method on the inverse of the shifted matrix.
2. Those need not be the largest in modulus. But no other is larger than the matrix's norm outside their subspace.
3. If that norm is too large, add those nearest to −1, and then more of those near 1.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs, eigsh

from ulamquest.engine.runtime.compiling.jit import Floats
from ulamquest.engine.transport.chain import scale_matrix
from ulamquest.engine.transport.lanczos import BEYOND_ONE, inverse_of
from ulamquest.engine.transport.monitor import Monitor

_RESIDUAL = 1e-10
_INVERSE_STEPS = 16
_NORM_TOLERANCE = 0.01  # of its distance from 1


class _Balanced(NamedTuple):
    """B = diag(scale)·matrix/diag(scale), whose left and right Perron vectors are equal. That makes its norm least."""

    scale: Floats
    gram: Any  # the factors of 1 − BBᵀ


def leading_by_inversion(matrix: Any, k: int, seed: int, monitor: Monitor) -> tuple[Any, Any] | None:
    """At least the k largest eigenvalues, with their right eigenvectors; None if they can't be shown to be that."""
    size, generator = matrix.shape[0], np.random.default_rng(seed)
    near_one = inverse_of(matrix, BEYOND_ONE)
    if (balanced := _balance(matrix, near_one)) is None:
        return None
    known = np.empty((size, 0))
    for shift, count in ((BEYOND_ONE, k + 2), (-BEYOND_ONE, k + 2), (BEYOND_ONE, min(4 * k, size // 4))):
        try:
            values, vectors = _nearest(near_one if shift > 0 else inverse_of(matrix, shift), count, generator, monitor)
            values = shift - 1 / values
            if known.size:  # join them with those found before, of which some may be the same
                basis = _real_basis(np.hstack([known, vectors]))
                values, rotation = scipy.linalg.eig(basis.T @ (matrix @ basis))
                vectors = basis @ rotation
            converged = np.linalg.norm(matrix @ vectors - vectors * values, axis=0) < _RESIDUAL
            values, known = values[converged], vectors[:, converged]
            if len(values) >= k and _norm_outside(known, balanced, generator, monitor) <= np.sort(np.abs(values))[-k]:
                return _with_conjugates(values, known)
        except ArpackError:
            continue
    return None


def _nearest(factors: Any, count: int, generator: np.random.Generator, monitor: Monitor) -> Any:
    def step(x: Floats) -> Any:
        monitor.tick(factors.nnz)
        return factors.solve(x)

    start = generator.standard_normal(factors.shape[0])
    return eigs(LinearOperator(factors.shape, step, dtype=float), count, v0=start, tol=1e-12, maxiter=30)


def _with_conjugates(values: Any, vectors: Any) -> tuple[Any, Any]:
    """ARPACK may end on half of a pair, while the subspace holds both."""
    single = ~np.isin(values.conj(), values)
    return np.append(values, values[single].conj()), np.hstack([vectors, vectors[:, single].conj()])


def _real_basis(vectors: Any) -> Floats:
    parts = np.hstack([vectors.real, vectors.imag[:, vectors.imag.any(axis=0)]])
    return np.asarray(scipy.linalg.orth(parts, 1e-7))


def _perron_vector(near_one: Any, side: str) -> Floats:
    vector = np.ones(near_one.shape[0])
    for _ in range(_INVERSE_STEPS):
        before, vector = vector, near_one.solve(vector, side)
        vector /= vector.max()
        if np.allclose(vector, before, 1e-8, 0):
            break
    return vector


def _balance(matrix: Any, near_one: Any) -> _Balanced | None:
    right, left = (_perron_vector(near_one, side) for side in "NT")
    if not min(right.min(), left.min()) > 1e-140:
        return None
    scale, perron = np.sqrt(left / right), np.sqrt(left * right)
    balanced = scale_matrix(matrix, scale, 1 / scale)
    gram = balanced @ balanced.T
    return _Balanced(scale, inverse_of(gram, BEYOND_ONE)) if (gram @ perron < BEYOND_ONE * perron).all() else None


def _norm_outside(vectors: Any, balanced: _Balanced, generator: np.random.Generator, monitor: Monitor) -> float:
    """At least the norm of Bᵀ on what is orthogonal to these eigenvectors, where it has all the other eigenvalues."""
    scaled = vectors * balanced.scale[:, None]
    basis = _real_basis(scaled / np.linalg.norm(scaled, axis=0))
    images = balanced.gram.solve(basis)
    correction = np.linalg.solve(basis.T @ images, images.T)

    def step(x: Floats) -> Any:
        """The inverse of 1 − BBᵀ on that complement."""
        monitor.tick(balanced.gram.nnz)
        return balanced.gram.solve(x) - images @ (correction @ x)

    operator, start = LinearOperator(balanced.gram.shape, step, dtype=float), generator.standard_normal(len(basis))
    largest = eigsh(operator, 1, v0=start, ncv=12, tol=_NORM_TOLERANCE, maxiter=100, return_eigenvectors=False)[0]
    return float(np.sqrt(max(BEYOND_ONE - 1 / ((1 + _NORM_TOLERANCE) * abs(largest)), 0.0)))
