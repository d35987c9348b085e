"""The eigenvalues of greatest modulus of a strongly connected chain, with their left eigenvectors.

They crowd the unit circle, where Arnoldi's method overlooks some. A power Pᵐ parts them by modulus, so the method is
run on that, and P's own eigenvalues are found in the subspace that it gives. Then it is run on what lies outside that
subspace, until that holds nothing as large.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
from numpy.typing import NDArray
from scipy.sparse.csgraph import shortest_path
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from ulamquest.engine.core.errors import NotConverged
from ulamquest.engine.runtime.jit import Floats, Ints
from ulamquest.engine.transport.chain import EPSILON, Chain
from ulamquest.engine.transport.watch import Watch

Complex = NDArray[np.complex128]
Step = Callable[[Any], Any]  # multiplies a vector, or a block of columns

DENSE_UP_TO = 500  # nodes
_SPARE, _HIGHEST_POWER = 4, 101
_RESIDUAL, _SMALL = 1e-9, 0.6


class Modes(NamedTuple):
    values: Complex
    vectors: Complex  # a column each, of length 1
    residuals: Floats
    sensitivity: Floats  # at least so many times a change of P, each value may change


def leading_modes(chain: Chain, k: int, watch: Watch, seed: int = 0) -> Modes:
    """By falling modulus, then by angle, with the upper of a conjugate pair first."""
    watch.budget.require(8 * chain.size * 16 * (k + 20))
    return watch.eigenproblem(_modes, chain.size, chain, k, seed)


def _modes(chain: Chain, k: int, seed: int, watch: Watch) -> Modes:
    nodes = np.argsort(np.bincount(chain.P.indices, minlength=chain.size), kind="stable")
    backward = chain.P[nodes].T.tocsr()[nodes]  # runs of equally long rows multiply twice as fast

    def step(x: Any) -> Any:
        watch.tick(chain.P.nnz * (x.size // len(x)))
        return backward @ x

    classes = _cyclic_classes(chain)[nodes] if chain.size > max(DENSE_UP_TO, 3 * k) else np.zeros(1, np.int64)

    def solved(seed: int) -> tuple[Complex, Complex]:
        return _periodic(step, classes, k, seed) if classes.any() else _leading(step, chain.size, k, seed)

    values, vectors = solved(seed)
    order = ordered(values)[:k]
    vectors = vectors / np.linalg.norm(vectors, axis=0)
    sensitivity = _sensitivity(vectors)[order]
    values, vectors = values[order].astype(complex), vectors[:, order].astype(complex)
    residuals = np.linalg.norm(backward @ vectors - vectors * values, axis=0)
    if len(values) < k or not residuals.max() < 100 * _RESIDUAL:
        raise _unresolved(k)
    if chain.size > max(DENSE_UP_TO, 3 * k) and abs(values[-1]) < _SMALL:
        # Rounding turns a repeated 0 into small eigenvalues with fine residuals, but others from each start.
        # Only moduli are compared: of many eigenvalues with one modulus, each start finds its own few.
        moved = np.abs(np.abs(solved(seed + 1)[0]) - np.abs(values[:, None])).min(axis=1)
        sensitivity = np.maximum(sensitivity, moved / np.maximum(residuals, EPSILON))
    return Modes(values, vectors[np.argsort(nodes)], residuals, sensitivity)


def _unresolved(k: int) -> NotConverged:
    return NotConverged(
        f"The {k} leading eigenvalues can't be told apart: they are too close in modulus, or too near 0. Ask for "
        "another `k`, or use larger cells."
    )


def ordered(values: Complex) -> Ints:
    """Moduli that are equal but for rounding, as on a periodic chain, count as equal."""
    order = np.argsort(-np.abs(values), kind="stable")
    ring = np.cumsum(np.diff(np.abs(values[order]), prepend=np.inf) < -1e-11)
    return order[np.lexsort((-values[order].imag, np.round(np.abs(np.angle(values[order])), 9), ring))]


def _sensitivity(vectors: Complex) -> Floats:
    """One over each eigenvector's distance from the span of the others."""
    _, sizes, turns = np.linalg.svd(np.linalg.qr(vectors, "r"))
    return np.asarray(np.linalg.norm(turns / np.maximum(sizes, EPSILON)[:, None], axis=0))


def _leading(step: Step, size: int, k: int, seed: int) -> tuple[Complex, Complex]:
    """At least the k largest, in no order."""
    if size <= max(DENSE_UP_TO, 3 * k):
        return tuple(scipy.linalg.eig(step(np.eye(size))))
    generator = np.random.default_rng(seed)
    power = _parting_power(step, size, k, generator)
    # Under one power, two eigenvalues can become one, or the smaller ones be lost in rounding.
    for m in dict.fromkeys([power, power // 2 | 1, max(power // 7, 2), 1]):
        try:
            if found := _by_power(step, m, size, k, generator):
                return found
        except ArpackError:
            continue
    raise _unresolved(k)


def _parting_power(step: Step, size: int, k: int, generator: np.random.Generator) -> int:
    """An odd m under which the k-th eigenvalue shrinks to a third or less, judged by how a block of vectors does."""
    block, m = generator.standard_normal((size, k + 1)) / np.sqrt(size), 5
    for turn in range(4):
        for _ in range(steps := min(max(m, 5), 31)):
            block = step(block)
        block, triangle = np.linalg.qr(block)
        decay = -np.log(np.clip(np.abs(np.diag(triangle)).min(), 1e-300, 1 - 1e-9)) / steps
        if (m := min(int(1.2 / decay + 2) | 1, _HIGHEST_POWER)) <= 5 and turn:  # it mixes quickly
            break
    return m


def _by_power(step: Step, m: int, size: int, k: int, generator: np.random.Generator) -> tuple[Complex, Complex] | None:
    basis = np.empty((size, 0))

    def outside(x: Floats) -> Floats:
        for _ in range(m):
            x = step(x)
        return x - basis @ (basis.T @ x)

    def arnoldi(count: int, tolerance: float) -> Any:
        operator, start = LinearOperator((size, size), outside, dtype=float), generator.standard_normal(size)
        return eigs(operator, count, v0=start, ncv=min(2 * count + 16, size), tol=tolerance, maxiter=300)

    for count in [k + 1, *[_SPARE] * k]:
        found = arnoldi(count, 1e-11)[1]
        basis = scipy.linalg.orth(np.hstack([basis, found.real, found.imag]), 1e-12)
        values, turns = scipy.linalg.eig(basis.T @ (images := step(basis)))
        wanted = np.argsort(-np.abs(values))[:k]
        if np.linalg.norm((images @ turns - basis @ turns * values)[:, wanted], axis=0).max() > _RESIDUAL:
            return None
        least, rest = np.abs(values[wanted[-1]]) ** m, np.abs(arnoldi(1, 1e-2)[0][0])
        if 1.02 * rest < least or np.abs(arnoldi(2, 1e-9)[0]).max() < least * (1 + 1e-7) + 1e-13:
            return values, basis @ turns
    return None


def _cyclic_classes(chain: Chain) -> Ints:
    """Each node's class, if the chain steps through several in turn; otherwise all are 0."""
    if chain.P.diagonal().any():
        return np.zeros(chain.size, np.int64)
    levels = shortest_path(chain.P, unweighted=True, indices=0).astype(np.int64)
    return np.asarray(levels % np.gcd.reduce(np.repeat(levels + 1, np.diff(chain.P.indptr)) - levels[chain.P.indices]))


def _periodic(step: Step, classes: Ints, k: int, seed: int) -> tuple[Complex, Complex]:
    """With period d, Pᵈ keeps each class, and every d-th root of one of its eigenvalues is one of P."""
    period, members = int(classes.max()) + 1, np.flatnonzero(classes == np.bincount(classes).argmin())

    def everywhere(x: Any) -> Any:
        whole = np.zeros((len(classes), *x.shape[1:]), x.dtype)
        whole[members] = x
        return whole

    def round_trip(x: Any) -> Any:
        x = everywhere(x)
        for _ in range(period):
            x = step(x)
        return x[members]

    powers, starts = _leading(round_trip, len(members), -(-k // period) + 1, seed)
    roots = np.outer(powers.astype(complex) ** (1 / period), np.exp(2j * np.pi * np.arange(period) / period)).ravel()
    roots.imag[np.abs(roots.imag) < 1e-14] = 0
    kept = ordered(roots)[:k]
    vectors = term = everywhere(starts[:, kept // period].astype(complex))
    with np.errstate(all="ignore"):  # a root of 0 has no such eigenvector, which its residual will show
        for _ in range(period - 1):
            term = step(term) / roots[kept]
            vectors = vectors + term
    if not np.isfinite(vectors).all():
        raise _unresolved(k)
    return roots[kept], vectors
