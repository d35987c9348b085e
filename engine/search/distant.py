"""The nodes that are far from all cells that routes have passed.

Few distances are measured. By the triangle inequality, two cells can be near each other only if they are about equally
far from each of a few *pivots* (Micó et al. 1994). That holds on any kind of cell, with folds and periodic axes.
"""

import numpy as np

from ulamquest.engine.network.graph import Graph
from ulamquest.engine.runtime.compiling.jit import Flags, Floats, Ints, kernel
from ulamquest.engine.runtime.resources.budget import WORK_PER_CALL, Budget

_PIVOTS = 3
_PAIRS = 4096  # measured at once
_ROUNDING = 1e-6  # in cells


class Distant:
    """`far` says which of the nodes are at least `apart` cells from all that were passed."""

    def __init__(self, network: Graph, nodes: Ints, apart: float, budget: Budget) -> None:
        self._network, self._apart, self._budget = network, apart, budget
        self._distance, self._centers = network.partition.distance_in_cells, network.centers_at(nodes)
        self.far, self._passed = np.ones(len(nodes), np.bool_), set[int]()
        pivots, distances = [0], budget.array((_PIVOTS, len(nodes)), np.float64)
        for n in range(_PIVOTS):  # each as far as can be from those before it
            budget.poll()
            distances[n] = self._distance(self._centers[pivots[n]], self._centers)
            pivots.append(int(distances[: n + 1].min(axis=0).argmax()))
        self._pivots, self._order = self._centers[pivots[:_PIVOTS]], distances[0].argsort()
        self._distances = distances.take(self._order, axis=1)
        self._pairs = budget.array((2, _PAIRS + len(nodes)), np.int64)

    def pass_through(self, nodes: Ints) -> None:
        new = set(nodes.tolist()) - self._passed
        self._passed |= new
        centers = self._network.centers_at(np.fromiter(new, np.int64))
        distances = np.ascontiguousarray(self._distance(self._pivots[:, None], centers))
        bands = self._distances[0].searchsorted(np.add.outer([-self._apart, self._apart], distances[0]))
        done = 0
        while done < len(centers):
            self._budget.poll()
            done, count = _list_pairs(
                distances, bands, done, self._distances, self._order, float(self._apart), self.far, self._pairs
            )
            passed, rows = self._pairs[:, :count]
            near = self._distance(centers[passed], self._centers[rows]) < self._apart - _ROUNDING
            self.far[rows[near]] = False


def far_from(network: Graph, nodes: Ints, passed: Ints, apart: float, budget: Budget) -> Flags:
    """There must be some `nodes`."""
    distant = Distant(network, nodes, apart, budget)
    distant.pass_through(np.asarray(passed))
    return distant.far


@kernel
def _list_pairs(
    passed: Floats, bands: Ints, done: int, distances: Floats, order: Ints, apart: float, far: Flags, pairs: Ints
) -> tuple[int, int]:
    """Pair passed cells, from `done` on, with the far rows that may be near them. Returns `done`, and the pairs' count.

    Both tables have a line of distances for each pivot. `distances` lists the rows in `order` of the first, and
    `bands` has the part of that list which the first pivot leaves for each passed cell.
    """
    count = work = 0
    while done < passed.shape[1] and count < _PAIRS and work < WORK_PER_CALL:
        start, stop = bands[0, done], bands[1, done]
        for n in range(start, stop):
            maybe = far[np.uint64(order[np.uint64(n)])]
            for pivot in range(1, _PIVOTS):
                maybe &= abs(distances[pivot, np.uint64(n)] - passed[pivot, done]) < apart
            pairs[0, np.uint64(count)], pairs[1, np.uint64(count)] = done, order[np.uint64(n)]
            count += maybe
        work += stop - start + 1
        done += 1
    return done, count
