"""Pictures on the Earth, and of cells that lie on no grid."""

import io

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import ulamquest as uq
from ulamquest.engine.network.base import stored_network
from ulamquest.engine.network.counted import counted_arrays
from ulamquest.engine.outputs.pictures import as_npy, as_picture
from ulamquest.engine.plots.earth_map import LAND_COLOUR, SEA_COLOUR
from ulamquest.engine.space.equal_area import EqualArea
from ulamquest.engine.space.grid import Grid
from ulamquest.engine.space.states import States
from ulamquest.engine.space.voronoi import Voronoi

WORLD = ((-180.0, 180.0), (-90.0, 90.0))
GLOBE = Grid((18, 9), WORLD, (True, False), False, ("lon", "lat"), (0, 1))


def ring(partition, cells=None):
    cells = np.arange(partition.size) if cells is None else np.array(cells)
    steps = 9 * np.roll(np.eye(len(cells), dtype=int), 1, axis=1)
    recipe, report = {"method": "measured"}, {"time_step": 86_400, "time_unit": "s"}
    return stored_network(partition, counted_arrays(cells, steps), "ring", recipe, report)


def cube(dimensions):
    space = Grid(
        (1,) * dimensions, ((0.0, 1.0),) * dimensions, (False,) * dimensions, False, tuple("vwxyz"[:dimensions])
    )
    return Voronoi.within(np.random.default_rng(0).random((30, dimensions)), space)


def drawn(result, **options):
    return uq.plot(result, Figure(dpi=100).add_subplot(), **options)


def test_a_map_tells_land_from_sea_without_data():
    ax = drawn(ring(GLOBE, [0, 1]))
    (canvas := FigureCanvasAgg(ax.figure)).draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1] / 255
    land = [(10, 22), (-100, 45), (135, -25), (100, 60), (90, -82)]
    sea = [(-35, 30), (179, 20), (-150, -20), (75, -20)]
    for points, colour in ((land, LAND_COLOUR), (sea, SEA_COLOUR)):
        assert {to_hex(pixels[y, x]) for x, y in ax.transData.transform(points).astype(int)} == {colour}
    assert {"120°W", "0°", "60°E"} <= {each.get_text() for each in ax.get_xticklabels()}


def test_a_map_has_longitude_across_the_right_aspect_and_days():
    grid = Grid((4, 8), ((50.0, 70.0), (170.0, 200.0)), (False, False), False, ("lat", "lon"), (1, 0))
    ax = drawn(uq.first_passage(ring(grid), (52, 171), (68, -161)), window=uq.Box((50, 175), (70, -165)))
    assert (ax.get_ylim(), ax.get_aspect()) == ((50, 70), pytest.approx(2))
    assert ax.get_xlim() == pytest.approx((175, 195), abs=2)
    assert (ax.get_title(), ax.child_axes[0].get_ylabel()) == (
        "ring: 31 days, probability 1",
        "mean time to B, in days",
    )


@pytest.mark.parametrize(
    "partition",
    [
        GLOBE,
        EqualArea(1500, ("lon", "lat"), WORLD, (True, False), (0, 1)),
        Voronoi.within(np.random.default_rng(0).uniform((-180, -80), (180, 80), (15, 2)), GLOBE),
    ],
    ids=lambda each: each.kind,
)
def test_a_uniform_release_is_drawn_evenly(partition):
    cloud = uq.evolve(ring(partition), uq.Box(*np.transpose(WORLD)), steps=0, weights="uniform")
    assert drawn(cloud).images[1].get_array().filled(np.nan) == pytest.approx(1 / 510.066e6, rel=1e-3)
    assert np.load(io.BytesIO(as_npy(cloud, size=200))).sum() == pytest.approx(1, abs=0.02)


def test_each_pixel_shows_the_cell_that_holds_it():
    network = ring(cube(2))
    layers = uq.erdos(network, uq.Cell(0))
    assert np.load(io.BytesIO(as_npy(layers))).tolist() == list(range(30))
    image = np.load(io.BytesIO(as_npy(layers, size=100)))
    pixels = (np.indices((100, 100)).transpose(1, 2, 0)[:, :, None] + 0.5) / 100
    assert (image == np.linalg.norm(pixels - network.center_of(network.cells), axis=3).argmin(axis=2)).all()


@pytest.mark.parametrize("partition", [States(30), cube(1), cube(2), cube(5)], ids=["states", "line", "plane", "five"])
@pytest.mark.long
def test_results_are_drawn_with_their_regions(partition):
    network, a, b = ring(partition), uq.Cells([1, 2]), uq.Cells([20]) | uq.Cell(22)
    for result in (uq.quest(network, a, b), uq.first_passage(network, a, b), uq.evolve(network, a, steps=3)):
        ax = drawn(result)
        assert "A" in {each.get_text() for each in ax.texts}
        assert as_picture(result, "png", size=300).startswith(b"\x89PNG")
