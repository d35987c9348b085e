"""What is left of a strongly connected component after `absorb` removes some of its nodes.

It falls into smaller strongly connected components, here called pieces. In their order its matrix is block triangular,
so its eigenvalues are those of all the pieces together.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from ulamquest.engine.runtime.compiling.jit import Flags, Ints
from ulamquest.engine.runtime.parallel.gil import offload_if_large, repeat_in_chunks
from ulamquest.engine.transport.chain import Chain, mask_of, restrict
from ulamquest.engine.transport.components import Component
from ulamquest.engine.transport.eigenvalues import Complex, Modes, leading_modes, modulus_order
from ulamquest.engine.transport.monitor import Monitor


class Piece(NamedTuple):
    nodes: Ints
    least_loss: float  # the smallest loss of any of its nodes. Every eigenvalue has |λ| ≤ 1 − least_loss.


class Cut(NamedTuple):
    """The nodes of a component that are not absorbed, with their chain."""

    nodes: Ints  # in the network
    chain: Chain
    pieces: list[Piece]  # those with a cycle, the largest first, numbered as in `chain`

    def chain_of(self, piece: Piece, monitor: Monitor) -> Chain:
        return restrict(self.chain, mask_of(self.chain.size, piece.nodes), monitor.budget)


def cut_of(part: Component, absorbed: Flags, monitor: Monitor) -> Cut:
    kept = ~absorbed[part.nodes]
    chain = restrict(part.chain, kept, monitor.budget)
    if kept.all():
        return Cut(part.nodes, chain, [Piece(np.arange(chain.size), 0.0)])
    _, labels = offload_if_large(connected_components, chain.P, connection="strong")
    sources = repeat_in_chunks(np.arange(chain.size), np.diff(chain.P.indptr))
    leaving = labels[sources] != labels[chain.P.indices]
    loss = chain.loss + np.bincount(sources[leaving], chain.P.data[leaving], chain.size)
    on_cycle = np.flatnonzero((np.bincount(labels)[labels] > 1) | (chain.P.diagonal() > 0))
    by_label = on_cycle[np.argsort(labels[on_cycle], kind="stable")]
    groups = np.split(by_label, np.flatnonzero(np.diff(labels[by_label])) + 1)
    groups.sort(key=lambda nodes: (-len(nodes), nodes[0]))
    return Cut(part.nodes[kept], chain, [Piece(nodes, float(loss[nodes].min())) for nodes in groups])


def modes_of(cut: Cut, k: int, mode: int, monitor: Monitor) -> tuple[Modes, Ints]:
    """The k leading eigenvalues of all pieces, with the eigenvector of `mode` alone, and the nodes that it is on."""
    values, residuals, sensitivity = np.empty(0, complex), np.empty(0), np.empty(0)
    vectors: list[tuple[Complex, Piece]] = []
    for piece in cut.pieces:
        if len(values) == k and 1 - piece.least_loss <= abs(values[-1]):
            continue
        found = leading_modes(cut.chain_of(piece, monitor), min(k, len(piece.nodes)), monitor)
        values = np.concatenate([values, found.values])
        order = modulus_order(values)[:k]
        values = values[order]
        residuals = np.concatenate([residuals, found.residuals])[order]
        sensitivity = np.concatenate([sensitivity, found.sensitivity])[order]
        vectors += [(vector, piece) for vector in found.vectors.T]
        vectors = [vectors[n] for n in order]
    vector, piece = vectors[mode]
    return Modes(values, vector[:, None], residuals, sensitivity), cut.nodes[piece.nodes]
