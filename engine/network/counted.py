"""Networks made of counted moves, and their coarsening."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse

from ulamquest.engine.core.errors import Unsupported
from ulamquest.engine.network.arrays import Arrays, require_numberable
from ulamquest.engine.runtime.compiling.jit import Ints
from ulamquest.engine.runtime.resources.budget import use_budget
from ulamquest.engine.space.grid import Grid
from ulamquest.engine.space.partition import Partition


def counted_arrays(cells: Ints, counts: Any, visits: Ints | None = None) -> Arrays:
    """Arrays from sorted cell indices and a sparse matrix of the moves between them. Repeats are added up.

    `visits` is needed where it includes moves that ended in no cell.
    """
    require_numberable(len(cells))
    matrix = scipy.sparse.csr_array(counts)
    matrix.sum_duplicates()
    if visits is None:
        visits = matrix.sum(axis=1)
    else:
        matrix.eliminate_zeros()
    source = np.repeat(np.arange(len(cells), dtype=np.int32), np.diff(matrix.indptr))
    return Arrays(cells, visits, source, matrix.indices, matrix.data / visits[source])


def halve_grid(grid: Partition) -> Grid:
    if not isinstance(grid, Grid):
        raise Unsupported("Only a grid can be coarsened. Count the moves again, on fewer or larger cells.")
    if any(count % 2 for count in grid.shape):
        raise Unsupported(
            f"A grid of {' × '.join(map(str, grid.shape))} cells can't be cut into blocks of two cells a side. "
            "Build at an M with more factors of 2."
        )
    return replace(grid, divisions=tuple(count // 2 for count in grid.divisions))


def counts_in(arrays: Arrays) -> Ints:
    """How often each link was seen."""
    return np.asarray(np.rint(arrays.probability * arrays.visits[arrays.source]), np.int64)


def coarsen_arrays(grid: Partition, fine: Arrays) -> tuple[Grid, Arrays]:
    coarse = halve_grid(grid)
    with use_budget("Coarsen a smaller network") as budget:
        budget.require(len(fine.target) * 40)
        cells, block = np.unique(coarse.index_of(grid.cell_at(fine.cell) // 2), return_inverse=True)
        block = block.astype(np.int32)
        moves = (counts_in(fine), (block[fine.source], block[fine.target]))
        visits = np.zeros(len(cells), np.int64)
        np.add.at(visits, block, fine.visits)
        return coarse, counted_arrays(cells, scipy.sparse.coo_array(moves, shape=(len(cells), len(cells))), visits)
