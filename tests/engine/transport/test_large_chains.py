"""Chains so large that their slow modes are deflated, against closed forms."""

import numpy as np
import pytest
import scipy.sparse

import ulamquest as uq
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.transport.chain import Chain
from ulamquest.engine.transport.monitor import Monitor
from ulamquest.engine.transport.system import System

SIZE = 60_000


def shuffles(size):
    """It mixes quickly, and its density is even."""
    targets = np.random.default_rng(0).permuted(np.tile(np.arange(size), (3, 1)), axis=1)
    return scipy.sparse.csr_array((np.full(3 * size, 1 / 3), (np.tile(np.arange(size), 3), targets.ravel())))


@pytest.mark.slow
def test_a_rare_climb_keeps_its_digits():
    levels, up, down = 12, 0.1, 0.9
    ladder = scipy.sparse.diags_array([[down] * (levels - 1), [up] * (levels - 1)], offsets=[-1, 1]).tolil()
    ladder[0, 0], ladder[-1, -1] = down, up
    width = SIZE // levels
    network = uq.from_matrix(scipy.sparse.kron(ladder, shuffles(width), "csr"))
    bottom, top = (uq.Cells(level * width + np.arange(width)[:, None]) for level in (0, levels - 1))
    odds = (down / up) ** np.arange(levels)
    forward = uq.committor(network, bottom, top).forward_committor
    assert forward == pytest.approx(np.repeat((odds - 1) / (odds[-1] - 1), width), rel=1e-6)
    assert uq.stationary_density(network).density == pytest.approx(
        np.repeat(1 / odds, width) / (width * (1 / odds).sum()), rel=1e-6
    )
    steps = uq.first_passage(network, bottom, top).mean_steps
    assert steps == pytest.approx(np.sum(np.cumsum(odds[:-1])) / up, rel=1e-5)


def test_sticky_rings_take_few_iterations_and_keep_kacs_return_time():
    """Each ring of five nodes lets go at its own low rate, so each adds slow modes of its own."""
    nodes = np.arange(SIZE)
    stays = np.zeros(SIZE)
    stays[:50] = np.repeat(1 - np.geomspace(1e-3, 1e-1, 10), 5)
    turns = scipy.sparse.csr_array((stays, (nodes, nodes // 5 * 5 + (nodes + 2) % 5)))
    P = (scipy.sparse.diags_array(1 - stays) @ shuffles(SIZE) + turns).tocsr()
    Q, into_last = P[:-1][:, :-1], P[:-1][:, [SIZE - 1]].toarray().ravel()
    Q.sort_indices()
    Q.indices, Q.indptr = Q.indices.astype(np.int32), Q.indptr.astype(np.int32)
    monitor = Monitor(Budget())
    times, _ = System(Chain(Q, into_last), monitor).solve(np.ones(SIZE - 1))
    assert 1 + (P[[SIZE - 1]][:, :-1] @ times)[0] == pytest.approx(np.sum(1 / (1 - stays)), rel=1e-8)
    assert monitor._done / Q.nnz < 60  # products; without deflation, some 150
