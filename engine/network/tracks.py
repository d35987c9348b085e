"""An import's tracks as sequences of cells. They say who was where, so they leave a store only when asked for."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ulamquest.engine.network.graph import Graph
from ulamquest.engine.runtime.compiling.jit import Flags, Ints
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.space.partition import Partition

_PREFIX = "track_"
_CHUNK, _MOVES = 1 << 16, 1 << 19  # points at a time
_FEWEST_BLOCKS = 32


class Tracks(NamedTuple):
    cells: NDArray[np.signedinteger[Any]]  # the index of each point's cell, track after track; −1 for none
    offsets: Ints  # track n is cells[offsets[n] : offsets[n + 1]]
    lost: NDArray[np.uint8]  # 1 for a track that ends by stranding or leaving, and 0 for one that merely stops

    @property
    def arrays(self) -> dict[str, NDArray[Any]]:
        return {_PREFIX + name: array for name, array in self._asdict().items()}

    def coarsened(self, fine: Partition, coarse: Partition) -> "Tracks":
        """On a grid with half as many cells along each axis."""
        cells = np.empty_like(self.cells)
        for start in range(0, len(cells), _CHUNK):
            part = self.cells[start : start + _CHUNK]
            cells[start : start + _CHUNK] = np.where(part < 0, -1, coarse.index_of(fine.cell_at(part) // 2))
        return self._replace(cells=cells)

    def nodes_in(self, graph: Graph, rows: Ints | slice = slice(None)) -> Ints:
        """The node of each of these points; −1 where it is in none."""
        cells = self.cells[rows]
        if graph.partition.size <= len(cells):  # a table is then quicker
            return np.asarray(np.append(graph.node_at(np.arange(graph.partition.size)), -1)[cells])
        return np.where(cells < 0, -1, graph.node_at(np.maximum(cells, 0).astype(np.int64)))

    def moves(self, lag: int, budget: Budget) -> Iterator[tuple[Ints, Ints, Flags]]:
        """In chunks: points, the point `lag` ahead of each or its track's last, and whether that move is a loss."""
        for start in range(0, len(self.cells), _MOVES):
            budget.poll()
            rows = np.arange(start, min(start + _MOVES, len(self.cells)))
            track = self.offsets.searchsorted(rows, "right") - 1
            ahead = np.minimum(rows + lag, self.offsets[track + 1] - 1)
            yield rows, ahead, np.where(ahead == rows + lag, self.cells[ahead] < 0, self.lost[track] == 1)

    def blocks_of(self, points: Ints) -> Ints:
        """Numbers for independent parts of the data: whole tracks, or long blocks of a track that is much of it."""
        track = self.offsets.searchsorted(points, "right") - 1
        blocks_in_track = np.maximum(np.diff(self.offsets) * _FEWEST_BLOCKS // max(len(self.cells), 1), 1)
        block = (points - self.offsets[track]) * blocks_in_track[track] // np.diff(self.offsets)[track]
        return np.asarray((np.cumsum(blocks_in_track) - blocks_in_track)[track] + block)

    def are_sound(self, size: int) -> bool:
        """For a partition of `size` cells."""
        cells, offsets, lost = self
        if cells.dtype.kind + offsets.dtype.kind + lost.dtype.kind != "iiu" or any(each.ndim != 1 for each in self):
            return False
        if len(offsets) != len(lost) + 1 or offsets[0] != 0 or offsets[-1] != len(cells):
            return False
        return bool((np.diff(offsets) >= 0).all() and cells.min(initial=0) >= -1 and cells.max(initial=0) < size)


def tracks_among(arrays: Mapping[str, NDArray[Any]]) -> Tracks | None:
    names = [_PREFIX + name for name in Tracks._fields]
    return Tracks(*(arrays[name] for name in names)) if names[0] in arrays else None
