"""Each kind of partition, against brute force and closed forms, and through the binary."""

import pickle

import igraph
import numpy as np
import pytest

import ulamquest as uq
from ulamquest.engine.network.base import stored_network
from ulamquest.engine.network.counted import counted_arrays
from ulamquest.engine.network.tracks import Tracks
from ulamquest.engine.space.equal_area import EqualArea
from ulamquest.engine.space.grid import Grid
from ulamquest.engine.space.states import States
from ulamquest.engine.space.voronoi import Voronoi

EARTH_KM2 = 510.066e6
WORLD = ((-180.0, 180.0), (-90.0, 90.0))
GLOBE = Grid((36, 18), WORLD, (True, False), False, ("lon", "lat"), (0, 1))
CYLINDER = Grid((5, 4), ((0.0, 1.0), (-1.0, 1.0)), (True, False), False, ("x", "y"))


def on_earth(count, seed=0):
    generator = np.random.default_rng(seed)
    return np.column_stack(
        [generator.uniform(-180, 180, count), np.degrees(np.arcsin(generator.uniform(-1, 1, count)))]
    )


def haversine(one, other):
    (lon, lat), (lons, lats) = np.radians(np.moveaxis(one, -1, 0)), np.radians(np.moveaxis(other, -1, 0))
    half = np.sin((lats - lat) / 2) ** 2 + np.cos(lat) * np.cos(lats) * np.sin((lons - lon) / 2) ** 2
    return 2 * 6371.0088 * np.arcsin(np.sqrt(half))


PARTITIONS = {
    "grid": CYLINDER,
    "globe": GLOBE,
    "states": States(7),
    "equal area": EqualArea(2000, ("lat", "lon"), WORLD[::-1], (False, True), (1, 0)),
    "voronoi": Voronoi.within(np.random.default_rng(1).uniform((0, -1), (1, 1), (12, 2)), CYLINDER),
    "voronoi on the Earth": Voronoi.within(on_earth(20), GLOBE),
}
each_partition = pytest.mark.parametrize("partition", PARTITIONS.values(), ids=PARTITIONS)


def ring_on(partition, **more):
    """Each cell leads to the next."""
    steps = np.roll(np.eye(partition.size, dtype=int), 1, axis=1) * 9
    return stored_network(
        partition, counted_arrays(np.arange(partition.size), steps), "ring", {"method": "measured"}, **more
    )


@each_partition
def test_centres_and_samples_lie_in_their_cells(partition):
    indices = np.arange(partition.size)
    for points in (partition.centers(indices), partition.sample(indices, np.random.default_rng(0))):
        assert (partition.locate(points) == indices).all()
    assert partition.locate(np.full((1, partition.dimensions), np.nan)).tolist() == [-2]


@pytest.mark.parametrize("name", ["globe", "equal area", "voronoi on the Earth"])
def test_areas_are_the_shares_of_random_points(name):
    partition, points = PARTITIONS[name], on_earth(400_000, seed=2)
    hits = np.bincount(partition.locate(points[:, partition.lonlat]), minlength=partition.size)
    expected = partition.volumes(np.arange(partition.size)) / EARTH_KM2 * len(points)
    assert expected.sum() == pytest.approx(len(points), rel=1e-3)
    assert np.abs((hits - expected) / np.sqrt(expected)).max() < 5


def test_equal_area_cells_have_about_the_asked_size():
    cells = EqualArea(50, ("lon", "lat"), WORLD, (True, False), (0, 1))
    assert cells.volumes(np.arange(cells.size)) == pytest.approx(np.full(cells.size, 2500), rel=0.06)
    points = on_earth(2000)
    assert haversine(points, cells.centers(cells.locate(points))).max() < 45


def test_the_nearest_centre_is_found_the_short_way_round():
    cells, points = PARTITIONS["voronoi"], np.random.default_rng(3).uniform((-2, -1), (2, 1), (500, 2))
    gaps = points[:, None] - cells.centers(np.arange(12))
    gaps[..., 0] -= np.rint(gaps[..., 0])
    assert (cells.locate(points) == np.linalg.norm(gaps, axis=2).argmin(axis=1)).all()
    cells, points = PARTITIONS["voronoi on the Earth"], on_earth(500, seed=4) + np.array([360, 0])
    assert (cells.locate(points) == haversine(points[:, None], cells.centers(np.arange(20))).argmin(axis=1)).all()


def test_patchy_cells_end_at_the_coast():
    lons, lats = np.meshgrid(np.arange(170.0, 191), np.arange(-5.0, 6))
    sea = np.column_stack([lons.ravel(), lats.ravel()])[np.hypot(lons - 180, lats).ravel() > 3]  # around an island
    network = ring_on(Voronoi.within(sea, GLOBE, patchy=True))
    assert network.volumes == pytest.approx(np.full(len(sea), 111.2**2), rel=0.25)
    assert network.center_of(network.cell_of([-174.6, 2.4])).tolist() == [-175, 2]
    for ashore in ((180.2, 0.1), (0, 50)):
        with pytest.raises(uq.CellNotInNetwork, match="km away"):
            uq.erdos(network, ashore)
        assert uq.erdos(network, ashore, snap=True).hub.snap_distance == pytest.approx(
            haversine(np.array(ashore), sea).min()
        )


def test_a_uniform_release_goes_by_area():
    north = ring_on(Grid((4, 16), ((0.0, 360.0), (0.0, 80.0)), (True, False), False, ("lon", "lat"), (0, 1)))
    cloud = uq.evolve(north, uq.Box((0, 0), (360, 80)), steps=0, weights="uniform")
    sines = np.sin(np.radians([60, 80]))
    assert cloud.density[north.center_of(cloud.cells)[:, 1] > 60].sum() == pytest.approx(1 - sines[0] / sines[1])


@pytest.mark.parametrize(
    ("centers", "says"), [([[0.1, 0.2]], "two or more"), ([[0, 0], [1, 0]], "twice"), ([[0, np.nan], [1, 0]], "finite")]
)
def test_bad_centres_are_refused(centers, says):
    with pytest.raises(uq.InvalidRequest, match=says):
        Voronoi.within(centers, CYLINDER)


@each_partition
def test_it_is_stored_exported_and_pickled_whole(partition, store, tmp_path):
    network = ring_on(partition)
    uq.export(store.save(network), file := tmp_path / "ring.pickle")
    for copy in (uq.Store(store.folder).open("ring"), uq.load(file), pickle.loads(pickle.dumps(network))):
        assert (copy.info(), copy.partition) == (network.info(), partition)
        assert (copy.center_of(copy.cells) == network.center_of(network.cells)).all()
    assert store.networks() == (network.info(),)
    assert uq.verify(store.folder).ok
    stock, ours = igraph.Graph.Read_Pickle(str(file)), network.to_igraph()
    assert {name: stock[name] for name in stock.attributes()} == {name: ours[name] for name in ours.attributes()}
    assert (stock["partition"]["kind"], stock.get_edgelist()) == (partition.kind, ours.get_edgelist())


def test_a_changed_centre_is_noticed(tmp_path):
    network = ring_on(PARTITIONS["voronoi"])
    uq.export(network, file := tmp_path / "ring.pickle")
    file.write_bytes(file.read_bytes().replace(network.center_of([3])[:1].tobytes(), np.float64(0.5).tobytes()))
    with pytest.raises(uq.UnreadableData, match="checksums"):
        uq.load(file)


def test_tracks_are_kept_in_the_store_and_left_out_of_exports(store, tmp_path):
    tracks = Tracks(np.array([0, 1, 2, -1, 5, 6], np.int32), np.array([0, 4, 6]), np.array([1, 0], np.uint8))
    store.save(ring_on(States(7), tracks=tracks))
    opened = uq.Store(store.folder).open("ring")
    assert [each.tolist() for each in opened.tracks] == [each.tolist() for each in tracks]
    assert igraph.Graph.Read_Pickle(str(next(store.folder.glob("networks/*/graph.pickle")))).ecount() == 7
    uq.export(opened, file := tmp_path / "ring.pickle")
    assert (uq.load(file).tracks, b"track_" in file.read_bytes()) == (None, False)
