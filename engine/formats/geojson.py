"""Routes as GeoJSON (RFC 7946)."""

import math
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from ulamquest.engine.core.errors import Unsupported
from ulamquest.engine.core.results import plain
from ulamquest.engine.space.partition import Partition, Points

Route = tuple[Points, Mapping[str, Any]]  # with its properties


def feature_collection(partition: Partition, routes: Iterable[Route]) -> dict[str, Any]:
    if not partition.lonlat:
        raise Unsupported("GeoJSON is for the Earth, and this network isn't on it. Use json or csv.", field="format")
    features = [
        {
            "type": "Feature",
            "geometry": _geometry(points[:, partition.lonlat]),
            "properties": {name: plain(value) for name, value in properties.items() if value is not None},
        }
        for points, properties in routes
    ]
    return {"type": "FeatureCollection", "features": features}


def _geometry(points: Points) -> dict[str, Any]:
    parts = _cut_at_date_line(points)
    lines = [part for part in parts if len(part) > 1]
    if not lines:
        return {"type": "Point", "coordinates": parts[0][0]}
    return (
        {"type": "MultiLineString", "coordinates": lines}
        if lines[1:]
        else {"type": "LineString", "coordinates": lines[0]}
    )


def _cut_at_date_line(points: Points) -> list[list[list[float]]]:
    """Each link goes the short way round, straight in longitude and latitude. Longitudes are within ±180."""
    unwrapped = np.column_stack([np.unwrap(points[:, 0], period=360), points[:, 1]]).tolist()
    shift = 360 * round(unwrapped[0][0] / 360)
    parts = [[[unwrapped[0][0] - shift, unwrapped[0][1]]]]
    for (x0, y0), (x1, y1) in pairwise(unwrapped):
        if abs(x1 - shift) > 180:
            edge = math.copysign(180, x1 - shift)
            latitude = y0 + (y1 - y0) * (edge + shift - x0) / (x1 - x0)
            if x0 - shift != edge:
                parts[-1].append([edge, latitude])
            parts.append([[-edge, latitude]])
            shift += 2 * edge
        parts[-1].append([x1 - shift, y1])
    return parts
