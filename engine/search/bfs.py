"""Breadth-first search that lists the nodes around a hub, one Erdős layer at a time, in a hash table."""

from ulamquest.engine.network.graph import Graph
from ulamquest.engine.network.links import Links
from ulamquest.engine.runtime.compiling.jit import Ints, kernel
from ulamquest.engine.runtime.resources.budget import WORK_PER_CALL, Budget
from ulamquest.engine.search.batch import Batch, gather, new_batch
from ulamquest.engine.search.nodeset import HashTable, NodeSet, add_all, room


class BreadthFirstSearch:
    """The members are in order of level, so a level is a range of positions."""

    def __init__(self, network: Graph, hub: Ints, backward: bool, budget: Budget) -> None:
        self._links, self._backward, self._budget = network.links, backward, budget
        self._batch = new_batch(network.degree)
        self._stride = WORK_PER_CALL // (network.degree + 1) + 1
        self.members = NodeSet(hub, network.nodes, budget, 4096)
        self.ends = [0, len(hub)]  # level n is ends[n] … ends[n + 1]

    @property
    def radius(self) -> int:
        return len(self.ends) - 2

    @property
    def frontier(self) -> int:
        return self.ends[-1] - self.ends[-2]

    def within(self, level: int) -> int:
        """How many members have that level or a lower one."""
        return self.ends[min(max(level + 1, 0), len(self.ends) - 1)]

    def layer(self, level: int) -> Ints:
        return self.members.table.nodes[self.ends[level] : self.ends[level + 1]]

    def grow(self, sources: Ints | None = None) -> None:
        """Add a layer: the neighbours of the outermost one, or of some `sources` in it."""
        done = 0
        self.members.reserve(self._next_layer_size() if sources is None else 0)
        while done < (self.frontier if sources is None else len(sources)):
            self._budget.poll()
            self.members.reserve(len(self._batch.nodes))
            some = (self.layer(self.radius) if sources is None else sources)[done : done + self._stride]
            done += _add_neighbours(self._links, self._backward, some, self.members.table, self._batch)
            del some  # or it would outlive the table's next growth
        self.ends.append(len(self.members))

    def _next_layer_size(self) -> int:
        """Layers grow at a steady rate, and room made now saves rehashing a larger set halfway."""
        before = self.ends[-2] - self.ends[-3] if self.radius > 1 else 0
        return int(1.1 * self.frontier * min(self.frontier / before, 6)) + len(self._batch.nodes) if before else 0


@kernel
def _add_neighbours(links: Links, backward: bool, sources: Ints, visited: HashTable, batch: Batch) -> int:
    """Add the neighbours of as many sources as there is room for, and return how many that was."""
    done = 0
    while done < len(sources) and room(visited) >= len(batch.nodes):
        done, count = gather(batch, links, backward, sources, done)
        add_all(visited, batch.nodes[:count])
    return done
