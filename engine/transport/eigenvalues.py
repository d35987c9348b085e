"""The leading eigenvalues and left eigenvectors of a strongly connected chain, by Arnoldi's method with deflation.

The eigenvalues of P crowd the unit circle, where Arnoldi's method (ARPACK: Lehoucq, Sorensen and Yang 1998) overlooks
some. So:

1. Choose a power m for which the wanted eigenvalues of Pᵐ differ well in modulus, and run the method on Pᵐ.
2. Project P on the subspace found, which gives P's own eigenvalues (the Rayleigh–Ritz method).
3. Run the method again outside that subspace, and repeat until nothing as large is left there.

Small chains are solved as dense matrices, and a periodic chain is reduced to one of its cyclic classes. A long,
thin chain is first tried by `shift_invert.py`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
from numpy.typing import NDArray
from scipy.sparse.csgraph import shortest_path
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from ulamquest.engine.core.errors import NotConverged
from ulamquest.engine.runtime.compiling.jit import Floats, Ints
from ulamquest.engine.transport.chain import EPSILON, Chain
from ulamquest.engine.transport.elimination import is_narrow
from ulamquest.engine.transport.lanczos import DENSE_UP_TO
from ulamquest.engine.transport.monitor import Monitor
from ulamquest.engine.transport.products import Multiplier
from ulamquest.engine.transport.shift_invert import leading_by_inversion

Complex = NDArray[np.complex128]
Step = Callable[[Any, int], Any]  # multiplies a vector, or a block of columns, so many times

_SPARE = 4  # eigenvalues that each run after the first asks for
_ROOM = 16  # Arnoldi vectors beyond twice the eigenvalues
_WIDE_ROOM = 80  # where dozens have one modulus, a run with less room may keep swapping them
_HIGHEST_POWER = 101
_RESIDUAL = 1e-9
_SMALL = 0.6  # eigenvalues of smaller modulus are checked from a second start


class Modes(NamedTuple):
    values: Complex
    vectors: Complex  # a column each, of length 1
    residuals: Floats
    sensitivity: Floats  # a lower bound on each eigenvalue's condition number


def leading_modes(chain: Chain, k: int, monitor: Monitor, seed: int = 0) -> Modes:
    """By falling modulus, then by angle, with the upper of a conjugate pair first."""
    monitor.budget.require(8 * chain.size * 16 * (k + 20))
    return monitor.eigenproblem(_modes, chain.size, k, chain, k, seed, is_narrow(chain, monitor))


def _modes(chain: Chain, k: int, seed: int, narrow: bool, monitor: Monitor) -> Modes:
    nodes = np.argsort(np.bincount(chain.P.indices, minlength=chain.size), kind="stable")
    backward = chain.P[nodes].T.tocsr()[nodes]  # runs of equally long rows multiply twice as fast
    multiply = Multiplier(backward)

    def step(x: Any, times: int) -> Any:
        monitor.tick(chain.P.nnz * (x.size // len(x)) * times)
        return multiply(x, times)

    sparse = chain.size > max(DENSE_UP_TO, 3 * k)

    def solve(seed: int) -> tuple[Complex, Complex]:
        if sparse and narrow and (found := leading_by_inversion(backward, k, seed, monitor)):
            return found
        classes = _cyclic_classes(chain)[nodes] if sparse else np.zeros(1, np.int64)
        return (
            _leading_periodic(step, classes, k, seed)
            if classes.any()
            else _leading_aperiodic(step, chain.size, k, seed)
        )

    values, vectors = solve(seed)
    order = modulus_order(values)[:k]
    vectors = vectors / np.linalg.norm(vectors, axis=0)
    sensitivity = _sensitivity(vectors)[order]
    values, vectors = values[order].astype(complex), vectors[:, order].astype(complex)
    residuals = np.linalg.norm(backward @ vectors - vectors * values, axis=0)
    if len(values) < k or not residuals.max() < 100 * _RESIDUAL:
        raise _unresolved_error(k)
    if sparse and abs(values[-1]) < _SMALL:
        # Rounding turns a repeated 0 into small eigenvalues with good residuals, which differ from start to start.
        # Only moduli are compared: of many eigenvalues with one modulus, each start finds its own few.
        moved = np.abs(np.abs(solve(seed + 1)[0]) - np.abs(values[:, None])).min(axis=1)
        sensitivity = np.maximum(sensitivity, moved / np.maximum(residuals, EPSILON))
    return Modes(values, vectors[np.argsort(nodes)], residuals, sensitivity)


def _unresolved_error(k: int) -> NotConverged:
    return NotConverged(
        f"The {k} leading eigenvalues can't be told apart: they are too close in modulus, or too near 0. Ask for "
        "another `k`, or use larger cells."
    )


def modulus_order(values: Complex) -> Ints:
    """Sort by falling modulus, then by angle. Moduli that are equal within rounding count as equal."""
    order = np.argsort(-np.abs(values), kind="stable")
    ring = np.cumsum(np.diff(np.abs(values[order]), prepend=np.inf) < -1e-11)
    return order[np.lexsort((-values[order].imag, np.round(np.abs(np.angle(values[order])), 9), ring))]


def _sensitivity(vectors: Complex) -> Floats:
    """One over each eigenvector's distance from the span of the others."""
    _, sizes, rotation = np.linalg.svd(np.linalg.qr(vectors, "r"))
    return np.asarray(np.linalg.norm(rotation / np.maximum(sizes, EPSILON)[:, None], axis=0))


def _leading_aperiodic(step: Step, size: int, k: int, seed: int) -> tuple[Complex, Complex]:
    """At least the k largest, in no order."""
    if size <= max(DENSE_UP_TO, 3 * k):
        return tuple(scipy.linalg.eig(step(np.eye(size), 1)))
    generator = np.random.default_rng(seed)
    power = _separating_power(step, size, k, generator)
    # Under one power, two eigenvalues can become one, or the smaller ones be lost in rounding.
    attempts = [(m, _ROOM) for m in dict.fromkeys([power, power // 2 | 1, max(power // 7, 2), 1])]
    for m, room in [*attempts, (1, _WIDE_ROOM)]:
        try:
            if found := _arnoldi_on_power(step, m, room, size, k, generator):
                return found
        except ArpackError:
            continue
    raise _unresolved_error(k)


def _separating_power(step: Step, size: int, k: int, generator: np.random.Generator) -> int:
    """An odd m under which the k-th eigenvalue shrinks to a third or less, judged by how a block of vectors does."""
    block = generator.standard_normal((size, k + 1)) / np.sqrt(size)
    m = 5
    for attempt in range(4):
        steps = min(max(m, 5), 31)
        block, triangle = scipy.linalg.qr(step(block, steps), mode="economic", check_finite=False)
        decay = -np.log(np.clip(np.abs(np.diag(triangle)).min(), 1e-300, 1 - 1e-9)) / steps
        m = min(int(1.2 / decay + 2) | 1, _HIGHEST_POWER)
        if m <= 5 and attempt > 0:  # the chain mixes quickly
            break
    return m


def _arnoldi_on_power(
    step: Step, m: int, room: int, size: int, k: int, generator: np.random.Generator
) -> tuple[Complex, Complex] | None:
    basis = np.empty((size, 0))

    def deflated_power(x: Floats) -> Floats:
        x = step(x, m)
        return np.asarray(x - basis @ (basis.T @ x))

    def arnoldi(count: int, tolerance: float) -> Any:
        operator, start = LinearOperator((size, size), deflated_power, dtype=float), generator.standard_normal(size)
        return eigs(operator, count, v0=start, ncv=min(2 * count + room, size), tol=tolerance, maxiter=300)

    for count in [k + 1, *[_SPARE] * k]:
        found = arnoldi(count, 1e-11)[1]
        basis = scipy.linalg.orth(np.hstack([basis, found.real, found.imag]), 1e-12)
        images = step(basis, 1)
        values, rotation = scipy.linalg.eig(basis.T @ images)
        wanted = np.argsort(-np.abs(values))[:k]
        if np.linalg.norm((images @ rotation - basis @ rotation * values)[:, wanted], axis=0).max() > _RESIDUAL:
            return None
        least = np.abs(values[wanted[-1]]) ** m
        rest = np.abs(arnoldi(1, 1e-2)[0][0])  # roughly, the largest modulus outside the subspace
        if 1.02 * rest < least or np.abs(arnoldi(2, 1e-9)[0]).max() < least * (1 + 1e-7) + 1e-13:
            return values, basis @ rotation
    return None


def _cyclic_classes(chain: Chain) -> Ints:
    """Each node's class, if the chain steps through several in turn; otherwise all are 0."""
    if chain.P.diagonal().any():
        return np.zeros(chain.size, np.int64)
    levels = shortest_path(chain.P, unweighted=True, indices=0).astype(np.int64)
    return np.asarray(levels % np.gcd.reduce(np.repeat(levels + 1, np.diff(chain.P.indptr)) - levels[chain.P.indices]))


def _leading_periodic(step: Step, classes: Ints, k: int, seed: int) -> tuple[Complex, Complex]:
    """With period d, Pᵈ keeps each class, and every d-th root of one of its eigenvalues is one of P."""
    period = int(classes.max()) + 1
    members = np.flatnonzero(classes == np.bincount(classes).argmin())  # the smallest class

    def embed(x: Any) -> Any:
        whole = np.zeros((len(classes), *x.shape[1:]), x.dtype)
        whole[members] = x
        return whole

    def periods(x: Any, times: int) -> Any:
        return step(embed(x), period * times)[members]

    powers, starts = _leading_aperiodic(periods, len(members), -(-k // period) + 1, seed)
    roots = np.outer(powers.astype(complex) ** (1 / period), np.exp(2j * np.pi * np.arange(period) / period)).ravel()
    roots.imag[np.abs(roots.imag) < 1e-14] = 0
    kept = modulus_order(roots)[:k]
    vectors = term = embed(starts[:, kept // period].astype(complex))
    with np.errstate(all="ignore"):  # a root of 0 has no such eigenvector, which its residual will show
        for _ in range(period - 1):
            term = step(term, 1) / roots[kept]
            vectors = vectors + term
    if not np.isfinite(vectors).all():
        raise _unresolved_error(k)
    return roots[kept], vectors
