"""A new kind of partition takes one small class, and then has every analysis."""

import numpy as np
import pytest

import ulamquest as uq
from ulamquest.engine.network.base import stored_network
from ulamquest.engine.network.counted import counted_arrays
from ulamquest.engine.space.partition import OUTSIDE, Partition


class Rings(Partition):
    """Rings of width 1 around the origin. A ring's centre is taken on the x axis."""

    kind, size = "rings", 5
    axes, domain, periodic = ("x", "y"), ((-5.0, 5.0), (-5.0, 5.0)), (False, False)

    def locate(self, points):
        ring = np.hypot(*points.T).astype(np.int64)
        return np.where(ring < self.size, ring, OUTSIDE)

    def centers(self, indices):
        return np.stack([indices + 0.5, 0 * indices], axis=-1)

    def volumes(self, indices):
        return np.pi * (2 * indices + 1)


@pytest.fixture(scope="module")
def rings():
    steps = 10 * (np.eye(5, k=1, dtype=int) + np.eye(5, k=-1, dtype=int))
    return stored_network(Rings(), counted_arrays(np.arange(5), steps), "rings", {"method": "measured"})


def test_it_has_paths_surfers_and_transport(rings):
    inner, outer = (0.0, 0.3), (-3.0, 3.0)
    assert uq.quest(rings, inner, outer).paths[0].cells.ravel().tolist() == [0, 1, 2, 3, 4]
    assert uq.naive_surfer(rings, inner, outer).length == 4
    assert uq.first_passage(rings, inner, outer).mean_steps == pytest.approx(4**2)  # a reflected random walk
    released = uq.evolve(rings, uq.Circle((0, 0), 2), steps=0, weights="uniform")
    assert released.density == pytest.approx([1 / 4, 3 / 4, 0, 0, 0])


def test_its_samples_stay_in_their_cells(rings):
    indices = np.arange(5).repeat(20)
    points = rings.partition.sample(indices, np.random.default_rng(0))
    assert (rings.cell_of(points).ravel() == indices).all()
    assert len(np.unique(points[:, 1])) > 90
