"""A graph whose links are held in arrays, in memory or mapped from a file."""

from collections.abc import Callable

import numpy as np

from ulamquest.engine.network.arrays import Arrays, Index, checksums_of, fingerprint_of, index_of, normalise_arrays
from ulamquest.engine.network.graph import Graph
from ulamquest.engine.network.links import StoredLinks
from ulamquest.engine.runtime.compiling.jit import Floats, Ints
from ulamquest.engine.space.partition import Partition
from ulamquest.engine.space.ranges import merge_ranges


class StoredGraph(Graph):
    """The arrays must be sound (see `flaw_in`). `index` and `checksums` are derived when not given."""

    link_count: int
    watch: Callable[[], None] | None = None  # raises once the files that it is mapped from change

    def __init__(
        self,
        partition: Partition,
        arrays: Arrays,
        counted: bool = True,
        index: Index | None = None,
        checksums: dict[str, str] | None = None,
    ) -> None:
        self._arrays, self._counted, self.link_count = normalise_arrays(arrays), counted, len(arrays.target)
        self.index = index or index_of(self._arrays)
        self.checksums = checksums or checksums_of(self._arrays)
        degree = max(int(np.diff(offsets).max()) for offsets in self.index[:2])
        super().__init__(partition, len(arrays.cell), degree, fingerprint_of(partition, self.checksums))

    @property
    def arrays(self) -> Arrays:
        self.confirm()
        return self._arrays

    @property
    def links(self) -> StoredLinks:
        arrays, (offsets, back_offsets, back_sources) = self._arrays, self.index
        return StoredLinks(offsets, arrays.target, arrays.probability, back_offsets, back_sources, self.avoided)

    def index_at(self, nodes: Ints) -> Ints:
        return self._arrays.cell[nodes]

    def node_ranges(self, index_ranges: Ints) -> Ints:
        ends = self._arrays.cell.searchsorted(index_ranges)
        return merge_ranges(ends[::2], ends[1::2])

    def _node_at(self, indices: Ints) -> Ints:
        nodes = np.minimum(self._arrays.cell.searchsorted(indices), self.nodes - 1)
        return np.where(self._arrays.cell[nodes] == indices, nodes, -1)

    def counts_of(self, sources: Ints, probabilities: Floats) -> Ints | None:
        visits = self._arrays.visits[sources]
        if not (self._counted or np.count_nonzero(visits)):
            return None
        return np.where(visits > 0, np.rint(probabilities * visits), -1).astype(np.int64)

    def confirm(self) -> None:
        if self.watch:
            self.watch()
