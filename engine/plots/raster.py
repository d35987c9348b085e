"""A field as an array of pixels.

Where cells are smaller than pixels, each cell is added to the pixel of its centre. Where they are larger and lie on no
grid, each pixel takes the value of the cell that holds its own centre.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ulamquest.engine.network.base import Network, graph_of
from ulamquest.engine.network.remote import remote_of
from ulamquest.engine.plots.scenes import Field
from ulamquest.engine.plots.views import GridView, Size, View
from ulamquest.engine.runtime.compiling.jit import Floats, Ints, Rows
from ulamquest.engine.runtime.resources.budget import Budget, use_budget
from ulamquest.engine.space.earth import KM_PER_DEGREE

UNREACHED, NO_NODE = -1, -2
_STRETCH = 1 << 15  # cells that are painted at a time, so that they stay in the cache
_Pixels = tuple[int, ...]


def rasterise(network: Network, field: Field, view: View, size: Size) -> NDArray[Any]:
    """Indexed by the shown axes. Levels give int32, and other fields float64."""
    pixels = view.pixels(size)
    if field.served:
        return field.served(**_as_options(view, size))
    with use_budget("Give a `size` or a `window`") as budget:
        bytes_a_pixel = 12 if field.pooled == "least" else 32  # with the copies that sending makes
        budget.require((bytes_a_pixel if isinstance(view, GridView) else 200) * math.prod(pixels))
        under = _cells_under_pixels(view, pixels, budget)
        if field.pooled != "least":
            return _values(field, view, pixels, under, budget).reshape(pixels)
        image = _ground(network, view, size, under, budget)
        if under is not None:
            positions = _positions_of(under, field.indices)
            image[positions >= 0] = field.values[positions[positions >= 0]]
        # As unsigned numbers, the marks of empty pixels are above every level.
        for at, chosen in _pixels_of(field.indices, view, pixels, budget):
            np.minimum.at(image.view(np.uint32), at, field.values[chosen].astype(np.uint32))
        return image.reshape(pixels)


def has_classes(field: Field) -> bool:
    return field.pooled == "mean" and field.values.dtype.kind == "i"


def pool_pixels(network: Network, field: Field, view: View, size: Size) -> NDArray[Any]:
    """Of classes a pixel shows the commonest, since the mean of 0 and 2 would pass for class 1."""
    image = rasterise(network, field, view, size)
    if has_classes(field) and len(field.indices) > np.count_nonzero(~np.isnan(image)):
        most = np.zeros(image.shape)
        for value in np.unique(field.values):
            members = field.indices[field.values == value]
            count = rasterise(network, Field(members, np.ones(len(members)), "", "sum"), view, size)
            image[count > most], most = value, np.fmax(most, count)
    return image


def by_cell(network: Network, field: Field) -> NDArray[Any]:
    """Off a grid: the field with an entry for each cell's number."""
    count = math.prod(network.shape)
    with use_budget("Give a `size` or a `window`") as budget:
        budget.require(24 * count)
    values = np.full(count, np.nan)
    if field.pooled == "least":
        values = np.full(count, NO_NODE, np.int32)
        values[cells_of_nodes(network)] = UNREACHED
    values[field.indices] = field.values
    return values


def pixel_centers(view: View, pixels: _Pixels) -> Floats:
    """(pixels in C order, dimensions)"""
    middles = [(edges[:-1] + edges[1:]) / 2 for edges in View.edges(view, pixels)]
    return view.unproject(np.stack(np.meshgrid(*middles, indexing="ij"), axis=-1).reshape(-1, len(pixels)))


def _cells_under_pixels(view: View, pixels: _Pixels, budget: Budget) -> Ints | None:
    """None where cells are painted at their centres instead."""
    partition = view.partition
    pixel = float((np.ptp(view.extent, axis=1) / pixels).min()) * (KM_PER_DEGREE if partition.lonlat else 1)
    if isinstance(view, GridView) or len(view.axes) < partition.dimensions or partition.spacing < pixel / 3:
        return None
    points, parts = pixel_centers(view, pixels), []
    for start in range(0, len(points), _STRETCH):
        budget.poll()
        parts.append(partition.locate(points[start : start + _STRETCH]))
    return np.concatenate(parts)


def _positions_of(wanted: Ints, indices: Ints) -> Ints:
    """Where each is among the indices; −1 if it isn't."""
    if not len(indices):
        return np.full(len(wanted), -1)
    order = np.argsort(indices, kind="stable")
    positions = order[np.minimum(indices.searchsorted(wanted, sorter=order), len(indices) - 1)]
    return np.where(indices[positions] == wanted, positions, -1)


def _values(field: Field, view: View, pixels: _Pixels, under: Ints | None, budget: Budget) -> Floats:
    if under is not None:
        values = field.values.astype(float)
        if field.pooled == "sum":
            values /= view.partition.volumes(field.indices)
        image = np.append(values, np.nan)[_positions_of(under, field.indices)]
        return np.asarray(image * view.pixel_volumes(pixels).ravel() if field.pooled == "sum" else image)
    sums, cells = np.zeros((2, math.prod(pixels)))
    for at, chosen in _pixels_of(field.indices, view, pixels, budget):
        values = field.values[chosen].astype(float)
        defined = np.isfinite(values)
        np.add.at(sums, at[defined], values[defined])
        np.add.at(cells, at[defined], 1.0)
    return np.where(cells > 0, sums / (np.maximum(cells, 1) if field.pooled == "mean" else 1), np.nan)


def _ground(network: Network, view: View, size: Size, under: Ints | None, budget: Budget) -> Rows:
    """Flat: UNREACHED in the pixels that hold a node, and NO_NODE in the others."""
    pixels, remote = view.pixels(size), remote_of(network)
    if isinstance(view, GridView) and network.nodes == network.partition.size:
        return np.full(math.prod(pixels), UNREACHED, np.int32)
    if remote and isinstance(view, GridView):
        return np.ravel(np.minimum(remote.service.any_levels(network, **_as_options(view, size)), UNREACHED))
    image, nodes = np.full(math.prod(pixels), NO_NODE, np.int32), cells_of_nodes(network)
    if under is not None:
        image[_positions_of(under, nodes) >= 0] = UNREACHED
    for at, _ in _pixels_of(nodes, view, pixels, budget):
        image[at] = UNREACHED
    return image


def cells_of_nodes(network: Network) -> Ints:
    """In currents every cell is a node, on each date."""
    return np.arange(network.shape[0]) if network.method == "currents" else graph_of(network).arrays.cell


def _as_options(view: View, size: Size) -> dict[str, Any]:
    return {"window": view.window, "size": size, "axes": view.axes if len(view.axes) == 2 else None}


def _pixels_of(indices: Ints, view: View, pixels: _Pixels, budget: Budget) -> Iterator[tuple[Ints, slice | Ints]]:
    """A stretch at a time: the flat pixels of the cells in the window, and which of `indices` those are."""
    for start in range(0, len(indices), _STRETCH):
        budget.poll()
        some = indices[start : start + _STRETCH]
        at, inside = _on_grid(some, view, pixels) if isinstance(view, GridView) else _by_centers(some, view, pixels)
        yield (at, slice(start, start + _STRETCH)) if inside.all() else (at[inside], start + np.flatnonzero(inside))


def _by_centers(indices: Ints, view: View, pixels: _Pixels) -> tuple[Ints, NDArray[np.bool_]]:
    shares = (view.unwrapped(view.partition.centers(indices)) - view.low) / (view.high - view.low)
    along = np.clip(shares[:, view.axes] * pixels, 0, np.subtract(pixels, 1)).astype(np.int64)
    return np.asarray(np.ravel_multi_index(tuple(along.T), pixels)), np.asarray(
        ((shares >= 0) & (shares <= 1)).all(axis=1)
    )


def _on_grid(indices: Ints, view: GridView, pixels: _Pixels) -> tuple[Ints, NDArray[np.bool_]]:
    """In whole numbers, so that each pixel gets exactly its own cells."""
    at, inside = np.zeros(len(indices), np.int64), np.ones(len(indices), np.bool_)
    for axis in reversed(range(view.grid.dimensions)):
        cells, first, count = view.grid.shape[axis], int(view.first[axis]), int(view.sides[axis])
        above = indices // cells
        indices, offset = above, indices - above * cells
        if first or count < cells:
            offset -= first + cells * (offset - first >= cells)
            inside &= (offset >= 0) & (offset < count)
        if axis in view.axes:
            position = view.axes.index(axis)
            across = pixels[position]
            at += math.prod(pixels[position + 1 :]) * (offset if across == count else offset * across // count)
    return at, inside
