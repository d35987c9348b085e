from collections import Counter

import numpy as np
import pytest

import ulamquest as uq
from ulamquest.engine.builders.pair_counter import PairCounter
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.space.grid import Grid
from ulamquest.engine.space.partition import MISSING, OUTSIDE

SLAB = Grid((4, 100, 6), ((-1.0, 1.0), (0.0, 1.0), (2.0, 5.0)), (False, True, False), False, ("x", "y", "z"))


@pytest.mark.parametrize("grid", [SLAB, uq.StandardMap().grid(100)])
def test_bulk_binning_is_the_grids_own(grid):
    rng, (low, high) = np.random.default_rng(0), np.array(grid.domain).T
    edges = low + (high - low) * rng.integers(0, np.array(grid.divisions) + 1, (5000, grid.dimensions)) / grid.divisions
    points = np.vstack([edges, rng.uniform(low - (high - low) * grid.periodic, high, edges.shape)])
    assert (grid.locate(points) == grid.index_of(grid.cell_of(points))).all()


def test_points_off_the_grid_are_marked():
    points = np.array([[1.01, 0, 3], [-1.01, 0, 3], [9, np.nan, 3], [0, np.inf, 3], [0, 7.5, 3], [0, 0.5, 3]])
    *marks, wrapped, plain = SLAB.locate(points)
    assert (marks, wrapped) == ([OUTSIDE, OUTSIDE, MISSING, MISSING], plain)


def test_counts_equal_a_dictionary():
    source, target = np.random.default_rng(0).integers(-1, 150, (2, 50_000)) * 2**40
    counter = PairCounter(Budget())
    counter.add(source, target)
    counter.add(*counter.pairs())
    expected = Counter((u, v) for u, v in zip(source, target, strict=True) if min(u, v) >= 0)
    assert {(u, v): times for u, v, times in zip(*counter.pairs(), strict=True)} == expected + expected
