"""A network's nodes and links, as searches and kernels read them. Users see only the `Network` around it."""

import copy
from abc import ABC, abstractmethod
from typing import Self

import numpy as np

from ulamquest.engine.network.arrays import Arrays
from ulamquest.engine.network.links import Links, neighbours, sort_and_merge
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints, kernel, read_only
from ulamquest.engine.space.partition import CellRows, Partition
from ulamquest.engine.space.ranges import NO_RANGES, contains, union


class Graph(ABC):
    link_count: int | None = None  # None where the links are never listed
    unvisited = ""  # what the cells are that are no nodes, if that is known

    def __init__(self, partition: Partition, nodes: int, degree: int, fingerprint: str) -> None:
        self.partition, self.nodes, self.fingerprint = partition, nodes, fingerprint
        self.degree = degree  # no node has more links out, or in
        self.avoided = read_only(NO_RANGES)  # the ranges of nodes that searches don't see

    @property
    @abstractmethod
    def arrays(self) -> Arrays:
        """All nodes and links. A virtual network computes them now, if they fit in memory."""

    @property
    @abstractmethod
    def links(self) -> Links:
        """What kernels read links from."""

    @abstractmethod
    def index_at(self, nodes: Ints) -> Ints:
        """The cell indices of nodes."""

    @abstractmethod
    def node_ranges(self, index_ranges: Ints) -> Ints:
        """The nodes in ranges of cell indices, as ranges. Nodes are numbered in the order of their cells."""

    @abstractmethod
    def _node_at(self, indices: Ints) -> Ints: ...

    def node_at(self, indices: Ints) -> Ints:
        """The nodes of cell indices; −1 where there is none, or it is avoided."""
        nodes = self._node_at(indices)
        return np.where(self.avoids(nodes), -1, nodes) if len(self.avoided) else nodes

    def cells_at(self, nodes: Ints) -> CellRows:
        return self.partition.cell_at(self.index_at(nodes))

    def centers_at(self, nodes: Ints) -> Floats:
        return self.partition.centers(self.index_at(nodes))

    def without(self, node_ranges: Ints) -> Self:
        """A view in which searches don't see these nodes."""
        view = copy.copy(self)
        view.avoided = read_only(union([self.avoided, node_ranges]))
        return view

    def avoids(self, nodes: Ints) -> Flags:
        return contains(self.avoided, nodes)

    def blank_row(self) -> tuple[Ints, Floats]:
        """Room for one node's neighbours, and for the probabilities of its links."""
        return np.empty(self.degree, np.int64), np.empty(self.degree)

    def row(self, node: int, backward: bool = False) -> tuple[Ints, Floats]:
        """A node's successors, or predecessors, in order, with the links' probabilities."""
        nodes, probabilities = self.blank_row()
        count = _read_row(self.links, int(node), backward, nodes, probabilities)
        return nodes[:count], probabilities[:count]

    def probabilities_along(self, path: Ints) -> Floats:
        """The probability of each link; 0 where there is none."""
        rows = zip(map(self.row, path[:-1]), path[1:], strict=True)
        return np.array([shares[nodes == target].sum() for (nodes, shares), target in rows])

    def staying(self, nodes: Ints) -> Floats:
        """P[u, u] for each of these nodes."""
        found = np.zeros(len(nodes))
        _read_loops(self.links, read_only(nodes), found, *self.blank_row())
        return found

    def counts_of(self, sources: Ints, probabilities: Floats) -> Ints | None:
        """How often links out of `sources` were seen: −1 for a computed link, and None if all are."""
        return None

    def confirm(self) -> None:  # noqa: B027 - only a graph that is mapped from files has anything to do
        """Raise if the links can no longer be read safely."""


@kernel
def _read_row(links: Links, node: int, backward: bool, nodes: Ints, probabilities: Floats) -> int:
    return sort_and_merge(nodes, probabilities, neighbours(links, node, backward, nodes, probabilities))


@kernel
def _read_loops(links: Links, some: Ints, found: Floats, nodes: Ints, probabilities: Floats) -> None:
    for n in range(len(some)):
        for link in range(neighbours(links, some[n], False, nodes, probabilities)):
            if nodes[link] == some[n]:
                found[n] += probabilities[link]
