"""Puts a grid's rows and columns in order, and cuts out the part within `bounds`."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ulamquest.engine.core import checks
from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.currents.reading.nodes import Nodes, not_understood
from ulamquest.engine.runtime.compiling.jit import Floats, Ints

Range = tuple[float, float] | None


class Layout(NamedTuple):
    rows: Ints  # in the file
    columns: Ints
    x: Floats
    y: Floats
    wraps: bool


def lay_out(nodes: Nodes, bounds: object) -> Layout:
    x_range, y_range = _read_bounds(bounds, nodes.geographic)
    if not nodes.rectilinear:
        return _curvilinear(nodes, x_range, y_range)
    rows, y = _rising(nodes.y[:, 0], nodes.names[1])
    if y_range:
        kept = _covering(y, y_range, nodes.names[1])
        rows, y = rows[kept], y[kept]
    if nodes.geographic:
        columns, x, wraps = _longitudes(nodes.x[0, : distinct_columns(nodes)])
    else:
        (columns, x), wraps = _rising(nodes.x[0], nodes.names[0]), False
    if x_range and not (wraps and x_range[1] - x_range[0] >= 360):
        if wraps:
            turns = np.floor((x_range[0] - x[0]) / 360) + np.arange(3)
            columns, x = np.tile(columns, 3), (x + 360 * turns[:, None]).ravel()
        elif nodes.geographic:
            x = x + 360 * round((sum(x_range) - x[0] - x[-1]) / 720)
        kept = _covering(x, x_range, nodes.names[0])
        if wraps := wraps and len(kept) > len(x) // 3:
            kept = kept[: len(x) // 3]
        columns, x = columns[kept], x[kept]
    xs, ys = np.meshgrid(x, y.clip(-90, 90) if nodes.geographic else y)
    return Layout(rows, columns, xs, ys, wraps)


def _read_bounds(bounds: object, geographic: bool) -> list[Range]:
    wanted = "((west, east), (south, north))" if geographic else "((low x, high x), (low y, high y))"
    pairs = [None, None] if bounds is None else checks.items("bounds", bounds, wanted)
    if len(pairs) != 2 or any(each is not None and len(checks.items("bounds", each, wanted)) != 2 for each in pairs):
        checks.refuse("bounds", wanted, bounds)
    ranges: list[Range] = [None, None]
    for axis, pair in enumerate(pairs):
        if pair is not None:
            low, high = (checks.number("bounds", each) for each in checks.items("bounds", pair, wanted))
            if geographic and axis == 0 and high < low:  # across the date line
                high += 360
            if low >= high:
                checks.refuse("bounds", wanted, bounds)
            ranges[axis] = low, high
    return ranges


def _rising(values: Floats, name: str) -> tuple[Ints, Floats]:
    order = np.argsort(values)
    if not (np.isfinite(values).all() and (np.diff(values[order]) > 0).all()):
        raise not_understood(f"`{name}` has missing or repeated values", "data")
    return order, values[order]


def _longitudes(values: Floats) -> tuple[Ints, Floats, bool]:
    """A region begins after the widest gap on the circle. Around the globe, no gap stands out."""
    order, x = _rising(values, "longitude")
    once = x < x[0] + 360 - 0.01 * np.diff(x).min()
    order, x = order[once], x[once]
    gaps = np.diff(x, append=x[0] + 360)
    widest = int(gaps.argmax())
    if len(x) > 2 and gaps[widest] < 1.5 * max(gaps[widest - 1], gaps[(widest + 1) % len(x)]) and gaps[widest] <= 90:
        return order, x, True
    first = (widest + 1) % len(x)
    return np.roll(order, -first), np.concatenate([x[first:], x[:first] + 360]), False


def _beyond(name: str, values: Floats) -> InvalidRequest:
    span = f"{np.nanmin(values):g} to {np.nanmax(values):g}"
    return InvalidRequest(f"`bounds` reach beyond the data, whose `{name}` runs from {span}.", field="bounds")


def _covering(values: Floats, limits: tuple[float, float], name: str) -> Ints:
    """With the nodes on both sides of each limit. Nodes are often cells' centres, so the data reach half a cell on."""
    low, high = limits
    reach = values[0] - 0.51 * (values[1] - values[0]), values[-1] + 0.51 * (values[-1] - values[-2])
    if low < reach[0] or high > reach[1] or high <= values[0] or low >= values[-1]:
        raise _beyond(name, values)
    first, last = int(np.searchsorted(values, low, "right")) - 1, int(np.searchsorted(values, high))
    return np.arange(max(first, 0), min(last + 1, len(values)))


def distinct_columns(nodes: Nodes) -> int | None:
    """If the rows close around the globe, after how many columns they do. Models repeat up to two."""
    if not nodes.geographic:
        return None
    height, width = nodes.x.shape
    rows = np.arange(0, height, 1 + height // 20)
    for count in range(max(width - 2, 4), width + 1):
        first, before, last = np.moveaxis(nodes.at(rows, np.array([0, count - 2, count - 1])).in_space(), 1, 0)
        step = last - before
        if np.mean(np.linalg.norm(last + step - first, axis=1) < 0.6 * np.linalg.norm(step, axis=1)) > 0.5:
            return count
    return None


def _curvilinear(nodes: Nodes, x_range: Range, y_range: Range) -> Layout:
    count = distinct_columns(nodes)
    rows, columns = np.arange(len(nodes.x)), np.arange(count or nodes.x.shape[1])
    wraps = count is not None
    if x_range or y_range:
        inside = _inside(nodes, x_range, y_range)[:, columns]
        in_rows, in_columns = np.flatnonzero(inside.any(1)), np.flatnonzero(inside.any(0))
        rows = rows[in_rows[0] : in_rows[-1] + 1]
        gaps = np.diff(in_columns, append=in_columns[0] + len(columns))
        if not wraps:
            columns = columns[in_columns[0] : in_columns[-1] + 1]
        elif gaps.max() > 1:
            first = in_columns[(gaps.argmax() + 1) % len(gaps)]
            columns, wraps = np.roll(columns, -first)[: len(columns) - gaps.max() + 1], False
    part = nodes.at(rows, columns)
    areas = _cell_areas(part)
    if not areas.size or not ((areas > 0).all() or (areas < 0).all()):
        cause = f"`{nodes.names[0]}` and `{nodes.names[1]}` have missing values, or their cells fold over each other"
        raise not_understood(f"{cause}. Choose a sound part with `bounds`", "bounds")
    return Layout(rows, columns, part.x, part.y, wraps)


def _cell_areas(nodes: Nodes) -> Floats:
    """Positive where, seen from above, the rows' direction lies to the left of the columns'."""
    points = nodes.in_space()
    normals = np.cross(points[1:, 1:] - points[:-1, :-1], points[1:, :-1] - points[:-1, 1:]) / 2
    return np.asarray((normals * points[1:, 1:]).sum(-1) if nodes.geographic else normals[..., 2])


def _inside(nodes: Nodes, x_range: Range, y_range: Range) -> NDArray[np.bool_]:
    """The nodes that lie within the bounds, or within a cell of them."""
    inside = np.ones(nodes.x.shape, bool)
    for values, limits, name in zip((nodes.x, nodes.y), (x_range, y_range), nodes.names, strict=True):
        if limits is None:
            continue
        offsets, half = values - sum(limits) / 2, (limits[1] - limits[0]) / 2
        steps = [np.diff(values, axis=axis, prepend=values.take([1], axis)) for axis in (0, 1)]
        if nodes.geographic and values is nodes.x:
            offsets, *steps = ((each + 180) % 360 - 180 for each in (offsets, *steps))
        cell = np.abs(steps[0]) + np.abs(steps[1])
        if not ((offsets - cell <= -half).any() and (offsets + cell >= half).any()):
            raise _beyond(name, values)
        inside &= np.abs(offsets) <= half + cell
    if not inside.any():
        raise InvalidRequest("`bounds` lie beside the data's grid.", field="bounds")
    return inside
