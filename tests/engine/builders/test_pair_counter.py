from collections import Counter

import numpy as np
import pytest

import ulamquest as uq
from ulamquest.engine.builders.packed_counter import PackedCounter, counter_for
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


@pytest.mark.parametrize("cells", [3, 900, 2**20, 2**20 + 1])
def test_an_imports_counter_counts_as_numpy_does(cells):
    rng, counter = np.random.default_rng(cells), counter_for(cells, Budget())
    source, target = rng.choice([MISSING, OUTSIDE, *np.linspace(0, cells - 1, 300, dtype=int)], (2, 200_000))
    for part in np.array_split(np.arange(len(source)), 30):
        counter.add(source[part], target[part])
    keys, times = np.unique((source * cells + target)[(source >= 0) & (target >= 0)], return_counts=True)
    found = counter.pairs()
    order = np.argsort(moves := found.source * cells + found.target)
    assert np.array_equal([moves[order], found.times[order]], [keys, times])


def test_a_count_may_outgrow_its_word():
    counter, zeros = PackedCounter(Budget()), np.zeros(2**20, np.int64)
    for _ in range(17):
        counter.add(zeros, zeros)
    assert [each.tolist() for each in counter.pairs()] == [[0], [0], [17 * 2**20]]
