"""Strongly connected components, in which every node reaches every other. The manual calls them parts."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from ulamquest.engine.runtime.compiling.jit import Flags, Ints
from ulamquest.engine.runtime.parallel.gil import offload_if_large, repeat_in_chunks
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.transport.chain import Chain, restrict

_BYTES_PER_LINK, _BYTES_PER_NODE = 70, 300  # for the copies and vectors that any work on a part makes


class Component(NamedTuple):
    nodes: Ints
    chain: Chain  # a link out of the part is a loss
    closed_elsewhere: int | None  # a node of another part that is never left


def largest_component(chain: Chain, absorbed: Flags, around: Ints | None, budget: Budget) -> Component | None:
    """The largest part, of all or of those with a node of `around`. None if no such node lies on a cycle."""
    budget.require(_BYTES_PER_LINK * chain.P.nnz + _BYTES_PER_NODE * chain.size)
    nodes = np.flatnonzero(~absorbed)
    remaining = restrict(chain, ~absorbed, budget)
    if not len(nodes):
        return None
    count, labels = offload_if_large(connected_components, remaining.P, connection="strong")
    budget.poll()
    sizes = np.bincount(labels)[labels]
    sizes[(sizes == 1) & (remaining.P.diagonal() == 0)] = 0
    if around is not None:
        sizes[~np.isin(nodes, around)] = 0
    if not sizes.any():
        return None
    inside = labels == labels[sizes.argmax()]
    other = None
    if count > 1:
        sources = repeat_in_chunks(labels, np.diff(remaining.P.indptr))
        leaking = np.concatenate([sources[sources != labels[remaining.P.indices]], labels[remaining.loss > 0]])
        closed = ~inside & (np.bincount(leaking, minlength=count) == 0)[labels]
        other = int(nodes[closed.argmax()]) if closed.any() else None
    return Component(nodes[inside], restrict(remaining, inside, budget), other)


def enclosing_component(piece: Component, chain: Chain, absorbed: Flags, budget: Budget) -> Component:
    """The part that a piece belongs to when nothing is absorbed."""
    if not absorbed.any():
        return piece
    whole = largest_component(chain, np.zeros_like(absorbed), piece.nodes[:1], budget)
    assert whole is not None  # the piece's own cycles are still there
    return whole
