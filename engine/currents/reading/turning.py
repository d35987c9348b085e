"""The angle between a grid's x axis and east."""

from typing import Any

import numpy as np

from ulamquest.engine.currents.reading.layout import Layout
from ulamquest.engine.currents.reading.nodes import Nodes, not_understood
from ulamquest.engine.currents.reading.units import units_of
from ulamquest.engine.runtime.compiling.jit import Floats


def grid_angle(nodes: Nodes, layout: Layout, declared: Floats | None) -> Floats:
    """In radians, anticlockwise, at the layout's nodes. `declared` is the file's own."""
    part = nodes.at(layout.rows, layout.columns)
    points = part.in_space()
    along_x, along_y = (sign * _direction(part, points, axis) for sign, axis in zip(nodes.signs, (1, 0), strict=True))
    if declared is not None:
        # The sine, since a file keeps its angle when its columns are put in reverse order.
        if not np.median(np.abs(np.sin(declared - np.angle(along_x)))) < 0.1:
            raise not_understood("its `angle` doesn't fit its nodes' positions. Correct it, or remove it", "data")
        return declared
    if np.median((along_y / along_x).imag) < 0:
        cause = "its rows or columns are in reverse order, so the directions of u and v are open. Restore the order,"
        raise not_understood(f"{cause} or if they point east and north, set `grid` to east-north")
    return np.asarray(np.angle(along_x - 1j * along_y))  # both axes count, in case they aren't quite square


def _direction(nodes: Nodes, points: Floats, axis: int) -> Any:
    """Of a rising index, as a complex number of length 1 with east as its real part."""
    x, y, z = np.moveaxis(np.gradient(points, axis=axis, edge_order=2 if points.shape[axis] > 2 else 1), -1, 0)
    if nodes.geographic:
        lon, lat = np.radians(nodes.x), np.radians(nodes.y)
        outward = x * np.cos(lon) + y * np.sin(lon)
        x, y = y * np.cos(lon) - x * np.sin(lon), z * np.cos(lat) - outward * np.sin(lat)
    return np.exp(1j * np.arctan2(y, x))


def in_radians(angle: Any) -> Any:
    return np.radians(angle) if units_of(angle).lower().startswith("deg") else angle
