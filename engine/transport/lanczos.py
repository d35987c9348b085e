"""The largest eigenvalues of a symmetric matrix whose spectrum lies within ±1, each as often as it occurs."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh, splu

from ulamquest.engine.runtime.compiling.jit import Floats
from ulamquest.engine.transport.monitor import Monitor
from ulamquest.engine.transport.system import not_converged

DENSE_UP_TO = 500  # nodes
BEYOND_ONE = 1 + 1e-10  # a shift that no eigenvalue reaches
_EQUAL = 1e-10  # relatively: eigenvalues this near are one


def inverse_of(matrix: Any, shift: float) -> Any:
    """The factors of shift − matrix."""
    return splu((shift * scipy.sparse.eye_array(matrix.shape[0]) - matrix).tocsc(), panel_size=1, relax=1)


def largest_symmetric(
    matrix: Any, k: int, narrow: bool, generator: np.random.Generator, monitor: Monitor
) -> tuple[Floats, Floats]:
    """Values and vectors, in no order. A `narrow` band is inverted, which parts the eigenvalues that crowd near 1."""
    size = matrix.shape[0]
    if size <= max(DENSE_UP_TO, 3 * k):
        return tuple(scipy.linalg.eigh(matrix.toarray(), subset_by_index=(size - k, size - 1)))
    multiply = inverse_of(matrix, BEYOND_ONE).solve if narrow else matrix.dot

    def largest(count: int, known: Floats) -> tuple[Floats, Floats]:
        def step(x: Floats) -> Floats:
            monitor.tick(matrix.nnz)
            if not narrow:
                return np.asarray(multiply(x) - 2 * (known @ (known.T @ x)))  # which puts them at −1 or below
            image = multiply(x - known @ (known.T @ x))
            return np.asarray(image - known @ (known.T @ image))

        return _lanczos(step, count, 8 if narrow else 36, generator.standard_normal(size))

    # From one start, Lanczos' method finds a repeated eigenvalue once. So it is run again with the known vectors
    # deflated, until nothing larger is left.
    values, vectors = largest(k, np.empty((size, 0)))
    while True:
        value, vector = largest(1, vectors)
        least = values.argmin()
        if value[0] <= values[least] + _EQUAL * max(values[least], 1):
            break
        values[least], vectors[:, least] = value[0], vector[:, 0]
    if narrow:
        values = BEYOND_ONE - 1 / values
    if not np.linalg.norm(matrix @ vectors - vectors * values, axis=0).max() < 1e-7:
        raise not_converged("The slow coordinates")
    return values, vectors


def _lanczos(step: Callable[[Floats], Floats], count: int, spare: int, start: Floats) -> tuple[Floats, Floats]:
    operator = LinearOperator((len(start), len(start)), step, dtype=float)
    try:
        return tuple(eigsh(operator, count, which="LA", v0=start, ncv=2 * count + spare, tol=1e-9, maxiter=5000))
    except ArpackError:
        raise not_converged("The slow coordinates") from None
