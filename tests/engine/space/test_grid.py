import itertools

import numpy as np
import pytest

import ulamquest as uq
from ulamquest.engine.space.grid import Grid

TORUS = uq.StandardMap().grid(100, fold=True)
SLAB = Grid((4, 5, 6), ((-1.0, 1.0), (0.0, 10.0), (2.0, 5.0)), (False, True, False), False, ("x", "y", "z"))


def test_a_point_on_an_edge_is_in_the_upper_cell():
    points = np.column_stack([np.arange(100) / 100, np.full(100, 0.29)])
    assert TORUS.cell_of(points).tolist() == [[i, 29] for i in range(100)]
    assert TORUS.cell_of([0.29 - 1e-10, 0.1]).tolist() == [28, 10]


@pytest.mark.parametrize(
    ("point", "cell"), [([1, 1], [0, 0]), ([-0.005, 0.1], [99, 10]), ([0.2, 0.5], [79, 49]), ([-1, -0.005], [99, 0])]
)
def test_wrap_then_find_the_cell_then_fold(point, cell):
    assert TORUS.cell_of(point).tolist() == cell


def test_three_dimensions_and_the_top_of_an_open_axis():
    assert SLAB.cell_of([1, 10, 5]).tolist() == [3, 0, 5]
    cells = np.array(list(np.ndindex(SLAB.shape)))
    assert (SLAB.cell_of(SLAB.center_of(cells)) == cells).all()
    assert SLAB.index_of(cells).tolist() == list(range(120))
    assert (SLAB.cell_at(np.arange(120)) == cells).all()


@pytest.mark.parametrize(
    ("grid", "point"), [(TORUS, [340, 160]), (TORUS, [-1.01, 0]), (TORUS, [1e308, 0]), (SLAB, [-1.01, 0, 3])]
)
def test_further_out_names_the_usual_causes(grid, point):
    with pytest.raises(uq.PointOutsideGrid, match=r"cell indices.*radians"):
        grid.cell_of(point)


@pytest.mark.parametrize("grid", [uq.StandardMap().grid(10), uq.StandardMap().grid(6, False), SLAB])
def test_boxes_equal_a_test_of_every_centre(grid):
    rng, (least, most) = np.random.default_rng(0), np.array(grid.domain).T
    cells = np.array(list(np.ndindex(grid.divisions)))
    for _ in range(200):
        low, high = rng.uniform(least, most, (2, grid.dimensions))
        low, high = np.where(grid.periodic, [low, high], np.sort([low, high], axis=0))
        above, below = grid.center_of(cells) >= low, grid.center_of(cells) <= high
        inside = np.where(low > high, above | below, above & below).all(axis=1)
        blocks = (itertools.product(*map(range, first, last + 1)) for first, last in grid.blocks_in(low, high))
        assert set(itertools.chain(*blocks)) == set(map(tuple, grid.folded(cells[inside])))
