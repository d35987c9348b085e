"""Checking polygons, and reading them from GeoJSON."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.space.partition import Partition, Points
from ulamquest.engine.space.regions import Polygon, plane_of


def read_polygon(field: str, points: object, holes: object, partition: Partition) -> Polygon:
    import shapely

    if partition.dimensions != 2 and not partition.lonlat:
        problem = f"`{field}` is a polygon, which needs two dimensions, and this network has {partition.dimensions}."
        raise InvalidRequest(f"{problem} Use a box, a circle or a list of cells.", field=field)
    outline = _read_ring(field, points, partition)
    inner = tuple(_read_ring(field, each, partition) for each in checks.items(field, holes, "a list of holes"))
    reason = shapely.is_valid_reason(shapely.Polygon(outline, inner))
    if reason != "Valid Geometry":
        problem = f"The polygon `{field}` has no clear inside ({reason})."
        raise InvalidRequest(f"{problem} List its corners in their order around it.", field=field)
    return Polygon(outline, inner)


def _read_ring(field: str, value: object, partition: Partition) -> Points:
    try:
        ring = np.array(value, float)
    except (TypeError, ValueError, OverflowError):
        ring = np.empty(0)
    if ring.ndim != 2 or ring.shape[1] != 2 or len(ring) < 3 or not (np.abs(ring) < 1e150).all():
        checks.refuse(field, "a polygon of three or more corners, each with two numbers", value)
    plane = plane_of(partition)
    if (np.ptp(ring, axis=0) > np.where(partition.periods[plane], partition.periods[plane], np.inf)).any():
        raise InvalidRequest(f"The polygon `{field}` is wider than the period of its axis.", field=field)
    if partition.lonlat:
        longitudes = ring[:, plane.index(partition.lonlat[0])]
        sides = np.abs(longitudes - np.roll(longitudes, 1))
        if ((sides > 180) & (sides < 360)).any():
            raise InvalidRequest(
                f"A side of the polygon `{field}` spans over 180° of longitude, so it may go either way round. "
                "To cross the date line, write 190 for −170. To go the long way, add a corner on the way.",
                field=field,
            )
    return ring


def polygons_of_geojson(field: str, geojson: Mapping[str, Any], partition: Partition) -> list[Polygon]:
    """Of a geometry, a feature or a collection of features. GeoJSON always has the longitude first."""
    import shapely
    from shapely.geometry import shape

    try:
        features = geojson["features"] if geojson["type"] == "FeatureCollection" else [geojson]
        parts = shapely.get_parts(shapely.get_parts([shape(each) for each in features]))
    except (AttributeError, LookupError, TypeError, ValueError, RecursionError, shapely.errors.ShapelyError) as error:
        raise InvalidRequest(f"`{field}` is no valid GeoJSON: {checks.quote(str(error))}.", field=field) from None
    kinds = {each.geom_type for each in parts}
    if kinds != {"Polygon"}:
        checks.refuse(field, "GeoJSON of one or more polygons", sorted(kinds))
    order = [1, 0] if partition.lonlat and partition.lonlat[0] > partition.lonlat[1] else [0, 1]
    polygons = []
    for part in parts:
        outline, *holes = (shapely.get_coordinates(ring)[:, order] for ring in (part.exterior, *part.interiors))
        polygons.append(read_polygon(field, outline, holes, partition))
    return polygons
