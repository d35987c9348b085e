"""Strongly connected components, in which every node reaches every other. The manual calls them parts."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from ulamquest.engine.runtime.budget import Budget
from ulamquest.engine.runtime.gil import on_links, repeated
from ulamquest.engine.runtime.jit import Flags, Ints
from ulamquest.engine.transport.chain import Chain, restrict

_BYTES_PER_LINK, _BYTES_PER_NODE = 70, 300  # for the copies and vectors that any work on a part makes


class Part(NamedTuple):
    nodes: Ints
    chain: Chain  # a link out of the part is a loss
    closed_elsewhere: int | None  # a node of another part that is never left


def part_of(chain: Chain, absorbed: Flags, around: Ints | None, budget: Budget) -> Part | None:
    """The largest part, of all or of those with a node of `around`. None if no such node lies on a cycle."""
    budget.require(_BYTES_PER_LINK * chain.P.nnz + _BYTES_PER_NODE * chain.size)
    nodes = np.flatnonzero(~absorbed)
    remaining = restrict(chain, ~absorbed, budget)
    if not len(nodes):
        return None
    count, labels = on_links(connected_components, remaining.P, connection="strong")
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
        sources = repeated(labels, np.diff(remaining.P.indptr))
        leaking = np.concatenate([sources[sources != labels[remaining.P.indices]], labels[remaining.loss > 0]])
        closed = ~inside & (np.bincount(leaking, minlength=count) == 0)[labels]
        other = int(nodes[closed.argmax()]) if closed.any() else None
    return Part(nodes[inside], restrict(remaining, inside, budget), other)


def uncut(piece: Part, chain: Chain, absorbed: Flags, budget: Budget) -> Part:
    """The part that a piece belongs to when nothing is absorbed."""
    if not absorbed.any():
        return piece
    whole = part_of(chain, np.zeros_like(absorbed), piece.nodes[:1], budget)
    assert whole is not None  # the piece's own cycles are still there
    return whole
