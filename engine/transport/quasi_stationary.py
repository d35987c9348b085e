"""The quasi-stationary density of a chain that `absorb` has cut into several strongly connected pieces.

In the long run the survivors are in the piece with the lowest escape rate, and in whatever that piece feeds. So we find
that piece and its density, and then solve a linear system for the nodes downstream of it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints
from ulamquest.engine.runtime.parallel.gil import offload_if_large
from ulamquest.engine.transport.chain import Chain, mask_of, restrict, scale_matrix
from ulamquest.engine.transport.components import Component
from ulamquest.engine.transport.cut import Cut, Piece
from ulamquest.engine.transport.density import SteadyState, steady_state
from ulamquest.engine.transport.monitor import Monitor
from ulamquest.engine.transport.system import System, not_converged

_EQUAL = 1 + 1e-6  # escape rates within this factor can't be told apart
_MOST_SHIFTS = 300


class Survivors(NamedTuple):
    density: Floats  # on the nodes of the cut
    escape_rate: float
    emptied: int | None  # the network's number for a node of the largest piece in which none is left


class _SolvedPiece(NamedTuple):
    nodes: Ints
    steady: SteadyState


def survivors_of(cut: Cut, whole: Component, node: int | None, monitor: Monitor) -> Survivors:
    """The density that the density of `whole` tends to or, given a `node`, the one that belongs to its piece.

    In the second case, a link to a piece whose escape rate is no higher counts as a loss.
    """
    if node is None:
        slowest = _slowest(cut, monitor)
    else:
        piece = next(each for each in cut.pieces if node in cut.nodes[each.nodes])
        slowest = [_solve_piece(cut, piece, monitor)]
        slowest += _as_slow_as(slowest[0].steady.escape_rate, cut, piece, monitor)
    rate = slowest[0].steady.escape_rate
    transient = ~mask_of(cut.chain.size, np.concatenate([each.nodes for each in slowest]))

    def with_what_it_feeds(density: Floats) -> Floats:
        return density + _solve_shifted(cut.chain, transient, density @ cut.chain.P, rate, monitor)

    if node is not None or len(slowest) == 1:
        density = np.zeros(cut.chain.size)
        density[slowest[0].nodes] = slowest[0].steady.density
        density = with_what_it_feeds(density)
    else:
        start = steady_state(whole.chain, monitor).density[np.isin(whole.nodes, cut.nodes)]
        entering = start + _solve_shifted(cut.chain, transient, start, rate, monitor) @ cut.chain.P
        for pieces in _topological_layers(cut, slowest, monitor):
            density = with_what_it_feeds(_limit_density(entering, pieces))
            entering = density @ cut.chain.P
    emptied = (int(cut.nodes[each.nodes[0]]) for each in cut.pieces if not density[each.nodes].any())
    return Survivors(density / density.sum(), rate, next(emptied, None))


def _solve_piece(cut: Cut, piece: Piece, monitor: Monitor) -> _SolvedPiece:
    return _SolvedPiece(piece.nodes, steady_state(cut.chain_of(piece, monitor), monitor))


def _may_last(piece: Piece, rate: float) -> bool:
    return bool(piece.least_loss <= -np.expm1(-rate * _EQUAL))


def _slowest(cut: Cut, monitor: Monitor) -> list[_SolvedPiece]:
    """The pieces with the lowest escape rate. A symmetric system can have several."""
    found: list[_SolvedPiece] = []
    rate = np.inf
    for piece in cut.pieces:
        if not found or _may_last(piece, rate):
            found.append(_solve_piece(cut, piece, monitor))
            rate = min(rate, found[-1].steady.escape_rate)
    return [each for each in found if each.steady.escape_rate <= rate * _EQUAL]


def _as_slow_as(rate: float, cut: Cut, chosen: Piece, monitor: Monitor) -> list[_SolvedPiece]:
    found = (_solve_piece(cut, each, monitor) for each in cut.pieces if each is not chosen and _may_last(each, rate))
    return [each for each in found if each.steady.escape_rate <= rate * _EQUAL]


def _reachable(chain: Chain, starts: Ints) -> Flags:
    return np.asarray(np.isfinite(offload_if_large(dijkstra, chain.P, indices=starts, unweighted=True, min_only=True)))


def _topological_layers(cut: Cut, equals: list[_SolvedPiece], monitor: Monitor) -> Iterator[list[_SolvedPiece]]:
    """Yield pieces of equal escape rate in groups, each after all the pieces that feed it.

    A piece that is fed by another gains on it in proportion to the time, so the last group has all the survivors.
    """
    firsts = np.array([each.nodes[0] for each in equals])
    feeds = np.empty((len(equals), len(equals)), np.bool_)
    for n in range(len(equals)):
        monitor.tick(cut.chain.P.nnz)
        feeds[n] = _reachable(cut.chain, firsts[n : n + 1])[firsts]
    np.fill_diagonal(feeds, False)
    left = np.arange(len(equals))
    while len(left):
        fed = feeds[np.ix_(left, left)].any(axis=0)
        yield [equals[n] for n in left[~fed]]
        left = left[fed]


def _limit_density(entering: Floats, pieces: list[_SolvedPiece]) -> Floats:
    """The density that what enters the pieces takes in the long run, up to a factor."""
    density = np.zeros(len(entering))
    for nodes, steady in pieces:
        chance_to_last = steady.conditioned_density / steady.density  # with a mean of 1
        density[nodes] = (entering[nodes] @ chance_to_last) * steady.density
    return np.asarray(density / density.sum())


def _solve_shifted(chain: Chain, nodes: Flags, source: Floats, rate: float, monitor: Monitor) -> Floats:
    """Solve x(λ − P) = source on `nodes`, with λ = exp(−rate). These nodes must lose mass faster than that.

    This is the system of a chain whose losses are each smaller by 1 − λ. The solver needs losses that aren't negative,
    so inverse iteration first finds a rescaling of the nodes that makes them so.
    """
    x = np.zeros(chain.size)
    fed = np.flatnonzero(source[nodes] > 0)
    if not len(fed):
        return x
    reached = np.flatnonzero(nodes)[_reachable(restrict(chain, nodes, monitor.budget), fed)]
    links, loss = restrict(chain, mask_of(chain.size, reached), monitor.budget)
    units = np.ones(len(reached))
    to_shift = -np.expm1(-rate)
    for _ in range(_MOST_SHIFTS):
        in_units = scale_matrix(links, 1 / units, units)
        if loss.min() > to_shift:
            system = System(Chain(in_units, loss - to_shift), monitor, transposed=True)
            x[reached] = system.solve(source[reached] * units)[0] / units
            return x
        times = System(Chain(in_units, loss), monitor).solve(np.ones(len(reached)))[0]
        units *= times / times.max()
        shift = min(0.9 / times.max(), to_shift)
        loss, to_shift = 1 / times - shift, to_shift - shift
    raise not_converged("The density that keeps its shape")
