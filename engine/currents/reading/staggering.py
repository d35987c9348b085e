"""Staggered grids, with u on the cells' sides and v on their upper and lower faces, are read at the cells' centres."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ulamquest.engine.core.errors import InvalidRequest
from ulamquest.engine.currents.reading.components import Component
from ulamquest.engine.currents.reading.layout import distinct_columns
from ulamquest.engine.currents.reading.nodes import Nodes, find_nodes, not_understood
from ulamquest.engine.runtime.compiling.jit import Floats, Ints


@dataclass(frozen=True)
class Staggering:
    """Row j and column i of `centres` are those of the file's cell (rows[j], columns[i])."""

    centres: Nodes
    rows: Ints
    columns: Ints
    shape: tuple[int, int]  # of the file's cells, and so of its mask
    u_faces: tuple[Ints, Ints]  # for each column of centres, the columns of u before and after it
    v_faces: tuple[Ints, Ints]  # likewise the rows of v


def find_staggering(u: Component, v: Component, grid: str | None) -> Staggering | None:
    """The outermost cells are left out where they lack a face."""
    shape = u.array.sizes[u.nodes.dimensions[0]], v.array.sizes[v.nodes.dimensions[1]]
    u_count, v_count = u.array.sizes[u.nodes.dimensions[1]], v.array.sizes[v.nodes.dimensions[0]]
    at_rho = u.nodes.names[0].endswith("_rho") and u.nodes.dimensions != v.nodes.dimensions
    if at_rho:
        u_shift = _roms_shift(u, grid, 1, u_count > shape[1])
        v_shift = _roms_shift(v, grid, 0, v_count > shape[0])
    elif u.nodes.same_as(v.nodes):
        if u.nodes.names[0] == "nav_lon" and "depthu" in u.array.dims and "depthv" in v.array.dims:
            raise not_understood("NEMO's u and v were merged, and one lost its positions. Give both files", "data")
        return None
    else:
        v_shift, u_shift = _offset(u.nodes, v.nodes) * (1, -1)
    fits = u.nodes.x.shape == shape if at_rho else max(abs(u_count - shape[1]), abs(v_count - shape[0])) <= 1
    if not (fits and np.allclose(np.abs([u_shift, v_shift]), 0.5, atol=0.2)):
        cause = f"`{u.name}` and `{v.name}` lie neither at the same points nor on the faces of the same cells"
        raise not_understood(f"{cause}. Interpolate them to common points first", "data")
    wraps = not at_rho and u_count == shape[1] == distinct_columns(u.nodes)
    columns, u_faces = _faces(shape[1], u_count, u_shift, wraps)
    rows, v_faces = _faces(shape[0], v_count, v_shift, False)
    if min(len(rows), len(columns)) < 2:
        raise not_understood("it has fewer than two whole cells each way", "data")
    if at_rho:
        centres = u.nodes.at(rows, columns)
    elif u.nodes.rectilinear and v.nodes.rectilinear:
        x, y = np.meshgrid(v.nodes.x[0, columns], u.nodes.y[rows, 0])
        centres = replace(u.nodes, x=x, y=y)
    else:
        centres = _between(*(u.nodes.at(rows, each) for each in u_faces))
    return Staggering(centres, rows, columns, shape, u_faces, v_faces)


def _faces(cells: int, faces: int, shift: float, wraps: bool) -> tuple[Ints, tuple[Ints, Ints]]:
    """`shift` is positive if a face comes after the cell of its index."""
    before = np.arange(cells) - int(shift > 0)
    whole = np.flatnonzero(wraps | ((before >= 0) & (before + 1 < faces)))
    return whole, (before[whole] % faces, (before[whole] + 1) % faces)


def _roms_shift(component: Component, grid: str | None, axis: int, surrounds: bool) -> float:
    """By the faces' own positions, if the file has them, since a cut may have begun with either a face or a cell."""
    with suppress(InvalidRequest):
        own = find_nodes(component.array, component.variables, component.first.times.dimension, grid)
        if (own.geographic, own.metres) == (component.nodes.geographic, component.nodes.metres) and np.ptp(own.x) > 0:
            return float(_offset(component.nodes, own)[axis])
    return -0.5 if surrounds else 0.5


def _offset(nodes: Nodes, others: Nodes) -> Floats:
    """By how many rows and columns `others` lie ahead of the nodes of the same index."""
    shape = np.minimum(nodes.x.shape, others.x.shape)
    rows, columns = (np.unique(np.linspace(0, size - 2, 12).astype(np.int64)) for size in shape)
    here = nodes.at(rows, columns).in_space()
    steps = np.stack([nodes.at(rows + 1, columns).in_space() - here, nodes.at(rows, columns + 1).in_space() - here], -1)
    apart = others.at(rows, columns).in_space() - here
    offsets = np.linalg.pinv(np.nan_to_num(steps)) @ np.nan_to_num(apart)[..., None]
    return np.asarray(np.median(offsets.reshape(-1, 2), axis=0))


def _between(one: Nodes, other: Nodes) -> Nodes:
    x, y, z = np.moveaxis((one.in_space() + other.in_space()) / 2, -1, 0)
    if one.geographic:
        x, y = np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))
    return replace(one, x=x, y=y)
