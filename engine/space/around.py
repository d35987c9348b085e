"""Cells around a user's centres, where nothing else says how far phase space reaches."""

import numpy as np

from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.space.earth import lonlat_named, shortest_arc, unit_vectors
from ulamquest.engine.space.grid import Grid
from ulamquest.engine.space.partition import Bounds, Points
from ulamquest.engine.space.voronoi import Voronoi, column_names, read_centers

_MOST_PADDING = 30.0  # degrees
_NEARLY_ROUND = 350.0  # degrees of longitude


def cells_around(centers: object, geographic: bool | None) -> Voronoi:
    """Unless `geographic` is given, the names of the centres' columns tell whether this is the Earth."""
    points, names = read_centers(centers, None), column_names(centers)
    count = points.shape[1]
    lonlat = lonlat_named(names or ())
    if geographic is None:
        geographic = lonlat is not None
    if not geographic:
        axes = names or (tuple("xyz"[:count]) if count <= 3 else tuple(f"x{axis}" for axis in range(count)))
        padding = np.median(_neighbour_distances(points, 1)) / 2 or 1.0
        domain = tuple((float(column.min() - padding), float(column.max() + padding)) for column in points.T)
        return Voronoi.within(points, Grid((1,) * count, domain, (False,) * count, False, axes))
    if lonlat:
        points = points[:, lonlat]
    if points.shape[1] != 2 or (np.abs(points) > (720, 90)).any():
        problem = "On the Earth, `centers` are rows of a longitude and then a latitude within ±90, in degrees."
        raise InvalidRequest(problem, field="centers")
    domain = _part_of_the_earth(points)
    wraps = domain[0][1] - domain[0][0] == 360
    return Voronoi.within(points, Grid((1, 1), domain, (wraps, False), False, ("lon", "lat"), (0, 1)), patchy=True)


def _neighbour_distances(points: Points, rank: int) -> Points:
    from scipy.spatial import KDTree

    return np.asarray(KDTree(points).query(points, [min(rank + 1, len(points))])[0][:, 0])


def _part_of_the_earth(points: Points) -> Bounds:
    """The latitudes and the shortest arc of longitude that hold the cells, and not just their centres."""
    padding = min(float(np.degrees(np.quantile(_neighbour_distances(unit_vectors(points), 4), 0.95))), _MOST_PADDING)
    padding = padding or 1.0
    south, north = max(float(points[:, 1].min()) - padding, -90.0), min(float(points[:, 1].max()) + padding, 90.0)
    west, east = shortest_arc(points[:, 0], middle := 180 if points[:, 0].max() > 180 else 0)
    margin = padding / np.cos(np.radians(max(-south, north)))
    if east - west + 2 * margin >= _NEARLY_ROUND:
        return (middle - 180.0, middle + 180.0), (south, north)
    turn = 360 if east > 360 else 0
    return (float(west - margin - turn), float(east + margin - turn)), (south, north)
