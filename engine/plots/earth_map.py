"""A map of the Earth: land, coasts and degrees. The outlines are in data/, with a note of their source."""

import gzip
import json
import math
from functools import cache, partial
from importlib.resources import files
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ulamquest.engine.space.partition import Points

SEA_COLOUR, LAND_COLOUR, COAST_COLOUR = "#d6e7f2", "#d9cdb4", "#5c5442"
_DETAIL = 1500  # points across the map
_LEAST_SPAN_WITH_COASTS = 0.2  # degrees. On a smaller map, the outlines would be off by much of its width.


def label_in_degrees(ax: Axes, extent: Points) -> None:
    ax.set_aspect(1 / max(math.cos(math.radians(extent[1].mean())), 0.2))
    ax.set(xlabel="", ylabel="")
    for axis, hemispheres in ((ax.xaxis, "WE"), (ax.yaxis, "SN")):
        axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 3, 5, 6, 10]))
        axis.set_major_formatter(FuncFormatter(partial(_tick_text, hemispheres)))


def draw_map(ax: Axes, extent: Points) -> None:
    """Land lies under the cells, so that it hides no data, and the coasts over them."""
    ax.set_facecolor(SEA_COLOUR)
    span = np.ptp(extent, axis=1).max()
    if span < _LEAST_SPAN_WITH_COASTS:
        ax.set_facecolor("#e4e4e4")  # neither sea nor land
        return
    for areas, colour in zip(_areas(), (LAND_COLOUR, SEA_COLOUR), strict=True):
        outlines = _within(areas, extent, span)
        ax.add_collection(PolyCollection(outlines, facecolor=colour, linewidths=0, zorder=-1), autolim=False)
    ax.add_collection(LineCollection(coasts_within(extent), color=COAST_COLOUR, linewidths=0.35), autolim=False)


def coasts_within(extent: Points) -> list[Points]:
    span = np.ptp(extent, axis=1).max()
    return _within(_coasts(), extent, span) if span >= _LEAST_SPAN_WITH_COASTS else []


def _tick_text(hemispheres: str, value: float, _position: object) -> str:
    """No lambda, since the service pickles a figure for the process that draws it."""
    return degrees_text(value, hemispheres)


def degrees_text(value: float, hemispheres: str) -> str:
    value = round((value + 180) % 360 - 180, 9)
    return f"{abs(value):.8g}°" + ("" if abs(value) in (0, 180) else hemispheres[int(value > 0)])


def _within(shapes: Any, extent: Points, span: float) -> list[Points]:
    """The outlines of the shapes and of their images a turn away, cut to the map, in the detail that it shows."""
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
