"""The outlines of the Earth's land. They are in data/, with a note of their source."""

import gzip
import json
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
import shapely

from ulamquest.engine.core import checks
from ulamquest.engine.core.results import PointList, Result
from ulamquest.engine.space.partition import Points

_DETAIL = 1500  # points across the map
LEAST_SPAN = 0.2  # degrees. On a smaller map, the outlines would be off by much of its width.


class Outlines(Result):
    """Natural Earth's land within a window, as longitudes and latitudes. A window under 0.2° wide has none.

    Attributes
    ----------
    land, lakes
        Polygons to fill, in this order.
    coasts
        Lines, without the sides that the window cuts.
    """

    land: tuple[PointList, ...]
    lakes: tuple[PointList, ...]
    coasts: tuple[PointList, ...]


def outlines_within(low: list[float], high: list[float]) -> Outlines:
    is_box = len(low) == len(high) == 2 and all(
        -720 <= each < other <= 720 for each, other in zip(low, high, strict=True)
    )
    if not is_box:
        checks.refuse("window", "WEST,SOUTH:EAST,NORTH in degrees, counting on past the date line", [low, high])
    extent = np.array([low, high], float).T
    land, lakes = (tuple(ring.round(4) for ring in rings if len(ring) > 3) for rings in areas_within(extent))
    coasts = tuple(line.round(4) for line in coasts_within(extent))
    return Outlines(land=land, lakes=lakes, coasts=coasts)


def areas_within(extent: Points) -> list[list[Points]]:
    """Those of land, and those of inland seas."""
    return [_within(areas, extent) for areas in _areas()]


def coasts_within(extent: Points) -> list[Points]:
    return _within(_coasts(), extent)


def _within(shapes: Any, extent: Points) -> list[Points]:
    """The outlines of the shapes and of their images a turn away, cut to the map, in the detail that it shows."""
    if (span := np.ptp(extent, axis=1).max()) < LEAST_SPAN:
        return []
    (west, east), (south, north) = extent + np.array([-0.01, 0.01]) * span
    large = shapes[shapely.length(shapes) > 2 * span / _DETAIL]
    outlines = []
    for turn in range(-720, 721, 360):
        parts = shapely.get_parts(shapely.clip_by_rect(large, west - turn, south, east - turn, north))
        rings = np.where(shapely.get_dimensions(parts) == 2, shapely.get_exterior_ring(parts), parts)
        for ring in rings[shapely.get_num_coordinates(rings) > 1]:
            line = shapely.simplify(
                shapely.LineString(shapely.get_coordinates(ring)), span / _DETAIL, preserve_topology=False
            )
            outlines.append(shapely.get_coordinates(line) + np.array([turn, 0]))
    return outlines


@cache
def _rings() -> tuple[list[Points], list[Points]]:
    """The shores of land, and those of inland seas. Longitudes run on past the date line."""
    topology = json.loads(gzip.decompress((files(__package__) / "data/land-10m.json.gz").read_bytes()))
    scale, shift = (np.array(topology["transform"][key]) for key in ("scale", "translate"))
    arcs = [np.cumsum(arc, axis=0) * scale + shift for arc in topology["arcs"]]
    shores: tuple[list[Points], list[Points]] = [], []
    for polygon in topology["objects"]["land"]["geometries"][0]["arcs"]:
        for position, numbers in enumerate(polygon):
            ring = np.concatenate([arcs[number] if number >= 0 else arcs[~number][::-1] for number in numbers])
            ring[:, 0] = np.unwrap(ring[:, 0], period=360)
            if len(np.unique(ring, axis=0)) > 2:
                shores[position > 0 and not _circles_pole(ring)].append(ring)
    return shores


def _circles_pole(ring: Points) -> bool:
    return bool(abs(ring[-1, 0] - ring[0, 0]) > 180)


@cache
def _areas() -> tuple[Any, ...]:
    def closed(ring: Points) -> Any:
        through_pole = [[ring[-1, 0], -90], [ring[0, 0], -90]] if _circles_pole(ring) else np.empty((0, 2))
        return shapely.Polygon(np.concatenate([ring, through_pole]))

    return tuple(shapely.make_valid([closed(ring) for ring in rings]) for rings in _rings())


@cache
def _coasts() -> Any:
    return np.array([shapely.LineString(ring) for rings in _rings() for ring in rings if ring[:, 1].max() > -85])
