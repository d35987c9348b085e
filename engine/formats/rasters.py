"""The raster on which a partition's cells are given to other programs. Each pixel lies within one cell."""

import math
from typing import Any, NamedTuple

import numpy as np

from ulamquest.engine.runtime.compiling.jit import Floats, Ints
from ulamquest.engine.runtime.resources.budget import Budget
from ulamquest.engine.space.grid import Grid
from ulamquest.engine.space.mesh_cells import MeshCells
from ulamquest.engine.space.partition import Partition

Variable = tuple[tuple[str, ...], Any, dict[str, Any]]  # dimensions, values and attributes, as xarray takes them
BYTES_A_PIXEL = 160

_ON_EARTH = {
    "lon": {"standard_name": "longitude", "units": "degrees_east"},
    "lat": {"standard_name": "latitude", "units": "degrees_north"},
}


class Raster(NamedTuple):
    dimensions: tuple[str, ...]
    cells: Ints  # that of each pixel; −1 on land
    volumes: Floats  # of the pixels
    coordinates: dict[str, Variable]


def raster_of(partition: Partition, budget: Budget) -> Raster:
    """Cells that lie on neither a mesh nor a grid are simply listed, with their centres."""
    if isinstance(partition, MeshCells):
        budget.require(BYTES_A_PIXEL * partition.labels.size)
        return _of_mesh(partition)
    budget.require(BYTES_A_PIXEL * math.prod(partition.shape))
    indices, names = np.arange(partition.size), _axis_names(partition)
    centers, volumes = partition.centers(indices), partition.volumes(indices)
    if not isinstance(partition, Grid):
        coordinates = {name: _coordinate(name, ("cell",), each) for name, each in zip(names, centers.T, strict=True)}
        return Raster(("cell",), indices, volumes, coordinates)
    coordinates = {}
    for name, (low, high), count in zip(names, partition.bounds, partition.shape, strict=True):
        coordinates |= _axis(name, np.linspace(low, high, count + 1))
    # CF wants the last axis, such as the latitude, first.
    return Raster(names[::-1], indices.reshape(partition.shape).T, volumes.reshape(partition.shape).T, coordinates)


def _of_mesh(cells: MeshCells) -> Raster:
    (rows, columns), (width, height), mesh = cells.labels.shape, cells.mesh.extent, cells.mesh
    i, j, names = np.linspace(0, width, columns + 1), np.linspace(0, height, rows + 1), _axis_names(cells)
    if mesh.is_rectilinear:
        dimensions = names[::-1]
        coordinates = _axis(names[0], mesh.points_at(i, 0 * i)[:, 0]) | _axis(names[1], mesh.points_at(0 * j, j)[:, 1])
    else:
        dimensions = ("row", "column")
        centers = cells.with_own_longitudes(mesh.points_at(*np.meshgrid((i[:-1] + i[1:]) / 2, (j[:-1] + j[1:]) / 2)))
        coordinates = {name: _coordinate(name, dimensions, centers[..., axis]) for axis, name in enumerate(names)}
    return Raster(dimensions, cells.labels.astype(np.int64), cells.pixel_areas, coordinates)


def _axis_names(partition: Partition) -> tuple[str, ...]:
    """A user's own names may be none that NetCDF allows, or those of other variables."""
    on_earth = dict(zip(partition.lonlat or (), _ON_EARTH, strict=False))
    is_plain = all(len(name) == 1 and name.isalpha() for name in partition.axes)
    names = partition.axes if is_plain else [f"axis_{axis}" for axis in range(partition.dimensions)]
    return tuple(on_earth.get(axis, name) for axis, name in enumerate(names))


def _coordinate(name: str, dimensions: tuple[str, ...], values: Floats, **attributes: str) -> Variable:
    return dimensions, values, _ON_EARTH.get(name, {"long_name": name}) | attributes


def _axis(name: str, edges: Floats) -> dict[str, Variable]:
    return {
        name: _coordinate(name, (name,), (edges[:-1] + edges[1:]) / 2, bounds=f"{name}_bounds"),
        f"{name}_bounds": ((name, "side"), np.column_stack([edges[:-1], edges[1:]]), {}),
    }
