"""Cells around k-means centres: Lloyd's iteration from the seeding of Arthur and Vassilvitskii (SODA 2007).

Distances are those by which `Voronoi` locates points: straight, the short way round a periodic axis, and along great
circles on the Earth.
"""

import numpy as np

from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.space.earth import degrees_of, unit_vectors
from ulamquest.engine.space.partition import Partition, Points
from ulamquest.engine.space.voronoi import Voronoi

MOST_CLUSTERS = 100_000
_MOST_ROUNDS, _SETTLED = 30, 0.002  # the share of the points that still change their cluster
_SEEDING_POINTS, _SEEDING_BATCHES = 10, 256  # the first for each cluster


def read_clusters(field: str, value: object) -> int:
    if (count := checks.integer(field, value, 2)) > MOST_CLUSTERS:
        checks.refuse(field, f"at most {MOST_CLUSTERS:,}", value)
    return count


def sample_size(clusters: int) -> int:
    """How many points are enough to place so many centres."""
    return min(max(50 * clusters, 20_000), 1_000_000)


def clustered(points: Points, clusters: int, space: Partition, seed: int, budget: Budget) -> Voronoi:
    """The points lie within `space`, whose axes and domain the cells take."""
    if space.lonlat and space.dimensions != 2:
        problem = "On the Earth, `clusters` take just a longitude and a latitude. Give fewer `columns`, or turn"
        raise InvalidRequest(f"{problem} `geographic` off.", field="clusters")
    budget.require(points.nbytes * 8)
    cells = Voronoi.within(_seeded(points, clusters, space, np.random.default_rng(seed), budget), space)
    before = np.full(len(points), -1)
    for _ in range(_MOST_ROUNDS):
        budget.poll()
        labels = cells.locate(points)
        if np.mean(labels != before) <= _SETTLED:
            break
        cells, before = Voronoi.within(_means(points, labels, cells), space), labels
    return cells


def _seeded(points: Points, clusters: int, space: Partition, generator: np.random.Generator, budget: Budget) -> Points:
    """Each centre is drawn in proportion to its squared distance from those before. Many are drawn a few at a time."""
    from scipy.spatial import KDTree

    low, periods = np.array(space.domain)[:, 0], space.periods
    turns = np.where(periods > 0, periods, np.inf)
    places = np.where(periods > 0, (points - low) % turns % turns, points - low)
    if space.lonlat:
        places, periods = unit_vectors(points[:, space.lonlat]), np.zeros(3)
    distinct = np.unique(places.round(8) if space.lonlat else places, axis=0, return_index=True)[1]
    if len(distinct) < clusters:
        problem = f"There are only {len(distinct):,} different points to cluster. Ask for fewer `clusters`."
        raise InvalidRequest(problem, field="clusters")
    candidates = generator.permutation(distinct)[: max(_SEEDING_POINTS * clusters, 4096)]
    places, chosen, newest = places[candidates], [0], [0]
    squares = np.full(len(candidates), np.inf)
    while len(chosen) < clusters:
        budget.poll()
        tree = KDTree(places[newest], boxsize=periods if periods.any() else None)
        squares = np.minimum(squares, np.maximum(tree.query(places)[0] ** 2, 1e-300))
        squares[newest] = 0
        count = min(1 + len(chosen) // _SEEDING_BATCHES * 8, clusters - len(chosen))
        newest = generator.choice(len(places), count, replace=False, p=squares / squares.sum()).tolist()
        chosen += newest
    return np.asarray(points[candidates[chosen]])


def _means(points: Points, labels: np.ndarray, cells: Voronoi) -> Points:
    """A cluster with no points keeps its centre."""
    centers = cells.centers(np.arange(cells.size))
    sizes = np.bincount(labels, minlength=cells.size)[:, None]

    def sums(values: Points) -> Points:
        return np.column_stack([np.bincount(labels, column, cells.size) for column in values.T])

    if cells.lonlat:
        means = degrees_of(sums(unit_vectors(points[:, cells.lonlat])))[:, cells.lonlat]
        return np.where(sizes > 0, means, centers)
    means = centers + sums(cells.gaps(centers[labels], points)) / np.maximum(sizes, 1)
    low, high = np.array(cells.domain).T
    return np.where(cells.periodic, low + (means - low) % (high - low), means.clip(low, high))
