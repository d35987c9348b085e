"""A network's transition matrix as a Markov chain that may lose mass, and chains that are derived from it."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from ulamquest.engine.network.stored import StoredGraph
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints, Rows, kernel, read_only
from ulamquest.engine.runtime.parallel.gil import repeat_in_chunks
from ulamquest.engine.runtime.resources.budget import Budget

EPSILON = float(np.finfo(float).eps)

Sparse = tuple[Rows, Rows, Floats]  # a CSR matrix for kernels: offsets, columns, values


class Chain(NamedTuple):
    """`loss` is how far each row's sum falls short of 1. It is stored separately, since 1 − 1e-37 rounds to 1."""

    P: Any  # CSR, with sorted rows
    loss: Floats

    @property
    def size(self) -> int:
        return len(self.loss)


def arrays_of(matrix: Any) -> Sparse:
    return read_only(matrix.indptr), read_only(matrix.indices), read_only(matrix.data)


def chain_of(graph: StoredGraph, probabilities: Floats | None = None) -> Chain:
    """The graph's chain, which shares its arrays. A row that adds up to 1 within rounding loses nothing."""
    offsets = graph.index.offsets.astype(np.int32 if graph.link_count < 2**31 else np.int64)
    values = graph.arrays.probability if probabilities is None else probabilities
    P = scipy.sparse.csr_array((values, graph.arrays.target, offsets), (graph.nodes,) * 2)
    deficit = 1 - P @ np.ones(graph.nodes)
    return Chain(P, np.where(deficit > 4 * (np.diff(offsets) + 1) * EPSILON, deficit, 0.0))


def mask_of(size: int, nodes: Ints) -> Flags:
    flags = np.zeros(size, np.bool_)
    flags[nodes] = True
    return flags


def restrict(chain: Chain, kept: Flags, budget: Budget) -> Chain:
    """The chain on the `kept` nodes, in their order. A link to any other node becomes a loss."""
    if kept.all():
        return chain
    nodes = np.flatnonzero(kept)
    numbers = np.where(kept, np.cumsum(kept, dtype=np.int32) - 1, np.int32(-1))  # each node's new number, or −1
    link_count = int(np.diff(chain.P.indptr)[nodes].sum())
    offsets = np.zeros(len(nodes) + 1, chain.P.indptr.dtype)
    columns, values = budget.array(link_count, np.int32), budget.array(link_count, np.float64)
    loss = chain.loss[nodes]
    for start, stop in budget.spans(len(nodes), link_count // (len(nodes) + 1)):
        _copy_rows(arrays_of(chain.P), numbers, nodes, start, stop, (offsets, columns, values), loss)
    return Chain(
        scipy.sparse.csr_array((values[: offsets[-1]], columns[: offsets[-1]], offsets), (len(nodes),) * 2), loss
    )


def thin(chain: Chain, shares: Floats) -> Chain:
    """The chain that loses these shares of whatever enters each node. A share of 1 is left to `restrict`."""
    partial = np.where(shares < 1, shares, 0.0)
    if not partial.any():
        return chain
    return Chain(scale_matrix(chain.P, np.ones(chain.size), 1 - partial), chain.loss + chain.P @ partial)


def scale_matrix(matrix: Any, rows: Floats, columns: Floats) -> Any:
    """diag(rows) · matrix · diag(columns)"""
    values = matrix.data * repeat_in_chunks(rows, np.diff(matrix.indptr)) * columns[matrix.indices]
    return scipy.sparse.csr_array((values, matrix.indices, matrix.indptr), matrix.shape)


def reweight(matrix: Any, weights: Floats) -> Chain:
    """Multiply each entry by the weight of its column, and normalise the rows to 1 (Doob's h-transform)."""
    return Chain(scale_matrix(matrix, 1 / (matrix @ weights), weights), np.zeros(len(weights)))


@kernel
def _copy_rows(matrix: Sparse, numbers: Rows, nodes: Ints, start: int, stop: int, out: Sparse, loss: Floats) -> None:
    (offsets, columns, values), (new_offsets, new_columns, new_values) = matrix, out
    for row in range(start, stop):
        filled = new_offsets[row]
        for link in range(offsets[nodes[row]], offsets[nodes[row] + 1]):
            if numbers[columns[link]] < 0:
                loss[row] += values[link]
            else:
                new_columns[filled], new_values[filled] = numbers[columns[link]], values[link]
                filled += 1
        new_offsets[row + 1] = filled
